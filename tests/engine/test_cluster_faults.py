"""A fault on a cluster ends as it does on one computer, and the next run continues."""

import errno
import os
import shutil
import time

import dask
import pytest
import rasterio
from distributed import LocalCluster
from scenes import fuelmap, random_forest, run, write_config, write_raster

from fuelmap.config.compute import ComputeConfig
from fuelmap.core.errors import InputError
from fuelmap.engine import cluster, parts
from fuelmap.engine.start import start_workers
from fuelmap.engine.workers import no_progress

SHAPE = (20, 2100)
LOOPBACK = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}


@pytest.fixture(scope="module")
def address():
    """Its workers are threads of this process, so that a test can break them."""
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **LOOPBACK) as local:
        yield local.scheduler_address


def scene(folder):
    return write_config(folder, random_forest(SHAPE), layers=["foliage"], compute={"chunk": 512})


def ending(config, capsys, *options):
    """The exit status or the exception, the errors shown, and what is published."""
    shutil.rmtree(config.parent / "out", ignore_errors=True)
    try:
        status = fuelmap("run", config, *options)
    except ZeroDivisionError as error:
        status = repr(error)
    errors = [line for line in capsys.readouterr().err.splitlines() if line.startswith("Error:")]
    return status, errors, list((config.parent / "out").glob("[!.]*"))


def test_a_corrupt_tile(tmp_path, address, capsys):
    config, tiled = scene(tmp_path), {"tiled": True, "compress": "deflate"}
    path = write_raster(tmp_path / "age.tif", random_forest(SHAPE)["age"], **tiled)
    with rasterio.open(path) as file:
        offset = int(file.get_tag_item("BLOCK_OFFSET_5_0", "TIFF", 1))
    with path.open("r+b") as file:
        file.seek(offset)
        file.write(bytes(200))
    status, errors, published = alone = ending(config, capsys)
    assert (status, published) == (2, [])
    assert "age.tif" in errors[0]
    assert ending(config, capsys, "--scheduler", address) == alone


@pytest.mark.parametrize(
    ("fault", "status"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 1),
        (MemoryError(), 1),
        (ZeroDivisionError("a bug"), "ZeroDivisionError('a bug')"),
    ],
)
def test_an_error_in_a_task(tmp_path, address, capsys, monkeypatch, fault, status):
    expected = (run(scene(tmp_path / "clean")) / "2020" / "foliage.tif").read_bytes()
    config, finish = scene(tmp_path), parts.PartWriter.finish

    def fail_once_a_part_is_kept(writer):
        if any(writer.part.path.parent.glob("*.part")):
            raise fault
        finish(writer)

    with monkeypatch.context() as patch:
        patch.setattr(parts.PartWriter, "finish", fail_once_a_part_is_kept)
        alone = ending(config, capsys)
        assert (alone[0], alone[2]) == (status, [])
        assert ending(config, capsys, "--scheduler", address) == alone
    assert (run(config, "--scheduler", address) / "2020" / "foliage.tif").read_bytes() == expected
    assert "continuing after" in capsys.readouterr().err


def cluster_map(address, folder, function, items):
    with start_workers(ComputeConfig(scheduler=address), folder, no_progress) as workers:
        return workers.map(function, None, items, "")


def test_no_task_runs_on_after_an_error(tmp_path, address):
    def task(_, number):
        if number == 0:
            while not (tmp_path / "started").exists():
                time.sleep(0.01)
            raise InputError("long " * 5000, "and a second")
        (tmp_path / "started").touch()
        time.sleep(0.6)
        (tmp_path / "ended").touch()

    with pytest.raises(InputError) as error:
        cluster_map(address, tmp_path, task, [0, 1])
    assert error.value.problems == ("long " * 5000, "and a second")
    assert (tmp_path / "ended").exists()


def test_a_task_that_kills_its_workers_ends_the_run(tmp_path):
    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),
        LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as local,
        pytest.raises(ConnectionError, match="outlived several workers"),
    ):
        cluster_map(local.scheduler_address, tmp_path, lambda *_: os._exit(137), [0])


def test_workers_that_never_come_back_end_the_run(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_WORKERS_AWAY_SECONDS", 0.1)
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **LOOPBACK) as local:
        compute = ComputeConfig(scheduler=local.scheduler_address)
        with start_workers(compute, tmp_path, no_progress) as workers:
            assert workers.map(pow, 2, [3], "") == [8]
            local.scale(0)
            local.sync(lambda: local)
            with pytest.raises(ConnectionError, match="Every worker is lost"):
                workers.map(pow, 2, [3], "")
