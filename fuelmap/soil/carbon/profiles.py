"""The carbon of each profile, pool by pool."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from fuelmap.core.carbon import LITTER_CARBON_FRACTION
from fuelmap.core.errors import listing
from fuelmap.parameters.table import ParameterTable
from fuelmap.soil.carbon import equations as model
from fuelmap.soil.carbon import kinds
from fuelmap.soil.carbon.horizons import Horizon, Profile
from fuelmap.soil.carbon.layering import Layering, UnusableProfile, arrange, fault_of
from fuelmap.soil.carbon.tables import DENSITY_RANGE, POOLS
from fuelmap.soil.legend import NON_SOIL, PEAT

# An assumption: an organic horizon of unknown density holds as much organic matter, in g/cm3,
# as the paper's fen peat (0.13 g/cm3, 20 % ash).
ORGANIC_MATTER_DENSITY = 0.13 * 0.8
MOST_ORGANIC_MATTER_DENSITY = 0.5
FOREST_FUNCTIONS = ("taiga", "volcanic")

DensityFunctions = Mapping[str, model.DensityFunction]


@dataclass
class ProfileStock:
    """A profile's pools in t C/ha, or the reason it is `left_out`. Unmeasured litter is NaN."""

    name: str
    soil: str
    pools: dict[str, float] = field(default_factory=dict)
    corrected: float = 0.0  # The mineral carbon, t/ha, that rests on the Tyurin factor.
    peaty_surface: bool = False  # Its 30 cm begin with peat, and leave no room for litter.
    filled_cm: float = 0.0
    left_out: str = ""
    deeper_faults: str = ""

    @property
    def without_litter(self) -> float:
        return sum(stock for pool, stock in self.pools.items() if pool != "litter")


def profile_stocks(
    profiles: Iterable[Profile], legend: ParameterTable, densities: DensityFunctions
) -> list[ProfileStock]:
    """The stock of every profile, given the coefficients of each density function."""
    stocks = []
    for profile in profiles:
        row = legend.find(soil=profile.soil)
        group = "" if row is None else legend.text["group"][row]
        usual = "" if row is None else legend.text["density_function"][row]
        function = profile.density_function or usual
        try:
            if profile.fault or not profile.soil or group == NON_SOIL:
                raise UnusableProfile(profile.fault or f"'{profile.soil}' is not a soil's code")
            layering = arrange(profile, under_forest=function in FOREST_FUNCTIONS)
            stock = _stock(profile, layering, group == PEAT, function, densities)
            faults = (f"row {h.row}: {fault_of(h)}" for h in profile.horizons if fault_of(h))
            stock.deeper_faults = "; ".join(faults)
        except UnusableProfile as reason:
            stock = ProfileStock(profile.name, profile.soil, left_out=str(reason))
        stocks.append(stock)
    return stocks


def _stock(
    profile: Profile,
    layering: Layering,
    is_peat: bool,
    function: str,
    densities: DensityFunctions,
) -> ProfileStock:
    stock = ProfileStock(profile.name, profile.soil, dict.fromkeys(POOLS, 0.0))
    stock.filled_cm = layering.filled_cm
    litter_depth = 0.0 if is_peat else _litter_depth(layering.layers)
    for layer in layering.layers:
        bottom = min(layer.bottom, layering.floor)
        if kinds.is_organic(layer):
            _check_organic_density(layer)
            litter_cm = max(min(bottom, litter_depth) - layer.top, 0.0)
            if litter_cm:
                stock.pools["litter"] += _litter(layer, litter_cm)
            peaty = _peaty(layer, bottom - layer.top - litter_cm)
            stock.pools["peat" if is_peat else "peaty_horizons"] += peaty
        else:
            carbon = kinds.first_known(layer.carbon, layer.humus / model.HUMUS_PER_CARBON)
            carbon *= model.TYURIN_FACTOR if layer.by_tyurin else 1.0
            density = _mineral_density(layer, function, densities)
            mineral = model.horizon_stock(carbon, density, bottom - layer.top, layer.stones)
            stock.pools["mineral"] += mineral
            stock.corrected += mineral if layer.by_tyurin else 0.0
    surface = layering.layers[0]
    stock.peaty_surface = not litter_depth and surface.top == 0 and kinds.is_organic(surface)
    if not is_peat and (not litter_depth or surface.top > 0):
        stock.pools["litter"] = math.nan  # Not listed is not the same as absent.
    return stock


def _litter_depth(layers: list[Horizon]) -> float:
    """How far litter reaches: the unbroken run of it from the surface, 10 cm at most."""
    depth = 0.0
    for layer in layers:
        looks_like_litter = (
            not kinds.named_peaty(layer)
            and kinds.organic_matter(layer) > model.LITTER_FROM_PERCENT
            and layer.bottom <= model.MOST_LITTER_CM
        )
        if not kinds.is_organic(layer) or not (kinds.named_litter(layer) or looks_like_litter):
            break
        depth = layer.bottom
    return min(depth, model.MOST_LITTER_CM)


def _mineral_density(layer: Horizon, function: str, densities: DensityFunctions) -> float:
    if not math.isnan(layer.density):
        return layer.density
    if function not in densities:
        raise UnusableProfile(
            f"row {layer.row}: no density. Give it, a soil of the legend, or a density_function "
            f"({listing(densities)})"
        )
    middle = (layer.top + layer.bottom) / 2
    density = model.mineral_density(densities[function], middle, kinds.humus(layer))
    if not DENSITY_RANGE[0] <= density <= DENSITY_RANGE[1]:
        raise UnusableProfile(f"row {layer.row}: the {function} function gives {density:.2f} g/cm3")
    return density


def _check_organic_density(layer: Horizon) -> None:
    matter = kinds.organic_matter(layer)
    if matter / 100 * layer.density > MOST_ORGANIC_MATTER_DENSITY:
        raise UnusableProfile(
            f"row {layer.row}: a density of {layer.density:g} g/cm3 is impossible with "
            f"{matter:.0f} % of organic matter"
        )


def _organic_carbon(layer: Horizon, carbon_in_matter: float) -> float:
    """Carbon in per cent. The Tyurin factor is for mineral horizons only."""
    by_combustion = math.nan if layer.by_tyurin else layer.carbon
    by_ignition = carbon_in_matter * kinds.ignition_loss(layer)
    return kinds.first_known(
        by_combustion, by_ignition, layer.carbon, carbon_in_matter * layer.humus
    )


def _litter(layer: Horizon, thickness_cm: float) -> float:
    carbon = _organic_carbon(layer, LITTER_CARBON_FRACTION)
    return model.horizon_stock(carbon, layer.density, thickness_cm, layer.stones)


def _peaty(layer: Horizon, thickness_cm: float) -> float:
    carbon, density = _organic_carbon(layer, model.CARBON_IN_PEATY_MATTER), layer.density
    if math.isnan(carbon * density):
        carbon, density = 100 * model.CARBON_IN_PEATY_MATTER, ORGANIC_MATTER_DENSITY
    return model.horizon_stock(carbon, density, thickness_cm, layer.stones)
