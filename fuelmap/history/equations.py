"""The legacy of a stand-replacing event. Loads are dry t/ha, rates 1/year and times years."""

import math

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel


def killed_share(before: Floats, alive: Floats, struck: Floats | float = 1.0) -> Floats:
    """The share of the earlier stand that died: all that was `struck`, less what is still alive.

    `before` and `alive` are growing stocks. Of a stand without volume, the struck share dies.
    """
    lost = 1.0 - np.divide(alive, before, out=np.zeros(before.shape), where=before != 0)
    return np.clip(lost, 0.0, struck)


@kernel
def decay(
    snags: Floats, logs: Floats, fall: Floats, snag_decay: Floats, log_decay: Floats, years: Floats
) -> tuple[Floats, Floats]:
    """Snags S and logs L after t years of dS/dt = -(f + ks) S and dL/dt = f S - kl L.

    S(t) = S0 exp(-a t), where a = f + ks
    L(t) = L0 exp(-kl t) + f S0 (exp(-kl t) - exp(-a t)) / (a - kl)
    """
    standing, lying = np.empty(snags.size), np.empty(snags.size)
    for i in range(snags.size):
        f, a, kl, t = fall[i], fall[i] + snag_decay[i], log_decay[i], years[i]
        # The quotient, in a form that stays exact as a nears kl, where it is t exp(-kl t).
        gap = abs(a - kl)
        spread = -math.expm1(-gap * t) / gap if gap > 0.0 else t
        standing[i] = snags[i] * math.exp(-a * t)
        lying[i] = logs[i] * math.exp(-kl * t) + f * snags[i] * math.exp(-min(a, kl) * t) * spread
    return standing, lying


def litter_lost(burned_share: Floats, recovery_rate: Floats, years: Floats) -> Floats:
    """The share of the forest floor that is still missing: b exp(-r t)."""
    return burned_share * np.exp(-recovery_rate * years)
