"""Where a comparison may be written."""

from collections.abc import Sequence
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import refuse_overwrite
from fuelmap.project.fuel_maps import FuelProject


def require_safe_outputs(
    outputs: Sequence[Path], reference: Path | None, project: FuelProject | None
) -> None:
    """Refuse a name that is not CSV, or that is an input's, a result's or another output's."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError(f"{outputs[0]}: is named for two outputs. Give each its own file.")
    for path in outputs:
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: a comparison is written as CSV. Name the file .csv.")
        refuse_overwrite(path, [reference, *(project.require_sound_setup() if project else ())])
        if project and project.would_replace(path):
            raise InputError(f"{path}: the run's own results go here. Choose another file.")
