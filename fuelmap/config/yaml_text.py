"""YAML as people type it, read within limits. Every scalar stays text for the model to judge."""

import re
from pathlib import Path
from typing import Any

import yaml

from fuelmap.core.errors import InputError
from fuelmap.io.text import read_text

MOST_BYTES = 1_000_000
MOST_DEPTH = 20
MOST_VALUES = 100_000

YEAR = "{year}"
# Braces open a mapping in YAML, so the placeholder is hidden while the text is parsed.
_HIDDEN_YEAR = "\ue000year\ue000"
_NULLS = ("", "~", "null")
_DOUBLE_QUOTED = re.compile(r'"[^"\n]*"')
_MEANT_ESCAPES = re.compile(r"\\(\\|u[0-9a-fA-F]{4}|x[0-9A-F]{2})")


def read_yaml(path: Path) -> Any:
    """Nested dicts, lists, strings and None."""
    text = _repaired(read_text(path, MOST_BYTES))
    try:
        _refuse_deep_or_long(path, text)
        documents = list(yaml.compose_all(text, Loader=yaml.BaseLoader))
    except yaml.YAMLError as error:
        mark = getattr(error, "problem_mark", None)
        line = f", line {mark.line + 1}" if mark else ""
        raise InputError(
            f"{path}{line}: not valid YAML ({getattr(error, 'problem', error)}). Indent with "
            "spaces, put a space after each colon, and quote text that holds a colon or a *."
        ) from None
    filled = [node for node in documents if node.value]
    if len(filled) > 1:
        raise InputError(f"{path}: holds several YAML documents. Remove the --- between them.")
    return _Builder(path).build(filled[0]) if filled else None


def _repaired(text: str) -> str:
    text = re.sub(r"\r\n?", "\n", text).replace("\xa0", " ").replace(YEAR, _HIDDEN_YEAR)
    if not re.search(r"^ +[^\s#]", text, re.MULTILINE):  # Tabs among spaces are ambiguous.
        text = re.sub(r"^\t+", lambda tabs: "  " * len(tabs[0]), text, flags=re.MULTILINE)
    text = re.sub(r"(?<=\S)[ \t]+", lambda gap: gap[0].replace("\t", " "), text)
    text = re.sub(r"^[ \t]+(?=#|$)", "", text, flags=re.MULTILINE)
    return _DOUBLE_QUOTED.sub(_literal_backslashes, text)


def _literal_backslashes(quoted: re.Match[str]) -> str:
    r"""In "C:\new\age.tif" the backslashes are a Windows path's, not escapes."""
    is_escaped = "\\" not in _MEANT_ESCAPES.sub("", quoted[0])
    return quoted[0] if is_escaped else quoted[0].replace("\\", "\\\\")


def _refuse_deep_or_long(path: Path, text: str) -> None:
    depth = 0
    for count, event in enumerate(yaml.parse(text, Loader=yaml.BaseLoader)):
        depth += isinstance(event, yaml.CollectionStartEvent)
        depth -= isinstance(event, yaml.CollectionEndEvent)
        _check_size(path, depth, count)


def _check_size(path: Path, depth: int, count: int) -> None:
    if depth > MOST_DEPTH or count > MOST_VALUES:
        raise InputError(
            f"{path}: over the limit of {MOST_DEPTH} levels or {MOST_VALUES:,} values, with "
            "aliases expanded. Simplify the file."
        )


class _Builder:
    def __init__(self, path: Path) -> None:
        self.path, self.count = path, 0

    def build(self, node: yaml.Node, depth: int = 0) -> Any:
        self.count += 1
        _check_size(self.path, depth, self.count)
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item, depth + 1) for item in node.value]
        if isinstance(node, yaml.MappingNode):
            return self._mapping(node, depth + 1)
        is_null = not getattr(node, "style", None) and node.value.lower() in _NULLS
        return None if is_null else node.value.replace(_HIDDEN_YEAR, YEAR).strip()

    def _mapping(self, node: yaml.MappingNode, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        for key_node, value_node in node.value:
            key, value = self.build(key_node, depth) or "", self.build(value_node, depth)
            where = f"{self.path}, line {key_node.start_mark.line + 1}"
            parents = value if isinstance(value, list) else [value]
            if key == "<<" and all(isinstance(parent, dict) for parent in parents):
                for parent in reversed(parents):
                    merged |= parent
            elif not isinstance(key, str):
                raise InputError(f"{where}: a key must be a plain word. Check the brackets.")
            elif key in own:
                raise InputError(f"{where}: '{key}' is given twice. Keep one.")
            else:
                own[key] = value
        return merged | own
