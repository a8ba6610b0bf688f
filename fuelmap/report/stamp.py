"""Telling whether report.html is current, without the libraries that draw it."""

from pathlib import Path

from fuelmap.io.fingerprints import digest
from fuelmap.project.manifest import read_manifest
from fuelmap.project.output_names import REPORT


def stamp(output: Path, language: str) -> str:
    """The page's last line. The manifest is dated anew whenever a map or a table changes."""
    return f"<!-- fuelmap report {digest([read_manifest(output), language])} -->\n"


def has_current_report(output: Path, language: str) -> bool:
    """Whether the report is whole, in this language, and drawn from the results beside it."""
    path = output / REPORT
    return path.is_file() and path.read_bytes().endswith(stamp(output, language).encode())
