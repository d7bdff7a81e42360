"""A generated case, with what the verdicts need to know about it, and the request from which it is made."""

import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from .results import Results
from .solver import write_case

Case = dict[str, Any]
Choice = TypeVar("Choice")

DAY = 86400.0
YEAR = 365 * DAY
MM_PER_DAY = 1e-3 / DAY


@dataclass(frozen=True)
class Request:
    """All that decides a case. The ground and the weather follow from the seed alone, whatever the mesh."""

    family: str
    variant: str
    seed: int
    # About so many cells. Gmsh decides the exact number, and every layer gets a cell however few are asked for.
    cells: int
    # Years of weather, as in the field set, in place of weeks.
    long: bool = False
    # For the oracle: each cell is cut into so many along each direction that the model refines.
    refinement: int = 1
    # Also for the oracle: the zone of each cell as the solver found it on the mesh that is being refined.
    zones: tuple[int, ...] = ()

    @property
    def name(self) -> str:
        return "-".join(word for word in (self.family, self.variant, str(self.seed)) if word)

    def has(self, word: str) -> bool:
        return word in self.variant.split("-")


class Dice:
    """Random choices. Seed 0 takes the typical value of each, and so gives the model that the manual describes."""

    def __init__(self, request: Request) -> None:
        self.rng = random.Random(f"{request.family} {request.seed}")
        self.typical = request.seed == 0

    def between(self, typical: float, low: float, high: float) -> float:
        return typical if self.typical else float(f"{self.rng.uniform(low, high):.3g}")

    def log_between(self, typical: float, low: float, high: float) -> float:
        return typical if self.typical else float(f"{low * math.pow(high / low, self.rng.random()):.3g}")

    def one_of(self, choices: Sequence[Choice]) -> Choice:
        """The first choice is the typical one."""
        return choices[0] if self.typical else self.rng.choice(choices)


@dataclass
class Problem:
    # The contents of the YAML files, by stem. Heads, lengths and water contents are bare numbers, so in SI.
    files: Case
    # The text of meshes and cell arrays, by path within the case.
    attachments: dict[str, str] = field(default_factory=dict)
    # Whether the fluxes need the correction for skewed faces, which does not keep the maximum principle exactly.
    skewed: bool = False
    # Of a steady model: a dry and a wet `internalField`, and a time after which a transient run no longer changes.
    starts: dict[str, Any] = field(default_factory=dict)
    settling_time: float = 0.0
    # Compares the results with an exact solution, and says how they differ if that is too much.
    exact: Callable[[Results], str | None] | None = None
    # Otherwise the oracle is a run at these refinements, each taken only if those before leave a doubt.
    refinements: tuple[int, ...] = ()
    # The water, in m3, that the mesh cannot place: a share of the cells at the boundary through which a front enters.
    unresolved_volume: float = 0.0

    @property
    def steady(self) -> bool:
        return bool(self.files["controlDict"].get("steady"))

    @property
    def column(self) -> bool:
        return list(self.files["mesh"].get("block", ())) == ["z"]

    def with_files(self, **files: Case) -> "Problem":
        return replace(self, files={**self.files, **files})

    def started(self, start: str) -> "Problem":
        return self.with_files(h={**self.files["h"], "internalField": self.starts[start]})

    def write(self, folder: Path) -> Path:
        write_case(folder, self.files)
        for path, text in self.attachments.items():
            (folder / path).write_text(text)
        return folder


def timing(request: Request, duration: float) -> Case:
    """The controlDict. A transient run writes its fields often enough for the bounds to be seen on the way."""
    return {"steady": True} if request.has("steady") else {"endTime": duration, "writeInterval": duration / 8}


def steps(values: Sequence[float], days: float = 1, unit: str = "mm/d") -> Case:
    """A table in which each value holds for so many days."""
    rows = [[days * index, value] for index, value in enumerate([*values, values[-1]])]
    return {"table": rows, "unit": unit, "timeUnit": "d", "interpolation": "step"}
