"""Rasters and polygons inside ZIP archives."""

import pickle
import struct
import zipfile
import zlib

import numpy as np
import pytest
import rasterio.shutil
from affine import Affine
from input_scenes import cells, grid_of, labels, numbers, open_source
from scenes import write_polygons, write_raster

from fuelmap.core.errors import InputError
from fuelmap.io import archives

AGES = np.arange(10, 46, dtype=np.int16).reshape(6, 6)
GRID = grid_of(AGES.shape)


def pack(archive, folder, inside="лес/2020/"):
    with zipfile.ZipFile(archive, "w", zipfile.ZIP_DEFLATED) as packed:
        for file in folder.iterdir():
            packed.write(file, inside + file.name)
            packed.writestr(f"__MACOSX/{inside}._{file.name}", "shadow")
        packed.writestr("metadata.json", "{}")
    return archive


def write_districts(path, name="Южное"):
    return write_polygons(path, [cells(0, 0, 6, 6)], district=[name])


@pytest.mark.parametrize("name", ["map.tif", "map.asc", "map.bil", "map.nc"])
def test_a_zipped_raster_is_read_in_place(tmp_path, name):
    (tmp_path / "in").mkdir()
    rasterio.shutil.copy(write_raster(tmp_path / "plain.tif", AGES), tmp_path / "in" / name)
    archive = pack(tmp_path / "карта [1].ZIP", tmp_path / "in")
    for path in (archive, archive / "лес", archive / "лес/2020" / name):
        source = pickle.loads(pickle.dumps(open_source("age", path, GRID)))
        np.testing.assert_array_equal(source.numbers(GRID.window), AGES)
        assert source.files == (archive,)


def test_tiles_in_one_archive_or_in_one_each(tmp_path):
    for row in (0, 3):
        for folder in ("both", str(row)):
            place = Affine(100, 0, 0, 0, -100, -100 * row)
            write_raster(tmp_path / folder / f"{row}.tif", AGES[row : row + 3], transform=place)
        pack(tmp_path / f"tile{row}.zip", tmp_path / str(row))
    both = pack(tmp_path / "both.zip", tmp_path / "both")
    for pattern in (both / "*/*/*.tif", tmp_path / "tile*.zip", tmp_path / "tile*.zip/лес/2020/*"):
        np.testing.assert_array_equal(numbers("age", pattern, GRID), AGES)
    with pytest.raises(InputError, match=r"several rasters.*both.zip/лес/2020/\*.tif"):
        numbers("age", both, GRID)
    with pytest.raises(InputError, match=r"no such file. The archive has .*лес/2020/0.tif"):
        numbers("age", both / "0.tif", GRID)


def test_a_name_packed_by_a_russian_windows(tmp_path):
    write_raster(tmp_path / "in" / "map.tif", AGES)
    archive = pack(tmp_path / "a.zip", tmp_path / "in", "QQQQ/")
    archive.write_bytes(archive.read_bytes().replace(b"QQQQ", "Леса".encode("cp866")))
    np.testing.assert_array_equal(numbers("age", archive / "Леса/map.tif", GRID), AGES)


def test_a_name_packed_by_winrar(tmp_path):
    name, member = "Леса.tif", zipfile.ZipInfo("QQQQ.tif")
    field = struct.pack("<BI", 1, zlib.crc32(name.encode("cp866"))) + name.encode()
    member.extra = struct.pack("<HH", 0x7075, len(field)) + field
    with zipfile.ZipFile(archive := tmp_path / "a.zip", "w") as packed:
        packed.writestr(member, write_raster(tmp_path / "map.tif", AGES).read_bytes())
    archive.write_bytes(archive.read_bytes().replace(b"QQQQ.tif", name.encode("cp866")))
    np.testing.assert_array_equal(numbers("age", archive / name, GRID), AGES)


@pytest.mark.parametrize("name", ["d.shp", "d.gpkg"])
def test_zipped_polygons_in_a_folder(tmp_path, name):
    write_districts(tmp_path / "in" / name)
    archive = pack(tmp_path / "a.zip", tmp_path / "in")
    assert (labels("district", archive, GRID) == "Южное").all()
    write_districts(tmp_path / "in" / "other.shp", "Северное")
    archive = pack(tmp_path / "b.zip", tmp_path / "in")
    with pytest.raises(InputError, match=f"several layers.*b.zip/лес/2020/{name}"):
        labels("district", archive, GRID)
    assert (labels("district", archive, GRID, layer="other") == "Северное").all()
    assert (labels("district", archive / "лес/2020" / name, GRID) == "Южное").all()


def test_each_fault_of_an_archive_is_named(tmp_path, monkeypatch):
    write_districts(tmp_path / "in" / "d.shp").with_suffix(".dbf").unlink()
    whole = pack(tmp_path / "a.zip", tmp_path / "in", "")
    (tmp_path / "cut.zip").write_bytes(whole.read_bytes()[:-30])
    (tmp_path / "a.7z").write_bytes(b"7z")
    for name, message in (
        ("a.zip", r"a.zip.d.shp: its .dbf file is missing"),
        ("cut.zip", "cut.zip: is truncated"),
        ("a.7z", "only .zip is read"),
    ):
        with pytest.raises(InputError, match=message):
            labels("district", tmp_path / name, GRID)
    monkeypatch.setattr(archives, "MOST_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="over the limit"):
        labels("district", whole, GRID)


def test_a_member_cannot_lead_out_of_its_archive(tmp_path):
    with zipfile.ZipFile(archive := tmp_path / "a.zip", "w") as packed:
        for name in ("../d.shp", "/d.shp", "C:/d.shp", "a\\..\\..\\d.shp", "./in/d.shp"):
            packed.writestr(name, "")
    assert list(archives.members(archive)) == [archive / "in/d.shp"]
