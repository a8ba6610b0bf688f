"""GDAL's settings and the number of open files, over nested blocks and threads."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from rasterio.env import get_gdal_config
from scenes import write_raster

from fuelmap.io.open_files import reusing_open_files

CACHE = 50_000_000


def test_an_inner_block_keeps_the_outer_settings():
    def settings():
        return [get_gdal_config(key) for key in ("GDAL_CACHEMAX", "OUTER", "AAIGRID_DATATYPE")]

    before = settings()
    with reusing_open_files(GDAL_CACHEMAX=CACHE, OUTER="a"):
        with reusing_open_files(INNER="b"):
            assert (settings(), get_gdal_config("INNER")) == ([CACHE, "a", "Float64"], "b")
        assert (settings(), get_gdal_config("INNER")) == ([CACHE, "a", "Float64"], None)
    assert settings() == before


def test_a_thread_that_ends_leaves_the_cache_of_the_others_as_it_is():
    before, started, joined = get_gdal_config("GDAL_CACHEMAX"), threading.Event(), threading.Event()

    def first():
        with reusing_open_files(GDAL_CACHEMAX=CACHE):
            started.set()
            joined.wait()

    with ThreadPoolExecutor(1) as pool:
        task = pool.submit(first)
        started.wait()
        with reusing_open_files(GDAL_CACHEMAX=CACHE):
            joined.set()
            task.result()
            assert get_gdal_config("GDAL_CACHEMAX") == CACHE
    assert get_gdal_config("GDAL_CACHEMAX") == before


MANY_THREADS = """
import pathlib, resource, sys, threading
from concurrent.futures import ThreadPoolExecutor
from fuelmap.io.open_files import reusing_open_files
from fuelmap.io.raster_file import inspect_raster

resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
files = [inspect_raster(path) for path in pathlib.Path(sys.argv[1]).glob("*.tif")]
all_have_read = threading.Barrier(16, timeout=60)

def total(_):
    with reusing_open_files():
        found = sum(int(file.read(file.grid.window)[0].sum()) for file in files)
        all_have_read.wait()
    return found

print(*set(ThreadPoolExecutor(16).map(total, range(16))))
"""


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no such limit")
def test_sixteen_threads_stay_within_the_256_files_of_macos(tmp_path):
    for number in range(33):
        write_raster(tmp_path / f"{number}.tif", np.full((1, 1), number, np.uint8))
    done = subprocess.run([sys.executable, "-c", MANY_THREADS, tmp_path], capture_output=True)
    assert done.stdout.split() == [b"528"], done.stderr
