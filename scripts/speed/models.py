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


def ending(options: Options, days: float) -> dict[str, Any]:
    """The settings that keep a large run short."""
    return {} if options.whole else {"controlDict.endTime": days * DAY, "controlDict.writeInterval": "null"}


def span(options: Options, days: float) -> str:
    return "" if options.whole else f", to {days:g} d"


def box(options: Options, cells: tuple[int, int, int], days: float) -> Model:
    sizes = {f"mesh.block.{axis}.cells": count for axis, count in zip("xyz", cells, strict=True)}
    return Model(f"box, hexahedra{span(options, days)}", BOX, {**sizes, **ending(options, days)})


def generated(options: Options, family: str, variant: str, cells: int, days: float | None = None) -> Model:
    """A model of the field set, which ends after so many days or at its own end."""
    request = Request(family, variant, 0, cells, long=True)
    case = families.make(request).write(options.folder / "models" / f"{request.name}-{cells}")
    name = ", ".join([family, *(word for word in variant.split("-") if word != "transient")])
    return Model(name, case) if days is None else Model(name + span(options, days), case, ending(options, days))


def iteration_ns(run: Run, cost: Cost) -> float:
    """The CPU time for each cell and nonlinear iteration, without the shares of set-up and output."""
    summary = run.summary
    stepping = 1 - (summary["phaseSeconds"]["setup"] + summary["phaseSeconds"]["output"]) / summary["wallSeconds"]
    return float(1e9 * cost.cpu_seconds * stepping / summary["nonlinearIterations"] / summary["cells"])


def linear_per_nonlinear(run: Run) -> float:
    return float(run.summary["linearIterations"] / run.summary["nonlinearIterations"])
