"""A sloping capillary barrier: fine sand on gravel under steady rain, which the sand carries down the slope.

The soils are exponential, as in Ross (1990), or van Genuchten. It has a solution because the base drains freely and
the rain is far less than either Ks.
"""

import math
from functools import partial

from ..meshing import MESH_FILE, Point, off_the_sides, section, slab_size
from ..problem import YEAR, Case, Dice, Problem, Request, timing
from ..results import Results
from ..soils import Soil, conductivity
from ..steady_column import gravity_head, steady_heads

# The slope is so many diversion lengths long. The patch `upslope` is the base under this share of it, which ends
# where the sand carries all that it can, and well before the closed end makes itself felt.
SLOPE_LENGTHS, UPSLOPE_SHARE = 2.5, 0.7
# The flow along the sand is summed over so many levels.
LEVELS = 100
# The diversion may differ from Ross's by the first share, for his approximations; and for an error of second order, by
# the second times the square of the cell size over the sand's capillary length.
DIVERSION_SHARE, COARSENESS_SHARE = 0.06, 0.1
# On a mesh so coarse that this much is allowed, agreement would mean nothing, so the case has no oracle.
USELESS_SHARE = 0.5


def diversion_length(sand: Soil, gravel: Soil, thickness: float, slope: float, rain: float) -> float:
    """Ross's length: the flow along the sand, where all the rain passes on into the gravel, over the rain.

    There the heads are those of a steady column that is cut at right angles to the slope.
    """
    curve, cos2 = conductivity(sand), 1 / (1 + slope**2)
    heights = [cos2 * thickness * (k + 0.5) / LEVELS for k in range(LEVELS)]
    heads = steady_heads([(thickness, lambda _: curve)], rain, gravity_head(conductivity(gravel), rain), heights)
    return slope * cos2 * thickness * sum(curve(h) - rain for h in heads) / LEVELS / rain


def diversion_fault(expected: float, share: float, length: float, results: Results) -> str | None:
    """Judges the last step, by which a transient run has become steady."""
    drained, rain = (results.inflows[name][-1] - results.inflows[name][-2] for name in ("upslope", "top"))
    found = length * (UPSLOPE_SHARE + drained / rain)
    if abs(found - expected) <= share * expected:
        return None
    return f"the diversion length is {found:.3g} m, not within {share:.0%} of Ross's {expected:.3g} m"


def barrier(request: Request) -> Problem:
    dice = Dice(request)
    slope, thickness = dice.between(0.1, 0.07, 0.15), dice.between(1, 0.6, 1.2)
    sand: Soil = {
        "thetaR": 0.05,
        "thetaS": 0.39,
        "alpha": dice.between(4, 3, 6),
        "Ks": dice.between(2.1e-4, 1e-4, 3e-4),
    }
    gravel: Soil = {"thetaR": 0.01, "thetaS": 0.42}
    if request.has("exponential"):
        sand["model"] = gravel["model"] = "exponential"
        gravel |= {"alpha": round(sand["alpha"] * dice.between(10, 7, 12), 1), "Ks": dice.log_between(1e-2, 3e-3, 3e-2)}
    else:
        sand |= {"thetaR": 0.154, "n": dice.between(5.74, 3, 6)}
        gravel |= {"alpha": dice.log_between(490, 100, 490), "n": 2.19, "Ks": dice.log_between(0.1, 0.01, 0.1)}
    # Ross's length holds if it is several times 1 / (alpha slope), over which capillarity spreads water along the sand.
    # So the rain is chosen for its diversion length, which goes nearly as its inverse.
    wanted, rain = dice.between(6.5, 5, 8) / (sand["alpha"] * slope), 1e-7
    for _ in range(3):
        rain = float(f"{rain * diversion_length(sand, gravel, thickness, slope, rain) / wanted:.2g}")
    diverted = diversion_length(sand, gravel, thickness, slope, rain)
    length = round(SLOPE_LENGTHS * diverted, 1)

    attachments, share = {}, DIVERSION_SHARE
    if request.has("hexahedra"):
        # Each layer has 10 cells at 1600 in all, and the patch `upslope` ends on a vertex.
        layers = max(4, round(math.sqrt(request.cells) / 4))
        along = 10 * max(1, round(request.cells / layers / 20)) * request.refinement
        block = {
            "x": {"to": length, "cells": along},
            "z": {"from": -thickness, "to": thickness, "cells": 2 * layers * request.refinement},
            "warp": {"z": f"z - {slope} * x"},
        }
        mesh: Case = {
            "block": block,
            "zones": {"gravel": {"where": f"z + {slope} * x < 0"}},
            "patches": {"upslope": {"from": "bottom", "where": f"x < {UPSLOPE_SHARE * length}"}},
        }
        size = thickness / layers
    else:
        size, width = slab_size(2 * thickness * length, request.cells, request.has("tetrahedra"))

        def at(x: float, level: float) -> Point:
            return x, level - slope * x

        base = [at(x, -thickness) for x in (0, UPSLOPE_SHARE * length, length)]
        zones = {
            "gravel": [*base, at(length, 0), at(0, 0)],
            "sand": [at(0, 0), at(length, 0), at(length, thickness), at(0, thickness)],
        }
        attachments[MESH_FILE] = section(zones, size / request.refinement, width)
        on_base = f"{off_the_sides(width)} && z + {slope} * x < {-thickness} + 1e-6"
        patches = {
            "top": {"where": f"{off_the_sides(width)} && z + {slope} * x > {thickness} - 1e-6"},
            "upslope": {"where": f"{on_base} && x < {UPSLOPE_SHARE * length}"},
            "bottom": {"where": on_base},
        }
        mesh = {"file": MESH_FILE, "patches": patches}
    share += COARSENESS_SHARE * (sand["alpha"] * size) ** 2

    drain = {"type": "freeDrainage"}
    boundaries = {"top": {"type": "flux", "inflow": rain, "area": "z"}, "upslope": drain, "bottom": drain}
    files = {
        "mesh": mesh,
        "soils": {"gravel": gravel, "default": sand},
        "h": {"internalField": -0.5, "boundaryField": boundaries},
        # By the end the rain has brought twice the water that the sand's pores hold, and the flow is steady.
        "controlDict": timing(request, float(f"{2 * sand['thetaS'] * thickness / rain:.2g}")),
    }
    return Problem(
        files,
        attachments,
        skewed=True,
        starts={"dry": -2.0, "wet": -0.01},
        settling_time=100 * YEAR,
        exact=partial(diversion_fault, diverted, share, length) if share < USELESS_SHARE else None,
    )
