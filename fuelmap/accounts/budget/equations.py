"""Our reading of ROBUL's equations, which the paper only describes.

A quantity is the pair (value, standard error), along the last axis. The paper finds the error by
the same equation as the value, with each coefficient replaced by its error and each difference by
a sum: so pairs add as they are, and only `difference` treats the two unlike.
"""

from itertools import pairwise

import numpy as np

from fuelmap.core.arrays import Floats, Mask


def difference(first: Floats, second: Floats) -> Floats:
    """The first pair less the second; their errors add."""
    return first + second * (-1, 1)


def uptake_per_hectare(stock: Floats, years: Floats, known: Mask, start: Floats) -> Floats:
    """The uptake of each age group, t C/ha a year.

    (M_i - M_i-1) / (T_i-1 + T_i) + (M_i+1 - M_i) / (T_i + T_i+1), from the `stock` M (t C/ha) and
    the `years` T of the groups. Before the first group M is `start` and T is 0. The last group
    takes up nothing. A group whose stock is not `known` is bridged: its years count twice in the
    divisor, which is twice the time between the middles of two groups. Past the oldest known
    group the stock stays level.
    """
    stocks = np.vstack([start, stock])
    middles = np.append(0.0, np.cumsum(years) - years / 2)
    uptake = np.zeros_like(stocks)
    for younger, older in pairwise([0, *np.flatnonzero(known) + 1]):
        gain = difference(stocks[older], stocks[younger])
        uptake[[younger, older]] += gain / (2 * (middles[older] - middles[younger]))
    uptake[-1] = 0
    return uptake[1:]


def loss_per_hectare(stock: Floats, left: Floats, area: float) -> Floats:
    """The mean loss, t C/ha, of `area` ha whose `stock` (t C) falls to what is `left` (t C)."""
    return np.maximum(difference(stock, left) / area, 0)
