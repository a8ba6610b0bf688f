"""What the report shows of the manifest: inputs, the fuel model, coefficient tables and flags."""

import math
from collections import Counter
from typing import NamedTuple

from fuelmap.config.model import VOLUME_PREFIX
from fuelmap.core.layers import FLAGS
from fuelmap.report.finished import FinishedRun, Row

BASES = ("published", "fitted", "assumption", "not stated")


class Source(NamedTuple):
    """An input as the configuration gives it, and the SHA-256 of its files by name."""

    name: str
    species: str
    settings: Row
    files: dict[str, str]


def sources(run: FinishedRun) -> list[Source]:
    """Each input, with its files of every year."""
    given = dict(run.manifest["settings"]["inputs"])
    volumes = given.pop("species_volume", {})
    given = {VOLUME_PREFIX + species: own for species, own in volumes.items()} | given
    found = []
    for key, settings in given.items():
        name, _, species = key.partition(".")
        yearly = (own["inputs"].get(key, {}) for own in run.years.values())
        files = {file: digest for own in yearly for file, digest in own.items()}
        found.append(Source(name, species, settings, files))
    return found


def skill(run: FinishedRun) -> list[Row]:
    """The fuel model's score for each fraction, with NaN for one that is unknown."""
    rows = run.manifest["model"]["skill"]
    return [{key: math.nan if own is None else own for key, own in row.items()} for row in rows]


def spelled(option: object) -> str:
    """A source's option much as the configuration has it."""
    if isinstance(option, dict):
        return ", ".join(f"{key} = {spelled(value)}" for key, value in option.items())
    if isinstance(option, list):
        return ", ".join(map(spelled, option))
    return "null" if option is None else str(option)


def rows_by_basis(table: Row) -> dict[str, int]:
    """How many rows of a coefficient table have each of `BASES`; any other word states none."""
    counts: Counter[str] = Counter()
    for basis, count in table["rows_by_basis"].items():
        counts[basis.lower() if basis.lower() in BASES else BASES[-1]] += count
    return {basis: counts[basis] for basis in BASES if counts[basis]}


def flag_counts(run: FinishedRun) -> dict[int, tuple[int, dict[str, int]]]:
    """For each year with flags, its pixels, and how many are flagged for each `Reason`'s name."""
    counts = {}
    for year, own in run.years.items():
        if layer := own["layers"].get(FLAGS.name):
            pixels = round(layer["statistics"]["pixels"]) if layer["statistics"] else 0
            reasons = {name.upper(): n for name, n in (own["flagged_pixels"] or {}).items() if n}
            counts[year] = pixels, reasons
    return counts
