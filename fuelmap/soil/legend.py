"""The national soil legend: each code's names, map colour and group."""

from fuelmap.parameters.table import TableSpec

NON_SOIL = "non_soil"
PEAT = "peat"

SOIL_LEGEND = TableSpec(
    "soil_legend",
    keys=("soil",),
    numbers={},
    texts=("name", "name_ru", "colour", "group", "density_function"),
)
