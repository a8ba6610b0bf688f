"""Coordinate systems that do not suit their coordinates, or a GeoTIFF."""

import pytest
import rasterio
from affine import Affine
from input_scenes import PINE, cells, grid_of, labels, refusal
from scenes import CRS, write_config, write_polygons, write_raster

from fuelmap.core.errors import InputError
from fuelmap.io.cog import geotiff_holds_crs
from fuelmap.io.crs_checks import check_crs
from fuelmap.io.raster_file import inspect_raster

ZONE_7 = "+proj=tmerc +lon_0=39 +x_0=7500000 +ellps=krass"
ROTATED_POLE = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"


def check(crs, x, y, size=10_000):
    """With the WKT that a GeoTIFF gives, which has no area of use."""
    check_crs(rasterio.CRS.from_user_input(crs).to_wkt(), (x, y, x + size, y + size), "map")


@pytest.mark.parametrize(
    ("crs", "x", "likely"),
    [
        ("EPSG:28407", 400_000, "EPSG:2497 "),
        ("EPSG:20016", 600_000, r"Pulkovo 1995 / Gauss-Kruger CM 93E"),
        ("EPSG:2497", 7_400_000, "EPSG:28407 "),
        ("EPSG:32637", 7_400_000, "EPSG:28407"),
        ("EPSG:32637", 37_400_000, r"\+x_0=37500000"),
        (f"{ZONE_7} +towgs84=23.57,-140.95,-79.8", 400_000, r"\+x_0=500000"),
    ],
)
def test_a_zone_number_that_is_missing_or_extra_is_refused(crs, x, likely):
    with pytest.raises(InputError, match=likely):
        check(crs, x, 6_200_000)


@pytest.mark.parametrize(
    ("crs", "x", "y", "size", "warning"),
    [
        ("EPSG:28407", 8_400_000, 6_200_000, 9000, "probably in zone 8"),
        ("EPSG:28407", 6_200_000, 7_400_000, 9000, "swapped"),
        ("EPSG:32637", 8_400_000, 6_200_000, 9000, "Gauss-Kruger zone 8"),
        ("EPSG:32737", 400_000, 16_200_000, 9000, "far outside the area of use"),
        ("EPSG:3067", 37, 55, 1, "may be EPSG:4326"),
        ("EPSG:4283", 37, 55, 1, "far outside the area of use"),
        (ZONE_7, 7_400_000, 6_200_000, 9000, "no datum"),
        ("EPSG:4024", 37, 55, 1, "no datum"),
    ],
)
def test_a_doubtful_crs_gets_a_warning(caplog, crs, x, y, size, warning):
    check(crs, x, y, size)
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("crs", "x", "y", "size"),
    [
        ("EPSG:28407", 7_400_000, 6_200_000, 9000),
        ("EPSG:28407", 7_100_000, 5_800_000, 1_200_000),
        ("EPSG:32637", -200_000, 6_200_000, 9000),
        ("EPSG:32637", 1_200_000, 6_200_000, 9000),
        ("EPSG:32645", -2_500_000, 4_500_000, 7_000_000),
        ("EPSG:3067", 370_000, 7_540_000, 4000),
        ("EPSG:3576", -4_000_000, -4_000_000, 8_000_000),
        ("EPSG:4284", 185, 65, 2),
        ("EPSG:4326", -180, -90, 180),
        ("+proj=sinu +R=6371007.181", 2_000_000, 6_000_000, 9000),
        ("+proj=laea +lat_0=52 +lon_0=10 +ellps=GRS80", 0, 0, 9000),
        (f"{ZONE_7} +towgs84=23.57,-140.95,-79.8", 7_400_000, 6_200_000, 9000),
    ],
)
def test_an_ordinary_crs_gets_none(caplog, crs, x, y, size):
    check(crs, x, y, size)
    assert not caplog.text


def test_polygons_are_checked_too(tmp_path):
    path = write_polygons(
        tmp_path / "d.gpkg", [cells(4000, -62000, 6, 6)], crs=28407, district=["A"]
    )
    with pytest.raises(InputError, match="EPSG:2497"):
        labels("district", path, grid_of((6, 6)))


def test_degrees_without_a_crs_are_not_advised_a_utm_zone(tmp_path):
    path = write_raster(
        tmp_path / "a.tif", PINE, crs=None, transform=Affine(0.1, 0, 37, 0, -0.1, 56)
    )
    with pytest.raises(InputError, match="`crs: EPSG:4326`"):
        inspect_raster(path)


@pytest.mark.parametrize(
    "crs",
    [
        *(CRS, "EPSG:4326", "EPSG:28407", "EPSG:3576", "EPSG:6933", "EPSG:8857", "ESRI:102025"),
        *("EPSG:32637+5773", "+proj=sinu +R=6371007.181", f"{ZONE_7} +towgs84=23.57,-140.95,-79.8"),
    ],
)
def test_a_geotiff_holds_the_usual_systems(crs):
    assert geotiff_holds_crs(grid_of((6, 6), crs, Affine(1, 0, 30, 0, -1, 60)))


def test_a_crs_that_a_geotiff_cannot_hold_is_refused_before_the_run(tmp_path, capsys):
    place = {"crs": ROTATED_POLE, "transform": Affine(0.01, 0, 10, 0, -0.01, 8)}
    config = write_config(tmp_path, {"species": PINE}, georeference=place)
    assert "species.tif: a GeoTIFF cannot hold its coordinate system" in refusal(capsys, config)
