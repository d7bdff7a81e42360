"""TC6 to TC9 as cases of subsurfaceFlowFOAM, with the settings of Dey and Dhar (2022)."""

from collections.abc import Callable
from dataclasses import dataclass

import meshio
import numpy as np

from checks.framework import Array
from harness.problem import DAY, MM_PER_DAY, YEAR
from harness.solver import PAPER_STEPS, ROOT

from .foam_mesh import EMPTY, Cells, Selector, block, foam_file, foam_list, poly_mesh
from .store import Deck, encoded

HOUR = 3600.0
# A face lies in a plane if its centre is this near, in m.
NEAR = 1e-6
# The exponents of m and s in each field's unit.
DIMENSIONS = {
    "h": (1, 0),
    "hU": (1, 0),
    "Ks": (1, -1),
    "K": (1, -1),
    "Kfc": (1, -1),
    "phi": (3, -1),
    "qS": (0, -1),
    **dict.fromkeys(("Ss", "alphaW", "Cw"), (-1, 0)),
    **dict.fromkeys(("betaW", "eta", "theta", "thetaR", "thetaS"), (0, 0)),
}
SCHEMES = """ddtSchemes { default Euler; }
gradSchemes { default Gauss linear; }
divSchemes { default Gauss linear; }
laplacianSchemes { default Gauss linear corrected; }
interpolationSchemes { default linear; }
snGradSchemes { default corrected; }"""
PICARD = """Picard_lower_limit 3;
Picard_upper_limit 95;
Max_Picard_iterations 100;
Max_Stabilization_Counters 10;
Time_factor 1.25;"""
RICHARDS = """RicForm mixed;
CwForm derivative;
convergenceCriterion theta-based;
h_tolerance 1e-9;
h_relative_tolerance 1e-3;
theta_tolerance 1e-6;"""
LINEAR_TOLERANCE = "1e-9"
LINEAR = f"solvers {{ h {{ solver PCG; preconditioner DIC; tolerance {LINEAR_TOLERANCE}; relTol 0; }} }}"

# A value for all cells, or one for each.
Values = float | Array


@dataclass
class Model:
    cells: Cells
    # Each patch's faces and its condition on h.
    patches: dict[str, tuple[Selector, str]]
    # The fields h, thetaR, thetaS, alphaW, betaW and Ss.
    scalars: dict[str, Values]
    # Ks along x, y and z.
    conductivity: tuple[Values, Values, Values]
    end_time: float
    write_interval: float


def inflow(rate: float) -> str:
    return f"type specifiedConstantFluxBC; qC uniform (0 0 {-rate:.10g});"


def hydrostatic(water_table: float) -> str:
    return f"type hydrostaticBC; zWT uniform {water_table};"


def on(axis: int, *levels: float) -> Selector:
    return lambda centres: (abs(centres[:, [axis]] - levels) < NEAR).any(axis=1)


CLOSED: tuple[Selector, str] = (lambda _: True, inflow(0))
SLAB_SIDES = (on(1, 0, 1), "type empty;")


def tc6() -> Model:
    cells = block(np.linspace(0, 6, 61), np.array([0.0, 1.0]), np.linspace(0, 2, 41))
    patches = {
        EMPTY: SLAB_SIDES,
        "inlet": (lambda c: on(2, 2)(c) & (abs(c[:, 0] - 3) < 0.5), inflow(0.14791 / HOUR)),
        "ditches": (lambda c: on(0, 0, 6)(c) & (c[:, 2] < 0.65), hydrostatic(0.65)),
        "closed": CLOSED,
    }
    scalars: dict[str, Values] = {"thetaR": 0.01, "thetaS": 0.3, "alphaW": 3.3, "betaW": 4.1, "Ss": 0}
    return Model(cells, patches, {**scalars, "h": 0.65 - cells.centres[:, 2]}, (8.4 / DAY,) * 3, 8 * HOUR, HOUR)


def tc7() -> Model:
    mesh = meshio.read(ROOT / "meshes" / "tc7.msh", "gmsh")
    triangles = mesh.cells_dict["triangle"]
    points = np.concatenate([mesh.points[:, [0, 2, 1]] + [0, y, 0] for y in (0, 1)])
    cells = Cells(points, np.hstack([triangles, triangles + len(mesh.points)]))
    x, _, z = cells.centres.T
    sand = (z < 1) | ((z > 2) & (x > 1) & (x < 4))
    patches = {
        EMPTY: SLAB_SIDES,
        "inlet": (lambda c: on(2, 3)(c) & (abs(c[:, 0] - 2.5) < 1.5), inflow(0.5 / DAY)),
        "closed": CLOSED,
    }
    soils = {"thetaR": (0.029, 0.106), "thetaS": (0.366, 0.469), "alphaW": (2.8, 1.04), "betaW": (2.239, 1.395)}
    scalars: dict[str, Values] = {name: np.where(sand, *pair) for name, pair in soils.items()}
    conductivity = np.where(sand, 5.41, 0.13) / DAY
    return Model(cells, patches, {**scalars, "h": -500, "Ss": 0}, (conductivity,) * 3, DAY, 6 * HOUR)


def tc8(rows: int = 80) -> Model:
    """The rain is steady, and the layers meet the water table at both ends, where the patches change."""
    levels = np.concatenate([np.linspace(0, 0.9, 4), np.linspace(0.9, 7, 25)[1:], np.linspace(7, 15, 33)[1:]])
    cells = block(np.linspace(0, 4000, 41), np.linspace(0, 8000, rows + 1), levels)
    cells.points[:, 2] += 4 - 0.001 * cells.points[:, 0]
    x, _, z = cells.centres.T
    patches = {
        "left": (lambda c: on(0, 0)(c) & (c[:, 2] < 11), hydrostatic(11)),
        "right": (lambda c: on(0, 4000)(c) & (c[:, 2] < 0.9), hydrostatic(0.9)),
        "above": (on(0, 0, 4000), "type fixedValue; value uniform -1.25;"),
        "top": (lambda c: c[:, 2] + 0.001 * c[:, 0] > 19 - NEAR, inflow(2 * MM_PER_DAY)),
        "closed": CLOSED,
    }
    scalars: dict[str, Values] = {"thetaR": 0.1, "thetaS": 0.45, "alphaW": 1.65, "betaW": 2, "Ss": 0}
    return Model(cells, patches, {**scalars, "h": 11 - 10.1 * x / 4000 - z}, (50 / DAY,) * 3, 5 * YEAR, YEAR)


def tc9() -> Model:
    mesh = meshio.read(ROOT / "meshes" / "tc9.msh", "gmsh")
    cells = Cells(mesh.points, mesh.cells_dict["wedge"])
    along, upward = 5.7 / DAY, 3.6 / DAY
    well = (
        f"type wellUnconfinedBC; Kr {along:.10g}; Kz {upward:.10g}; Ss 3.25e-4; Sy 0.3; Qp 1e-3; rW 0.075; r 0.5; "
        f"zWT 6.7; d 2.7; l 6.7; dS 0; Ksw {along:.10g}; rWC 0.075;"
    )
    patches = {"well": (lambda c: np.hypot(c[:, 0], c[:, 1]) < 0.5, well), "closed": CLOSED}
    scalars: dict[str, Values] = {"thetaR": 0.07, "thetaS": 0.37, "alphaW": 1.9, "betaW": 6.095, "Ss": 3.25e-4}
    return Model(cells, patches, {**scalars, "h": 6.7 - cells.centres[:, 2]}, (along, along, upward), DAY, 6 * HOUR)


MODELS: dict[str, Callable[[], Model]] = {"tc6": tc6, "tc7": tc7, "tc8": tc8, "tc9": tc9}


def field(model: Model, name: str, components: tuple[Values, ...]) -> str:
    """A scalar from one component, or a diagonal tensor from three."""
    kind, form = ("Scalar", "{:.10g}") if len(components) == 1 else ("Tensor", "({:.10g} 0 0 0 {:.10g} 0 0 0 {:.10g})")
    rows = [form.format(*row) for row in np.column_stack(components).tolist()]
    values = f"uniform {rows[0]}" if len(rows) == 1 else f"nonuniform List<{kind.lower()}> {foam_list(rows)}"
    on_faces = name in ("Kfc", "phi")
    usual = f"type calculated; value {values};" if on_faces else "type zeroGradient;"
    conditions = "".join(
        f"    {patch} {{ {condition if name == 'h' or patch == EMPTY else usual} }}\n"
        for patch, (_, condition) in model.patches.items()
    )
    metres, seconds = DIMENSIONS[name]
    body = f"dimensions [0 {metres} {seconds} 0 0 0 0];\ninternalField {values};\nboundaryField\n{{\n{conditions}}}"
    return foam_file(f"{'surface' if on_faces else 'vol'}{kind}Field", name, body)


def deck(name: str, model: Model) -> Deck:
    # The solver reads the fields that it computes as well.
    scalars = {**model.scalars, "eta": model.scalars["thetaS"], "hU": 1, "theta": 0, "Cw": 0, "qS": 0, "phi": 0}
    fields: dict[str, tuple[Values, ...]] = {key: (values,) for key, values in scalars.items()}
    fields |= {"Ks": model.conductivity, "K": (0, 0, 0), "Kfc": (0, 0, 0)}
    types = sorted({condition.split()[1].rstrip(";") for _, condition in model.patches.values()})
    first, largest = PAPER_STEPS[name]
    control = {
        "application": "subsurfaceFlowFOAM",
        "startFrom": "startTime",
        "startTime": 0,
        "stopAt": "endTime",
        "endTime": model.end_time,
        "deltaT": first,
        "adjustTimeStep": "true",
        "maxDeltaT": largest,
        "writeControl": "adjustableRunTime",
        "writeInterval": model.write_interval,
        "writeFormat": "ascii",
        "writePrecision": 10,
        "timePrecision": 10,
        "runTimeModifiable": "true",
        "libs": "(" + " ".join(f'"{kind}.so"' for kind in types if kind.endswith("BC")) + ")",
    }
    system = {
        "controlDict": "\n".join(f"{key} {value};" for key, value in control.items()),
        "fvSchemes": SCHEMES,
        "fvSolution": LINEAR,
        "picardDict": f"{PICARD}\nminDeltaT {first};",
        "richardDict": RICHARDS,
    }
    return encoded(
        poly_mesh(model.cells, {patch: selects for patch, (selects, _) in model.patches.items()})
        | {f"0/{key}": field(model, key, components) for key, components in fields.items()}
        | {f"system/{key}": foam_file("dictionary", key, body) for key, body in system.items()}
    )
