"""Ponded columns, and ten years of cases/grass, beside HYDRUS-1D."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from checks import field_grass, hydrus
from checks.field_grass import FINER, FLOWS, SHIPPED, flows_of, weather
from checks.framework import Table, markdown_table, reference, select
from checks.hydrus import USUAL, Numerics
from harness import solver
from harness.problem import DAY
from harness.soils import written_out
from harness.solver import ROOT

from . import race
from .race import Entry, Race
from .sheet import Options, Peer
from .store import Deck, Store, encoded

PEER = "HYDRUS-1D"
UNIT = "%"
# HYDRUS gives up on dry sand unless it may start with short steps and iterate longer.
PONDED = replace(USUAL, iterations=20, first_step=1e-6, shortest_step=1e-9)
COLUMN_TOLERANCES = (1e-2, 2e-3, 3e-5)
GRASS, DAYS = ROOT / "cases" / "grass", 3650
# HYDRUS's usual settings give up or stall on sand, loamy sand and clay.
GRASS_TEXTURES = ("sandyLoam", "loam", "siltLoam", "silt", "clayLoam")
GRASS_TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3)
LIMIT_SECONDS = 20


def variants(usual: Numerics) -> dict[str, Numerics]:
    return {
        "usual": usual,
        "loose": replace(usual, theta_tolerance=0.003, head_tolerance_cm=3),
        "looser": replace(usual, theta_tolerance=0.01, head_tolerance_cm=10),
        "tight": replace(usual, theta_tolerance=1e-4, head_tolerance_cm=0.1, shortest_step=1e-9, iterations=20),
    }


def parameters(soil: dict[str, object]) -> list[float]:
    numbers = written_out(soil)
    return [*(numbers[name] for name in ("thetaR", "thetaS", "alpha", "n", "Ks")), 0]


def their_entries(
    store: Store, peer: Peer, name: str, decks: dict[str, Deck], days: float, error: Callable[[Table], float]
) -> list[Entry]:
    entries = []
    for label, deck in decks.items():
        # The last word keeps it from waiting for a key.
        folder, cost = store.run(f"hydrus-{name}", deck, [str(peer.executable), ".", "-1"], limit=LIMIT_SECONDS)
        # HYDRUS may give up with a status of 0.
        flows = hydrus.read_flows(folder) if cost.status == 0 else None
        if flows is None or abs(flows["day"][-1] / days - 1) > 1e-3:
            entries.append(Entry(label, cost))
            continue
        rows = [line.split() for line in (folder / "RUN_INF.OUT").read_text().splitlines() if re.match(r"\s*\d", line)]
        entries.append(Entry(label, cost, int(rows[-1][0]), int(rows[-1][4]), error(flows)))
    return entries


@dataclass
class Column:
    """A metre of soil in 100 cells under a held head."""

    name: str
    case: Path
    soil: dict[str, object]
    top_head: float
    initial_head: float
    drains: bool
    days: float
    usual: Numerics
    # The converged inflow, in m.
    inflow: float

    @property
    def deck_name(self) -> str:
        snake_case = re.sub("[A-Z]", lambda capital: f"_{capital[0].lower()}", self.name)
        return self.name if self.drains else f"texture-{snake_case}"

    def deck(self, numerics: Numerics) -> Deck:
        heads = np.array([self.top_head, *[self.initial_head] * 100])
        selector = hydrus.selector(parameters(self.soil), self.days, numerics, weather=False, drains=self.drains)
        return encoded({"SELECTOR.IN": selector, "PROFILE.DAT": hydrus.profile(np.linspace(0, -1, 101), heads)})

    def error(self, inflow: float) -> float:
        return 100 * abs(inflow / self.inflow - 1)


def all_columns(folder: Path) -> list[Column]:
    loam: dict[str, object] = {"texture": "loam", "Ks": 2.89e-6}
    inflow = reference("tc1_volumes")["in_at_top_m"][-1]
    found = [Column("tc1", ROOT / "cases" / "tc1", loam, 0.01, -1, True, 1, USUAL, inflow)]
    textures, days, dry = reference("textures_infiltration"), 0.2, -10
    for texture, inflow in zip(textures["texture"], textures["infiltration_m"], strict=True):
        heads = {"top": {"type": "pressureHead", "value": 0}, "bottom": {"type": "pressureHead", "value": dry}}
        files = {
            "mesh": {"block": {"z": {"from": 0, "to": 1, "cells": 100}}},
            "soils": {"default": {"texture": texture}},
            "h": {"internalField": dry, "boundaryField": heads},
            "controlDict": {"endTime": days * DAY},
        }
        case = solver.write_case(folder / texture, files)
        found.append(Column(texture, case, {"texture": texture}, 0, dry, False, days, PONDED, inflow))
    return found


def column_race(options: Options, column: Column) -> Race:
    output = options.folder / "columns" / "ours"
    own = race.our_entries(
        column.case, output, {}, COLUMN_TOLERANCES, lambda run: column.error(run.table("balance")["top_m3"][-1])
    )
    if options.hydrus is None:
        return Race(column.name, own, [])
    given = options.hydrus.given(column.deck_name)
    decks = {"given": given} if given else {label: column.deck(each) for label, each in variants(column.usual).items()}
    theirs = their_entries(
        options.store, options.hydrus, column.name, decks, column.days, lambda f: column.error(f["inflow"][-1] / 1000)
    )
    return Race(column.name, own, theirs)


def columns(options: Options) -> str:
    races = [column_race(options, column) for column in all_columns(options.folder / "columns")]
    if options.write:
        race.plot("columns-against-time", races, PEER, ["error in the inflow, %"] * len(races))
    return f"{race.one_row_each(races, PEER, ', %')}\n\n{race.verdict(races, PEER, 'as usual', UNIT)}"


def grass_deck(texture: str, numerics: Numerics) -> Deck:
    soil = parameters({"texture": texture})
    return encoded(hydrus.grass(soil, hydrus.graded_nodes(*SHIPPED), weather(), DAYS, numerics))


def distance(flows: Table, converged: Table) -> float:
    """The largest difference in a cumulative flow on any day, in percent of all the rain."""
    days = np.arange(1, DAYS + 1)
    gaps = (
        np.interp(days, flows["day"], flows[name]) - np.interp(days, converged["day"], converged[name])
        for name in FLOWS
    )
    return 100 * max(float(abs(gap).max()) for gap in gaps) / float(weather()["rain"].sum())


def converged_flows(store: Store, texture: str) -> Table:
    finer = {"mesh.block.z.cells": FINER[0], "mesh.block.z.grading": FINER[1], "fvSolution.timeStep.tolerance": 3e-5}
    return flows_of(store.converged(f"converged-{texture}", GRASS, {"soils.default.texture": texture, **finer}))


def grass_race(options: Options, texture: str) -> Race:
    converged, theirs = converged_flows(options.store, texture), []
    if options.hydrus:
        decks = {label: grass_deck(texture, numerics) for label, numerics in variants(USUAL).items()}
        theirs = their_entries(
            options.store, options.hydrus, f"grass-{texture}", decks, DAYS, lambda flows: distance(flows, converged)
        )
    soil, output = {"soils.default.texture": texture}, options.folder / "years"
    own = race.our_entries(GRASS, output, soil, GRASS_TOLERANCES, lambda run: distance(flows_of(run), converged))
    return Race(texture, own, theirs)


def at_its_error(races: list[Race]) -> str:
    """Our fastest run that is as accurate as HYDRUS's usual one."""
    lines: list[list[object]] = []
    ratios = []
    for each in races:
        match = each.as_accurate_as(each.usual)
        if match is None:
            lines.append([each.case, "none", "", ""])
        else:
            ratios.append(match.speed_up(each.usual))
            lines.append([each.case, match.settings, race.brief(match), ratios[-1]])
    header = ["case", "our fastest run that is as accurate as usual HYDRUS-1D", "time; error, %", "times faster"]
    text = markdown_table(header, lines)
    if len(ratios) == len(races):
        text += f"\n\nAt HYDRUS-1D's own error, vadose is **{race.mean(ratios)} times** as fast in the geometric mean."
    return text


def years(options: Options) -> str:
    races = [grass_race(options, texture) for texture in GRASS_TEXTURES]
    if options.write:
        race.plot("years-against-time", races, PEER, ["error, % of the rain"] * len(races))
    stored, loam = select(reference("grass_hydrus"), texture="loam"), converged_flows(options.store, "loam")
    gap = max(field_grass.distance(loam, stored, name) for name in FLOWS)
    parts = [
        f"In the first year on loam, the reference is within {gap:.2g}% of HYDRUS-1D's own converged run.",
        race.one_row_each(races, PEER, ", %"),
        *([at_its_error(races)] if all(each.decided for each in races) else []),
    ]
    return "\n\n".join([*parts, race.verdict(races, PEER, "as usual", UNIT)])
