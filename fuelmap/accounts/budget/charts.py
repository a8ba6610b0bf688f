"""A budget's overview, its course by year (the paper's Figures 1-3) and its maps (4 and 5)."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from fuelmap.accounts import charts
from fuelmap.accounts.budget.coefficients import POOLS
from fuelmap.accounts.budget.disturbances import FELLING, FIRE, OTHER
from fuelmap.accounts.budget.ledger import Budget
from fuelmap.accounts.budget.sheets import TOTAL, BudgetRow
from fuelmap.accounts.charts import BLUE, GREEN, Bar, draw_bars, words
from fuelmap.accounts.columns import ALL
from fuelmap.accounts.district_map import DistrictFile, MapPanel, draw_maps
from fuelmap.core.arrays import Floats

_FLUX = "t C a year"
_COLOURS = {"uptake": GREEN, FIRE: "#d1492e", FELLING: "#c9a227", OTHER: "#7b5ea7", "balance": BLUE}
_LOSSES_COLOUR = "#8c4a2f"
_SOURCE_STYLES = {"official": "o-", "satellite": "s--", "standing": "^:"}


@charts.styled
def overview(rows: Sequence[BudgetRow]) -> Figure:
    """The last year's stocks and fluxes, and its balance by district and by pool."""
    year = rows[-1].year
    when, rows = f", {year}" if year else "", [row for row in rows if row.year == year]
    whole = {(row.pool, row.quantity): row for row in rows if row.district == ALL}
    figure = charts.new_figure(8)
    (stocks, fluxes), (districts, pools) = figure.subplots(2, 2)

    def by_pool(quantity: str) -> list[Bar]:
        return [_bar(words(pool), whole[pool, quantity]) for pool in POOLS]

    draw_bars(stocks, by_pool("stock"), "t C", GREEN)
    stocks.set_title(f"Stock{when}")
    totals = [whole[TOTAL, quantity] for quantity in _COLOURS if (TOTAL, quantity) in whole]
    colours = [_COLOURS[row.quantity] for row in totals]
    draw_bars(fluxes, [_bar(words(row.quantity), row) for row in totals], _FLUX, colours)
    fluxes.set_title(f"Fluxes{when}: {_held(totals[0])}")
    shown = totals[-1] if totals[-1].pools else totals[0]
    name = shown.quantity.capitalize() + when
    bars = [_bar(row.district, row) for row in _of_districts(rows, shown.quantity) or [shown]]
    charts.draw_largest(districts, bars, f"{name}, by district", _FLUX)
    draw_bars(pools, by_pool(shown.quantity), _FLUX, BLUE)
    pools.set_title(f"{name}, by pool")
    return figure


class _Line(NamedTuple):
    label: str
    years: list[int]
    values: Floats  # for each year, the value and the half-width of its interval
    colour: str
    style: str = "o-"


class _Course:
    """The totals of all districts and pools, year by year."""

    def __init__(self, budget: Budget) -> None:
        self.years = list(budget.sheets)
        self.losses = list(budget.sheets[self.years[0]][ALL].destroyed_ha)
        self.rows = [
            {row.quantity: row for row in sheets[ALL].rows(ALL, year) if row.pool == TOTAL}
            for year, sheets in budget.sheets.items()
        ]

    def carbon(self, label: str, quantities: Sequence[str], colour: str) -> _Line:
        pairs = [[_bar("", rows[name])[1:] for name in quantities] for rows in self.rows]
        return _Line(label, self.years, np.sum(pairs, axis=1), colour)

    def destroyed(self, loss: str) -> _Line:
        pairs = [(rows[loss].destroyed_ha, 0.0) for rows in self.rows]
        return _Line(loss.removesuffix("_loss"), self.years, np.array(pairs), _COLOURS[loss])

    def losses_and_balance(self) -> list[_Line]:
        losses = self.carbon("all losses", self.losses, _LOSSES_COLOUR)
        return [losses, self.carbon("balance", ["balance"], BLUE)]


@charts.styled
def by_year(budget: Budget, by_source: Mapping[str, Budget]) -> Figure:
    """The areas destroyed, the losses and the balance; and those of each source of fires."""
    course = _Course(budget)
    sources = {source: _Course(own) for source, own in by_source.items()}

    def of_source(line: _Line, source: str) -> _Line:
        return line._replace(label=f"{line.label}, {source}", style=_SOURCE_STYLES[source])

    areas = [course.destroyed(loss) for loss in course.losses if loss != FIRE or not sources]
    areas += [of_source(own.destroyed(FIRE), source) for source, own in sources.items()]
    losses = [course.carbon(words(loss), [loss], _COLOURS[loss]) for loss in course.losses]
    fluxes = [course.carbon("uptake", ["uptake"], GREEN), *course.losses_and_balance()]
    panels = [
        ("Stands destroyed", "ha a year", areas),
        ("Losses by cause", _FLUX, losses),
        (f"Uptake, losses and balance: {_held(course.rows[-1]['uptake'])}", _FLUX, fluxes),
    ]
    if sources:
        lines = [
            of_source(x, name) for name, own in sources.items() for x in own.losses_and_balance()
        ]
        panels.append(("Losses and balance, by the source of burned areas", _FLUX, lines))
    figure = charts.new_figure(2.7 * len(panels) + 0.6, "Bands are 95 % intervals.")
    for axes, panel in zip(figure.subplots(len(panels), sharex=True), panels, strict=True):
        _draw_lines(axes, *panel)
    return figure


def _draw_lines(axes: Axes, title: str, unit: str, lines: Sequence[_Line]) -> None:
    scale, word = charts.axis_scale(np.concatenate([line.values[:, 0] for line in lines]))
    for line in lines:
        value, error = line.values.T / scale
        label = line.label + " (not estimated)" * bool(np.isnan(value).all())
        axes.plot(line.years, value, line.style, color=line.colour, label=label, markersize=4)
        axes.fill_between(
            line.years, value - error, value + error, color=line.colour, alpha=0.12, lw=0
        )
    axes.axhline(0, color="dimgray", lw=0.8)
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.tick_params(labelbottom=True)
    axes.set(title=title, ylabel=word + unit)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1))


def district_maps(rows: Sequence[BudgetRow], polygons: DistrictFile) -> Figure:
    """The fire loss for each hectare of forest and of land, and the balance, of a year or mean."""
    fire, balance = _of_districts(rows, FIRE), _of_districts(rows, "balance")
    if not any(row.pools for row in balance):
        balance = _of_districts(rows, "uptake")
    shapes = polygons.shapes([row.district for row in fire])
    of_land = {r.district: r.t_carbon / shapes.area_ha(r.district) for r in fire}
    when, unit = f", {rows[-1].year}" if rows[-1].year else "", "t C/ha a year"
    name = balance[0].quantity.capitalize()
    panels = [
        MapPanel(f"Fire loss per hectare of forest{when}", unit, _per_hectare(fire), "YlOrRd"),
        MapPanel(f"Fire loss per hectare of land{when}", unit, of_land, "YlOrRd"),
        MapPanel(f"{name} per hectare of forest{when}", unit, _per_hectare(balance), "BrBG", True),
    ]
    if not any(row.pools for row in fire):
        panels = panels[-1:]
    return draw_maps(shapes, panels, f"Pools: {_held(max(balance, key=lambda row: row.pools))}. ")


def _per_hectare(rows: Sequence[BudgetRow]) -> dict[str, float]:
    return {row.district: row.per_ha for row in rows}


def _of_districts(rows: Sequence[BudgetRow], quantity: str) -> list[BudgetRow]:
    return [r for r in rows if (r.pool, r.quantity) == (TOTAL, quantity) and r.district != ALL]


def _bar(label: str, row: BudgetRow) -> Bar:
    return label, row.t_carbon, row.half_width_95


def _held(row: BudgetRow) -> str:
    return ", ".join(map(words, row.pools.split())) or "not estimated"
