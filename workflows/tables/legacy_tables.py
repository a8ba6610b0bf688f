"""The shipped `legacy.csv` and `young_dead_wood.csv`."""

from collections.abc import Iterator
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from fuelmap.calibration.plot_database import CREDIT
from fuelmap.calibration.plots import read_plots
from fuelmap.calibration.uncertainty import Uncertainty, spread
from fuelmap.core.names import REGIONS, ZONES
from fuelmap.fuel.forest_types import LEAF_TYPES
from fuelmap.fuel.specs import UNCERTAINTY, YOUNG_DEAD_WOOD
from fuelmap.history.coefficients import LEGACY
from fuelmap.io.table_writer import write_table
from tables.burned_stands import BRITISH_COLUMBIA, disturbed_stands, modelled
from tables.fuel_tables import PLOT_DATABASE

LEAST_PLOTS, LEAST_PUBLICATIONS = 10, 3

Row = list[object]

_YATSKOV = "Yatskov et al. 2003 (doi 10.1139/x03-033), mean of regions"
_GAERTNER = "Gärtner et al. 2023 (doi 10.3390/f14051017), 1 / mean years to fall"
_KRANKINA = "Krankina et al. 2002 (Can. J. For. Res. 32:768), young stands"
_MEASURED = ("larch", "pine", "spruce", "birch", "cedar")
# Model-labelled: the measured species whose decay stands for that of another.
_DECAYS_LIKE = {
    "deciduous_needle": ("larch",),
    "fir": ("spruce",),
    "dwarf_pine": ("cedar",),
    "evergreen_needle": ("pine", "spruce"),
    **{name: ("birch",) for name in (*LEAF_TYPES["broadleaf"], "broadleaf") if name != "birch"},
    "": _MEASURED,
}
_RECOVERED = 0.95


class _Published:
    """The rows of `dead_wood_dynamics.csv`, found by how their quantity and group begin."""

    def __init__(self, sources: Path) -> None:
        self.rows = pd.read_csv(sources / "reference" / "dead_wood_dynamics.csv")

    def __call__(self, quantity: str, group: str) -> float:
        """The value, or the middle of the range; the mean, if several rows match."""
        rows = self.rows[self.rows.quantity.str.startswith(quantity)]
        rows = rows[rows.group.str.match(group)]
        assert len(rows), (quantity, group)
        return float(rows.value.fillna((rows.low + rows.high) / 2).mean())


def build_tables(sources: Path, destination: Path) -> None:
    """The intervals need the rest of the table, so it is written twice."""
    published = _Published(sources)
    header = (*YOUNG_DEAD_WOOD.keys, *YOUNG_DEAD_WOOD.numbers, "basis", "source")
    write_table(destination / "young_dead_wood.csv", header, _young_stands(published))
    rates, typical = list(_rates(published)), list(_typical_stands(sources))
    header = (*LEGACY.keys, "value", "basis", "source", *UNCERTAINTY)

    def write(known: Uncertainty, unknown: Uncertainty) -> None:
        rows = [
            *([*row, *Uncertainty()] for row in rates),
            *([*row, *np.round(own, 3)] for row, own in _amounts(published, known, unknown)),
            *([*row, *np.round(unknown, 3)] for row in typical),
        ]
        write_table(destination / "legacy.csv", header, rows)

    write(Uncertainty(), Uncertainty())
    stands = disturbed_stands(sources)
    loads = modelled(stands, destination, with_legacy=True)
    stands["predicted"] = loads["snags"] + loads["logs"]
    write(known_stand_errors(stands), typical_stand_errors(stands))


def typical_stand_errors(stands: pd.DataFrame) -> Uncertainty:
    """Of `dead` over `predicted`. The error of a total is the scatter between studies."""
    totals = stands.groupby("study")[["dead", "predicted"]].sum()
    by_study = np.sqrt(((totals.dead / totals.predicted - 1) ** 2).mean())
    cv, low, high = spread((stands.dead / stands.predicted).to_numpy())
    return Uncertainty(cv, low, high, by_study)


def known_stand_errors(stands: pd.DataFrame) -> Uncertainty:
    """No plot knows its earlier stand. The nearest is one landscape, set to its own mean level."""
    own = stands[stands.study == BRITISH_COLUMBIA]
    level = own.dead.sum() / own.predicted.sum()
    cv, low, high = spread((own.dead / own.predicted / level).to_numpy())
    return Uncertainty(cv, low, high, typical_stand_errors(stands).mean_rse)


def _row(quantity: str, value: float, basis: str, source: str, **keys: str) -> Row:
    chosen = (keys.get(key, "") for key in LEGACY.keys[1:])
    return [quantity, *chosen, float(f"{value:.4g}"), basis, source]


def _rates(published: _Published) -> Iterator[Row]:
    for kind, group in (("fire", "killed by fire"), ("", "other causes")):
        rate = 1 / published("snag mean time to fall", group)
        yield _row("snag_fall", rate, "published", f"{_GAERTNER}; {group}", disturbance=kind)
    source = "Hogg and Michaelian 2015 (doi 10.1111/gcb.12805)"
    yield _row(
        "snag_fall", published("snag fall rate", "aspen"), "published", source, species="aspen"
    )
    for pool in ("snag", "log"):
        rates = {name: published(f"{pool} decay constant, mean", name) for name in _MEASURED}
        for name, rate in rates.items():
            yield _row(f"{pool}_decay", rate, "published", _YATSKOV, species=name)
        for name, others in _DECAYS_LIKE.items():
            rate = float(np.mean([rates[other] for other in others]))
            source = f"Taken to decay like {', '.join(others)} in {_YATSKOV}"
            yield _row(f"{pool}_decay", rate, "assumption", source, species=name)
    years = published("time for forest floor thickness", "")
    source = (
        f"Taken as {100 * _RECOVERED:.0f} % recovered after the {years:.0f} years of Gorshkov "
        "et al. 1996 (Silva Fennica 30:209)"
    )
    yield _row("litter_recovery", -np.log(1 - _RECOVERED) / years, "assumption", source)
    source = f"{_KRANKINA} mostly follow felling in the west, and fire in the east"
    yield _row("felling_if_unknown", 0, "assumption", source)
    yield _row("felling_if_unknown", 1, "assumption", source, region="european_ural")


def _amounts(
    published: _Published, known: Uncertainty, unknown: Uncertainty
) -> Iterator[tuple[Row, Uncertainty]]:
    source = f"All killed wood stays; errors are taken from the plots of {BRITISH_COLUMBIA}"
    yield _row("wood_left", 1, "assumption", source), known
    residue = published("coarse dead wood", "St Petersburg region, after clear-cut")
    source = "Krankina et al. 2001 (Ecol. Bull. 49:93); errors are assumed, as of a typical stand"
    yield _row("felling_residue", residue, "published", source), unknown


def _typical_stands(sources: Path) -> Iterator[Row]:
    """The mean growing stock of each group that has enough plots, of all ages."""
    plots = read_plots(sources / PLOT_DATABASE)
    plots = plots[plots.growing_stock > 0]
    members = {"": set(plots.species)} | LEAF_TYPES | {n: (n,) for n in sorted(set(plots.species))}
    for species, zone, region in product(members, ("", *ZONES), ("", *REGIONS)):
        own = np.isin(plots.species, list(members[species]))
        own &= ((plots.zone == zone) | (not zone)) & ((plots.region == region) | (not region))
        if own.sum() >= LEAST_PLOTS and len(set(plots.publication[own])) >= LEAST_PUBLICATIONS:
            stock, source = plots.growing_stock[own].mean(), f"Mean of {own.sum()} {CREDIT}"
            keys = {"species": species, "zone": zone, "region": region}
            yield _row("typical_growing_stock", round(stock), "fitted", source, **keys)


def _young_stands(published: _Published) -> Iterator[Row]:
    west = published("coarse dead wood", "young stands, (St Petersburg|Central)")
    east = published("coarse dead wood", "young stands, East Siberia")
    ages = "; that it holds to 20 years and is gone at 40 is assumed"
    for region, level, basis, where in (
        ("european_ural", west, "published", "mean of two European regions"),
        ("west_siberia", west, "assumption", "taken as in Europe, as it is over all ages"),
        ("east_siberia", east, "published", "middle of the eastern range"),
        ("far_east", east, "published", "middle of the eastern range"),
    ):
        yield [region, round(level, 1), 20, 40, basis, f"{_KRANKINA}: {where}{ages}"]
