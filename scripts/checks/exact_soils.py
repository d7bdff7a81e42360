"""Unsaturated flow against the closed-form solutions for an exponential soil."""

import math
from pathlib import Path
from typing import Any

import numpy as np

from .consistency import SIDES, cube
from .fields import fields
from .framework import Bench, Report, check, results, select
from .measures import HOUR, axis, column, held, largest, order, rms

# Tracy's (2006) cube, with the least of his three values of alpha.
SIDE, ALPHA, SECONDS = 15.24, 0.164, 20000


def tracy_error(bench: Bench, mesh: dict[str, Any], flux: str) -> tuple[int, float]:
    """The count of cells, and the RMS error in their water content."""
    dry = math.exp(-ALPHA * SIDE)
    top = f"ln({dry} + {1 - dry} * sin(pi * x / {SIDE}) * sin(pi * y / {SIDE})) / {ALPHA}"
    case = {
        "mesh": mesh,
        "soils": {"default": {"model": "exponential", "thetaR": 0.15, "thetaS": 0.45, "alpha": ALPHA, "Ks": 1e-5}},
        "h": {
            "internalField": -SIDE,
            "boundaryField": {**dict.fromkeys(SIDES, held(-SIDE)), "top": held({"expr": top})},
        },
        "controlDict": {"endTime": SECONDS},
        "fvSolution": {"flux": flux, "timeStep": {"tolerance": 1e-4}},
    }
    cells = fields(bench.run(case))[-1]

    def write_centres(folder: Path) -> Path:
        np.savetxt(folder / "centres.csv", cells["centre"], delimiter=",", header="x,y,z", comments="")
        return folder / "centres.csv"

    flags = {"variant": "3d", "length": SIDE, "height": SIDE, "initial-head": -SIDE, "alpha": ALPHA, "times": SECONDS}
    flags |= {"ks": 1e-5, "theta-r": 0.15, "theta-s": 0.45, "points": bench.once(["centres", mesh], write_centres)}
    exact = bench.vadose("exact", "tracy", *(f"--{name}={value}" for name, value in flags.items()))
    return len(cells["theta"]), rms(cells["theta"] - exact["theta"])


@check("tracy", "Tracy's cube: the order in space", seconds=40)
def tracy(bench: Bench, report: Report) -> None:
    """Tracy's (2006) 3D cube of 15.24 m, with alpha = 0.164 1/m, at 20000 s. The error is the RMS in theta over the
    cells, and a cell's size is the cube root of the mean volume. The order is fitted to all the meshes.
    `timeStep.tolerance` is 1e-4, so that the error in time does not count.
    """
    boxes = [{"block": dict.fromkeys("xyz", axis(SIDE, cells))} for cells in ((8, 16) if bench.quick else (8, 16, 32))]
    finer = [] if bench.quick else [{"file": bench.gmsh("cube-tets", 3, cells=cells)} for cells in (10, 20)]
    tetrahedra = [{**mesh, "scale": SIDE} for mesh in [cube("tets"), *finer]]
    series = {
        "hexahedra": [tracy_error(bench, mesh, "auto") for mesh in boxes],
        "tetrahedra": [tracy_error(bench, mesh, "auto") for mesh in tetrahedra],
        "tetrahedra, two-point": [tracy_error(bench, mesh, "twoPoint") for mesh in tetrahedra],
    }
    (axes,) = report.plot("tracy", "Tracy's cube: the error against the cells' size")
    rows = []
    for name, points in series.items():
        sizes, errors = [SIDE / cells ** (1 / 3) for cells, _ in points], [error for _, error in points]
        axes.loglog(sizes, errors, "o-", label=name)
        orders = ["", *(np.diff(np.log(errors)) / np.diff(np.log(sizes)))]
        rows += [(name, *point, slope) for point, slope in zip(points, orders, strict=True)]
        if len(points) > 1 and "two-point" not in name:
            report.at_least(f"{name}: order", order(sizes, errors), 1.7)
    ratio = series["tetrahedra"][-1][1] / series["tetrahedra, two-point"][-1][1]
    report.at_most("finest tetrahedra: error / two-point error", ratio, 1)
    axes.plot([0.5, 2], [2e-5, 32e-5], "k:", label="second order")
    axes.set_xticks([0.5, 1, 2], ["0.5", "1", "2"])
    axes.set_xticks([], minor=True)
    axes.set(xlabel="cell size, m", ylabel="RMS error in theta")
    report.table(["mesh", "cells", "error", "order from the mesh before"], rows)


@check("srivastava-yeh", "Srivastava and Yeh's columns", seconds=1)
def srivastava_yeh(bench: Bench, report: Report) -> None:
    """Rain steps from 0.1 to 0.9 cm/h on one layer and on two (Srivastava and Yeh 1991). Cells are 5 mm high, and the
    numerics are the defaults. The initial state is their steady one.
    """
    hours = [1, 5, 10, 20, 50, 100]
    soil = {"model": "exponential", "thetaR": 0.06, "thetaS": 0.4, "alpha": 10}
    ends = {"top": {"type": "flux", "inflow": "0.9 cm/h"}, "bottom": held(0)}
    panels = report.plot("srivastava-yeh", "Heads in Srivastava and Yeh's columns; the dots are exact", 2)
    for axes, (name, layers) in zip(panels, {"one layer": [1], "two layers": [10, 1]}.items(), strict=True):
        low, high = 0.1 / layers[0], 0.1 / layers[-1]
        lower = f"{low} + {1 - low} * exp(-10 * min(z, 1))"
        initial = {"expr": f"ln({high} + ({lower} - {high}) * exp(-10 * max(z - 1, 0))) / 10"}
        conductivity = {"expr": f"if(z < 1, {layers[0]}, {layers[-1]})", "unit": "cm/h"}
        times = [hour * HOUR for hour in hours]
        case = column(
            len(layers),
            200 * len(layers),
            {**soil, "Ks": conductivity},
            initial,
            ends,
            endTime=times[-1],
            writeTimes=times,
        )
        lines = results(bench.run(case), "lines/axis")
        flags = [f"--thickness={','.join('1' for _ in layers)}", f"--ks={','.join(f'{ks}cm/h' for ks in layers)}"]
        errors = []
        for time in times:
            line = select(lines, time_s=time)
            exact = bench.vadose(
                "exact", "srivastava-yeh", *flags, f"--times={time}", f"--z={','.join(map(str, line['z_m']))}"
            )
            errors.append(largest(line["h_m"] - exact["h_m"]))
            axes.plot(line["h_m"], line["z_m"], label=f"{time / HOUR:g} h")
            axes.plot(exact["h_m"][5::10], line["z_m"][5::10], "k.", ms=3)
        axes.set(xlabel="pressure head, m", ylabel="z, m", title=name, xlim=(-0.5, 0.02))
        report.at_most(f"{name}: largest error in h, m", max(errors), 0.005)
