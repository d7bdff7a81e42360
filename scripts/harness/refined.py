"""The oracle for a case with no exact solution: runs on finer meshes, with another mean of kr on the faces.

The upstream mean shares no formula with the default, and is monotone, so it converges; but only at first order. So a
case that differs from the first refined run is not yet wrong. Further runs show where the oracle is heading, and the
case fails only if it lies outside all that they leave possible.
"""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from .attempt import Attempt
from .bounds import LEAST_RATE, LEAST_VOLUME
from .problem import Problem
from .results import Results

NUMERICS = {"faceConductivity": "upstream"}
# A patch's flow may differ from the oracle's by this share of the water moved, for the case's own error in space and
# time. A wrong mean between two soils costs 30 % of a flux or more, and a coarse section or solid may be half that out.
FLOW_SHARE = 0.15
# Columns have far more cells along the flow.
COLUMN_FLOW_SHARE = 0.05
# A first-order error falls as the cell size does. The oracle's is taken to be up to so many times that estimate,
# because it falls more slowly at a sharp front.
ORACLE_MARGIN = 2.0

Flows = dict[tuple[str, float], float]


@dataclass
class Opinion:
    # `unsettled`: the oracle changes too much with its mesh to tell. `failed`: a run of the oracle did not finish.
    verdict: Literal["agrees", "differs", "unsettled", "failed"]
    reason: str = ""


def flows_at(results: Results, times: list[float]) -> Flows:
    """The cumulative inflow of each patch and source at each time, linear between the steps."""
    clock, found = results.balance["time_s"], {}
    for time in times:
        row = min(max(bisect_left(clock, time), 1), len(clock) - 1)
        weight = (time - clock[row - 1]) / (clock[row] - clock[row - 1])
        for name, volumes in results.inflows.items():
            found[name, time] = volumes[row - 1] + weight * (volumes[row] - volumes[row - 1])
    return found


def second_opinion(problem: Problem, results: Results, run_refined: Callable[[int], Attempt]) -> Opinion:
    """Compares the flows at a quarter, at half and at the end of the run with those of refined runs."""
    end = results.balance["time_s"][-1]
    times = [end] if problem.steady else [end / 4, end / 2, end]
    found = flows_at(results, times)
    floor = LEAST_RATE if problem.steady else LEAST_VOLUME + problem.unresolved_volume
    runs: dict[int, Flows] = {}
    opinion = Opinion("unsettled", "the oracle has one mesh only")
    for refinement in problem.refinements:
        refined = run_refined(refinement)
        if refined.results is None:
            # What the coarser runs have shown stands.
            failed = Opinion("failed", f"the oracle's run at refinement {refinement}: {refined.failure}")
            return opinion if opinion.verdict == "differs" else failed
        runs[refinement] = flows_at(refined.results, times)
        allowed = (COLUMN_FLOW_SHARE if problem.column else FLOW_SHARE) * max(
            results.water_moved, refined.results.water_moved
        ) + floor
        opinion = compare(found, runs, allowed)
        if opinion.verdict == "agrees":
            break
    return opinion


def compare(found: Flows, runs: dict[int, Flows], allowed: float) -> Opinion:
    """Judges the flows by the two finest of the oracle's runs."""
    *coarser, finest = sorted(runs)
    opinion = Opinion("agrees")
    for (name, time), value in found.items():
        best = runs[finest][name, time]
        # The change that is still to come, at first order.
        rest = (best - runs[coarser[-1]][name, time]) / (finest / coarser[-1] - 1) if coarser else 0.0
        if min(abs(value - best), abs(value - best - rest)) <= allowed:
            continue
        reason = (
            f"{name} has passed {value:.4g} m3 by t = {time:.4g} s; the oracle has {best:.4g} at refinement {finest}"
        )
        reason += f" and is heading for {best + rest:.4g}, with {allowed:.2g} allowed"
        low, high = sorted((best, best + ORACLE_MARGIN * rest))
        if coarser and abs(rest) <= 2 * allowed and not low - allowed <= value <= high + allowed:
            return Opinion("differs", reason)
        opinion = Opinion("unsettled", reason)
    return opinion
