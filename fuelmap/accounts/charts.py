"""Charts of an inventory's stock and of a carbon budget."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fuelmap.accounts.age_groups import BROAD_GROUPS
from fuelmap.accounts.budget.coefficients import POOLS
from fuelmap.accounts.budget.ledger import QUANTITIES, TOTAL, BudgetRow
from fuelmap.accounts.columns import ALL
from fuelmap.accounts.inventory.stock import TREELESS
from fuelmap.accounts.inventory.totals import InventoryRow
from fuelmap.io.files import replacing

MOST_DISTRICTS = 20

_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "axes.titlelocation": "left",
}
_GREEN, _BLUE = "#2f7d5b", "#33628f"
_AGE_COLOURS = ("#cfe8c2", "#8cc58b", "#42935f", "#17573a")
_FLUX_COLOURS = {"uptake": _GREEN, "fire_loss": "#d1492e", "felling_loss": "#c9a227"}
_LONGEST_LABEL = 32
_SCALES = ((1e6, "million "), (1e3, "thousand "))

Bar = tuple[str, float, float]  # label, value and the half-width of its interval


def inventory_chart(rows: Sequence[InventoryRow], title: str, path: Path) -> None:
    """Carbon by species and age group, and by district."""
    carbon = {row[:4]: row for row in rows if row.quantity == "carbon"}

    def bars(position: int) -> list[Bar]:
        """The totals of one key, summed over the other three."""
        return [
            (key[position], row.total, row.half_width_95)
            for key, row in carbon.items()
            if key.count(ALL) == 3 and key[position] not in (ALL, TREELESS)
        ]

    with rc_context(_STYLE):
        figure = _figure(title)
        left, right = figure.subplots(1, 2)
        species = bars(2)
        unit = _draw_bars(left, species, "t C", "none")
        starts = np.zeros(len(species))
        for group, colour in zip(BROAD_GROUPS, _AGE_COLOURS, strict=True):
            found = (carbon.get((ALL, ALL, name, group)) for name, _, _ in species)
            widths = np.array([row.total if row else 0.0 for row in found]) / unit
            left.barh(range(len(species)), widths, left=starts, color=colour, label=_words(group))
            starts += widths
        left.set_title("Carbon in living trees, by species and age group")
        figure.legend(loc="outside lower left", ncols=len(BROAD_GROUPS), frameon=False)
        whole = carbon[ALL, ALL, ALL, ALL]
        units = bars(0) or bars(1) or [(ALL, whole.total, whole.half_width_95)]
        _draw_districts(right, units, "Carbon", "t C")
        _save(figure, path)


def budget_chart(rows: Sequence[BudgetRow], title: str, path: Path) -> None:
    """The last year's stocks and fluxes, and the balance by district and by year or pool."""
    years = list(dict.fromkeys(row.year for row in rows))
    last = f", {years[-1]}" if years[-1] else ""
    whole = {(row.year, row.pool, row.quantity): row for row in rows if row.district == ALL}

    def bar(label: str, row: BudgetRow) -> Bar:
        return label, row.t_carbon, row.half_width_95

    with rc_context(_STYLE):
        figure = _figure(title, height=8)
        (stocks, fluxes), (districts, course) = figure.subplots(2, 2)
        pools = [bar(_words(pool), whole[years[-1], pool, "stock"]) for pool in POOLS]
        _draw_bars(stocks, pools, "t C", _GREEN)
        stocks.set_title(f"Stock{last}")
        totals = [whole[years[-1], TOTAL, quantity] for quantity in QUANTITIES[1:]]
        colours = [_FLUX_COLOURS.get(row.quantity, _BLUE) for row in totals]
        _draw_bars(
            fluxes, [bar(_words(row.quantity), row) for row in totals], "t C a year", colours
        )
        fluxes.set_title(f"Fluxes{last}: {_held(totals[0])}")
        shown = totals[-1] if totals[-1].pools else totals[0]
        name, alike = shown.quantity.capitalize(), [row for row in rows if row[1:3] == shown[1:3]]
        by_district = [row for row in alike if row.year == years[-1] and row.district != ALL]
        bars = [bar(row.district, row) for row in by_district or [shown]]
        _draw_districts(districts, bars, name + last, "t C a year")
        if len(years) > 1:
            bars = [bar(str(row.year), row) for row in alike if row.district == ALL]
            course.set_title(f"{name} by year: {_held(shown)}")
        else:
            bars = [bar(_words(pool), whole[years[0], pool, shown.quantity]) for pool in POOLS]
            course.set_title(f"{name}{last}, by pool")
        _draw_bars(course, bars, "t C a year", _BLUE)
        _save(figure, path)


def _held(row: BudgetRow) -> str:
    return ", ".join(map(_words, row.pools.split())) or "not estimated"


def _words(name: str) -> str:
    return name.replace("_", " ")


def _figure(title: str, height: float = 5) -> Figure:
    figure = Figure(figsize=(11, height), layout="constrained")
    figure.suptitle(f"{title} (lines are 95 % intervals)")
    return figure


def _draw_districts(axes: Axes, bars: list[Bar], title: str, unit: str) -> None:
    largest = sorted(bars, key=lambda bar: -abs(np.nan_to_num(bar[1])))[:MOST_DISTRICTS]
    _draw_bars(axes, largest, unit, _BLUE)
    cut = f": the largest {len(largest)} of {len(bars)}" if len(bars) > len(largest) else ""
    axes.set_title(f"{title}, by reporting unit{cut}")


def _draw_bars(axes: Axes, bars: list[Bar], unit: str, colour: str | list[str]) -> float:
    """Draw horizontal bars, and return the tonnes in one unit of the axis."""
    values, errors = np.array([bar[1:] for bar in bars]).reshape(-1, 2).T
    largest = np.nan_to_num(np.abs(values)).max(initial=0)
    scale, word = next((step for step in _SCALES if largest >= step[0]), (1.0, ""))
    shown = np.nan_to_num([values, errors]) / scale
    axes.barh(range(len(bars)), shown[0], color=colour)
    for ink, width in (("white", 2.5), ("black", 1)):  # The halo shows on a dark bar.
        axes.errorbar(shown[0], range(len(bars)), xerr=shown[1], fmt="none", color=ink, lw=width)
    for position in np.flatnonzero(np.isnan(values)).tolist():
        axes.text(0, position, " not estimated", va="center", color="dimgray")
    axes.set_yticks(range(len(bars)), [label[:_LONGEST_LABEL] for label, _, _ in bars])
    axes.set_ylim(max(len(bars), 4) - 0.4, -0.6)
    axes.axvline(0, color="dimgray", lw=0.8)
    axes.set_xlabel(word + unit)
    return scale


def _save(figure: Figure, path: Path) -> None:
    with replacing(path) as temporary, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # A name in a script that the font lacks.
        figure.savefig(temporary, format="png", dpi=130)
