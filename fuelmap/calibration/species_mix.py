"""The species behind each forest type, from how often they occur among a region's plots."""

from collections import Counter
from collections.abc import Mapping, Sequence

from fuelmap.calibration.plots import Plots
from fuelmap.core.names import FOREST_TYPES, REGIONS
from fuelmap.fuel.forest_types import LEAF_TYPE_OF, LEAF_TYPES, Shares

# A region's shares are drawn to the country's as if it had this many more plots of that mix.
PRIOR_PLOTS = 50

Mixes = dict[tuple[str, str], Shares]


def species_mixes(plots: Plots) -> Mixes:
    """By (forest type, region), with a blank region for anywhere.

    `unknown` is any tree. `mixed` is half conifers and half broadleaves, as an assumption.
    """
    broadleaves = LEAF_TYPES["broadleaf"]
    conifers = [name for name in LEAF_TYPE_OF if name not in broadleaves]
    everywhere = Counter(plots.species.tolist())
    mixes: Mixes = {}
    for region in ("", *REGIONS):
        here = Counter(plots.species[plots.region == region].tolist()) if region else everywhere
        halves = {**_shares(conifers, here, everywhere), **_shares(broadleaves, here, everywhere)}
        found = {name: _shares(own, here, everywhere) for name, own in LEAF_TYPES.items()}
        found["mixed"] = {species: share / 2 for species, share in halves.items()}
        found["unknown"] = _shares(list(LEAF_TYPE_OF), here, everywhere)
        mixes |= {(name, region): found[name] for name in FOREST_TYPES}
    return mixes


def _shares(
    species: Sequence[str], here: Mapping[str, int], everywhere: Mapping[str, int]
) -> Shares:
    """A species that has no plot in a region is taken not to form forests there."""
    found = [name for name in species if here[name]] or [n for n in species if everywhere[n]]
    total = sum(everywhere[name] for name in found)
    counts = {name: here[name] + PRIOR_PLOTS * everywhere[name] / total for name in found}
    return {name: count / sum(counts.values()) for name, count in counts.items()}
