"""The three model forms as calibration sees them, and the groups that species are pooled in."""

from dataclasses import dataclass

from fuelmap.fuel import specs
from fuelmap.fuel.regression import Link
from fuelmap.parameters.table import TableSpec


@dataclass(frozen=True)
class Form:
    """A table of regressions. `places` gives each of its coefficients' place among k0..k5."""

    spec: TableSpec
    link: Link
    places: tuple[int, ...]

    @property
    def fractions(self) -> tuple[str, ...]:
        return self.spec.choices["fraction"]

    @property
    def uses_stocking(self) -> bool:
        return 3 in self.places


TREE = Form(specs.TREE, "logistic", (0, 1, 2, 3, 4, 5))
UNDERSTORY = Form(specs.UNDERSTORY, "power", (0, 1, 2, 3, 4, 5))
DEAD_WOOD = Form(specs.DEAD_WOOD, "logistic", (0, 1, 2, 4))
FORMS = (TREE, UNDERSTORY, DEAD_WOOD)
FORM_OF = {fraction: form for form in FORMS for fraction in form.fractions}

# The groups are model-labelled. A species with few plots, or none, is drawn to its group.
GROUP_OF = {
    "pine": "pines",
    "spruce": "dark conifers",
    "fir": "dark conifers",
    "cedar": "dark conifers",
    "larch": "larches",
    "oak": "hard broadleaves",
    "oak_coppice": "hard broadleaves",
    "other_hardwood": "hard broadleaves",
    "stone_birch": "hard broadleaves",  # As in Russian forestry, for its dense wood.
    "birch": "birches",
    "aspen": "soft broadleaves",
    "other_softwood": "soft broadleaves",
    "dwarf_pine": "shrubs",
}
EVERGREENS = frozenset({"pine", "spruce", "fir", "cedar", "dwarf_pine"})
MAIN_SPECIES = ("pine", "spruce", "fir", "larch", "cedar", "oak", "birch", "aspen")
