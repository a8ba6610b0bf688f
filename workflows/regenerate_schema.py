"""Rewrite configs/config.schema.json from the model of the configuration.

Usage: python workflows/regenerate_schema.py
"""

from pathlib import Path

from fuelmap.config.schema import SCHEMA_FILE, schema_text
from fuelmap.io.files import write_text

if __name__ == "__main__":
    write_text(Path(__file__).resolve().parents[1] / "configs" / SCHEMA_FILE, schema_text())
