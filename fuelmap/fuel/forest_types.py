"""A forest type as a mix of species, from `forest_types.csv`."""

from collections.abc import Callable, Mapping

from fuelmap.core.errors import listing
from fuelmap.core.names import FOREST_TYPES, fold
from fuelmap.fuel.rows import Row, at_least_as_wide, mix_rows
from fuelmap.parameters.table import NoCoefficients, ParameterTable
from fuelmap.sources.legends import LEGENDS

# Dwarf pine is a shrub, which land-cover maps do not count as forest.
LEAF_TYPES = {
    "evergreen_needle": ("pine", "spruce", "fir", "cedar"),
    "deciduous_needle": ("larch",),
    "broadleaf": (
        *("oak", "oak_coppice", "stone_birch", "other_hardwood"),
        *("birch", "aspen", "other_softwood"),
    ),
}
LEAF_TYPE_OF = {species: name for name, own in LEAF_TYPES.items() for species in own}

Shares = Mapping[str, float]


def unknown_type_message(label: str) -> str:
    if label.isdecimal():
        return f"forest_type holds codes, which need `classes`, or a `legend`: {listing(LEGENDS)}"
    return f"forest_type '{label}' is none of {', '.join(FOREST_TYPES)}"


def species_shares(table: ParameterTable, forest_type: str, region: str) -> Shares:
    """The shares, adding up to 1, of the region's own rows or else of those of no region."""
    keys = list(zip(table.text["forest_type"], map(fold, table.text["region"]), strict=True))
    for place in (fold(region), ""):
        shares = {
            table.text["species"][row]: float(table["share"][row])
            for row, key in enumerate(keys)
            if key == (forest_type, place) and table["share"][row] > 0
        }
        if shares:
            return {species: share / sum(shares.values()) for species, share in shares.items()}
    raise NoCoefficients(table, forest_type=forest_type, region=region)


def forest_type_row(
    forest_type: str, shares_of: Callable[[str], Shares], row_of: Callable[[str], Row]
) -> Row:
    """The mix of the species' rows. `shares_of` takes a forest type, and `row_of` a species."""
    shares = shares_of(forest_type)
    row = mix_rows([row_of(species) for species in shares], list(shares.values()))
    if forest_type in LEAF_TYPES:
        return row
    leaf_types: dict[Row, float] = {}
    for name, species in LEAF_TYPES.items():
        if share := sum(shares.get(own, 0.0) for own in species):
            own_row = forest_type_row(name, shares_of, row_of)
            leaf_types[own_row] = leaf_types.get(own_row, 0.0) + share
    return at_least_as_wide(row, leaf_types) if leaf_types else row
