"""The exact steady head in a layered or graded column.

z points up and a positive flux goes down, so dh/dz = flux / K(z, h) - 1. That is integrated upward from the base, the
direction in which it is stable.
"""

import math
from collections.abc import Callable, Sequence

Curve = Callable[[float], float]
# The elevation of a layer's top, and the curve K(h) of its soil at each elevation.
Layer = tuple[float, Callable[[float], Curve]]

# Each step's error in h is kept under the tolerance times |h| + HEAD_SCALE, in m.
HEAD_SCALE = 0.1
# Equations are solved this much more closely than a step's tolerance, since extrapolation magnifies their errors.
ROOT_SHARE = 0.01
# A conductivity that has underflowed counts as this, so that it can be divided by.
LEAST_CONDUCTIVITY = 1e-300


def steady_heads(
    layers: Sequence[Layer], flux: float, base_head: float, heights: Sequence[float], tolerance: float = 1e-5
) -> list[float]:
    """The heads at `heights` in a column that stands on z = 0. The layers are listed from the base up."""
    if flux < 0:
        raise ValueError("the flux must be downward")
    if not all(0 <= z <= layers[-1][0] for z in heights):
        raise ValueError("a height lies outside the column")
    z, h, step, heads = 0.0, base_head, math.inf, {0.0: base_head}
    for stop in sorted({*heights, *(top for top, _ in layers)} - {0.0}):
        curve_at = next(curve_at for top, curve_at in layers if stop <= top)
        done, length = 0.0, stop - z
        while done < length:
            step = min(step, length - done)
            allowed = tolerance * (abs(h) + HEAD_SCALE)
            end, error = extrapolated_step(curve_at, flux, z + done, h, step, ROOT_SHARE * allowed)
            if error <= allowed:
                done, h = length if step == length - done else done + step, end
            step *= min(4, max(0.1, 0.8 * math.pow(error / allowed + 1e-9, -1 / 3)))
        z, heads[stop] = stop, h
    return [heads[z] for z in heights]


def extrapolated_step(
    curve_at: Callable[[float], Curve], flux: float, z: float, h: float, step: float, precision: float
) -> tuple[float, float]:
    """The head after a step and its error, from backward Euler in one, two and three parts.

    The equation is stiff in dry sand and in nearly saturated clay, which rules out the explicit methods.
    """
    ends = []
    for parts in (1, 2, 3):
        end = h
        for part in range(1, parts + 1):
            end = euler_step(curve_at(z + step * part / parts), flux, end, step / parts, precision)
        ends.append(end)
    second, third = 3 * ends[2] - 2 * ends[1], 0.5 * ends[0] - 4 * ends[1] + 4.5 * ends[2]
    return third, abs(third - second)


def euler_step(curve: Curve, flux: float, h: float, step: float, precision: float) -> float:
    """The x at which x = h + step (flux / K(x) - 1)."""

    def excess(x: float) -> float:
        return x - h - step * (flux / max(curve(x), LEAST_CONDUCTIVITY) - 1)

    # The excess rises at least as fast as x, so the root lies within `excess(x)` of any x. Above h = 0 it is linear.
    at_start = excess(h)
    if abs(at_start) <= precision:
        return h - at_start
    if at_start > 0:
        low, high = h - at_start, h
        at_low, at_high = excess(low), at_start
    else:
        low, high = h, min(h - at_start, max(0.0, h + step * (flux / curve(0.0) - 1)))
        at_low, at_high = at_start, excess(high)
    # False position, with a bisection after each trial that fails to halve the bracket.
    bisect = False
    while (width := high - low) > precision and min(-at_low, at_high) > precision:
        x = low + width * (0.5 if bisect else at_low / (at_low - at_high))
        if (at_x := excess(x)) < 0:
            low, at_low = x, at_x
        else:
            high, at_high = x, at_x
        bisect = not bisect and high - low > width / 2
    return low if -at_low < at_high else high


def gravity_head(curve: Curve, flux: float) -> float:
    """The head at which gravity alone carries a flux that is less than Ks."""
    low, high = -1.0, 0.0
    while curve(low) > flux:
        low *= 2
    while high - low > 1e-12:
        middle = (low + high) / 2
        low, high = (middle, high) if curve(middle) < flux else (low, middle)
    return low
