"""Steady rain through a layered or a graded column, whose exact heads are known.

It has a solution because the base either holds a head, or drains freely and could pass more than the rain.
"""

import math
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from ..meshing import segment_levels
from ..problem import MM_PER_DAY, Case, Dice, Problem, Request
from ..results import Results
from ..soils import TEXTURES, Soil, brooks_corey, conductivity, written_out
from ..steady_column import Curve, Layer, gravity_head, steady_heads

# A head may differ from the exact one by the sum of these: a length in m; a share of the cell's height, since no flux
# between two points is exact for every curve; and a share of the column's largest head, as such errors add up.
HEAD_ERROR, CELL_SHARE, HEAD_SHARE = 0.003, 0.05, 0.01
# That error is of second order, so the cell's share grows by the first for each metre of its height, up to the second.
CELL_SHARE_PER_METRE, LARGEST_CELL_SHARE = 0.5, 0.4
# Rain is at most so many times the least Ks, so that water perches, but not by hundreds of metres.
PERCHING = 3.0


def any_soil(dice: Dice) -> Soil:
    """Mostly a texture; otherwise one with an air entry, a Brooks-Corey or exponential soil, or random parameters."""
    texture = dice.rng.choice(list(TEXTURES))
    kind = dice.rng.choice(["texture"] * 4 + ["airEntry", "brooksCorey", "exponential", "random"])
    if kind == "texture":
        return {"texture": texture}
    if kind == "airEntry":
        return {"texture": texture, "airEntry": -dice.between(0.02, 0.01, 0.1)}
    if kind == "brooksCorey":
        return brooks_corey(texture)
    soil = {
        "thetaR": 0.05,
        "thetaS": 0.4,
        "alpha": dice.log_between(3, 0.5, 30),
        "Ks": dice.log_between(1e-6, 1e-8, 1e-3),
    }
    return {**soil, "model": "exponential"} if kind == "exponential" else {**soil, "n": 1 + dice.log_between(1, 0.1, 6)}


def uniform(soil: Soil) -> Callable[[float], Curve]:
    curve = conductivity(soil)
    return lambda _: curve


def graded(dice: Dice, height: float) -> tuple[Soil, Callable[[float], Curve], float]:
    """A soil whose parameters change by up to a few times from base to top, its curves, and its least Ks."""
    texture = dice.rng.choice(list(TEXTURES))
    base = dice.one_of([written_out({"texture": texture})] * 2 + [brooks_corey(texture)])
    factors = {"Ks": 10.0, "alpha": 3.0, "n": 1.0, "airEntry": 3.0, "lambda": 2.0}
    rates = {key: round(math.log(factors[key]) * dice.rng.uniform(-1, 1) / height, 4) for key in factors if key in base}
    if "n" in base:
        # n keeps at least half of its excess over 1.
        rates["n"] = round(math.log(1 + (1 - 1 / base["n"]) * dice.rng.uniform(-0.5, 1)) / height, 4)
    soil = base | {key: {"expr": f"{base[key]} * exp({rate} * z)"} for key, rate in rates.items()}

    def curve_at(z: float) -> Curve:
        return conductivity(base | {key: base[key] * math.exp(rate * z) for key, rate in rates.items()})

    return soil, curve_at, min(curve_at(0)(0), curve_at(height)(0))


def head_fault(layers: list[Layer], rain: float, base_head: float, levels: list[float], results: Results) -> str | None:
    exact = steady_heads(layers, rain, base_head, [(low + high) / 2 for low, high in pairwise(levels)])
    found = results.frames[-1]["h"]
    size = max(high - low for low, high in pairwise(levels))
    cell_share = min(CELL_SHARE + CELL_SHARE_PER_METRE * size, LARGEST_CELL_SHARE)
    allowed = HEAD_ERROR + cell_share * size + HEAD_SHARE * max(map(abs, exact))
    cell = max(range(len(exact)), key=lambda cell: abs(found[cell] - exact[cell]))
    if abs(found[cell] - exact[cell]) <= allowed:
        return None
    return f"h is {found[cell]:.4f} m in cell {cell}, not within {allowed:.4f} m of the exact {exact[cell]:.4f} m"


def steady_rain(request: Request) -> Problem:
    dice = Dice(request)
    height = dice.log_between(2, 0.5, 10)
    if request.has("graded"):
        soil, curve_at, least = graded(dice, height)
        soils, layers = {"default": soil}, [(height, curve_at)]
    else:
        tenths = sorted(dice.rng.sample(range(1, 10), dice.one_of([1, 1, 2, 3, 4])))
        tops = [*(round(height * tenth / 10, 4) for tenth in tenths), height]
        soils = {f"layer{k}": any_soil(dice) for k in range(len(tops))}
        layers = [(top, uniform(soil)) for top, soil in zip(tops, soils.values(), strict=True)]
        least = min(written_out(soil)["Ks"] for soil in soils.values())
    segments = [
        {"to": top, "cells": max(1, round(request.cells * (top - floor) / height))}
        for floor, top in pairwise([0, *(top for top, _ in layers)])
    ]
    mesh: Case = {"block": {"z": segments}}
    if len(layers) > 1:
        mesh["zones"] = {name: {"where": f"z < {top}"} for name, (top, _) in zip(soils, layers, strict=True)}

    rain = min(dice.log_between(1, 0.05, 100) * MM_PER_DAY, PERCHING * least)
    base_head = dice.one_of([0.0, dice.between(0.3, -0.3, 0.6) * height])
    bottom: Case = {"type": "pressureHead", "value": base_head}
    lowest = layers[0][1](0)
    if len(layers) > 1 and rain < lowest(0) / 2 and dice.one_of([False, False, True]):
        bottom, base_head = {"type": "freeDrainage"}, gravity_head(lowest, rain)
    starts = {"dry": -dice.log_between(10, 1, 100), "wet": {"waterTable": height}}
    boundaries = {"top": {"type": "flux", "inflow": rain}, "bottom": bottom}
    files = {
        "mesh": mesh,
        "soils": soils,
        "h": {"internalField": starts["dry"], "boundaryField": boundaries},
        "controlDict": {"steady": True},
    }
    return Problem(
        files, starts=starts, exact=partial(head_fault, layers, rain, base_head, segment_levels(0, segments))
    )
