"""The columns of the papers behind the column schemes, and what their checks share."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from harness.solver import Run

from .framework import Array, Bench, results, select
from .infiltration import HAVERKAMP_SAND
from .measures import HOUR, column, held
from .method_of_lines import Curves, advance, between_heads, van_genuchten

LI_SOIL = {"thetaR": 0, "thetaS": 0.33, "alpha": 1.43, "n": 1.56, "Ks": 2.89e-6, "Ss": 1e-5}
# The default solver with the face mean of the papers, and with next to no error in time.
CONVERGED = {"fvSolution.faceConductivity": "arithmetic", "fvSolution.timeStep.tolerance": 1e-5}


def inflow(rate: float) -> dict[str, Any]:
    return {"type": "flux", "inflow": rate}


def profile(run: Run, time: float) -> Array:
    """The cells' water contents, from the bottom up."""
    return select(results(run, "lines/axis"), time_s=time)["theta"]


def depths(height: float, cells: int) -> Array:
    """Of the cells' centres, from the bottom up."""
    return np.linspace(height, 0, 2 * cells + 1)[1::2]


def predictor_corrector(control: str, largest_step: float | None = None) -> dict[str, Any]:
    ceiling = {"controlDict.maxDeltaT": largest_step} if largest_step else {}
    return {"fvSolution.scheme": "predictorCorrector", "fvSolution.timeStep.control": control, **ceiling}


def haverkamp_sand(b: float = 1.611e6, a: float = 1.175e6, gamma: float = 4.74) -> Curves:
    return Curves(
        lambda h: 0.075 + 0.212 * b / (b + (-100 * h) ** 3.96), lambda h: 9.44e-5 * a / (a + (-100 * h) ** gamma)
    )


Soil = tuple[dict[str, Any], Curves]


def van_genuchten_soil(*numbers: float) -> Soil:
    return dict(zip(["thetaR", "thetaS", "alpha", "n", "Ks"], numbers, strict=True)), van_genuchten(*numbers)


SAND: Soil = HAVERKAMP_SAND, haverkamp_sand()
GLENDALE = van_genuchten_soil(0.106, 0.469, 1.04, 1.395, 1.52e-6)
NEW_MEXICO = van_genuchten_soil(0.102, 0.368, 3.35, 2, 9.22e-5)
YOLO: Soil = (
    {
        **{"model": "haverkampLog", "headUnit": "cm", "B": 739, "beta": 4, "A": 124.6, "gamma": 1.77},
        **{"thetaR": 0.124, "thetaS": 0.495, "Ks": 1.23e-7},
    },
    Curves(
        lambda h: 0.124 + 0.371 * 739 / (739 + np.log(np.abs(100 * h)) ** 4),
        lambda h: 1.23e-7 * 124.6 / (124.6 + np.abs(100 * h) ** 1.77),
    ),
)


@dataclass
class Wetting:
    """A uniform column whose bottom keeps the initial head. `top` is a head if negative, and else an inflow."""

    soil: Soil
    height: float
    cells: int
    initial: float
    top: float
    seconds: float

    def case(self) -> dict[str, Any]:
        ends = {"top": held(self.top) if self.top < 0 else inflow(self.top), "bottom": held(self.initial)}
        return column(self.height, self.cells, self.soil[0], self.initial, ends, endTime=self.seconds)

    def reference(self, bench: Bench) -> Array:
        """The water contents at the end, by the method of lines on cells a fifth as thick (a third if quick)."""
        curves, finer = self.soil[1], 3 if bench.quick else 5
        cells = finer * self.cells

        def ends(h: Array, k: Array) -> list[float]:
            mean = (k[0] + curves.conductivity(np.array(self.initial))) / 2
            return [-mean * ((h[0] - self.initial) * 2 * cells / self.height + 1), -self.top]

        def heads(_: object) -> Array:
            if self.top < 0:
                return between_heads(curves, self.height, cells, self.initial, self.top, self.seconds)
            return advance(curves, self.height, np.full(cells, self.initial), self.seconds, ends)

        return curves.theta(bench.once(["lines", self.case()], heads))[finer // 2 :: finer]


SAND_UNDER_RAIN = Wetting(SAND, 0.7, 70, -0.615, 3.808e-5, 0.6 * HOUR)


@dataclass
class Linear:
    """The example of Cavalcante and Zornberg (2017), in a column too deep for its bottom to matter."""

    alpha: float
    height: float
    cells: int

    def case(self, times: list[float]) -> dict[str, Any]:
        soil = {"model": "exponential", "alpha": self.alpha, "thetaR": 0.04, "thetaS": 0.41, "Ks": 8.2e-7}
        ends = {"top": inflow(4.88e-7), "bottom": {"type": "freeDrainage"}}
        return column(self.height, self.cells, soil, {"theta": 0.13}, ends, endTime=times[-1], writeTimes=times)

    def exact(self, bench: Bench, time: float) -> Array:
        places = ",".join(map(str, depths(self.height, self.cells)))
        flags = ["--alpha", self.alpha, "--times", time, "--depths", places]
        return bench.vadose("exact", "cavalcante-zornberg", *flags)["theta"]


SHARP_FRONT = Linear(294.3, 0.5, 500)
