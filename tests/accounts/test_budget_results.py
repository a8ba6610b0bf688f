"""The further tables and the maps of `fuelmap budget`, against cases worked by hand."""

import numpy as np
import pytest
from pytest import approx
from scenes import fuelmap, read_row, read_rows, write_polygons
from shapely import box

from fuelmap.accounts.budget.charts import by_year, district_maps
from fuelmap.accounts.budget.ledger import Ledger
from fuelmap.accounts.district_map import DistrictFile
from fuelmap.core.errors import InputError

# Table 2 gives the pine 100 * 0.356 t C/ha, with an error of 1.2; Table 3 gives it 10.8.
REGISTER = """district,zone,region,species,age_group,area_ha,volume_m3
Тверская область,south,european_ural,pine,mature,1000,100000
B,south,european_ural,pine,mature,500,50000
B,south,european_ural,shrubs,mature,0,0
"""
LOSSES = """year,district,felled_ha,burned_ha,satellite_burned_ha
2001,Тверская область,1,10,
2002,Тверская область,2,20,100
2003,Тверская область,3,60,300
2001,B,0,0,
2002,B,0,0,0
2003,B,0,5,0
"""
TVER = {"district": "Тверская область", "pool": "phytomass"}


def tables(folder, register=REGISTER, losses=LOSSES):
    for name, text in {"register": register, "losses": losses}.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder / "register.csv", folder / "losses.csv"


def budget(folder, *options, status=0, **texts):
    register, losses = tables(folder, **texts)
    out = folder / "out"
    assert fuelmap("budget", register, "--disturbances", losses, "-o", out, *options) == status
    return out


def numbers(row, *columns):
    return approx([float(row[column] or "nan") for column in columns], nan_ok=True)


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("budget")
    return budget(folder, "--period", "2002-2003", "--period", "2000–2002")


def test_a_mean_keeps_the_error_of_the_coefficients(output):
    means = output / "budget_means.csv"
    row = read_row(means, period="2002-2003", quantity="fire_loss", **TVER)
    assert numbers(row, "t_carbon", "se", "per_ha", "destroyed_ha") == [1424, 48, 1.424, 40]
    row = read_row(means, period="2000-2002", quantity="fire_loss", **TVER)
    assert numbers(row, "t_carbon") == [15 * 35.6]
    assert "only 2 of the 3 years" in row["note"]


def test_official_and_satellite_fires_stand_side_by_side(output):
    def fire(**when):
        row = read_row(output / "budget_fire_sources.csv", quantity="fire_loss", **when, **TVER)
        return numbers(row, "official_t_carbon", "satellite_t_carbon", "satellite_destroyed_ha")

    assert fire(year=2001) == [356, np.nan, np.nan]
    assert fire(year=2002) == [712, 35.5 * 35.6, 35.5]
    assert fire(period="2002-2003") == [1424, 71 * 35.6, 71]
    row = read_row(output / "budget_fire_sources.csv", quantity="balance", year=2002, **TVER)
    assert float(row["official_t_carbon"]) - float(row["satellite_t_carbon"]) == approx(15.5 * 35.6)


def test_the_earlier_columns_and_rows_are_as_they_were(output):
    rows = read_rows(output / "budget.csv")
    earlier = "district pool quantity t_carbon se year half_width_95 status pools note"
    assert list(rows[0])[:10] == earlier.split() and "synthetic" not in rows[0]
    assert len(rows) == 3 * 3 * 5 * 5


def test_areas_by_group_of_species(tmp_path):
    more = "B,south,european_ural,dwarf_pine,mature,30,900\nB,south,far_east,дуб,mature,7,70\n"
    out = budget(tmp_path, register=REGISTER + more, losses="district,felled_ha\nB,1")
    rows = [row for row in read_rows(out / "budget_areas.csv") if row["district"] == "all"]
    assert {row["species_group"]: float(row["area_ha"]) for row in rows} == {
        "conifers": 1500,
        "hard_broadleaves": 7,
        "soft_broadleaves": 0,
        "other_and_shrubs": 30,
        "all": 1537,
    }


def test_a_period_without_years_is_refused_and_nothing_is_written(tmp_path, capsys):
    assert not budget(tmp_path, "--period", "1990-1995", status=2).exists()
    assert "2001, 2002, 2003" in capsys.readouterr().err


def test_a_faulty_source_that_is_not_chosen_is_only_left_out(tmp_path, caplog):
    register, losses = tables(tmp_path, losses="district,burned_ha,burns_ha\nB,5,40\n")
    ledger = Ledger(register, [losses])
    assert ledger.budget("official").sheets[0]["B"].destroyed_ha["fire_loss"] == 5
    assert not ledger.by_fire_source() and "burns_regrowth_years is blank" in caplog.text


def test_a_synthetic_register_marks_every_table(tmp_path, capsys):
    header, *lines = REGISTER.splitlines()
    marked = "\n".join([f"{header},synthetic", *(f"{line},yes" for line in lines)])
    written = list(budget(tmp_path, register=marked).glob("*.csv"))
    assert len(written) == 4
    assert {row["synthetic"] for path in written for row in read_rows(path)} == {"yes"}
    messages = capsys.readouterr()
    assert "SYNTHETIC" in messages.out and "not used" not in messages.err


def test_the_chart_by_year_draws_the_tables_figures(tmp_path):
    register, losses = tables(tmp_path)
    ledger = Ledger(register, [losses])
    panels = by_year(ledger.budget(), ledger.by_fire_source()).axes
    lines = {line.get_label(): line.get_ydata() for axes in panels for line in axes.lines}
    assert lines["fire, satellite"] == approx([np.nan, 35.5, 106.5], nan_ok=True)
    assert lines["all losses"] == approx(np.array([11, 22, 68]) * 46.4 / 1000)


def test_the_map_finds_its_districts_across_180_degrees(tmp_path, caplog):
    shapes = box(179, 60, 180, 61), box(-180, 60, -179, 61), box(170, 60, 171, 61)
    path = tmp_path / "units.gpkg"
    write_polygons(
        path, shapes, crs="EPSG:4326", code=[1, 1, 2], title=["ТВЕРСКАЯ обл."] * 2 + ["C"]
    )
    register, losses = tables(tmp_path)
    rows = [row for row in Ledger(register, [losses]).budget().rows() if row.year == 2002]
    of_forest, of_land = district_maps(rows, DistrictFile(path)).axes[:2]
    assert of_forest.collections[0].get_array().tolist() == [approx(20 * 46.4 / 1000), None]
    # A degree cell at 60-61 N is 111.4 by 54.96 km.
    assert of_land.collections[0].get_array()[0] == approx(928 / (2 * 612_300), rel=0.002)
    assert np.ptp(of_land.get_xlim()) < 700_000
    assert "no polygon is named B" in caplog.text
    with pytest.raises(InputError, match="--district-field"):
        district_maps(rows, DistrictFile(path, "code"))
