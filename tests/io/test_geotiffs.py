"""The GeoTIFFs that fuelmap assembles itself, as GDAL and a validator see them."""

import json

import numpy as np
import pytest
import rasterio
from rio_cogeo.cogeo import cog_validate
from scenes import CRS, TRANSFORM, random_forest, read_layer, run, write_config

from fuelmap.io import cog

SHAPE = (1100, 1300)


def patchy_forest():
    forest = random_forest(SHAPE)
    forest["species"][:600, 500:] = 0
    return forest


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cog")
    return run(write_config(folder, patchy_forest(), layers=["foliage", "flags"]))


@pytest.mark.parametrize("name", ["foliage", "flags"])
def test_outputs_are_valid_cogs(output, name):
    assert cog_validate(output / "2020" / f"{name}.tif", strict=True) == (True, [], [])


def test_a_layer_carries_its_place_unit_statistics_and_provenance(output):
    values = read_layer(output, "foliage")
    with rasterio.open(output / "2020" / "foliage.tif") as file:
        assert (file.crs, file.transform, file.shape) == (
            rasterio.CRS.from_string(CRS),
            TRANSFORM,
            SHAPE,
        )
        assert (file.dtypes, file.nodata, file.units) == (("float32",), -9999, ("t/ha",))
        assert (file.descriptions, file.profile["compress"]) == (("Foliage",), "deflate")
        assert float(file.tags(1)["STATISTICS_MEAN"]) == pytest.approx(np.nanmean(values))
        assert "table tree" in json.loads(file.tags()["FUELMAP_DEPENDS_ON"])


def test_an_overview_is_the_mean_of_the_forest_under_it(output):
    fours = np.ma.masked_invalid(read_layer(output, "foliage")).reshape(550, 2, 650, 2)
    with rasterio.open(output / "2020" / "foliage.tif", overview_level=0) as file:
        np.testing.assert_allclose(file.read(1), fours.mean(axis=(1, 3)).filled(-9999), rtol=1e-6)


def test_a_file_too_large_for_classic_tiff_is_a_whole_bigtiff(output, tmp_path, monkeypatch):
    monkeypatch.setattr(cog, "CLASSIC_TIFF_BYTES", 1000)
    big = run(write_config(tmp_path, patchy_forest(), layers=["foliage"]))
    assert (big / "2020" / "foliage.tif").read_bytes()[:4] == b"II+\0"
    assert cog_validate(big / "2020" / "foliage.tif", strict=True)[0]
    np.testing.assert_array_equal(read_layer(big, "foliage"), read_layer(output, "foliage"))


@pytest.mark.parametrize(("chunk", "workers"), [(100, 3), (2048, 1)])
def test_chunks_and_workers_change_no_byte(output, tmp_path, chunk, workers):
    settings = {"layers": ["foliage", "flags"], "compute": {"chunk": chunk}}
    other = run(write_config(tmp_path, patchy_forest(), **settings), "--workers", workers)
    for name in ("foliage.tif", "flags.tif"):
        assert (other / "2020" / name).read_bytes() == (output / "2020" / name).read_bytes()
