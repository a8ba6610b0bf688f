"""Whatever happens to numba's cache, a kernel gives its result."""

import errno
import os
import subprocess
import sys

import numba
import numpy as np
import pytest

from fuelmap.core.compiler import kernel


def halves(values):
    for i in range(values.size):
        values[i] /= 2
    return values.copy()


def call(dtype=np.float64):
    """Whether a fresh copy of the kernel came from the cache."""
    fresh = kernel(halves)
    assert fresh(np.array([6], dtype)) == 3
    return bool(fresh.stats.cache_hits)


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


@pytest.mark.parametrize(
    ("suffix", "damage"),
    [
        ("nbi", lambda data: b""),
        ("nbi", lambda data: data[:-20]),
        ("nbc", lambda data: data[: len(data) // 2]),
        ("nbc", lambda data: data[:500] + bytes(1000) + data[1500:]),
    ],
)
def test_a_damaged_entry_is_compiled_again_and_mended(tmp_path, suffix, damage):
    assert not call()
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(damage(path.read_bytes()))
    assert [call(), call()] == [False, True]


def test_an_entry_that_holds_other_code_is_not_run(tmp_path):
    assert not any([call(np.float64), call(np.int32)])
    first, second = sorted(tmp_path.rglob("*.nbc"))
    second.replace(first)
    assert not call(np.float64)


def test_a_full_disk_does_not_stop_a_kernel(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    assert [call(), call()] == [False, False]


SCRIPT = """
import sys, numpy
from fuelmap.io.wide_csv import number_lines
print(*number_lines(numpy.ones((1, 2))), "scipy.linalg" in sys.modules)
"""


def test_a_cached_kernel_runs_without_the_compilers_imports():
    subprocess.check_output([sys.executable, "-c", SCRIPT])  # Fills the cache.
    assert subprocess.check_output([sys.executable, "-c", SCRIPT]).split() == [b"1,1", b"False"]


def test_kernels_run_where_numba_has_no_place_for_its_cache(tmp_path):
    (tmp_path / "file").touch()
    # The one locator left must use a folder that cannot be made.
    blocked = {"NUMBA_CACHE_DIR": str(tmp_path / "file" / "cache")}
    blocked["NUMBA_CACHE_LOCATOR_CLASSES"] = "UserProvidedCacheLocator"
    found = subprocess.check_output([sys.executable, "-c", SCRIPT], env=os.environ | blocked)
    assert found.split()[0] == b"1,1"
