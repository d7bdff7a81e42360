"""TC9 of Dey and Dhar (2022): the Borden pumping test."""

from collections.abc import Sequence

import numpy as np

from harness.solver import Run, Settings

from .framework import Array, Bench, Report, check, reference, results
from .paper import DEFAULTS, PARALLEL_PRESETS, PRESETS, Variant, runs

MOENCH = reference("moench_borden")
# subsurfaceFlowFOAM's drawdowns at 24 h, 7 m below the ground, by radius.
ORIGINAL = {5: 0.508, 15: 0.149}
PUMPING_RATE = 1e-3


def drawdown(run: Run, radius: int) -> Array:
    return 4.7 - results(run, "probes")[f"r{radius}_h_m"]


def judge_rate(bench: Bench, report: Report, name: str, run: Run) -> None:
    """The flow through the cylinder in the last step. The quick version's rings span the whole circle."""
    flows, share_of_circle = results(run, "balance"), 1 if bench.quick else 0.25
    rate = -np.diff(flows["well_m3"])[-1] / np.diff(flows["time_s"])[-1] / share_of_circle
    report.near(f"{name}: flow to the well at 24 h, from the pumping rate, %", 100 * (rate / PUMPING_RATE - 1), 0, 3)


def rings(cells: int) -> Settings:
    """Settings that put TC9 on an axisymmetric mesh, with the area of its square."""
    return {
        "mesh.file": None,
        "mesh.plane": "axisymmetric",
        "mesh.block": {
            "x": {"from": 0.5, "to": 56.4, "cells": cells, "grading": 100},
            "z": {"from": 0, "to": 9, "cells": 45},
        },
        "mesh.patches": {"well": {"from": "left", "where": "z > 0"}},
        "controlDict.probes": {f"r{radius}": [radius, 0.5, 2] for radius in ORIGINAL},
        "controlDict.lines": None,
    }


def judge(bench: Bench, report: Report, variants: Sequence[Variant]) -> list[Run]:
    settings = {"controlDict.writeTimes": MOENCH["time_s"].tolist(), **(rings(20) if bench.quick else {})}
    made = []
    for variant, run in runs(bench, report, "tc9", variants, settings):
        judge_rate(bench, report, str(variant), run)
        for radius, expected in ORIGINAL.items():
            report.near(f"{variant}: drawdown at r = {radius} m, m", drawdown(run, radius)[-1], expected, 0.03)
        made.append(run)
    return made


@check("tc9", "TC9: the Borden pumping test", seconds=4)
def tc9(bench: Bench, report: Report) -> None:
    """The test of Nwankwor et al. (1992). The boundary holds a cylinder of 0.5 m at Moench's heads, which
    [`moench`](#moench) checks. The flow that those heads draw from the soil is the solver's own result, and must be
    the pumping rate. The drawdowns at 24 h, 7 m below the ground, are compared with subsurfaceFlowFOAM's. Moench's
    aquifer has no unsaturated zone and no outer boundary, so away from the well it is only a guide.
    """
    (run,) = judge(bench, report, [DEFAULTS])
    (axes,) = report.plot("tc9", "TC9: drawdowns on defaults")
    times, peer = results(run, "probes")["time_s"], bench.data("subsurfaceFlowFOAM_tc9_drawdown")
    axes.loglog(times[1:], results(run, "wells")["well_drawdown_m"][1:], label="in the well (given)")
    axes.plot(MOENCH["time_s"], MOENCH["in_well_m"], "k.", label="Moench")
    for radius in ORIGINAL:
        axes.plot(times, drawdown(run, radius), label=f"r = {radius} m")
        axes.plot(MOENCH["time_s"], MOENCH[f"r{radius}_z2.0_m"], "k.")
        if peer:
            label = "subsurfaceFlowFOAM" if radius == 15 else None
            axes.plot(peer["time_s"], peer[f"drawdown_r{radius}_m"], "k:", lw=1, label=label)
    axes.set(xlabel="time, s", ylabel="drawdown, m", xlim=(8, 1e5), ylim=(1e-3, 4))


@check("tc9-preset", "TC9 with the preset, on 1 and 2 ranks", seconds=80)
def tc9_preset(bench: Bench, report: Report) -> None:
    """The same bounds, with the paper's numerics and steps."""
    made = judge(bench, report, PRESETS + PARALLEL_PRESETS)
    for variant, serial, parallel in zip(PRESETS, made[:2], made[2:], strict=True):
        distance = abs(drawdown(serial, 5)[-1] - drawdown(parallel, 5)[-1])
        report.at_most(f"{variant}: drawdown at r = 5 m, 2 ranks from 1, m", distance, 1e-3)
