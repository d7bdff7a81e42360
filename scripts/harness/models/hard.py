"""The hard cases of `random_cases` as problems, with the refined meshes that their oracle needs."""

import math
from dataclasses import replace
from itertools import pairwise

from ..meshing import parent_cells, refined_segments, segment_levels
from ..problem import Case, Problem, Request
from ..random_cases import FAMILIES

# A front that has not crossed the first cell is not resolved. Its volume is then known only to within this share of
# that cell's, which is about a quarter of the pores.
UNRESOLVED_SHARE = 0.1


def threshold(region: Case) -> float:
    """The number with which a zone's or a patch's condition ends."""
    return float(region["where"].split()[-1])


def column(files: Case, refinement: int) -> Problem:
    mesh = files["mesh"]
    axis = mesh["block"]["z"]
    levels = segment_levels(0, [axis])
    if refinement > 1:
        # Each layer's floor moves to the face that parts the same cells, so that finer ones fill the same layer.
        floors = {
            name: sum((low + high) / 2 <= threshold(zone) for low, high in pairwise(levels))
            for name, zone in mesh.get("zones", {}).items()
        }
        mesh["zones"] = {name: {"where": f"z > {levels[face]}"} for name, face in floors.items()}
        faces = sorted({0, *floors.values(), axis["cells"]})
        layers = [{**axis, "to": levels[high], "cells": high - low} for low, high in pairwise(faces)]
        mesh["block"]["z"] = refined_segments(0, layers, refinement)
    return Problem(files, refinements=(2, 4, 8, 16), unresolved_volume=UNRESOLVED_SHARE * (levels[-1] - levels[-2]))


def bank(files: Case, refinement: int) -> Problem:
    along, up = files["mesh"]["block"]["x"], files["mesh"]["block"]["z"]
    unresolved = UNRESOLVED_SHARE * up["to"] * along["to"] / along["cells"]
    along["cells"] *= refinement
    up["cells"] *= refinement
    return Problem(files, skewed=True, refinements=(2, 4), unresolved_volume=unresolved)


def warped_block(files: Case, request: Request) -> Problem:
    """Its layers and its inlet are stairs of whole cells, which a refined mesh must inherit to hold the same ground."""
    mesh = files["mesh"]
    block, inlet = mesh["block"], mesh["patches"]["inlet"]
    counts = [block.get(axis, {"cells": 1})["cells"] for axis in "xyz"]
    unresolved = UNRESOLVED_SHARE / counts[2]
    problem = Problem(files, skewed=True, refinements=(2, 1) if "y" in block else (2, 4), unresolved_volume=unresolved)
    if request.refinement == 1:
        return problem
    for axis in block.keys() - {"warp"}:
        block[axis]["cells"] *= request.refinement
    # The warp is `x + wave * sin(6 * z)`, and the top is at z = 1.
    shift = float(block["warp"]["x"].split()[2]) * math.sin(6)
    inlet["where"] = f"x < {shift + round((threshold(inlet) - shift) * counts[0]) / counts[0]}"

    soils = list(files["soils"].values())
    arrays = {key: [soil[key] for soil in soils] for key in soils[0] if key != "Ks"}
    inherited: Case = {key: {"field": key} for key in arrays}
    names = [[f"K{min(row, column)}{max(row, column)}" for column in range(3)] for row in range(3)]
    inherited["Ks"] = [[{"field": name} for name in row] for row in names]
    arrays |= {
        names[row][column]: [soil["Ks"][row][column] for soil in soils] for row in range(3) for column in range(3)
    }
    zones = [request.zones[parent] for parent in parent_cells(counts, request.refinement)]
    paths = {name: f"constant/{name}.txt" for name in arrays}
    attachments = {paths[name]: "".join(f"{values[zone]}\n" for zone in zones) for name, values in arrays.items()}
    refined_mesh = {"block": block, "patches": mesh["patches"], "fields": paths}
    return replace(problem.with_files(mesh=refined_mesh, soils={"default": inherited}), attachments=attachments)


def hard(request: Request) -> Problem:
    files = FAMILIES[request.family](request.seed)
    if "file" in files["mesh"]:
        # There is no finer mesh of the same cells, and so no oracle.
        return Problem(files, skewed=True)
    if request.family == "skewed":
        return warped_block(files, request)
    return (bank if "x" in files["mesh"]["block"] else column)(files, request.refinement)
