"""The bounds that physics sets to any run, worked out from the case's own files."""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from .problem import Case, Problem
from .results import Results
from .soils import written_out

# By how much a total head may pass its bound, as a share of the heads that drive the flow. Two-point fluxes keep the
# maximum principle, so on them this allows only for the error of a step.
HEAD_SHARE = 0.002
# No linear flux that is exact on skewed faces keeps the principle on every mesh, so there it is asked only roughly.
SKEWED_HEAD_SHARE = 0.02
# A suction is known by its logarithm, so a bound below the mesh may be passed by this share of its depth as well.
SUCTION_SHARE = 0.1
# A cell that is drier than its bound counts only if it has lost this much water too: the head of a soil at its
# residual water content moves by metres with no water at all.
DRYING_THETA = 1e-4
# Water contents come from a formula, so only rounding can take them past their limits.
THETA_ROUNDING = 1e-9
# Flow in a forbidden direction, or missing from a steady balance, as a share of the water moved.
FLOW_SHARE = 1e-6
# A micrometre of water on a square metre, in m3, and that much in a year for a steady run: less than this is no flow.
LEAST_VOLUME, LEAST_RATE = 1e-9, 3e-17
# The solver's defaults for the driest surface and for the wilting point, in m.
MIN_HEAD, WILTING_HEAD = -150.0, -80.0
OUTLETS = ("seepageFace", "freeDrainage", "rootUptake")


def levels(value: Any) -> list[float]:
    """The values that a number or a table takes."""
    return [row[1] for row in value["table"]] if isinstance(value, dict) else [value]


def conditions(problem: Problem) -> Case:
    """The conditions of the patches and the sources, by name."""
    return {**problem.files["h"].get("boundaryField", {}), **problem.files.get("sources", {})}


def pull(condition: Case, floor: float, ceiling: float) -> tuple[float, float]:
    """The lowest total head to which a condition can draw the ground, and the highest to which it can raise it.

    It acts somewhere between the elevations `floor` and `ceiling`.
    """
    never_lowers, never_raises = math.inf, -math.inf
    match condition["type"]:
        case "closed":
            return never_lowers, never_raises
        case "pressureHead":
            heads = levels(condition["value"])
            return floor + min(heads), ceiling + max(heads)
        case "hydrostatic":
            return min(levels(condition["waterTable"])), max(levels(condition["waterTable"]))
        case "leakage":
            return min(levels(condition["totalHead"])), max(levels(condition["totalHead"]))
        case "flux":
            rates = levels(condition["inflow"])
            return -math.inf if min(rates) < 0 else never_lowers, math.inf if max(rates) > 0 else never_raises
        case "freeDrainage":
            return -math.inf, never_raises
        case "seepageFace":
            return floor, never_raises
        case "atmospheric":
            driest = condition.get("minHead", MIN_HEAD) if "evaporation" in condition else 0
            return floor + driest, ceiling + condition.get("maxPonding", 0)
        case "rootUptake":
            return floor + WILTING_HEAD, never_raises
        case "well":
            injects = min(levels(condition["pumpingRate"])) < 0
            return condition.get("minLevel", floor), math.inf if injects else condition["initialLevel"]
    raise ValueError(f"no bounds are known for the type {condition['type']}")


def maximum_principle(problem: Problem, results: Results) -> Iterator[str]:
    """Total head stays between the extremes of its initial and its boundary values."""
    floor, ceiling = results.elevations
    first = results.frames[0]
    # The ends of a column are level. Of other patches it is known only that they lie within the mesh.
    ends = {"bottom": (floor, floor), "top": (ceiling, ceiling)} if problem.column else {}
    pulls = [pull(condition, *ends.get(name, (floor, ceiling))) for name, condition in conditions(problem).items()]
    if not problem.steady:
        pulls.append((min(first["H"]), max(first["H"])))
    lowest, highest = min(low for low, _ in pulls), max(high for _, high in pulls)
    share = SKEWED_HEAD_SHARE if problem.skewed else HEAD_SHARE
    above = share * (max(highest, ceiling) - floor)
    below = share * (ceiling - floor) + SUCTION_SHARE * max(0.0, floor - lowest)
    for frame in results.frames[-1:] if problem.steady else results.frames[1:]:
        heads = frame["H"]
        if max(heads) > highest + above:
            yield f"H reaches {max(heads):.5g} m in cell {heads.index(max(heads))}, above its bound of {highest:.5g} m"
            return
        if min(heads) >= lowest - below:
            continue
        for cell in sorted(range(len(heads)), key=heads.__getitem__):
            lost = first["theta"][cell] - frame["theta"][cell]
            if heads[cell] < lowest - below and (problem.steady or frame["h"][cell] >= 0 or lost > DRYING_THETA):
                yield f"H falls to {heads[cell]:.5g} m in cell {cell}, below its bound of {lowest:.5g} m"
                return


def water_contents(problem: Problem, results: Results) -> Iterator[str]:
    """Theta lies between thetaR and thetaS, and every head is a number."""
    residual = [written_out(soil).get("thetaR", 0.0) for soil in problem.files["soils"].values()]
    for frame in results.frames:
        if not math.isfinite(sum(frame["H"]) + sum(frame["theta"])):
            yield "a head or a water content is not a finite number"
            return
        for cell, (zone, theta, share) in enumerate(
            zip(frame["zone"], frame["theta"], frame["saturation"], strict=True)
        ):
            if theta < residual[int(zone)] - THETA_ROUNDING or share > 1 + THETA_ROUNDING:
                yield f"theta is {theta:.6g} in cell {cell}, outside the limits of its soil"
                return


def rises(values: list[float]) -> float:
    return sum(after - before for before, after in pairwise(values) if after > before)


def flows(problem: Problem, results: Results) -> Iterator[str]:
    """Closed patches pass nothing, outlets let nothing in, a surface accounts for its rain, and steady flows cancel."""
    slack = FLOW_SHARE * results.water_moved + (LEAST_RATE if problem.steady else LEAST_VOLUME)
    given = conditions(problem)
    for name, volumes in results.inflows.items():
        kind = given.get(name, {"type": "closed"})["type"]
        if kind == "closed" and max(map(abs, volumes)) > slack:
            yield f"{max(map(abs, volumes)):.3g} m3 crosses the closed patch {name}"
        elif kind in OUTLETS and rises(volumes) > slack:
            yield f"{rises(volumes):.3g} m3 enters through {name}, which is a {kind}"
        elif kind == "atmospheric":
            rain, *fates = (
                results.surface[f"{name}_{part}_m3"] for part in ("rain", "runoff", "evaporation", "ponded")
            )
            missing = rain[-1] - volumes[-1] - sum(fate[-1] for fate in fates)
            if not problem.steady:
                missing += fates[-1][0]
            elif fates[-1][-1] > 0:
                # The pond of a steady run is a volume, and no part of the rates.
                missing += fates[-1][-1]
            if abs(missing) > slack + FLOW_SHARE * rain[-1]:
                yield f"{missing:.3g} m3 of the rain on {name} is not accounted for"
            if rises([-volume for volume in fates[0]]) > slack + FLOW_SHARE * rain[-1]:
                yield f"runoff returns to {name}"
    net = sum(volumes[-1] for volumes in results.inflows.values())
    if problem.steady and abs(net) > slack:
        yield f"the steady inflow and outflow differ by {net:.3g} m3/s in {results.water_moved:.3g}"


def broken_bounds(problem: Problem, results: Results) -> list[str]:
    return [fault for check in (water_contents, maximum_principle, flows) for fault in check(problem, results)]
