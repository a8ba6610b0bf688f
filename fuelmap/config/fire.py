"""The configuration of burned areas and emissions."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field
from pydantic.json_schema import SkipJsonSchema

from fuelmap.config.base import AnyCase, LocalPath, Number, Section
from fuelmap.config.source import SourceConfig
from fuelmap.config.yaml_text import YEAR


class BurnedConfig(SourceConfig):
    """Fire perimeters, a class raster, burn dates or FIRMS hot spots. `path` may be a list."""

    date_field: str | None = None
    """The perimeters' attribute that holds the date of the fire."""
    more_paths: SkipJsonSchema[tuple[LocalPath, ...]] = Field((), exclude=True)
    """The rest of a list given as `path`."""

    @classmethod
    def expand_short_form(cls, value: Any) -> Any:
        value = {"path": value} if isinstance(value, list) else super().expand_short_form(value)
        if not isinstance(value, dict) or not isinstance(value.get("path"), list):
            return value
        if not value["path"]:
            raise ValueError("list at least one file")
        # The first path tells which years there are.
        first, *others = sorted(value["path"], key=lambda path: YEAR not in str(path))
        return value | {"path": first, "more_paths": others}

    @property
    def paths(self) -> tuple[Path, ...]:
        """Each file or pattern that is given."""
        return (self.path, *self.more_paths) if self.path else ()

    def at(self, path: Path) -> Self:
        """The same settings for one file."""
        return self.model_copy(update={"path": path, "more_paths": ()})

    def for_year(self, year: int | None) -> Self:
        source = super().for_year(year)
        if not year:
            return source
        filled = tuple(Path(str(path).replace(YEAR, str(year))) for path in self.more_paths)
        return source.model_copy(update={"more_paths": filled})


class EmissionsConfig(Section):
    """How burned area becomes emissions."""

    crown_share: Annotated[Number, Field(ge=0, le=1)] = 0.05
    """The share of crown fire where the type is unknown; an assumption."""
    stand_replacing_share: Annotated[Number, Field(ge=0, le=1)] = 0.355
    """The share of fires of unknown type that kill the stand, the crown fires among them."""
    fuel_year: Annotated[Literal["same", "previous"], AnyCase] = "same"
    """Which year's fuel burns."""
