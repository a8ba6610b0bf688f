"""What every section of the configuration shares: forgiving keys, numbers and paths."""

import os
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, model_validator

from fuelmap.core.errors import suggestion
from fuelmap.core.names import fold
from fuelmap.io.numbers import parse_number


def _number(value: Any) -> Any:
    return parse_number(value) if isinstance(value, str) else value


def _path(value: Any, info: ValidationInfo) -> Any:
    if not isinstance(value, str):
        return value
    if not value or "://" in value or value.startswith("/vsi") or "\0" in value:
        raise ValueError(f"'{value}' is not a path on this computer. Give a local file's path")
    folder = (info.context or {}).get("folder", Path.cwd())
    typed = os.path.expanduser(value.replace("\\", "/"))  # noqa: PTH111  (never raises)
    return Path(os.path.normpath(folder / typed))


def _lower(value: Any) -> Any:
    return value.lower() if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_number)]
FIRST_YEAR, LAST_YEAR = 1800, 2500
Year = Annotated[Whole, Field(ge=FIRST_YEAR, le=LAST_YEAR)]
LocalPath = Annotated[Path, BeforeValidator(_path)]
AnyCase = BeforeValidator(_lower)


def is_switch(value: Any, state: bool) -> bool:
    """Whether a value says `true` (or `false`) in one of YAML's ways."""
    words = ("true", "yes", "on") if state else ("false", "no", "off")
    return value is state or (isinstance(value, str) and value.lower() in words)


class Section(BaseModel):
    """A mapping with fixed keys, in any case. A key left empty takes its default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,  # A section is then built once, as part of the whole.
    )

    @model_validator(mode="before")
    @classmethod
    def _standard_keys(cls, value: Any, info: ValidationInfo) -> Any:
        value = cls.expand_short_form(value)
        if not isinstance(value, dict):
            return value
        names = {fold(name): name for name in cls.model_fields}
        keys = [names.get(fold(str(key)), key) for key in value]
        if len(set(keys)) < len(keys):
            raise ValueError(f"'{max(keys, key=keys.count)}' is given twice. Keep one")
        items = dict(zip(keys, value.values(), strict=True))
        known = {
            key: item for key, item in items.items() if key in cls.model_fields and item is not None
        }
        if (info.context or {}).get("skip_unknown"):
            return known
        # An unknown key carries its own advice to the error that pydantic raises for it.
        return known | {key: _advice(str(key), cls) for key in items if key not in cls.model_fields}

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        """The mapping that a shorter way to write this section stands for."""
        return value


def _advice(key: str, section: type[Section]) -> str:
    if key.isdigit():
        return "Inside braces, write numbers with a decimal point, not a comma."
    return suggestion(key, section.model_fields)
