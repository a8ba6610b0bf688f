"""Flags that stand for the keys of a source, in commands that take a file by its name."""

import re
from argparse import ArgumentParser
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from fuelmap.core.errors import InputError

_KEY = re.compile(r"`(\w+)(?:: ([^`]+))?`")


def add_table_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--source-layer", metavar="NAME", help="the layer to read, in a file that has several"
    )
    parser.add_argument("--encoding", metavar="NAME", help="such as cp1251, if it is misjudged")


@contextmanager
def keys_as_flags(keys: Collection[str]) -> Iterator[None]:
    """The readers' messages name keys of a configuration; have them name these as flags."""

    def as_flag(match: re.Match[str]) -> str:
        key, value = match[1], match[2] or ""
        if key not in keys:
            return match[0]
        flag = "--source-layer" if key == "layer" else f"--{key}"
        return f'{flag} "{value}"' if " " in value else f"{flag} {value}".strip()

    try:
        yield
    except InputError as error:
        raise InputError(*(_KEY.sub(as_flag, problem) for problem in error.problems)) from None
