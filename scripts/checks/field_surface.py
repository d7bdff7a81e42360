"""The atmospheric boundary: its budget, the onset of ponding, and the limit to evaporation."""

from collections.abc import Callable

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq
from scipy.special import erf, erfc

from harness.solver import ROOT, Run

from .faults import wrong_entry
from .framework import Bench, Report, check, results
from .measures import DAY, HOUR, axis, column, largest

# Gardner's soil, in which Richards' equation is linear.
KS, ALPHA, WATER = 1e-6, 2.0, 0.35
LINEAR = {"model": "exponential", "thetaR": 0.05, "thetaS": 0.05 + WATER, "alpha": ALPHA, "Ks": KS}


def budget_error(run: Run, patch: str) -> float:
    """The most by which the rain is ever unaccounted for, as a share of all the rain."""
    surface, infiltration = results(run, "surface"), results(run, "balance")[f"{patch}_m3"]
    rest = sum(surface[f"{patch}_{part}_m3"] for part in ("runoff", "evaporation", "ponded"))
    rain = surface[f"{patch}_rain_m3"]
    return largest(rain - infiltration - rest) / float(rain[-1])


@check("surface-budget", "Where the rain goes", seconds=3, faults=wrong_entry("rain", "h.boundaryField.*.rain"))
def surface_budget(bench: Bench, report: Report) -> None:
    """Two storms of 60 mm in all, with 5 mm/d of evaporation. At every step, rain = infiltration + runoff + ponded
    water + evaporation; the infiltration is the balance's net inflow. Errors are shares of the rain.
    """
    storms = [[0, 20], [2, 0], [12, 40], [12.5, 0], [48, 0]]
    rain = {"table": storms, "unit": "mm/h", "timeUnit": "h", "interpolation": "step"}
    slope = {"block": {"x": axis(2, 8), "z": axis(1, 15), "warp": {"z": "z + 0.3 * x"}}}
    upright = {"block": {"z": axis(1, 100)}}
    tetrahedra = {"file": str(ROOT / "meshes" / "cube-tets.msh")}
    # The mesh, its area in plan, the soil, the initial state and maxPonding.
    trials = {
        "dry clay loam, a pond of 1 cm": (upright, 1, "clayLoam", -50, 0.01),
        "dry clay, no pond": (upright, 1, "clay", -50, 0),
        "a slope that fills and seeps": (slope, 2, "loam", {"waterTable": 1}, 0.002),
        "tetrahedra": (tetrahedra, 1, "siltLoam", -1, 0.005),
    }
    for name, (mesh, area, texture, initial, pond) in list(trials.items())[: 3 if bench.quick else None]:
        top = {"type": "atmospheric", "rain": rain, "evaporation": "5 mm/d", "maxPonding": pond}
        case = column(1, 1, {"texture": texture, "Ss": 1e-5}, initial, {"top": top})
        run = bench.run({**case, "mesh": mesh, "controlDict": {"endTime": 2 * DAY}})
        surface = results(run, "surface")
        report.at_most(f"{name}: budget", budget_error(run, "top"), 1e-8)
        report.at_most(f"{name}: rain against its table", abs(surface["top_rain_m3"][-1] / (0.06 * area) - 1), 1e-8)
        report.at_least(f"{name}: runoff, mm", 1e3 * surface["top_runoff_m3"][-1] / area, 1)
        report.near(f"{name}: deepest pond, mm", 1e3 * surface["top_ponded_m3"].max() / area, 1e3 * pond, 1e-6)
        if not report.figures:
            (axes,) = report.plot("surface-budget", f"The rain's budget on {name}")
            for part in ("rain", "runoff", "ponded", "evaporation"):
                axes.plot(surface["time_s"] / HOUR, 1e3 * surface[f"top_{part}_m3"], label=part)
            axes.plot(surface["time_s"] / HOUR, 1e3 * results(run, "balance")["top_m3"], label="net infiltration")
            axes.set(xlabel="time, h", ylabel="mm", xlim=(0, 24))
            axes.legend(fontsize=8, loc="upper left")


def exact_ponding_time(rain: float, initial_head: float) -> float:
    """When a constant flux saturates the surface of a deep linear soil."""
    initial = np.exp(ALPHA * initial_head)

    def shortfall(a: float) -> float:
        rise = erf(a) + 2 * a * np.exp(-a * a) / np.sqrt(np.pi) - 2 * a * a * erfc(a)
        return float(1 - initial - (rain / KS - initial) * rise)

    return float(4 * brentq(shortfall, 0, 10) ** 2 * WATER / (ALPHA * KS))


@check("ponding-time", "The time to ponding", seconds=1)
def ponding_time(bench: Bench, report: Report) -> None:
    """Steady rain on a deep exponential soil at h = -2 m, whose equation is linear. The time is that of the first step
    with runoff, and steps are kept below 0.2% of it.
    """
    for ratio in (1.5, 4, 20):
        exact = exact_ponding_time(ratio * KS, -2)
        ends = {"top": {"type": "atmospheric", "rain": ratio * KS}, "bottom": {"type": "freeDrainage"}}
        case = column(5, 100, LINEAR, -2, ends, endTime=1.2 * exact, maxDeltaT=exact / 500)
        surface = results(bench.run(case, {"mesh.block.z.grading": 0.005}), "surface")
        found = surface["time_s"][np.argmax(surface["top_runoff_m3"] > 0)]
        report.near(f"rain of {ratio} Ks: error in {exact:.0f} s, %", 100 * (found / exact - 1), 0, 2)


def exact_evaporation(conductivity: Callable[[float], float], depth: float) -> float:
    """The steady flux E that a water table lifts to a surface at -150 m: depth is the integral of dh / (1 + E / K)."""

    def lift(log_flux: float) -> float:
        def rise(log_suction: float) -> float:
            k = conductivity(-np.exp(log_suction))
            return float(np.exp(log_suction) * k / (k + np.exp(log_flux)))

        return float(quad(rise, -20, np.log(150), limit=200)[0] - depth)

    return float(np.exp(brentq(lift, -40, 0)))


def loam_conductivity(h: float) -> float:
    m = 1 - 1 / 1.56
    se = (1 + (-3.6 * h) ** 1.56) ** -m
    return float(0.2496 / DAY * se**0.5 * (1 - (1 - se ** (1 / m)) ** m) ** 2)


@check("evaporation", "Evaporation from a water table", seconds=2)
def evaporation(bench: Bench, report: Report) -> None:
    """The steady flux under a demand of 10 mm/d, on 100 cells that shrink tenfold towards the surface. It is the lesser
    of the demand and what the soil can lift, which is Darcy's law integrated from the water table to `minHead`.
    """
    soils: dict[str, tuple[object, Callable[[float], float]]] = {
        "exponential": (LINEAR, lambda h: KS * np.exp(ALPHA * h)),
        "loam": ({"texture": "loam"}, loam_conductivity),
    }
    ends = {"top": {"type": "atmospheric", "evaporation": "10 mm/d"}, "bottom": {"type": "pressureHead", "value": 0}}
    (axes,) = report.plot("evaporation", "Steady evaporation against the depth of the water table")
    depths = [0.25, 1.5] if bench.quick else [0.25, 0.5, 0.75, 1, 1.5, 2, 3]
    for name, (soil, conductivity) in soils.items():
        cases = [column(depth, 100, soil, {"waterTable": 0}, ends, steady=True) for depth in depths]
        runs = [bench.run(case, {"mesh.block.z.grading": 0.1}) for case in cases]
        found = np.array([results(run, "surface")["top_evaporation_m3"][-1] for run in runs])
        curve = np.union1d(depths, [] if bench.quick else np.linspace(0.25, 3, 45))
        exact = np.minimum([exact_evaporation(conductivity, depth) for depth in curve], 0.01 / DAY)
        report.at_most(f"{name}: largest error, %", 100 * largest(found / np.interp(depths, curve, exact) - 1), 2)
        axes.semilogy(curve, 1e3 * DAY * exact, "k", lw=1, label="exact" if name == "loam" else None)
        axes.plot(depths, 1e3 * DAY * found, "o", label=name)
    axes.set(xlabel="depth of the water table, m", ylabel="evaporation, mm/d")
