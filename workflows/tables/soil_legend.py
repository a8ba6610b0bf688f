"""Builds the table of the national legend: names from the register, groups and colours ours."""

import colorsys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from fuelmap.io.tables import read_table
from fuelmap.soil.legend import NON_SOIL, PEAT
from tables.soil_complexes import COMPONENTS, FROST_CRACKS

REGISTER = "Unified State Register of Soil Resources of Russia"
HEADER = ("soil", "name", "name_ru", "colour", "group", "density_function", "basis", "source")
SOURCE = f"Names: {REGISTER}. Group, colour and English names above 205: model-labelled"


class Group(NamedTuple):
    density_function: str
    colour: str
    codes: tuple[int, ...]


def _span(first: int, last: int) -> range:
    return range(first, last + 1)


# Model-labelled. The paper assigns a density function to the podzolic, forest, chernozem,
# chestnut, meadow and alluvial soils; the others take the one that seems nearest.
GROUPS = {
    "arctic": Group("meadow", "#b4c7dc", (*_span(1, 5), 16)),
    "tundra_gley": Group("meadow", "#7f9fc9", (*_span(6, 10),)),
    "tundra_podbur": Group("taiga", "#b3a2c7", (*_span(11, 15),)),
    "taiga_gley": Group("taiga", "#8a7fbd", (*_span(17, 22),)),
    "podzolic": Group("taiga", "#d98cb3", (*_span(23, 35),)),
    "peaty_podzolic": Group("taiga", "#a05fa8", (36, 37, 62)),
    "sod_podzolic": Group("taiga", "#eb9a94", (*_span(38, 55),)),
    "podzol": Group("taiga", "#f0b67a", (*_span(56, 61),)),
    "podbur": Group("taiga", "#c98554", (*_span(63, 67),)),
    "brown_taiga": Group("taiga", "#b39b4d", (*_span(68, 75),)),
    "pale": Group("taiga", "#e0d08c", (*_span(76, 81), 86, 87)),
    "sod_calcareous_and_gley": Group("taiga", "#a8b84f", (*_span(82, 85),)),
    "volcanic": Group("volcanic", "#d9573b", (*_span(88, 95),)),
    "brown_forest": Group("taiga", "#c7902e", (*_span(96, 101), 160, 204, 205)),
    "grey_forest": Group("taiga", "#9c8f99", (*_span(102, 114),)),
    "sandy": Group("taiga", "#f2e085", (115, 135)),
    "chernozem": Group("steppe", "#6b5647", (*_span(116, 134),)),
    "meadow_chernozem": Group("steppe", "#5e6b52", (*_span(136, 142),)),
    "chestnut": Group("steppe", "#b07a5a", (*_span(143, 156), 161, 162)),
    "semidesert": Group("steppe", "#e3c16b", (*_span(157, 159),)),
    PEAT: Group("meadow", "#3f9fb0", (*_span(163, 170),)),
    "meadow": Group("meadow", "#58ab8a", (*_span(171, 178),)),
    "saline": Group("steppe", "#cf6bc4", (*_span(179, 186),)),
    "alluvial": Group("meadow", "#7cc46c", (*_span(187, 194),)),
    "mountain_primitive": Group("taiga", "#a9a9bd", (195, 197, 198)),
    "mountain_meadow": Group("meadow", "#6f9945", (*_span(199, 202),)),
    "mountain_steppe": Group("steppe", "#bfa98a", (196, 203)),
}
NON_SOILS = {
    303: ("Stone fields", "#a6a6a6"),
    304: ("Loose rock", "#cfcac0"),
    305: ("Sands", "#f7efc0"),
    306: ("Glaciers", "#eaf6fb"),
    307: ("Water", "#a5d5f5"),
    308: ("Soils of frost cracks", "#c5d0d6"),
}
# Model-labelled from the Russian names, where the register's English is garbled or another soil's.
_RETRANSLATED = {
    16: "Soils of bare spots, including saline",
    105: "Brownish-light-grey and grey forest",
}
_REMARKS = {
    **dict.fromkeys(_RETRANSLATED, ". English name model-labelled: the register's is faulty"),
    FROST_CRACKS: ". A soil in the register; without a profile, it is assumed to hold no carbon",
}
_GROUP_OF = {code: name for name, group in GROUPS.items() for code in group.codes}
_CYRILLIC_TO_LATIN = str.maketrans("АСасео", "ACaceo")  # The English names hold some.
_GOLDEN = 0.618034


def legend_rows(register: Path) -> Iterator[tuple[object, ...]]:
    """A row for each code of the legend in the register's folder."""
    legend = read_table(register / "soil_map_legend.xls", ["SOIL_ID", "Descript"], ["Descript"])
    semantics = read_table(register / "soil_sem.xlsx", ["EnglishName"], ["EnglishName"])
    english = {code: name for code, (name, _) in NON_SOILS.items()} | {
        code: " ".join(name.translate(_CYRILLIC_TO_LATIN).split())
        for code, name in enumerate(semantics.text("EnglishName"), start=1)
    }
    english |= _RETRANSLATED
    russian = zip(map(int, legend.numbers("SOIL_ID")), legend.text("Descript"), strict=True)
    for code, name_ru in sorted(russian):
        if code in NON_SOILS:
            name, colour, group, function = *NON_SOILS[code], NON_SOIL, ""
        elif code in COMPONENTS:
            name = "Complex: " + " + ".join(english[part] for part in COMPONENTS[code])
            group = _GROUP_OF[COMPONENTS[code][0]]
            colour, function = _shade(group, code), GROUPS[group].density_function
        elif code > 0:
            name, group = english[code], _GROUP_OF[code]
            colour, function = _shade(group, code), GROUPS[group].density_function
        else:
            continue
        source = SOURCE + _REMARKS.get(code, "")
        yield code, name, name_ru, colour, group, function, "assumption", source


def _shade(group: str, code: int) -> str:
    """The group's colour, lighter or darker so that neighbouring codes differ most."""
    base = (channel / 255 for channel in bytes.fromhex(GROUPS[group].colour[1:]))
    hue, lightness, saturation = colorsys.rgb_to_hls(*base)
    lightness += 0.24 * (code * _GOLDEN % 1 - 0.5)
    channels = colorsys.hls_to_rgb(hue, lightness, saturation)
    return "#" + bytes(round(255 * channel) for channel in channels).hex()
