"""Root water uptake, in soil so tight that each cell loses only what its own roots take."""

from typing import Any

import numpy as np

from harness.solver import ROOT, Run

from .faults import wrong_entry
from .fields import fields
from .framework import Bench, Report, check, results
from .measures import DAY, axis, largest

DEMAND = 5e-3 / DAY


def planted(mesh: object, initial: object, seconds: float, **roots: object) -> dict[str, Any]:
    return {
        "mesh": mesh,
        "soils": {"default": {"texture": "loam", "Ks": 1e-20}},
        "sources": {"grass": {"type": "rootUptake", "transpiration": DEMAND, "rootDepth": 0.4, **roots}},
        "h": {"internalField": initial},
        "controlDict": {"endTime": seconds},
    }


def share_met(run: Run, area: float = 1) -> float:
    """The water that the soil has lost, over the potential transpiration."""
    balance = results(run, "balance")
    return float(-balance["storage_change_m3"][-1] / (DEMAND * area * balance["time_s"][-1]))


@check("roots", "Root water uptake", seconds=1, faults=wrong_entry("transpiration", "sources.*.transpiration"))
def roots(bench: Bench, report: Report) -> None:
    """A demand of 5 mm/d on roots 0.4 m deep, in soil that conducts nothing, so that each cell loses just what its
    roots take. The share is the loss of stored water over the demand on the planted area in plan.
    """
    hill = "0.4 * x + 0.3 * sin(x)"
    slope = {"block": {"x": axis(4, 40), "z": axis(1, 20, -1), "warp": {"z": f"z + {hill}"}}}
    disc = {"plane": "axisymmetric", "block": {"x": axis(2, 6), "z": axis(1, 7)}}
    plot = {**slope, "patches": {"plot": {"from": "top", "where": "x < 1"}}}
    tetrahedra = {"file": str(ROOT / "meshes" / "cube-tets.msh")}
    unstressed = {
        "a slope": (planted(slope, -0.5, DAY, rootDensity="linear"), 4),
        "a patch of it": (planted(plot, -0.5, DAY, patch="plot"), 1),
        "tetrahedra": (planted(tetrahedra, -0.5, DAY), 1),
        "tetrahedra, roots 2 mm deep": (planted(tetrahedra, -0.5, 3600, rootDepth=0.002), 1),
        "tetrahedra, roots to the bottom": (planted(tetrahedra, -0.5, DAY, rootDepth=1), 1),
        "rings": (planted(disc, -0.5, DAY, rootDensity=[[0, 2], [0.5, 1], [1, 0]]), 4 * np.pi),
    }
    for name, (case, area) in unstressed.items():
        report.near(f"unstressed, {name}: share", share_met(bench.run(case), area), 1, 1e-8)

    first, last = fields(bench.run(unstressed["a slope"][0]))
    x, _, z = first["centre"].T
    depth, loss = 0.4 * x + 0.3 * np.sin(x) - z, first["theta"] - last["theta"]
    exact = DEMAND * DAY * 2 / 0.4 * np.maximum(1 - depth / 0.4, 0)
    report.at_most("the slope: error in a cell's loss, % of the largest", 100 * largest(loss - exact) / exact.max(), 1)
    (axes,) = report.plot("roots", "A day's uptake under a curved slope, by roots that thin out linearly")
    figure = axes.tricontourf(x, z, np.where(loss > 1e-9, loss, -1e-9), np.linspace(0, 0.025, 11), cmap="YlGn")
    axes.plot(np.sort(x), 0.4 * np.sort(x) + 0.3 * np.sin(np.sort(x)), "k", label="the ground")
    axes.figure.colorbar(figure, label="loss of water content")
    axes.set(xlabel="x, m", ylabel="z, m")

    # These runs last a second, so that the heads stay as they are.
    upright = {"block": {"z": axis(1, 10, -1)}}
    for head, expected in ((-0.05, 0), (-0.16, 0.4), (-41, 0.5), (-100, 0)):
        report.near(f"Feddes at h = {head} m: share", share_met(bench.run(planted(upright, head, 1))), expected, 1e-3)
    half_dry = {"expr": "if(z > -0.2, -100, -1)"}
    for critical, expected in ((1, 0.5), (0.8, 0.625), (0.4, 1)):
        run = bench.run(planted(upright, half_dry, 1, criticalStress=critical))
        report.near(f"half the roots wilted, criticalStress {critical}: share", share_met(run), expected, 1e-3)
