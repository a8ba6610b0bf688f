"""Carbon per cubic metre beside the national accounts."""

from pathlib import Path

import numpy as np

from fuelmap.accounts.age_groups import AGE_GROUPS, BROAD_GROUP_OF, age_group_limits
from fuelmap.calibration.forms import MAIN_SPECIES
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.core.names import SPECIES
from tables.logs import middle_ages
from validation.markdown import Rows, span, table
from validation.shipped import Shipped, shipped_on


def section(sources: Path) -> str:
    shipped = shipped_on(sources)
    return f"""
## Carbon per cubic metre and root ratio

Carbon is that of stem, branches, foliage and roots, at 0.5 of dry mass in conifers and 0.47 in
broadleaves.

{table(national(shipped))}

The root ratio agrees with Filipchuk et al. 2024 (doi 10.24419/LHI.2304-3083.2024.1.03). Carbon per
cubic metre is 14–21 % lower. Our figure matches what was weighed on the plots, and it rises with
the national mix of species and on poorer sites, but neither closes the gap. Expect `tree_carbon`
below the national accounts.

Beside Table 2 of Zamolodchikov et al. 2013, in t C/m³. Its ranges span zones and age groups; young
is the first two age classes. Ours is mostly lower, above all in young stands.

{table(by_species(shipped))}

Stone birch has no plots. It takes the rows of the hard broadleaves, among which Russian forestry
counts it; those of birch are further from Table 2. In t C/m³, at the middle of each age group and
a stocking of 0.7:

{table(stone_birch(shipped))}
"""


def national(shipped: Shipped) -> Rows:
    plots, measured = shipped.plots, shipped.plots.loads
    weighed = np.isfinite(sum(measured[name] for name in TREE_FRACTIONS))
    share = shipped.loads["tree_carbon"] / sum(shipped.loads[name] for name in TREE_FRACTIONS)

    def cells(loads: dict[str, Floats], weight: Floats | Mask) -> list[str]:
        total = np.nan_to_num(sum(loads[name] for name in TREE_FRACTIONS)) * weight
        roots = np.nansum(loads["roots"] * weight)
        carbon = np.sum(total * share) / np.sum(plots.growing_stock * weight)
        return [f"{carbon:.3f}", f"{roots / (total.sum() - roots):.3f}"]

    ours = {name: shipped.loads[name] for name in TREE_FRACTIONS}
    national = _national_weights(shipped)
    yield "", "t C/m³", "Roots / above ground"
    yield f"Ours, {len(plots):,} plots", *cells(ours, np.ones(len(plots)))
    yield "Ours, species weighted by their area in Russia", *cells(ours, national)
    poor = plots.site_code >= 9
    yield f"Ours, the {poor.sum()} plots of site class IV or poorer", *cells(ours, poor)
    yield f"Ours, the {weighed.sum()} plots weighed whole", *cells(ours, weighed)
    yield "Measured on those plots", *cells(measured, weighed)
    yield "Filipchuk 2024, all Russia", 0.415, 0.258


def by_species(shipped: Shipped) -> Rows:
    columns = ("species", "age_group", "tC_per_m3")
    table = shipped.reference("zamolodchikov2013_table2_phytomass", *columns)
    species, group = (np.array(table.text(name)) for name in columns[:2])
    published = table.numbers("tC_per_m3")
    yield "Species", "Plots", "Young: ours", "Table 2", "Older: ours", "Table 2", "Root ratio"
    for name in (name for name in SPECIES if shipped.of(name).any()):
        own = shipped.of(name)
        mass = {part: shipped.loads[part][own].sum() for part in TREE_FRACTIONS}
        young = shipped.plots.age <= age_group_limits(name, "", "", None)[1]
        yield (
            name,
            own.sum(),
            f"{shipped.per_volume(shipped.loads['tree_carbon'], own & young):.3f}",
            span(published[(species == name) & (group == "young")], 3),
            f"{shipped.per_volume(shipped.loads['tree_carbon'], own & ~young):.3f}",
            span(published[(species == name) & (group != "young")], 3),
            f"{mass['roots'] / (sum(mass.values()) - mass['roots']):.2f}",
        )


def stone_birch(shipped: Shipped) -> Rows:
    columns = ("species", "zone", "age_group", "tC_per_m3", "se")
    published = shipped.reference("zamolodchikov2013_table2_phytomass", *columns)
    cells = {
        group: (float(mean), se)
        for species, zone, group, mean, se in zip(*map(published.text, columns), strict=True)
        if (species, zone) == ("stone_birch", "south")
    }
    groups = np.array([BROAD_GROUP_OF[group] for group in AGE_GROUPS])
    ages = middle_ages("stone_birch", "south")
    yield "Age group", "Table 2", "Ours, site class III", "Ours, class V", "As birch, class III"
    for group, (mean, se) in cells.items():
        age = [ages[groups == group].mean()]
        ours = (
            shipped.typical([species], age, site_code=code)["tree_carbon"][0]
            for species, code in (("stone_birch", 8), ("stone_birch", 10), ("birch", 8))
        )
        yield group, f"{mean} ± {se}", *(f"{c:.3f} ({100 * (c / mean - 1):+.0f} %)" for c in ours)


def _national_weights(shipped: Shipped) -> Floats:
    areas = shipped.national_areas
    weights = [shipped.of(name) * areas[name] / shipped.of(name).sum() for name in MAIN_SPECIES]
    return np.sum(weights, axis=0)
