"""A table of other maps' statistics by species, as Ershov et al. 2024 publish them."""

from pathlib import Path

import numpy as np

from fuelmap.compare.maps import Quantity
from fuelmap.compare.measures import amounts, require_unit
from fuelmap.compare.result import Row
from fuelmap.core.district_names import is_sum_row
from fuelmap.core.errors import InputError, listing
from fuelmap.core.names import standard_name
from fuelmap.fuel.summary import ALL
from fuelmap.io.tables import read_table

TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xls")
STATISTICS = ("mean", "sd", "min", "max")

_COLUMNS = {
    "species": (),
    "map": ("карта",),
    **{f"{name}_t_ha": (name,) for name in STATISTICS},
    **{f"{name}_tC_ha": () for name in STATISTICS},
}


def published_rows(path: Path, quantity: Quantity, encoding: str | None) -> list[Row]:
    """Rows of `species`, `reference` and `reference_mean` ... `reference_max`, per hectare."""
    table = read_table(path, _COLUMNS, ["species"], encoding=encoding)
    unit = "tC_ha" if "mean_tC_ha" in table else "t_ha"
    if f"mean_{unit}" not in table:
        raise InputError(
            f"{path}: no column mean_t_ha or mean_tC_ha. Its columns are: "
            f"{listing(table.header, 30)}. Add or rename the column."
        )
    if not any(table.text("species")):
        raise InputError(f"{path}: names no species. Add a row for each.")
    if unit == "tC_ha" and not quantity.is_carbon:
        raise InputError(f"{path}: holds carbon, but {quantity.name} is dry matter. Choose carbon.")
    if unit == "t_ha":
        require_unit(table, "mean_t_ha", quantity.unit)
    numbers = np.column_stack([amounts(table, f"{name}_{unit}") for name in STATISTICS]).tolist()
    return [
        {"species": ALL if is_sum_row(name) else standard_name("species", name)}
        | {"reference": reference or path.name}
        | {f"reference_{column}": value for column, value in zip(STATISTICS, own, strict=True)}
        for name, reference, own in zip(
            table.text("species"), table.text("map"), numbers, strict=True
        )
        if not np.isnan(own).all()
    ]
