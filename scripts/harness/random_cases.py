"""Seeded hard cases, each of which has a solution. All run on the default numerics."""

import math
import random
from itertools import accumulate
from typing import Any

from .solver import ROOT

Case = dict[str, Any]
DAY = 86400.0


def log_uniform(rng: random.Random, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def random_soils(rng: random.Random, layers: int) -> list[dict[str, Any]]:
    """n from 1.05 to 10, Ks from 1e-9 to 1e-3 m/s, and Ss zero or not."""
    storage = rng.choice([0.0, log_uniform(rng, 1e-6, 1e-3)])
    return [
        {
            "thetaR": rng.uniform(0, 0.12),
            "thetaS": rng.uniform(0.3, 0.5),
            "alpha": log_uniform(rng, 0.5, 15),
            "n": 1 + log_uniform(rng, 0.05, 9),
            "Ks": log_uniform(rng, 1e-9, 1e-3),
            "Ss": storage,
        }
        for _ in range(layers)
    ]


def layered(rng: random.Random, soils: list[Case], height: float, level: str, least: int = 1) -> tuple[Case, Case]:
    """The zones and the soils file for layers from the top down, along the expression `level`. All but the last are at
    `least` so many twentieths thick, so that each has cells."""
    floors = sorted((min(max(rng.randint(2, 18), 2 * least), 20 - least) for _ in soils[1:]), reverse=True)
    floors = list(accumulate(dict.fromkeys(floors), lambda above, floor: min(floor, above - least)))
    zones = {f"layer{k}": {"where": f"{level} > {floor * height / 20}"} for k, floor in enumerate(floors)}
    return zones, {**dict(zip(zones, soils, strict=False)), "default": soils[-1]}


def forcing(rng: random.Random, soils: list[dict[str, Any]], height: float) -> tuple[Case, float]:
    """Ponding, rain or drainage from saturation: the h file, and the time for water to cross the ground."""
    conductivities = [soil["Ks"] for soil in soils]
    dry = -log_uniform(rng, 0.1, 1000)
    bottoms: list[Case] = [{"type": "freeDrainage"}, {"type": "pressureHead", "value": 0}, {"type": "closed"}]
    bottom = rng.choice(bottoms)
    speed = conductivities[0]
    kind = rng.choice(["ponding", "rain", "drainage"])
    if kind == "ponding":
        initial, top = dry, {"type": "pressureHead", "value": rng.choice([0, log_uniform(rng, 0.001, 1)])}
    elif kind == "rain":
        # A fixed flux has a solution only if the bottom can let it out.
        speed *= log_uniform(rng, 0.001, 2)
        if bottom["type"] == "closed" or speed > 0.9 * conductivities[-1]:
            bottom = {"type": "pressureHead", "value": 0}
        speed = min(speed, 100 * min(conductivities))
        initial, top = dry, {"type": "flux", "inflow": speed}
    else:
        initial, top = 0.0, {"type": "closed"}
        bottom = {"type": "freeDrainage"} if bottom["type"] == "closed" else bottom
        speed = min(conductivities)
    state = {"internalField": initial, "boundaryField": {"top": top, "bottom": bottom}}
    return state, 0.3 * height / speed


def column(seed: int) -> Case:
    """Up to five layers on 20 to 2000 cells."""
    rng = random.Random(f"column {seed}")
    height = log_uniform(rng, 0.3, 10)
    soils = random_soils(rng, rng.randint(1, 5))
    zones, by_zone = layered(rng, soils, height, "z")
    state, crossing = forcing(rng, list(by_zone.values()), height)
    return {
        "mesh": {"block": {"z": {"from": 0, "to": height, "cells": round(log_uniform(rng, 20, 2000))}}, "zones": zones},
        "soils": by_zone,
        "h": state,
        "controlDict": {"endTime": crossing * log_uniform(rng, 0.05, 5)},
    }


def skewed_mesh(rng: random.Random) -> Case:
    """A warped block in 2D or 3D, or one of the unstructured cubes; each about 1 m high."""
    name = rng.choice(["section", "section", "block", "cube-tets", "cube-prisms", "cube-mixed"])
    if name.startswith("cube"):
        return {"file": str(ROOT / "meshes" / f"{name}.msh")}
    slope, wave = rng.uniform(-0.4, 0.4), rng.uniform(0.02, 0.08)
    axes = {"x": rng.randint(15, 40), "z": rng.randint(20, 50)} if name == "section" else {"x": 9, "y": 9, "z": 20}
    block: Case = {axis: {"from": 0, "to": 1, "cells": cells} for axis, cells in axes.items()}
    across = "cos(4 * y)" if name == "block" else "1"
    block["warp"] = {"x": f"x + {wave} * sin(6 * z)", "z": f"z + {slope} * (x - 0.5) + {wave} * sin(6 * x) * {across}"}
    return {"block": block}


def skewed(seed: int) -> Case:
    """Up to three dipping layers with rotated anisotropy of up to 10:1, wetted on part of the top."""
    rng = random.Random(f"skewed {seed}")
    mesh = skewed_mesh(rng)
    soils = random_soils(rng, rng.randint(1, 3))
    level = f"z + {rng.uniform(-0.5, 0.5)} * (x - 0.5)"
    mesh["zones"], by_zone = layered(rng, soils, 1.0, level, least=5 if "file" in mesh else 1)
    state, crossing = forcing(rng, list(by_zone.values()), 1.0)
    mesh["patches"] = {"inlet": {"from": "top", "where": f"x < {rng.uniform(0.3, 0.8)}"}}
    state["boundaryField"]["inlet"] = state["boundaryField"].pop("top")
    for soil in by_zone.values():
        ratio, dip = rng.choice([1, log_uniform(rng, 1, 10)]), rng.uniform(-0.5, 0.5)
        along, across, cos, sin = soil["Ks"] * ratio, soil["Ks"], math.cos(dip), math.sin(dip)
        off = (along - across) * cos * sin
        soil["Ks"] = [
            [along * cos**2 + across * sin**2, 0, off],
            [0, along, 0],
            [off, 0, along * sin**2 + across * cos**2],
        ]
    return {
        "mesh": mesh,
        "soils": by_zone,
        "h": state,
        "controlDict": {"endTime": crossing * log_uniform(rng, 0.05, 3)},
    }


def daily(values: list[float]) -> Case:
    return {"table": list(enumerate([*values, 0])), "unit": "mm/d", "timeUnit": "d", "interpolation": "step"}


def field(seed: int) -> Case:
    """In turn: storms on dry clay, drought on rooted sand, and a bank with a seepage face."""
    rng = random.Random(f"field {seed}")
    depth = rng.uniform(1, 3)
    axis = {"from": 0, "to": depth, "cells": round(log_uniform(rng, 20, 500)), "grading": rng.choice([1, 0.1])}
    case: Case = {"mesh": {"block": {"z": axis}}, "controlDict": {"endTime": 20 * DAY}}
    surface: Case = {"type": "atmospheric", "evaporation": daily([rng.uniform(0, 8) for _ in range(20)])}
    bottom = {"type": rng.choice(["freeDrainage", "seepageFace", "closed"])}
    state: Case = {"boundaryField": {"top": surface, "bottom": bottom}}
    if seed % 3 == 0:
        texture = rng.choice(["clay", "siltyClay", "sandyClay", "siltyClayLoam", "clayLoam"])
        surface["rain"] = daily([rng.choice([0, log_uniform(rng, 10, 500)]) for _ in range(20)])
        surface["maxPonding"] = rng.choice([0, log_uniform(rng, 0.001, 0.1)])
        state["internalField"] = -log_uniform(rng, 10, 1000)
    elif seed % 3 == 1:
        texture = rng.choice(["sand", "loamySand", "sandyLoam"])
        surface["rain"] = daily([rng.choice([0] * 9 + [30]) for _ in range(20)])
        surface["minHead"] = -log_uniform(rng, 100, 10000)
        state["internalField"] = -log_uniform(rng, 0.05, 2)
        roots = {"transpiration": "5 mm/d", "rootDepth": rng.uniform(0.2, 1), "criticalStress": rng.choice([1, 0.3])}
        case["sources"] = {"grass": {"type": "rootUptake", **roots}}
    else:
        texture = rng.choice(["sand", "sandyLoam", "loam", "silt", "clayLoam", "clay"])
        lean = rng.choice([0, rng.uniform(0, 0.5)])
        case["mesh"]["block"] = {
            "x": {"from": 0, "to": 2 * depth, "cells": rng.randint(10, 30)},
            "z": {"from": 0, "to": depth, "cells": rng.randint(10, 30)},
            "warp": {"x": f"x * (1 - {lean} * z / {depth})"},
        }
        state["internalField"] = {"waterTable": rng.choice([0, depth, -10])}
        state["boundaryField"] = {
            "left": {"type": "hydrostatic", "waterTable": rng.uniform(0.5, 1) * depth, "above": "closed"},
            "right": {"type": "hydrostatic", "waterTable": rng.uniform(0, 0.2) * depth, "above": "seepage"},
        }
    return {**case, "h": state, "soils": {"default": {"texture": texture, "Ss": rng.choice([0, 1e-5])}}}


FAMILIES = {"column": column, "skewed": skewed, "field": field}
