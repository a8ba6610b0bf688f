"""Warnings about a finished map that may not be what its author meant."""

import logging

from fuelmap.core.errors import listing
from fuelmap.core.layers import FLAGS, Reason
from fuelmap.core.names import REGIONS, SPECIES, ZONES
from fuelmap.core.sums import Sums
from fuelmap.engine.blocks import PIXELS
from fuelmap.fuel.forest_inputs import ForestInputs
from fuelmap.sources.value_checks import CLASSES, REASONS

log = logging.getLogger(__name__)


def warn_if_mostly_held(year: int, sums: Sums) -> None:
    held = sums.count(FLAGS.name, REASONS, Reason.OUTSIDE_FIT.name)
    if held > (pixels := sums.count(FLAGS.name, PIXELS)) / 2:
        log.warning(
            "%d: at %.0f %% of the pixels, age or stocking is outside the range that the "
            "coefficients were fitted on. Check their units.",
            *(year, 100 * held / pixels),
        )


def warn_of_unreachable_rows(inputs: ForestInputs, sums: Sums) -> None:
    """A row for `nothern`, or for `northern taiga` where the map says `north`, is never used."""
    for kind, standard in (("species", SPECIES), ("zone", ZONES), ("region", REGIONS)):
        mapped = {label for (label,), _ in sums.under(CLASSES, kind)}
        if mapped <= {"", *standard}:  # Otherwise other names are the user's own, used elsewhere.
            for table in inputs.model.tables.values():
                if unused := sorted(set(table.text.get(kind, ())) - {"", *standard}):
                    log.warning(
                        "%s: the rows for %s %s are not used, since the input has no such name.",
                        *(table.label, kind, listing(unused)),
                    )
