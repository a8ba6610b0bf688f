"""What is particular to the plot database of Schepaschenko et al. 2017 (Biomass_plot_DB.xlsx)."""

from fuelmap.core.names import species_name
from fuelmap.io.tables import Table

CREDIT = "Russian plots of Schepaschenko et al. 2017 (doi 10.1594/PANGAEA.871492; CC BY)"

HEADINGS = {
    "stem": ("Stem & bark",),
    "branches": ("Wood & bark of crown",),
    "foliage": ("Leaves & needles",),
    "roots": ("Stump & Roots",),
    "understory": ("Undergrowth & Bushes",),
    "ground_cover": ("Green forest floor",),
    "publication": ("Reference",),
    "species_code": ("Tree species code",),
    "country": (),
    "latitude": (),
    "longitude": (),
    "dbh": (),
    "tree_number": (),
}

# The placing of minor trees is model-labelled; shrub birches and exotics are left out.
_SPECIES_BY_CODE = {
    "101": "pine",
    "1011": "pine",
    "1012": "pine",
    "102": "spruce",
    "103": "fir",
    "104": "larch",
    "105": "cedar",
    "110": "oak",
    "111": "oak_coppice",
    "124": "birch",
    "125": "aspen",
    "191": "dwarf_pine",
    **dict.fromkeys(("112", "113", "114", "115", "116"), "other_hardwood"),
    **dict.fromkeys(("126", "127", "130", "131", "132"), "other_softwood"),
}

# Model-labelled: the latitudes at which the middle and the northern taiga begin.
_ZONE_LATITUDES = {
    "european_ural": (60.0, 63.5),
    "west_siberia": (59.5, 62.5),
    "east_siberia": (58.5, 64.0),
    "far_east": (52.0, 64.0),
}


def is_database(table: Table) -> bool:
    """Whether the table has the database's own columns."""
    return all(name in table for name in ("species_code", "country", "latitude", "longitude"))


def russian_species(table: Table) -> list[str]:
    """The species of each row; blank outside Russia and for trees that fuelmap does not map."""
    columns = (table.text(name) for name in ("country", "species_code", "species"))
    return [
        ""
        if country != "RUS"
        else "stone_birch"
        if species_name(latin) == "stone_birch"
        else _SPECIES_BY_CODE.get(code, "")
        for country, code, latin in zip(*columns, strict=True)
    ]


def zone_and_region(latitude: float, longitude: float) -> tuple[str, str]:
    """A rough, model-labelled placing of a point in Russia (degrees); blanks if it is unknown."""
    if latitude != latitude or longitude != longitude:
        return "", ""
    east = longitude % 360
    in_yakutia = east >= 108 and latitude >= 59
    if east >= 121 or in_yakutia:
        region = "far_east"
    else:
        region = "east_siberia" if east >= 89 else "west_siberia" if east >= 62 else "european_ural"
    middle, north = _ZONE_LATITUDES[region]
    return "north" if latitude >= north else "middle" if latitude >= middle else "south", region
