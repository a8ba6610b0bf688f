"""Dead wood and litter after a fire, against the public stands."""

from pathlib import Path

import numpy as np
import pandas as pd

from fuelmap.calibration.scores import r_squared
from fuelmap.fuel.loads import Loads
from fuelmap.history.loads import DisturbedLoads
from tables.burned_stands import BRITISH_COLUMBIA, british_columbia, disturbed_stands, modelled
from tables.legacy_tables import typical_stand_errors
from validation.markdown import Rows, span, table

_PERIODS = ((1, 10), (11, 20), (21, 40), (41, 60), (61, 100))


def scored_stands(sources: Path, kind: str = "fire") -> pd.DataFrame:
    """With the dead wood `before` and `predicted`, and whether each interval holds the measured."""
    stands = disturbed_stands(sources, kind)
    today, disturbed = (modelled(stands, None, with_legacy) for with_legacy in (False, True))
    stands["before"], stands["predicted"] = _dead_wood(today), _dead_wood(disturbed)
    stands["in_before"] = stands.dead.between(_dead_wood(today, "_p05"), _dead_wood(today, "_p95"))
    if kind != "fire":
        return stands
    assert isinstance(disturbed, DisturbedLoads)
    stands["in_after"] = False
    for group in stands.group.unique():
        own, errors = stands.group == group, typical_stand_errors(stands[stands.group != group])
        disturbed.relative_errors |= {
            name: np.full(len(stands), ratio) for name, ratio in errors._asdict().items()
        }
        low, high = _dead_wood(disturbed, "_p05"), _dead_wood(disturbed, "_p95")
        stands.loc[own, "in_after"] = stands.dead.between(low, high)[own]
        stands.loc[own, "baseline"] = stands.dead[~own].mean()
    return stands


def _dead_wood(loads: Loads, statistic: str = "") -> np.ndarray:
    return loads[f"snags{statistic}"] + loads[f"logs{statistic}"]


def _bias(stands: pd.DataFrame, column: str) -> str:
    return f"{100 * (stands[column].sum() / stands.dead.sum() - 1):+.0f} %"


def _scores(stands: pd.DataFrame) -> Rows:
    yield (
        *("Stands", "Number", "Measured, t/ha", "Without history: bias", "coverage"),
        *("With: bias", "coverage"),
    )
    groups = {f"{a}–{b} years": stands[stands.years.between(a, b)] for a, b in _PERIODS}
    for label, own in (groups | dict(list(stands.groupby("study"))) | {"**All**": stands}).items():
        yield (
            *(label, len(own), f"{own.dead.mean():.0f}"),
            *(_bias(own, "before"), f"{100 * own.in_before.mean():.0f} %"),
            *(_bias(own, "predicted"), f"{100 * own.in_after.mean():.0f} %"),
        )


def _litter_scores(sources: Path) -> tuple[int, float, float]:
    """The plots, and R2 with and without the recovery curve; the level is from the other fires."""
    plots = british_columbia(sources).dropna(subset=["litter_t_ha", "duff_t_ha"])
    floor = (plots.litter_t_ha + plots.duff_t_ha).to_numpy()
    stands = pd.DataFrame({"years": plots.years_since_disturbance}).assign(
        species="pine", zone="", region="", live=0.0, kind="fire"
    )
    loads = modelled(stands, None, with_legacy=True)
    assert isinstance(loads, DisturbedLoads)
    others = plots.fire.to_numpy() != plots.fire.to_numpy()[:, np.newaxis]
    shapes = (1 - loads.legacy["litter_lost"], np.ones(floor.size))
    with_curve, constant = (
        r_squared(floor, own * (others @ floor) / (others @ own)) for own in shapes
    )
    return floor.size, with_curve, constant


def section(sources: Path) -> str:
    stands, felled = scored_stands(sources), scored_stands(sources, "felling")
    felled = felled[felled.years <= 20]
    r2, baseline = (
        r_squared(stands.dead.to_numpy(), stands[n].to_numpy()) for n in ("predicted", "baseline")
    )
    plots, with_curve, constant = _litter_scores(sources)
    measured, given = (span(felled[name].to_numpy(), 0) for name in ("dead", "predicted"))
    return f"""## Dead wood after a fire

Snags and logs on {len(stands)} stands with a known last fire: the untreated plots of
{BRITISH_COLUMBIA} in British Columbia, and stands from the ForC and GROA databases, of which only
Wirth's are Russian. None records its earlier stand, so each takes the [typical one](history.md).
No rate or amount was fitted to them, though they settled one choice: regrowth counts as alive. The
90 % intervals were fitted, so each is scored with its fire, or its study, held out.
"Without history" is the model of today's stand alone.

{table(_scores(stands))}

History says little about one stand: R² is {r2:.2f}, against {baseline:.2f} for the mean of the
other fires. The studies disagree, partly in what they count, and the typical stand is that of
Russian research plots. Not tested: a known earlier stand, windthrow, a second fire, larch, and the
split between snags and logs, whose own intervals are therefore too narrow.

A felling leaves the 9.5 t/ha that Krankina et al. 2001 measured. The {len(felled)} public
clear-cuts of up to 20 years hold {measured} t/ha, some with stumps and roots, where fuelmap gives
{given}. Where much wood is left behind, raise `felling_residue`.

The forest floor of {plots} British Columbian plots, with its level taken from the other fires, has
an R² of {with_curve:.2f} with the recovery curve, and {constant:.2f} without it.
"""
