"""A column of heavy soil with an air entry and no Ss, which storms fill to the surface and fine days drain.

While it is saturated it has no storage at all. It has a solution because the surface lets run off what it cannot take.
"""

from ..meshing import refined_segments
from ..problem import DAY, Case, Dice, Problem, Request, steps, timing
from ..soils import Soil, brooks_corey, tabulated
from .weather import daily_weather

HEAVY = ["clay", "siltyClay", "siltyClayLoam", "sandyClay", "clayLoam", "silt"]
LONG_DAYS = 3 * 365


def waterlogged(request: Request) -> Problem:
    dice = Dice(request)
    depth, entry = dice.between(1, 0.5, 2), -dice.between(0.02, 0.01, 0.1)

    def soil(texture: str) -> Soil:
        if request.has("brooksCorey"):
            return brooks_corey(texture)
        return tabulated(texture, entry) if request.has("table") else {"texture": texture, "airEntry": entry}

    soils = {"default": soil(dice.one_of(HEAVY))}
    cells = [max(1, round(share * request.cells)) for share in (0.6, 0.4)]
    topsoil = round(0.25 * depth, 3)
    segments: list[Case] = [
        {"from": -depth, "to": -topsoil, "cells": cells[0], "grading": 0.5},
        {"to": 0, "cells": cells[1], "grading": 0.5},
    ]
    mesh: Case = {"block": {"z": refined_segments(-depth, segments, request.refinement)}}
    if dice.one_of([False, True]):
        soils["topsoil"] = soil(dice.one_of(["loam", "siltLoam", "clayLoam"]))
        mesh["zones"] = {"topsoil": {"where": f"z > {-topsoil}"}}
    initial = dice.one_of([-1.0, 0.0, {"waterTable": 0.0}, {"waterTable": -depth / 2}])
    surface = {"type": "atmospheric", "maxPonding": dice.one_of([0.0, 0.002, 0.02])}
    days = LONG_DAYS if request.long else round(dice.between(40, 20, 60))
    rain, demand = daily_weather(dice.rng, days)
    boundaries = {
        "top": {**surface, "rain": steps(rain), "evaporation": steps(demand)},
        "bottom": {"type": "freeDrainage" if request.has("free") else "closed"},
    }
    state = {"internalField": initial, "boundaryField": boundaries}
    files = {"mesh": mesh, "soils": soils, "h": state, "controlDict": timing(request, days * DAY)}
    return Problem(files, refinements=(2, 4, 8))
