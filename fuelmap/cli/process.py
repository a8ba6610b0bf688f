"""Settings of the whole process, made only when fuelmap is the program and not a library."""

import atexit
import gc
import os
import sys


def prepare_process() -> None:
    """Call before numpy is imported."""
    # Under a Latin-1 or ASCII locale, Python cannot name a Cyrillic file. Never so on Windows.
    if sys.getfilesystemencoding() != "utf-8" and not sys.flags.utf8_mode:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin beside ours.
    # Imports make many objects and no garbage; collecting among them, and at exit, takes a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
