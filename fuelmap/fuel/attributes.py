"""Which attributes of a stand follow from the inputs that are given, by their names alone."""

from collections.abc import Collection, Iterable

from fuelmap.fuel import family

CLASS_INPUTS = ("species", "zone", "region", "soil", "land_use")
QUANTITY_INPUTS = (
    *("age", "growing_stock", "site_code", "site_class", "height", "stocking", "basal_area"),
    "biomass",
)
# Each input that is the standard deviation of another, with that other.
ERROR_INPUTS = {f"{name}_sd": name for name in ("growing_stock", "biomass", "age")}
_ALTERNATIVES = {"species": "forest_type", "growing_stock": "biomass"}


def with_alternatives(inputs: Iterable[str]) -> list[str]:
    """These names, and the inputs that may stand for them: a forest type, or biomass."""
    names = list(inputs)
    return list(dict.fromkeys([*names, *(_ALTERNATIVES[n] for n in names if n in _ALTERNATIVES)]))


def known_attributes(inputs: Iterable[str]) -> list[str]:
    """The attributes of `Stands` that these inputs give, directly or through the site tables.

    Those tables are by species, so nothing is derived for a forest type. Nor is a site derived
    for the family, which takes the height itself.
    """
    given = {name.partition(".")[0] for name in inputs}
    has_species = "forest_type" not in given
    if "species_volume" in given and "biomass" not in given:
        given.add("growing_stock")
    if "site_class" in given:
        given.add("site_code")
    if has_species and {"basal_area", "height"} <= given:
        given.add("stocking")
    stock = [name for name in family.STOCKS if name in given][:1]
    is_for_paper = not stock or {"growing_stock", "stocking"} <= given
    if has_species and is_for_paper and {"age", "height"} <= given:
        given.add("site_code")
    site = "site_code" if {"site_code", "age"} <= given or "height" not in given else "height"
    return [name for name in (*stock, "age", "stocking", site) if name in given]


def model_for(inputs: Iterable[str]) -> str:
    """The model of a stand that has all these inputs."""
    inputs = list(inputs)
    return family.choose_model(known_attributes(inputs), "forest_type" not in inputs)


def used_inputs(inputs: Collection[str]) -> list[str]:
    """Those of the quantities that the model takes, or derives its own from."""
    used = set(family.inputs_of_model(model_for(inputs)))
    if "site_code" in used:
        used |= {"site_class"} if {"site_code", "site_class"} & set(inputs) else {"height"}
    if "stocking" in known_attributes(inputs) and "stocking" not in inputs:
        used |= {"basal_area", "height"}
    return [name for name in QUANTITY_INPUTS if name in inputs and name in used]


def without_spares(inputs: Iterable[str]) -> list[str]:
    """Where both are given, species go before a forest type, and growing stock before biomass."""
    names = list(inputs)
    spare = {other for first, other in _ALTERNATIVES.items() if first in names}
    return [name for name in names if ERROR_INPUTS.get(name, name) not in spare]


def possible_models(inputs: Iterable[str], fill_gaps: bool) -> list[str]:
    """That model and, with `fill_gaps`, the one for a stand that has its stock alone."""
    inputs = list(inputs)
    return [model_for(inputs), *[model_for(known_attributes(inputs)[:1])] * fill_gaps]
