"""A Cloud Optimized GeoTIFF assembled from tiles that are already compressed.

GDAL cannot take compressed tiles, so the TIFF structure is written here. The georeferencing and
metadata tags are still GDAL's own, copied from a one-pixel file that it writes.
"""

import struct
from collections.abc import Callable, Mapping
from typing import BinaryIO

import numpy as np
import rasterio
from rasterio.io import MemoryFile

from fuelmap.io.crs import describe
from fuelmap.io.grid import BLOCK, Grid, near_longitude
from fuelmap.io.tiles import Address, RasterFormat, tile_addresses, top_level

CLASSIC_TIFF_BYTES = 2**32 - 2**24

_MOST_SHIFT_PIXELS = 0.1
_SHORT, _LONG, _LONG8 = 3, 4, 16
_TYPE_BYTES = {1: 1, 2: 1, _SHORT: 2, _LONG: 4, 5: 8, 12: 8, _LONG8: 8}
_SUBFILE, _WIDTH, _HEIGHT, _COMPRESSION, _DEFLATE = 254, 256, 257, 259, 8
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_BYTES = 322, 323, 324, 325
# Bits, photometric, samples, planar configuration, palette, sample format and nodata.
_PIXEL_TAGS = (258, 262, 277, 284, 320, 339, 42113)
# The software, the georeferencing and GDAL's metadata.
_GEO_TAGS = (305, 33550, 33922, 34264, 34735, 34736, 34737, 42112)
_LAYOUT = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_GHOST_HEADER = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_LAYOUT) + _LAYOUT

Tags = dict[int, tuple[int, bytes]]


def write_cog(
    file: BinaryIO,
    grid: Grid,
    stored: RasterFormat,
    sizes: Mapping[Address, int],
    read: Callable[[Address], bytes],
    metadata: Mapping[str, str],
    band_metadata: Mapping[str, str],
) -> None:
    """Write the raster whose tiles `read` gives and `sizes` lists; any other tile is blank."""
    # Old ArcMap cannot read sparse files, so blank tiles are written too.
    blank = stored.compressed_blank()
    levels = range(top_level(grid) + 1)
    addresses = [tile_addresses(grid, level) for level in levels]
    lengths = [np.array([sizes.get(at, len(blank)) for at in own], np.int64) for own in addresses]
    template = _template_tags(grid, stored, metadata, band_metadata)
    spans = [int(own.sum()) + 8 * own.size for own in lengths]
    is_big = sum(spans) > CLASSIC_TIFF_BYTES

    def header(data_start: int) -> bytes:
        directories = []
        for level in levels:  # The smallest overview's tiles come first.
            start = data_start + sum(spans[level + 1 :])
            offsets = start + np.cumsum(lengths[level] + 8) - lengths[level] - 4
            directories.append(_level_tags(template, grid, level, offsets, lengths[level], is_big))
        return _pack(directories, is_big)

    file.write(header(len(header(0))))
    for level in reversed(levels):
        for address in addresses[level]:
            data = read(address) if address in sizes else blank
            file.writelines((struct.pack("<I", len(data)), data, data[-4:]))


def geotiff_holds_crs(grid: Grid) -> bool:
    """Whether a GeoTIFF's own keys put the grid where it is. GDAL may need a sidecar for that."""
    profile = {"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": "uint8"}
    with rasterio.Env(GDAL_PAM_ENABLED=False), MemoryFile() as memory:
        memory.open(crs=grid.crs, transform=grid.transform, **profile).close()
        with memory.open() as written:
            kept = written.crs.to_wkt() if written.crs else None
    if kept is None or not (describe(kept).is_projected or describe(kept).is_geographic):
        return False
    if describe(kept).equals(describe(grid.crs), ignore_axis_order=True):
        return True
    own, moved = np.array(grid.lattice_in(grid.crs)), np.array(grid.lattice_in(kept))
    shifts = np.abs(moved - own)[np.isfinite(moved)]
    if describe(kept).is_geographic:
        shifts = np.abs(near_longitude(shifts, 0))
    return bool(shifts.size and shifts.max() < _MOST_SHIFT_PIXELS * min(grid.resolution))


def _template_tags(
    grid: Grid, stored: RasterFormat, metadata: Mapping[str, str], band_metadata: Mapping[str, str]
) -> Tags:
    with MemoryFile() as memory:
        with memory.open(
            **{"driver": "GTiff", "width": 1, "height": 1, "count": 1, "dtype": stored.dtype},
            **{"crs": grid.crs, "transform": grid.transform, "nodata": stored.nodata},
            **{"BIGTIFF": "NO", "ENDIANNESS": "LITTLE"},
        ) as dataset:
            dataset.set_band_description(1, stored.layer.meaning)
            dataset.set_band_unit(1, stored.layer.unit)
            dataset.update_tags(**metadata)
            dataset.update_tags(1, **band_metadata)
            if stored.legend:
                colours = {
                    code: tuple(bytes.fromhex(c[1:])) for code, (_, c) in stored.legend.items()
                }
                dataset.write_colormap(1, colours)
        data = memory.read()
    (start,) = struct.unpack_from("<I", data, 4)
    tags = {}
    for entry in range(start + 2, start + 2 + 12 * struct.unpack_from("<H", data, start)[0], 12):
        tag, kind, count, offset = struct.unpack_from("<HHII", data, entry)
        size = count * _TYPE_BYTES[kind]
        at = offset if size > 4 else entry + 8
        tags[tag] = (kind, data[at : at + size])
    return tags


def _level_tags(
    template: Tags, grid: Grid, level: int, offsets: np.ndarray, lengths: np.ndarray, is_big: bool
) -> Tags:
    copied = _PIXEL_TAGS if level else _PIXEL_TAGS + _GEO_TAGS
    numbers = {
        **({_SUBFILE: (_LONG, [1])} if level else {}),
        _WIDTH: (_LONG, [-(-grid.width >> level)]),
        _HEIGHT: (_LONG, [-(-grid.height >> level)]),
        _COMPRESSION: (_SHORT, [_DEFLATE]),
        _TILE_WIDTH: (_SHORT, [BLOCK]),
        _TILE_HEIGHT: (_SHORT, [BLOCK]),
        _TILE_OFFSETS: (_LONG8 if is_big else _LONG, offsets.tolist()),
        _TILE_BYTES: (_LONG, lengths.tolist()),
    }
    return {tag: template[tag] for tag in copied if tag in template} | {
        tag: (kind, np.array(values, f"<u{_TYPE_BYTES[kind]}").tobytes())
        for tag, (kind, values) in numbers.items()
    }


def _pack(directories: list[Tags], is_big: bool) -> bytes:
    """The file's start: every directory, and after them the values too long to stand in one."""
    word, count_format = ("Q", "<Q") if is_big else ("I", "<H")
    word_size = struct.calcsize(f"<{word}")
    ghost = _GHOST_HEADER + b"\0" * (len(_GHOST_HEADER) % 2)
    magic = b"II+\0\x08\0\0\0" if is_big else b"II*\0"
    position = len(magic) + word_size + len(ghost)
    packed = bytearray(magic + struct.pack(f"<{word}", position) + ghost)
    sizes = [
        struct.calcsize(count_format) + len(tags) * (4 + 2 * word_size) + word_size
        for tags in directories
    ]
    values, values_start = bytearray(), position + sum(sizes)
    for tags, size in zip(directories, sizes, strict=True):
        packed += struct.pack(count_format, len(tags))
        for tag, (kind, data) in sorted(tags.items()):
            packed += struct.pack(f"<HH{word}", tag, kind, len(data) // _TYPE_BYTES[kind])
            if len(data) <= word_size:
                packed += data.ljust(word_size, b"\0")
            else:
                packed += struct.pack(f"<{word}", values_start + len(values))
                values += data + b"\0" * (len(data) % 2)
        position += size
        packed += struct.pack(f"<{word}", position if position < values_start else 0)
    return bytes(packed + values)
