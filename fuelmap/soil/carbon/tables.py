"""The parameter tables of soil carbon."""

from fuelmap.parameters.table import ANY, NOT_NEGATIVE, POSITIVE, SHARE, ParameterTable, TableSpec
from fuelmap.soil.carbon.equations import DensityFunction

POOLS = ("mineral", "litter", "peat", "peaty_horizons")
DENSITY_RANGE = (0.01, 2.65)  # g/cm3; the upper end is solid quartz.
STOCK_RANGE = (0.0, 1000.0)  # t C/ha

SOIL_DENSITY = TableSpec(
    "soil_density",
    keys=("density_function",),
    numbers={"a1": ANY, "a2": ANY, "a3": POSITIVE, "a4": ANY, "a5": POSITIVE},
)
SOIL_CARBON = TableSpec(
    "soil_carbon",
    keys=("soil",),
    numbers={"mineral": STOCK_RANGE, "peaty_horizons": STOCK_RANGE},
    optional={
        "peat": STOCK_RANGE,
        "litter": STOCK_RANGE,
        "peaty_surface": SHARE,
        "profiles": NOT_NEGATIVE,
        "profile_cv": NOT_NEGATIVE,
        "relative_error": NOT_NEGATIVE,
    },
    texts=("fallback",),
)
SOIL_PEAT = TableSpec(
    "soil_peat",
    keys=("soil",),
    numbers={"ash": (0, 100), "carbon": (1, 100), "density": DENSITY_RANGE},
    optional={"relative_error": NOT_NEGATIVE},
    texts=("fallback",),
)
SOIL_COMPLEXES = TableSpec("soil_complexes", keys=("soil", "component"), numbers={"share": SHARE})


def density_functions(table: ParameterTable) -> dict[str, DensityFunction]:
    """The density functions, by name."""
    return {
        name: DensityFunction(*(float(table[a][row]) for a in DensityFunction._fields))
        for row, name in enumerate(table.text["density_function"])
    }
