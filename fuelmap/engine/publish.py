"""Swapping staged results for the old ones. A folder changes in one rename, never file by file."""

import logging
import shutil
from collections.abc import Sequence
from pathlib import Path

from fuelmap.engine.records import RECORD, read_record
from fuelmap.io.files import rename

log = logging.getLogger(__name__)


def publish(work: Path, output: Path, names: Sequence[str]) -> None:
    """Replace each of `names` in `output` by that in `work/new`: all of them, or none."""
    staging, retired = work / "new", work / "old"
    retired.mkdir(exist_ok=True)
    done: list[tuple[Path, Path]] = []
    try:
        for name in names:
            for source, target in (
                (output / name, retired / name),
                (staging / name, output / name),
            ):
                if source.exists():
                    target.parent.mkdir(exist_ok=True)
                    rename(source, target)
                    done.append((source, target))
    except BaseException:  # On Windows, a file open in ArcMap pins its folder.
        for source, target in reversed(done):
            rename(target, source)
        raise
    finish_publishing(work, output)


def finish_publishing(work: Path, output: Path) -> None:
    """Clear away the old results, or put back one whose successor a killed run did not place."""
    retired = work / "old"
    for old in list(retired.iterdir()) if retired.is_dir() else []:
        final = output / old.name
        if not final.exists() and (work / "new" / old.name).exists():
            rename(old, final)
        elif old.is_dir():
            _hand_over_users_files(old, final)
    if retired.is_dir():
        # Out of the way first: half deleted, a folder would lose the record of what is ours.
        shutil.rmtree(work / "trash", ignore_errors=True)
        shutil.rmtree(rename(retired, work / "trash"), ignore_errors=True)


def _hand_over_users_files(old: Path, final: Path) -> None:
    """Keep what a user put in the folder, except a GIS's pyramids and statistics of old layers."""
    ours = {RECORD, *(file for product in read_record(old).values() for file in product.files)}
    for path in old.iterdir():
        described = path.name.partition(".tif.")[0] + ".tif"
        is_outdated_sidecar = ".tif." in path.name and (
            described in ours or (final / described).exists()
        )
        is_outdated_sidecar &= path.suffix in (".xml", ".ovr")
        if path.name not in ours and not is_outdated_sidecar and not (final / path.name).exists():
            final.mkdir(exist_ok=True)
            rename(path, final / path.name)
            if path.suffix == ".tif":
                log.warning("%s: kept, but not made by this run.", final / path.name)
