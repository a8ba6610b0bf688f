"""The model of the configuration file."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, field_validator, model_validator

from fuelmap.config.base import (
    AnyCase,
    LocalPath,
    Number,
    Positive,
    Section,
    Whole,
    Year,
    is_switch,
)
from fuelmap.config.compute import ComputeConfig
from fuelmap.config.downscale import DownscaleConfig
from fuelmap.config.fire import BurnedConfig, EmissionsConfig
from fuelmap.config.soil_carbon import SoilCarbonConfig
from fuelmap.config.source import SourceConfig
from fuelmap.core.errors import InputError
from fuelmap.core.layers import DEFAULT_LAYERS, find_layer
from fuelmap.core.names import standard_name

FORMAT_VERSION = 1
VOLUME_PREFIX = "species_volume."


def _pair(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else (value, value)


def _items(value: Any) -> list[Any]:
    """A list, also from `2018` or `foliage, litter` written without brackets."""
    if isinstance(value, str):
        return [item.strip() for item in value.split(",")]
    return list(value) if isinstance(value, list | tuple) else [value]


def layer_names(value: Any) -> tuple[str, ...]:
    """The layers of a list or a text, each once; `default` stands for the default ones."""
    names: list[str] = []
    for item in (str(item).lower() for item in _items(value)):
        names += DEFAULT_LAYERS if item == "default" else [find_layer(item).name]
    if not names:
        raise InputError("List at least one layer.")
    return tuple(dict.fromkeys(names))


class InputsConfig(Section):
    """The sources of a run."""

    species: SourceConfig | None = None
    species_volume: dict[str, SourceConfig] | None = None
    forest_type: SourceConfig | None = None
    age: SourceConfig | None = None
    growing_stock: SourceConfig | None = None
    biomass: SourceConfig | None = None
    growing_stock_sd: SourceConfig | None = None
    biomass_sd: SourceConfig | None = None
    age_sd: SourceConfig | None = None
    site_code: SourceConfig | None = None
    site_class: SourceConfig | None = None
    height: SourceConfig | None = None
    stocking: SourceConfig | None = None
    basal_area: SourceConfig | None = None
    crown_closure: SourceConfig | None = None
    elevation: SourceConfig | None = None
    soil: SourceConfig | None = None
    zone: SourceConfig | None = None
    region: SourceConfig | None = None
    land_use: SourceConfig | None = None
    district: SourceConfig | None = None
    burned: BurnedConfig | None = None
    buildup_index: SourceConfig | None = None
    peat_burn_depth: SourceConfig | None = None
    disturbance_year: SourceConfig | None = None
    years_since_disturbance: SourceConfig | None = None
    disturbance: SourceConfig | None = None
    earlier_species: SourceConfig | None = None
    earlier_growing_stock: SourceConfig | None = None
    earlier_biomass: SourceConfig | None = None

    @field_validator("species_volume")
    @classmethod
    def _standard_species(cls, volumes: dict[str, SourceConfig]) -> dict[str, SourceConfig]:
        named = {standard_name("species", name): source for name, source in volumes.items()}
        if len(named) < len(volumes) or not named:
            raise ValueError("name each species once")
        return named

    @model_validator(mode="after")
    def _no_rivals(self) -> Self:
        for first, second in (
            ("species", "species_volume"),
            ("species", "forest_type"),
            ("species_volume", "forest_type"),
            ("growing_stock", "biomass"),
            ("site_code", "site_class"),
            ("disturbance_year", "years_since_disturbance"),
            ("earlier_growing_stock", "earlier_biomass"),
        ):
            if getattr(self, first) and getattr(self, second):
                raise ValueError(f"give `{first}` or `{second}`, not both")
        return self

    def sources(self) -> Iterator[tuple[str, SourceConfig]]:
        """Each source that is given, by name; a volume is named `species_volume.pine`."""
        for name in type(self).model_fields:
            if name == "species_volume":
                for species, source in (self.species_volume or {}).items():
                    yield VOLUME_PREFIX + species, source
            elif getattr(self, name):
                yield name, getattr(self, name)

    @property
    def has_forest(self) -> bool:
        return bool(self.species or self.species_volume or self.forest_type)


class GridConfig(Section):
    """The grid of the outputs. What is left out comes from the species or forest type."""

    crs: str | None = None
    """Such as EPSG:32637, a PROJ string or WKT."""
    resolution: Annotated[tuple[Positive, Positive] | None, BeforeValidator(_pair)] = None
    """The pixel's size, or its width and height, in the CRS's units."""
    bounds: tuple[Number, Number, Number, Number] | None = None
    """Left, bottom, right and top, in the CRS's units."""


class ReportConfig(Section):
    """The HTML report."""

    language: Annotated[Literal["en", "ru"], AnyCase] = "en"


class Config(Section):
    """A fuelmap configuration. Paths are relative to the file."""

    version: Whole = FORMAT_VERSION
    """The version of this file's format."""
    synthetic: bool = False
    """Marks every output as made from synthetic data."""
    years: tuple[Year, ...] | None = None
    """A list, or `all` (the default) for every year whose files exist."""
    output: LocalPath | None = None
    """The folder of the results."""
    inputs: InputsConfig
    grid: GridConfig = GridConfig()
    parameters: LocalPath | None = None
    """A folder of tables; each replaces the shipped table of its name."""
    layers: tuple[str, ...] = DEFAULT_LAYERS
    """The layers to write; `default` stands for the default ones."""
    downscale: DownscaleConfig | Literal[False] = DownscaleConfig()
    """Options, or false to use the soil map as it is."""
    emissions: EmissionsConfig = EmissionsConfig()
    history: bool = True
    """Whether the stand-replacing fires of the earlier years leave their dead wood."""
    fill_gaps: bool = False
    """Give a pixel that lacks age, site class or stocking the model that does without."""
    register_tables: bool = False
    """Also write the forest register and burned areas that `fuelmap budget` reads."""
    soil_carbon: SoilCarbonConfig = SoilCarbonConfig()
    compute: ComputeConfig = ComputeConfig()
    report: ReportConfig | Literal[False] = ReportConfig()
    """Options, or false to skip the report."""

    @field_validator("version")
    @classmethod
    def _is_known_version(cls, version: int) -> int:
        if version != FORMAT_VERSION:
            raise ValueError(f"this fuelmap reads version {FORMAT_VERSION}. Upgrade fuelmap")
        return version

    @field_validator("years", mode="before")
    @classmethod
    def _year_list(cls, value: Any) -> Any:
        years = _items(value)
        if not years:
            raise ValueError("list at least one year, or write `all`")
        return None if [str(year).lower() for year in years] == ["all"] else years

    @field_validator("layers", mode="before")
    @classmethod
    def _known_layers(cls, value: Any) -> Any:
        try:
            return layer_names(value)
        except InputError as error:
            raise ValueError(str(error)) from None

    @field_validator("downscale", "report", mode="before")
    @classmethod
    def _switch_or_options(cls, value: Any) -> Any:
        return {} if is_switch(value, True) else False if is_switch(value, False) else value
