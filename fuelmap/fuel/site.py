"""Site class and stocking from what public forest maps give: height, age and basal area."""

import numpy as np
from numpy.typing import NDArray

from fuelmap.core.arrays import Floats, Mask
from fuelmap.core.compiler import inline, kernel


@inline
def _bracket(knots: Floats, value: float) -> tuple[int, int, float]:
    """The knots on either side of a value, and its share of the way; held at the ends."""
    upper = 0
    while upper < knots.size - 1 and knots[upper] < value:
        upper += 1
    if upper == 0 or value >= knots[upper]:
        return upper, upper, 0.0
    return upper - 1, upper, (value - knots[upper - 1]) / (knots[upper] - knots[upper - 1])


@kernel
def interpolate(
    knots: Floats,
    values: Floats,
    starts: NDArray[np.int64],
    curve_of: NDArray[np.int32],
    x: Floats,
    held: Mask,
) -> Floats:
    """Each x on its own broken line, which is `starts[curve]:starts[curve + 1]` of the arrays.

    Sets `held` beyond a line's ends. A curve without knots gives NaN.
    """
    result = np.empty(x.size)
    for i in range(x.size):
        first, end = starts[curve_of[i]], starts[curve_of[i] + 1]
        if first == end or np.isnan(x[i]):
            result[i] = np.nan
            continue
        # Counting has no branch to mispredict, and the lines are short.
        upper = first
        for knot in range(first, end - 1):
            upper += knots[knot] < x[i]
        if upper == first or x[i] >= knots[upper]:
            held[i] |= x[i] != knots[upper]
            result[i] = values[upper]
        else:
            share = (x[i] - knots[upper - 1]) / (knots[upper] - knots[upper - 1])
            result[i] = values[upper - 1] + share * (values[upper] - values[upper - 1])
    return result


@kernel
def site_code_from_height(
    ages: Floats, codes: Floats, heights: Floats, age: Floats, height: Floats
) -> tuple[Floats, Mask]:
    """The ordinal site code whose curve passes through each age (years) and height (m).

    `heights[a, c]` is the height at `ages[a]` of `codes[c]`, and falls with the code. Also
    returns where the height lay beyond the outermost curve.
    """
    code = np.full(age.size, np.nan)
    held = np.zeros(age.size, np.bool_)
    depths = np.empty(codes.size)  # Negated heights, so that they rise.
    for i in range(age.size):
        if np.isnan(age[i]) or np.isnan(height[i]):
            continue
        younger, older, share = _bracket(ages, age[i])
        for c in range(codes.size):
            depths[c] = -(heights[younger, c] + share * (heights[older, c] - heights[younger, c]))
        better, worse, share = _bracket(depths, -height[i])
        code[i] = codes[better] + share * (codes[worse] - codes[better])
        held[i] = -height[i] < depths[0] or -height[i] > depths[-1]
    return code, held
