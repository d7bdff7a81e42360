"""States that a consistent flux must keep exactly, on any mesh."""

from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from harness.solver import ROOT

from .faults import wrong_entry
from .fields import fields
from .framework import Array, Bench, Report, check
from .measures import DAY, axis, held, largest

SIDES = ("left", "right", "front", "back", "bottom", "top")
LEVEL = np.array([0.0, 0.0, 1.0])
# The warp leaves the plane z = 0.5 flat, and bends every other face.
WARPED = {
    "block": {
        **{name: axis(1, 6) for name in "xyz"},
        "warp": {
            "x": "x + 0.06 * sin(5 * y) * cos(4 * z)",
            "y": "y + 0.06 * sin(4 * x + 3 * z)",
            "z": "z + 0.06 * sin(2 * pi * z) * cos(4 * x) * cos(3 * y)",
        },
    },
    "zones": {"upper": {"where": "z > 0.5"}},
}


def cube(name: str) -> dict[str, Any]:
    return {"file": str(ROOT / "meshes" / f"cube-{name}.msh")}


# Each mesh, and the normal of the plane through the cube's centre where its zones meet.
MESHES = {
    "tetrahedra": (cube("tets"), np.array([-0.3, -0.2, 1.0])),
    "prisms": (cube("prisms"), LEVEL),
    "pyramids among others": (cube("mixed"), LEVEL),
    "warped hexahedra": (WARPED, LEVEL),
}


def rotated(greatest: float, degrees: list[float]) -> Array:
    turn = Rotation.from_euler("zyx", degrees, degrees=True).as_matrix()
    tensor = turn @ np.diag([1, 0.1, 0.01]) @ turn.T
    return np.asarray(greatest * (tensor + tensor.T) / 2)


def linear(gradient: Array) -> str:
    return " + ".join(f"({slope}) * ({name} - 0.5)" for slope, name in zip(gradient, "xyz", strict=True))


@check("still-water", "Still water", seconds=1, faults=wrong_entry("the side's level", "h.boundaryField.*.waterTable"))
def still_water(bench: Bench, report: Report) -> None:
    """A water table at 0.4 m in two anisotropic soils, with one side held at it, for 100 days."""
    for name, (mesh, _) in MESHES.items():
        case = {
            "mesh": mesh,
            "soils": {
                "upper": {"texture": "loam", "Ks": rotated(1e-5, [30, 40, 20]).tolist()},
                "default": {"texture": "sand"},
            },
            "h": {
                "internalField": {"waterTable": 0.4},
                "boundaryField": {"left": {"type": "hydrostatic", "waterTable": 0.4}},
            },
            "controlDict": {"endTime": 100 * DAY},
        }
        report.at_most(f"{name}: drift of the total head, m", largest(fields(bench.run(case))[-1]["H"] - 0.4), 1e-10)


@check("linear-head", "Linear total head", seconds=3)
def linear_head(bench: Bench, report: Report) -> None:
    """Saturated flow through a cube whose sides are held at the exact head, with a rotated Ks whose axes are as
    100:10:1. With two soils, the upper has another rotation and a tenth of the conductivity, and the head has the
    kink that keeps the normal flux continuous. Both the transient run, of a day, and the steady one start from a
    constant head, with a `nonlinear.tolerance` of 1e-12 so that only the fluxes are judged.
    Each value is the largest error in a cell: of the head in m, and of the Darcy flux as a share of the largest. The
    flux that is written for a cell is exact only where its faces are flat.
    """
    lower, gradient = rotated(1e-4, [30, 40, 20]), np.array([0.3, -0.2, 0.1])
    two_point = []
    for name, (mesh, normal) in MESHES.items():
        for soils, upper in {"one soil": lower, "two soils": rotated(1e-5, [-50, 25, 70])}.items():
            kink = normal @ (lower - upper) @ gradient / (normal @ upper @ normal)
            head = f"20 + {linear(gradient)} + ({kink}) * max(0, {linear(normal)})"
            case = {
                "mesh": mesh,
                "soils": {
                    zone: {"texture": "sand", "Ks": tensor.tolist(), "Ss": 1e-4}
                    for zone, tensor in (("upper", upper), ("default", lower))
                },
                "h": {
                    "internalField": {"expr": f"{head} - z"},
                    "boundaryField": {side: held({"expr": head}, "totalHead") for side in SIDES},
                },
                "controlDict": {"endTime": DAY},
                "fvSolution": {"nonlinear": {"tolerance": 1e-12}},
            }
            # The first write of this run is the exact head at the cells' centroids.
            exact = fields(bench.run(case, {"controlDict.endTime": 1e-3}))[0]["H"]
            steady = {**case, "controlDict": {"steady": True}}
            transient, *errors = (
                largest(fields(bench.run(each, {"h.internalField": 19.5, "fvSolution.flux": flux}))[-1]["H"] - exact)
                for each, flux in ((case, "auto"), (steady, "auto"), (steady, "twoPoint"))
            )
            report.at_most(f"{name}, {soils}, transient", transient, 1e-8)
            report.at_most(f"{name}, {soils}, steady", errors[0], 1e-8)
            flow = fields(bench.run(steady, {"h.internalField": 19.5, "fvSolution.flux": "auto"}))[-1]
            below = (flow["centre"] - 0.5) @ normal < 0
            darcy = np.where(below[:, None], -lower @ gradient, -upper @ (gradient + kink * normal))
            error = largest(flow["q"] - darcy) / largest(darcy)
            report.at_most(f"{name}, {soils}, Darcy flux", error, 0.01 if mesh is WARPED else 1e-6)
            two_point.append((f"{name}, {soils}", errors[1]))
    report.table(["steady, with `flux: twoPoint`", "error, m"], two_point)
