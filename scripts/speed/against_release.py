"""The transient models of the field set beside the first release."""

import math
import subprocess
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from checks.framework import markdown_table, show
from harness import families, solver
from harness.problem import Request
from harness.results import Results
from harness.solver import ROOT, Run, Settings

from . import race
from .sheet import Options, seconds
from .store import Store, read_deck
from .timing import Cost, ours

COMMIT = "cc73065"
# The release stalls on some models, and is ended after so many CPU seconds.
LIMIT_SECONDS = 60
# The error in time hardly depends on the mesh, so it is measured with this share of the cells, but for a column's.
ERROR_SHARE, COLUMN_CELLS = 1 / 8, 100
TIGHT = {"fvSolution.timeStep.tolerance": 3e-5}


def built(folder: Path) -> Path:
    """The release's executable, from the history."""
    program = folder / "target" / "release" / "vadose"
    if not program.exists():
        folder.mkdir(parents=True, exist_ok=True)
        archive = subprocess.run(["git", "archive", COMMIT], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        subprocess.run(["tar", "-x"], cwd=folder, input=archive, check=True)
        subprocess.run(["cargo", "build", "--release", "--target-dir", "target"], cwd=folder, check=True)
    return program


def release_run(
    store: Store, program: Path, case: Path, settings: Settings, timed: bool = True
) -> tuple[Run | None, Cost]:
    """No run if it failed."""
    command = [str(program), *solver.arguments(str(program), Path("."), Path("."), settings)]
    folder, cost = store.run(f"release-{case.name}", read_deck(case), command, limit=LIMIT_SECONDS, timed=timed)
    return Run(folder, 0, "", cost.wall_seconds) if cost.status == 0 else None, cost


def distance(run: Run | None, tighter: Run | None) -> float:
    """The RMS difference in theta, over the cells and the write times."""
    if run is None or tighter is None:
        return math.nan
    theta = [np.array([frame["theta"] for frame in Results(each).frames[1:]]) for each in (run, tighter)]
    return float(np.sqrt(np.mean((theta[0] - theta[1]) ** 2)))


def write(options: Options, request: Request) -> Path:
    return families.make(request).write(options.folder / "models" / f"{request.name}-{request.cells}")


def smaller(request: Request) -> Request:
    return replace(request, cells=max(COLUMN_CELLS, round(ERROR_SHARE * request.cells)))


def transient_models() -> list[Request]:
    return [request for request in families.field_set() if not request.has("steady")]


@dataclass
class Outcome:
    name: str
    their_cost: Cost
    our_cost: Cost
    # The release's and ours.
    errors: tuple[float, float]

    @property
    def speed_up(self) -> float:
        return self.their_cost.cpu_seconds / self.our_cost.cpu_seconds


def compare(options: Options, program: Path, request: Request) -> Outcome:
    store, output = options.store, options.folder / "field"
    case, small = write(options, request), write(options, smaller(request))
    their_cost, our_cost = release_run(store, program, case, {})[1], ours(case, output, {})[1]
    their_error = math.nan
    if their_cost.status == 0:
        their_error = distance(*(release_run(store, program, small, each, timed=False)[0] for each in ({}, TIGHT)))
    our_error = distance(solver.run(small, output), store.converged(f"converged-{small.name}", small, TIGHT))
    name = request.name.removesuffix("-0").replace("-transient", "")
    return Outcome(name, their_cost, our_cost, (their_error, our_error))


def field(options: Options) -> str:
    program = options.release or built(options.folder / COMMIT)
    outcomes = [compare(options, program, request) for request in transient_models()]
    counted = [each for each in outcomes if each.their_cost.status == 0]
    lines = []
    for each in counted:
        errors = ["failed" if math.isnan(error) else error for error in each.errors]
        lines.append([each.name, seconds(each.their_cost), seconds(each.our_cost), each.speed_up, *errors])
    parts = [markdown_table(["model", "release, s", "vadose, s", "times faster", "release's error", "ours"], lines)]
    if failed := [each for each in outcomes if each.their_cost.status != 0]:
        listed = ", ".join(f"{each.name} ({seconds(each.our_cost)} s)" for each in failed)
        parts.append(
            f"These are not counted, since the release fails or does not finish in {LIMIT_SECONDS} s. "
            f"The times are ours: {listed}."
        )
    slowest = min(counted, key=lambda each: each.speed_up)
    errors = [race.mean(each.errors[k] for each in counted if not math.isnan(each.errors[0])) for k in (0, 1)]
    parts.append(
        f"In the geometric mean of {len(counted)} models, vadose is "
        f"**{race.mean(each.speed_up for each in counted)} times** as fast as the release, with an error of "
        f"{errors[1]} against {errors[0]}. The least ratio is {show(slowest.speed_up)}, of {slowest.name}."
    )
    return "\n\n".join(parts)
