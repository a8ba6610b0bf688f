"""Files kept open from one read to the next, and GDAL's settings while they are."""

import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import rasterio
from rasterio.env import get_gdal_config, set_gdal_config

_READ_OPTIONS = {
    # Or an ASCII grid of 1.1 and 2.2 is read as float32, and one of 16777217 rounded.
    "AAIGRID_DATATYPE": "Float64",
    "GDAL_VRT_ENABLE_PYTHON": "NO",
    "GDAL_READDIR_LIMIT_ON_OPEN": 100,  # Among many tiles, asking for each sidecar is quicker.
    "CPL_ZIP_ENCODING": "CP437",  # As Python's zipfile reads names, on any system.
}
_CACHE_SIZE = "GDAL_CACHEMAX"
_MOST_KEPT = 512
_MOST_KEPT_BY_A_THREAD = 64
_MOST_VRT_MEMBERS = 100  # GDAL's default.

_thread = threading.local()
_lock = threading.Lock()
# Each reading thread's open files, the least recently used first.
_files_of_threads: dict[int, dict[Hashable, Any]] = {}
# GDAL's own cache size, followed by that of each block that has set one and not yet ended.
_cache_sizes: list[int] = []


@contextmanager
def reusing_open_files(**gdal_options: Any) -> Iterator[None]:
    """Keep this thread's files open until the outermost such block ends.

    They stay open no longer, so a worker never holds a file that was replaced between runs.
    An inner block adds its options to those of the outer ones.
    """
    with ExitStack() as stack:
        if _CACHE_SIZE in gdal_options:
            stack.enter_context(_cache_size(gdal_options.pop(_CACHE_SIZE)))
        is_outermost = not hasattr(_thread, "files")
        if is_outermost:
            members = {"GDAL_MAX_DATASET_POOL_SIZE": min(_most_kept(), _MOST_VRT_MEMBERS)}
            gdal_options = _READ_OPTIONS | members | gdal_options
        if gdal_options:
            stack.enter_context(rasterio.Env(**gdal_options))
        if is_outermost:
            stack.enter_context(_own_files())
        yield


def kept_open(key: Hashable, open_file: Callable[[], Any]) -> Any:
    """This thread's handle of a file, inside `reusing_open_files`. The next call may close it."""
    files = _thread.files
    if key in files:
        files[key] = files.pop(key)
    else:
        while files and _holds_too_many(files):
            files.pop(next(iter(files))).close()
        files[key] = open_file()
    return files[key]


def _holds_too_many(own: dict[Hashable, Any]) -> bool:
    most = _most_kept()
    with _lock:
        counts = [len(files) for files in _files_of_threads.values()]
    return len(own) >= min(most // len(counts), _MOST_KEPT_BY_A_THREAD) or sum(counts) >= most


def _most_kept() -> int:
    """Over all threads: a quarter of what the system allows, which is 256 on macOS.

    The rest is for sidecars, the members of VRTs, outputs and a cluster's connections.
    """
    if sys.platform == "win32":
        return _MOST_KEPT
    import resource

    allowed = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
    return _MOST_KEPT if allowed < 0 else min(allowed // 4, _MOST_KEPT)


@contextmanager
def _own_files() -> Iterator[None]:
    with _lock:
        _thread.files = _files_of_threads[threading.get_ident()] = {}
    try:
        yield
    finally:
        del _thread.files
        with _lock:
            files = _files_of_threads.pop(threading.get_ident())
        for file in files.values():
            file.close()


@contextmanager
def _cache_size(size: int) -> Iterator[None]:
    """All threads share one cache, which `rasterio.Env` would reset when the first of them ends."""
    with _lock:
        if not _cache_sizes:
            _cache_sizes.append(get_gdal_config(_CACHE_SIZE))
        _cache_sizes.append(size)
        set_gdal_config(_CACHE_SIZE, size)
    try:
        yield
    finally:
        with _lock:
            del _cache_sizes[_cache_sizes.index(size, 1)]
            set_gdal_config(_CACHE_SIZE, _cache_sizes[-1])
            if len(_cache_sizes) == 1:
                _cache_sizes.clear()
