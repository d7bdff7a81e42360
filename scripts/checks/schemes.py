"""The iterations and time weightings that can be chosen, on the examples of the papers that they come from."""

import math
from typing import Any

import numpy as np

from harness.solver import Run

from .faults import wrong_ks
from .fields import fields
from .framework import Array, Bench, Report, check
from .implicit_step import implicit_step
from .infiltration import HAVERKAMP_SAND
from .measures import DAY, axis, column, held, largest, order
from .method_of_lines import van_genuchten

# List and Radu's (2016) Table 1, by step; None is no convergence.
TABLE_1: dict[float, list[int | None]] = {
    2: [48, 32, None, None, 13, None],
    1: [49, 32, 23, None, 14, 13],
    0.5: [47, 31, 22, None, 13, 12],
    0.1: [41, 28, 20, None, 10, 10],
    0.01: [31, 20, 14, None, 8, 8],
    0.001: [145, 95, 8, 7, 8, 8],
}
EXAMPLE_1_SOIL = {"thetaR": 0.026, "thetaS": 0.42, "alpha": 0.95, "n": 2.9, "Ks": 0.12}
# The step at which the heads are compared with a separate solution.
COMPARED_STEP = 1
# Their Tables 2 and 3: the soil, the step in days, the two values of L, and the iterations.
TRENCHES: dict[str, tuple[dict[str, Any], float, tuple[float, float], list[int | None]]] = {
    "silt loam": (
        {"thetaS": 0.396, "thetaR": 0.131, "alpha": 0.423, "n": 2.06, "Ks": 4.96e-2 / DAY},
        1 / 48,
        (4.501e-2, 3.5e-2),
        [74, 65, 58, 31, 40, 43],
    ),
    "Beit Netofa clay": (
        {"thetaS": 0.446, "thetaR": 0, "alpha": 0.152, "n": 1.17, "Ks": 8.2e-4 / DAY},
        1 / 3,
        (7.4546e-3, 6.5e-3),
        [74, 72, 69, 48, 54, 55],
    ),
}
HEADINGS = ["L-scheme, larger L", "smaller L", "Picard", "Newton", "L-scheme/Newton", "Picard/Newton", "default"]


def run_schemes(
    bench: Bench, case: dict[str, Any], cells: int, constants: tuple[float, float], switch: float
) -> list[Run | None]:
    """A run for each of `HEADINGS`, or None if it fails. The paper's norms are Euclidean, and ours are RMS."""
    root = math.sqrt(cells)
    stop = {
        "criterion": "mixedHead",
        "norm": "rms",
        "tolerance": 1e-5 / root,
        "relativeTolerance": 1e-5,
        "maxIterations": 500,
    }
    methods: list[dict[str, Any]] = [
        *({"method": "lScheme", "L": constant} for constant in constants),
        {"method": "picard"},
        {"method": "newton"},
        {"method": "lSchemeNewton", "L": constants[1], "switchTolerance": switch / root},
        {"method": "picardNewton", "switchTolerance": switch / root},
    ]
    choices = [*({"faceConductivity": "arithmetic", "nonlinear": method | stop} for method in methods), {}]
    first, *others = ({**case, "fvSolution": {"timeStep": {"control": "fixed"}, **numerics}} for numerics in choices)
    made = [bench.run(first, check=False), *(bench.yardstick.run(each, check=False) for each in others)]
    if refused := [run.log for run in made if run.status not in (0, 3)]:
        raise RuntimeError(refused[0])
    return [run if run.status == 0 and run.summary["rejectedSteps"] == 0 else None for run in made]


def counts(made: list[Run | None], published: list[int | None]) -> list[str]:
    ours = [str(run.summary["nonlinearIterations"]) if run else "fails" for run in made]
    return [*(f"{mine} ({theirs or 'fails'})" for mine, theirs in zip(ours[:-1], published, strict=True)), ours[-1]]


def example_1_heads(cells: int) -> Array:
    centres = (np.arange(cells) + 0.5) / cells
    x, z = np.meshgrid(centres, centres - 1)
    source = np.where(z > -0.75, 0.006 * np.cos(4 / 3 * np.pi * z) * np.sin(2 * np.pi * x), 0)
    start = np.where(z > -0.75, -3, -z - 0.75)
    return implicit_step(van_genuchten(*EXAMPLE_1_SOIL.values()), start, source, -3, COMPARED_STEP, 0.15).ravel()


@check("list-radu-1", "List and Radu's example 1", seconds=10)
def list_radu_1(bench: Bench, report: Report) -> None:
    """One step of injection and extraction above a water table, from h = -3 m, on 40 x 40 cells (List and Radu 2016).
    The table has our iterations, and in brackets those of their Table 1, which are for finite elements. The named
    schemes stop as theirs do and take the arithmetic mean of kr; the default keeps its own criterion and mean.
    Picard fails here where theirs converges. With cell centres, the initial jump puts a saturated cell, which has no
    capacity, beside a dry one, and the iteration swings between wet and dry. The separate solution is SciPy's, of the
    same cells.
    """
    cells, rows = 20 if bench.quick else 40, []
    for step, published in TABLE_1.items():
        source = {"expr": "if(z > -0.75, 0.006 * cos(4 / 3 * pi * z) * sin(2 * pi * x), 0)"}
        case = {
            "mesh": {"block": {"x": axis(1, cells), "z": axis(1, cells, -1)}},
            "soils": {"default": EXAMPLE_1_SOIL},
            "h": {"internalField": {"expr": "if(z > -0.75, -3, -z - 0.75)"}, "boundaryField": {"top": held(-3)}},
            "sources": {"wells": {"type": "volumetric", "perVolume": source}},
            "controlDict": {"endTime": step, "deltaT": step},
        }
        made = run_schemes(bench, case, cells**2, (0.25, 0.15), 2)
        rows.append([step, *counts(made, published)])
        report.require(f"a step of {step}: the default's iterations", rows[-1][-1], "converges in one step", made[-1])
        if step == COMPARED_STEP:
            expected = bench.once(["example 1", cells], lambda _: example_1_heads(cells))
            error = largest(fields(made[0])[-1]["h"] - expected) if made[0] else math.inf
            report.at_most(f"a step of {step}: the L-scheme's h, from a separate solution, m", error, 1e-3)
    failed = sum(str(cell).startswith("fails") for row in rows for cell in row[1:3])
    report.at_most("runs of the L-scheme that fail", failed, 0)
    report.table(["step", *HEADINGS], rows)


@check("list-radu-2", "List and Radu's example 2", seconds=3, faults=wrong_ks("in the first scheme only"))
def list_radu_2(bench: Bench, report: Report) -> None:
    """Nine steps of recharge from a trench, on 20 x 30 cells. The table has our iterations, and in brackets those of
    their Table 3. The named schemes solve the same equations, so those that converge must agree. The clay's kr
    has an infinite slope at saturation, on which Newton's method without safeguards can fail here, though not in
    their finite elements.
    """
    rows = []
    for name, (soil, step, constants, published) in TRENCHES.items():
        trench = held({"expr": f"min(-2 + 2.2 * t / {3 * step}, 0.2)", "timeUnit": "d"})
        case = {
            "mesh": {
                "block": {"x": axis(2, 20), "z": axis(3, 30)},
                "patches": {"trench": {"from": "top", "where": "x < 1"}, "outlet": {"from": "right", "where": "z < 1"}},
            },
            "soils": {"default": soil},
            "h": {
                "internalField": {"waterTable": 1},
                "boundaryField": {"trench": trench, "outlet": held(1, "totalHead")},
            },
            "controlDict": {"endTime": 9 * step * DAY, "deltaT": step * DAY},
        }
        made = run_schemes(bench, case, 600, constants, 0.2)
        rows.append([name, *counts(made, published)])
        failed = sum(run is None for run in [*made[:2], made[-1]])
        report.at_most(f"{name}: failures of the L-scheme and the default", failed, 0)
        heads = [fields(run)[-1]["h"] for run in made[:-1] if run]
        report.at_most(f"{name}: largest spread of h among the schemes, m", largest(np.ptp(heads, axis=0)), 1e-3)
    report.table(["soil", *HEADINGS], rows)


def manufactured_error(bench: Bench, cells: int, weight: float) -> float:
    """The largest error in cm at 0.5 s. The expressions are in cm and s, like the constants of the soil."""
    u = "(20 * (100 * z - 0.25 - t))"
    suction = f"(40 + 20 * atan({u}))"
    slope, curvature = f"(-400 / (1 + {u}^2))", f"(16000 * {u} / (1 + {u}^2)^2)"
    capacity = f"0.212 * 1.611e6 * 3.96 * {suction}^2.96 / (1.611e6 + {suction}^3.96)^2"
    conductivity = f"0.00944 * 1.175e6 / (1.175e6 + {suction}^4.74)"
    log_slope = f"4.74 * {suction}^3.74 / (1.175e6 + {suction}^4.74)"
    # C dh/dt - d/dz [K (dh/dz + 1)], where dh/dt = -dh/dz.
    source = f"-{capacity} * {slope} - {conductivity} * ({log_slope} * {slope} * ({slope} + 1) + {curvature})"
    ends = dict.fromkeys(("bottom", "top"), held({"expr": f"-{suction}", "unit": "cm"}))
    initial = {"expr": "-40 - 20 * atan(20 * (100 * z - 0.25))", "unit": "cm"}
    case = {
        **column(0.01, cells, HAVERKAMP_SAND, initial, ends, endTime=0.5, deltaT=1 / cells),
        "sources": {"manufactured": {"type": "volumetric", "perVolume": {"expr": source}}},
        "fvSolution": {
            "nonlinear": {"criterion": "head", "tolerance": 1e-10},
            "timeStep": {"control": "fixed", "weight": weight},
        },
    }
    last = fields(bench.run(case))[-1]
    return largest(100 * last["h"] + 40 + 20 * np.arctan(20 * (100 * last["centre"][:, 2] - 0.75)))


@check("cockett", "Cockett's manufactured solution: the order in time", seconds=5)
def cockett(bench: Bench, report: Report) -> None:
    """A source makes h = -20 atan(20 (z - 0.25 - t)) - 40, in cm and s, exact in Haverkamp's sand. The step equals the
    cell's height, as in Cockett's Table 1. The error is the largest at 0.5 s; orders are between the last two meshes.
    Backward Euler's error may be no larger than Cockett's.
    """
    published = {64: 5.49, 128: 2.95, 256: 1.56, 512: 0.804, 1024: 0.409}
    meshes = [128, 256] if bench.quick else list(published)
    (axes,) = report.plot("cockett", "Cockett's manufactured solution: the error against the step")
    steps, columns = [1 / cells for cells in meshes], []
    for cells in meshes:
        report.at_most(
            f"backward Euler, {cells} cells: error, cm", manufactured_error(bench, cells, 1), published[cells]
        )
    for name, weight, expected in (("backward Euler", 1, 1), ("Crank-Nicolson", 0.5, 2)):
        columns.append([manufactured_error(bench, cells, weight) for cells in meshes])
        report.near(f"{name}: order", order(steps[-2:], columns[-1][-2:]), expected, 0.15)
        axes.loglog(steps, columns[-1], "o-", label=name)
    theirs = [published[cells] for cells in meshes]
    axes.plot(steps, theirs, "kx", label="Cockett")
    axes.set(xlabel="step, s", ylabel="largest error in h, cm")
    header = ["cells", "backward Euler, cm", "Crank-Nicolson, cm", "Cockett's backward Euler, cm"]
    report.table(header, zip(meshes, *columns, theirs, strict=True))
