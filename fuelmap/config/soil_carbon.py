"""The configuration of `fuelmap soil-carbon`."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from fuelmap.config.base import AnyCase, LocalPath, Number, Section, Year
from fuelmap.config.source import SourceConfig

DETAIL_KINDS = ("soil", "humus", "stock")
# Chernova 2021: the error where surveys are dense.
SURVEY_ERROR = 0.25


class DetailConfig(Section):
    """Data that replaces the small-scale estimate where it has a value."""

    name: str
    """What the table of changes calls it."""
    soil: SourceConfig | None = None
    """A detailed soil map, in codes of the legend or of your profiles."""
    humus: SourceConfig | None = None
    """A survey of farmland: humus in per cent, taken to hold to 30 cm."""
    stock: SourceConfig | None = None
    """A finished map of the carbon in 30 cm of mineral soil, t C/ha."""
    density: SourceConfig | None = None
    """With `humus`: bulk density in g/cm3; by default from the function of the soil there."""
    method: Annotated[Literal["tyurin", "dry_combustion"], AnyCase] | None = None
    """With `humus`: how it was measured; by default by Tyurin's method, which is corrected."""
    relative_error: Annotated[Number, Field(ge=0, le=5)] | None = None
    """With `humus` or `stock`: the standard error as a fraction; by default 0.25."""

    @model_validator(mode="after")
    def _is_one_kind(self) -> Self:
        if sum(getattr(self, kind) is not None for kind in DETAIL_KINDS) != 1:
            raise ValueError("give one of `soil`, `humus` and `stock`")
        if (self.density or self.method) and not self.humus:
            raise ValueError("`density` and `method` go with `humus`. Remove them")
        if self.soil and self.relative_error is not None:
            raise ValueError("a soil map has the errors of its soils. Remove `relative_error`")
        return self

    @property
    def sources(self) -> dict[str, SourceConfig]:
        """The sources that are given, by their keys."""
        given = {key: getattr(self, key) for key in (*DETAIL_KINDS, "density")}
        return {key: source for key, source in given.items() if source}


class SoilCarbonConfig(Section):
    """Options of the soil carbon maps."""

    year: Year | None = None
    """The year whose forest gives the litter; by default the first."""
    profiles: LocalPath | None = None
    """A table of your own soil profiles, a row for each horizon."""
    detail: tuple[DetailConfig, ...] = ()
    """Detailed maps and surveys, the best first: a pixel takes the first that has a value."""

    @field_validator("detail", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return value if isinstance(value, list | tuple) else [value]

    @field_validator("detail")
    @classmethod
    def _distinct_names(cls, details: tuple[DetailConfig, ...]) -> tuple[DetailConfig, ...]:
        names = [detail.name for detail in details]
        if len({"", "all", *names}) < len(names) + 2:
            raise ValueError("give each a `name` of its own, other than 'all'")
        return details
