"""Meshes for the generators: Gmsh's own, layers of prisms or tetrahedra under a plan, and refined blocks."""

import subprocess
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import combinations, pairwise, product
from pathlib import Path

from .problem import Case

MESH_FILE = "constant/mesh.msh"
# The area of an equilateral triangle, and the volume that one of Gmsh's tetrahedra takes in a thin slab, over the
# square and the cube of the size asked for.
TRIANGLE_AREA, TETRAHEDRON_VOLUME = 0.42, 0.18
# Gmsh's numbers for the elements, by their counts of corners.
FACE_TYPES, CELL_TYPES = {3: 2, 4: 3}, {4: 4, 6: 6}
# For each unit of refinement, the cell at a segment's end is cut into so many, whose sizes span this ratio.
END_CELLS, END_GRADING = 4, 15

Point = tuple[float, float]


@lru_cache(maxsize=4)
def gmsh(script: str, dimension: int) -> str:
    """The mesh of a geometry, as the text of an MSH 2.2 file."""
    with tempfile.TemporaryDirectory(prefix="vadose-mesh-") as folder:
        (Path(folder) / "mesh.geo").write_text(script)
        words = ["gmsh", f"-{dimension}", "-format", "msh22", "-nt", "1", "-v", "1", "mesh.geo"]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True, check=False)
        if done.returncode != 0:
            raise RuntimeError(f"Gmsh could not make the mesh:\n{done.stderr}\n{script}")
        return (Path(folder) / "mesh.msh").read_text()


def outlines(polygons: Sequence[Sequence[Point]], plane: str = "xy") -> list[str]:
    """Gmsh's commands for polygons that share whole edges. Their curve loops are numbered from 1."""
    points: dict[Point, int] = {}
    edges: dict[tuple[int, int], int] = {}
    loops = []
    for polygon in polygons:
        corners = [points.setdefault(point, len(points) + 1) for point in polygon]
        pairs = pairwise([*corners, corners[0]])
        loops.append([-edges[b, a] if (b, a) in edges else edges.setdefault((a, b), len(edges) + 1) for a, b in pairs])
    place = "{0}, {1}, 0" if plane == "xy" else "{0}, 0, {1}"
    return [
        *(f"Point({number}) = {{{place.format(*point)}}};" for point, number in points.items()),
        *(f"Line({number}) = {{{a}, {b}}};" for (a, b), number in edges.items()),
        *(f"Curve Loop({number}) = {{{', '.join(map(str, loop))}}};" for number, loop in enumerate(loops, 1)),
    ]


def section(zones: dict[str, list[Point]], size: float, width: float | None) -> str:
    """Triangles in polygons of the x-z plane; or, given a width, free tetrahedra in the slab behind them."""
    script = [*outlines(list(zones.values()), "xz"), f"Mesh.MeshSizeMax = {size};"]
    script += [f"Plane Surface({number}) = {{{number}}};" for number in range(1, len(zones) + 1)]
    for number, name in enumerate(zones, 1):
        if width is None:
            script.append(f'Physical Surface("{name}") = {{{number}}};')
        else:
            script.append(f"made[] = Extrude {{0, {width}, 0}} {{ Surface{{{number}}}; }};")
            script.append(f'Physical Volume("{name}") = {{made[1]}};')
    script.append("Mesh.MeshSizeFromPoints = 0; Mesh.MeshSizeExtendFromBoundary = 0;")
    return gmsh("\n".join(script) + "\n", 2 if width is None else 3)


def slab_size(area: float, cells: int, tetrahedra: bool) -> tuple[float, float | None]:
    """The size of cell that fills a section with about so many, and for tetrahedra a width of two cells."""
    if not tetrahedra:
        return (area / (TRIANGLE_AREA * cells)) ** 0.5, None
    size = (2 * area / (TETRAHEDRON_VOLUME * cells)) ** 0.5
    return size, round(2 * size, 3)


def off_the_sides(width: float | None) -> str:
    """The condition that a boundary face is on neither of a slab's two flat sides."""
    return f"y > 1e-6 && y < {width or 1} - 1e-6"


def layered(
    plan: str,
    levels: Sequence[float],
    elevation: Callable[[float, float, float], float],
    zones: Sequence[str],
    patch_of: Callable[[float, float, float], str | None],
    tetrahedra: bool = False,
) -> str:
    """The MSH text of layers under the triangles of the Gmsh geometry `plan`.

    `levels` rise from the base, with one of `zones` between each two. `elevation` gives z from x, y and a level, and
    `patch_of` names a boundary face from the same three at its middle. Each prism may be cut into three tetrahedra.
    """
    text = gmsh(plan, 2)

    def rows(name: str) -> list[list[str]]:
        return [line.split() for line in text.split(f"${name}\n")[1].split("$End")[0].splitlines()[1:]]

    index = {row[0]: number for number, row in enumerate(rows("Nodes"))}
    nodes = [(float(row[1]), float(row[2]), level) for level in levels for row in rows("Nodes")]
    # With the corners in order, two prisms cut the side that they share along the same diagonal.
    triangles = [sorted(index[word] for word in row[-3:]) for row in rows("Elements") if row[1] == "2"]
    cells: list[tuple[str, tuple[int, ...]]] = []
    faces: list[tuple[int, ...]] = []
    for layer, zone in enumerate(zones):
        for triangle in triangles:
            a, b, c, d, e, f = (corner + (layer + up) * len(index) for up in (0, 1) for corner in triangle)
            if tetrahedra:
                parts = [(a, b, c, d), (b, c, d, e), (c, d, e, f)]
                cells += [(zone, part) for part in parts]
                faces += [face for part in parts for face in combinations(part, 3)]
            else:
                cells.append((zone, (a, b, c, d, e, f)))
                faces += [(a, b, c), (d, e, f), (a, b, e, d), (b, c, f, e), (a, c, f, d)]
    named = []
    for face in (face for face, count in Counter(faces).items() if count == 1):
        x, y, level = (sum(nodes[corner][axis] for corner in face) / len(face) for axis in range(3))
        if patch := patch_of(x, y, level):
            named.append((patch, face))
    return msh_text([(x, y, elevation(x, y, level)) for x, y, level in nodes], named, cells)


def msh_text(
    nodes: Sequence[tuple[float, float, float]],
    faces: Sequence[tuple[str, tuple[int, ...]]],
    cells: Sequence[tuple[str, tuple[int, ...]]],
) -> str:
    groups: dict[tuple[int, str], int] = {}
    elements = []
    for dimension, types, members in ((2, FACE_TYPES, faces), (3, CELL_TYPES, cells)):
        for name, corners in members:
            group = groups.setdefault((dimension, name), len(groups) + 1)
            elements.append(f"{types[len(corners)]} 2 {group} {group} {' '.join(str(c + 1) for c in corners)}")
    sections = {
        "PhysicalNames": [f'{dimension} {group} "{name}"' for (dimension, name), group in groups.items()],
        "Nodes": [f"{number} {x} {y} {z}" for number, (x, y, z) in enumerate(nodes, 1)],
        "Elements": [f"{number} {element}" for number, element in enumerate(elements, 1)],
    }
    body = (f"${name}\n{len(rows)}\n" + "\n".join(rows) + f"\n$End{name}\n" for name, rows in sections.items())
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(body)


def segment_levels(start: float, segments: Sequence[Case]) -> list[float]:
    """The vertices along an axis that is written as a block's segments are."""
    levels = [start]
    for segment in segments:
        low, cells = levels[-1], segment["cells"]
        sizes = [segment.get("grading", 1) ** (k / max(cells - 1, 1)) for k in range(cells)]
        levels += [low + (segment["to"] - low) * sum(sizes[: k + 1]) / sum(sizes) for k in range(cells - 1)]
        levels.append(segment["to"])
    return levels


def refined_segments(start: float, segments: Sequence[Case], refinement: int) -> list[Case]:
    """The same axis with each cell cut into so many, and with far thinner cells at both ends of each segment.

    Soils and boundaries meet at those ends. A simple mean of kr is at its worst there, and improves only as fast as the
    cells next to them shrink.
    """
    if refinement == 1:
        return list(segments)
    end_cells, end_grading = END_CELLS * refinement, END_GRADING * refinement
    refined: list[Case] = []
    for segment in segments:
        levels = segment_levels(start, [{**segment, "cells": max(2, segment["cells"])}])
        refined.append({"from": start, "to": levels[1], "cells": end_cells, "grading": end_grading})
        if inner := len(levels) - 3:
            grading = (levels[-2] - levels[-3]) / (levels[2] - levels[1])
            refined.append({"to": levels[-2], "cells": inner * refinement, "grading": grading})
        start = segment["to"]
        refined.append({"to": start, "cells": end_cells, "grading": 1 / end_grading})
    return refined


def parent_cells(counts: Sequence[int], refinement: int) -> list[int]:
    """For each cell of a refined block, the cell that it is a part of. An axis of one cell is not refined."""
    x, y, z = ([i // refinement for i in range(count * refinement)] if count > 1 else [0] for count in counts)
    return [i + counts[0] * (j + counts[1] * k) for k, j, i in product(z, y, x)]
