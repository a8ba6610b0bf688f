"""Rasters of several bands, and why a raster cannot be read."""

import errno

import numpy as np
import pytest
import rasterio
from input_scenes import grid_of, numbers
from pydantic import ValidationError
from scenes import CRS, TRANSFORM, write_raster

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.io import raster_band
from fuelmap.io.gdal_dataset import unreadable
from fuelmap.io.raster_file import inspect_raster
from fuelmap.sources.opening import SourceOpener

GRID = grid_of((1, 3))
AGES = [40, 50, 60]


def write_bands(path, rows, descriptions=None, dtype="uint8", **options):
    profile = {"width": 3, "height": 1, "count": len(rows), "dtype": dtype} | options
    with rasterio.open(path, "w", crs=CRS, transform=TRANSFORM, **profile) as file:
        file.write(np.array(rows, dtype)[:, np.newaxis])
        if descriptions:
            file.descriptions = descriptions
    return path


@pytest.mark.parametrize("fourth", [[0, 1, 2], [0, 0, 0], [0, 200, 255]])
def test_a_fourth_band_of_data_masks_nothing(tmp_path, fourth):
    path = write_bands(tmp_path / "a.tif", [AGES, AGES, AGES, fourth])
    assert numbers("age", path, GRID, band=2).tolist() == [AGES]


def test_a_fourth_band_of_opacity_masks_unless_it_is_an_input(tmp_path):
    path = write_bands(tmp_path / "a.tif", [AGES, AGES, AGES, [0, 255, 255]])
    np.testing.assert_array_equal(numbers("age", path, GRID, band=1), [[np.nan, 50, 60]])
    age, fires = (SourceConfig(path=path, band=band) for band in (1, 4))
    assert SourceOpener([age, fires]).open("age", age, GRID).numbers(GRID.window).tolist() == [AGES]


@pytest.mark.parametrize("dtype", ["uint8", "int16", "float32"])
def test_the_alpha_band_of_a_warped_raster_masks_any_type(tmp_path, dtype):
    path = write_bands(tmp_path / "a.tif", [[0, 50, 60], [0, 255, 255]], dtype=dtype, alpha="yes")
    np.testing.assert_array_equal(numbers("age", path, GRID), [[np.nan, 50, 60]])


@pytest.mark.parametrize(
    ("descriptions", "band"),
    [
        (("2017", "2018", "2019"), None),
        (("age_2017", "age_2018", "age_2019"), "{year}"),
        (("2017_01_01_a", "20180101", "y2019"), None),
        (("age_2017", "Age 2018", "height_2018"), "age_{year}"),
        (("species", "age", "height"), None),
        (None, "{year} - 2016"),
    ],
)
def test_a_year_or_an_input_takes_its_band(tmp_path, descriptions, band):
    path = write_bands(tmp_path / "a.tif", [AGES] * 3, descriptions)
    config = SourceConfig(path=path, band=band).used_as("age", 2018)
    assert SourceOpener().rasters(config)[0].band == 2


@pytest.mark.parametrize("band", [None, "{year}", "{year}-2018", 4])
def test_undescribed_bands_are_never_guessed(tmp_path, band):
    config = SourceConfig(path=write_bands(tmp_path / "a.tif", [AGES] * 3), band=band)
    with pytest.raises(InputError, match=r"has 3 band\(s\).*Choose one with `band`"):
        SourceOpener().rasters(config.used_as("age", 2018))


@pytest.mark.parametrize("band", ["0", "1.5", "-1"])
def test_bands_are_counted_from_one(tmp_path, band):
    with pytest.raises(ValidationError, match="is no band"):
        SourceConfig(path=tmp_path, band=band)


@pytest.mark.parametrize(
    ("said", "cause"),
    [
        ("Too many open files", "ulimit"),
        ("Permission denied", "locked"),
        ("Cannot open TIFF file due to missing codec JXL.", "compression"),
        ("Cannot allocate 4000000000 bytes", "too little memory"),
        ("Input/output error", "disk or the network"),
    ],
)
def test_a_sound_file_is_not_called_corrupt(tmp_path, said, cause):
    error = rasterio.RasterioIOError("Read failed. See previous exception for details.")
    error.__cause__ = OSError(said)
    message = str(unreadable(tmp_path / "a.tif", error))
    assert cause in message
    assert "corrupt (" not in message


def test_a_file_that_vanishes_during_a_run_is_called_gone(tmp_path):
    file = inspect_raster(write_raster(tmp_path / "a.tif", np.uint8([AGES])))
    file.path.unlink()
    with pytest.raises(InputError, match="is gone"):
        file.read(GRID.window)


def test_a_copy_that_was_cut_short_is_not_kept(tmp_path, monkeypatch):
    file = inspect_raster(write_raster(tmp_path / "a.tif", np.uint8([AGES])))
    write = raster_band.RasterFile._write_tiles

    def cut_short(self, window, path):
        write(self, window, path)
        path.write_bytes(path.read_bytes()[:-5])

    monkeypatch.setattr(raster_band.RasterFile, "_write_tiles", cut_short)
    monkeypatch.setattr(raster_band, "_FULL_DISK_BYTES", 1e30)
    with pytest.raises(OSError, match="copy") as raised:
        file.tiled_copy(GRID.window, tmp_path / "work" / "copy.tif")
    assert raised.value.errno == errno.ENOSPC
    assert not list((tmp_path / "work").iterdir())
