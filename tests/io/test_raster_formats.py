"""Raster formats, whole and damaged."""

import socket
from collections import Counter

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine
from input_scenes import PINE, grid_of, numbers, refusal
from scenes import CRS, read_layer, run, write_config, write_raster

from fuelmap.core.errors import InputError
from fuelmap.io.raster_file import RasterFile

AGES = np.random.default_rng(0).integers(10, 200, (1100, 40), np.int16)
FORMATS = {
    "striped.tif": {"driver": "GTiff", "blockysize": 1},
    "one_block.tif": {"driver": "GTiff", "blockysize": 1100, "compress": "lzw"},
    "cloud.tif": {"driver": "COG"},
    "grid.asc": {"driver": "AAIGrid"},
    "erdas.img": {"driver": "HFA"},
    "envi.dat": {"driver": "ENVI"},
    "esri.bil": {"driver": "EHdr"},
    "saga.sdat": {"driver": "SAGA"},
    "lossless.jp2": {"driver": "JP2OpenJPEG", "reversible": "yes", "quality": 100},
    "classic.nc": {"driver": "netCDF"},
    "modern.nc": {"driver": "netCDF", "format": "NC4"},
    "virtual.vrt": {"driver": "VRT"},
}


def saved_as(folder, name, ages=AGES):
    rasterio.shutil.copy(write_raster(folder / "plain.tif", ages), folder / name, **FORMATS[name])
    return folder / name


def write_vrt(path, member, relative=1):
    path.write_text(
        f'<VRTDataset rasterXSize="6" rasterYSize="6"><SRS>{CRS}</SRS>'
        '<GeoTransform>0,100,0,0,0,-100</GeoTransform><VRTRasterBand dataType="Byte" band="1">'
        f'<SimpleSource><SourceFilename relativeToVRT="{relative}">{member}</SourceFilename>'
        "</SimpleSource></VRTRasterBand></VRTDataset>",
        encoding="utf-8",
    )
    return path


@pytest.mark.parametrize("name", FORMATS)
def test_every_format_gives_the_same_values(tmp_path, name):
    path = saved_as(tmp_path / "лес [2020]", name)
    np.testing.assert_array_equal(numbers("age", path, grid_of(AGES.shape)), AGES)


@pytest.mark.parametrize("name", ["one_block.tif", "grid.asc", "striped.tif"])
def test_a_sequential_file_is_decoded_once(tmp_path, monkeypatch, name):
    ages = AGES if name == "one_block.tif" else AGES.T
    forest = {"species": np.ones(ages.shape, np.uint8)}
    clean = run(write_config(tmp_path / "clean", forest | {"age": ages}))
    path, rows, read = saved_as(tmp_path, name, ages), Counter(), RasterFile.read

    def counted(file, window):
        if file.name == str(path):
            rows.update(range(window.row, window.row + window.height))
        return read(file, window)

    monkeypatch.setattr(RasterFile, "read", counted)
    output = run(write_config(tmp_path, forest | {"age": name}, compute={"chunk": 512}))
    assert rows == Counter(range(ages.shape[0]))
    np.testing.assert_array_equal(read_layer(output, "foliage"), read_layer(clean, "foliage"))


def test_a_pattern_of_tiles_skips_their_sidecars(tmp_path):
    for row in (0, 600):
        transform = Affine(100, 0, 0, 0, -100, -100 * row)
        write_raster(
            tmp_path / f"age_{row}.tif", AGES[row : row + 600], transform=transform, tfw="yes"
        )
    np.testing.assert_array_equal(numbers("age", tmp_path / "age_*", grid_of(AGES.shape)), AGES)


def test_a_netcdf_variable_is_chosen_with_layer(tmp_path):
    import xarray as xr

    variables = {"age": (("y", "x"), AGES[:6, :6]), "height": (("y", "x"), PINE.astype(np.int16))}
    centres = np.arange(50.0, 600, 100)
    axes = {"y": ("y", -centres, {"axis": "Y"}), "x": ("x", centres, {"axis": "X"})}
    xr.Dataset(variables, axes).to_netcdf(path := tmp_path / "both.nc", engine="scipy")
    grid = grid_of((6, 6))
    with pytest.raises(InputError, match="`layer`: age, height"):
        numbers("elevation", path, grid, crs=CRS)
    np.testing.assert_array_equal(numbers("age", path, grid, crs=CRS), AGES[:6, :6])
    np.testing.assert_array_equal(numbers("age", path, grid, crs=CRS, layer="age"), AGES[:6, :6])
    virtual = write_vrt(tmp_path / "age.vrt", 'NETCDF:"both.nc":age')
    np.testing.assert_array_equal(numbers("age", virtual, grid), AGES[:6, :6])


@pytest.mark.parametrize("kept", [0, 0.01, 0.7])
@pytest.mark.parametrize("name", FORMATS)
def test_a_truncated_raster_is_named(tmp_path, capsys, name, kept):
    path = saved_as(tmp_path, name)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    config = write_config(tmp_path, {"species": np.ones(AGES.shape, np.uint8), "age": name})
    message = refusal(capsys, config)
    assert f"{name}: " in message
    assert "truncated" in message


def test_a_vrts_missing_or_truncated_member_is_named(tmp_path, capsys):
    write_vrt(tmp_path / "age.vrt", "член.tif")
    config = write_config(tmp_path, {"species": PINE, "age": "age.vrt"})
    assert "член.tif is missing" in refusal(capsys, config)
    member = write_raster(tmp_path / "член.tif", 50 * PINE)
    member.write_bytes(member.read_bytes()[:-10])
    assert "член.tif: " in refusal(capsys, config)


def test_a_vrt_of_itself_is_refused(tmp_path, capsys):
    write_vrt(tmp_path / "age.vrt", "age.vrt")
    assert "age.vrt" in refusal(capsys, write_config(tmp_path, {"species": PINE, "age": "age.vrt"}))


@pytest.fixture
def own_server(monkeypatch):
    """The address of this test's own listener, to which nothing may connect."""
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.setenv(name, "*")
    monkeypatch.setenv("GDAL_HTTP_TIMEOUT", "1")
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


@pytest.mark.parametrize("path", ["direct.vrt", "curl.vrt", "nested.vrt", "warped.vrt", "x.tif"])
def test_a_remote_member_is_refused_without_a_connection(tmp_path, capsys, own_server, path):
    write_vrt(tmp_path / "direct.vrt", f"{own_server}/age.tif", 0)
    write_vrt(tmp_path / "x.tif", f"{own_server}/age.tif", 0)
    write_vrt(tmp_path / "curl.vrt", f"/vsicurl/{own_server}/age.tif", 0)
    write_vrt(tmp_path / "nested.vrt", "curl.vrt")
    (tmp_path / "warped.vrt").write_text(
        '<VRTDataset rasterXSize="6" rasterYSize="6" subClass="VRTWarpedDataset"><GDALWarpOptions>'
        f"<SourceDataset>{own_server}/age.tif</SourceDataset></GDALWarpOptions></VRTDataset>"
    )
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "age": path}))
    assert f"{own_server}/age.tif' is not a plain file on this computer" in message


def test_other_pointers_to_a_server_are_refused_too(tmp_path, capsys, own_server):
    (tmp_path / "wcs.xml").write_text(
        f"<WCS_GDAL><ServiceURL>{own_server}/?</ServiceURL><CoverageName>a</CoverageName></WCS_GDAL>"
    )
    (tmp_path / "layer.xml").write_text(
        f'<OGRVRTDataSource><OGRVRTLayer name="a"><SrcDataSource>{own_server}/a.json'
        "</SrcDataSource></OGRVRTLayer></OGRVRTDataSource>"
    )
    for source, message in (
        ("wcs.xml", "cannot be read as a raster"),
        ({"path": "layer.xml", "field": "age"}, "is a virtual layer"),
        (f"{own_server}/age.tif", "not a path on this computer"),
    ):
        assert message in refusal(capsys, write_config(tmp_path, {"species": PINE, "age": source}))


def test_hdf4_is_refused_with_the_line_that_converts_it(tmp_path, capsys):
    (tmp_path / "age.hdf").write_bytes(b"\x0e\x03\x13\x01" + bytes(100))
    message = refusal(capsys, write_config(tmp_path, {"species": PINE, "age": "age.hdf"}))
    assert "is HDF4" in message
    assert "gdal_translate 'HDF4_EOS:EOS_GRID:\"age.hdf\":GRID:LAYER' age.tif" in message
