"""The litter tables, from Table 4 of Zamolodchikov 2013 and the soil register's profiles."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.calibration.plot_database import zone_and_region
from fuelmap.calibration.plots import Plots
from fuelmap.calibration.uncertainty import Errors, Uncertainty, in_place
from fuelmap.core.carbon import LITTER_CARBON_FRACTION, T_HA_PER_KG_M2
from fuelmap.core.names import REGIONS, SPECIES, ZONES, fold
from fuelmap.io.table_writer import write_table
from fuelmap.io.tables import read_table
from tables.litter_groups import BORROWED, SOIL_GROUPS

MOST_THICKNESS_CM = 10.0  # Ershov 2023
# A group's mean thickness is drawn to that of all mineral soils as if by this many more profiles.
PRIOR_PROFILES = 3

_TABLE_4 = "Zamolodchikov 2013, Table 4 (species labels reconstructed from OCR text)"
_REGISTER = "Unified State Register of Soil Resources of Russia"
_HARDWOODS = ("oak", "oak_coppice", "stone_birch", "other_hardwood")
_ORGANIC = {fold(name) for name in ("O1", "O2", "O3", "AO")}
_GROUP_OF_SOIL = {code: group for group, codes in SOIL_GROUPS.items() for code in codes}


class Profile(NamedTuple):
    """A soil profile with an organic horizon."""

    soil: int
    thickness_cm: float
    zone: str
    region: str


class LitterMeans:
    """Table 4, in t C/ha. A blank zone or region gives the plain mean over them."""

    def __init__(self, sources: Path) -> None:
        columns = ("species", "zone", "region", "tC_per_ha", "se")
        path = sources / "reference" / "zamolodchikov2013_table4_litter.csv"
        table = read_table(path, columns, columns)
        keys = zip(*map(table.text, columns[:3]), strict=True)
        self._cells = dict(
            zip(keys, np.column_stack([*map(table.numbers, columns[3:])]), strict=True)
        )

    def with_error(self, species: str, zone: str, region: str) -> tuple[float, float]:
        """The mean and its standard error. Cells repeat each other, so errors are averaged."""
        name = "hardwood" if species in _HARDWOODS else species
        places = product([zone] if zone else ZONES, [region] if region else REGIONS)
        mean, error = np.mean([self._cells[name, *place] for place in places], axis=0)
        return float(mean), float(error)

    def of(self, species: str, zone: str, region: str) -> float:
        return self.with_error(species, zone, region)[0]

    def of_place(self, zone: str, region: str) -> float:
        """The mean of the eight main species."""
        return float(np.mean([self.of(species, zone, region) for species in MAIN_SPECIES]))

    def errors(self, plots: Plots) -> Errors:
        """The table against plots with a litter mass, none of which it was fitted to here."""
        carbon = np.array([*map(self.of, plots.species, plots.zone, plots.region)])
        return Errors(plots, plots.loads["litter"], carbon / LITTER_CARBON_FRACTION)


def read_profiles(sources: Path) -> list[Profile]:
    """The register's profiles that have an organic horizon, its thickness cut off at 10 cm."""
    numeric = ("CARD_ID", "SOIL_ID", "HORTOP", "HORBOT", "LAT", "LONG")
    columns = (*numeric, "HISMMN")
    table = read_table(sources / "data" / "soil_register" / "soil_data.xlsx", columns, columns)
    horizons: dict[float, set[tuple[float, float]]] = defaultdict(set)
    places = {}
    for card, soil, top, bottom, latitude, longitude, name in zip(
        *map(table.numbers, numeric), table.text("HISMMN"), strict=True
    ):
        if fold(name) in _ORGANIC and bottom > top:
            horizons[card].add((top, bottom))  # A horizon has a row for each of its samples.
            places[card] = (int(soil), *zone_and_region(latitude, longitude))
    return [
        Profile(soil, min(sum(b - t for t, b in horizons[card]), MOST_THICKNESS_CM), zone, region)
        for card, (soil, zone, region) in places.items()
    ]


def write_litter_tables(sources: Path, plots: Plots, destination: Path) -> None:
    """Write the five litter tables; the plots give only the uncertainty."""
    means = LitterMeans(sources)
    errors = means.errors(plots)
    place, tail = ("zone", "region"), ("basis", "source")
    ratio = f"ratio of means in {_TABLE_4}"
    write_table(
        destination / "litter_region.csv",
        (*place, "k", *tail),
        (
            (*key, round(means.of_place(*key) / means.of_place("", ""), 3), "fitted", ratio)
            for key in product(ZONES, REGIONS)
        ),
    )
    keys = list(product(SPECIES, ("", *ZONES), ("", *REGIONS)))
    # Dividing by the same place's mean leaves the effect of the place to K_reg alone.
    write_table(
        destination / "litter_species.csv",
        ("species", *place, "k", *tail),
        (
            (*key, round(means.of(*key) / means.of_place(*key[1:]), 3), "fitted", ratio)
            for key in keys
        ),
    )
    write_table(
        destination / "litter_mean.csv",
        ("species", *place, "carbon_t_ha", *Uncertainty._fields, *tail),
        (_mean_row(means, errors, *key) for key in keys),
    )
    write_table(
        destination / "litter_soil.csv",
        ("soil", "c_min", "c_max", "typical_zone", "typical_region", *Uncertainty._fields, *tail),
        sorted(_soil_rows(means, read_profiles(sources), errors)),
    )
    write_table(
        destination / "litter_land_use.csv",
        ("land_use", "k", *tail),
        [
            ("forest", 1, "published", "Ershov 2023: undisturbed forest"),
            ("fresh_burn", 0.6, "published", "Ershov 2023, 2024: fires take 40 % on average"),
        ],
    )


def _mean_row(
    means: LitterMeans, errors: Errors, species: str, zone: str, region: str
) -> tuple[object, ...]:
    mean, error = means.with_error(species, zone, region)
    # The plots of the north show a bias there; a region alone has too few to tell.
    spread = errors.uncertainty(species, in_place(errors.plots, zone, "") if zone else None)
    spread = spread._replace(mean_rse=max(spread.mean_rse, error / mean))
    origin = ("published", _TABLE_4) if zone and region else ("fitted", f"mean of {_TABLE_4}")
    return species, zone, region, round(mean, 2), *np.round(spread, 3), *origin


def _soil_rows(
    means: LitterMeans, profiles: list[Profile], errors: Errors
) -> Iterator[tuple[object, ...]]:
    """A litter as thick as the mineral soils' of its typical place has that place's mean carbon."""
    mineral = [profile for profile in profiles if _GROUP_OF_SOIL[profile.soil] != "peat"]
    overall = np.mean([profile.thickness_cm for profile in mineral])
    # The plots' soils are unknown, so a soil row is taken to err as the table of means does.
    spread = errors.uncertainty("")
    typical_rse = np.median([errors.uncertainty(name).mean_rse for name in MAIN_SPECIES])
    numbers = {}
    for group, codes in SOIL_GROUPS.items():
        own = [profile for profile in profiles if _GROUP_OF_SOIL[profile.soil] == group]
        thickness = np.array([profile.thickness_cm for profile in own])
        zone = _commonest([profile.zone for profile in own])
        region = _commonest([profile.region for profile in own if profile.zone == zone])
        in_place = np.mean(
            [p.thickness_cm for p in mineral if (p.zone, p.region) == (zone, region)]
        )
        per_cm = means.of_place(zone, region) / T_HA_PER_KG_M2 / in_place
        middle = (thickness.sum() + PRIOR_PROFILES * overall) / (len(own) + PRIOR_PROFILES)
        # The range is symmetric, and holds at least half of the middle above its minimum.
        least = min(np.quantile(thickness, 0.1), middle / 2)
        rse = np.hypot(typical_rse, thickness.std(ddof=1) / np.sqrt(len(own)) / middle)
        numbers[group] = (
            *np.round([least * per_cm, (2 * middle - least) * per_cm], 3),
            zone,
            region,
            *np.round(spread._replace(mean_rse=rse), 3),
        )
        source = f"model-labelled group '{group}': {len(own)} profiles of the {_REGISTER}"
        for code in codes:
            yield code, *numbers[group], "fitted", f"{source}, scaled to {_TABLE_4}"
    for reason, (codes, group) in BORROWED.items():
        for code in codes:
            yield code, *numbers[group], "assumption", f"{reason}; taken as '{group}'"


def _commonest(names: list[str]) -> str:
    return Counter(name for name in names if name).most_common(1)[0][0]
