"""Builds the shipped soil tables from the national soil register and Chernova 2021."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import fmean, stdev

import numpy as np

from fuelmap.io.table_writer import write_table
from fuelmap.parameters.table import ParameterTable, read_parameter_table
from fuelmap.soil.carbon import kinds
from fuelmap.soil.carbon.averaging import average_units, by_soil, pooled_cv
from fuelmap.soil.carbon.equations import peat_stock
from fuelmap.soil.carbon.horizons import Profile, read_profiles
from fuelmap.soil.carbon.profiles import DensityFunctions, ProfileStock, profile_stocks
from fuelmap.soil.legend import PEAT, SOIL_LEGEND
from tables import soil_complexes, soil_legend
from tables.soil_density import cross_validate, density_samples, fit_density

# Chernova 2021, Table 2: ash %, carbon in organic matter %, density g/cm3.
PEATS = {"raised": (3.5, 55.5, 0.07), "transitional": (7.5, 56.0, 0.09), "fen": (20, 55.3, 0.13)}
_PUBLISHED_PEATS = {164: "raised", 165: "transitional", 166: "fen"}
# Model-labelled: the peat nearest to each bog soil that the paper does not list.
_NEAREST_PEATS = {163: "raised", 167: "fen", 168: "fen", 169: "transitional", 170: "transitional"}
# The soils of the paper's Table 1; for the taiga function, those of its first row.
_PAPER_GROUPS = (
    *("podzolic", "sod_podzolic", "grey_forest"),
    *("chernozem", "meadow_chernozem", "chestnut", "meadow", "alluvial"),
)
_TWIN_VALUES = 4


def build_tables(sources: Path, destination: Path) -> None:
    """Write the five soil tables to `destination`, from `sources`/data/soil_register."""
    register = sources / "data" / "soil_register"
    legend_path = destination / "soil_legend.csv"
    write_table(legend_path, soil_legend.HEADER, soil_legend.legend_rows(register))
    write_table(
        destination / "soil_complexes.csv", soil_complexes.HEADER, soil_complexes.complex_rows()
    )
    write_table(
        destination / "soil_peat.csv",
        ("soil", "ash", "carbon", "density", "relative_error", "fallback", "basis", "source"),
        _peat_rows(),
    )
    legend = read_parameter_table(SOIL_LEGEND, legend_path)
    profiles = read_profiles(register / "soil_data.xlsx")
    densities = _write_densities(profiles, legend, destination / "soil_density.csv")
    _write_stocks(
        register_stocks(profiles, legend, densities), legend, destination / "soil_carbon.csv"
    )


def register_stocks(
    profiles: list[Profile], legend: ParameterTable, densities: DensityFunctions
) -> list[ProfileStock]:
    """The stocks of the register's profiles. A pit entered twice under one soil counts once."""
    stocks = profile_stocks(map(_without_organic_densities, profiles), legend, densities)
    first_of: dict[object, str] = {}
    for profile, stock in zip(profiles, stocks, strict=True):
        if not stock.left_out:
            first = first_of.setdefault((profile.soil, _signature(profile)), profile.name)
            stock.left_out = "" if first == profile.name else f"repeats profile {first}"
    return stocks


def _without_organic_densities(profile: Profile) -> Profile:
    """The register's reach 0.9 g of organic matter in a cm3, nine times that of fen peat."""
    horizons = [
        horizon._replace(density=math.nan) if kinds.is_organic(horizon) else horizon
        for horizon in profile.horizons
    ]
    return replace(profile, horizons=horizons)


def _signature(profile: Profile) -> object:
    """The same for two cards of one pit, which the register has from different sources."""
    values = [round(humus, 1) for humus in map(kinds.humus, profile.horizons) if humus >= 0]
    return tuple(values[:_TWIN_VALUES]) if len(values) >= _TWIN_VALUES else profile.name


def _peat_rows() -> Iterator[tuple[object, ...]]:
    stocks = [peat_stock(*peat) for peat in PEATS.values()]
    error = round(stdev(stocks) / fmean(stocks), 3)
    source = "Chernova 2021, Table 2. The error is an assumption: the scatter of its three peats"
    for soil, kind in sorted((_PUBLISHED_PEATS | _NEAREST_PEATS).items()):
        if soil in _PUBLISHED_PEATS:
            yield soil, *PEATS[kind], error, "", "published", source
        else:
            yield soil, *PEATS[kind], error, f"{kind} peat (model-labelled)", "assumption", source


def _write_densities(
    profiles: list[Profile], legend: ParameterTable, path: Path
) -> DensityFunctions:
    function_of = dict(zip(legend.text["soil"], legend.text["density_function"], strict=True))
    group_of = dict(zip(legend.text["soil"], legend.text["group"], strict=True))
    distinct: dict[object, Profile] = {}
    for profile in profiles:
        if any(horizon.density > 0 for horizon in profile.horizons):
            distinct.setdefault(_signature(profile), profile)
    densities, rows = {}, []
    for function in sorted(set(function_of.values()) - {""}):
        chosen = [profile for profile in distinct.values() if function_of[profile.soil] == function]
        samples = density_samples(chosen)
        in_paper = np.array([group_of[profile.soil] in _PAPER_GROUPS for profile in chosen])
        errors = cross_validate(samples, in_paper[samples.profile.astype(int)])
        densities[function] = fit_density(samples)
        rows.append(
            {
                "density_function": function,
                **densities[function]._asdict(),
                "profiles": len(set(samples.profile)),
                "horizons": len(samples.profile),
                **{name: round(error, 1) for name, error in errors.items()},
                "basis": "fitted",
                "source": f"Equation 1 of Chernova 2021, fitted to the {soil_legend.REGISTER}",
            }
        )
    write_table(path, list(rows[0]), [list(row.values()) for row in rows])
    return densities


def _write_stocks(stocks: list[ProfileStock], legend: ParameterTable, path: Path) -> None:
    groups = soil_legend.GROUPS
    codes = sorted(code for name in groups if name != PEAT for code in groups[name].codes)
    wanted = [str(code) for code in codes]
    soils = {soil: found for soil, found in by_soil(stocks).items() if soil in wanted}
    source = f"Profiles of the {soil_legend.REGISTER}; stoniness and organic densities assumed"
    units = average_units(soils, legend, wanted, pooled_cv(soils.values()), source)
    digits = {
        "mineral": 1,
        "peaty_horizons": 1,
        "profiles": 0,
        "profile_cv": 3,
        "relative_error": 3,
    }
    rows = [
        (
            soil,
            *(round(getattr(units[soil], column), places) for column, places in digits.items()),
            *(units[soil].fallback, units[soil].basis, source),
            round(units[soil].peaty_surface, 3),
        )
        for soil in wanted
    ]
    write_table(path, ("soil", *digits, "fallback", "basis", "source", "peaty_surface"), rows)
