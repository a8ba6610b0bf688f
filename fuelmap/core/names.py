"""The names of species, site classes, zones, regions and columns, as users write them."""

import re
import unicodedata
from collections.abc import Mapping
from functools import lru_cache

_LOOK_ALIKES = str.maketrans("авсеёнкмортхуіѕ", "abceehkmoptxyis")


@lru_cache(maxsize=65536)
def fold(text: str) -> str:
    """A key that ignores case, spacing, punctuation and Cyrillic or Latin look-alike letters."""
    plain = unicodedata.normalize("NFKC", text).casefold().translate(_LOOK_ALIKES)
    return re.sub(r"[\W_]+", "", plain)


def _by_spelling(spellings: Mapping[str, str]) -> dict[str, str]:
    return {
        fold(spelling): name
        for name, others in spellings.items()
        for spelling in (name, *others.split(","))
    }


# The grouping of minor trees under the thirteen species is model-labelled.
_SPECIES_SPELLINGS = {
    "pine": "сосна, сосна обыкновенная, сосняк, scots pine, pinus, pinus sylvestris,"
    "pinus silvestris, pinus pallasiana, pinus pithyusa, pinus sosnowskyi",
    "spruce": "ель, ельник, norway spruce, picea",
    "fir": "пихта, пихтарник, abies",
    "larch": "лиственница, лиственничник, лц, larix",
    "cedar": "кедр, кедровник, сосна кедровая, кедровая сосна, сосна сибирская, сосна корейская,"
    "сосна кедровая сибирская, siberian pine, korean pine, pinus sibirica, pinus koraiensis",
    "oak": "дуб, дубрава, дв, quercus",
    "oak_coppice": "дуб низкоствольный, дуб порослевой, дн, coppice oak",
    "stone_birch": "берёза каменная, каменная берёза, берёза эрмана, betula ermanii",
    "other_hardwood": "прочие твердолиственные, твердолиственные, бук, граб, ясень, клён, вяз,"
    "ильм, я, кл, beech, hornbeam, ash, maple, elm, fagus, carpinus, fraxinus, acer, ulmus",
    "birch": "берёза, березняк, betula",
    "aspen": "осина, осинник, ос, populus tremula",
    "other_softwood": "прочие мягколиственные, мягколиственные, липа, ольха, тополь, ива, лп, ол,"
    "олс, олч, ив, lime, linden, alder, poplar, willow, tilia, alnus, populus, salix, chosenia",
    "dwarf_pine": "кедровый стланик, стланик кедровый, стланик, кс, pinus pumila",
}
_SPECIES_BY_SPELLING = _by_spelling(_SPECIES_SPELLINGS)
# Not folded: Latin B could be birch, while its Cyrillic look-alike stands for elm.
_FORESTERS_LETTERS = {
    **dict.fromkeys("сc", "pine"),
    **dict.fromkeys("еe", "spruce"),
    **dict.fromkeys("кk", "cedar"),
    **{"п": "fir", "л": "larch", "д": "oak", "б": "birch"},
}

SPECIES = tuple(_SPECIES_SPELLINGS)
CONIFERS = frozenset({"pine", "spruce", "fir", "larch", "cedar", "dwarf_pine"})


def species_name(text: str) -> str | None:
    """One of `SPECIES` from an English, Russian or Latin name or a forester's letter."""
    if letter := _FORESTERS_LETTERS.get(text.strip(" .\xa0").lower()):
        return letter
    words = text.split()
    # The longest known start wins: "Pinus sibirica Du Tour" is cedar, "Picea abies" spruce.
    for length in range(min(len(words), 4), 0, -1):
        start = fold(" ".join(words[:length]))
        if start in _SPECIES_BY_SPELLING and (length == len(words) or len(start) > 2):
            # An unlisted pine could be a pine, a cedar or a dwarf pine.
            return None if start == "pinus" and len(words) > 1 else _SPECIES_BY_SPELLING[start]
    return None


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

_ZONES = _by_spelling(
    {"north": "север, северная", "middle": "средняя", "south": "юг, южная"},
)
_ZONE_FALLBACKS = _by_spelling(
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
_REGIONS = _by_spelling(
    {
        "european_ural": "европейско-уральская часть, европейско-уральский, европейская часть",
        "west_siberia": "western siberia, западная сибирь",
        "east_siberia": "eastern siberia, восточная сибирь",
        "far_east": "дальний восток",
    }
)
_LAND_USES = _by_spelling({"forest": "лес", "fresh_burn": "гарь, свежая гарь"})
_FIRE_TYPES = _by_spelling(
    {"surface": "низовой, низовой пожар", "crown": "верховой, верховой пожар"}
)


def zone_name(text: str) -> str:
    """The shipped name of a zone where the text is one, else the text."""
    return _ZONES.get(fold(text), text.strip())


def zone_fallback(text: str) -> str | None:
    """The shipped zone that holds one of Kurnaev's zones."""
    return _ZONE_FALLBACKS.get(fold(text))


def region_name(text: str) -> str:
    """The shipped name of a region where the text is one, else the text."""
    return _REGIONS.get(fold(text), text.strip())


def fire_type(text: str) -> str | None:
    """`surface` or `crown`, from English or Russian."""
    return _FIRE_TYPES.get(fold(text))


def code_text(text: str) -> str:
    """A whole number written without decimals (104.0 is 104); any other text trimmed."""
    match = re.fullmatch(r"(-?\d{1,18})(?:[.,]0*)?", text.strip())
    return str(int(match[1])) if match else text.strip()


def standard_name(kind: str, text: str) -> str:
    """The one spelling of a class of the input or key column `kind`; unknown names are kept."""
    if kind == "species":
        return species_name(text) or code_text(text)
    if kind == "zone":
        return code_text(zone_name(text))
    if kind == "region":
        return code_text(region_name(text))
    if kind == "land_use":
        return _LAND_USES.get(fold(text), code_text(text))
    return code_text(text) if kind == "soil" else text.strip()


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
    "growing_stock": ("запас", "запас на га", "запас на 1 га"),
    "soil": ("почва",),
    "zone": ("зона",),
    "region": ("регион",),
    "land_use": ("землепользование",),
    "district": ("район", "лесничество"),
    "area_ha": ("площадь",),
    "year": ("год",),
}
