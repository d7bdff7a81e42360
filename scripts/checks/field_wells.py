"""The well whose level is solved for."""

from typing import Any

import numpy as np

from harness.solver import Run, Settings

from .framework import Array, Bench, Report, check, reference, results
from .measures import DAY, DEFAULT_BALANCE, axis, balance, held, largest

RATE, RADIUS, CASING = 1e-3, 0.1, 0.15
KS, SS, THICKNESS = 1e-4, 1e-4, 5.0
# High enough to keep the aquifer saturated.
LEVEL = 50.0
SAND = {"texture": "sand", "Ks": KS, "Ss": SS}


def well(rate: object = RATE, level: float = LEVEL, **more: float) -> dict[str, Any]:
    return {"type": "well", "pumpingRate": rate, "casingRadius": CASING, "initialLevel": level, **more}


def rings(
    reach: float, cells: int, layers: int, sides: object, level: float = LEVEL, **control: object
) -> dict[str, Any]:
    """An aquifer around the well `left`, in rings whose radii form a geometric series."""
    radii = {"from": RADIUS, "to": reach, "cells": cells, "grading": (reach / RADIUS) ** (1 - 1 / cells)}
    return {
        "mesh": {"plane": "axisymmetric", "block": {"x": radii, "z": axis(THICKNESS, layers)}},
        "soils": {"default": SAND},
        "h": {"internalField": {"waterTable": level}, "boundaryField": sides},
        "controlDict": control,
    }


def drawdown(run: Run, patch: str = "left") -> Array:
    return results(run, "wells")[f"{patch}_drawdown_m"]


def delivered(run: Run, casing: float = CASING, patch: str = "left") -> Array:
    """The water that has come through the screen and out of the casing."""
    return np.asarray(np.pi * casing**2 * drawdown(run, patch) - results(run, "balance")[f"{patch}_m3"])


def papadopulos_cooper(bench: Bench, times: Array) -> tuple[Array, Array]:
    """The drawdowns in the well and 10 m from it."""
    table = bench.vadose(
        *("exact", "papadopulos-cooper", "--pumping-rate", RATE, "--thickness", THICKNESS, "--kr", KS, "--ss", SS),
        *("--well-radius", RADIUS, "--casing-radius", CASING, "--radii", 10, "--times", ",".join(map(str, times))),
    )
    return table["well_drawdown_m"], table["drawdown_m"]


@check("well-confined", "A well in a confined aquifer", seconds=1)
def well_confined(bench: Bench, report: Report) -> None:
    """A wide well against Papadopulos and Cooper (1967), on 80 rings and default numerics, at every step after the
    first second. With a schedule of pumping, rest and injection, the exact drawdown is a sum of theirs, and the error
    is a share of the largest.
    """
    constant, scheduled = report.plot("well-confined", "Drawdown at a constant rate, and with a schedule", 2)
    run = bench.run(rings(5000, 80, 1, {"left": well()}, endTime=DAY, probes={"far": [10, 0.5, 2.5]}))
    times = results(run, "wells")["time_s"]
    late = times >= 1
    inside, outside = papadopulos_cooper(bench, times[late])
    far = (LEVEL - 2.5 - results(run, "probes")["far_h_m"])[late]
    report.at_most("in the well: largest error, %", 100 * largest(drawdown(run)[late] / inside - 1), 2)
    felt = outside > 0.1 * outside[-1]
    report.at_most(
        "at 10 m, from a tenth of its last value: largest error, %", 100 * largest(far[felt] / outside[felt] - 1), 2
    )
    report.at_most("volume delivered: relative error", largest(delivered(run) - RATE * times) / (RATE * DAY), 1e-8)
    constant.loglog(times[late], np.transpose([drawdown(run)[late], far]), ".", label=["in the well", "at 10 m"])
    constant.plot(times[late], np.transpose([inside, outside]), "k", lw=1, label=["exact", "_"])
    constant.set(xlabel="time, s", ylabel="drawdown, m", ylim=(1e-3, 5))

    starts, rates = np.array([0, 3000, 6000, 9000]), np.array([1, 2, 0, -1.5])
    schedule = {"table": np.transpose([starts, RATE * rates]).tolist(), "interpolation": "step"}

    def follow(settings: Settings) -> tuple[Run, Array, float]:
        """The run, the exact drawdown, and the largest error in percent."""
        run = bench.run(rings(5000, 80, 1, {"left": well(schedule)}, endTime=12000), settings)
        times = results(run, "wells")["time_s"]
        exact = np.zeros_like(times)
        for start, change in zip(starts, np.diff(rates, prepend=0), strict=True):
            exact[times > start] += change * papadopulos_cooper(bench, times[times > start] - start)[0]
        return run, exact, 100 * largest(drawdown(run) - exact) / largest(exact)

    report.at_most(
        "schedule, time tolerance 1e-4: largest error, %", follow({"fvSolution.timeStep.tolerance": 1e-4})[2], 2
    )
    run, exact, error = follow({})
    times = results(run, "wells")["time_s"]
    volume = RATE * np.maximum(times[:, None] - starts, 0) @ np.diff(rates, prepend=0)
    report.at_most("schedule: volume delivered, relative error", largest(delivered(run) - volume) / volume.max(), 1e-8)
    report.text(f"On default numerics, the schedule's largest error is {error:.1f}%, just after a change of rate.")
    scheduled.plot(times, drawdown(run), ".", label="in the well, on defaults")
    scheduled.plot(times, exact, "k", lw=1, label="exact")
    scheduled.set(xlabel="time, s", ylabel="drawdown, m")


def doublet(bench: Bench) -> tuple[float, float]:
    """The difference in level between a pumped and an injecting well 20 m apart, found and exact.

    The block is bent into bipolar coordinates, in which the wells' screens are its left and right, and its front and
    back are streamlines. It spans 0.4 of the flow.
    """
    tau = float(np.arccosh(10 / RADIUS))
    scale = f"{RADIUS * np.sinh(tau)} / (cosh(x) - cos(y))"
    warp = {"x": f"sinh(x) * {scale}", "y": f"-sin(y) * {scale}"}
    block = {"x": axis(2 * tau, 80, -tau), "y": axis(0.8 * np.pi, 16, 0.2 * np.pi), "z": axis(THICKNESS, 1)}
    sides = {"left": well(fraction=0.4), "right": well(-RATE, fraction=0.4)}
    run = bench.run({**rings(1, 1, 1, sides, endTime=DAY), "mesh": {"block": {**block, "warp": warp}}})
    return drawdown(run)[-1] - drawdown(run, "right")[-1], RATE * tau / (np.pi * KS * THICKNESS)


@check("well-steady", "Layers, two wells, and the lowest level", seconds=2)
def well_steady(bench: Bench, report: Report) -> None:
    """Final states against Thiem's formula, the doublet of potential theory, and the Dupuit-Charny discharge of a well
    with a seepage face. The head is held 50 m from the well.
    """

    def compare(what: str, found: float, exact: float) -> None:
        report.near(f"{what}, error in {exact:.3g}, %", 100 * (found / exact - 1), 0, 2)

    def inflow(run: Run) -> float:
        return float(results(run, "wells")["left_inflow_m3_per_s"][-1])

    spread, outer = np.log(50 / RADIUS) / (2 * np.pi), held(LEVEL, "totalHead")
    layers = {"mesh.zones": {"gravel": {"where": "z < 1"}}, "soils.gravel": {**SAND, "Ks": 20 * KS}}
    for name, rate in (("pumped", RATE), ("injecting", -RATE)):
        run = bench.run(rings(50, 40, 5, {"left": well(rate), "right": outer}, steady=True), layers)
        compare(f"two layers, {name}: drawdown in m", drawdown(run)[-1], rate * spread / (24 * KS))
    compare("two wells: difference of levels in m", *doublet(bench))

    run = bench.run(rings(50, 40, 1, {"left": well(minLevel=LEVEL - 1), "right": outer}, endTime=DAY))
    report.near("minLevel 1 m down: largest drawdown, m", drawdown(run).max(), 1, 1e-9)
    compare("minLevel 1 m down: yield in m3/s", -inflow(run), KS * THICKNESS / spread)
    falling = held({"table": [[0, LEVEL], [3600, LEVEL - 3], [DAY, LEVEL - 3]]}, "totalHead")
    run = bench.run(rings(50, 40, 1, {"left": well(minLevel=LEVEL - 1), "right": falling}, endTime=DAY))
    report.near("the aquifer falls 3 m, past minLevel: drawdown, m", drawdown(run)[-1], 3, 1e-3)

    sides = {"left": well(10 * RATE, 4, minLevel=1.1), "right": {"type": "hydrostatic", "waterTable": 4}}
    run = bench.run(rings(50, 40, 25, sides, 4, steady=True))
    compare("unconfined, with a seepage face: yield in m3/s", -inflow(run), KS * (4**2 - 1.1**2) / (2 * spread))
    run = bench.run(rings(50, 10, 5, {"left": well(0, 3.3)}, 3.3, endTime=DAY))
    report.at_most("an idle well whose level cuts a face: largest drawdown, m", largest(drawdown(run)), 1e-9)


@check("tc9-well", "TC9 with the solved well", seconds=1)
def tc9_well(bench: Bench, report: Report) -> None:
    """`cases/tc9-well` beside Moench's solution, which is only a guide: it has an inflow that is uniform along the
    screen where the solved well has a uniform head, and it drains at once where the sand drains with a delay.
    """
    moench, run = reference("moench_borden"), bench.run("tc9-well")
    probes = results(run, "probes")
    times = probes["time_s"]
    curves = {
        "in the well": (drawdown(run, "well"), moench["in_well_m"]),
        "r = 5 m": (4.7 - probes["r5_h_m"], moench["r5_z2.0_m"]),
        "r = 15 m": (4.7 - probes["r15_h_m"], moench["r15_z2.0_m"]),
    }
    error = largest(delivered(run, 0.075, "well") - 1e-3 * times) / (1e-3 * DAY)
    report.at_most("volume delivered: relative error", error, 1e-8)
    report.at_most("balance error, %", balance(run), DEFAULT_BALANCE)
    (axes,) = report.plot("tc9-well", "TC9: the solved well and Moench's solution")
    for name, (found, expected) in curves.items():
        report.near(f"{name}: drawdown at 24 h, m", found[-1], expected[-1], 0.03)
        axes.loglog(times[1:], found[1:], label=name)
        axes.plot(moench["time_s"], expected, "k.", label="Moench" if name == "r = 15 m" else None)
    axes.set(xlabel="time, s", ylabel="drawdown, m", xlim=(8, 1e5), ylim=(1e-3, 4))
