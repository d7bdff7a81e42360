"""Our runs of one case beside a peer's: which of them count, and their tables and plots."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import geometric_mean

from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from checks.framework import markdown_table, show
from checks.page import save
from harness.solver import Run, Settings

from .sheet import seconds
from .timing import Cost, ours

# Looser settings are always faster, so a peer's run counts only up to so many times the error of its usual settings.
ERROR_ALLOWANCE = 2
DEFAULTS = "defaults"
MOST_PANELS_ACROSS = 5


@dataclass
class Entry:
    """One run of one case. If it failed, its error is infinite."""

    settings: str
    cost: Cost
    steps: int = 0
    iterations: int = 0
    error: float = math.inf

    @staticmethod
    def ours(settings: str, run: Run, cost: Cost, error: float) -> "Entry":
        return Entry(settings, cost, run.summary["steps"], run.summary["nonlinearIterations"], error)

    @property
    def finished(self) -> bool:
        return math.isfinite(self.error)

    def speed_up(self, peer: "Entry") -> float:
        return peer.cost.cpu_seconds / self.cost.cpu_seconds


def our_settings(tolerances: Iterable[float]) -> dict[str, Settings]:
    """The defaults, and then each other `timeStep.tolerance`."""
    return {DEFAULTS: {}, **{f"tolerance {value:g}": {"fvSolution.timeStep.tolerance": value} for value in tolerances}}


def our_entries(
    case: Path, folder: Path, settings: Settings, tolerances: Iterable[float], error: Callable[[Run], float]
) -> list[Entry]:
    entries = []
    for label, numerics in our_settings(tolerances).items():
        run, cost = ours(case, folder, {**settings, **numerics})
        entries.append(Entry.ours(label, run, cost, error(run)))
    return entries


@dataclass
class Race:
    case: str
    # The defaults come first.
    ours: list[Entry]
    # The peer's usual settings come first. Without the peer there are none.
    theirs: list[Entry]

    @property
    def defaults(self) -> Entry:
        return self.ours[0]

    @property
    def decided(self) -> bool:
        return any(entry.finished for entry in self.theirs)

    @property
    def usual(self) -> Entry:
        """The first of the peer's runs that finished."""
        return next(entry for entry in self.theirs if entry.finished)

    @property
    def best(self) -> Entry:
        """The peer's fastest run of those that are nearly as accurate as its usual one, or as accurate as ours."""
        allowed = max(ERROR_ALLOWANCE * self.usual.error, self.defaults.error)
        counted = (entry for entry in self.theirs if entry.error <= allowed)
        return min(counted, key=lambda entry: entry.cost.cpu_seconds)

    def as_accurate_as(self, peer: Entry) -> Entry | None:
        """Our fastest run whose error is no larger than the peer's."""
        counted = (entry for entry in self.ours if entry.error <= peer.error)
        return min(counted, key=lambda entry: entry.cost.cpu_seconds, default=None)


def every_run(races: Iterable[Race], peer: str, unit: str) -> str:
    lines = []
    for race in races:
        for name, entries in ((peer, race.theirs), ("vadose", race.ours)):
            for entry in entries:
                outcome = [entry.steps, entry.iterations, entry.error] if entry.finished else ["", "", "failed"]
                megabytes = round(entry.cost.peak_bytes / 1e6)
                lines.append([race.case, f"{name}, {entry.settings}", seconds(entry.cost), megabytes, *outcome])
    header = ["case", "solver", "CPU, s", "memory, MB", "steps", "iterations", f"error{unit}"]
    return markdown_table(header, lines)


def brief(entry: Entry) -> str:
    return f"{seconds(entry.cost, ' s')}; {show(entry.error)}"


def one_row_each(races: Sequence[Race], peer: str, unit: str) -> str:
    """A table for many cases, whose other runs show only in the plot."""
    if not all(race.decided for race in races):
        return every_run(races, peer, unit)
    lines = []
    for race in races:
        usual, best, defaults = race.usual, race.best, race.defaults
        first = brief(usual) + ("" if usual is race.theirs[0] else f" ({usual.settings})")
        ratios = defaults.speed_up(usual), defaults.speed_up(best)
        lines.append([race.case, first, f"{brief(best)} ({best.settings})", brief(defaults), *ratios])
    header = ["case", f"{peer}, usual: time; error{unit}", "its best", "vadose", "times faster than usual", "than best"]
    return markdown_table(header, lines)


def mean(values: Iterable[float]) -> str:
    return show(geometric_mean(list(values)))


def verdict(races: Sequence[Race], peer: str, usual: str, unit: str) -> str:
    """How our defaults compare with the peer's usual settings and with its best."""
    if not all(race.decided for race in races):
        return f"{peer} was not given, or finished no run of some case."
    errors = mean(race.defaults.error for race in races)

    def against(pick: Callable[[Race], Entry]) -> tuple[str, str]:
        return mean(race.defaults.speed_up(pick(race)) for race in races), mean(pick(race).error for race in races)

    (usual_ratio, usual_error), (best_ratio, best_error) = against(lambda r: r.usual), against(lambda r: r.best)
    matches = [(race.as_accurate_as(race.best), race.best) for race in races]
    ratios = [match.speed_up(best) for match, best in matches if match]
    matched = ""
    if len(ratios) == len(races):
        matched = f" Our fastest runs that are as accurate as those are {mean(ratios)} times as fast."
    opening = f"In the geometric mean of these {len(races)} cases, the" if len(races) > 1 else "The"
    return (
        f"{opening} defaults are {usual_ratio} times as fast as {peer} {usual}, whose error is {usual_error}{unit}. "
        f"They are **{best_ratio} times** as fast as its best settings, "
        f"with an error of {errors}{unit} against {best_error}{unit}.{matched}"
    )


def plot(name: str, races: Sequence[Race], peer: str, labels: Sequence[str]) -> None:
    """Saves error against time, with a panel for each race. `labels` name their errors."""
    across = min(len(races), MOST_PANELS_ACROSS)
    down = math.ceil(len(races) / across)
    figure = Figure(figsize=(2.5 + 2.6 * across, 0.6 + 2.9 * down), layout="constrained")
    for index, (race, label) in enumerate(zip(races, labels, strict=True)):
        axes = figure.add_subplot(down, across, index + 1)
        for who, entries, colour in (("vadose", race.ours, "C0"), (peer, race.theirs, "C3")):
            points = sorted((entry.cost.cpu_seconds, entry.error) for entry in entries if entry.finished)
            if points:
                # The line is the least error that can be had in each time.
                front = [point for k, point in enumerate(points) if all(point[1] < e for _, e in points[:k])]
                axes.loglog(*zip(*front, strict=True), "-", color=colour)
                axes.loglog(*zip(*points, strict=True), ".", color=colour, label=who if index == 0 else None)
        marked = [(race.defaults, "oC0", "defaults")]
        marked += [(race.usual, "sC3", "usual"), (race.best, "^C3", "best")] if race.decided else []
        for entry, style, word in marked:
            point = entry.cost.cpu_seconds, entry.error
            axes.loglog(*point, style, markersize=10, fillstyle="none", label=word if index == 0 else None)
        axes.set(title=race.case, xlabel="CPU time, s", ylabel=label)
        for axis, (low, high) in ((axes.xaxis, axes.get_xlim()), (axes.yaxis, axes.get_ylim())):
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high < 30 * low else (1,)))
            axis.set_major_formatter("{x:g}")
            axis.set_minor_formatter(NullFormatter())
    save(name, figure)
