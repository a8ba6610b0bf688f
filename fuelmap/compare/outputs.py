"""Where a comparison may be written."""

from collections.abc import Sequence
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import refuse_overwrite
from fuelmap.project import steps
from fuelmap.project.project import Project


def require_safe_outputs(
    outputs: Sequence[Path], reference: Path | None, project: Project | None
) -> None:
    """Refuse a name that is not CSV, or that is an input's, a result's or another output's."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise InputError(f"{outputs[0]}: is named for two outputs. Give each its own file.")
    for path in outputs:
        if path.suffix.lower() != ".csv":
            raise InputError(f"{path}: a comparison is written as CSV. Name the file .csv.")
        refuse_overwrite(path, [reference, *(steps.files_read(project) if project else ())])
        if project is None:
            continue
        # A run replaces the whole folder of each of its years.
        names = (*steps.outputs(project), *map(str, project.all_years))
        place = path.resolve()
        if {(project.output / name).resolve() for name in names} & {place, *place.parents}:
            raise InputError(f"{path}: the run's own results go here. Choose another file.")
