"""The shipped tables of combustion completeness and emission factors."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from fuelmap.core.carbon import LITTER_CARBON_FRACTION, LITTER_CARBON_SOURCE
from fuelmap.core.names import CONIFERS, SPECIES
from fuelmap.fire.combustion import COMPLETENESS, EMISSION_FACTORS
from fuelmap.fire.peat import PEAT_FACTORS
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from tables import forest_floor

Rows = Iterator[dict[str, object]]

_NEIVA = "NEIVA 1.0, {} (Binte Shahid et al. 2024, Geosci. Model Dev. 17:7679)"
_NEIVA_NAMES = {
    **{name: name.lower() for name in ("CO2", "CO", "CH4", "N2O", "NH3", "SO2")},
    **{"NOx_as_NO": "nox", "PM2.5": "pm2_5", "BC": "black_carbon"},
}
_CARBON_SHARE = {"co2": 12.011 / 44.009, "co": 12.011 / 28.010, "ch4": 12.011 / 16.043}

_FIRE_DMS = "Thompson et al., FireDMs (Canada; in review)"
# Their classes for our types. The paper itself reads low as surface fire, and high as crown fire.
_SEVERITY = {"surface": "low", "stand_replacing": "high", "crown": "high"}
_SNAGS_ALWAYS, _SNAGS_PER_CROWN, _BRANCHES_PER_CROWN = 0.05, 0.5, 0.9
_ASSUMED_CV = 0.25
_ASSUMED_SD = "sd is assumed to be a quarter of the share"
_LITTER_MEAN, _LITTER_LEAST, _LITTER_MOST = 0.40, 0.14, 1.0  # Ershov 2024


def build_tables(sources: Path, destination: Path) -> None:
    """Write the tables to `destination`, from `sources`/reference and `sources`/data/fire."""
    shares = [*_crowns_and_dead_wood(sources), *_surface_plants(sources), *_litter(sources)]
    for spec, rows in (
        (COMPLETENESS, shares),
        (EMISSION_FACTORS, _forest_factors(sources)),
        (PEAT_FACTORS, _peat_factors(sources)),
    ):
        # The columns of 0.1.0 keep their places.
        first, *later = spec.optional
        header = (*spec.keys, *spec.numbers, first, "basis", "source", *later)
        cells = ([row.get(column) for column in header] for row in rows)
        write_table(destination / f"{spec.name}.csv", header, cells)


def _share(
    layer: str, fire_type: str, share: float, sd: float, basis: str, source: str
) -> dict[str, object]:
    numbers = {"completeness": round(share, 3), "sd": round(sd, 3)}
    return {"layer": layer, "fire_type": fire_type, **numbers, "basis": basis, "source": source}


def _crowns_and_dead_wood(sources: Path) -> Rows:
    def by_ecozone(quantity: str, severity: str) -> np.ndarray:
        """An ecozone that borrows a neighbour's values does not count again."""
        columns = ("quantity", "low", "moderate", "high")
        table = read_table(sources / "data/fire/severity_shares.csv", columns, columns)
        values = np.column_stack([table.numbers(name) for name in columns[1:]])
        distinct = np.unique(values[np.array(table.text("quantity")) == quantity], axis=0)
        return distinct[:, columns.index(severity) - 1]

    high, moderate = (by_ecozone("conifer_crown_fraction_burned", s) for s in ("high", "moderate"))
    crown = high.mean()
    source = (
        f"{_FIRE_DMS}: conifer crowns at high severity, taken for all species; "
        "sd is the scatter over moderate and high severity"
    )
    yield _share("foliage", "crown", crown, np.r_[high, moderate].std(ddof=1), "published", source)
    share = _BRANCHES_PER_CROWN * crown
    source = f"Taken to burn like the branches of snags in {_FIRE_DMS}; {_ASSUMED_SD}"
    yield _share("fine_branches", "crown", share, _ASSUMED_CV * share, "assumption", source)
    for layer in ("foliage", "fine_branches"):
        yield _share(layer, "", 0, 0, "assumption", "Only a crown fire burns the crowns")
    for fire_type, severity in _SEVERITY.items():
        share = _SNAGS_ALWAYS + _SNAGS_PER_CROWN * crown * (fire_type == "crown")
        source = f"{_FIRE_DMS}: its estimate, 0.05 + 0.5 of the crown burned; {_ASSUMED_SD}"
        yield _share("snags", fire_type, share, _ASSUMED_CV * share, "published", source)
        logs = by_ecozone("coarse_wood_consumed", severity)
        source = f"{_FIRE_DMS}: mean and sd of {logs.size} boreal ecozones at {severity} severity"
        yield _share("logs", fire_type, logs.mean(), logs.std(ddof=1), "published", source)


def _surface_plants(sources: Path) -> Rows:
    columns = ("pool", "mean", "std")
    path = sources / "reference/cbm_cfs3_boreal_wildfire_consumption.csv"
    table = read_table(path, columns, columns)
    broadleaves = [*(name for name in SPECIES if name not in CONIFERS), "broadleaf"]
    for layer, species, pool in (
        ("understory", "", "SoftwoodOther"),
        *(("understory", name, "HardwoodOther") for name in broadleaves),
        ("ground_cover", "", "AboveGroundVeryFastSoil"),
    ):
        row = table.text("pool").index(pool)
        share, sd = table.numbers("mean")[row], table.numbers("std")[row]
        source = f"Taken to burn like {pool} in stand-replacing fires of CBM-CFS3 (Canada)"
        yield _share(layer, "", share, sd, "assumption", source) | {"species": species}


def _litter(sources: Path) -> Rows:
    source = "Ershov 2024: 40 % on average, 14-100 %; sd is assumed to be a quarter of that range"
    sd = (_LITTER_MOST - _LITTER_LEAST) / 4
    yield _share("litter", "surface", _LITTER_MEAN, sd, "published", source)
    plots = forest_floor.read_plots(sources)
    curve, wild = forest_floor.fit_curve(plots), plots.take(plots.is_wildfire)
    sd = curve.completeness * forest_floor.spread_between_fires(plots, curve)
    source = (
        f"{wild.load.size} North American plots in {len(set(wild.fire))} wildfires, of "
        f"{forest_floor.CREDIT}; sd is the scatter between fires"
    )
    for fire_type in ("stand_replacing", "crown"):
        yield _share("litter", fire_type, curve.completeness, sd, "fitted", source) | {
            "ceiling_t_ha": round(curve.ceiling_t_ha, 1),
            "bui_exponent": round(curve.bui_exponent, 3),
            "bui_min": round(np.nanmin(wild.bui)),
            "bui_max": round(np.nanmax(wild.bui)),
        }


def _neiva(sources: Path, biome: str) -> dict[str, tuple[float, float]]:
    """Each compound's g/kg and standard deviation. `carbon` is that in the CO2, CO and CH4."""
    columns = ("biome", "compound", "g_per_kg_dm", "sd")
    table = read_table(sources / "reference/neiva2024_emission_factors.csv", columns, columns)
    rows = zip(*map(table.text, columns[:2]), *map(table.numbers, columns[2:]), strict=True)
    factors = {_NEIVA_NAMES.get(name, name): (g, sd) for own, name, g, sd in rows if own == biome}
    carbon = sum(factors[name][0] * share for name, share in _CARBON_SHARE.items())
    return factors | {"carbon": (carbon, 0.0)}


def _factor(compound: str, mean: float, sd: float, basis: str, source: str) -> dict[str, object]:
    return {"compound": compound, "g_per_kg": mean, "sd": sd, "basis": basis, "source": source}


def _carbon_in_gases(carbon: float, origin: str) -> dict[str, object]:
    source = f"The carbon in the CO2, CO and CH4 of {origin}; taken as exact"
    return _factor("carbon", round(carbon, 2), 0, "assumption", source)


def _forest_factors(sources: Path) -> Rows:
    boreal, origin = _neiva(sources, "boreal_forest"), _NEIVA.format("boreal forest")
    yield _carbon_in_gases(boreal["carbon"][0], origin)
    litter, litter_carbon = {"layer": "litter"}, 1000 * LITTER_CARBON_FRACTION
    yield _factor("carbon", litter_carbon, 0, "assumption", LITTER_CARBON_SOURCE) | litter
    # Unscaled, the gases from litter would hold more carbon than the litter did.
    scale = litter_carbon / boreal["carbon"][0]
    source = f"The row for other fuels times {scale:.3f}, the ratio of their carbon contents"
    for name in _NEIVA_NAMES.values():
        yield _factor(name, *boreal[name], "published", origin)
        mean, sd = (float(f"{value * scale:.6g}") for value in boreal[name])
        yield _factor(name, mean, sd, "assumption", source) | litter


def _peat_factors(sources: Path) -> Rows:
    peat, origin = _neiva(sources, "peat"), _NEIVA.format("peat")
    yield _carbon_in_gases(peat["carbon"][0], origin)
    for name in _NEIVA_NAMES.values():
        if name in peat:
            yield _factor(name, *peat[name], "published", origin)
        else:
            source = f"Peat has no figure, so that of {_NEIVA.format('boreal forest')}"
            yield _factor(name, *_neiva(sources, "boreal_forest")[name], "assumption", source)
