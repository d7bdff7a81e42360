"""TC6 and TC7 of Dey and Dhar (2022): the vertical sections."""

from collections.abc import Sequence

import numpy as np

from harness.solver import Run, Settings

from .fields import fields
from .framework import Array, Bench, Report, check, results, select
from .measures import DAY, HOUR, axis, crossings, largest, rms
from .paper import DEFAULTS, PRESETS, SERIAL, Variant, runs

MOUND_X = np.arange(30) * 0.1 + 0.05
# On x = 2.5 m, read from the figure of Kirkland et al. (1992).
KIRKLAND = {"top of the perched water": 2.22, "its base": 1.75, "h = -400 m": 1.36}


def mound(run: Run, time: float) -> Array:
    probes = select(results(run, "probes"), time_s=time)
    return np.array([probes[f"x{index}_water_table_m"][0] for index in range(len(MOUND_X))])


@check("tc6", "TC6: a recharge mound", seconds=6)
def tc6(bench: Bench, report: Report) -> None:
    """The sand slab of Vauclin et al. (1979), against the 15 heights of the water table in their Fig. 10.
    subsurfaceFlowFOAM is 0.025 m RMS from them.
    """
    settings = {"controlDict.waterTables": {f"x{index}": [x, 0.5] for index, x in enumerate(MOUND_X)}}
    measured = bench.data("tc6_vauclin1979_measured")
    default = DEFAULTS.run(bench, "tc6", settings)
    for variant, run in runs(bench, report, "tc6", SERIAL[:2] if bench.quick else SERIAL, settings):
        if measured:
            places = zip(measured["time_s"], measured["x_from_centre_m"], strict=True)
            ours = np.array([np.interp(x, MOUND_X, mound(run, time)) for time, x in places])
            report.at_most(f"{variant}: RMS from the measured, m", rms(ours - measured["water_table_height_m"]), 0.035)
        if variant != DEFAULTS:
            distance = largest(mound(run, 8 * HOUR) - mound(default, 8 * HOUR))
            report.at_most(f"{variant}: water table at 8 h, from that on defaults, m", distance, 0.01)
    (axes,) = report.plot("tc6", "TC6: the water table on defaults, and as Vauclin et al. measured it")
    for hours in (2, 3, 4, 8):
        (line,) = axes.plot(MOUND_X, mound(default, hours * HOUR), label=f"{hours} h")
        if measured:
            at = select(measured, time_s=hours * HOUR)
            axes.plot(at["x_from_centre_m"], at["water_table_height_m"], "o", color=line.get_color())
    axes.set(xlabel="x, m", ylabel="water table, m")


def perched_block(across: int, up: int) -> Settings:
    """Settings that put TC7 on rectangles; `across` is a multiple of 5 and `up` of 3."""
    return {
        "mesh.file": None,
        "mesh.block": {"x": axis(5, across), "z": axis(3, up)},
        "mesh.patches": {"inlet": {"from": "top", "where": "x > 1 && x < 4"}},
        "mesh.zones": {"sand": {"where": "z < 1 || (z > 2 && x > 1 && x < 4)"}, "clay": {"where": "z > 0"}},
    }


def perched_heights(run: Run) -> list[float]:
    """Those of `KIRKLAND`."""
    line = select(results(run, "lines/axis"), time_s=DAY)
    saturated, front = (crossings(line["z_m"], line["h_m"], level) for level in (0, -400))
    return [saturated[-1], saturated[0], front[-1]]


def judge_perched(bench: Bench, report: Report, variants: Sequence[Variant], settings: Settings) -> None:
    for variant, run in runs(bench, report, "tc7", variants, settings):
        for (name, published), height in zip(KIRKLAND.items(), perched_heights(run), strict=True):
            report.near(f"{variant}: z of {name}, m", height, published, 0.2)
        report.at_least(f"{variant}: lowest head, m", min(cells["h"].min() for cells in fields(run)), -505)


@check("tc7", "TC7: perched water in very dry ground", seconds=4)
def tc7(bench: Bench, report: Report) -> None:
    """The section of Kirkland et al. (1992) at 24 h, on 21908 triangles. Heights are on x = 2.5 m, where
    subsurfaceFlowFOAM has 2.39, 1.66 and 1.51 m. No head may fall more than 1% below the initial -500 m.
    """
    judge_perched(bench, report, [DEFAULTS], {})
    cells = fields(DEFAULTS.run(bench, "tc7"))[-1]
    x, _, z = cells["centre"].T
    (axes,) = report.plot("tc7", "TC7: water content at 24 h, with the contours h = 0 (red) and -400 m (orange)")
    filled = axes.tricontourf(x, z, cells["theta"], np.linspace(0, 0.5, 11), cmap="Blues")
    axes.figure.colorbar(filled, label="water content")
    axes.tricontour(x, z, cells["h"], [-400, 0], colors=["orange", "red"], linestyles="solid")
    if published := bench.data("tc7_kirkland1992_contours"):
        axes.plot(published["x_m"], published["z_above_base_m"], "kx", ms=4, label="Kirkland et al.")
    axes.set(xlabel="x, m", ylabel="z, m")
    if bench.quick:
        return
    report.text("""
        The published fronts are more spread out than a converged solution's, as those of coarse cells with
        the arithmetic mean of kr are. On rectangles, both means move away from them as the cells shrink:
    """)
    rows = []
    for mean in ({}, {"fvSolution.faceConductivity": "arithmetic"}):
        for per_metre in (5, 10, 20):
            run = bench.run("tc7", {**perched_block(5 * per_metre, 3 * per_metre), **mean})
            rows.append(["arithmetic" if mean else "default", 1 / per_metre, *perched_heights(run)])
    report.table(["mean", "cell, m", *(f"z of {name}, m" for name in KIRKLAND)], rows)


@check("tc7-preset", "TC7 with the preset", seconds=200)
def tc7_preset(bench: Bench, report: Report) -> None:
    """The same bounds, with the paper's numerics and steps."""
    judge_perched(bench, report, PRESETS, perched_block(5, 60) if bench.quick else {})
