"""How near the kernels are to the memory's limit."""

import subprocess
from typing import Any

from checks.framework import markdown_table
from harness import solver

from .against_parflow import BOX
from .models import EVERY_CELL
from .sheet import Options
from .timing import ours

# The bytes can be counted only if every loop passes over all the cells, and the preconditioner is known.
SETTINGS = {**EVERY_CELL, "fvSolution.linear.preconditioner": "DILU"}
# A face reads its cells, formula and transmissibility, and writes its flow and two entries. A row gathers those three
# from its sides, and reads and writes its own terms. Both loops read the cell's state.
FACE_BYTES, ROW_BYTES, STATE_BYTES = 52, 204, 48


def bytes_moved(summary: dict[str, Any]) -> dict[str, float]:
    """For each phase, the bytes of the arrays that its loops read and write, for a cell with three faces."""
    solves, sweeps = summary["nonlinearIterations"], summary["linearIterations"]
    attempts = summary["steps"] + summary["rejectedSteps"]
    return {
        "soilCurves": 136 * (solves + attempts),
        "assembly": (3 * FACE_BYTES + ROW_BYTES + 2 * STATE_BYTES) * (solves + attempts),
        "linearSolve": 688 * solves + 560 * sweeps,
        "update": 116 * (solves + attempts),
    }


def kernels(options: Options) -> str:
    text = subprocess.run([solver.executable(), "kernels"], capture_output=True, text=True, check=True).stdout
    (scalar,), (vector,), (bandwidth,) = solver.read_columns(text).values()
    summary = ours(BOX, options.folder / "kernels", SETTINGS)[0].summary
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
