"""Which inputs and tables each layer is computed from."""

from collections.abc import Iterable

from fuelmap.config.model import InputsConfig
from fuelmap.core.errors import InputError
from fuelmap.core.layers import DEFAULT_LAYERS, split_statistic
from fuelmap.fuel import specs
from fuelmap.fuel.loads import fractions_of
from fuelmap.parameters.table import TableSpec

PLACE_INPUTS = ("species", "species_volume", "zone", "region")


def evaluated_layers(layers: Iterable[str]) -> list[str]:
    """The loads among `layers`; if there are none, the default ones, for `flags` to describe."""
    loads = [name for name in layers if fractions_of([name])]
    return loads or [name for name in DEFAULT_LAYERS if fractions_of([name])]


def stand_inputs(given: InputsConfig) -> list[str]:
    """The inputs that give age, growing stock, site and stocking."""
    site = ["site_code"] if given.site_code else ["site_class"] if given.site_class else ["height"]
    stocking = ["stocking"] if given.stocking else ["basal_area", "height"]
    return list(dict.fromkeys(["age", "growing_stock", *site, *stocking]))


def derivation_tables(given: InputsConfig) -> list[TableSpec]:
    tables = [specs.SITE_CURVES] * (not given.site_code and not given.site_class)
    return tables + [specs.NORMAL_BASAL_AREA] * (not given.stocking)


def inputs_of(layers: Iterable[str], given: InputsConfig) -> list[str]:
    fractions = set(fractions_of(layers))
    names = [*PLACE_INPUTS, "district", "land_use", *["soil"] * ("litter" in fractions)]
    return names + (stand_inputs(given) if fractions - {"litter"} else [])


def tables_of(layers: Iterable[str], given: InputsConfig) -> list[TableSpec]:
    layers = list(layers)
    tables = [specs.ERROR_CORRELATION] * any(split_statistic(name)[1] for name in layers)
    for fraction in fractions_of(layers):
        if fraction == "litter":
            tables += specs.LITTER_TABLES
        else:
            own = specs.REGRESSION_OF[fraction]
            tables += [own, *[specs.SITE_HEIGHT] * (own is not specs.UNDERSTORY)]
            tables += derivation_tables(given)
    return list({table.name: table for table in tables}.values())


def require_inputs(layers: Iterable[str], given: InputsConfig, origin: object) -> None:
    """Refuse a configuration that lacks an input of these layers."""
    ways = {
        "`species`, or `species_volume`": given.has_forest,
        "`age`": given.age,
        "`growing_stock`": given.growing_stock or given.species_volume,
        "`site_code`, `site_class` or `height`": given.site_code
        or given.site_class
        or given.height,
        "`stocking`, or `basal_area` with `height`": given.stocking
        or (given.basal_area and given.height),
    }
    needed = list(ways) if set(fractions_of(layers)) - {"litter"} else list(ways)[:1]
    if absent := [way for way in needed if not ways[way]]:
        raise InputError(*(f"{origin}: `inputs` needs {way}. Add it." for way in absent))
