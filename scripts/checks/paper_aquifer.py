"""TC8 of Dey and Dhar (2022): five years of rain on a sloping aquifer."""

from collections.abc import Sequence

import numpy as np
from scipy.integrate import quad, solve_ivp

from harness.solver import ROOT, Run, Settings

from .faults import wrong_ks
from .framework import Array, Bench, Report, check, parse_table, reference, results
from .measures import DAY, largest
from .method_of_lines import van_genuchten
from .paper import DEFAULTS, PARALLEL_PRESETS, PRESETS, SERIAL, Variant, runs

X = np.arange(40) * 100.0 + 50
GAUGES = {"controlDict.waterTables": {f"x{index}": [x, 4000] for index, x in enumerate(X)}}
# Nothing varies along y, so one row of cells gives the same answer as all 80.
SECTION = {**GAUGES, "mesh.block.y.cells": 1}
MOIST = {"h.internalField": {"expr": "max(11 - 10.1 * x / 4000 - z, -1.25)"}}
# In metres and days.
THICKNESS, THETA_S, KS = 15, 0.45, 50
SOIL = van_genuchten(0.1, THETA_S, 1.65, 2, KS)
HYDRUS = reference("tc8_beegum")
PAPER_DISTANCE = 0.91
WHOLE_MESH_ONLY = wrong_ks("on the whole mesh only")
EXPLANATION = """
    What remains against HYDRUS:

    - **The start decides most of it.** HYDRUS's table at the centre is at 6.9 m after 51 days, though it starts near
      4 m and only 2 cm of rain has fallen. Only a moist start does that, as the water above the table drains down.
      Five years do not erase the difference, so the hydrostatic start ends too low. Boussinesq's equation, solved
      apart with hydrostatic water above the table, confirms that answer. It is lower still, by 5 cm at the centre
      and 12 cm near the outlet, and finer cells or steps do not change that.
    - **The moist start is too high by up to 0.3 m.** The offset is there within the first weeks and then stays, which
      points to less water in HYDRUS's initial state. We do not have its input to confirm that.
    - **The half cell at the outlet does not matter.** Refining it from 100 m to 0.6 m moves the table by a few cm.
    - **The faces held at -1.25 m are, on the whole, drains.** They feed water only into cells that are drier than
      that, and draw it from the mound beside the outlet like a seepage face. Closing them raises the table there by
      over a metre.
"""


def water_table(run: Run) -> Array:
    """Its last height above the bed, at `X`."""
    probes = results(run, "probes")
    elevations = [probes[f"x{index}_water_table_m"][-1] for index in range(len(X))]
    return np.asarray(elevations - (4 - 0.001 * X))


def boussinesq() -> Array:
    """The same by Dupuit's assumption. The water above the table is hydrostatic, and adds to storage and flow."""
    days, rains = parse_table((ROOT / "cases/tc8/constant/rain.csv").read_text()).values()
    x = np.linspace(0, 4000, 161)
    depth = 7 - 6.1 * x / 4000
    fringe = quad(SOIL.conductivity, -THICKNESS, 0)[0] / KS

    def rate(_: float, depth: Array, rain: float) -> Array:
        flow = -KS * ((depth[1:] + depth[:-1]) / 2 + fringe) * (np.diff(depth) / x[1] - 0.001)
        specific_yield = THETA_S - SOIL.theta(depth[1:-1] - THICKNESS)
        return np.pad((rain - np.diff(flow) / x[1]) / specific_yield, 1)

    for length, rain in 5 * list(zip(np.diff(days, append=365), rains * 0.024, strict=True)):
        depth = solve_ivp(rate, (0, length), depth, "LSODA", args=(rain,), rtol=1e-6, lband=1, uband=1).y[:, -1]
    return np.asarray(np.interp(X, x, depth))


def from_hydrus(heights: Array) -> Array:
    """Heights less those of Beegum et al. (2018), at their points."""
    return np.asarray(np.interp(HYDRUS["x_m"], X, heights) - HYDRUS["height_m"])


def judge_table(bench: Bench, report: Report, variant: Variant, run: Run) -> None:
    heights = water_table(run)
    report.at_most(f"{variant}: largest distance from HYDRUS, m", largest(from_hydrus(heights)), PAPER_DISTANCE)
    excess = np.mean(heights) / np.mean(bench.once("boussinesq", lambda _: boussinesq())) - 1
    report.near(f"{variant}: mean height over Boussinesq's, %", 100 * float(excess), 0.75, 0.75)


@check("tc8", "TC8: rain on a sloping aquifer", seconds=20)
def tc8(bench: Bench, report: Report) -> None:
    """The aquifer of Beegum et al. (2018) after five years, against their HYDRUS water table, from which the paper's
    is up to 0.91 m. Nothing varies along y, so these runs take one of the 80 rows of cells. The paper starts from a
    hydrostatic state; the moist start, max(hydrostatic, -1.25 m), is that of the SERGHEI model's version of the case.
    """
    for variant, run in runs(bench, report, "tc8", [DEFAULTS] if bench.quick else SERIAL, SECTION):
        judge_table(bench, report, variant, run)
    studies: dict[str, Settings] = {"hydrostatic start": {}}
    if not bench.quick:
        fine = [{"from": 0, "to": 3500, "cells": 70}, {"to": 4000, "cells": 40, "grading": 0.01}]
        studies |= {
            "moist start": MOIST,
            "moist start, outlet cell of 0.6 m": {**MOIST, "mesh.block.x": fine},
            "moist start, sides closed above the table": {
                **MOIST,
                **{f"h.boundaryField.{side}.above": "closed" for side in ("left", "right")},
            },
        }
    made = {name: DEFAULTS.run(bench, "tc8", {**SECTION, **settings}) for name, settings in studies.items()}
    tables = {name: water_table(run) for name, run in made.items()}
    tables["Boussinesq"] = bench.once("boussinesq", lambda _: boussinesq())
    rows = []
    for name, heights in tables.items():
        distance = from_hydrus(heights)
        span = f"{distance.min():+.2f} to {distance.max():+.2f}"
        rows.append([name, *(f"{height:.2f}" for height in np.interp([1000, 2000, 3000, 3900], X, heights)), span])
    report.table(["height above the bed, m", "x = 1000", "2000", "3000", "3900", "less HYDRUS's"], rows)
    report.text(EXPLANATION)
    across, in_time = report.plot("tc8", "TC8: the water table after five years, and at the centre through time", 2)
    for name in list(made)[:2]:
        probes = results(made[name], "probes")
        across.plot(X, tables[name], label=name)
        in_time.plot(probes["time_s"] / DAY, (probes["x19_water_table_m"] + probes["x20_water_table_m"]) / 2 - 2)
    across.plot(X, tables["Boussinesq"], ":", label="Boussinesq")
    across.plot(HYDRUS["x_m"], HYDRUS["height_m"], "kx", label="HYDRUS")
    if hydrus := bench.data("tc8_beegum2018_water_table_centre"):
        in_time.plot(hydrus["time_s"] / DAY, hydrus["water_table_above_bed_m"], "kx")
    across.set(xlabel="x, m", ylabel="water table above the bed, m")
    in_time.set(xlabel="time, d", ylabel="the same at x = 2000 m")


def judge_whole(bench: Bench, report: Report, variants: Sequence[Variant]) -> None:
    shortened = {"controlDict.endTime": 60 * DAY} if bench.quick else {}
    rows = {"mesh.block.y.cells": 2} if bench.quick else {}
    for variant, run in runs(bench, report, "tc8", variants, {**GAUGES, **shortened, **rows}):
        section = Variant(variant.form).run(bench.yardstick, "tc8", {**SECTION, **shortened})
        distance = largest(water_table(run) - water_table(section))
        report.at_most(f"{variant}: water table, from that of one row, m", distance, 0.001 if bench.quick else 0.01)
        if not bench.quick:
            judge_table(bench, report, variant, run)


@check("tc8-whole", "TC8 on all 188800 cells", seconds=100, faults=WHOLE_MESH_ONLY)
def tc8_whole(bench: Bench, report: Report) -> None:
    """The case as it is shipped."""
    judge_whole(bench, report, [DEFAULTS])


@check("tc8-preset", "TC8 on all cells, with the preset", seconds=800, faults=WHOLE_MESH_ONLY)
def tc8_preset(bench: Bench, report: Report) -> None:
    """The paper's run."""
    judge_whole(bench, report, PRESETS)


@check("tc8-preset-mpi", "TC8 on all cells, with the preset on 2 ranks", seconds=800, faults=WHOLE_MESH_ONLY)
def tc8_preset_mpi(bench: Bench, report: Report) -> None:
    """The paper's run, through METIS and PETSc."""
    judge_whole(bench, report, PARALLEL_PRESETS)
