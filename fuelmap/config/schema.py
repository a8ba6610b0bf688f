"""The JSON Schema of the configuration, for editors to complete and check it as it is typed."""

import json
from typing import Any

from fuelmap.config.model import Config
from fuelmap.core.layers import LAYERS

SCHEMA_FILE = "config.schema.json"

_TEXT, _NUMBER = {"type": "string"}, {"type": "number"}
# What the validators accept beside each key's own type, which pydantic cannot see.
_OTHER_FORMS: dict[str, list[dict[str, Any]]] = {
    "years": [{"const": "all"}, {"type": "integer"}],
    "layers": [_TEXT],
    "downscale": [{"const": True}],
    "report": [{"const": True}],
    "resolution": [_NUMBER],
    "memory": [_TEXT],
    "value": [_NUMBER],
    "nodata": [_NUMBER],
    "detail": [{"type": "object"}],
    "classes": [{"type": "object", "additionalProperties": {"type": ["string", "number", "null"]}}],
}


def schema_text() -> str:
    """The schema, as the content of `SCHEMA_FILE`."""
    schema = Config.model_json_schema()
    schema["properties"]["layers"]["items"] = {"enum": ["default", *LAYERS]}
    for section in (schema, *schema["$defs"].values()):
        for key, own in section.get("properties", {}).items():
            own.pop("title", None)
            if own.get("default") is None or isinstance(own["default"], dict):
                own.pop("default", None)
            if key in _OTHER_FORMS:
                notes = {note: own.pop(note) for note in ("description", "default") if note in own}
                forms = own.get("anyOf", [own])
                section["properties"][key] = notes | {"anyOf": [*forms, *_OTHER_FORMS[key]]}
        if "path" in section.get("properties", {}):
            section["type"] = ["object", "string"]  # A source may be just its path.
    burned = schema["$defs"]["BurnedConfig"]  # Or several paths.
    burned["type"].append("array")
    burned["properties"]["path"]["anyOf"].append({"type": "array", "items": _TEXT})
    heading = {"$schema": "https://json-schema.org/draft/2020-12/schema", "title": "fuelmap"}
    return json.dumps(schema | heading, indent=1, ensure_ascii=False) + "\n"
