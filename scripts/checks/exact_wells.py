"""Wells against closed-form solutions."""

import math

import numpy as np
from scipy.special import exp1

from .faults import wrong_option
from .framework import Array, Bench, Report, check, reference, results, select
from .measures import DAY, largest
from .paper_well import MOENCH

BORDEN_KR = 5.7 / DAY
WTAQ_AQUIFER = ["--thickness=10", "--kr=1e-4", "--kz=5e-5", "--ss=2e-5", "--sy=0.2"]
WTAQ_WELL = ["--pumping-rate=2e-3", "--well-radius=0.1", "--screen-top-depth=5"]
WTAQ_TIMES = [20, 200, 2000, 20000, 200000]


def moench_share(drawdowns: Array, expected: Array) -> float:
    """The largest error, as a share of 0.1% + 0.2 mm."""
    return largest((drawdowns - expected) / (1e-3 * expected + 2e-4))


def moench(bench: Bench, times: Array, radius: float | None, depth: float, *flags: str) -> Array:
    """`vadose exact moench` at a point, or in the well if there is no radius."""
    place = [f"--radii={radius or 5}", f"--depths={depth}", f"--times={','.join(map(str, times))}"]
    return bench.vadose("exact", "moench", *place, *flags)["drawdown_m" if radius else "well_drawdown_m"]


def theis(rate: float, transmissivity: float, storativity: float, radius: float, times: Array) -> Array:
    return np.asarray(
        rate / (4 * math.pi * transmissivity) * exp1(radius**2 * storativity / (4 * transmissivity * times))
    )


def wtaq_sample(bench: Bench, times: Array, well: str, radius: float, depth: float) -> Array:
    return moench(bench, times, *((None, 5) if well == "pumped" else (radius, depth)), *WTAQ_AQUIFER, *WTAQ_WELL)


def wtaq_shares(ours: Array, theirs: Array) -> list[float]:
    return list((ours - theirs) / (0.01 * theirs + 0.002))


def judge_wtaq(report: Report, shares: list[float]) -> None:
    report.at_most(f"WTAQ, {len(shares)} drawdowns: error as a share of 1% + 2 mm", largest(shares), 1)


@check("moench", "Moench's well", seconds=3, faults=wrong_option("Kr", "--kr=", BORDEN_KR))
def moench_well(bench: Bench, report: Report) -> None:
    """`vadose exact moench`, whose code the `moenchWell` boundary shares, against a separate sum for the Borden test,
    sample 2 of USGS WTAQ (Barlow and Moench 1999), and two limits.
    """
    places = {"in_well_m": (None, 4.7), "r0.5_z2.0_m": (0.5, 4.7), "r0.5_z6.0_m": (0.5, 0.7)}
    places |= {"r5_z2.0_m": (5, 4.7), "r15_z2.0_m": (15, 4.7)}
    share = max(moench_share(moench(bench, MOENCH["time_s"], *place), MOENCH[name]) for name, place in places.items())
    report.at_most("Borden, 45 drawdowns: error as a share of 0.1% + 0.2 mm", share, 1)
    rate, early, late = 1e-3, np.array([0.01]), np.geomspace(1e3, 1e5, 5)
    stored = moench(bench, early, None, 4.7)[0] / (rate * early[0] / (math.pi * 0.075**2))
    report.near("the well at 0.01 s / bore storage alone", stored, 1, 0.005)
    confined = moench(bench, late, 5, 4.7, "--screen-top-depth=0", "--casing-radius=0", "--sy=1e-9")
    expected = theis(rate, 6.7 * BORDEN_KR, 6.7 * 3.25e-4, 5, late)
    report.at_most("a full screen and no yield: distance from Theis, %", 100 * largest(confined / expected - 1), 0.5)
    published, shares = reference("moench_wtaq"), []
    (axes,) = report.plot("wtaq", "Drawdowns of WTAQ's sample 2; the dots are WTAQ's")
    curve = np.geomspace(WTAQ_TIMES[0], WTAQ_TIMES[-1], 4 * (len(WTAQ_TIMES) - 1) + 1)
    for index, well in enumerate(published["well"]):
        ours = wtaq_sample(bench, curve, well, published["r_m"][index], published["depth_m"][index])
        theirs = np.array([published[f"at_{time}_s"][index] for time in WTAQ_TIMES])
        shares += wtaq_shares(ours[::4], theirs)
        axes.loglog(curve, ours, label=well)
        axes.plot(WTAQ_TIMES, theirs, "k.", ms=4)
    axes.set(xlabel="time, s", ylabel="drawdown, m", ylim=(1e-3, 5))
    judge_wtaq(report, shares)
    if whole := bench.data("wtaq_sample2_moench1997"):
        shares = []
        for well in np.unique(whole["well"]):
            rows = select(whole, well=well)
            ours = wtaq_sample(bench, rows["time_s"], well, rows["r_m"][0], rows["depth_below_water_table_m"][0])
            shares += wtaq_shares(ours, rows["drawdown_wtaq_m"])
        judge_wtaq(report.part("data"), shares)


@check("axisymmetric", "An axisymmetric mesh: Theis and Thiem", seconds=1)
def axisymmetric(bench: Bench, report: Report) -> None:
    """A `well` of 5 cm pumps 1 L/s from a confined aquifer 10 m thick, on 120 graded rings out to 2 km. Errors are
    shares of the largest drawdown at each radius.
    """
    radii, times = (1, 5, 25), np.geomspace(100, 1e5, 10)
    case = {
        "mesh": {
            "plane": "axisymmetric",
            "block": {"x": {"from": 0.05, "to": 2000, "cells": 120, "grading": 4e4}, "z": {"to": 10, "cells": 2}},
        },
        "soils": {"default": {"texture": "sand", "Ks": 1e-4, "Ss": 1e-4}},
        "h": {
            "internalField": {"waterTable": 30},
            "boundaryField": {
                "left": {"type": "well", "pumpingRate": 1e-3, "casingRadius": 0, "initialLevel": 30},
                "right": {"type": "totalHead", "value": 30},
            },
        },
    }
    probes = {"probes": {f"r{radius}": [radius, 0.5, 5] for radius in radii}}
    transient = results(
        bench.run(
            case,
            {
                "controlDict.endTime": 1e5,
                "controlDict.writeTimes": times.tolist(),
                "controlDict.probes": probes["probes"],
            },
        ),
        "probes",
    )
    steady = results(bench.run({**case, "controlDict": {"steady": True, **probes}}), "probes")
    (axes,) = report.plot("theis", "Drawdowns on an axisymmetric mesh; the dots are Theis's")
    for radius in radii:
        ours, expected = 25 - transient[f"r{radius}_h_m"], theis(1e-3, 1e-3, 1e-3, radius, times)
        error = largest(np.interp(times, transient["time_s"], ours) - expected) / expected[-1]
        report.at_most(f"r = {radius} m: error against Theis, %", 100 * error, 0.5)
        thiem = math.log(2000 / radius) / (2 * math.pi)
        report.near(
            f"r = {radius} m, steady: error against Thiem, %",
            100 * ((25 - steady[f"r{radius}_h_m"][-1]) / thiem - 1),
            0,
            0.5,
        )
        axes.semilogx(transient["time_s"][1:], ours[1:], label=f"r = {radius} m")
        axes.plot(times, expected, "k.", ms=4)
    axes.set(xlabel="time, s", ylabel="drawdown, m", xlim=(10, 1.3e5))
