"""Runs the other solvers on copies of their input decks, and reads their answers."""

import re
import shutil
import struct
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from checks.framework import Array

from .timing import Cost, measure


@dataclass
class Peer:
    executable: Path
    decks: Path

    def copy(self, deck: str, folder: Path) -> Path:
        shutil.rmtree(folder, ignore_errors=True)
        return Path(shutil.copytree(self.decks / deck, folder))


@dataclass
class Answer:
    cost: Cost
    steps: int
    iterations: int
    values: dict[str, Array]


def foam_field(path: Path) -> Array:
    listed = re.search(r"internalField\s+nonuniform[^(]*\(([^)]*)\)", path.read_text())
    if listed is None:
        raise RuntimeError(f"{path} has no list of cell values")
    return np.array(listed[1].split(), dtype=float)


def subsurface_flow_foam(peer: Peer, deck: str, folder: Path) -> Answer:
    """`h` and `theta` in each cell at the last time."""
    cost = measure([str(peer.executable)], peer.copy(deck, folder))
    times = (path for path in folder.iterdir() if re.fullmatch(r"[\d.e+]+", path.name))
    last = max(times, key=lambda path: float(path.name))
    values = {name: foam_field(last / name) for name in ("h", "theta")}
    return Answer(cost, cost.log.count("No.of Picard Iterations"), cost.log.count("Solving for h"), values)


def parflow(peer: Peer, deck: str, folder: Path) -> Answer:
    """`h` in the corner cells at the last time, from the bottom up."""
    cost = measure([str(peer.executable), "r"], peer.copy(deck, folder))
    data = max(folder.glob("r.out.press.*.pfb")).read_bytes()
    nx, ny, nz = struct.unpack(">3i", data[24:36])
    heads = np.frombuffer(data, ">f8", nx * ny * nz, offset=100).reshape(nz, ny, nx)
    steps = re.findall(r"Total Timesteps\s*:\s*(\d+)", (folder / "r.out.log").read_text())[-1]
    iterations = re.findall(r"Nonlin. Its.:\s+\d+\s+(\d+)", (folder / "r.out.kinsol.log").read_text())[-1]
    return Answer(cost, int(steps), int(iterations), {"h": heads[:, 0, 0].astype(float)})


def last_row(path: Path) -> list[str]:
    return [line.split() for line in path.read_text().splitlines() if re.match(r"\s*\d", line)][-1]


def hydrus(peer: Peer, deck: str, folder: Path) -> Answer:
    """`inflow` through the top in m, and the `time` reached in s; the decks are in cm and days."""
    cost = measure([str(peer.executable), str(peer.copy(deck, folder)), "-1"], folder)
    run, flows = last_row(folder / "RUN_INF.OUT"), last_row(folder / "T_LEVEL.OUT")
    values = {"inflow": np.array(-float(flows[8]) / 100), "time": np.array(86400 * float(flows[0]))}
    return Answer(cost, int(run[0]), int(run[4]), values)
