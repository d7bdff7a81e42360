"""ParFlow's input for cases/box, in m and days, and its results."""

import re
import struct
from collections.abc import Mapping
from pathlib import Path

import numpy as np

from checks.framework import Array
from harness.problem import DAY
from harness.soils import Soil, written_out

from .store import Deck
from .timing import read_log

Keys = Mapping[str, object]

RUN = "r"
DATABASE = f"{RUN}.pfidb"
SIZE = (20.0, 20.0, 5.0)
PATCHES = ("left", "right", "front", "back", "bottom", "top")
# Each soil with the height of its base. The loam overlays the sand, which fills the domain.
SOILS: dict[str, tuple[float, Soil]] = {
    "domain": (0, {"texture": "sand"}),
    "loam": (3, {"texture": "loam", "Ks": 2.89e-6}),
}
BASIN_SIDE, RAIN = 5.0, 0.1
# The bytes before the values in a ParFlow binary file with one subgrid.
HEADER_BYTES = 100


def constant(name: str, value: float, geometry: str = "domain") -> Keys:
    return {f"{name}.Type": "Constant", f"{name}.GeomNames": geometry, f"{name}.Geom.{geometry}.Value": value}


def soil_keys(name: str, base: float, soil: Soil) -> Keys:
    keys: dict[str, object] = {
        "Perm.Type": "Constant",
        "Perm.Value": f"{soil['Ks'] * DAY:.10g}",
        "SpecificStorage.Value": 1e-5,
        "Porosity.Type": "Constant",
        "Porosity.Value": soil["thetaS"],
        "Saturation.SRes": soil["thetaR"] / soil["thetaS"],
        "Saturation.SSat": 1,
    }
    for curve in ("RelPerm", "Saturation"):
        keys |= {f"{curve}.Alpha": soil["alpha"], f"{curve}.N": soil["n"]}
    for axis, lower, upper in zip("XYZ", (0, 0, base), SIZE, strict=True):
        keys |= {f"Lower.{axis}": lower, f"Upper.{axis}": upper}
    named = {f"Geom.{name}.{key}": value for key, value in keys.items()}
    return {**named, f"GeomInput.{name}_input.InputType": "Box", f"GeomInput.{name}_input.GeomName": name}


def box_keys(cells: tuple[int, int, int]) -> Keys:
    soils = " ".join(SOILS)
    keys: dict[str, object] = {
        "FileVersion": 4,
        "Gravity": 1,
        "Solver": "Richards",
        "KnownSolution": "NoKnownSolution",
        **dict.fromkeys(("Contaminants.Names", "Wells.Names", "Geom.Retardation.GeomNames"), ""),
        **{f"Process.Topology.{axis}": 1 for axis in "PQR"},
        "Domain.GeomName": "domain",
        "GeomInput.Names": " ".join(f"{name}_input" for name in SOILS),
        **dict.fromkeys(("Geom.domain.Patches", "BCPressure.PatchNames"), " ".join(PATCHES)),
        **dict.fromkeys(("Geom.Perm.Names", "SpecificStorage.GeomNames", "Geom.Porosity.GeomNames"), soils),
        "SpecificStorage.Type": "Constant",
        "Perm.TensorType": "TensorByGeom",
        "Geom.Perm.TensorByGeom.Names": "domain",
        "Phase.Names": "water",
        "TimingInfo.BaseUnit": 5,
        "TimingInfo.StartCount": 0,
        "TimingInfo.StartTime": 0,
        "TimingInfo.StopTime": 10,
        # Like the shipped case, it writes only the start and the end.
        "TimingInfo.DumpInterval": 10,
        "TimeStep.Type": "Growth",
        "TimeStep.InitialStep": 0.001,
        "TimeStep.GrowthFactor": 1.3,
        "TimeStep.MinStep": 1e-9,
        "Cycle.Names": "constant",
        "Cycle.constant.Names": "alltime",
        "Cycle.constant.alltime.Length": 1000,
        "Cycle.constant.Repeat": -1,
        **constant("TopoSlopesX", 0),
        **constant("TopoSlopesY", 0),
        **constant("Mannings", 0),
        **constant("PhaseSources.water", 0),
        "ICPressure.Type": "HydroStaticPatch",
        "ICPressure.GeomNames": "domain",
        "Geom.domain.ICPressure.Value": 1,
        "Geom.domain.ICPressure.RefGeom": "domain",
        "Geom.domain.ICPressure.RefPatch": "bottom",
        "Solver.MaxIter": 100000,
        "Solver.MaxConvergenceFailures": 12,
        "Solver.PrintSubsurfData": False,
        "Solver.Linear.KrylovDimension": 30,
        "Solver.Linear.MaxRestarts": 2,
        "Solver.Nonlinear.MaxIter": 20,
        "Solver.Nonlinear.EtaChoice": "EtaConstant",
        "Solver.Nonlinear.UseJacobian": True,
        "Solver.Nonlinear.StepTol": 1e-20,
        "Solver.Nonlinear.Globalization": "LineSearch",
    }
    for axis, length, count in zip("XYZ", SIZE, cells, strict=True):
        grid = {f"Lower.{axis}": 0, f"D{axis}": length / count, f"N{axis}": count}
        keys |= {f"ComputationalGrid.{key}": value for key, value in grid.items()}
        keys[f"Geom.domain.Perm.TensorVal{axis}"] = 1
    for quantity in ("Density", "Viscosity"):
        keys |= {f"Phase.water.{quantity}.Type": "Constant", f"Phase.water.{quantity}.Value": 1}
    for curve in ("RelPerm", "Saturation"):
        keys |= {f"Phase.{curve}.Type": "VanGenuchten", f"Phase.{curve}.GeomNames": soils}
    for name, (base, soil) in SOILS.items():
        keys |= soil_keys(name, base, written_out(soil))
    for patch in PATCHES:
        flux = {"Type": "FluxFile", "alltime.FileName": "rain.pfb"}
        condition = {"Cycle": "constant", **(flux if patch == "top" else {"Type": "FluxConst", "alltime.Value": 0})}
        keys |= {f"Patch.{patch}.BCPressure.{key}": value for key, value in condition.items()}
    return keys


def database(keys: Keys) -> bytes:
    """The count of entries, and then each key and value after its length."""
    words = [str(word) for entry in keys.items() for word in entry]
    return "".join([f"{len(keys)}\n", *(f"{len(word)}\n{word}\n" for word in words)]).encode()


def read_database(content: bytes) -> Keys:
    lines = content.decode().split("\n")
    return dict(zip(lines[2::4], lines[4::4], strict=False))


def binary_file(values: Array) -> bytes:
    """A field whose indices are z, y and x."""
    cells = values.shape[::-1]
    spacing = [length / count for length, count in zip(SIZE, cells, strict=True)]
    header = struct.pack(">3d3i3di9i", 0, 0, 0, *cells, *spacing, 1, 0, 0, 0, *cells, 0, 0, 0)
    return header + values.astype(">f8").tobytes()


def read_binary_file(content: bytes) -> Array:
    nx, ny, nz = struct.unpack(">3i", content[24:36])
    return np.frombuffer(content, ">f8", nx * ny * nz, offset=HEADER_BYTES).reshape(nz, ny, nx).astype(float)


def box(cells: tuple[int, int, int]) -> Deck:
    """It lacks the keys that `with_keys` is to choose: the preconditioner, the tolerances and the longest step."""
    rain = np.zeros(cells[::-1])
    rain[:, : round(cells[1] * BASIN_SIDE / SIZE[1]), : round(cells[0] * BASIN_SIDE / SIZE[0])] = -RAIN
    return {DATABASE: database(box_keys(cells)), "rain.pfb": binary_file(rain), "rain.pfb.dist": b"0\n"}


def with_keys(deck: Deck, keys: Keys) -> Deck:
    return {**deck, DATABASE: database({**read_database(deck[DATABASE]), **keys})}


def finished(folder: Path) -> bool:
    """ParFlow gives up with a status of 0."""
    return "Time step failed" not in read_log(folder)


def corner_heads(folder: Path) -> Array:
    """At the last time, from the bottom up."""
    return read_binary_file(max(folder.glob(f"{RUN}.out.press.*.pfb")).read_bytes())[:, 0, 0]


def work(folder: Path) -> tuple[int, int]:
    """The steps and the nonlinear iterations."""
    steps = re.findall(r"Total Timesteps\s*:\s*(\d+)", (folder / f"{RUN}.out.log").read_text())[-1]
    iterations = re.findall(r"Nonlin. Its.:\s+\d+\s+(\d+)", (folder / f"{RUN}.out.kinsol.log").read_text())[-1]
    return int(steps), int(iterations)
