"""The one catalogue of inputs and output layers: name, unit, meaning and valid range."""

import math
from dataclasses import dataclass
from enum import Enum, IntFlag

from fuelmap.core.errors import InputError, suggestion

NODATA = -9999.0
NO_FLAGS = 255


@dataclass(frozen=True)
class Input:
    """An input of a run. One without a unit holds classes, not quantities."""

    name: str
    meaning: str
    unit: str = ""
    limits: tuple[float, float] = (-math.inf, math.inf)

    @property
    def is_class(self) -> bool:
        return not self.unit


# The ranges tell a wrong unit or an untagged fill value from a forest; they fit nothing.
INPUTS = {
    item.name: item
    for item in (
        Input("species", "Dominant species"),
        Input("species_volume", "Growing stock of one species", "m3/ha", (0, 2500)),
        Input("forest_type", "Leaf type of the forest"),
        Input("age", "Stand age", "years", (0, 900)),
        Input("growing_stock", "Growing stock", "m3/ha", (0, 2500)),
        Input("biomass", "Stems and branches, dry", "t/ha", (0, 1500)),
        Input("growing_stock_sd", "Standard deviation of the growing stock", "m3/ha", (0, 2500)),
        Input("biomass_sd", "Standard deviation of the biomass", "t/ha", (0, 1500)),
        Input("age_sd", "Standard deviation of the age", "years", (0, 900)),
        Input("site_code", "Site class as an ordinal code (6 is class I)", "code", (1, 13)),
        Input("site_class", "Site class as foresters write it", "code", (1, 13)),
        Input("height", "Mean height", "m", (0, 70)),
        Input("stocking", "Relative stocking", "fraction", (0, 2)),
        Input("basal_area", "Basal area", "m2/ha", (0, 150)),
        Input("crown_closure", "Crown closure", "fraction or per cent", (0, 100)),
        Input("elevation", "Elevation", "m", (-450, 9000)),
        Input("soil", "Soil, as a code of the national legend"),
        Input("zone", "Natural zone"),
        Input("region", "Region"),
        Input("land_use", "Land use"),
        Input("district", "Reporting unit"),
        Input("burned", "Burned area"),
        Input("buildup_index", "The Canadian Buildup Index", "index", (0, 1000)),
        Input("peat_burn_depth", "Depth of peat burned", "cm", (0, 300)),
        Input("disturbance_year", "Year of the last stand-replacing event", "year", (1800, 2500)),
        Input("years_since_disturbance", "Time since that event", "years", (0, 900)),
        Input("disturbance", "Kind of that event"),
        Input("earlier_species", "Dominant species before that event"),
        Input("earlier_growing_stock", "Growing stock before that event", "m3/ha", (0, 2500)),
        Input("earlier_biomass", "Stems and branches before that event", "t/ha", (0, 1500)),
    )
}


class Flag(IntFlag):
    """The bits of the `flags` layer."""

    INPUT_MISSING = 1
    HELD_TO_RANGE = 2
    FALLBACK_USED = 4
    DISTURBED_NON_FOREST = 8


class Reason(Enum):
    """Why a stand is flagged: the bit, and the words in English and Russian."""

    MISSING = (Flag.INPUT_MISSING, "an input is missing", "нет исходных данных")
    IMPOSSIBLE = (Flag.INPUT_MISSING, "an input is impossible", "невозможное исходное значение")
    OUTSIDE_FIT = (
        Flag.HELD_TO_RANGE,
        "age or stocking held to the fitted range",
        "возраст или полнота вне диапазона калибровки",
    )
    OUTSIDE_TABLE = (
        Flag.HELD_TO_RANGE,
        "site class or stocking held to its table's range",
        "бонитет или полнота вне диапазона таблицы",
    )
    TOO_YOUNG = (
        Flag.FALLBACK_USED,
        "too young for a site class from height: class III assumed",
        "бонитет по высоте не определить из-за возраста: принят III класс",
    )
    OUTSIDE_PLOTS = (
        Flag.HELD_TO_RANGE,
        "an input held to the range of the field plots",
        "исходное значение вне диапазона пробных площадей",
    )
    FILLED = (
        Flag.FALLBACK_USED,
        "an attribute is missing: the model that does without it",
        "нет одного из показателей: применена модель без него",
    )
    NO_INPUT_ERROR = (
        Flag.FALLBACK_USED,
        "no SD of an input here: the model's error alone",
        "нет ошибки исходных данных: учтена только ошибка модели",
    )
    NO_ZONE = (Flag.FALLBACK_USED, "no zone or region here", "нет зоны или региона")
    NO_SOIL = (
        Flag.FALLBACK_USED,
        "no soil here: litter from the table of means",
        "нет почвы: подстилка по таблице средних",
    )
    SOURCE_SOIL = (
        Flag.FALLBACK_USED,
        "soil not downscaled: taken from the source map",
        "почва не уточнена: взята с исходной карты",
    )
    YOUNG_DEAD_WOOD = (
        Flag.FALLBACK_USED,
        "young, with no known history: dead wood raised to the region's level",
        "молодняк без известной истории: валеж повышен до уровня региона",
    )
    TYPICAL_EARLIER_STAND = (
        Flag.FALLBACK_USED,
        "the stand before the disturbance is unknown: a typical one assumed",
        "насаждение до нарушения неизвестно: принято типичное",
    )
    KIND_ASSUMED = (
        Flag.FALLBACK_USED,
        "the kind of disturbance is unknown: the region's usual one assumed",
        "вид нарушения неизвестен: принят обычный для региона",
    )
    CLEARED = (
        Flag.DISTURBED_NON_FOREST | Flag.FALLBACK_USED,
        "no forest after a disturbance: dead wood, and the surface fuel of the earlier species",
        "после нарушения нет леса: древесный отпад и напочвенное горючее прежней породы",
    )

    def __init__(self, flag: Flag, text: str, text_ru: str) -> None:
        self.flag, self.text, self.text_ru = flag, text, text_ru


@dataclass(frozen=True)
class Layer:
    """An output layer. A load is the sum of its `parts`."""

    name: str
    meaning: str
    meaning_ru: str
    unit: str = "t/ha"
    parts: tuple[str, ...] = ()

    @property
    def is_mass(self) -> bool:
        """Whether multiplying by hectares gives tonnes."""
        return self.unit in ("t/ha", "t C/ha")


def _single(name: str, meaning: str, meaning_ru: str) -> Layer:
    return Layer(name, meaning, meaning_ru, parts=(name,))


TREE_FRACTIONS = ("foliage", "branches", "stem", "roots")
_CROWN = ("foliage", "fine_branches")
_SNAGS = ("snags", "dead_branches", "stumps")
_ALL_FUEL = (*_CROWN, "understory", "ground_cover", *_SNAGS, "logs", "litter")

_DEFAULT_LOADS = (
    _single("foliage", "Foliage", "Хвоя и листва"),
    _single("fine_branches", "Fine branches, up to 1 cm", "Тонкие ветви, до 1 см"),
    _single("coarse_branches", "Coarse branches, over 1 cm", "Крупные ветви, более 1 см"),
    _single("understory", "Undergrowth and shrubs", "Подрост и подлесок"),
    _single("ground_cover", "Living ground cover", "Живой напочвенный покров"),
    Layer("snags", "Snags, dead branches and stumps", "Сухостой, сухие ветви и пни", parts=_SNAGS),
    _single("logs", "Logs", "Валеж"),
    _single("litter", "Litter", "Подстилка"),
    Layer("total_fuel", "Total fuel", "Общий запас горючих материалов", parts=_ALL_FUEL),
    Layer("litter_carbon", "Litter carbon", "Углерод подстилки", "t C/ha", ("litter",)),
)
_OTHER_LOADS = (
    _single("branches", "Branches", "Ветви"),
    Layer("crown_fuel", "Foliage and fine branches", "Хвоя, листва и тонкие ветви", parts=_CROWN),
    _single("stem", "Stems with bark", "Стволы в коре"),
    _single("roots", "Roots", "Корни"),
    Layer("tree_carbon", "Carbon in living trees", "Углерод деревьев", "t C/ha", TREE_FRACTIONS),
    *(
        Layer(f"{name}_bcef", f"Conversion factor: {name}", f"Коэффициент: {ru}", "t/m3", (name,))
        for name, ru in zip(TREE_FRACTIONS, ("листва", "ветви", "стволы", "корни"), strict=True)
    ),
)
LOADS = {layer.name: layer for layer in (*_DEFAULT_LOADS, *_OTHER_LOADS)}

FLAGS = Layer(
    "flags",
    "Flags: 1 input missing, 2 held to range, 4 fallback, 8 disturbed",
    "Флаги",
    "bits",
)
FIRE_LAYERS = (
    Layer("consumed_fuel", "Fuel consumed by fire", "Сгоревшие горючие материалы"),
    Layer("emitted_carbon", "Carbon emitted by fire", "Пожарные выбросы углерода", "t C/ha"),
)
SOIL_TYPE = Layer("soil_type", "Soil (national legend)", "Почва (национальная легенда)", "code")
SOIL_SOURCE = Layer("soil_source", "Soil of the source map", "Почва исходной карты", "code")
SOIL_CONFIDENCE = Layer(
    "soil_confidence", "Share of trees that voted for the soil", "Доля голосов за почву", "fraction"
)
SOIL_CARBON_LAYERS = {
    name: Layer(name, f"{en}, 0-30 cm", f"{ru}, 0-30 см", "t C/ha")
    for name, en, ru in (
        ("mineral", "Carbon in mineral horizons", "Углерод минеральных горизонтов"),
        ("litter", "Carbon in litter", "Углерод подстилки"),
        ("peat", "Carbon in the peat of bog soils", "Углерод торфа болотных почв"),
        ("peaty_horizons", "Carbon in peaty and mucky horizons", "Углерод торфянистых горизонтов"),
        ("total", "Soil organic carbon", "Органический углерод почвы"),
    )
}
SOIL_CARBON_ERROR = Layer(
    "relative_error", "Standard error of the total", "Относительная ошибка запаса", "fraction"
)
SOIL_CARBON_FLAGS = Layer(
    "flags", "Flags: 1 litter assumed, 2 complex, 4 fallback, 8 detail, 16 no soil", "Флаги", "bits"
)
DEFAULT_LAYERS = (*(layer.name for layer in _DEFAULT_LOADS), FLAGS.name)

STATISTICS = {
    "sd": ("standard deviation", "стандартное отклонение"),
    "p05": ("5th percentile", "5-й процентиль"),
    "p95": ("95th percentile", "95-й процентиль"),
}
_STATISTIC_LAYERS = [
    Layer(f"{load.name}_{suffix}", f"{load.meaning}, {en}", f"{load.meaning_ru}, {ru}", load.unit)
    for load in LOADS.values()
    for suffix, (en, ru) in STATISTICS.items()
]
LAYERS = LOADS | {layer.name: layer for layer in (FLAGS, *FIRE_LAYERS, *_STATISTIC_LAYERS)}


def find_layer(name: str) -> Layer:
    """The yearly layer of this name."""
    if name not in LAYERS:
        raise InputError(f"There is no layer '{name}'. {suggestion(name, LAYERS)}")
    return LAYERS[name]


def split_statistic(name: str) -> tuple[str, str | None]:
    """`foliage_sd` as (`foliage`, `sd`); any other name with None."""
    load, _, suffix = name.rpartition("_")
    return (load, suffix) if suffix in STATISTICS else (name, None)
