import json
from pathlib import Path

import jsonschema
import pytest
import yaml

from fuelmap.config.load import load_config
from fuelmap.config.schema import SCHEMA_FILE, schema_text

CONFIGS = Path(__file__).resolve().parents[2] / "configs"
SCHEMA = json.loads((CONFIGS / SCHEMA_FILE).read_text(encoding="utf-8"))


def as_json(text):
    return json.loads(json.dumps(yaml.safe_load(text)))


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.yaml")), ids=lambda path: path.name)
def test_a_shipped_configuration_loads_and_fits_the_schema(path):
    assert load_config(path).output
    jsonschema.validate(as_json(path.read_text(encoding="utf-8")), SCHEMA)


@pytest.mark.parametrize("line", ["yeras: [2020]", "layers: [foilage]", "downscale: {trees: many}"])
def test_the_schema_shows_a_mistake(line):
    jsonschema.validate(as_json("inputs: {age: a.tif}"), SCHEMA)
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate(as_json("inputs: {age: a.tif}\n" + line), SCHEMA)


def test_the_shipped_schema_and_the_manual_have_every_key():
    def keys(schema):
        sections = {"": schema, **schema["$defs"]}
        return {(name, key) for name, own in sections.items() for key in own.get("properties", ())}

    assert keys(SCHEMA) == keys(json.loads(schema_text()))
    pages = (CONFIGS.parent / "docs").glob("*.md")
    manual = "".join(page.read_text(encoding="utf-8") for page in pages)
    assert not {
        key for _, key in keys(SCHEMA) if f"{key}`" not in manual and f"{key}:" not in manual
    }
