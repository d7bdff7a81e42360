"""Turns hexahedra or prisms into the files of an OpenFOAM polyMesh."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from checks.framework import Array

Indices = NDArray[np.int64]
# Which of these face centres a patch takes, if no earlier patch has.
Selector = Callable[[Array], Any]

# The corners of each face, by the cell's count of corners. A triangle repeats its last.
FACES = {
    8: [(0, 3, 2, 1), (4, 5, 6, 7), (0, 1, 5, 4), (1, 2, 6, 5), (2, 3, 7, 6), (3, 0, 4, 7)],
    6: [(0, 2, 1, 1), (3, 4, 5, 5), (0, 1, 4, 3), (1, 2, 5, 4), (2, 0, 3, 5)],
}
# The patch that makes a mesh two-dimensional.
EMPTY = "emptyFaces"


@dataclass
class Cells:
    points: Array
    # For each cell, the corners of its base and then those above them.
    corners: Indices

    @property
    def centres(self) -> Array:
        centres: Array = self.points[self.corners].mean(axis=1)
        return centres


def block(x: Array, y: Array, z: Array) -> Cells:
    """Hexahedra between these planes, with x running fastest."""
    points = np.stack(np.meshgrid(z, y, x, indexing="ij")[::-1], axis=-1).reshape(-1, 3)
    row, layer = len(x), len(x) * len(y)
    first = np.arange(len(points)).reshape(len(z), len(y), len(x))[:-1, :-1, :-1].ravel()
    base = np.array([0, 1, row + 1, row])
    return Cells(points, first[:, None] + np.concatenate([base, base + layer]))


def foam_file(kind: str, name: str, body: str) -> str:
    return f"FoamFile\n{{\n    version 2.0;\n    format ascii;\n    class {kind};\n    object {name};\n}}\n{body}\n"


def foam_list(rows: list[str]) -> str:
    return f"{len(rows)}\n(\n" + "\n".join(rows) + "\n)"


def poly_mesh(cells: Cells, patches: Mapping[str, Selector]) -> dict[str, str]:
    """The text of each file, by its path in a case."""
    pattern = FACES[cells.corners.shape[1]]
    faces = cells.corners[:, pattern].reshape(-1, 4)
    owners = np.repeat(np.arange(len(cells.corners)), len(pattern))
    triangular = faces[:, 2] == faces[:, 3]

    # The two cells of an inner face list the same corners, so sorting brings them together, the owner first.
    keys = faces.copy()
    keys[triangular, 3] = -1
    keys.sort(axis=1)
    order = np.lexsort(keys.T)
    twins = np.flatnonzero((keys[order[1:]] == keys[order[:-1]]).all(axis=1))
    inner, across = order[twins], order[twins + 1]
    outer = np.setdiff1d(order, np.concatenate([inner, across]))
    upper_triangular = np.lexsort([owners[across], owners[inner]])
    listed, neighbours = [inner[upper_triangular]], owners[across[upper_triangular]]

    entries = []
    for name, selects in patches.items():
        taken = np.broadcast_to(selects(cells.points[faces[outer]].mean(axis=1)), outer.shape)
        kind, start = "empty" if name == EMPTY else "patch", sum(map(len, listed))
        entries.append(f"{name} {{ type {kind}; nFaces {taken.sum()}; startFace {start}; }}")
        listed.append(outer[taken])
        outer = outer[~taken]
    if len(outer):
        raise ValueError(f"{len(outer)} boundary faces are in no patch")
    chosen = np.concatenate(listed)

    # A face's normal points out of its owner.
    a, b, c, d = cells.points[faces[chosen].T]
    inward = np.einsum("ij,ij->i", np.cross(c - a, d - b), a - cells.centres[owners[chosen]]) < 0
    rows = []
    for face, three, turned in zip(faces[chosen].tolist(), triangular[chosen], inward, strict=True):
        corners = face[:3] if three else face
        rows.append(f"{len(corners)}({' '.join(map(str, corners[::-1] if turned else corners))})")
    files = {
        "points": ("vectorField", [f"({x:.10g} {y:.10g} {z:.10g})" for x, y, z in cells.points.tolist()]),
        "faces": ("faceList", rows),
        "owner": ("labelList", list(map(str, owners[chosen].tolist()))),
        "neighbour": ("labelList", list(map(str, neighbours.tolist()))),
        "boundary": ("polyBoundaryMesh", entries),
    }
    return {f"constant/polyMesh/{name}": foam_file(kind, name, foam_list(rows)) for name, (kind, rows) in files.items()}
