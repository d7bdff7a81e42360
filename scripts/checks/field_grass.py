"""A year of cases/grass beside HYDRUS-1D."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np

from harness import solver
from harness.solver import ROOT, Run, Settings

from . import hydrus
from .framework import Bench, Report, Table, check, parse_table, reference, results, select
from .measures import DAY, largest

CASE, DAYS = ROOT / "cases" / "grass", 365
FLOWS = ("drainage", "evaporation", "transpiration")
# Carsel and Parrish (1988): thetaR, thetaS, alpha, n and Ks; and the air entry.
SOILS = {
    "sand": [0.045, 0.43, 14.5, 2.68, 7.128 / DAY, 0],
    "loam": [0.078, 0.43, 3.6, 1.56, 0.2496 / DAY, 0],
    "clay": [0.068, 0.38, 0.8, 1.09, 0.048 / DAY, -0.02],
}
# Cells, and the size of the top one over that of the bottom one.
Grid = tuple[int, float]
SHIPPED, FINE, FINER = (100, 0.1), (100, 0.01), (200, 0.01)
LOOSE = {"fvSolution.timeStep.tolerance": 0.01}
REPEATS = 9


def weather() -> Table:
    return parse_table((CASE / "constant" / "weather.csv").read_text().partition("\n")[2])


def settings(texture: str, grid: Grid) -> Settings:
    return {
        "soils.default": {"texture": texture, **({"airEntry": SOILS[texture][5]} if SOILS[texture][5] else {})},
        "mesh.block.z.cells": grid[0],
        "mesh.block.z.grading": grid[1],
        "controlDict": {"endTime": DAYS * DAY},
    }


def our_flows(bench: Bench, texture: str, grid: Grid, numerics: Settings | None = None) -> Table:
    return flows_of(bench.run("grass", {**settings(texture, grid), **(numerics or {})}))


def flows_of(run: Run) -> Table:
    balance = results(run, "balance")
    volumes = [-balance["bottom_m3"], results(run, "surface")["top_evaporation_m3"], -balance["grass_m3"]]
    return {"day": balance["time_s"] / DAY, **{name: 1e3 * each for name, each in zip(FLOWS, volumes, strict=True)}}


def cpu_seconds(command: list[str]) -> float:
    """Of that process alone, whatever else is running."""
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status != 0:
        raise RuntimeError(f"{' '.join(command)} failed")
    return usage.ru_utime + usage.ru_stime


def their_flows(bench: Bench, texture: str, grid: Grid, tight: bool, repeats: int = 1) -> tuple[Table, float]:
    """HYDRUS's flows, with a node on each face of the grid, and its best CPU time."""

    def make(folder: Path) -> tuple[Table, float]:
        numerics = hydrus.TIGHT if tight else hydrus.USUAL
        for name, text in hydrus.grass(SOILS[texture], hydrus.graded_nodes(*grid), weather(), DAYS, numerics).items():
            (folder / name).write_text(text)
        command = [str(Path(str(bench.hydrus)).resolve()), str(folder), "-1"]
        seconds = min(cpu_seconds(command) for _ in range(repeats))
        return hydrus.read_flows(folder), seconds

    return bench.once(["hydrus", texture, grid, tight], make)


def distance(one: Table, other: Table, name: str) -> float:
    """The largest difference on the days of `other`, in percent of the year's rain."""
    difference = np.interp(other["day"], one["day"], one[name]) - other[name]
    return 100 * largest(difference) / float(weather()["rain"][:DAYS].sum())


def judge_refinement(report: Report, who: str, coarser: Table, finer: Table) -> None:
    report.at_most(f"{who}, from 100 cells to 200, %", max(distance(coarser, finer, name) for name in FLOWS), 0.5)


def judge_hydrus(bench: Bench, report: Report, texture: str) -> None:
    """Runs HYDRUS itself, to show that it is converged and that its stored results are its own."""
    coarser, finer = (their_flows(bench, texture, grid, tight=True)[0] for grid in (FINE, FINER))
    report.near(f"{texture}: the day that HYDRUS reached", min(coarser["day"][-1], finer["day"][-1]), DAYS, 0)
    judge_refinement(report, f"{texture}: HYDRUS", coarser, finer)
    stored = select(reference("grass_hydrus"), texture=texture)
    change = max(distance(finer, stored, name) for name in FLOWS)
    report.at_most(f"{texture}: HYDRUS, from its stored results, %", change, 0.1)


def one_year(folder: Path) -> Path:
    """A copy of the case with no more weather to read than HYDRUS has."""
    case = Path(shutil.copytree(CASE, folder / "case", ignore=shutil.ignore_patterns("VTK", "post*", "check*")))
    table = case / "constant" / "weather.csv"
    table.write_text("".join(table.read_text().splitlines(keepends=True)[: 2 + DAYS + 1]))
    return case


def race(bench: Bench, report: Report) -> None:
    case, rows = bench.once("a year of grass", one_year), []
    for texture in SOILS:
        flows, theirs = their_flows(bench, texture, SHIPPED, tight=False, repeats=REPEATS)
        name = "HYDRUS-1D"
        if flows["day"][-1] < DAYS:
            name += f" with no tables, as its usual run gave up after day {flows['day'][-1]:.0f} ({theirs:.2f} s)"
            flows, theirs = their_flows(bench, texture, SHIPPED, tight=True)
        entrants = [(name, flows, theirs)]
        for name, numerics in (("vadose", {}), ("vadose, time tolerance 0.01", LOOSE)):
            command = solver.command(case, case, {**settings(texture, SHIPPED), **numerics})
            seconds = min(cpu_seconds(command) for _ in range(REPEATS))
            entrants.append((name, our_flows(bench, texture, SHIPPED, numerics), seconds))
        report.at_most(f"{texture}: CPU time on defaults over HYDRUS's", entrants[1][2] / theirs, 1)
        converged = their_flows(bench, texture, FINER, tight=True)[0]
        for name, flows, seconds in entrants:
            rows.append((texture, name, seconds, max(distance(flows, converged, flow) for flow in FLOWS)))
    report.text(f"On the case's own 100 cells; a time is the best of {REPEATS} runs, but for HYDRUS with no tables:")
    report.table(["soil", "program", "CPU seconds", "largest difference from converged HYDRUS, %"], rows)


@check("grass", "A year of grass, beside HYDRUS-1D", seconds=3)
def grass(bench: Bench, report: Report) -> None:
    """The first year of `cases/grass` on three soils. Differences are the largest in the cumulative flows over the
    year, in percent of its rain (783 mm). Both programs have 200 cells, from 0.5 mm at the top to 5 cm, and are shown
    to be converged by a run on 100. The clay has an air entry of -2 cm; without it, HYDRUS gave up after day 323.

    HYDRUS-1D's results are stored. With `--hydrus FILE` it is also run and timed, which takes a minute.
    """
    panels = report.plot("grass", "Cumulative flows from vadose (lines) and HYDRUS-1D (dots)", len(SOILS))
    for texture, axes in zip(SOILS, panels, strict=True):
        ours = our_flows(bench, texture, FINER)
        theirs = select(reference("grass_hydrus"), texture=texture)
        for name in FLOWS:
            report.at_most(f"{texture}: {name}, %", distance(ours, theirs, name), 0.5)
            axes.plot(ours["day"], ours[name], label=name)
            days = np.arange(5, DAYS + 1, 15)
            axes.plot(days, np.interp(days, theirs["day"], theirs[name]), "k.")
        if not bench.quick:
            judge_refinement(report, f"{texture}: vadose", our_flows(bench, texture, FINE), ours)
        if bench.hydrus:
            judge_hydrus(bench, report.part("hydrus"), texture)
        axes.set(title=texture, xlabel="day", ylabel="mm")
    if bench.hydrus:
        race(bench, report.part("hydrus"))
