"""A second route for unsaturated columns, sharing no code with vadose: SciPy's stiff integrator on the head form."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from .framework import Array


@dataclass
class Curves:
    theta: Callable[[Array], Array]
    conductivity: Callable[[Array], Array]


def van_genuchten(
    theta_r: float | Array, theta_s: float | Array, alpha: float | Array, n: float | Array, ks: float | Array
) -> Curves:
    m = 1 - 1 / n

    def saturation(h: Array) -> Array:
        return np.asarray((1 + (alpha * np.maximum(-h, 0)) ** n) ** -m)

    return Curves(
        lambda h: theta_r + (theta_s - theta_r) * saturation(h),
        lambda h: ks * np.sqrt(saturation(h)) * (1 - (1 - saturation(h) ** (1 / m)) ** m) ** 2,
    )


def advance(
    soil: Curves, height: float, start: Array, seconds: float, ends: Callable[[Array, Array], Sequence[float]]
) -> Array:
    """The heads of equal cells after `seconds`. `ends` gives the upward flux at the bottom and the top from h and K."""
    size = height / len(start)

    def rate(_: float, h: Array) -> Array:
        k = soil.conductivity(h)
        bottom, top = ends(h, k)
        flux = np.concatenate([[bottom], -(k[1:] + k[:-1]) / 2 * (np.diff(h) / size + 1), [top]])
        capacity = (soil.theta(h * (1 - 1e-4)) - soil.theta(h * (1 + 1e-4))) / (-2e-4 * h)
        return np.asarray(-np.diff(flux) / size / capacity)

    solution = solve_ivp(rate, (0, seconds), start, "LSODA", [seconds], rtol=1e-6, atol=1e-8, lband=1, uband=1)
    if not solution.success:
        raise RuntimeError(solution.message)
    return np.asarray(solution.y[:, -1])


def between_heads(soil: Curves, height: float, cells: int, initial: float, top: float, seconds: float) -> Array:
    """The heads in a column whose top is held at one head, while its bottom keeps the initial one."""
    outer = np.array([initial, top])
    outer_k, half = soil.conductivity(outer), height / cells / 2

    def ends(h: Array, k: Array) -> list[float]:
        gradients = np.array([h[0] - initial, top - h[-1]]) / half + 1
        return list(-(outer_k + k[[0, -1]]) / 2 * gradients)

    return advance(soil, height, np.full(cells, initial), seconds, ends)
