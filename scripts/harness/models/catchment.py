"""A small valley with rough ground: topsoil on clay on loam, under grass, draining to a river along its foot.

It has a solution because the surface lets run off whatever the ground cannot take.
"""

import math
from dataclasses import dataclass

from ..meshing import MESH_FILE, TRIANGLE_AREA, layered, outlines, segment_levels
from ..problem import DAY, MM_PER_DAY, YEAR, Case, Dice, Problem, Request, steps, timing
from .weather import daily_weather

# The side of the square, in m. At 8400 cells it has 20 x 20 columns, each 35 m wide, of 21 cells.
SIDE = 700.0
FULL_CELLS, FULL_LAYERS = 8400, 21
# The share of the potential evapotranspiration that falls on bare soil.
BARE = 0.25


@dataclass
class Terrain:
    """A plane that rises along y, with waves of a height, two wave numbers and a phase. The first is the valley."""

    slope: float
    waves: list[tuple[float, float, float, float]]

    def at(self, x: float, y: float) -> float:
        return self.slope * y + sum(a * math.cos(kx * x + ky * y + phase) for a, kx, ky, phase in self.waves)

    def expression(self, spacing: float = 0.0) -> str:
        """The elevation; or with a spacing, its mean over the corners of a square of that side around the point."""
        terms = [
            f"{a * math.cos(kx * spacing / 2) * math.cos(ky * spacing / 2)} * cos({kx} * x + {ky} * y + {phase})"
            for a, kx, ky, phase in self.waves
        ]
        return f"({self.slope} * y + {' + '.join(terms)})"


def terrain(dice: Dice) -> Terrain:
    waves = [(dice.between(8, 3, 12), round(2 * math.pi / SIDE, 6), 0.0, 0.0)]
    roughness = dice.between(0.004, 0.001, 0.006)
    for length in (400, 270, 180, 130):
        number, bearing = 2 * math.pi / length, dice.rng.uniform(0, math.pi)
        along = (round(number * math.cos(bearing), 6), round(number * math.sin(bearing), 6))
        waves.append((round(roughness * length, 3), *along, round(dice.rng.uniform(0, 2 * math.pi), 2)))
    return Terrain(dice.between(0.03, 0.01, 0.06), waves)


def catchment(request: Request) -> Problem:
    dice = Dice(request)
    ground = terrain(dice)
    topsoil, clay, depth = dice.between(0.6, 0.4, 0.8), dice.between(1.6, 1.2, 2), dice.between(12, 8, 15)
    storage = dice.one_of([1e-4, 1e-5, 0.0])
    soils = {
        "topsoil": {"texture": dice.one_of(["sandyLoam", "loamySand", "loam"]), "Ss": storage},
        "clay": {"texture": dice.one_of(["clay", "clayLoam", "siltyClayLoam"]), "Ss": storage},
        "default": {"texture": dice.one_of(["loam", "sandyLoam", "siltLoam"]), "Ss": storage},
    }

    # Layers are spared more than columns on a small mesh, since nearly all the flow is vertical.
    layers = max(9, round(FULL_LAYERS * (request.cells / FULL_CELLS) ** 0.2))
    counts = [request.refinement * count for count in (layers - layers // 3 - layers // 4, layers // 4, layers // 3)]
    segments: list[Case] = [
        {"from": -depth, "to": -clay, "cells": counts[0], "grading": 0.2},
        {"to": -topsoil, "cells": counts[1], "grading": 0.5},
        {"to": 0, "cells": counts[2], "grading": 0.35},
    ]
    columns, attachments = max(9, request.cells / layers), {}
    if request.has("block"):
        across = round(math.sqrt(columns))
        below = f"z - {ground.expression(SIDE / across)}"
        axis = {"to": SIDE, "cells": across}
        mesh: Case = {
            "block": {"x": axis, "y": axis, "z": segments, "warp": {"z": f"z + {ground.expression()}"}},
            "zones": {"topsoil": {"where": f"{below} > {-topsoil}"}, "clay": {"where": f"{below} > {-clay}"}},
        }
    else:
        plan = [*outlines([[(0, 0), (SIDE, 0), (SIDE, SIDE), (0, SIDE)]]), "Plane Surface(1) = {1};"]
        plan.append(f"Mesh.MeshSizeMax = {SIDE / math.sqrt(TRIANGLE_AREA * columns)}; Mesh.MeshSizeFromPoints = 0;\n")
        mesh = {"file": MESH_FILE}
        attachments[MESH_FILE] = layered(
            "\n".join(plan),
            segment_levels(-depth, segments),
            lambda x, y, level: level + ground.at(x, y),
            [zone for zone, count in zip(("loam", "clay", "topsoil"), counts, strict=True) for _ in range(count)],
            lambda x, y, level: "top" if level == 0 else "front" if y == 0 else None,
        )

    river = round(min(ground.at(SIDE * k / 100, 0) for k in range(101)) - 1, 2)
    recharge, water_depth = dice.log_between(0.1, 0.03, 1), dice.between(3, 1, 6)
    days = 365 if request.long else round(dice.between(20, 10, 25))
    surface: Case = {"type": "atmospheric", "rain": recharge * MM_PER_DAY}
    bank = {"type": "hydrostatic", "waterTable": river, "above": "seepage"}
    state = {
        "internalField": {"waterTable": {"expr": f"{ground.expression()} - {water_depth}"}},
        "boundaryField": {"top": surface, "front": bank},
    }
    files = {"mesh": mesh, "soils": soils, "h": state, "controlDict": timing(request, days * DAY)}
    if not request.has("steady"):
        surface["maxPonding"] = dice.one_of([0.005, 0.0, 0.02])
        roots = {"type": "rootUptake", "rootDepth": dice.between(0.8, 0.4, 1.2), "rootDensity": "linear"}
        rain, demand = daily_weather(dice.rng, days)
        surface |= {"rain": steps(rain), "evaporation": steps([round(BARE * rate, 2) for rate in demand])}
        files["sources"] = {"grass": {**roots, "transpiration": steps([round((1 - BARE) * r, 2) for r in demand])}}
    starts = {"dry": -10.0, "wet": {"waterTable": {"expr": ground.expression()}}}
    return Problem(files, attachments, skewed=True, starts=starts, settling_time=1e4 * YEAR, refinements=(2, 4))
