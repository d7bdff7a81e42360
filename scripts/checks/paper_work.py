"""What the nine cases of Dey and Dhar (2022) cost on default numerics, and how they converge."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from harness.solver import Run, Settings

from .faults import imposed, wrong_ks
from .fields import fields
from .framework import Array, Bench, Report, check, reference, results
from .measures import DEFAULT_BALANCE, HOUR, balance, largest, rms
from .paper import PAPER_BALANCE
from .paper_aquifer import SECTION
from .paper_sections import KIRKLAND, judge_sand_head, perched_block, perched_heights
from .paper_well import drawdown, judge_rate, rings

# The steps and Picard iterations of subsurfaceFlowFOAM, from runs on OpenFOAM 1912.
ORIGINAL_WORK = {
    "tc1": (7058, 20881),
    "tc2": (5856, 11767),
    "tc3": (3070, 6541),
    "tc6": (2582, 7561),
    "tc7": (7163, 25150),
    "tc9": (622, 1558),
}
HOURS = np.arange(1, 25) * HOUR
LOSING_WATER = imposed(
    "iterations that stop early, and lose water", {"fvSolution.nonlinear": {"criterion": "head", "tolerance": 0.1}}
)
DEAF_TO_TOLERANCE = imposed("a tolerance of 1e-3, whatever is asked", {"fvSolution.timeStep.tolerance": 1e-3})
FINEST_MESH_ONLY = wrong_ks("on the finest mesh only")


@check("iterations", "Work and water balance on defaults", seconds=8, faults=LOSING_WATER)
def iterations(bench: Bench, report: Report) -> None:
    """The shipped cases, beside subsurfaceFlowFOAM. Our counts include the steps that were rejected. TC8 is one row."""
    made = {f"tc{number}": bench.run(f"tc{number}", SECTION if number == 8 else {}) for number in range(1, 10)}
    rows, ratios = [], []
    for case, (steps, theirs) in ORIGINAL_WORK.items():
        summary = made[case].summary
        ratios.append(summary["nonlinearIterations"] / theirs)
        tried = summary["steps"] + summary["rejectedSteps"]
        rows.append((case.upper(), tried, summary["nonlinearIterations"], steps, theirs, ratios[-1]))
    report.at_most("ratio of iterations, geometric mean", float(np.exp(np.mean(np.log(ratios)))), 0.2)
    balances = [balance(run) for run in made.values()]
    report.at_most("worst balance error, %", max(balances), DEFAULT_BALANCE)
    report.table(["case", "steps", "iterations", "subsurfaceFlowFOAM: steps", "iterations", "ratio"], rows)
    (axes,) = report.plot("balance", "Balance errors on defaults, beside the paper's")
    names = [case.upper() for case in made]
    for form, marker in zip(PAPER_BALANCE, "s^", strict=True):
        axes.semilogy(names, PAPER_BALANCE[form], marker, fillstyle="none", label=f"the paper, {form} form")
    axes.semilogy(names, np.maximum(balances, 1e-15), "o", label="vadose")
    axes.set(ylabel="balance error, %", ylim=(1e-19, 10))


@check("tolerance", "The tolerance of the steps", seconds=5, faults=DEAF_TO_TOLERANCE)
def tolerance(bench: Bench, report: Report) -> None:
    """The error in theta, RMS over the cells and the write times, from a run on the same mesh with a
    `timeStep.tolerance` of 1e-7. A tenfold tighter one must at least halve it.
    """
    tolerances = [1e-3, 1e-4, 1e-5]
    rows = []
    for case in ("tc1", "tc2", "tc3") if bench.quick else ("tc1", "tc2", "tc3", "tc4", "tc5", "tc6"):
        made = [bench.run(case, {"fvSolution.timeStep.tolerance": each}) for each in tolerances]
        made.append(bench.yardstick.run(case, {"fvSolution.timeStep.tolerance": 1e-7}))
        *contents, converged = (np.array([cells["theta"] for cells in fields(run)[1:]]) for run in made)
        errors = [rms(theta - converged) for theta in contents]
        report.at_least(f"{case.upper()}: least gain from a tenfold step", min(a / b for a, b in pairwise(errors)), 2)
        steps = [run.summary["steps"] for run in made[:-1]]
        rows.append([case.upper(), *(f"{error:.1e} ({count})" for error, count in zip(errors, steps, strict=True))])
    report.table(["error (steps)", *(f"{each:.0e}" for each in tolerances)], rows)


def refined(bench: Bench, case: str, meshes: Sequence[Settings]) -> list[Run]:
    """A run on each mesh. The finest is judged against the others."""
    return [*(bench.yardstick.run(case, mesh) for mesh in meshes[:-1]), bench.run(case, meshes[-1])]


def grid_study(report: Report, made: Sequence[Run], hourly: Callable[[Run], Array], paper: Sequence[float]) -> None:
    """Three meshes, each finer than the last; `paper` has the two relative differences of the paper's Table 4."""
    series = [hourly(run) for run in made]
    changes = [largest(fine - coarse) for coarse, fine in pairwise(series)]
    relative = [largest(fine / coarse - 1) for coarse, fine in pairwise(series)]
    report.at_most("largest change, second refinement / first", changes[1] / changes[0], 1)
    report.at_most("worst balance error, %", max(map(balance, made)), DEFAULT_BALANCE)
    cells = [run.summary["cells"] for run in made]
    report.table(
        ["cells", "largest change from the coarser mesh, m", "relative", "relative, in the paper", "balance error, %"],
        zip(cells, ["", *changes], ["", *relative], ["", *paper], map(balance, made), strict=True),
    )


@check("grid-tc1", "The paper's grid study: TC1", seconds=10, faults=FINEST_MESH_ONLY)
def grid_tc1(bench: Bench, report: Report) -> None:
    """The column's mean pressure head at each hour. It passes through zero, which inflates the relative change. The
    steps have a tolerance of 1e-6: as the front reaches the bottom, the default ones err by 7 mm, which is far more
    than any of these meshes does.
    """
    counts = (25, 100, 400) if bench.quick else (100, 1000, 10000)
    settings = {"controlDict.writeInterval": HOUR, "fvSolution.timeStep.tolerance": 1e-6}
    made = refined(bench, "tc1", [{**settings, "mesh.block.z.cells": cells} for cells in counts])
    grid_study(report, made, lambda run: np.array([cells["h"].mean() for cells in fields(run)[1:]]), [0.374, 6.56e-3])
    error = results(made[-1], "balance")["top_m3"][-1] / reference("tc1_volumes")["in_at_top_m"][-1] - 1
    report.near("finest mesh: error in the inflow at 24 h, %", 100 * error, 0, 0.5)


@check("grid-tc7", "The paper's grid study: TC7", seconds=400, faults=FINEST_MESH_ONLY)
def grid_tc7(bench: Bench, report: Report) -> None:
    """The head at x = z = 2.5 m at each hour, on defaults and on triangles of 4, 2 and 1 cm."""
    if bench.quick:
        meshes = [perched_block(5 * per_metre, 3 * per_metre) for per_metre in (5, 10, 20)]
    else:
        meshes = [{}, *({"mesh.file": bench.gmsh("tc7", 2, size=size)} for size in (0.02, 0.01))]
    made = refined(bench, "tc7", meshes)

    def hourly(run: Run) -> Array:
        probes = results(run, "probes")
        return np.asarray(np.interp(HOURS, probes["time_s"], probes["sand_h_m"]))

    grid_study(report, made, hourly, [0.379, 0.220])
    judge_sand_head(bench, report, "finest mesh", made[-1])
    heights = np.array([perched_heights(run) for run in made])
    # A sharp front's place is known only to a cell, here of the middle mesh.
    cell = 0.1 if bench.quick else 0.02
    report.at_most("largest move of a contour in the second refinement, m", largest(heights[2] - heights[1]), cell)
    report.table(
        ["cells", *(f"z of {name}, m" for name in KIRKLAND)],
        [
            *([run.summary["cells"], *row] for run, row in zip(made, heights, strict=True)),
            ["Kirkland et al.", *KIRKLAND.values()],
        ],
    )


@check("grid-tc9", "The paper's grid study: TC9", seconds=100, faults=FINEST_MESH_ONLY)
def grid_tc9(bench: Bench, report: Report) -> None:
    """The drawdown at r = 5 m at each hour, on defaults. The far triangles' sides are 12.5, 6.25 and 3.125 m."""
    if bench.quick:
        meshes = [rings(cells) for cells in (10, 20, 40)]
    else:
        finer = (bench.gmsh("tc9", 3, farSize=size) for size in (6.25, 3.125))
        meshes = [{}, *({"mesh.file": mesh} for mesh in finer)]

    def hourly(run: Run) -> Array:
        return np.asarray(np.interp(HOURS, results(run, "probes")["time_s"], drawdown(run, 5)))

    made = refined(bench, "tc9", meshes)
    grid_study(report, made, hourly, [1.38e-2, 7.97e-3])
    judge_rate(bench, report, "finest mesh", made[-1])
