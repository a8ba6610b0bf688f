"""The configuration of burned areas and emissions."""

from typing import Annotated, Literal

from pydantic import Field

from fuelmap.config.base import AnyCase, Number, Section
from fuelmap.config.source import SourceConfig


class BurnedConfig(SourceConfig):
    """Fire perimeters, a class raster or burn-date rasters."""

    date_field: str | None = None
    """The perimeters' attribute that holds the date of the fire."""


class EmissionsConfig(Section):
    """How burned area becomes emissions."""

    crown_share: Annotated[Number, Field(ge=0, le=1)] = 0.05
    """The share of crown fire where the type is unknown; an assumption."""
    stand_replacing_share: Annotated[Number, Field(ge=0, le=1)] = 0.355
    """The share of fires of unknown type that kill the stand, the crown fires among them."""
    fuel_year: Annotated[Literal["same", "previous"], AnyCase] = "same"
    """Which year's fuel burns."""
