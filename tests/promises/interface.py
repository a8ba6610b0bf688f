"""Everything that a release lets users depend on, read from the code that is imported."""

import contextlib
import inspect
import io
import re

import fuelmap
from fuelmap.cli.main import COMMANDS, main
from fuelmap.config.model import Config
from fuelmap.report.page import write_report


def _help(*command):
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        main([*command, "--help"])
    return text.getvalue()


def _flags(*command):
    """The command itself, its flags, and those of any subcommands."""
    text, name = _help(*command), " ".join(command)
    options = " ".join(re.findall(r"^  (-.*?)(?:  |$)", text, re.MULTILINE))
    yield name
    yield from (f"{name} {flag}" for flag in re.findall(r"(?<![\w-])--?[a-z][\w-]*", options))
    if len(command) == 1 and re.search(r"^usage:[^\n]*(\n +[^\n]*)* \.\.\.$", text, re.MULTILINE):
        for subcommand in re.findall(r"^    ([a-z][\w-]*)(?:  |$)", text, re.MULTILINE):
            yield from _flags(*command, subcommand)


def _keys(section, definitions, prefix=""):
    if "$ref" in section:
        section = definitions[section["$ref"].rpartition("/")[2]]
    for key, own in section.get("properties", {}).items():
        yield prefix + key
        yield from _keys(own, definitions, f"{prefix}{key}.")
    inner = [section.get("items"), section.get("additionalProperties"), *section.get("anyOf", ())]
    for own in inner:
        if isinstance(own, dict):
            yield from _keys(own, definitions, prefix)


def _parameters(function):
    return [
        [own.name, own.kind.name, None if own.default is own.empty else repr(own.default)]
        for own in inspect.signature(function).parameters.values()
    ]


def current_interface():
    schema = Config.model_json_schema()
    public = [getattr(fuelmap, name) for name in fuelmap.__all__]
    functions = [*filter(inspect.isfunction, public), write_report]
    return {
        "names": sorted(fuelmap.__all__),
        "flags": sorted({flag for command in COMMANDS for flag in _flags(command)}),
        "keys": sorted(set(_keys(schema, schema["$defs"]))),
        "functions": {function.__name__: _parameters(function) for function in functions},
    }
