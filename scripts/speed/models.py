"""The models that we time against ourselves, at any size."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from harness import families
from harness.problem import DAY, Request
from harness.solver import Run

from .against_parflow import BOX
from .sheet import Options
from .timing import Cost

# With it, each iteration works on the same cells, whatever the model.
EVERY_CELL = {"fvSolution.nonlinear.skipRestingCells": False}


@dataclass
class Model:
    name: str
    case: Path
    settings: dict[str, Any] = field(default_factory=dict)


def box(cells: tuple[int, int, int]) -> Model:
    """It always runs to its end, since most cells rest until the front meets the water table."""
    sizes = {f"mesh.block.{axis}.cells": count for axis, count in zip("xyz", cells, strict=True)}
    return Model("box, hexahedra", BOX, sizes)


def generated(options: Options, family: str, variant: str, cells: int, days: float | None = None) -> Model:
    """A model of the field set, which ends after so many days or at its own end."""
    request = Request(family, variant, 0, cells, long=True)
    case = families.make(request).write(options.folder / "models" / f"{request.name}-{cells}")
    name = ", ".join([family, *(word for word in variant.split("-") if word != "transient")])
    if days is None or options.whole:
        return Model(name, case)
    return Model(f"{name}, to {days:g} d", case, {"controlDict": {"endTime": days * DAY}})


def iteration_ns(run: Run, cost: Cost) -> float:
    """The CPU time for each cell and nonlinear iteration, without the shares of set-up and output."""
    summary = run.summary
    stepping = 1 - (summary["phaseSeconds"]["setup"] + summary["phaseSeconds"]["output"]) / summary["wallSeconds"]
    return float(1e9 * cost.cpu_seconds * stepping / summary["nonlinearIterations"] / summary["cells"])


def linear_per_nonlinear(run: Run) -> float:
    return float(run.summary["linearIterations"] / run.summary["nonlinearIterations"])
