"""The public stands that have a known last fire, and the dead wood that fuelmap gives them."""

from pathlib import Path

import numpy as np
import pandas as pd

from fuelmap.calibration.plot_database import zone_and_region
from fuelmap.core.carbon import BROADLEAF_CARBON_FRACTION
from fuelmap.core.classes import Classes
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.loads import Loads
from fuelmap.fuel.stands import build_stands
from fuelmap.history.events import Events, HistoryModel
from fuelmap.history.loads import DisturbedLoads

FOLDER = Path("data", "dead_wood")
BRITISH_COLUMBIA = "Clason et al. 2022"
MOST_YEARS = 100

# The database turned dry masses into carbon by this.
_CARBON_FRACTION = BROADLEAF_CARBON_FRACTION
_SPECIES_OF_GENUS = {"Pinus": "pine", "Picea": "spruce", "Abies": "fir", "Populus": "aspen"}


def british_columbia(sources: Path) -> pd.DataFrame:
    """The plots that were neither planted nor logged."""
    plots = pd.read_csv(sources / FOLDER / "british_columbia_after_fire.csv")
    return plots[(plots.planted == 0) & (plots.harvest_history == 0)]


def disturbed_stands(sources: Path, kind: str = "fire") -> pd.DataFrame:
    """Dry t/ha of `dead` and `live` wood. A `group` is one fire, or a study that names none."""
    boreal = pd.read_csv(sources / FOLDER / "boreal_stands.csv")
    boreal = boreal[boreal.disturbance == {"fire": "fire", "felling": "clear-cut"}[kind]]
    places = [
        zone_and_region(row.lat, row.lon) if row.country == "Russia" else ("", "")
        for row in boreal.itertuples()
    ]
    parts = [
        {
            "study": boreal.source,
            "group": boreal.source,
            "genus": boreal.dominant_genus,
            "zone": [zone for zone, _ in places],
            "region": [region for _, region in places],
            "years": boreal.years_since_disturbance,
            "live": boreal.live_above_tC_ha / _CARBON_FRACTION,
            "dead": boreal.dead_wood_tC_ha / _CARBON_FRACTION,
        }
    ]
    if kind == "fire":
        plots = british_columbia(sources)
        earlier = plots.dominant_genus_snags.where(
            plots.dominant_genus_snags.isin(_SPECIES_OF_GENUS)
        )
        parts.append(
            {
                "study": plots.source,
                "group": plots.fire,
                "genus": earlier.fillna(plots.dominant_genus_live),
                "zone": "",
                "region": "",
                "years": plots.years_since_disturbance,
                "live": plots.live_trees_t_ha,
                "dead": plots.snags_t_ha + plots.logs_t_ha,
            }
        )
    stands = pd.concat(map(pd.DataFrame, parts), ignore_index=True).dropna(subset=["live", "dead"])
    stands["species"] = stands.genus.map(_SPECIES_OF_GENUS).fillna("evergreen_needle")
    return stands[stands.years <= MOST_YEARS].assign(kind=kind).reset_index(drop=True)


def modelled(stands: pd.DataFrame, folder: Path | None, with_legacy: bool) -> Loads:
    """The stands as regrowth of their measured mass; none has a record of its earlier stand."""
    model, years = FuelModel(folder), stands.years.to_numpy(np.float64)
    classes = {name: Classes.of(list(stands[name])) for name in ("species", "zone", "region")}
    today = build_stands(model, classes, {"biomass": stands.live.to_numpy(), "age": years})
    if not with_legacy:
        today.known_history = np.ones(len(today))
        return Loads(model, today)
    events = Events(
        np.arange(len(today)), -years, {"disturbance": Classes.of(list(stands.kind))}, {}
    )
    history = HistoryModel(model)
    return DisturbedLoads(history, today, history.legacy_of(events, today), 0)
