"""Two dipping aquifers and an aquitard under 3 x 2 km, with Kh/Kv = 100, a river, recharge and up to three wells.

It has a solution because each pump slows down at its lowest level, and recharge that finds no room runs off.
"""

import math
from itertools import pairwise

from ..meshing import MESH_FILE, TRIANGLE_AREA, Point, layered, outlines, segment_levels
from ..problem import DAY, MM_PER_DAY, YEAR, Case, Dice, Problem, Request, steps, timing

LENGTH, WIDTH, RIVER_WIDTH = 3000.0, 2000.0, 60.0
# The river's bed slopes down to this depth below its bank, in m, and its water stands at the second.
BED_DEPTH, STAGE_DEPTH = 6.0, 1.5
ANISOTROPY = 100
# A well is a square hole with this half-diagonal, in m. Around it the triangles are as large as their distance from
# it, which takes about so many of them.
WELL_RADIUS, WELL_TRIANGLES = 0.3, 130
# The place of each well, and the stratum in which it is screened.
WELLS = [((1100, 700), "lower"), ((1900, 1400), "lower"), ((700, 1450), "upper")]
FULL_CELLS, FULL_LAYERS = 9300, 10


def plan(wells: list[Point], size: float) -> str:
    river: list[Point] = [(0, 0), (RIVER_WIDTH, 0), (RIVER_WIDTH, WIDTH), (0, WIDTH)]
    land: list[Point] = [(RIVER_WIDTH, 0), (LENGTH, 0), (LENGTH, WIDTH), (RIVER_WIDTH, WIDTH)]
    r = WELL_RADIUS
    holes = [[(x + r, y), (x, y + r), (x - r, y), (x, y - r)] for x, y in wells]
    sizes = str(size)
    for x, y in wells:
        sizes = f"Min({sizes}, {r} + Sqrt((x - {x})^2 + (y - {y})^2))"
    script = [
        *outlines([river, land, *holes]),
        f"Plane Surface(1) = {{1}}; Plane Surface(2) = {{2:{2 + len(wells)}}};",
        f'Field[1] = MathEval; Field[1].F = "{sizes}"; Background Field = 1;',
        "Mesh.MeshSizeFromPoints = 0; Mesh.MeshSizeExtendFromBoundary = 0;\n",
    ]
    return "\n".join(script)


def aquifer(request: Request) -> Problem:
    dice = Dice(request)
    dip = dice.between(0.006, 0.002, 0.01)
    lower = dice.between(30, 20, 40)
    aquitard = lower + dice.between(10, 5, 15)
    height = aquitard + dice.between(30, 25, 40)
    storage = dice.log_between(1e-5, 1e-6, 1e-4)

    def stratum(texture: str, along: float) -> Case:
        return {"texture": texture, "Ks": [along, along, along / ANISOTROPY], "Ss": storage}

    soils = {
        "lower": stratum("sand", dice.log_between(2e-4, 1e-4, 5e-4)),
        "aquitard": stratum(dice.one_of(["siltyClayLoam", "clay", "clayLoam"]), dice.log_between(5e-7, 1e-7, 2e-6)),
        "upper": stratum(dice.one_of(["loamySand", "sand", "sandyLoam"]), dice.log_between(2e-4, 1e-4, 5e-4)),
    }

    tetrahedra = request.has("tetrahedra")
    prisms = request.cells / (3 if tetrahedra else 1)
    layers = max(5, round(FULL_LAYERS * math.sqrt(prisms / FULL_CELLS)))
    triangles = prisms / layers
    # A small mesh has fewer wells, so that they leave a quarter of its triangles to the rest.
    wells = WELLS[: max(1, int(0.75 * triangles / WELL_TRIANGLES))]
    size = math.sqrt(LENGTH * WIDTH / (TRIANGLE_AREA * max(triangles - WELL_TRIANGLES * len(wells), 30)))
    counts = [layers // 4, layers // 5, layers - layers // 4 - layers // 5]
    segments = [{"to": top, "cells": count} for top, count in zip((lower, aquitard, height), counts, strict=True)]
    # Cells are thinnest at the top, near the water table.
    segments[2]["grading"] = 0.25
    levels, cuts = segment_levels(0, segments), request.refinement
    # An upper well is screened in the bottom layer of its aquifer, which stays under water.
    screens = {"lower": (0, lower), "upper": (aquitard, levels[-counts[2]])}

    def patch_of(x: float, y: float, level: float) -> str | None:
        if math.isclose(level, height):
            return "river" if x < RIVER_WIDTH else "land"
        for number, (place, screened) in enumerate(wells, 1):
            if math.dist((x, y), place) < WELL_RADIUS and screens[screened][0] < level < screens[screened][1]:
                return f"well{number}"
        return None

    mesh = layered(
        plan([place for place, _ in wells], size),
        [*(low + (high - low) * k / cuts for low, high in pairwise(levels) for k in range(cuts)), height],
        lambda x, y, level: level * (1 - BED_DEPTH / height if x == 0 else 1) + dip * x,
        [zone for zone, count in zip(soils, counts, strict=True) for _ in range(count * cuts)],
        patch_of,
        tetrahedra,
    )

    stage, recharge = height - STAGE_DEPTH, dice.between(0.3, 0.1, 0.6)
    months = 12 if request.long else 3
    # Recharge comes mostly in winter.
    seasons = [round(recharge * (1 + 0.9 * math.cos(math.pi * month / 6)), 3) for month in range(months)]
    month = YEAR / DAY / 12
    steady = request.has("steady")
    boundaries: Case = {
        "land": {"type": "atmospheric", "rain": recharge * MM_PER_DAY if steady else steps(seasons, month)},
        "river": {"type": "leakage", "totalHead": stage, "conductance": dice.log_between(0.2, 0.02, 1) / DAY},
    }
    # At the start the water table rises from the river a third as steeply as the ground.
    for number, ((x, _), screened) in enumerate(wells, 1):
        rate = dice.between(600, 200, 1000) / (2 if screened == "upper" else 1)
        # Each pump rests for one month in three.
        schedule = steps([0 if (k + number) % 3 == 2 else rate for k in range(months)], month, "m3/d")
        boundaries[f"well{number}"] = {
            "type": "well",
            "pumpingRate": rate / DAY if steady else schedule,
            "casingRadius": 0.15,
            "initialLevel": stage + dip * x / 3,
            "minLevel": aquitard + dip * x + 2,
        }
    files = {
        "mesh": {"file": MESH_FILE},
        "soils": soils,
        "h": {"internalField": {"waterTable": {"expr": f"{stage} + {dip / 3} * x"}}, "boundaryField": boundaries},
        "controlDict": timing(request, months * month * DAY),
    }
    starts = {"dry": {"waterTable": aquitard}, "wet": {"waterTable": {"expr": f"{height} + {dip} * x"}}}
    # Cells that are metres thick miss most of the water that a moving water table stores, whatever the mean. That is
    # the mesh's error and not the solver's, so a transient run may also agree with the oracle on its own mesh.
    refinements = (2, 4) if steady else (1, 2, 4)
    return Problem(files, {MESH_FILE: mesh}, True, starts, settling_time=1e4 * YEAR, refinements=refinements)
