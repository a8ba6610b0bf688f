"""The report and the catalogue are never stale, and never redone for nothing."""

import json
import subprocess
import sys

import numpy as np
import pytest
from report_pages import read_page, table
from scenes import run, write_config

from fuelmap.report import page


def configure(folder, columns=5, **settings):
    species = np.zeros((4, 5), np.uint8)
    species[:, :columns] = 1
    return write_config(
        folder, {"species": species}, **{"report": True, "layers": "logs"} | settings
    )


def dates(output):
    files = (output / "report.html", output / "catalog.json", *(output / "stac").iterdir())
    return {file.name: (file.stat().st_mtime_ns, file.stat().st_ino) for file in files}


def mapped_hectares(output):
    return table(read_page(output), "whole-area")["Logs, t/ha"][3]


def test_unchanged_run_rewrites_nothing(tmp_path):
    config = configure(tmp_path)
    assert dates(run(config)) == dates(run(config))


def test_language_follows_the_configuration(tmp_path):
    run(configure(tmp_path))
    config = configure(tmp_path, report={"language": "ru"})
    output = run(config)
    assert read_page(output).get("lang") == "ru"
    page.write_report(output, "en")
    assert read_page(run(config)).get("lang") == "ru"


@pytest.mark.parametrize("name", ["report.html", "catalog.json", "stac/2020.json"])
@pytest.mark.parametrize("is_deleted", [True, False])
def test_deleted_or_cut_file_comes_back(tmp_path, name, is_deleted):
    config = configure(tmp_path)
    path = run(config) / name
    whole = path.read_bytes()
    path.unlink() if is_deleted else path.write_bytes(whole[:300])
    run(config)
    assert path.read_bytes() == whole


def test_changed_maps_without_a_report_leave_no_old_one(tmp_path):
    output = run(configure(tmp_path))
    old = (output / "report.html").read_bytes()
    assert mapped_hectares(output) == "20.0"
    run(configure(tmp_path, columns=3, report=False))
    assert not (output / "report.html").exists() and (output / "catalog.json").exists()
    config = configure(tmp_path, columns=3)
    assert mapped_hectares(run(config)) == "12.0"
    (output / "report.html").write_bytes(old)
    assert mapped_hectares(run(config)) == "12.0"


def test_run_stopped_before_the_report_is_finished_by_the_next(tmp_path, monkeypatch):
    output = run(configure(tmp_path))
    config = configure(tmp_path, columns=3)
    with monkeypatch.context() as patch:
        patch.setattr(page, "write_report", lambda *_: None)
        run(config)
    assert not (output / "report.html").exists()
    assert mapped_hectares(run(config)) == "12.0"


def test_dropped_year_loses_its_item_and_a_users_file_stays(tmp_path):
    output = run(configure(tmp_path, years=[2020, 2021], report=False))
    (output / "stac" / "mine.json").write_text("{}", encoding="utf-8")
    run(configure(tmp_path, years=[2021], report=False))
    assert sorted(path.name for path in (output / "stac").iterdir()) == ["2021.json", "mine.json"]
    links = json.loads((output / "catalog.json").read_text(encoding="utf-8"))["links"]
    assert [link["href"] for link in links if link["rel"] == "item"] == ["./stac/2021.json"]


def test_unchanged_run_imports_nothing_to_draw_with(tmp_path):
    config = configure(tmp_path)
    run(config)
    script = "import sys, fuelmap.cli.main as m; m.main(sys.argv[1:]); print(*sys.modules)"
    command = [sys.executable, "-c", script, "run", config]
    modules = subprocess.run(command, capture_output=True, check=True).stdout.split()
    assert b"fuelmap.report.catalogue" in modules
    assert not {b"jinja2", b"PIL", b"matplotlib", b"pystac"} & set(modules)
