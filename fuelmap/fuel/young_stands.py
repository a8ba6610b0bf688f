"""A young stand follows a fire or a felling, even where no input tells of one."""

from collections.abc import Callable

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.layers import Reason
from fuelmap.fuel.coefficients import FuelModel
from fuelmap.fuel.stands import Stands


def raise_young_logs(
    model: FuelModel, stands: Stands, logs: Floats, snags: Callable[[], Floats]
) -> None:
    """Raise `logs` (t/ha) until the dead wood of young stands is at their region's level.

    The level holds up to `full_until_age`, and falls in a line to 0 at `gone_at_age`.
    """
    if (table := model.young_stand_table) is None:
        return
    rows = [table.find(region=region) for region in stands.region.labels]
    if all(row is None for row in rows):
        return
    young = np.flatnonzero(stands.age < table["gone_at_age"].max())
    row = np.array([-1 if own is None else own for own in rows]).take(stands.region.index[young])
    full, gone = table["full_until_age"][row], table["gone_at_age"][row]
    share = np.clip((gone - stands.age[young]) / np.maximum(gone - full, 1e-9), 0.0, 1.0)
    if stands.known_history is not None:
        share *= 1 - stands.known_history[young]
    lacking = np.where(row < 0, 0.0, table["t_ha"][row] * share) - snags()[young] - logs[young]
    is_raised = np.zeros(len(stands), np.bool_)
    is_raised[young] = lacking > 0
    stands.flag(Reason.YOUNG_DEAD_WOOD, is_raised)
    logs[is_raised] += lacking[lacking > 0]
