"""Measures a process."""

import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from harness import solver
from harness.solver import Run, Settings

# A short command is repeated for this long, and its best time counts.
PATIENCE_SECONDS = 2.0
MOST_REPEATS = 15


@dataclass
class Cost:
    cpu_seconds: float
    wall_seconds: float
    peak_bytes: float
    log: str


def once(command: Sequence[str], folder: Path) -> Cost:
    with tempfile.TemporaryFile("w+", errors="replace") as log:
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=folder, stdin=subprocess.DEVNULL, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
        process.returncode = os.waitstatus_to_exitcode(status)
        log.seek(0)
        text = log.read()
    if process.returncode != 0:
        raise RuntimeError(f"{' '.join(command)} exited with {process.returncode}:\n{text[-2000:]}")
    return Cost(usage.ru_utime + usage.ru_stime, wall, 0, text)


def measure(command: Sequence[str], folder: Path, ranks: int = 1) -> Cost:
    """The whole process's cost. Its memory, that of the largest rank, comes from GNU time: a child of Python
    would report Python's."""
    launcher = solver.launcher(ranks)
    with tempfile.NamedTemporaryFile("r") as peaks:
        costs = [once([*launcher, "time", "-a", "-o", peaks.name, "-f", "%M", *command], folder)]
        peak = 1024 * max(map(int, peaks.read().split()))
    while sum(cost.wall_seconds for cost in costs) < PATIENCE_SECONDS and len(costs) < MOST_REPEATS:
        costs.append(once([*launcher, *command], folder))
    return Cost(min(cost.cpu_seconds for cost in costs), min(cost.wall_seconds for cost in costs), peak, costs[-1].log)


def ours(case: Path, output: Path, settings: Settings, *, ranks: int = 1, mpi: bool = False) -> tuple[Run, Cost]:
    output.mkdir(parents=True, exist_ok=True)
    cost = measure(solver.command(case, output, settings, mpi=mpi or ranks > 1), output, ranks)
    return Run(output, 0, cost.log, cost.wall_seconds), cost
