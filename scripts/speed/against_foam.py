"""TC6 to TC9 beside subsurfaceFlowFOAM, on its own decks, and the plot of error against time."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from scipy.interpolate import RegularGridInterpolator

from checks.fields import fields
from checks.framework import Array, Table
from checks.page import save
from harness import solver
from harness.solver import ROOT

from . import peers, sheet
from .sheet import Entry, Options
from .timing import ours

TOLERANCES = (1e-2, 2e-3, 3e-5)


def axis(start: float, end: float, cells: int, grading: float = 1) -> dict[str, float]:
    return {"from": start, "to": end, "cells": cells, "grading": grading}


@dataclass
class Contest:
    name: str
    quantity: str
    # What turns the shipped case into the converged one: a fine rectangular section.
    refined: dict[str, Any]
    # From cell centres to the section's two coordinates.
    section: Callable[[Array], Array]
    # What the deck does differently from the shipped case.
    changes: dict[str, Any]


def flat(centres: Array) -> Array:
    """Along x from the middle of the mesh, and z."""
    return np.column_stack([centres[:, 0] - (centres[:, 0].min() + centres[:, 0].max()) / 2, centres[:, 2]])


def radial(centres: Array) -> Array:
    plane = np.ptp(centres[:, 1]) < 1e-6
    return np.column_stack([centres[:, 0] if plane else np.hypot(centres[:, 0], centres[:, 1]), centres[:, 2]])


CONTESTS = [
    Contest("tc6", "theta", {"mesh.block.x.cells": 240, "mesh.block.z.cells": 160}, flat, {}),
    Contest(
        "tc7",
        "theta",
        {
            "mesh.file": "null",
            "mesh.block": {"x": axis(0, 5, 400), "z": axis(0, 3, 240)},
            "mesh.patches.inlet": {"from": "top", "where": "x > 1 && x < 4"},
            "mesh.zones": {"sand": {"where": "z < 1 || (z > 2 && x > 1 && x < 4)"}, "clay": {"where": "z > 0"}},
        },
        flat,
        {},
    ),
    Contest(
        "tc8",
        "h",
        {"mesh.block.x.cells": 160, "mesh.block.y.cells": 1, "mesh.block.z": axis(0, 15, 300)},
        lambda centres: np.column_stack([centres[:, 0], centres[:, 2] - 4 + 0.001 * centres[:, 0]]),
        {"h.boundaryField.top.inflow": "2 mm/d"},
    ),
    Contest(
        "tc9",
        "h",
        {
            "mesh": {
                "plane": "axisymmetric",
                # A circle of the square's area.
                "block": {"x": axis(0.5, 56.42, 150, 100), "z": axis(0, 9, 270)},
                "patches": {"well": {"from": "left", "where": "z > 0"}},
            },
            "controlDict.probes": "null",
            "controlDict.lines": "null",
        },
        radial,
        {},
    ),
]


def error_measure(contest: Contest, folder: Path, centres: Array) -> Callable[[Table], float]:
    """The RMS distance from the converged answer: of theta in all cells, or of h in the saturated ones."""
    settings = {**contest.refined, **contest.changes, "fvSolution.timeStep.tolerance": 1e-4}
    fine = fields(solver.run(ROOT / "cases" / contest.name, folder, settings))[-1]
    points = contest.section(fine["centre"]).round(7)
    across, up = np.unique(points[:, 0]), np.unique(points[:, 1])
    grid = fine[contest.quantity].reshape(len(up), len(across)).T
    exact = RegularGridInterpolator((across, up), grid, bounds_error=False, fill_value=None)(contest.section(centres))
    counted = exact > 0
    return lambda table: float(np.sqrt(np.mean((table[contest.quantity] - exact)[counted] ** 2)))


def compete(options: Options, contest: Contest) -> tuple[Entry | None, list[Entry], list[Entry], int]:
    """The peer, our two runs, our runs at other tolerances, and the number of cells."""
    folder = options.folder / contest.name
    case, defaults, preset = (
        ROOT / "cases" / contest.name,
        contest.changes,
        contest.changes | solver.preset(contest.name),
    )
    answer = None
    if options.foam:
        answer = peers.subsurface_flow_foam(options.foam, contest.name, folder / "peer")
        case, defaults, preset = options.foam.decks / contest.name, {"fvSolution": "null"}, {}
    runs = {
        "vadose": ours(case, folder / "defaults", defaults),
        "vadose, preset": ours(case, folder / "preset", preset, mpi=True),
    }
    for tolerance in TOLERANCES:
        settings = defaults | {"fvSolution.timeStep.tolerance": tolerance}
        runs[str(tolerance)] = ours(case, folder / str(tolerance), settings)
    centres = fields(runs["vadose"][0])[-1]["centre"]
    error = error_measure(contest, folder / "converged", centres)
    entries = [Entry.ours(name, run, cost, error(fields(run)[-1])) for name, (run, cost) in runs.items()]
    peer = Entry.theirs("subsurfaceFlowFOAM", answer, error(answer.values)) if answer else None
    return peer, entries[:2], entries[2:], len(centres)


def bench(options: Options) -> str:
    figure = Figure(figsize=(14, 3.6), layout="constrained")
    lines, pairs, notes = [], [], []
    for contest, axes in zip(CONTESTS, figure.subplots(1, len(CONTESTS)), strict=True):
        peer, (default, preset), others, cells = compete(options, contest)
        found = list(sheet.rows(contest.name.upper(), peer, [default, preset]))
        print(sheet.table(found), flush=True)
        lines += found
        curve = [*others[:2], default, *others[2:]]
        axes.loglog([entry.cost.cpu_seconds for entry in curve], [entry.error for entry in curve], ".-", color="C0")
        for entry, style in zip([default, preset, peer], ["oC0", "sC1", "^C3"], strict=True):
            if entry:
                axes.loglog(entry.cost.cpu_seconds, entry.error, style, label=entry.solver)
        unit = "theta" if contest.quantity == "theta" else "h, m"
        axes.set(title=contest.name.upper(), xlabel="CPU time, s", ylabel=f"RMS error in {unit}")
        # Over a short range of times the minor labels would overlap.
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        if peer:
            pairs.append((peer, default, preset))
        if contest.name == "tc7":
            each = [
                (entry.solver, entry.cost.cpu_seconds / entry.iterations / cells) for entry in (preset, peer) if entry
            ]
            listed = "; ".join(f"{name}: {1e9 * seconds:.0f} ns" for name, seconds in each)
            notes.append(f"A Picard iteration of TC7, for each cell and with all else included. {listed}.")
    if options.write:
        save("error-against-time", figure)
    if pairs:
        means = [sheet.mean_speed_up((runs[0], runs[k]) for runs in pairs) for k in (1, 2)]
        notes.append(f"Geometric means: {means[0]} times faster on defaults, and {means[1]} times with the preset.")
    return "\n\n".join([sheet.table(lines), *notes])
