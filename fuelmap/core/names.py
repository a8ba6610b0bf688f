"""The names of species, site classes, zones, regions and columns, as users write them."""

import re
import unicodedata

from fuelmap.core.composition import leading_species
from fuelmap.core.species import CONIFERS as CONIFERS
from fuelmap.core.species import SPECIES as SPECIES
from fuelmap.core.species import species_name as species_name
from fuelmap.core.spelling import by_spelling
from fuelmap.core.spelling import fold as fold

_CLASS_NUMBERS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "v": 5, "y": 5, "iy": 4}
_CLASS_NUMBERS |= {str(number): number for number in range(1, 6)}
_CLASS_STEPS = {"": 0, "a": 1, "а": 1, "b": 2, "б": 2, "c": 3, "в": 3, "d": 4, "г": 4}
_SITE_CLASS = re.compile(r"([ivy]+|[1-5])(?:[.,]([05])0*)?([aаbбcвdг]?)")


def site_code_of_class(text: str) -> float | None:
    """The ordinal code (6 is class I) of a site class such as Ia, 1а, III, 3, II.5 or 5б."""
    plain = unicodedata.normalize("NFKC", text).lower().replace("і", "i").replace("у", "y")
    match = _SITE_CLASS.fullmatch(re.sub(r"\s+", "", plain))
    if not match or match[1] not in _CLASS_NUMBERS:
        return None
    number, step = _CLASS_NUMBERS[match[1]], _CLASS_STEPS[match[3]]
    if step and number not in (1, 5):
        return None
    code = 5 + number + (-step if number == 1 else step) + (0.5 if match[2] == "5" else 0.0)
    return code if code <= 13 else None


ZONES = ("north", "middle", "south")
REGIONS = ("european_ural", "west_siberia", "east_siberia", "far_east")

_ZONES = by_spelling(
    {"north": "север, северная", "middle": "средняя", "south": "юг, южная"},
)
_ZONE_FALLBACKS = by_spelling(
    {
        "north": "northern taiga, north taiga, северная тайга, северотаёжная, tundra, тундра,"
        "forest tundra, лесотундра, arctic desert, арктическая пустыня, sparse taiga,"
        "open woodland, редколесье, редкостойная тайга, притундровые леса",
        "middle": "middle taiga, средняя тайга, среднетаёжная",
        "south": "southern taiga, south taiga, южная тайга, южнотаёжная, subtaiga, подтайга,"
        "mixed forest, mixed forests, смешанные леса, смешанный лес, хвойно-широколиственные леса,"
        "broadleaf forest, broadleaf forests, broadleaved forest, broadleaved forests,"
        "deciduous forest, deciduous forests, temperate forest, лиственные леса,"
        "широколиственные леса, forest steppe, лесостепь, лесостепная, steppe, степь, степная,"
        "semi-desert, полупустыня, desert, пустыня",
    }
)
_REGIONS = by_spelling(
    {
        "european_ural": "европейско-уральская часть, европейско-уральский, европейская часть",
        "west_siberia": "western siberia, западная сибирь",
        "east_siberia": "eastern siberia, восточная сибирь",
        "far_east": "дальний восток",
    }
)
_LAND_USES = by_spelling({"forest": "лес", "fresh_burn": "гарь, свежая гарь"})
_FIRE_TYPES = by_spelling(
    {
        "surface": "surface fire, низовой, низовой пожар, низовой беглый, низовой устойчивый,"
        "беглый низовой, устойчивый низовой",
        "stand_replacing": "stand-replacing fire, stand replacement, lethal, lethal surface,"
        "lethal surface fire, губительный, губительный пожар, летальный, летальный пожар,"
        "с гибелью древостоя, пожар с гибелью древостоя, низовой с гибелью древостоя,"
        "низовой пожар с гибелью древостоя, гибель древостоя, гибель насаждения",
        "crown": "crown fire, верховой, верховой пожар",
    }
)
_FOREST_TYPE_SPELLINGS = {
    "evergreen_needle": "evergreen needleleaf, evergreen needleleaf forest, evergreen needle leaf,"
    "evergreen needleleaved, evergreen conifer, evergreen coniferous, enf, dark coniferous,"
    "вечнозелёный хвойный, вечнозелёные хвойные, хвойный вечнозелёный, хвойные вечнозелёные,"
    "темнохвойный, темнохвойные, темнохвойный лес",
    "deciduous_needle": "deciduous needleleaf, deciduous needleleaf forest, deciduous needle leaf,"
    "deciduous needleleaved, deciduous conifer, deciduous coniferous, dnf, листопадный хвойный,"
    "листопадные хвойные, хвойный листопадный, хвойные листопадные",
    "broadleaf": "broadleaved, broadleaf forest, broadleaved forest, deciduous broadleaf,"
    "deciduous broadleaf forest, dbf, лиственный, лиственные, лиственный лес, лиственные леса,"
    "мелколиственный, мелколиственные, широколиственный, широколиственные",
    "mixed": "mixed forest, mixed forests, mixedwood, mf, смешанный, смешанные, смешанный лес,"
    "смешанные леса",
    "unknown": "unknown forest, forest, неизвестный, неизвестно, не определён, лес",
}
_DISTURBANCE_SPELLINGS = {
    "fire": "fires, wildfire, forest fire, burn, burned, burnt, crown fire, stand-replacing fire,"
    "пожар, пожары, лесной пожар, верховой пожар, гарь, гари, горельник",
    "felling": "fellings, felled, clear-cut, clear-cuts, clear-cutting, clear-felling, clearfell,"
    "cut, cutting, harvest, harvesting, logging, logged, рубка, рубки, сплошная рубка,"
    "сплошные рубки, сплошная санитарная рубка, вырубка, вырубки, лесосека",
    "other": "wind, windthrow, windfall, windbreak, blowdown, storm, insects, insect, pests, pest,"
    "bark beetle, bark beetles, silk moth, disease, drought, dieback, flood, прочее, прочие,"
    "другое, ветер, ветровал, ветровалы, бурелом, ураган, насекомые, вредители, короед,"
    "шелкопряд, шелкопрядник, болезни, засуха, усыхание, подтопление",
}
FOREST_TYPES = tuple(_FOREST_TYPE_SPELLINGS)
DISTURBANCES = tuple(_DISTURBANCE_SPELLINGS)
_NAMES_BY_KIND = {
    "zone": _ZONES,
    "region": _REGIONS,
    "land_use": _LAND_USES,
    "fire_type": _FIRE_TYPES,
    "forest_type": by_spelling(_FOREST_TYPE_SPELLINGS),
    "disturbance": by_spelling(_DISTURBANCE_SPELLINGS),
    "soil": {},
}
_TOTAL = re.compile(
    r"\s*((итого|всего|в среднем|(grand |sub-?)?totals?)\b"
    r"|(общий итог|итог|сумма|среднее|sum|mean|average)\s*(:|$|по\s|of\s|for\s))",
    re.IGNORECASE,
)


def zone_fallback(text: str) -> str | None:
    """The shipped zone that holds one of Kurnaev's zones."""
    return _ZONE_FALLBACKS.get(fold(text))


def fire_type(text: str) -> str | None:
    """`surface`, `stand_replacing` or `crown`, from English or Russian."""
    return _FIRE_TYPES.get(fold(text))


def is_total(text: str) -> bool:
    """Whether a cell says that its row adds up or averages others: `Итого по кварталу`."""
    return bool(_TOTAL.match(text))


def code_text(text: str) -> str:
    """A whole number written without decimals (104.0 is 104); any other text trimmed."""
    match = re.fullmatch(r"(-?\d{1,18})(?:[.,]0*)?", text.strip())
    return str(int(match[1])) if match else text.strip()


def standard_name(kind: str, text: str) -> str:
    """The one spelling of a class of the input or key column `kind`; unknown names are kept.

    A composition formula stands for its leading species. `earlier_species` may be a forest type.
    """
    if kind in ("species", "earlier_species"):
        # Of equal shares in a formula, foresters write the main species first.
        species = species_name(text) or next(iter(leading_species(text)), None)
        if species or kind == "species":
            return species or code_text(text)
        kind = "forest_type"
    if kind in _NAMES_BY_KIND:
        return _NAMES_BY_KIND[kind].get(fold(text)) or code_text(text)
    return text.strip()


def shapefile_names(name: str) -> list[str]:
    """A column's name as a shapefile cuts it: to ten bytes, in a code page or in UTF-8.

    Five Russian letters of several words say too little: класс is of age as well as of site.
    """
    return [name[:10], *[name.encode()[:10].decode(errors="ignore")] * (" " not in name)]


COLUMN_ALIASES: dict[str, tuple[str, ...]] = {
    "species": ("порода", "преобладающая порода", "главная порода", "tree species"),
    "age": ("возраст", "средний возраст", "stand age"),
    "site_code": ("код бонитета", "site index"),
    "site_class": ("бонитет", "класс бонитета", "bonitet"),
    "height": ("высота", "средняя высота"),
    "stocking": ("полнота", "относительная полнота", "relative stocking"),
    "basal_area": ("сумма площадей сечений", "абсолютная полнота"),
    "growing_stock": (
        "запас",
        "запас на га",
        "запас на 1 га",
        "запас древостоя",
        "запас древесины",
        "запас сырорастущего леса",
    ),
    "forest_type": ("группа пород", "тип лесного покрова"),
    "biomass": ("биомасса", "надземная биомасса", "agb", "aboveground biomass"),
    "growing_stock_sd": ("ошибка запаса", "ско запаса"),
    "biomass_sd": ("ошибка биомассы", "ско биомассы", "agb sd"),
    "age_sd": ("ошибка возраста", "ско возраста"),
    "disturbance": ("нарушение", "вид нарушения", "тип нарушения", "причина гибели"),
    "disturbance_year": ("год нарушения", "год гибели"),
    "years_since_disturbance": ("давность нарушения", "лет после нарушения"),
    "earlier_growing_stock": ("прежний запас", "запас до нарушения"),
    "earlier_biomass": ("прежняя биомасса", "биомасса до нарушения"),
    "earlier_species": ("прежняя порода", "порода до нарушения"),
    "buildup_index": ("bui",),
    "peat_burn_depth": ("глубина прогорания", "глубина прогорания торфа"),
    "soil": ("почва",),
    "zone": ("зона",),
    "region": ("регион",),
    "land_use": ("землепользование",),
    "district": ("район", "лесничество"),
    "area_ha": ("площадь",),
    "year": ("год",),
}
