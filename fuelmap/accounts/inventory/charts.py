"""An inventory's overview, its means by forest zone (the paper's Figure 3) and its maps (2, 4)."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from fuelmap.accounts import charts
from fuelmap.accounts.age_groups import BROAD_GROUPS
from fuelmap.accounts.charts import Bar, draw_bars, words
from fuelmap.accounts.columns import ALL, NORMAL_95
from fuelmap.accounts.district_map import DistrictFile, MapPanel, draw_maps
from fuelmap.accounts.inventory.stock import TREELESS
from fuelmap.accounts.inventory.strata import REPORTING_UNITS
from fuelmap.accounts.inventory.totals import KEYS, InventoryRow

_AGE_COLOURS = ("#cfe8c2", "#8cc58b", "#42935f", "#17573a")
_MEANS = {
    "growing_stock": ("Growing stock", "m³/ha"),
    "carbon": ("Carbon in living trees", "t C/ha"),
}


@charts.styled
def overview(rows: Sequence[InventoryRow]) -> Figure:
    """Carbon by species and age group, and by district."""

    def bars(*by: str) -> list[Bar]:
        own = _grouped_by(rows, "carbon", *by).items()
        return [(", ".join(names) or ALL, row.total, row.half_width_95) for names, row in own]

    figure = charts.new_figure(5)
    left, right = figure.subplots(1, 2)
    species = [name for (name,) in _grouped_by(rows, "carbon", "species")]
    unit = draw_bars(left, bars("species"), "t C", "none")
    by_age, starts = _grouped_by(rows, "carbon", "species", "age_group"), np.zeros(len(species))
    for group, colour in zip(BROAD_GROUPS, _AGE_COLOURS, strict=True):
        found = (by_age.get((name, group)) for name in species)
        widths = np.array([row.total if row else 0.0 for row in found]) / unit
        left.barh(range(len(species)), widths, left=starts, color=colour, label=words(group))
        starts += widths
    left.set_title("Carbon in living trees, by species and age group")
    left.legend(loc="upper left", bbox_to_anchor=(0, -0.12), ncols=2)
    units = bars("district") or bars("forest_region") or bars()
    charts.draw_largest(right, units, "Carbon, by reporting unit", "t C")
    return figure


@charts.styled
def by_zone(rows: Sequence[InventoryRow]) -> Figure:
    """Mean growing stock and carbon, in the order in which the tables name the zones."""
    figure = charts.new_figure(5)
    for axes, quantity in zip(figure.subplots(1, 2, sharey=True), _MEANS, strict=True):
        own = list(_grouped_by(rows, quantity, "forest_zone").items())
        bars = [(name, row.per_ha, NORMAL_95 * row.per_ha_se) for (name,), row in own]
        title, unit = _MEANS[quantity]
        draw_bars(axes, bars, unit, charts.GREEN)
        axes.set_title(f"{title}, by forest zone")
    return figure


def district_maps(rows: Sequence[InventoryRow], polygons: DistrictFile) -> Figure:
    """Mean growing stock and carbon by district, or by forest region if the polygons are those."""

    def means(quantity: str, unit: str) -> dict[str, float]:
        return {name: row.per_ha for (name,), row in _grouped_by(rows, quantity, unit).items()}

    unit = max(REPORTING_UNITS, key=lambda unit: polygons.count_found([*means("carbon", unit)]))
    panels = [MapPanel(*_MEANS[quantity], means(quantity, unit), "YlGn") for quantity in _MEANS]
    return draw_maps(polygons.shapes([*panels[0].values]), panels)


def _grouped_by(
    rows: Sequence[InventoryRow], quantity: str, *by: str
) -> dict[tuple[str, ...], InventoryRow]:
    """The rows of a quantity that sum over every key but these, without the treeless plots'."""
    return {
        tuple(getattr(row, key) for key in by): row
        for row in rows
        if row.quantity == quantity
        and row.species != TREELESS
        and all((getattr(row, key) != ALL) == (key in by) for key in KEYS)
    }
