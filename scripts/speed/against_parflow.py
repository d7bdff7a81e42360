"""The box beside ParFlow."""

import numpy as np

from checks.framework import Array, markdown_table, results
from harness.solver import ROOT, Run

from . import parflow, race
from .parflow import Keys
from .race import Entry, Race
from .sheet import Options, seconds
from .timing import ours

PEER = "ParFlow"
BOX, CELLS = ROOT / "cases" / "box", (64, 64, 50)
UPSTREAM = {"fvSolution.faceConductivity": "upstream"}
TOLERANCES = (1e-2, 2e-3)
# Cells are a third as thick, so that some centres stay where they were, and two thirds as wide about the basin.
PLAN = [{"from": 0, "to": 7.5, "cells": 36}, {"to": 20, "cells": 20, "grading": 6}]
REFINED = {"mesh.block.x": PLAN, "mesh.block.y": PLAN, "mesh.block.z.cells": 150, "fvSolution.timeStep.tolerance": 1e-4}

LOOSE: Keys = {
    "Solver.Linear.Preconditioner": "MGSemi",
    "Solver.Linear.Preconditioner.PCMatrixType": "PFSymmetric",
    "Solver.Nonlinear.ResidualTol": 1e-4,
    "Solver.Nonlinear.EtaValue": 0.01,
    "TimeStep.MaxStep": 0.1,
}
# A table of kr takes the place of its powers.
TABLE = {"NumSamplePoints": 20000, "MinPressureHead": -10, "InterpolationMethod": "Linear"}
TUNED: Keys = {
    **LOOSE,
    **{f"Geom.{soil}.RelPerm.{key}": value for soil in parflow.SOILS for key, value in TABLE.items()},
    "Solver.Nonlinear.EtaValue": 0.1,
    "TimeStep.InitialStep": 0.01,
    "TimeStep.MaxStep": 0.25,
}
VARIANTS: dict[str, Keys] = {
    "loose": LOOSE,
    "tuned, 0.5 d": {**TUNED, "TimeStep.MaxStep": 0.5},
    "tuned, 0.25 d": TUNED,
    "tuned, 0.25 d, PFMG, 1e-5": {
        **TUNED,
        "Solver.Linear.Preconditioner": "PFMG",
        "Solver.Nonlinear.ResidualTol": 1e-5,
    },
}


def corner(run: Run) -> Array:
    heads: Array = results(run, "lines/corner")["h_m"][-CELLS[2] :]
    return heads


def gap_mm(heads: Array, converged: Array) -> float:
    return 1000 * float(np.abs(heads - converged).max())


def box(options: Options) -> str:
    tight = {"fvSolution.timeStep.tolerance": 1e-5}
    with_default_mean, with_upstream, refined = (
        corner(options.store.converged("converged-box", BOX, settings))
        for settings in (tight, {**UPSTREAM, **tight}, REFINED)
    )
    lines: list[list[object]] = []

    def note(solver: str, entry: Entry, heads: Array | None) -> Entry:
        outcome: list[object] = ["", "", "failed", ""]
        if heads is not None:
            outcome = [entry.steps, entry.iterations, entry.error, gap_mm(heads, refined)]
        lines.append([f"{solver}, {entry.settings}", seconds(entry.cost), round(entry.cost.peak_bytes / 1e6), *outcome])
        return entry

    theirs = []
    if options.parflow:
        given = options.parflow.given("box64")
        decks = {label: parflow.with_keys(parflow.box(CELLS), keys) for label, keys in VARIANTS.items()}
        for label, deck in ({"given": given} if given else decks).items():
            folder, cost = options.store.run("parflow-box", deck, [str(options.parflow.executable), parflow.RUN])
            if cost.status == 0 and parflow.finished(folder):
                heads = parflow.corner_heads(folder)
                theirs.append(
                    note(PEER, Entry(label, cost, *parflow.work(folder), gap_mm(heads, with_upstream)), heads)
                )
            else:
                theirs.append(note(PEER, Entry(label, cost), None))

    own = []
    for label, settings in race.our_settings(TOLERANCES).items():
        run, cost = ours(BOX, options.folder / "box", settings)
        own.append(note("vadose", Entry.ours(label, run, cost, gap_mm(corner(run), with_default_mean)), corner(run)))
    run, cost = ours(BOX, options.folder / "box", UPSTREAM)
    note("vadose", Entry.ours("ParFlow's mean", run, cost, gap_mm(corner(run), with_upstream)), corner(run))

    races = [Race("box", own, theirs)]
    if options.write:
        race.plot("box-against-time", races, PEER, ["error in time, mm"])
    header = ["solver", "CPU, s", "memory, MB", "steps", "iterations", "error in time, mm", "from the refined mesh, mm"]
    usual = "with its first settings" if options.parflow and options.parflow.decks else "with its loose settings"
    return f"{markdown_table(header, lines)}\n\n{race.verdict(races, PEER, usual, ' mm')}"
