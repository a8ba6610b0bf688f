"""Settings of the whole process, made only when fuelmap is the program and not a library."""

import atexit
import gc
import os
import sys

# What a library imports as it starts, only to learn whether it is installed. A run uses neither
# pyogrio's data frames nor numba's linear algebra, and these take a tenth of a district's time.
_PROBES = {
    "geopandas": "pyogrio._compat",
    "pandas": "pyogrio._compat",
    "pyarrow": "pyogrio._compat",
    "scipy.linalg": "numba.np.arraymath",
}


class _ProbeRefuser:
    """An import hook. Any other importer of those modules still gets them."""

    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> None:
        prober = sys.modules.get(_PROBES.get(name, ""))
        if prober and getattr(prober.__spec__, "_initializing", False):
            raise ModuleNotFoundError(name)


def prepare_process(command: str) -> None:
    """Call before numpy is imported."""
    # Under a Latin-1 or ASCII locale, Python cannot name a Cyrillic file. Never so on Windows.
    if sys.getfilesystemencoding() != "utf-8" and not sys.flags.utf8_mode:
        os.execv(sys.executable, [sys.executable, "-X", "utf8", *sys.orig_argv[1:]])
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its idle threads spin beside ours.
    # Imports make many objects and no garbage; collecting among them, and at exit, takes a second.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    if command == "run":
        sys.meta_path.insert(0, _ProbeRefuser)
