"""How the cost grows with the mesh and falls with the ranks, and how near the kernels are to the memory's limit."""

import subprocess
from typing import Any

from checks.framework import Bench, markdown_table
from harness import solver

from .against_others import BOX, UPSTREAM, corner
from .sheet import Options
from .timing import ours

LARGE = {"mesh.block.x.cells": 140, "mesh.block.y.cells": 140, "mesh.block.z.cells": 105}


def size(options: Options) -> str:
    lines = []
    for settings in ({}, LARGE):
        run, cost = ours(BOX, options.folder / "size", {**UPSTREAM, **settings})
        summary = run.summary
        cells, iterations, setup = summary["cells"], summary["nonlinearIterations"], summary["phaseSeconds"]["setup"]
        each, linear = 1e9 * cost.cpu_seconds / iterations / cells, summary["linearIterations"] / iterations
        lines.append(
            ["box", cells, 1e6 * setup / cells, round(cost.peak_bytes / cells), cost.cpu_seconds, each, linear]
        )
    meshes = Bench(options.folder / "gmsh", quick=False)
    for along in (35, 76):
        files = {
            "mesh": {"file": meshes.gmsh("cube-tets", 3, cells=along)},
            "soils": {"default": {"texture": "loam"}},
            "h": {"internalField": {"waterTable": 0.5}},
            "controlDict": {"endTime": 1, "deltaT": 1},
        }
        case = solver.write_case(options.folder / "tetrahedra", files)
        run, cost = ours(case, case, {})
        cells, setup = run.summary["cells"], run.summary["phaseSeconds"]["setup"]
        lines.append(
            ["Gmsh tetrahedra, set-up only", cells, 1e6 * setup / cells, round(cost.peak_bytes / cells), "", "", ""]
        )
    header = ["mesh", "cells", "set-up, µs a cell", "peak bytes a cell", "CPU, s", "ns a cell and iteration"]
    return markdown_table([*header, "linear for each nonlinear iteration"], lines)


def ranks(options: Options) -> str:
    runs = {
        count: ours(BOX, options.folder / f"ranks{count}", UPSTREAM, ranks=count, mpi=True) for count in (1, 2, 4, 16)
    }
    lines: list[list[object]] = []
    for count, (run, cost) in runs.items():
        speed_up = runs[1][1].wall_seconds / cost.wall_seconds
        gap = 1000 * float(abs(corner(run) - corner(runs[1][0])).max())
        work = [run.summary[key] for key in ("nonlinearIterations", "linearIterations")]
        lines.append([count, cost.wall_seconds, speed_up, *work, round(cost.peak_bytes / 1e6), gap])
    header = ["ranks", "wall time, s", "times faster", "nonlinear iterations", "linear iterations", "largest rank, MB"]
    return markdown_table([*header, "corner heads against one rank, mm"], lines)


def bytes_moved(summary: dict[str, Any]) -> dict[str, float]:
    """For each phase, the bytes of the arrays that its loops read and write, for a cell with three faces."""
    solves, sweeps = summary["nonlinearIterations"], summary["linearIterations"]
    attempts = summary["steps"] + summary["rejectedSteps"]
    return {
        "soilCurves": 136 * (solves + attempts),
        "assembly": 359 * (solves + attempts),
        "linearSolve": 688 * solves + 560 * sweeps,
        "update": 116 * (solves + attempts),
    }


def kernels(options: Options) -> str:
    text = subprocess.run([solver.executable(), "kernels"], capture_output=True, text=True, check=True).stdout
    (scalar,), (vector,), (bandwidth,) = solver.read_columns(text).values()
    summary = ours(BOX, options.folder / "kernels", UPSTREAM)[0].summary
    moved, phases = bytes_moved(summary), summary["phaseSeconds"]
    phases["the steps' accounts and error estimates"] = summary["wallSeconds"] - sum(phases.values())
    lines = []
    for phase, seconds in phases.items():
        share = round(100 * moved[phase] * summary["cells"] / seconds / bandwidth) if phase in moved else ""
        lines.append([phase, round(100 * seconds / summary["wallSeconds"]), share])
    return (
        f"{markdown_table(['phase of the box', 'share of the time, %', 'share of the bandwidth, %'], lines)}\n\n"
        f"One core streams {bandwidth / 1e9:.1f} GB/s. The van Genuchten kernel takes {vector:.1f} ns a head and the "
        f"scalar curves {scalar:.1f} ns, which is {scalar / vector:.1f} times as long."
    )
