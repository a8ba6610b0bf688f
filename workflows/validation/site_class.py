"""Site class and stocking as a run derives them."""

from pathlib import Path

import numpy as np

from fuelmap.calibration.plots import with_derived_inputs
from fuelmap.core.classes import Classes
from fuelmap.core.names import site_code_of_class
from fuelmap.fuel.stands import build_stands
from validation.markdown import Rows, table
from validation.shipped import Shipped, shipped_on


def section(sources: Path) -> str:
    shipped = shipped_on(sources)
    return f"""
## Site class and stocking

A run derives these from height, age and basal area where they are not given. One code is one site
class. Orlov's scale is independent of the fit; the plots are the ones that were fitted.

{table(derived_less_recorded(shipped))}
"""


def derived_less_recorded(shipped: Shipped) -> Rows:
    columns = ("age", "site_class", "h_min_m", "h_max_m")
    table = shipped.reference("orlov_site_class_heights", *columns)
    code = np.array([site_code_of_class(text) for text in table.text("site_class")], float)
    height = (table.numbers("h_min_m") + table.numbers("h_max_m")) / 2
    pine = {"species": Classes.constant("pine", len(table))}
    orlov = build_stands(shipped.model, pine, {"age": table.numbers("age"), "height": height})
    plots = shipped.recorded
    derived = with_derived_inputs(plots.without("site_code", "stocking"), shipped.model)
    yield "Derived less recorded", "Cases", "Mean", "Median size", "Within"
    for label, difference, tolerance in (
        ("Site code, on Orlov's scale", orlov.site_code - code, 0.5),
        ("Site code, on the plots", derived.site_code - plots.site_code, 1),
        ("Stocking, on the plots", derived.stocking - plots.stocking, 0.2),
    ):
        known = difference[np.isfinite(difference)]
        within = f"{tolerance}: {100 * np.mean(np.abs(known) <= tolerance):.0f} %"
        yield label, known.size, f"{known.mean():+.2f}", f"{np.median(abs(known)):.2f}", within
