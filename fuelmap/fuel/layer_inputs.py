"""Which inputs and tables each layer is computed from."""

from collections.abc import Iterable

from fuelmap.config.model import InputsConfig
from fuelmap.core.errors import InputError
from fuelmap.core.layers import DEFAULT_LAYERS, split_statistic
from fuelmap.fuel import family, specs
from fuelmap.fuel.attributes import ERROR_INPUTS, known_attributes, model_for
from fuelmap.fuel.loads import fractions_of
from fuelmap.parameters.table import TableSpec

PLACE_INPUTS = ("species", "species_volume", "zone", "region")


def evaluated_layers(layers: Iterable[str]) -> list[str]:
    """The loads among `layers`; if there are none, the default ones, for `flags` to describe."""
    loads = [name for name in layers if fractions_of([name])]
    return loads or [name for name in DEFAULT_LAYERS if fractions_of([name])]


def given_names(given: InputsConfig) -> list[str]:
    return [name for name, _ in given.sources()]


def stand_inputs(given: InputsConfig) -> list[str]:
    """The inputs that give the stock, and age, site and stocking as far as they are known."""
    known = known_attributes(given_names(given))
    site = ["site_code"] if given.site_code else ["site_class"] if given.site_class else []
    site += ["height"] * (not site or "height" in known)
    stocking = ["stocking"] if given.stocking else ["basal_area", "height"] * ("stocking" in known)
    return list(dict.fromkeys(["age", "growing_stock", *site, *stocking]))


def derivation_tables(given: InputsConfig) -> list[TableSpec]:
    known = known_attributes(given_names(given))
    derives_site = "site_code" in known and not given.site_code and not given.site_class
    derives_stocking = "stocking" in known and not given.stocking
    return [specs.SITE_CURVES] * derives_site + [specs.NORMAL_BASAL_AREA] * derives_stocking


def inputs_of(layers: Iterable[str], given: InputsConfig) -> list[str]:
    fractions = set(fractions_of(layers))
    names = [*PLACE_INPUTS, "district", "land_use", *["soil"] * ("litter" in fractions)]
    errors = [name for name in ERROR_INPUTS if getattr(given, name)]
    return names + ([*stand_inputs(given), *errors] if fractions - {"litter"} else [])


def tables_of(layers: Iterable[str], given: InputsConfig) -> list[TableSpec]:
    layers = list(layers)
    is_paper = model_for(given_names(given)) == family.PAPER
    tables = [specs.ERROR_CORRELATION] * any(split_statistic(name)[1] for name in layers)
    tables += [specs.FOREST_TYPE_MIX] * bool(given.forest_type)
    for fraction in fractions_of(layers):
        if fraction == "litter":
            tables += specs.LITTER_TABLES
            continue
        own = specs.REGRESSION_OF[fraction]
        if is_paper:
            tables += [own, *[specs.SITE_HEIGHT] * (own is not specs.UNDERSTORY)]
        else:  # The family takes the rows of `own` that have no terms.
            tables += [specs.FAMILY, *[own] * (own is not specs.TREE)]
        tables += [specs.YOUNG_DEAD_WOOD] * (fraction == "logs") + derivation_tables(given)
    return list({table.name: table for table in tables}.values())


def require_inputs(layers: Iterable[str], given: InputsConfig, origin: object) -> None:
    """Refuse a configuration that lacks an input of these layers."""
    ways = {"`species`, `species_volume` or `forest_type`": given.has_forest}
    has_stock = {name: bool(getattr(given, name)) for name in (*family.STOCKS, "age")}
    has_stock["growing_stock"] |= bool(given.species_volume and not given.biomass)
    if set(fractions_of(layers)) - {"litter"}:
        ways["`growing_stock` or `biomass`"] = any(map(has_stock.get, family.STOCKS))
    for name, of in ERROR_INPUTS.items():
        ways[f"`{of}`, since it has `{name}`"] = has_stock[of] or not getattr(given, name)
    if absent := [way for way, is_there in ways.items() if not is_there]:
        raise InputError(*(f"{origin}: `inputs` needs {way}. Add it." for way in absent))
