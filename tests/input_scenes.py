"""Opening one source, and catching what both commands say of a bad one."""

import numpy as np
import shapely
from scenes import CRS, TRANSFORM, fuelmap

from fuelmap.config.source import SourceConfig
from fuelmap.io.crs import parse_crs
from fuelmap.io.grid import Grid
from fuelmap.sources.opening import SourceOpener

PINE = np.ones((6, 6), np.uint8)


def grid_of(shape, crs=CRS, transform=TRANSFORM):
    return Grid(parse_crs(crs, "test"), transform, *shape)


def open_source(name, path, grid, **keys):
    return SourceOpener().open(name, SourceConfig(path=path, **keys), grid)


def numbers(name, path, grid, **keys):
    return open_source(name, path, grid, **keys).numbers(grid.window)


def labels(name, path, grid, **keys):
    classes = open_source(name, path, grid, **keys).classes(grid.window)
    return np.array(classes.labels)[classes.index]


def cells(col, row, width, height):
    """The polygon round these pixels of the usual grid."""
    return shapely.box(100 * col, -100 * (row + height), 100 * (col + width), -100 * row)


def said(capsys, config, status):
    """The messages that `check` and `run` have in common; both must end with `status`."""
    messages = []
    for command in ("check", "run"):
        capsys.readouterr()
        assert fuelmap(command, config) == status
        messages.append(capsys.readouterr().err.splitlines())
    shared = [line for line in messages[0] if line in messages[1]]
    return "\n".join(line for line in shared if line.startswith(("Error", "Warning")))


def refusal(capsys, config):
    message = said(capsys, config, 2)
    assert not (config.parent / "out").exists()
    return message


def warnings_of(capsys, config):
    return said(capsys, config, 0)
