"""Exponential and logarithm as plain arithmetic, which the compiler turns into vector code.

The C library's functions take one value at a time, and their last bit differs between systems.
Both series are good to about 1e-13.
"""

import math

import numpy as np

from fuelmap.core.arrays import Floats
from fuelmap.core.compiler import kernel

_LN2 = math.log(2.0)
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52
_EXP_SERIES = tuple(1.0 / math.factorial(power) for power in range(11, -1, -1))
_ATANH_SERIES = tuple(2.0 / power for power in range(17, 0, -2))
# Adding this rounds to a whole number, and leaves that number in the low bits.
_ROUNDER = 1.5 * 2.0**_MANTISSA_BITS
_ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@kernel
def exp(values: Floats) -> Floats:
    """e to each power; powers beyond ±700 are taken as ±700."""
    result = np.empty_like(values)
    for i in range(values.size):
        power = 700.0 if values[i] > 700.0 else values[i]
        power = -700.0 if power < -700.0 else power
        shifted = power * (1.0 / _LN2) + _ROUNDER
        remainder = power - (shifted - _ROUNDER) * _LN2
        series = 0.0
        for term in _EXP_SERIES:
            series = series * remainder + term
        bits = (np.float64(shifted).view(np.int64) + _EXPONENT_BIAS) << _MANTISSA_BITS
        result[i] = series * np.int64(bits).view(np.float64)
    return result


@kernel
def log(values: Floats) -> Floats:
    """The natural logarithm; minus infinity at 0, NaN below."""
    result = np.empty_like(values)
    for i in range(values.size):
        bits = np.float64(values[i]).view(np.int64)
        exponent = (bits - _ROOT_HALF_BITS) >> _MANTISSA_BITS
        mantissa = np.int64(bits - (exponent << _MANTISSA_BITS)).view(np.float64)
        ratio = (mantissa - 1.0) / (mantissa + 1.0)
        series = 0.0
        for term in _ATANH_SERIES:
            series = series * (ratio * ratio) + term
        special = -np.inf if values[i] == 0.0 else np.nan
        result[i] = series * ratio + np.int32(exponent) * _LN2 if values[i] > 0.0 else special
    return result
