"""Plots whose snags and logs were weighed as one."""

import logging
from dataclasses import replace

import numpy as np

from fuelmap.calibration.plots import Plots

log = logging.getLogger(__name__)

TOGETHER = "snags_and_logs"
LEAST_PLOTS_FOR_SHARE = 5


def with_dead_wood_divided(plots: Plots) -> Plots:
    """Fill gaps in snags and logs from their sum; a recorded part is never changed.

    Where one part is recorded, the other is the rest. Where neither is, the sum is divided as
    the total of the plots that record both.
    """
    snags, logs, together = (plots.loads[name] for name in ("snags", "logs", TOGETHER))
    snags = np.where(np.isnan(snags), np.maximum(together - logs, 0), snags)
    logs = np.where(np.isnan(logs), np.maximum(together - snags, 0), logs)
    undivided, both = np.isfinite(together) & np.isnan(snags), snags + logs > 0
    if both.sum() >= LEAST_PLOTS_FOR_SHARE:
        share_of_logs = logs[both].sum() / (snags + logs)[both].sum()
        snags[undivided] = together[undivided] * (1 - share_of_logs)
        logs[undivided] = together[undivided] * share_of_logs
    elif undivided.any():
        log.warning(
            "%s is not used on %d plots: dividing it needs %d plots with snags and logs apart.",
            *(TOGETHER, undivided.sum(), LEAST_PLOTS_FOR_SHARE),
        )
    return replace(plots, loads=plots.loads | {"snags": snags, "logs": logs})
