"""Tracy's cube on tetrahedra, beside OpenGeoSys."""

from pathlib import Path

import meshio
import numpy as np

from checks.fields import fields
from checks.framework import Array, Bench, output_of, parse_table
from harness import solver
from harness.solver import Run

from . import ogs, race
from .ogs import ALPHA, END_TIME, KS, SIDE, THETA_R, THETA_S, Numerics
from .race import Entry, Race
from .sheet import Options, Peer
from .store import Store
from .timing import read_log

PEER = "OpenGeoSys"
CELLS_ALONG_AN_EDGE = 20
TOLERANCES = (1e-2, 2e-3, 3e-5)
# With a tolerance that any change meets, each step is one linear solve.
VARIANTS = {
    "80 iterated steps": Numerics(80, tolerance=0.01, lumped=True),
    **{f"{steps} linear steps": Numerics(steps, tolerance=10 * SIDE, lumped=False) for steps in (5, 10, 20, 40)},
}


def write_case(folder: Path, mesh: str) -> Path:
    dry = {"type": "pressureHead", "value": -SIDE}
    boundaries = {
        **dict.fromkeys(("left", "right", "front", "back", "bottom"), dry),
        "top": {"type": "pressureHead", "value": {"expr": ogs.top_head("ln")}},
    }
    files = {
        "mesh": {"file": mesh, "scale": SIDE},
        "soils": {"default": {"model": "exponential", "thetaR": THETA_R, "thetaS": THETA_S, "alpha": ALPHA, "Ks": KS}},
        "h": {"internalField": -SIDE, "boundaryField": boundaries},
        "controlDict": {"endTime": END_TIME},
    }
    return solver.write_case(folder, files)


def exact(points: Array, folder: Path) -> Array:
    """The water content at the last time."""
    np.savetxt(folder / "points.csv", points, delimiter=",", header="x,y,z", comments="")
    flags = {"length": SIDE, "height": SIDE, "initial-head": -SIDE, "alpha": ALPHA, "times": END_TIME, "ks": KS}
    flags |= {"theta-r": THETA_R, "theta-s": THETA_S}
    words = [f"--{name}={value}" for name, value in flags.items()]
    text = output_of([solver.executable(), "exact", "tracy", *words, "--points", str(folder / "points.csv")])
    return parse_table(text)["theta"]


def rms(values: Array) -> float:
    return float(np.sqrt(np.mean(values**2)))


def their_entries(store: Store, peer: Peer, mesh: str, folder: Path, variants: dict[str, Numerics]) -> list[Entry]:
    read = meshio.read(mesh, "gmsh")
    points, tetrahedra = SIDE * read.points, read.cells_dict["tetra"]
    inner = np.setdiff1d(np.arange(len(points)), ogs.on_the_surface(points))
    theta, entries = exact(points[inner], folder), []
    for label, numerics in variants.items():
        output, cost = store.run(
            "ogs-cube", ogs.deck(points, tetrahedra, numerics), [str(peer.executable), ogs.PROJECT]
        )
        if cost.status == 0:
            error = rms(ogs.water_contents(output)[inner] - theta)
            entries.append(Entry(label, cost, numerics.steps, read_log(output).count("Assembly took"), error))
        else:
            entries.append(Entry(label, cost))
    return entries


def tetrahedra(options: Options) -> str:
    folder = options.folder / "tetrahedra"
    mesh = Bench(folder, quick=False).gmsh("cube-tets", 3, cells=CELLS_ALONG_AN_EDGE)
    case = write_case(folder / "case", mesh)
    theta: list[Array] = []

    def error(run: Run) -> float:
        last = fields(run)[-1]
        if not theta:
            theta.append(exact(last["centre"], folder))
        return rms(last["theta"] - theta[0])

    own = race.our_entries(case, case, {}, TOLERANCES, error)
    theirs = their_entries(options.store, options.ogs, mesh, folder, VARIANTS) if options.ogs else []
    races = [Race(f"{len(theta[0])} tetrahedra", own, theirs)]
    if options.write:
        race.plot("tetrahedra-against-time", races, PEER, ["RMS error in theta"])
    return f"{race.every_run(races, PEER, '')}\n\n{race.verdict(races, PEER, f'with {next(iter(VARIANTS))}', '')}"
