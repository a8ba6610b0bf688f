"""The soil carbon of a block: the small-scale estimate, and the detailed data over it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fuelmap.config.soil_carbon import SURVEY_ERROR, DetailConfig
from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Classes
from fuelmap.core.layers import SOIL_CARBON_ERROR, SOIL_CARBON_FLAGS, SOIL_CARBON_LAYERS
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import Painted
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.io.grid import Grid, Window
from fuelmap.io.ground import Ground
from fuelmap.io.tiles import RasterFormat
from fuelmap.soil.carbon.stocks import Cover, Flag, StockModel, Stocks
from fuelmap.soil.carbon.summary import add_sums
from fuelmap.soil.carbon.surveys import humus_stock, surveyed
from fuelmap.soil.carbon.tables import POOLS
from fuelmap.sources.base import Source
from fuelmap.sources.value_checks import (
    GAPS,
    count_classes,
    count_numbers,
    read_classes,
    read_numbers,
)

Pixels = NDArray[np.intp]

NO_DENSITY = "no density"

# The highest bit gives the colour.
_FLAG_STYLES = {
    Flag.LITTER_ASSUMED: ("litter assumed", "#c7e9c0"),
    Flag.COMPLEX: ("complex", "#fdae61"),
    Flag.FALLBACK: ("fallback used", "#d7301f"),
    Flag.DETAIL: ("detailed data", "#4575b4"),
    Flag.NO_SOIL: ("no soil", "#737373"),
}
_FLAG_LEGEND = {0: ("no flag", "#e8e8e8")} | {
    bits: (", ".join(words for words, _ in styles), styles[-1][1])
    for bits in range(1, 2 ** len(Flag))
    if (styles := [style for flag, style in _FLAG_STYLES.items() if bits & flag])
}


@dataclass(frozen=True)
class Detail:
    """An entry of `soil_carbon.detail`, with its sources by their keys."""

    config: DetailConfig
    sources: Mapping[str, Source]


@dataclass(frozen=True)
class SoilCarbonJob:
    """`inputs` hold the soil map and, where they are given, the cover and the districts."""

    inputs: ForestInputs
    model: StockModel
    details: Sequence[Detail]

    @property
    def grid(self) -> Grid:
        return self.inputs.grid

    @cached_property
    def formats(self) -> dict[str, RasterFormat]:
        layers = (*SOIL_CARBON_LAYERS.values(), SOIL_CARBON_ERROR)
        flags = RasterFormat(SOIL_CARBON_FLAGS, "uint8", 255, _FLAG_LEGEND)
        return {layer.name: RasterFormat(layer) for layer in layers} | {flags.layer.name: flags}

    def block(self, window: Window, sums: Sums) -> Iterator[Painted]:
        soil = self._soils(self.inputs.sources["soil"], window, sums)
        district = self._classes("district", window, sums)
        layers = [self._detail_values(detail, window, sums) for detail in self.details]
        wanted = soil.where(bool) | district.where(bool)
        for values in layers:
            wanted |= _has_value(values)
        if not (pixels := np.flatnonzero(wanted)).size:
            return
        soil, district = soil.take(pixels), district.take(pixels)
        count_classes(sums, "district", district)
        cover = self._cover(window, pixels, sums)
        stocks = self._stocks(soil, cover, sums)
        small_scale, used = stocks.total, np.zeros(pixels.size, np.int32)
        # The worst first, so that a survey takes its density from the best soil map under it.
        for position in reversed(range(len(self.details))):
            detail, values = self.details[position], layers[position]
            places = np.flatnonzero(_has_value(values).ravel().take(pixels))
            if not places.size:
                continue
            if isinstance(values, Classes):
                own = values.take(pixels[places])
                better = self._stocks(own, [column.take(places) for column in cover], sums)
                better.flags |= np.uint8(Flag.DETAIL)
                soil = _overlaid(soil, places, own)
            else:
                mineral = values.take(pixels[places])
                if detail.config.humus:
                    read = window, pixels[places]
                    mineral = self._of_humus(detail, mineral, soil.take(places), read, sums)
                places, mineral = places[~np.isnan(mineral)], mineral[~np.isnan(mineral)]
                error = detail.config.relative_error
                keeps_litter = self.model.has_forest or not detail.config.humus
                better = surveyed(
                    stocks, places, mineral, SURVEY_ERROR if error is None else error, keeps_litter
                )
            stocks.replace(places, better)
            used[places] = position + 1
        source = Classes(used, ["", *(detail.config.name for detail in self.details)])
        is_survey = np.array([False, *(not detail.config.soil for detail in self.details)])
        soil = _overlaid(soil, np.flatnonzero(is_survey.take(used)), Classes.constant("", 1))
        areas = Ground(self.grid, window).areas_ha(pixels)
        add_sums(sums, areas, stocks, small_scale, (district, soil, source))
        yield from _painted(pixels, stocks)

    def _classes(self, name: str, window: Window, sums: Sums) -> Classes:
        source = self.inputs.sources.get(name)
        return (
            read_classes(source, window, None, sums)
            if source
            else Classes.constant("", window.shape)
        )

    def _soils(self, source: Source, window: Window, sums: Sums) -> Classes:
        """As in downscaling, 0 is no soil, unless a table makes it one."""
        soils = read_classes(source, window, None, sums)
        if "0" not in self.model.units:
            soils = soils.renamed(lambda code: "" if code == "0" else code)
        count_classes(sums, source.meaning.name, soils)
        return soils

    def _detail_values(self, detail: Detail, window: Window, sums: Sums) -> Classes | Floats:
        if detail.config.soil:
            return self._soils(detail.sources["soil"], window, sums)
        source = detail.sources["humus" if detail.config.humus else "stock"]
        values = read_numbers(source, window, None, sums)
        count_numbers(sums, source.meaning.name, source, values.reshape(-1))
        return values

    def _cover(self, window: Window, pixels: Pixels, sums: Sums) -> list[Classes]:
        index, labels = np.zeros(window.size, np.int32), [""]
        forest = self.inputs.only(["species", "species_volume"])
        if self.model.has_forest and (block := forest.read(window, sums)):
            index[block.pixels] = block.stands.species.index + 1
            labels += block.stands.species.labels
        cover = [Classes(index, labels).take(pixels)]
        for name in Cover._fields[1:]:
            cover.append(self._classes(name, window, sums).take(pixels))
            count_classes(sums, name, cover[-1])
        return cover

    def _stocks(self, soil: Classes, cover: list[Classes], sums: Sums) -> Stocks:
        stocks, gaps = self.model.stocks(soil, cover)
        for message, count in gaps.items():
            sums.add((GAPS, message), [count])
        return stocks

    def _of_humus(
        self, detail: Detail, humus: Floats, soil: Classes, read: tuple[Window, Pixels], sums: Sums
    ) -> Floats:
        density, wrong = np.full(humus.size, np.nan), np.zeros(humus.size, np.bool_)
        if source := detail.sources.get("density"):
            density = source.numbers(*read)
            wrong = count_numbers(sums, source.meaning.name, source, density)
        by_tyurin = detail.config.method != "dry_combustion"
        stock = humus_stock(humus, density, by_tyurin, soil, self.model.units)
        sums.add((NO_DENSITY, detail.config.name), [int(np.isnan(stock[~wrong]).sum())])
        return np.where(wrong, np.nan, stock)


def _has_value(values: Classes | Floats) -> Mask:
    return values.where(bool) if isinstance(values, Classes) else ~np.isnan(values)


def _overlaid(classes: Classes, places: Pixels, others: Classes) -> Classes:
    index = classes.index.copy()
    index[places] = others.index + len(classes.labels)
    return Classes(index, [*classes.labels, *others.labels])


def _painted(pixels: Pixels, stocks: Stocks) -> Iterator[Painted]:
    total = stocks.total
    for name, values in zip((*POOLS, "total"), (*stocks.pools, total), strict=True):
        yield name, pixels, values
    yield SOIL_CARBON_ERROR.name, pixels, stocks.error / np.where(total > 0, total, np.nan)
    mapped = stocks.has_stock | (stocks.flags > 0)
    yield SOIL_CARBON_FLAGS.name, pixels[mapped], stocks.flags[mapped]
