"""What a user is told of the model that the inputs allow: its name, its skill, what it ignores."""

import filecmp
import logging
import math
from collections.abc import Collection
from typing import Any

from fuelmap.core.errors import listing
from fuelmap.core.layers import TREE_FRACTIONS
from fuelmap.fuel import family, specs
from fuelmap.fuel.attributes import ERROR_INPUTS, QUANTITY_INPUTS, model_for, used_inputs
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.parameters.table import SHIPPED, TableSpec, load_table, table_path

log = logging.getLogger(__name__)


def describe_model(model: FuelModel, inputs: Collection[str]) -> dict[str, Any]:
    """The manifest's entry, for a stand that has all the inputs of these names."""
    name, stand = model_for(inputs), "forest_type" if "forest_type" in inputs else "species"
    return {
        "name": family.PAPER if name == family.PAPER else "family",
        "stand": stand,
        "inputs": list(family.inputs_of_model(name)),
        "unused_inputs": [
            n for n in QUANTITY_INPUTS if n in inputs and n not in used_inputs(inputs)
        ],
        "fill_gaps": model.fill_gaps,
        "input_errors": [own for own in ERROR_INPUTS if own in inputs],
        "skill": _skill(model, stand, name),
    }


def model_lines(described: dict[str, Any]) -> list[str]:
    """`describe_model` in words."""
    kind = "the paper's form" if described["name"] == family.PAPER else "the family's model"
    lines = [f"Model: {kind} for {listing([described['stand'], *described['inputs']])}"]
    if unused := described["unused_inputs"]:
        lines.append(f"  It does not use {listing(unused)}.")
    if described["fill_gaps"]:
        lines.append("  A stand that lacks an attribute takes the model that does without it.")
    if errors := described["input_errors"]:
        lines.append(f"  Its errors are widened by {listing(errors)}.")
    if not described["skill"]:
        return [*lines, "  The skill of your own coefficients has not been measured."]
    lines.append("  Skill on field plots left out of the fit; the inputs' own error comes on top:")
    for score in described["skill"]:
        figures = (
            text.format(score[column])
            for column, text in (
                ("r2", "R2 {:.2f}"),
                ("bias_percent", "bias {:+.1f} %"),
                ("median_error_percent", "median error {:.0f} %"),
                ("coverage_percent", "90 % intervals cover {:.0f} %"),
                ("n_plots", "{:,} plots"),
            )
            if score[column] is not None
        )
        lines.append(f"    {score['fraction']}: {', '.join(figures)}")
    return lines


def warn_of_unused_tables(
    model: FuelModel, fractions: Collection[str], names: Collection[str]
) -> None:
    """Tell of the user's own tables that the models `names` pass over."""
    if set(names) <= {family.PAPER}:
        return
    stands = "any stands that lack one" if family.PAPER in names else "these stands"
    for spec in (specs.TREE, specs.UNDERSTORY, specs.DEAD_WOOD):
        wanted = set(fractions) & set(spec.choices["fraction"])
        table = model.tables[spec.name]
        slopes = [name for name in spec.numbers if name[1:].isdecimal() and name[1:] != "0"]
        unused = {
            own
            for row, fraction in enumerate(table.text["fraction"])
            if spec is specs.TREE or any(table[column][row] for column in slopes)
            for own in (wanted & {fraction} if fraction else wanted)
        }
        if unused and is_edited(model, spec):
            log.warning(
                "Your %s is not used for %s: the paper's form needs species, growing_stock, age, "
                "site class and stocking, so %s take %s.",
                *(table.label, listing(sorted(unused)), stands, model.family_table.label),
            )


def is_edited(model: FuelModel, spec: TableSpec) -> bool:
    """Whether a table is the user's, and no mere copy of the shipped one."""
    shipped = SHIPPED / f"{spec.name}.csv"
    path = table_path(spec, model.folder)
    return path != shipped and not filecmp.cmp(path, shipped, shallow=False)


def _skill(model: FuelModel, stand: str, name: str) -> list[dict[str, Any]]:
    """The shipped scores say nothing of a user's own coefficients."""
    fitted = [specs.TREE] if name == family.PAPER else [specs.FAMILY]
    fitted += [specs.FOREST_TYPE_MIX] * (stand == "forest_type")
    if any(is_edited(model, spec) for spec in fitted) and not is_edited(model, specs.MODEL_SKILL):
        return []
    table, scores = load_table(specs.MODEL_SKILL, model.folder), []
    for fraction in (*TREE_FRACTIONS, "growing_stock"):
        if (row := table.find(stand=stand, model=name, fraction=fraction)) is not None:
            figures = {column: float(table[column][row]) for column in specs.MODEL_SKILL.optional}
            scores.append(
                {"fraction": fraction, "n_plots": int(table["n_plots"][row])}
                | {column: None if math.isnan(own) else own for column, own in figures.items()}
            )
    return scores
