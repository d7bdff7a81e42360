"""TC6 and TC7 of Dey and Dhar (2022): the vertical sections."""

from collections.abc import Sequence

import numpy as np

from harness.solver import Run, Settings

from .fields import fields
from .framework import Array, Bench, Report, check, reference, results, select
from .measures import DAY, HOUR, axis, crossings, largest, rms
from .method_of_lines import advance, van_genuchten
from .paper import DEFAULTS, PRESETS, SERIAL, Variant, runs

MOUND_X = np.arange(30) * 0.1 + 0.05
# On x = 2.5 m, read from the figure of Kirkland et al. (1992).
KIRKLAND = {"top of the perched water": 2.22, "its base": 1.75, "h = -400 m": 1.36}
PUBLISHED_BOUND = 0.2
# The top of the perched water to which two face means converge, and the side of a triangle of the shipped mesh.
CONVERGED_TOP, TRIANGLE = 2.44, 0.04
SAND_HEIGHT = 2.9


def mound(run: Run, time: float) -> Array:
    probes = select(results(run, "probes"), time_s=time)
    return np.array([probes[f"x{index}_water_table_m"][0] for index in range(len(MOUND_X))])


@check("tc6", "TC6: a recharge mound", seconds=6)
def tc6(bench: Bench, report: Report) -> None:
    """The sand slab of Vauclin et al. (1979), against the 15 heights of the water table in their Fig. 10.
    subsurfaceFlowFOAM is 0.025 m RMS from them. The measurements scatter too much to fix Ks to a tenth, so the table at
    8 h is also compared with that program's, on the same mesh.
    """
    settings = {"controlDict.waterTables": {f"x{index}": [x, 0.5] for index, x in enumerate(MOUND_X)}}
    measured, peer = reference("tc6_vauclin"), reference("tc6_subsurfaceflowfoam")
    default = DEFAULTS.run(bench, "tc6", settings)
    for variant, run in runs(bench, report, "tc6", SERIAL[:2] if bench.quick else SERIAL, settings):
        places = zip(measured["hours"] * HOUR, measured["x_m"], strict=True)
        ours = np.array([np.interp(x, MOUND_X, mound(run, time)) for time, x in places])
        report.at_most(f"{variant}: RMS from the measured, m", rms(ours - measured["height_m"]), 0.035)
        distance = largest(np.interp(peer["x_m"], MOUND_X, mound(run, 8 * HOUR)) - peer["height_m"])
        report.at_most(f"{variant}: water table at 8 h, from subsurfaceFlowFOAM's, m", distance, 0.01)
        if variant != DEFAULTS:
            distance = largest(mound(run, 8 * HOUR) - mound(default, 8 * HOUR))
            report.at_most(f"{variant}: water table at 8 h, from that on defaults, m", distance, 0.01)
    (axes,) = report.plot("tc6", "TC6: the water table on defaults, and as Vauclin et al. measured it")
    for hours in (2, 3, 4, 8):
        (line,) = axes.plot(MOUND_X, mound(default, hours * HOUR), label=f"{hours} h")
        at = select(measured, hours=hours)
        axes.plot(at["x_m"], at["height_m"], "o", color=line.get_color())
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


def sand_head_error(bench: Bench, run: Run) -> float:
    """At `SAND_HEIGHT` after 6 h, when the flow under the middle of the inlet is still that of a column of sand."""

    def column_head(_: object) -> float:
        cells, sand = 100, van_genuchten(0.029, 0.366, 2.8, 2.239, 5.41 / DAY)
        heads = advance(sand, 1, np.full(cells, -500.0), 6 * HOUR, lambda *_: [0, -0.5 / DAY])
        return float(np.interp(SAND_HEIGHT, 2 + (np.arange(cells) + 0.5) / cells, heads))

    line = select(results(run, "lines/axis"), time_s=6 * HOUR)
    return float(np.interp(SAND_HEIGHT, line["z_m"], line["h_m"])) - bench.once("TC7's sand", column_head)


def judge_sand_head(bench: Bench, report: Report, name: str, run: Run) -> None:
    what = f"{name}: h at z = {SAND_HEIGHT} m and 6 h, from the method of lines, m"
    report.near(what, sand_head_error(bench, run), 0, 0.005)


def judge_perched(bench: Bench, report: Report, variants: Sequence[Variant], coarse: Settings | None = None) -> None:
    """On the shipped mesh, or with the published bound throughout on a `coarse` one."""
    _, *lower = KIRKLAND.values()
    targets = [(CONVERGED_TOP, PUBLISHED_BOUND if coarse else TRIANGLE), *((each, PUBLISHED_BOUND) for each in lower)]
    for variant, run in runs(bench, report, "tc7", variants, coarse):
        for name, height, (target, within) in zip(KIRKLAND, perched_heights(run), targets, strict=True):
            report.near(f"{variant}: z of {name}, m", height, target, within)
        judge_sand_head(bench, report, str(variant), run)
        report.at_least(f"{variant}: lowest head, m", min(cells["h"].min() for cells in fields(run)), -505)


@check("tc7", "TC7: perched water in very dry ground", seconds=8)
def tc7(bench: Bench, report: Report) -> None:
    """The section of Kirkland et al. (1992) at 24 h, on 21908 triangles. Heights are on x = 2.5 m, where
    subsurfaceFlowFOAM has 2.39, 1.66 and 1.51 m. No head may fall more than 1% below the initial -500 m. At 6 h
    the water has not reached the clay, so the head under the inlet is that of a column, which SciPy integrates.

    The top of the perched water is tested against 2.44 m, and not against the published 2.22 ± 0.2 m, because two face
    means converge to 2.44 m as the table's rectangles shrink. The published fronts are more spread out, as those of
    coarse cells with the arithmetic mean of kr are. The other two heights are tested against the published ones.
    """
    judge_perched(bench, report, [DEFAULTS])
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
    rows = []
    for name, mean in {"default": {}, "arithmetic": {"fvSolution.faceConductivity": "arithmetic"}}.items():
        counts = (10, 20, 40)
        made = [bench.run("tc7", {**perched_block(5 * per_metre, 3 * per_metre), **mean}) for per_metre in counts]
        heights = np.array([perched_heights(run) for run in made])
        rows += [[name, 1 / per_metre, *found] for per_metre, found in zip(counts, heights, strict=True)]
        # A front's place is of first order in the size of the cells.
        limit = 2 * heights[-1, 0] - heights[-2, 0]
        report.near(f"{name} mean: z of the top, extrapolated in cell size, m", limit, CONVERGED_TOP, 0.02)
    report.table(["mean", "cell, m", *(f"z of {name}, m" for name in KIRKLAND)], rows)


@check("tc7-preset", "TC7 with the preset", seconds=200)
def tc7_preset(bench: Bench, report: Report) -> None:
    """The same bounds, with the paper's numerics and steps."""
    judge_perched(bench, report, PRESETS, perched_block(15, 60) if bench.quick else None)
