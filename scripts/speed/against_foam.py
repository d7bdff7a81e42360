"""TC6 to TC9 beside subsurfaceFlowFOAM, on the same OpenFOAM cases."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from scipy.interpolate import RegularGridInterpolator, interp1d

from checks.fields import fields
from checks.framework import Array, Table, markdown_table
from harness.solver import ROOT, Run

from . import foam_cases, race
from .race import Entry, Race
from .sheet import Options, Peer, seconds
from .store import Deck, Store, write_deck
from .timing import Cost, ours, read_log

PEER = "subsurfaceFlowFOAM"
TOLERANCES = (1e-2, 2e-3, 3e-5)
PUBLISHED, NO_CAP = "as published", "no cap"
UNCAPPED = {"maxDeltaT": 1e9}
# The paper's step grows only after ten steps in a row with fewer than three iterations, so it seldom reaches its cap.
EAGER = {
    **UNCAPPED,
    "Picard_upper_limit": 15,
    "Max_Picard_iterations": 30,
    "Max_Stabilization_Counters": 2,
    "relTol": 0.01,
}
# The entries of the system folder that each of the peer's runs changes.
VARIANTS: dict[str, dict[str, float]] = {
    PUBLISHED: {},
    NO_CAP: UNCAPPED,
    "tuned, 1e-5": {**EAGER, "Picard_lower_limit": 5, "theta_tolerance": 1e-5},
    "tuned, 1e-4": {**EAGER, "Picard_lower_limit": 4, "theta_tolerance": 1e-4},
    "tuned, 1e-3": {**EAGER, "Picard_lower_limit": 4, "theta_tolerance": 1e-3},
}
# In TC7's very dry soil the peer crashes if its first steps grow faster or its tolerance is looser.
TC7_VARIANTS: dict[str, dict[str, float]] = {
    PUBLISHED: {},
    NO_CAP: UNCAPPED,
    "tuned, 1e-6": {**UNCAPPED, "Picard_lower_limit": 8},
}
# The peer retries a failed step for ever, so a tuned run is ended after so many CPU seconds.
LIMITS = {"tc6": 10, "tc7": 300, "tc8": 400, "tc9": 30}
# Without its cap alone, these take the peer many more minutes, so that run needs `--whole`.
SLOW_CASES = ("tc7", "tc8")
# The peer's last step may miss the end time, so the converged run writes at these multiples of it.
AROUND_THE_END = (0.9, 0.95, 1, 1.05, 1.1)
# The preset takes minutes on this case, so that run needs `--whole` too.
SLOWEST_CASE = "tc8"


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
    # What the peer's case does differently from the shipped one.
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


class Converged:
    """Our answer on a much finer section, with a tighter tolerance."""

    def __init__(self, store: Store, contest: Contest, end: float) -> None:
        self.contest, self.end = contest, end
        self.times = [end * share for share in AROUND_THE_END]
        writing = {"endTime": self.times[-1], "writeTimes": self.times[:-1]}
        settings = {**contest.refined, **contest.changes, "controlDict": writing, "fvSolution.timeStep.tolerance": 1e-4}
        run = store.converged(f"converged-{contest.name}", ROOT / "cases" / contest.name, settings)
        self.frames = fields(run)[-len(self.times) :]

    def error(self, values: Array, centres: Array, time: float) -> float:
        """The RMS distance: of theta in all cells, or of h in the saturated ones."""
        points = self.contest.section(self.frames[0]["centre"]).round(7)
        across, up = np.unique(points[:, 0]), np.unique(points[:, 1])
        fine = interp1d(self.times, [frame[self.contest.quantity] for frame in self.frames], axis=0)(time)
        grid = fine.reshape(len(up), len(across)).T
        interpolate = RegularGridInterpolator((across, up), grid, bounds_error=False, fill_value=None)
        exact = interpolate(self.contest.section(centres))
        return float(np.sqrt(np.mean((values - exact)[exact > 0] ** 2)))

    def our_error(self, last: Table) -> float:
        return self.error(last[self.contest.quantity], last["centre"], self.end)


def with_entries(deck: Deck, entries: dict[str, float]) -> Deck:
    changed = dict(deck)
    for key, value in entries.items():
        entry = re.compile(rf"\b{key}\s+[^;\s]+\s*;".encode())
        names = [name for name in deck if name.startswith("system/") and entry.search(deck[name])]
        if not names:
            raise RuntimeError(f"no file in the case's system folder has the entry {key}")
        changed |= {name: entry.sub(f"{key} {value:g};".encode(), changed[name]) for name in names}
    return changed


def cell_values(path: Path) -> Array:
    listed = re.search(r"internalField\s+nonuniform[^(]*\(([^)]*)\)", path.read_text())
    if listed is None:
        raise RuntimeError(f"{path} has no list of cell values")
    return np.array(listed[1].split(), dtype=float)


def variants(name: str) -> dict[str, dict[str, float]]:
    return TC7_VARIANTS if name == "tc7" else VARIANTS


def their_run(store: Store, peer: Peer, name: str, deck: Deck, variant: str) -> tuple[Path, Cost]:
    entries, limit = variants(name)[variant], None if variant in (PUBLISHED, NO_CAP) else LIMITS[name]
    return store.run(f"foam-{name}", with_entries(deck, entries), [str(peer.executable)], limit=limit)


def their_entry(variant: str, folder: Path, cost: Cost, converged: Converged, centres: Array) -> Entry:
    times = (path for path in folder.iterdir() if re.fullmatch(r"[\d.e+]+", path.name))
    last, log = max(times, key=lambda path: float(path.name)), read_log(folder)
    if cost.status != 0 or not converged.times[0] <= float(last.name) <= converged.times[-1]:
        return Entry(variant, cost)
    error = converged.error(cell_values(last / converged.contest.quantity), centres, float(last.name))
    return Entry(variant, cost, log.count("No.of Picard Iterations"), log.count("Solving for h"), error)


def prepare(options: Options, contest: Contest) -> tuple[Deck, Path, Converged]:
    """The case as a deck and as a folder, and its converged answer."""
    model = foam_cases.MODELS[contest.name]()
    deck = (options.foam and options.foam.given(contest.name)) or foam_cases.deck(contest.name, model)
    case = write_deck(deck, options.folder / contest.name / "case")
    return deck, case, Converged(options.store, contest, model.end_time)


def compete(options: Options, contest: Contest) -> Race:
    deck, case, converged = prepare(options, contest)
    output = case.parent / "ours"
    own = race.our_entries(
        case, output, {"fvSolution": "null"}, TOLERANCES, lambda run: converged.our_error(fields(run)[-1])
    )
    theirs = []
    if options.foam:
        centres = fields(Run(output, 0, "", 0))[-1]["centre"]
        for variant in variants(contest.name):
            if variant == NO_CAP and contest.name in SLOW_CASES and not options.whole:
                continue
            folder, cost = their_run(options.store, options.foam, contest.name, deck, variant)
            theirs.append(their_entry(variant, folder, cost, converged, centres))
    return Race(contest.name.upper(), own, theirs)


def bench(options: Options) -> str:
    contests = [contest for contest in CONTESTS if contest.name in options.foam_cases]
    races = [compete(options, contest) for contest in contests]
    if options.write:
        labels = ["RMS error in theta" if each.quantity == "theta" else "RMS error in h, m" for each in contests]
        race.plot("error-against-time", races, PEER, labels)
    tables = [race.every_run(races, PEER, "")]
    tables += [race.one_row_each(races, PEER, "")] if all(each.decided for each in races) else []
    return "\n\n".join([*tables, race.verdict(races, PEER, PUBLISHED, "")])


def linear_reduction(log: str) -> float:
    """The peer's tolerance is absolute and ours relative, so this is what its median solve asks of the residual."""
    starts = (float(word) for word in re.findall(r"Initial residual = ([^,]+),", log))
    return float(foam_cases.LINEAR_TOLERANCE) / median(starts)


def preset(options: Options) -> str:
    """The same method in both programs."""
    if options.foam is None:
        return f"{PEER} was not given."
    lines: list[list[object]] = []
    ratios = []
    for contest in (contest for contest in CONTESTS if contest.name in options.foam_cases):
        if contest.name == SLOWEST_CASE and not options.whole:
            continue
        deck, case, converged = prepare(options, contest)
        folder, their_cost = their_run(options.store, options.foam, contest.name, deck, PUBLISHED)
        tolerance = linear_reduction(read_log(folder))
        run, cost = ours(case, case.parent / "preset", {"fvSolution.linear.tolerance": tolerance}, mpi=True)
        last = fields(run)[-1]
        own = Entry.ours("preset", run, cost, converged.our_error(last))
        peer = their_entry(PUBLISHED, folder, their_cost, converged, last["centre"])
        ratios.append(own.speed_up(peer))
        pairs = [(seconds(peer.cost), seconds(cost)), (peer.iterations, own.iterations)]
        pairs.append((f"{peer.error:.3g}", f"{own.error:.3g}"))
        lines.append([contest.name.upper(), tolerance, *(f"{a}; {b}" for a, b in pairs), ratios[-1]])
    if not lines:
        return f"The preset runs on {SLOWEST_CASE} only with `--whole`."
    header = ["case", "our linear tolerance", "CPU, s: theirs; ours", "iterations", "error", "times faster"]
    return f"{markdown_table(header, lines)}\n\nIn the geometric mean, the preset is {race.mean(ratios)} times as fast."
