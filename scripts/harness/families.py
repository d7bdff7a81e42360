"""The families of the sweep and of the field set: their variants, sizes and numbers of cases."""

import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from .models.aquifer import aquifer
from .models.barrier import barrier
from .models.catchment import catchment
from .models.core import core
from .models.dam import dam
from .models.hard import hard
from .models.random_field import random_field
from .models.steady_rain import steady_rain
from .models.waterlogged import waterlogged
from .problem import Problem, Request
from .random_cases import log_uniform


def variants(*choices: str) -> tuple[str, ...]:
    """Every way to take one word from each of `choices`."""
    return tuple("-".join(words) for words in product(*(choice.split() for choice in choices)))


@dataclass(frozen=True)
class Family:
    make: Callable[[Request], Problem]
    # The number of cases in the whole sweep.
    count: int
    variants: tuple[str, ...] = ("",)
    # The fewest and the most cells in the sweep, unless the generator decides; and the cells in the field set.
    cells: tuple[int, int] = (1, 1)
    full_cells: int | None = None


REGIMES = "steady transient"
FAMILIES = {
    "column": Family(hard, 1200),
    "skewed": Family(hard, 50),
    "field": Family(hard, 150),
    "rain": Family(steady_rain, 7872, variants("layered graded"), (8, 200)),
    "core": Family(core, 200, cells=(40, 120)),
    "catchment": Family(catchment, 40, variants(REGIMES, "prisms block"), (300, 900), 8400),
    "dam": Family(dam, 48, variants("steady filling drawdown", "triangles tetrahedra"), (500, 1200), 9600),
    "aquifer": Family(aquifer, 32, variants(REGIMES, "prisms tetrahedra"), (800, 2000), 9300),
    "random": Family(random_field, 84, variants(REGIMES, "ks miller all", "rain pond"), (300, 800), 12000),
    "barrier": Family(
        barrier, 84, variants(REGIMES, "hexahedra triangles tetrahedra", "exponential vanGenuchten"), (1000, 2000), 8000
    ),
    "waterlogged": Family(waterlogged, 240, variants("brooksCorey airEntry table", "free closed"), (50, 120), 100),
}


def sweep_request(name: str, seed: int) -> Request:
    """The seeds take the variants in turn, each at a size of its own."""
    family = FAMILIES[name]
    cells = round(log_uniform(random.Random(f"cells {name} {seed}"), *family.cells))
    return Request(name, family.variants[seed % len(family.variants)], seed, cells)


def field_set(seed: int = 0) -> Iterator[Request]:
    for name, family in FAMILIES.items():
        if family.full_cells:
            yield from (Request(name, variant, seed, family.full_cells, long=True) for variant in family.variants)


def make(request: Request) -> Problem:
    """A steady model starts dry or wet, as its seed decides; seed 0 starts dry."""
    problem = FAMILIES[request.family].make(request)
    if not problem.steady:
        return problem
    wet = request.seed != 0 and random.Random(f"start {request.seed}").random() < 0.5
    return problem.started("wet" if wet else "dry")
