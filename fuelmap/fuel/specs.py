"""The columns of the tables that the fuel models read."""

import math

from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.core.names import FOREST_TYPES
from fuelmap.fuel import family
from fuelmap.parameters.table import ANY, NOT_NEGATIVE, POSITIVE, SHARE, TableSpec

STRATUM = ("species", "zone", "region")
LIMITS = ("age_min", "age_max", "stocking_min", "stocking_max")
# Relative to the prediction: a stand's standard deviation, its 5th and 95th percentiles, and the
# standard error of the row's mean, which all stands of the row share.
UNCERTAINTY = {
    "cv": NOT_NEGATIVE,
    "p05_ratio": SHARE,
    "p95_ratio": (1.0, math.inf),
    "mean_rse": NOT_NEGATIVE,
}
_OPTIONAL = {
    **dict.fromkeys(LIMITS[:2], NOT_NEGATIVE),
    **dict.fromkeys(LIMITS[2:], (0.0, 5.0)),
    **UNCERTAINTY,
}
_FACTOR = (0.0, 50.0)
_HEIGHT_M = (POSITIVE[0], 100.0)

TREE = TableSpec(
    "tree",
    ("fraction", *STRATUM),
    {f"a{term}": ANY for term in range(6)},
    _OPTIONAL,
    choices={"fraction": TREE_FRACTIONS},
)
UNDERSTORY = TableSpec(
    "understory",
    ("fraction", *STRATUM),
    {"c0": NOT_NEGATIVE} | {f"c{term}": ANY for term in range(1, 6)},
    _OPTIONAL,
    choices={"fraction": ("understory", "ground_cover")},
)
DEAD_WOOD = TableSpec(
    "dead_wood",
    ("fraction", *STRATUM),
    {f"a{term}": ANY for term in range(4)} | {"density": (0.0, 1.5)},
    _OPTIONAL,
    choices={"fraction": ("snags", "logs", "dead_branches", "stumps")},
)
SITE_HEIGHT = TableSpec(
    "site_height", ("species",), {"site_code": ANY, "height_m": _HEIGHT_M}, axes=("site_code",)
)
SITE_CURVES = TableSpec(
    "site_curves",
    ("species",),
    {"age": POSITIVE, "site_code": POSITIVE, "height_m": _HEIGHT_M},
    axes=("age", "site_code"),
)
NORMAL_BASAL_AREA = TableSpec(
    "normal_basal_area",
    ("species",),
    {"height_m": NOT_NEGATIVE, "basal_area_m2_ha": POSITIVE},
    axes=("height_m",),
)
LITTER_SOIL = TableSpec(
    "litter_soil",
    ("soil",),
    {"c_min": (0.0, 50.0), "c_max": (0.0, 50.0)},
    UNCERTAINTY,
    texts=("typical_zone", "typical_region"),
)
LITTER_REGION = TableSpec("litter_region", ("zone", "region"), {"k": (POSITIVE[0], _FACTOR[1])})
LITTER_SPECIES = TableSpec("litter_species", STRATUM, {"k": _FACTOR})
LITTER_LAND_USE = TableSpec("litter_land_use", ("land_use",), {"k": _FACTOR})
LITTER_MEAN = TableSpec("litter_mean", STRATUM, {"carbon_t_ha": (0.0, 500.0)}, UNCERTAINTY)
ERROR_CORRELATION = TableSpec("error_correlation", ("fraction", "other_fraction"), {"r": (-1, 1)})

REGRESSION_OF = {
    fraction: spec
    for spec in (TREE, UNDERSTORY, DEAD_WOOD)
    for fraction in spec.choices["fraction"]
}
_MODELS = tuple(
    "+".join((stock, *attributes))
    for stock in family.STOCKS
    for attributes in family.ATTRIBUTE_SETS
)
FAMILY = TableSpec(
    "family",
    ("fraction", *STRATUM, "model"),
    {"b0": NOT_NEGATIVE} | {f"b{term}": (-10.0, 10.0) for term in range(1, 7)},
    {f"{name}_{end}": NOT_NEGATIVE for name in family.REFERENCE for end in ("min", "max")}
    | UNCERTAINTY
    | {"error_exponent": (-1.0, 1.0)},
    choices={"fraction": (*REGRESSION_OF, "growing_stock"), "model": _MODELS},
)
FOREST_TYPE_MIX = TableSpec(
    "forest_types",
    ("forest_type", "region", "species"),
    {"share": NOT_NEGATIVE},
    choices={"forest_type": FOREST_TYPES},
)
MODEL_SKILL = TableSpec(
    "model_skill",
    ("stand", "model", "fraction"),
    {"n_plots": POSITIVE},
    dict.fromkeys(("r2", "bias_percent", "median_error_percent", "coverage_percent"), ANY),
    choices={"stand": ("species", "forest_type"), "model": (family.PAPER, *_MODELS)},
)
YOUNG_DEAD_WOOD = TableSpec(
    "young_dead_wood",
    ("region",),
    {"t_ha": (0.0, 500.0), "full_until_age": NOT_NEGATIVE, "gone_at_age": NOT_NEGATIVE},
)
LITTER_TABLES = (LITTER_SOIL, LITTER_REGION, LITTER_SPECIES, LITTER_LAND_USE, LITTER_MEAN)
FUEL_TABLES = (
    *(TREE, UNDERSTORY, DEAD_WOOD, SITE_HEIGHT, SITE_CURVES, NORMAL_BASAL_AREA),
    *(*LITTER_TABLES, ERROR_CORRELATION),
)
