"""One band of one raster file: what it is, and its stored values."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from affine import Affine
from numpy.typing import NDArray
from rasterio._err import CPLE_BaseError  # Raised as it is, but exported nowhere else.
from rasterio.enums import ColorInterp, MaskFlags
from rasterio.errors import CRSError, NotGeoreferencedWarning, RasterioError
from rasterio.windows import Window as RasterioWindow

from fuelmap.core.errors import InputError, listing
from fuelmap.io.crs import is_geographic, source_crs
from fuelmap.io.files import first_bytes, replacing, require_file
from fuelmap.io.grid import BLOCK, Grid, Window, format_bounds
from fuelmap.io.open_files import kept_open
from fuelmap.io.open_files import reusing_open_files as reusing_open_files
from fuelmap.io.proj_data import variables_set
from fuelmap.io.truncation import is_truncated, is_truncated_netcdf
from fuelmap.io.vrt import local_members

MOST_BLOCK_BYTES = 4_000_000_000
# As `layer`, where only the grid matters. No NetCDF name holds a slash.
ANY_LAYER = "/"

_HDF4_MARK = b"\x0e\x03\x13\x01"
_RANDOM_ACCESS_DRIVERS = ("GTiff", "HFA", "VRT", "netCDF")
# Formats that hold their own pixels. GDAL has others that only point to a web service.
_DRIVERS = (
    *_RANDOM_ACCESS_DRIVERS,
    *("AAIGrid", "AIG", "BMP", "DTED", "EHdr", "ENVI", "ERS", "GPKG", "GRASSASCIIGrid", "GRIB"),
    *("GS7BG", "GSAG", "GSBG", "HDF4", "HDF4Image", "HDF5", "HDF5Image", "JP2OpenJPEG", "JPEG"),
    *("PCIDSK", "PCRaster", "PNG", "RMF", "RRASTER", "RST", "SAGA", "SRTMHGT", "USGSDEM", "XYZ"),
)
_LONGEST_CHEAP_BLOCK = 2 * BLOCK
_MOST_LATITUDE = 105  # The cells of a coarse global grid may be centred on the poles.

# The files behind a dataset, and whether a window costs far more than its own pixels.
Survey = tuple[list[Path], bool]


@dataclass(frozen=True)
class RasterFile:
    """`name` is what GDAL opens, and `path` what the user knows. `files` include sidecars."""

    path: Path
    name: str
    band: int
    grid: Grid
    dtype: np.dtype[Any]
    nodata: float | None
    has_mask: bool
    scale: float
    offset: float
    files: tuple[Path, ...]
    is_slow_in_windows: bool
    is_synthetic: bool

    def read(self, window: Window) -> tuple[NDArray[Any], NDArray[np.bool_] | None]:
        """The stored values of a window inside the file, and where a mask band hides them."""
        area = RasterioWindow(window.col, window.row, window.width, window.height)
        try:
            with reusing_open_files():
                dataset = kept_open(self.name, lambda: _open(self.name))
                hidden = dataset.read_masks(self.band, window=area) == 0 if self.has_mask else None
                return dataset.read(self.band, window=area), hidden
        except (RasterioError, CPLE_BaseError) as error:
            raise _damaged(self.path, error) from None

    def tiled_copy(self, window: Window, path: Path) -> "RasterFile":
        """A window of the file as a tiled GeoTIFF at `path`, written unless it is there."""
        grid = self.grid.part(window)
        if not path.exists():
            profile = {"driver": "GTiff", "count": 1, "dtype": self.dtype, "BIGTIFF": "IF_SAFER"}
            profile |= {"tiled": True, "blockxsize": BLOCK, "blockysize": BLOCK}
            profile |= {"compress": "zstd", "zstd_level": 1, "transform": grid.transform}
            with (
                replacing(path) as temporary,
                reusing_open_files(GDAL_TIFF_INTERNAL_MASK=True),
                rasterio.open(
                    temporary, "w", width=grid.width, height=grid.height, **profile
                ) as copy,
            ):
                for row in range(0, window.height, BLOCK):
                    height = min(BLOCK, window.height - row)
                    values, hidden = self.read(
                        Window(window.row + row, window.col, height, window.width)
                    )
                    area = RasterioWindow(0, row, window.width, height)
                    copy.write(values, 1, window=area)
                    if hidden is not None:
                        copy.write_mask(~hidden, window=area)
        return replace(self, name=str(path), band=1, grid=grid, is_slow_in_windows=False)


def _open(name: str) -> Any:
    with np.errstate(over="ignore"):  # ArcGIS tags float32 pixels with a float64 nodata.
        return rasterio.DatasetReader(name, driver=list(_DRIVERS))


def inspect_raster(
    path: Path, *, band: int | None = None, layer: str | None = None, crs: str | None = None
) -> RasterFile:
    """Describe a raster, refusing one that cannot be placed or whose band is unclear."""
    if not path.is_dir():  # An ArcInfo grid is a folder.
        require_file(path)
    try:
        with warnings.catch_warnings(), reusing_open_files():
            warnings.simplefilter("ignore", NotGeoreferencedWarning)
            _require_proj_database()
            members = _survey_members(path, {str(path)})  # Before GDAL can follow any of them.
            name = _dataset_name(path, layer)
            with _open_whole(path, name) as dataset:
                band = _choose_band(path, dataset, band)
                return _describe(path, name, dataset, band, crs, members)
    except (RasterioError, CPLE_BaseError, UnicodeError) as error:
        if first_bytes(path, 4) == _HDF4_MARK:
            raise InputError(
                f"{path}: is HDF4, which rasterio cannot open. List its layers with gdalinfo, and "
                f"convert one with QGIS's or conda's GDAL: gdal_translate "
                f"'HDF4_EOS:EOS_GRID:\"{path.name}\":GRID:LAYER' {path.stem}.tif"
            ) from None
        raise _damaged(path, error) from None


def _require_proj_database() -> None:
    """With another program's database, GDAL misreads coordinate systems without an error."""
    if variables := variables_set():
        try:
            rasterio.CRS.from_epsg(4326)
        except CRSError:
            raise InputError(
                f"The variable {variables[0]} points to a PROJ database that rasterio cannot use, "
                "probably that of QGIS or PostGIS. Unset it, and run the command again."
            ) from None


@contextmanager
def _open_whole(path: Path, name: str) -> Iterator[Any]:
    truncated = InputError(f"{path}: is truncated. Copy or export it again.")
    if is_truncated_netcdf(path):
        raise truncated
    with _open(name) as dataset:
        if dataset.count and is_truncated(path, dataset):
            raise truncated
        yield dataset


def _damaged(path: Path, error: Exception) -> InputError:
    cause = re.sub(r"0x[0-9a-f]{8,},?", "", str(error.__cause__ or error))  # Memory addresses.
    return InputError(
        f"{path}: cannot be read as a raster; it may be truncated or corrupt "
        f"({cause}). Copy or export it again. Polygons need a `field`."
    )


def _dataset_name(path: Path, layer: str | None) -> str:
    with _open_whole(path, str(path)) as dataset:
        if dataset.count or not dataset.subdatasets:
            own = dataset.tags(1).get("NETCDF_VARNAME") if dataset.count else None
            if layer not in (None, ANY_LAYER, own):
                holds = f"only the variable {own}" if own else "no layers (bands go under `band`)"
                raise InputError(f"{path}: has {holds}. Remove `layer: {layer}`.")
            return str(path)
        names = {name.rpartition(":")[2].lstrip("/"): name for name in dataset.subdatasets}
    if layer == ANY_LAYER:
        return max(names.values(), key=_pixel_count)
    if layer not in names:
        raise InputError(f"{path}: choose one of its variables with `layer`: {listing(names, 30)}.")
    return str(names[layer])


def _pixel_count(name: str) -> int:
    with _open(name) as dataset:
        return dataset.width * dataset.height


def _choose_band(path: Path, dataset: Any, band: int | None) -> int:
    count = sum(kind != ColorInterp.alpha for kind in dataset.colorinterp)
    if (band is None and count != 1) or (band or 1) > dataset.count:
        raise InputError(f"{path}: has {count} band(s). Choose one with `band`, counting from 1.")
    return band or 1


def _describe(
    path: Path, name: str, dataset: Any, band: int, crs: str | None, members: Survey
) -> RasterFile:
    if dataset.transform.is_identity or dataset.transform.is_degenerate:
        raise InputError(
            f"{path}: is not georeferenced, so no `crs` can place it. Put its world file (.tfw) "
            "beside it; if it needs none, it may be truncated, so export it again from the GIS."
        )
    if dataset.dtypes[band - 1].startswith("complex"):
        raise InputError(f"{path}: holds complex numbers. Export it as integers or floats.")
    dtype = np.dtype(dataset.dtypes[band - 1])
    block_rows, block_cols = dataset.block_shapes[band - 1]
    if block_rows * block_cols * dtype.itemsize > MOST_BLOCK_BYTES:
        raise InputError(
            f"{path}: one block is over the limit of {MOST_BLOCK_BYTES / 1e9:.0f} GB. Tile it: "
            f"gdal_translate -co TILED=YES -co COMPRESS=DEFLATE {path.name} tiled.tif"
        )
    own_crs = dataset.crs.to_wkt() if dataset.crs else _crs_beside(path)
    files, is_slow = _survey(dataset, members)
    grid = Grid(source_crs(own_crs, crs, path), Affine(*dataset.transform[:6]), *dataset.shape)
    if is_geographic(grid.crs) and max(map(abs, grid.bounds[1::2])) > _MOST_LATITUDE:
        raise InputError(
            f"{path}: its extent {format_bounds(grid.bounds)} is not in the degrees that its "
            "coordinate system says. Give the right `crs`."
        )
    return RasterFile(
        path=path,
        name=name,
        band=band,
        grid=grid,
        dtype=dtype,
        nodata=dataset.nodatavals[band - 1],
        has_mask=MaskFlags.per_dataset in dataset.mask_flag_enums[band - 1],
        scale=dataset.scales[band - 1],
        offset=dataset.offsets[band - 1],
        files=tuple(
            sorted(file for file in {path, path.with_suffix(".prj"), *files} if file.is_file())
        ),
        is_slow_in_windows=is_slow,
        is_synthetic=dataset.tags().get("FUELMAP_SYNTHETIC") == "yes",
    )


def _crs_beside(path: Path) -> str | None:
    """GDAL does not look for a .prj beside a TIFF, but ArcGIS users put one there."""
    sidecar = path.with_suffix(".prj")
    text = sidecar.read_text("utf-8-sig", "replace").strip() if sidecar.is_file() else ""
    return text if re.match(r"\w+\[", text) else None


def _survey(dataset: Any, members: Survey) -> Survey:
    is_sequential = dataset.driver not in _RANDOM_ACCESS_DRIVERS
    longest = max(dataset.shape if is_sequential else dataset.block_shapes[0])
    return [*map(Path, dataset.files), *members[0]], members[1] or longest > _LONGEST_CHEAP_BLOCK


def _survey_members(path: Path, seen: set[str]) -> Survey:
    """Of a VRT's members and theirs, each of which must be local and whole."""
    files: list[Path] = []
    is_slow = False
    for name, file in local_members(path).items():
        if (key := name.replace(str(file), str(file.resolve()))) not in seen:
            seen.add(key)
            members = _survey_members(file, seen)
            with _open_whole(file, name) as member:
                member_files, member_is_slow = _survey(member, members)
            files += member_files
            is_slow |= member_is_slow
    return files, is_slow
