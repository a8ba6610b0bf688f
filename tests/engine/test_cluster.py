"""Real worker processes on this computer, and the limits set on any worker."""

import os
import socket

import numpy as np
import psutil
import pytest
import rasterio.env
from distributed import LocalCluster
from scenes import fuelmap, random_forest, run, write_config

from fuelmap.cli import progress
from fuelmap.config.compute import ComputeConfig
from fuelmap.engine.workers import Workers, thread_count

SHAPE = (1030, 1540)


def scene(folder):
    soil = np.where(np.indices(SHAPE)[1] < 700, 56, 58).astype(np.uint8)
    fire = np.zeros(SHAPE, np.int16)
    fire[500:520, 500:520] = 200
    return write_config(
        folder,
        random_forest(SHAPE) | {"soil": soil, "burned": fire},
        layers=["foliage", "litter"],
        compute={"chunk": 512},
        downscale={"samples": 500, "trees": 2},
    )


def rasters(output):
    return {path.relative_to(output): path.read_bytes() for path in output.glob("*/*.tif")}


def test_a_cluster_that_loses_a_worker_gives_the_same_maps(tmp_path, monkeypatch):
    expected, killed = rasters(run(scene(tmp_path / "threads"))), []
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster:

        def kill_a_worker(description, done, total):
            if (description, done) == ("2020: fuel", 2):
                killed.append(cluster.workers[0].pid)
                psutil.Process(killed[0]).kill()

        monkeypatch.setattr(progress, "_log_progress", kill_a_worker)
        output = run(scene(tmp_path / "cluster"), "--scheduler", cluster.scheduler_address)
    assert killed
    assert rasters(output) == expected
    assert not list(output.rglob(".*"))


def test_an_unreachable_scheduler_is_named(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("fuelmap.engine.cluster._CONNECT_SECONDS", 0.3)
    config = write_config(tmp_path, random_forest((4, 4)))
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert fuelmap("run", config, "--scheduler", address) == 2
    assert f"{address} cannot be reached" in capsys.readouterr().err


def test_a_local_run_listens_on_no_port(tmp_path, monkeypatch):
    def listening():
        return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}

    before, seen = listening(), []
    monkeypatch.setattr(progress, "_log_progress", lambda *_: seen.append(listening() - before))
    run(write_config(tmp_path, random_forest((4, 4))))
    assert seen
    assert not any(seen)


def test_the_memory_budget_sets_threads_and_gdals_cache():
    compute = ComputeConfig(workers=32, memory="2GB")
    assert thread_count(compute) == 3
    found = Workers(compute).map(
        lambda *_: rasterio.env.get_gdal_config("GDAL_CACHEMAX"), 0, [0], ""
    )
    assert found == [125_000_000]


@pytest.mark.parametrize("setting", [{"queue": "a; rm x"}, {"walltime": "1\n#SBATCH"}])
def test_slurm_settings_cannot_carry_a_command(tmp_path, setting, capsys):
    config = write_config(tmp_path, random_forest((4, 4)), compute={"slurm": setting})
    assert fuelmap("run", config) == 2
    assert f"compute.slurm.{next(iter(setting))}" in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="the stand-ins for SLURM are shell scripts")
@pytest.mark.parametrize(
    ("sbatch", "status", "message"),
    [
        ("echo invalid partition >&2; exit 1", 2, "invalid partition"),
        ("echo Submitted batch job 7", 1, "ended without finishing a task"),
    ],
)
def test_slurm_jobs_that_never_work_end_the_run(
    tmp_path, monkeypatch, capsys, sbatch, status, message
):
    for name, script in {"sbatch": sbatch, "squeue": "", "scancel": ""}.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{script}\n", encoding="utf-8")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr("fuelmap.engine.slurm._WATCH_SECONDS", 0.2)
    loopback = next(name for name in psutil.net_if_addrs() if name.startswith("lo"))
    compute = {"slurm": {"jobs": 1, "interface": loopback}}
    assert fuelmap("run", write_config(tmp_path, random_forest((4, 4)), compute=compute)) == status
    assert message in capsys.readouterr().err
