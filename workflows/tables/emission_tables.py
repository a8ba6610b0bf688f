"""The shipped tables of combustion completeness and emission factors."""

from collections.abc import Iterator
from pathlib import Path

from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.names import CONIFERS, SPECIES
from fuelmap.fire.combustion import COMPLETENESS, EMISSION_FACTORS
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table

_NEIVA = "NEIVA 1.0, boreal forest (Binte Shahid et al. 2024, Geosci. Model Dev. 17:7679)"
_NEIVA_NAMES = {
    **{name: name.lower() for name in ("CO2", "CO", "CH4", "N2O", "NH3", "SO2")},
    **{"NOx_as_NO": "nox", "PM2.5": "pm2_5", "BC": "black_carbon"},
}
_CARBON_SHARE = {"co2": 12.011 / 44.009, "co": 12.011 / 28.010, "ch4": 12.011 / 16.043}

# The CBM-CFS3 pool that stands for a layer in a type of fire (blank: both); {} is the wood.
_POOLS = {
    ("foliage", "crown"): "{}Foliage",
    ("fine_branches", "crown"): "{}Other",
    ("understory", ""): "{}Other",
    ("ground_cover", ""): "AboveGroundVeryFastSoil",
    ("logs", ""): "MediumSoil",
}
_LITTER_MEAN, _LITTER_LEAST, _LITTER_MOST = 0.40, 0.14, 1.0  # Ershov 2024


def build_tables(sources: Path, destination: Path) -> None:
    """Write the tables to `destination`, from the published ones in `sources`/reference."""
    for spec, rows in (
        (COMPLETENESS, _completeness(sources / "reference")),
        (EMISSION_FACTORS, _factors(sources / "reference")),
    ):
        header = (*spec.keys, *spec.numbers, *spec.optional, "basis", "source")
        write_table(destination / f"{spec.name}.csv", header, rows)


def _completeness(reference: Path) -> Iterator[list[object]]:
    columns = ("pool", "mean", "std")
    table = read_table(reference / "cbm_cfs3_boreal_wildfire_consumption.csv", columns, columns)
    shares = {pool: share for pool, *share in zip(*map(table.text, columns), strict=True)}
    for (layer, fire_type), pattern in _POOLS.items():
        woods = {"": "Softwood"}
        if "{}" in pattern:
            woods |= {name: "Hardwood" for name in SPECIES if name not in CONIFERS}
        for species, wood in woods.items():
            pool = pattern.format(wood)
            source = f"Taken to burn like {pool} in stand-replacing fires of CBM-CFS3 (Canada)"
            yield [layer, fire_type, species, *shares[pool], "assumption", source]
    for layer in ("foliage", "fine_branches"):
        yield [layer, "surface", "", 0, 0, "assumption", "A surface fire leaves the crown"]
    yield ["snags", "", "", 0, 0, "assumption", "Standing snags emit nothing in CBM-CFS3 (Canada)"]
    source = "Ershov 2024: 40 % on average, 14-100 %; sd is assumed to be a quarter of that range"
    yield ["litter", "", "", _LITTER_MEAN, (_LITTER_MOST - _LITTER_LEAST) / 4, "published", source]


def _factors(reference: Path) -> Iterator[list[object]]:
    columns = ("biome", "compound", "g_per_kg_dm", "sd")
    table = read_table(reference / "neiva2024_emission_factors.csv", columns, columns)
    rows = zip(*map(table.text, columns[:2]), *map(table.numbers, columns[2:]), strict=True)
    boreal = {_NEIVA_NAMES[n]: (g, sd) for biome, n, g, sd in rows if biome == "boreal_forest"}
    carbon = sum(boreal[name][0] * share for name, share in _CARBON_SHARE.items())
    exact = "; taken as exact"
    source = f"The carbon in the CO2, CO and CH4 of {_NEIVA}{exact}"
    yield ["carbon", "", "", round(carbon, 2), 0, "assumption", source]
    litter_carbon = 1000 * LITTER_CARBON_FRACTION
    source = f"Chernova 2021: the carbon content of litter{exact}"
    yield ["carbon", "litter", "", litter_carbon, 0, "published", source]
    # Unscaled, the gases from litter would hold more carbon than the litter did.
    scale = litter_carbon / carbon
    source = f"The row for other fuels times {scale:.3f}, the ratio of their carbon contents"
    for name in _NEIVA_NAMES.values():
        mean, sd = boreal[name]
        yield [name, "", "", mean, sd, "published", _NEIVA]
        scaled = (float(f"{value * scale:.6g}") for value in (mean, sd))
        yield [name, "litter", "", *scaled, "assumption", source]
