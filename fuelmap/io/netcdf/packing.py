"""How a variable's values are stored: their type, their scale, and each way to say missing."""

import math
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Mask

# Cells never written hold these, unless `_FillValue` names another. Bytes have none.
_DEFAULT_FILLS = {"i2": -32767, "u2": 65535, "i4": -2147483647, "u4": 4294967295}
_FILL_KEYS = ("_FillValue", "missing_value", "nodata")


@dataclass(frozen=True)
class Packing:
    """`fills` and the valid range from `low` to `high` are in stored units."""

    dtype: np.dtype[Any]
    scale: float
    offset: float
    fills: tuple[float, ...]
    low: float
    high: float

    @classmethod
    def of(cls, variable: Any) -> "Packing":
        """From the attributes, which xarray can only apply all at once and without the range.

        The stored values are kept, since `nodata`, `scale` and `classes` speak of them.
        """
        attributes, dtype = variable.attrs, _unsigned_if_marked(variable)
        # As a float64, the float32 0.01 would be 0.009999999776.
        scale, offset = (
            float(str(next(iter(_numbers(attributes.get(key))), default)))
            for key, default in (("scale_factor", 1), ("add_offset", 0))
        )

        def stored(key: str) -> list[float]:
            values = _numbers(attributes.get(key))
            if dtype.kind == "u" and values.dtype.kind == "i":
                values = np.where(values < 0, values.astype(dtype), values)
            with np.errstate(over="ignore"):
                return (values.astype(dtype) if dtype.kind == "f" else values).tolist()

        def limits(key: str) -> list[float]:
            values = _numbers(attributes.get(key))
            if dtype.kind == "f" and values.dtype.kind in "iu" and values.itemsize <= 2:
                return []  # Of packed values that xarray has since unpacked and saved as floats.
            # CF wants stored units, but floats beside packed integers are unpacked ones.
            if values.dtype.kind == "f" and dtype.kind in "iu" and 0 < scale <= 1:
                return np.round((values - offset) / scale).tolist()
            return stored(key)

        fills = [fill for key in _FILL_KEYS for fill in stored(key)]
        if "_FillValue" not in attributes and dtype.str[1:] in _DEFAULT_FILLS:
            fills.append(_DEFAULT_FILLS[dtype.str[1:]])
        fills = [fill for fill in fills if not math.isnan(fill)] or fills[:1]
        valid = limits("valid_range")
        lows, highs = (valid[:1], valid[1:]) if len(valid) == 2 else ([], [])
        low = max([*lows, *limits("valid_min")], default=-math.inf)
        high = min([*highs, *limits("valid_max")], default=math.inf)
        if dtype.kind in "iu" and low <= np.iinfo(dtype).min and high >= np.iinfo(dtype).max:
            low, high = -math.inf, math.inf
        return cls(dtype, scale, offset, tuple(dict.fromkeys(fills)), low, high)

    @property
    def nodata(self) -> float | None:
        return float(self.fills[0]) if self.fills else None

    @property
    def hides_more(self) -> bool:
        """Whether other values than `nodata` are missing."""
        return len(self.fills) > 1 or math.isfinite(self.low) or math.isfinite(self.high)

    def hidden(self, stored: NDArray[Any]) -> Mask | None:
        """Where values other than `nodata` are missing."""
        if not self.hides_more:
            return None
        hidden = stored < self.low
        hidden |= stored > self.high
        for fill in self.fills[1:]:
            hidden |= stored == fill
        return hidden


def _unsigned_if_marked(variable: Any) -> np.dtype[Any]:
    """NetCDF-3 has no unsigned types, so an attribute marks them."""
    dtype = variable.dtype.newbyteorder("=")
    is_marked = str(variable.attrs.get("_Unsigned")).lower() == "true" and dtype.kind == "i"
    return np.dtype(f"u{dtype.itemsize}") if is_marked or dtype.kind == "b" else dtype


def _numbers(attribute: Any) -> NDArray[Any]:
    """Some writers store numbers as text."""
    values = np.ravel([] if attribute is None else attribute)
    if values.dtype.kind in "iuf":
        return values
    words = " ".join(map(str, values.tolist())).replace(",", " ").split()
    for kind in (np.int64, np.float64):
        with suppress(ValueError, OverflowError):
            return np.array(words, kind)
    return np.empty(0)
