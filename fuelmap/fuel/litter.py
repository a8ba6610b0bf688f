"""Litter carbon (Ershov 2024), from the tables `litter_*.csv`."""

from collections.abc import Mapping

from fuelmap.core.carbon import T_HA_PER_KG_M2
from fuelmap.core.errors import InputError
from fuelmap.parameters.table import ParameterTable


def litter_carbon(
    c_min: float, c_max: float, k_region: float, k_species: float, k_land_use: float
) -> float:
    """C = (Cmin + (Cmax - Cmin) / 2 * K_reg * K_sp) * K_LU.

    In t C/ha, from the soil's least and greatest stock in kg C/m2.
    """
    return (c_min + (c_max - c_min) / 2 * k_region * k_species) * k_land_use * T_HA_PER_KG_M2


def find_litter(
    tables: Mapping[str, ParameterTable],
    species: str,
    zone: str,
    region: str,
    soil: str,
    land_use: str,
) -> tuple[float, ParameterTable, int]:
    """Litter carbon in t C/ha, with the table and row that give its uncertainty.

    Without a soil, it is the mean of the species and place.
    """
    land_uses = tables["litter_land_use"]
    if not land_use and land_uses.find(land_use="forest") is None:
        raise InputError(
            f"{land_uses.label}: has no row for the land_use 'forest', which is that of any stand "
            "without another. Add the row forest, with a k of 1."
        )
    k_land_use = _k(land_uses, land_use=land_use or "forest")
    stratum = {"species": species, "zone": zone, "region": region}
    if not soil:
        means = tables["litter_mean"]
        row = means.require(**stratum)
        return float(means["carbon_t_ha"][row]) * k_land_use, means, row
    soils = tables["litter_soil"]
    row = soils.require(soil=soil)
    k_species = _k(tables["litter_species"], **stratum) if species else 1.0
    typical = soils.text["typical_zone"][row], soils.text["typical_region"][row]
    k_region = _k_region(tables["litter_region"], zone, region, *typical)
    c_min, c_max = float(soils["c_min"][row]), float(soils["c_max"][row])
    return litter_carbon(c_min, c_max, k_region, k_species, k_land_use), soils, row


def _k(table: ParameterTable, **keys: str) -> float:
    return float(table["k"][table.require(**keys)])


def _k_region(
    table: ParameterTable, zone: str, region: str, typical_zone: str, typical_region: str
) -> float:
    """K_reg = k(here) / k(where the soil is typical). No region is the soil's typical one."""
    if not zone or (not typical_zone and table.find(region=typical_region) is None):
        return 1.0
    if not region and table.find(zone=zone) is None:
        region = typical_region
    if not typical_region and table.find(zone=typical_zone) is None:
        typical_region = region
    return _k(table, zone=zone, region=region) / _k(table, zone=typical_zone, region=typical_region)
