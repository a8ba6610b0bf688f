"""Whatever stops a run, earlier results stay whole and the next run continues."""

import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scenes import fuelmap, random_forest, run, write_config, write_raster

from fuelmap.engine import parts
from fuelmap.engine.store import Store
from fuelmap.io import files

SHAPE = (520, 1030)
# Dies like `kill -9`, with no clean-up, at the n-th rename of a file or folder.
KILLED_AT_RENAME = """
import os, sys
from fuelmap.cli.main import main
left = int(sys.argv[2])
def count(event, arguments):
    global left
    if event == "os.rename" and str(arguments[0]).startswith(os.path.dirname(sys.argv[1])):
        left -= 1
        if left == 0:
            os._exit(137)
sys.addaudithook(count)
sys.exit(main(["run", sys.argv[1], "--workers", "1"]))
"""


def contents(output):
    paths = (p for p in output.rglob("*") if p.is_file() and ".fuelmap" not in str(p))
    return {path.relative_to(output).as_posix(): path.read_bytes() for path in paths}


def maps(output):
    return {name: data for name, data in contents(output).items() if name.endswith(".tif")}


def scene(folder, age):
    forest = random_forest(SHAPE) | {"age": np.full(SHAPE, age, np.int16)}
    return write_config(folder, forest, layers=["foliage", "logs"], compute={"chunk": 512})


@pytest.fixture(scope="module")
def new_maps(tmp_path_factory):
    return maps(run(scene(tmp_path_factory.mktemp("clean"), 90)))


@pytest.fixture
def outdated(tmp_path):
    """A finished run whose age map has since been replaced."""
    run(scene(tmp_path, 40))
    return scene(tmp_path, 90)


def assert_next_run_finishes(config, new_maps):
    output = run(config)
    assert maps(output) == new_maps
    assert not [path for path in output.rglob(".*")]


@pytest.mark.parametrize("stop", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_ctrl_c_or_a_full_disk_loses_nothing(outdated, new_maps, monkeypatch, capsys, stop):
    before, finish, calls = contents(outdated.parent / "out"), parts.PartWriter.finish, []

    def fail_after_three(writer):
        calls.append(writer)
        if len(calls) > 3:
            raise stop
        finish(writer)

    with monkeypatch.context() as patch:
        patch.setattr(parts.PartWriter, "finish", fail_after_three)
        assert fuelmap("run", outdated, "--workers", 1) == 1
    assert "run the command again" in capsys.readouterr().err
    assert contents(outdated.parent / "out") == before
    assert_next_run_finishes(outdated, new_maps)
    assert "continuing after 3 of 6 chunks" in capsys.readouterr().err


# While inputs are tiled, chunks computed and layers written, and at each stage of publishing.
@pytest.mark.parametrize("renames", [3, 9, 15, 21, 22, 24])
def test_a_kill_never_mixes_old_and_new(outdated, new_maps, renames):
    output = outdated.parent / "out"
    old_maps = maps(output)
    command = [sys.executable, "-c", KILLED_AT_RENAME, str(outdated), str(renames)]
    assert subprocess.run(command, capture_output=True).returncode == 137
    assert maps(output) in (old_maps, new_maps, {})
    assert_next_run_finishes(outdated, new_maps)


def test_a_torn_checkpoint_is_computed_again(outdated, new_maps):
    command = [sys.executable, "-c", KILLED_AT_RENAME, str(outdated), "9"]
    assert subprocess.run(command, capture_output=True).returncode == 137
    part = next((outdated.parent / "out").rglob("*.part"))
    part.write_bytes(bytes(100) + part.read_bytes()[100:])
    assert_next_run_finishes(outdated, new_maps)


def test_a_folder_held_open_in_a_gis_keeps_everything(outdated, new_maps, monkeypatch, capsys):
    before, rename = contents(outdated.parent / "out"), Path.replace

    def as_on_windows(path, target):
        if path == outdated.parent / "out" / "summary.csv":
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return rename(path, target)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", as_on_windows)
        patch.setattr(files, "_RENAME_PAUSES_S", [0])
        assert fuelmap("run", outdated) == 1
    assert "Close the file" in capsys.readouterr().err
    assert contents(outdated.parent / "out") == before
    assert_next_run_finishes(outdated, new_maps)
    assert "fuel:" not in capsys.readouterr().err


def test_a_virus_scanners_brief_lock_is_waited_out(outdated, new_maps, monkeypatch):
    rename, scanned = Path.replace, set()

    def as_on_windows(path, target):
        if path not in scanned:
            scanned.add(path)
            raise PermissionError(errno.EACCES, "Access is denied", str(path))
        return rename(path, target)

    monkeypatch.setattr(Path, "replace", as_on_windows)
    assert_next_run_finishes(outdated, new_maps)
    assert outdated.parent / "out" / "2020" in scanned


def test_bad_input_leaves_the_earlier_outputs(outdated):
    before = contents(outdated.parent / "out")
    write_raster(outdated.parent / "stocking.tif", np.full(SHAPE, 70, np.uint8))
    assert fuelmap("run", outdated) == 2
    assert contents(outdated.parent / "out") == before


def test_a_second_run_into_the_folder_is_refused(outdated):
    with Store(outdated.parent / "out").locked():
        command = [sys.executable, "-m", "fuelmap", "run", str(outdated)]
        second = subprocess.run(command, capture_output=True, text=True)
    assert (second.returncode, "another run is writing here" in second.stderr) == (2, True)
