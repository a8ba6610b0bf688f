"""The configuration of soil downscaling."""

from typing import Annotated, Literal

from pydantic import Field

from fuelmap.config.base import Number, Positive, Section, Whole, Year

Method = Literal["fast", "paper"]


class DownscaleConfig(Section):
    """Soil downscaling (Ershov 2024)."""

    buffer_m: Annotated[Number, Field(ge=0)] = 500
    """Training pixels lie at least this far inside their soil."""
    samples: Annotated[Whole, Field(ge=100, le=1_000_000)] = 100_000
    """The most training pixels of a species."""
    trees: Annotated[Whole, Field(ge=1, le=1000)] = 50
    """Trees in each species' forest."""
    year: Year | None = None
    """The year whose forest the soil is learnt from; by default the first."""
    nearby_km: Positive | None = None
    """A pixel may only take a soil that the source map shows within this distance."""
    seed: Annotated[Whole, Field(ge=0, lt=2**32)] = 0
    """The same seed gives the same map."""
    sample_curve: bool = False
    """Also score forests trained on 1,000 to 200,000 pixels."""
    method: Method = "fast"
    """`fast`: small trees, weighed with the source map nearby. `paper`: the paper's plain vote."""
