"""The family of models for stands that lack some of the paper's five inputs. It is ours.

    ratio = b0 (X / 100)^(b1 + b6 ln(X / 100)) (A / 50)^b2 (h / 15)^b3 (S / 8)^b4 (RS / 0.8)^b5

X is growing stock in m3/ha or biomass in t/ha, A age in years, h height in m, S the ordinal site
code and RS relative stocking. A model has terms only for its own inputs. The load, in t/ha, is
X * ratio; that of understory and ground cover is the ratio itself. Small stands vary more, so a
row's errors are those at X = 100, and their logarithms grow as (X / 100)^error_exponent.
"""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.classes import Index
from fuelmap.core.compiler import kernel
from fuelmap.core.lookup import look_up
from fuelmap.fuel.elementary import exp, log

PAPER = "paper"
PAPER_INPUTS = ("growing_stock", "age", "site_code", "stocking")
STOCKS = ("growing_stock", "biomass")
# The stand at which a row gives b0. `stock` is either of `STOCKS`.
REFERENCE = {"stock": 100.0, "age": 50.0, "height": 15.0, "site_code": 8.0, "stocking": 0.8}
# The best first. On the plots, a site class helps only beside age, and then stands for height.
ATTRIBUTE_SETS = tuple(
    (*attributes, *stocking)
    for attributes in (("age", "site_code"), ("age", "height"), ("age",), ("height",), ())
    for stocking in (("stocking",), ())
)

# The stocks between which errors change with the stock. Few plots lie beyond.
ERROR_RANGE = (5.0, 400.0)

# A row's exponent of one input, its change with x = ln(input / reference), and the range of x.
TERM = np.dtype([(name, np.float64) for name in ("exponent", "curvature", "low", "high")])
NO_TERM = (0.0, 0.0, -math.inf, math.inf)


def choose_model(known: Collection[str], has_species: bool = True) -> str:
    """The name of the best model for these attributes, such as `biomass+height`."""
    stock = next((name for name in STOCKS if name in known), None)
    if stock is None or (has_species and set(PAPER_INPUTS) <= set(known)):
        return PAPER  # Without a stock, only what needs none can be computed.
    return with_smaller_models("+".join((stock, *known)))[0]


def inputs_of_model(name: str) -> tuple[str, ...]:
    """The stock, then the other attributes that a model uses."""
    return PAPER_INPUTS if name == PAPER else tuple(name.split("+"))


def with_smaller_models(name: str) -> list[str]:
    """A model of the family, then those that need only some of its inputs, the best first."""
    stock, *known = inputs_of_model(name)
    return ["+".join((stock, *own)) for own in ATTRIBUTE_SETS if set(own) <= set(known)]


def pack_term(
    name: str, exponent: float, curvature: float, low: float, high: float
) -> tuple[float, ...]:
    """The fields of a `TERM`, from limits in the input's unit. A limit of NaN is none."""
    if not exponent and not curvature:
        return NO_TERM
    least = REFERENCE[name] / 100  # An assumption that keeps a power of 0 finite.
    bounds = np.array([low if low > 0 else least, high if high > 0 else 1e300]) / REFERENCE[name]
    log_low, log_high = log(bounds).tolist()
    return exponent, curvature, log_low, log_high


def relative_log(name: str, values: Floats) -> Floats:
    """ln(input / reference), for a name of `REFERENCE`."""
    return log(values / REFERENCE[name])


def error_scale(exponents: Floats | float, stock: Floats) -> Floats:
    """What the logarithm of a relative error is multiplied by, at this stock."""
    return exp(exponents * relative_log("stock", np.clip(stock, *ERROR_RANGE)))


@kernel
def _add_term(terms: NDArray[np.void], row_of: Index, x: Floats, eta: Floats, held: Mask) -> None:
    """eta += (exponent + curvature x) x, with x held to the row's range. NaN stays NaN."""
    for i in range(x.size):
        term = terms[np.uint32(row_of[i])]
        if term.exponent != 0.0 or term.curvature != 0.0:
            inside = term.low if x[i] < term.low else x[i]
            inside = term.high if inside > term.high else inside
            eta[i] += (term.exponent + term.curvature * inside) * inside
            held[i] |= abs(inside - x[i]) > 0.0


def evaluate(
    factors: Sequence[float],
    terms: Sequence[Sequence[float]],
    row_of: Index,
    logs: Mapping[str, Floats],
) -> tuple[Floats, Mask]:
    """Each stand's ratio by its own row, and where an input was held to the row's range.

    A row has its b0 in `factors`, and the fields of a `TERM` for each of `REFERENCE` in `terms`.
    `logs` holds `relative_log` of the model's inputs.
    """
    packed = np.array(terms, np.float64).reshape(-1, len(REFERENCE) * len(NO_TERM)).view(TERM)
    eta, held = np.zeros(row_of.size), np.zeros(row_of.size, np.bool_)
    for position, name in enumerate(REFERENCE):
        own = packed[:, position].copy()
        if name in logs and (own["exponent"].any() or own["curvature"].any()):
            _add_term(own, row_of, logs[name], eta, held)
    return exp(eta) * look_up(factors, row_of), held
