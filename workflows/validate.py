"""Rewrite the sections of docs/validation.md from the real data.

Usage: python workflows/validate.py SOURCES [SECTION ...]

A section is a module of workflows/validation/ with `section(sources) -> str`. It stands on the
page from its mark, `<!-- NAME -->`, to the next. The text above the first mark, the order, and
the sections that are not named are kept; a new section goes before the last.
"""

import argparse
import re
from importlib import import_module
from pathlib import Path

from fuelmap.core.errors import InputError
from fuelmap.io.files import write_text

PAGE = Path(__file__).resolve().parents[1] / "docs" / "validation.md"
MODULES = Path(__file__).with_name("validation")


def section_names() -> list[str]:
    """Found without importing, so that one section costs no more than its own work."""
    modules = sorted(MODULES.glob("*.py"))
    return [path.stem for path in modules if "\ndef section(" in path.read_text(encoding="utf-8")]


def with_section(page: str, name: str, text: str) -> str:
    """The page with the section of this name replaced, or added."""
    head, *parts = re.split(r"^<!-- (\w+) -->\n", page, flags=re.MULTILINE)
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    order = list(sections)
    if name not in order:
        order.insert(-1, name)
    sections[name] = text
    return "\n".join(
        [head.strip() + "\n", *(f"<!-- {own} -->\n{sections[own].strip()}\n" for own in order)]
    )


def main() -> None:
    known = section_names()
    parser = argparse.ArgumentParser(description="Rewrite the sections of docs/validation.md.")
    parser.add_argument("sources", type=Path, help="the folder that holds data/ and reference/")
    parser.add_argument("sections", nargs="*", help=f"by default all: {', '.join(known)}")
    args = parser.parse_args()
    if unknown := set(args.sections) - set(known):
        parser.error(f"no section {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    for name in args.sections or known:
        try:
            text = import_module(f"validation.{name}").section(args.sources)
        except InputError as error:
            parser.exit(2, f"Error: {error}\n")
        write_text(PAGE, with_section(PAGE.read_text(encoding="utf-8"), name, text))
        print(f"Rewrote the section {name} of {PAGE}")


if __name__ == "__main__":
    main()
