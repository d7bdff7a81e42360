"""The box beside ParFlow, and the columns beside HYDRUS-1D."""

import re

import numpy as np

from checks.framework import Array, reference, results
from harness import solver
from harness.solver import ROOT, Run

from . import peers, sheet
from .sheet import Entry, Options
from .timing import ours

BOX = ROOT / "cases" / "box"
UPSTREAM = {"fvSolution.faceConductivity": "upstream"}
# About as accurate on TC1 as HYDRUS-1D is.
COARSER = {"vadose, tolerance 3e-3": {"fvSolution.timeStep.tolerance": 3e-3}}


def corner(run: Run) -> Array:
    heads: Array = results(run, "lines/corner")["h_m"][-50:]
    return heads


def box(options: Options) -> str:
    folder = options.folder / "box"
    answer = peers.parflow(options.parflow, "box64", folder / "peer") if options.parflow else None
    entries, converged = [], {}
    for label, settings in {"vadose": {}, "vadose, upstream": UPSTREAM}.items():
        run, cost = ours(BOX, folder / "ours", settings)
        heads = corner(run)
        finer = solver.run(BOX, folder / "converged", {**settings, "fvSolution.timeStep.tolerance": 1e-5})
        converged[label] = corner(finer)
        entries.append(Entry.ours(label, run, cost, float(np.abs(heads - converged[label]).max())))
    if answer is None:
        return sheet.table(sheet.rows("box", None, entries))
    peer = Entry.theirs("ParFlow", answer, float(np.abs(answer.values["h"] - converged["vadose, upstream"]).max()))
    return sheet.table(sheet.rows("box", peer, entries))


def columns(options: Options) -> str:
    textures = reference("textures_infiltration")
    cases = [("tc1", "tc1", ROOT / "cases" / "tc1", 86400, reference("tc1_volumes")["in_at_top_m"][-1])]
    for texture, inflow in zip(textures["texture"], textures["infiltration_m"], strict=True):
        heads = {"top": {"type": "pressureHead", "value": 0}, "bottom": {"type": "pressureHead", "value": -10}}
        files = {
            "mesh": {"block": {"z": {"from": 0, "to": 1, "cells": 100}}},
            "soils": {"default": {"texture": texture}},
            "h": {"internalField": -10, "boundaryField": heads},
            "controlDict": {"endTime": 17280},
        }
        deck = "texture-" + re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", texture)
        cases.append((texture, deck, solver.write_case(options.folder / texture, files), 17280, inflow))
    lines: list[list[object]] = []
    pairs = []
    for name, deck, case, end, inflow in cases:
        folder, peer = options.folder / name, None
        if options.hydrus:
            answer = peers.hydrus(options.hydrus, deck, folder / "peer")
            finished = abs(answer.values["time"] / end - 1) < 1e-3
            label = "HYDRUS-1D" if finished else "HYDRUS-1D, failed"
            peer = Entry.theirs(label, answer, 100 * abs(float(answer.values["inflow"]) / inflow - 1))
        entries = []
        for label, settings in {"vadose": {}, **(COARSER if name == "tc1" else {})}.items():
            run, cost = ours(case, folder / "ours", settings)
            entries.append(Entry.ours(label, run, cost, 100 * abs(run.table("balance")["top_m3"][-1] / inflow - 1)))
        lines += sheet.rows(name, peer, entries)
        pairs += [(peer, entries[0])] if peer else []
    text = sheet.table(lines)
    if pairs:
        theirs, own = (sum(pair[k].cost.cpu_seconds for pair in pairs) for k in (0, 1))
        text += (
            f"\n\nOn the defaults, all thirteen take {own:.3f} s against {theirs:.3f} s, "
            f"which is {theirs / own:.2g} times faster; "
            f"the geometric mean of their ratios is {sheet.mean_speed_up(pairs)}."
        )
    return text
