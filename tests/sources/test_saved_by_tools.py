"""The sample's inputs, edited and saved by the usual tools, give what the clean files give."""

import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio.shutil
import rioxarray
import xarray as xr
import yaml
from input_scenes import labels, numbers
from scenes import fuelmap, read_layer

from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.io.grid import Window
from fuelmap.io.raster_file import inspect_raster
from fuelmap.sources.opening import SourceOpener

SAMPLE = Path(__file__).resolve().parents[2] / "sample_data"
# The edits keep this window, which the results are compared on.
KEPT = Window(120, 130, 40, 50)
INPUTS = ("age", "growing_stock", "species", "site_code")


def clean(name):
    return SAMPLE / "2018" / f"{name}.tif"


@pytest.fixture(scope="module")
def grid():
    return inspect_raster(clean("species")).grid.part(KEPT)


def read(name, path, grid, **keys):
    source = SourceOpener().open(name, SourceConfig(path=path, **keys).used_as(name, 2018), grid)
    if name != "species":
        return source.numbers(grid.window)
    classes = source.classes(grid.window)
    return np.array(classes.labels)[classes.index]


def zipped(path):
    return Path(shutil.make_archive(path.parent, "zip", path.parent.parent, path.parent.name))


def stacked(data):
    years = xr.DataArray(np.array(["2019-07", "2018-07"], "datetime64[ns]"), dims="time")
    return xr.concat([data * 0, data], years.rename("time"))


EDITS = [
    lambda data: data.sortby("y"),
    lambda data: data.sortby("x", ascending=False),
    lambda data: data.isel(x=data.x > data.x.min() + 500, y=data.y < data.y.max()),
    lambda data: data.roll(x=7, roll_coords=True),
    lambda data: data.transpose(*data.dims[::-1]),
    lambda data: data.assign_coords(x=data.x.astype("f4"), y=data.y.astype("f4")),
    lambda data: data.chunk(16),
    lambda data: data.squeeze(),
    stacked,
]


@pytest.mark.parametrize("seed", range(16))
def test_netcdf_from_xarray_after_any_edits(tmp_path, grid, seed):
    random, name = np.random.default_rng(seed), INPUTS[seed % len(INPUTS)]
    is_classic = seed % 3 == 0
    with rioxarray.open_rasterio(clean(name), masked=is_classic or seed % 3 == 1) as whole:
        data = whole[:, 110:170, 120:190].load()
    for edit in random.permutation(EDITS)[:5]:
        data = edit(data)
    (path := tmp_path / "maps" / "edited.nc").parent.mkdir()
    if is_classic:  # It has no unsigned types.
        data.drop_encoding().to_netcdf(path, engine="scipy")
    else:
        data.to_netcdf(path, engine="h5netcdf")
    found = read(name, zipped(path) if random.random() < 0.3 else path, grid)
    np.testing.assert_array_equal(found, read(name, clean(name), grid))


@pytest.mark.parametrize(
    "edit",
    [
        lambda data: data.sortby("y"),
        lambda data: data.rio.reproject("EPSG:4326"),
        lambda data: data.rio.reproject("EPSG:28407"),
        lambda data: data.coarsen(x=2, y=2).mean(),
    ],
)
def test_rioxarray_gives_one_map_as_geotiff_and_as_netcdf(tmp_path, grid, edit):
    with rioxarray.open_rasterio(clean("age"), masked=True) as whole:
        data = edit(whole[:, 110:170, 120:190].load())
    data.rio.to_raster(tmp_path / "a.tif")
    data.to_netcdf(tmp_path / "a.nc")
    found, expected = (read("age", tmp_path / name, grid) for name in ("a.nc", "a.tif"))
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert np.nanmean(found) == pytest.approx(np.nanmean(read("age", clean("age"), grid)), rel=0.05)


@pytest.mark.skipif(not shutil.which("gdalwarp"), reason="GDAL's tools are not installed")
@pytest.mark.parametrize(
    ("commands", "keys"),
    [
        (["gdal_translate -co FORMAT=NC4 crop.tif out.nc"], {}),
        (
            ["gdal_translate -co WRITE_BOTTOMUP=NO -co WRITE_LONLAT=YES crop.tif out.nc"],
            {},
        ),
        (["gdal_translate -ot Int16 -scale 0 1 0 10 -a_scale 0.1 crop.tif out.nc"], {}),
        (["gdal_translate -of GPKG crop.tif out.gpkg"], {}),
        (["gdalwarp -dstalpha -dstnodata None -ot Float32 crop.tif out.tif"], {}),
        (
            ["gdalbuildvrt -separate a.vrt crop.tif crop.tif", "gdal_translate a.vrt out.nc"],
            {"band": 2},
        ),
        (["gdal_translate crop.tif a.nc", "gdalbuildvrt out.vrt a.nc"], {}),
    ],
)
def test_gdals_tools(tmp_path, grid, commands, keys):
    shutil.copy(clean("age"), tmp_path)
    for command in ("gdal_translate -srcwin 120 110 70 60 age.tif crop.tif", *commands):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    (path,) = (own for own in tmp_path.glob("out.*") if own.suffix != ".xml")
    np.testing.assert_allclose(read("age", path, grid, **keys), read("age", clean("age"), grid))


@pytest.mark.skipif(not shutil.which("gdalwarp"), reason="GDAL's tools are not installed")
def test_a_mosaic_of_four_bands_loses_no_forest_in_silence(tmp_path, grid):
    for command in (
        ["gdalbuildvrt", "-separate", "a.vrt", *map(clean, ("age", "age", "age", "species"))],
        ["gdal_translate", "-a_nodata", "none", "a.vrt", "a.tif"],
        ["gdal_translate", "-colorinterp", "red,green,blue,alpha", "a.tif", "stack.tif"],
        ["gdalbuildvrt", "mosaic.vrt", "stack.tif"],
    ):
        subprocess.run(command, cwd=tmp_path, check=True, capture_output=True)
    with pytest.raises(InputError, match=r"lets the last band of stack\.tif mask the others"):
        numbers("age", tmp_path / "mosaic.vrt", grid, band=1)


def test_a_vrt_cannot_bring_a_stale_place_back(tmp_path, grid):
    with rioxarray.open_rasterio(clean("age")) as whole:
        data = whole[0, 110:170, 120:190].drop_vars("band").rename("age")
        data.to_netcdf(tmp_path / "a.nc")
    rasterio.shutil.copy(tmp_path / "a.nc", tmp_path / "a.vrt", driver="VRT")
    with pytest.raises(InputError, match=r"GDAL does not place its member a\.nc"):
        numbers("age", tmp_path / "a.vrt", grid)


@pytest.mark.parametrize("seed", range(6))
def test_polygons_from_geopandas_after_any_edits(tmp_path, seed):
    random, grid = np.random.default_rng(seed), inspect_raster(clean("species")).grid
    name = ("d.shp", "d.gpkg", "d.geojson", "d.fgb", "d.shp", "d.gdb")[seed]
    layer = gpd.read_file(SAMPLE / "districts.gpkg").explode().sample(frac=1, random_state=seed)
    layer = layer.set_geometry(
        layer.segmentize(500).force_3d() if seed % 2 else layer.segmentize(500)
    )
    (path := tmp_path / "districts" / name).parent.mkdir()
    layer.to_crs(int(random.choice([4326, 4284, 28407, 3857]))).to_file(path)
    found = labels("district", zipped(path) if seed > 2 else path, grid, field="name")
    expected = labels("district", SAMPLE / "districts.gpkg", grid, field="name")
    assert (found != expected).mean() < 0.001  # Centres that lie on a border.


@pytest.mark.parametrize(
    "name",
    [
        *("netcdf_cropped_in_xarray", "netcdf_degrees_without_crs", "netcdf_lon_before_lat"),
        *("netcdf_missing_value", "netcdf_plain_axes", "netcdf_time_axis"),
        *("fourth_band_is_data", "zipped_folder", "gauss_kruger_without_zone_prefix"),
    ],
)
def test_the_files_that_0_1_0_got_wrong(shared, tmp_path, capsys, name):
    folder = shutil.copytree(shared(f"data/failing/{name}"), tmp_path / name)
    config = yaml.safe_load((folder / "config.yaml").read_text("utf-8")) | {"years": [2018]}
    config["layers"] = ["foliage"]

    def run(**inputs):
        changed = config | {"inputs": config["inputs"] | inputs}
        (folder / "run.yaml").write_text(yaml.safe_dump(changed), "utf-8")
        return fuelmap("run", folder / "run.yaml")

    if name.startswith("gauss"):
        assert run() == 2
        assert "probably in EPSG:2497" in capsys.readouterr().err
        return
    assert run() == 0
    found = read_layer(folder / "out", "foliage", 2018)
    plain = {key: f"{key}.tif" for key in ("age", "site_code", "growing_stock")}
    species = config["inputs"]["species"] | {"path": "species.tif", "band": None}
    assert run(**plain, species=species, district=None) == 0
    expected = read_layer(folder / "out", "foliage", 2018)
    if name == "netcdf_missing_value":
        with xr.open_dataarray(folder / "volume.nc", decode_cf=False) as stored:
            expected[stored.values == 999] = np.nan
    assert np.isfinite(found).sum() > 1000
    np.testing.assert_array_equal(found, expected)
