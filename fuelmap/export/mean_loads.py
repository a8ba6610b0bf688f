"""The table of mean loads, for models that take a fuel load by class."""

from pathlib import Path

from fuelmap.export.variables import mass_layers
from fuelmap.fuel import summary
from fuelmap.io.table_writer import write_table
from fuelmap.project.fuel_maps import FuelProject
from fuelmap.project.tables import summary_rows
from fuelmap.project.update import Results

_G_M2_PER_T_HA = 100.0


def write_mean_loads(project: FuelProject, results: Results, path: Path, synthetic: bool) -> None:
    """A row for each year, district and species, with a column for each layer in g/m2."""
    layers = mass_layers(project.config.layers)
    areas: dict[tuple[object, ...], float] = {}
    means: dict[tuple[object, ...], dict[object, float]] = {}
    for year in project.years:
        for cells in summary_rows(project, year, results.years[year]):
            row = dict(zip(summary.COLUMNS, cells, strict=True))
            area, mean = row["area_ha"], row["mean"]
            if row["layer"] in layers and isinstance(area, float) and isinstance(mean, float):
                key = (year, row["district"], row["species"])
                areas[key] = max(areas.get(key, 0.0), area)
                means.setdefault(key, {})[row["layer"]] = mean * _G_M2_PER_T_HA
    header = ("year", "district", "species", "area_ha", *(f"{name}_g_m2" for name in layers))
    rows = ([*key, areas[key], *map(means[key].get, layers)] for key in means)
    write_table(path, header, rows, synthetic=synthetic)
