"""A one-step outflow experiment: a wet soil core on a ceramic plate, under which a suction is applied.

The plate stays saturated, and is far less conductive than the wet soil but far more than the dry, so the outflow
depends on the flux between two unlike soils. It has a solution because the core only drains towards a held head.
"""

from ..meshing import refined_segments
from ..problem import Case, Dice, Problem, Request, timing
from ..soils import CM_PER_DAY

HOUR = 3600.0
# Twice the greatest suction, in m.
PLATE_ENTRY = -20.0


def core(request: Request) -> Problem:
    dice = Dice(request)
    height, plate = dice.between(0.04, 0.03, 0.08), dice.between(0.006, 0.004, 0.01)
    segments: list[Case] = [
        {"from": -plate, "to": 0, "cells": max(1, request.cells // 8)},
        {"to": height, "cells": request.cells - request.cells // 8},
    ]
    ceramic = {"model": "brooksCorey", "thetaR": 0, "thetaS": 0.5, "airEntry": PLATE_ENTRY, "lambda": 1}
    soils = {
        "plate": {**ceramic, "Ks": dice.log_between(0.072, 0.03, 1) * CM_PER_DAY},
        "default": {"texture": dice.one_of(["loam", "sandyLoam", "siltLoam", "silt", "sandyClayLoam", "clayLoam"])},
    }
    mesh = {
        "block": {"z": refined_segments(-plate, segments, request.refinement)},
        "zones": {"plate": {"where": "z < 0"}},
    }
    suction = {"type": "pressureHead", "value": -dice.log_between(10, 2, 10)}
    state = {"internalField": {"waterTable": height / 2}, "boundaryField": {"bottom": suction}}
    files = {
        "mesh": mesh,
        "soils": soils,
        "h": state,
        "controlDict": timing(request, dice.log_between(2, 1, 20) * HOUR),
    }
    return Problem(files, refinements=(2, 4, 8, 16))
