"""Seepage faces and leaky beds."""

import numpy as np
from scipy.optimize import brentq

from .field_surface import ALPHA, KS, LINEAR
from .framework import Bench, Report, check, results
from .measures import axis, column


@check("dam", "A rectangular dam", seconds=10)
def dam(bench: Bench, report: Report) -> None:
    """Steady flow through a dam 10 m wide, from 8 m of water to 2 m or to none. With no capillary fringe the discharge
    is exactly Ks (H1² - H2²) / 2L, seepage face and all (Dupuit and Charny). The fringe, about 1 / alpha high, adds
    to that.
    """
    alphas = [1, 16] if bench.quick else [0.5, 1, 2, 4, 8, 16, 32]
    cells = 20 if bench.quick else 50
    discharges, profiles = report.plot("dam", "The dam's discharge, and its water table at the largest alpha", 2)
    places = np.linspace(0, 10, 41)
    for tailwater in (2, 0):
        excess = []
        for alpha in alphas:
            right = {"type": "hydrostatic", "waterTable": tailwater, "above": "seepage"}
            sides = {
                "left": {"type": "hydrostatic", "waterTable": 8, "above": "closed"},
                "right": right if tailwater else {"type": "seepageFace"},
            }
            soil = {"model": "vanGenuchten", "thetaR": 0.05, "thetaS": 0.4, "alpha": alpha, "n": 2, "Ks": KS}
            case = {
                "mesh": {"block": {"x": axis(10, cells), "z": axis(10, cells)}},
                "soils": {"default": soil},
                "h": {"internalField": {"waterTable": 8}, "boundaryField": sides},
                "controlDict": {"steady": True, "waterTables": {f"x{k}": [x, 0.5] for k, x in enumerate(places)}},
            }
            run = bench.run(case)
            excess.append(100 * (-results(run, "balance")["right_m3"][-1] / (KS * (64 - tailwater**2) / 20) - 1))
        name = f"tailwater {tailwater} m"
        report.near(f"{name}, alpha {alphas[-1]} 1/m: excess discharge, %", excess[-1], 0, 2)
        falls = bool(np.all(np.diff(excess) < 0))
        report.require(f"{name}: excess at alpha {alphas[0]} 1/m, %", excess[0], "falls as alpha rises", falls)
        table = [results(run, "probes")[f"x{k}_water_table_m"][-1] for k in range(len(places))]
        report.at_least(f"{name}: height of the seepage face, m", table[-1] - tailwater, 0.3)
        discharges.semilogx(alphas, excess, "o-", label=name)
        profiles.plot(places, table, label=name)
        parabola = np.sqrt(64 - (64 - tailwater**2) * places / 10)
        profiles.plot(places, parabola, "k:", lw=1, label=None if tailwater else "Dupuit's parabola")
    discharges.set(xlabel="alpha, 1/m", ylabel="discharge above Dupuit-Charny, %")
    profiles.set(xlabel="x, m", ylabel="water table, m")


@check("leakage", "Leaky beds and drains", seconds=1)
def leakage(bench: Bench, report: Report) -> None:
    """Steady flow down a column of 2 m. Saturated, its two soils and its two beds are resistances in series. Under a
    perched river, the soil takes the head at which its conductivity equals the flow through the bed.
    """

    def inflow(top: object, bottom: object, layered: bool) -> float:
        case = column(2, 20, LINEAR, {"waterTable": 2}, {"top": top, "bottom": bottom}, steady=True)
        lower = {"mesh.zones": {"lower": {"where": "z < 0.5"}}, "soils.lower": {**LINEAR, "Ks": KS / 5}}
        return float(results(bench.run(case, lower if layered else {}), "balance")["top_m3"][-1])

    def bed(head: float, conductance: float, outflow_only: bool = False) -> dict[str, object]:
        return {"type": "leakage", "totalHead": head, "conductance": conductance, "outflowOnly": outflow_only}

    series = 2 / (1 / 1e-6 + 1.5 / KS + 0.5 / (KS / 5) + 1 / 4e-7)
    report.at_most("in series: relative error", abs(inflow(bed(5, 1e-6), bed(3, 4e-7), True) / series - 1), 1e-8)
    drained = inflow(bed(3, 1e-6, outflow_only=True), bed(5, 4e-7), True)
    report.at_most("a drain that takes water: relative error", abs(drained / -series - 1), 1e-8)
    idle = inflow(bed(5, 1e-6, outflow_only=True), bed(3, 4e-7), True)
    report.at_most("a drain above the head in the soil: flow, m3/s", abs(idle), 0)
    head = brentq(lambda h: KS * np.exp(ALPHA * h) - 1e-7 * (0.5 - h), -10, 0)
    perched = inflow(bed(2.5, 1e-7), {"type": "freeDrainage"}, False)
    report.at_most("a perched river: relative error", abs(perched / (1e-7 * (0.5 - head)) - 1), 1e-6)
