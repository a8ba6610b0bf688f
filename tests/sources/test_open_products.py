"""Land cover and biomass as they are downloaded. The files are synthetic."""

from pathlib import Path

import numpy as np
import pytest
from input_scenes import grid_of, labels, refusal, warnings_of
from scenes import STAND, fuelmap, read_layer, read_rows, run, write_config, write_raster

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.sources.products import product_files

NEEDLE, LARCH, BROAD = "evergreen_needle", "deciduous_needle", "broadleaf"
NO_STAND = dict.fromkeys(STAND)


def cci(layer="AGB", year=2020, version="5.0", tile="N60E030"):
    return f"{tile}_ESACCI-BIOMASS-L4-{layer}-MERGED-100m-{year}-fv{version}.tif"


def cgls(layer, year="2019-nrt"):
    return f"E020N60_PROBAV_LC100_global_v3.0.1_{year}_{layer}_EPSG-4326.tif"


def chosen(names, name, year=2020, **keys):
    config = SourceConfig(path=Path("*"), **keys).used_as(name, year)
    return [path.name for path in product_files([*map(Path, names)], config)]


@pytest.mark.parametrize(
    ("legend", "codes", "forest"),
    [
        (
            "cgls_lc100",
            [*range(111, 117), *range(121, 127), 0, 20, 30, 40, 50, 60, 70, 80, 90, 100, 200, 255],
            [NEEDLE, BROAD, LARCH, BROAD, "mixed", "unknown"] * 2,
        ),
        ("modis_igbp", [*range(1, 18), 255], [NEEDLE, BROAD, LARCH, BROAD, "mixed"]),
        ("modis_pft", [*range(1, 12), 0, 255], [NEEDLE, BROAD, LARCH, BROAD]),
    ],
)
def test_a_legend_is_that_of_the_products_guide(tmp_path, legend, codes, forest):
    path = write_raster(tmp_path / "cover.tif", np.array([codes], np.uint8))
    (found,) = labels("forest_type", path, grid_of((1, len(codes))), legend=legend)
    assert found.tolist() == forest + [""] * (len(codes) - len(forest))


def test_classes_override_single_codes_of_a_legend(tmp_path):
    path = write_raster(tmp_path / "cover.tif", np.array([[1, 5, 8, 9]], np.uint8))
    keys = {"legend": "modis_igbp", "classes": {"5": None, "8": LARCH}}
    assert labels("forest_type", path, grid_of((1, 4)), **keys).tolist() == [
        [NEEDLE, "", LARCH, ""]
    ]
    with pytest.raises(InputError, match="belongs under `forest_type`"):
        labels("species", path, grid_of((1, 4)), **keys)


@pytest.mark.parametrize(
    ("rows", "classes", "warns"), [(10, {}, True), (1, {}, False), (10, {8: None}, False)]
)
def test_much_savanna_is_warned_of_until_it_is_decided_on(tmp_path, capsys, rows, classes, warns):
    cover = np.full((20, 20), 3, np.uint8)
    cover[:rows] = 8
    write_raster(tmp_path / "cover.tif", cover)
    source = {"path": "cover.tif", "legend": "modis_igbp", "classes": classes}
    config = write_config(tmp_path, NO_STAND | {"forest_type": source, "biomass": 60})
    message = warnings_of(capsys, config)
    assert ("about 50 % of the land" in message and "larch" in message) if warns else not message


def test_another_products_codes_are_refused(tmp_path, capsys):
    write_raster(tmp_path / "cover.tif", np.array([[1, 111]], np.uint8))
    source = {"path": "cover.tif", "legend": "modis_pft"}
    config = write_config(tmp_path, NO_STAND | {"forest_type": source, "biomass": 60})
    assert "`legend`" in refusal(capsys, config)


def test_each_input_takes_its_layer_and_year_of_a_download(caplog):
    names = [cci(), cci("AGB_SD"), cci(year=2019), cci("AGB_SD", 2019), cci(tile="N60E040")]
    names += [cci("AGB_DIFF_QF", "2020-2019"), cci("AGB_SD", "2020_2019")]
    covers = [cgls("Discrete-Classification-map", year) for year in ("2018-conso", "2019-nrt")]
    names += [*covers, cgls("Discrete-Classification-proba"), cgls("Forest-Type-layer")]
    modis = [f"MCD12Q1.061_{n}_doy2020001_aid0001.tif" for n in ("LC_Type1", "LC_Type5", "QC")]
    names += modis
    assert chosen(names, "biomass") == [cci(), cci(tile="N60E040")]
    assert chosen(names, "biomass_sd", 2019) == [cci("AGB_SD", 2019)]
    assert chosen(names, "forest_type", 2018, legend="cgls_lc100") == covers[:1]
    assert chosen(names, "forest_type", 2021, legend="modis_pft") == modis[1:2]
    assert not caplog.text


def test_versions_are_not_mixed_and_strangers_are_named(caplog):
    names = [cci(version="10.0"), cci(version="5.01"), "cover.tif"]
    assert chosen(names, "biomass") == names[:1]
    assert "fv5.01.tif left out" in caplog.text and "cover.tif left out" in caplog.text
    assert chosen(["a.tif", "b.tif"], "biomass") == ["a.tif", "b.tif"]


@pytest.mark.parametrize(
    ("names", "name", "words"),
    [
        ([cci("AGB_SD")], "biomass", "only the layer AGB_SD"),
        ([cci()], "biomass_sd", "needs AGB_SD"),
        ([cci(year=2018), cci(year=2019)], "biomass", "but not 2020"),
        ([cci(year=2010), cci()], "earlier_biomass", "Put the year to use"),
    ],
)
def test_a_download_without_the_right_files_is_refused(names, name, words):
    with pytest.raises(InputError, match=words):
        chosen(names, name)


def test_a_folder_of_downloads_gives_the_maps_of_its_right_files(tmp_path):
    cover = np.array([[111, 124, 40]], np.uint8)
    write_raster(tmp_path / cgls("Discrete-Classification-map"), cover)
    write_raster(tmp_path / cgls("Crops-CoverFraction-layer"), cover * 0 + 20)
    for name, value in {cci(year=2019): 10, cci(): 120, cci("AGB_SD"): 35}.items():
        write_raster(tmp_path / name, np.full((1, 3), value, np.uint16))
    inputs = NO_STAND | {"forest_type": {"path": str(tmp_path / "*.tif"), "legend": "cgls_lc100"}}
    layers = ["foliage", "foliage_sd"]
    found = run(
        write_config(tmp_path, inputs | {"biomass": "*.tif", "biomass_sd": "*.tif"}, layers=layers)
    )
    plain = run(
        write_config(tmp_path / "plain", inputs | {"biomass": 120, "biomass_sd": 35}, layers=layers)
    )
    for name in layers:
        assert np.isfinite(read_layer(found, name)).tolist() == [[True, True, False]]
        np.testing.assert_array_equal(read_layer(found, name), read_layer(plain, name))


def test_the_sample_runs_without_a_warning(tmp_path, capsys):
    config = Path(__file__).parents[2] / "configs" / "open_data.yaml"
    assert fuelmap("run", config, "--output", tmp_path) == 0
    assert "Warning" not in capsys.readouterr().err
    types = {row["species"] for row in read_rows(tmp_path / "summary.csv", layer="total_fuel")}
    assert types == {"all", NEEDLE, BROAD, "mixed", "unknown"}
    assert "synthetic" in (tmp_path / "report.html").read_text(encoding="utf-8").lower()
