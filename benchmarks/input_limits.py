"""Run each reader just below and just above its stated limit, under a memory cap. Linux only.

python benchmarks/input_limits.py FOLDER [--only NAME ...] [--share 0.01]

The inputs are synthetic. `--share` tries only that share of each limit, to see how cost grows.
"""

import argparse
import math
import os
import resource
import shutil
import subprocess
import sys
import time
import warnings
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import h5netcdf
import numpy as np
import pyogrio.raw
import rasterio
import shapely
import yaml
from affine import Affine

from fuelmap.io import archives, gdal_raster, polygon_file, vrt
from fuelmap.io.netcdf import dataset, raster
from fuelmap.sources import choose_grid, raster_files

CAP_BYTES = 8_000_000_000
CRS = "+proj=laea +lat_0=56 +lon_0=38 +datum=WGS84 +units=m"
STAND = {"species": "pine", "age": 80, "site_code": 7, "stocking": 0.7, "growing_stock": 250}
SMALL_GRID = {"crs": CRS, "resolution": 10, "bounds": [0, -10_000, 10_000, 0]}

# The inputs that replace those of `STAND`, and the grid if they do not set it.
Case = tuple[dict[str, Any], dict[str, Any] | None]


def write_tiff(path: Path, shape: tuple[int, int], values: Any, at=(0, 0), **options: Any) -> None:
    transform = Affine(10, 0, 10 * at[1], 0, -10, -10 * at[0])
    profile = {"height": shape[0], "width": shape[1], "count": 1, "dtype": values.dtype} | options
    with rasterio.open(path, "w", crs=CRS, transform=transform, **profile) as file:
        file.write(values, 1, window=((0, values.shape[0]), (0, values.shape[1])))


def tiles(folder: Path, count: int) -> Case:
    (folder / "tiles").mkdir()
    side, ages = math.ceil(count**0.5), np.full((32, 32), 80, np.uint8)
    with rasterio.Env(GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR"):
        for number in range(count):
            at = [32 * index for index in divmod(number, side)]
            write_tiff(folder / "tiles" / f"{number}.tif", ages.shape, ages, at)
    return {"age": "tiles/*.tif"}, SMALL_GRID | {"bounds": [0, -320 * side, 320 * side, 0]}


def block(folder: Path, size: int) -> Case:
    shape = (math.ceil(size / 40_000), 10_000)
    ages = np.full(shape, 80, np.float32)
    write_tiff(folder / "age.tif", shape, ages, blockysize=shape[0], compress="deflate")
    return {"age": "age.tif"}, SMALL_GRID


def write_netcdf(path: Path, size: int, **storage: Any) -> None:
    rows, cols = math.ceil(size / 40_000), 10_000
    with h5netcdf.File(path, "w") as file:
        file.dimensions = {"y": rows, "x": cols}
        file.create_variable("y", ("y",), data=-10 * np.arange(0.5, rows))
        file.create_variable("x", ("x",), data=10 * np.arange(0.5, cols))
        storage |= {"chunks": (rows, cols)} if storage else {}
        ages = np.full((rows, cols), 80, np.float32)
        file.create_variable("age", ("y", "x"), data=ages, **storage).attrs["valid_max"] = 900.0


def netcdf_chunk(folder: Path, size: int) -> Case:
    write_netcdf(folder / "age.nc", size, compression="gzip", compression_opts=1, shuffle=True)
    return {"age": {"path": "age.nc", "crs": CRS}}, SMALL_GRID


def zipped(path: Path) -> str:
    with zipfile.ZipFile(path.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as z:
        z.write(path, path.name)
    path.unlink()
    return path.with_suffix(".zip").name


def zipped_netcdf(folder: Path, size: int) -> Case:
    write_netcdf(folder / "age.nc", size)
    return {"age": {"path": zipped(folder / "age.nc"), "crs": CRS}}, SMALL_GRID


def virtual(folder: Path, size: int) -> Case:
    write_tiff(folder / "age.tif", (8, 8), np.full((8, 8), 80, np.uint8))
    source = (
        '<SimpleSource><SourceFilename relativeToVRT="1">age.tif</SourceFilename>'
        '<SourceBand>1</SourceBand><SourceProperties RasterXSize="8" RasterYSize="8" '
        'DataType="Byte" BlockXSize="8" BlockYSize="8"/>'
        '<SrcRect xOff="0" yOff="0" xSize="8" ySize="8"/>'
        '<DstRect xOff="{1:5d}" yOff="{0:5d}" xSize="8" ySize="8"/></SimpleSource>\n'
    )
    count = size // len(source.format(0, 0))
    side = math.ceil(count**0.5)
    sources = "".join(source.format(8 * (n // side), 8 * (n % side)) for n in range(count))
    (folder / "age.vrt").write_text(
        f'<VRTDataset rasterXSize="{8 * side}" rasterYSize="{8 * side}"><SRS>{CRS}</SRS>'
        '<GeoTransform>0,10,0,0,0,-10</GeoTransform><VRTRasterBand dataType="Byte" band="1">'
        f"{sources}</VRTRasterBand></VRTDataset>",
        encoding="utf-8",
    )
    return {"age": "age.vrt"}, SMALL_GRID


def write_stands(path: Path, count: int, corners: int) -> dict[str, Any]:
    """Stands in degrees, so that they are reprojected, with five attributes."""
    side = math.ceil(count**0.5)
    rows, cols = np.divmod(np.arange(count), side)
    turn = np.exp(2j * np.pi * np.arange(corners) / corners) / 2
    points = (38 + 56j) + 0.1 / side * np.add.outer(cols - 1j * rows, turn)
    shapes = shapely.to_wkb(shapely.polygons(np.stack([points.real, points.imag], axis=-1)))
    fields = [
        np.full(count, value, object if key == "species" else None) for key, value in STAND.items()
    ]
    options = {"layer_options": {"SPATIAL_INDEX": "NO"}, "geometry_type": "Polygon"}
    pyogrio.raw.write(path, shapes, fields, list(STAND), crs="EPSG:4326", **options)
    return dict.fromkeys(STAND, path.name)


def polygons(folder: Path, count: int) -> Case:
    return write_stands(folder / "stands.gpkg", count, corners=4), SMALL_GRID


def polygon_bytes(folder: Path, size: int) -> Case:
    return write_stands(folder / "stands.shp", size // 16_072, corners=1000), SMALL_GRID


def zipped_layer(folder: Path, size: int) -> Case:
    """A few stands, in a GeoPackage that unused pages have made large."""
    write_stands(folder / "stands.gpkg", 100, corners=4)
    os.truncate(folder / "stands.gpkg", size // 4096 * 4096)
    return dict.fromkeys(STAND, zipped(folder / "stands.gpkg")), SMALL_GRID


def sparse_forest(folder: Path, shape: tuple[int, int]) -> Case:
    options = {"tiled": True, "blockxsize": 512, "blockysize": 512, "sparse_ok": True, "nodata": 0}
    storage = {"compress": "deflate", "BIGTIFF": "YES"}
    write_tiff(folder / "species.tif", shape, np.ones((8, 8), np.uint8), **options, **storage)
    with rasterio.open(folder / "species.tif", "r+") as file:
        file.transform = Affine(2, 0, -shape[1], 0, -2, shape[0])
    return {"species": {"path": "species.tif", "classes": {1: "pine"}}}, None


def grid_pixels(folder: Path, count: int) -> Case:
    return sparse_forest(folder, (math.ceil(count / 100_000), 100_000))


def grid_side(folder: Path, side: int) -> Case:
    return sparse_forest(folder, (512, side))


LIMITS: dict[Callable[[Path, int], Case], int] = {
    tiles: raster_files.MOST_TILES,
    block: gdal_raster.MOST_BLOCK_BYTES,
    netcdf_chunk: raster.MOST_CHUNK_BYTES,
    zipped_netcdf: dataset.MOST_ZIPPED_BYTES,
    virtual: vrt.MOST_BYTES,
    polygons: polygon_file.MOST_FEATURES,
    polygon_bytes: polygon_file.MOST_BYTES,
    zipped_layer: archives.MOST_UNPACKED_BYTES,
    grid_pixels: choose_grid.MOST_PIXELS,
    grid_side: choose_grid.MOST_SIDE,
}


def run_capped(folder: Path, case: Case) -> str:
    inputs = {key: {"value": value} for key, value in STAND.items()} | case[0]
    config = {"years": [2020], "output": "out", "report": False, "layers": ["foliage"]}
    config |= {"inputs": inputs, "grid": case[1], "compute": {"workers": 2}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config), encoding="utf-8")
    start = time.perf_counter()
    with (folder / "log.txt").open("wb") as log:
        process = subprocess.Popen(
            [sys.executable, "-m", "fuelmap", "run", folder / "config.yaml"],
            stdout=log,
            stderr=log,
            preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_DATA, (CAP_BYTES, CAP_BYTES)),
        )
        _, status, used = os.wait4(process.pid, 0)
    last = (folder / "log.txt").read_text("utf-8").strip().rpartition("\n")[2]
    return (
        f"status {os.waitstatus_to_exitcode(status)}, {time.perf_counter() - start:.0f} s "
        f"({used.ru_utime + used.ru_stime:.0f} s of CPU), peak {used.ru_maxrss * 1024 / 1e9:.2f} GB"
        + f"\n    {last[-200:]}"
        * bool(status)
    )


def main() -> None:
    warnings.filterwarnings("ignore", "Normalized/laundered")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=[make.__name__ for make in LIMITS])
    parser.add_argument("--share", type=float)
    args = parser.parse_args()
    for make, limit in LIMITS.items():
        if args.only and make.__name__ not in args.only:
            continue
        for share in [args.share] if args.share else [0.99, 1.01]:
            folder = args.folder / f"{make.__name__}_{share}"
            folder.mkdir(parents=True)
            with ProcessPoolExecutor(1) as maker:  # Or its memory would count as the run's.
                case = maker.submit(make, folder, int(share * limit)).result()
            print(f"{make.__name__} {int(share * limit):,}: {run_capped(folder, case)}", flush=True)
            shutil.rmtree(folder)


if __name__ == "__main__":
    main()
