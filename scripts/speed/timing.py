"""Measures a process."""

import os
import subprocess
import tempfile
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from harness import solver
from harness.solver import Run, Settings

# A short command is repeated for this much CPU time, and its best time counts.
PATIENCE_SECONDS = 1.0
MOST_REPEATS = 9
LOG = "log.txt"


@dataclass(frozen=True)
class Cost:
    cpu_seconds: float
    wall_seconds: float
    peak_bytes: float
    status: int
    # Whether it comes from an earlier run of the benchmark.
    reused: bool = False


def once(command: Sequence[str], folder: Path) -> Cost:
    # Some peers, and the libraries under them, would take every core.
    environment = {**os.environ, "OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
    with (folder / LOG).open("w") as log:
        start = time.perf_counter()
        process = subprocess.Popen(
            command, cwd=folder, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(process.pid, 0)
        wall = time.perf_counter() - start
    process.returncode = os.waitstatus_to_exitcode(status)
    return Cost(usage.ru_utime + usage.ru_stime, wall, 0, process.returncode)


def measure(
    command: Sequence[str], folder: Path, *, ranks: int = 1, limit: int | None = None, repeat: bool = True
) -> Cost:
    """The whole process's cost, which is ended after `limit` CPU seconds. What it prints goes to the folder's log.

    Its memory, that of the largest rank, comes from GNU time: a child of Python would report Python's.
    """
    launcher = solver.launcher(ranks)
    limiter = ["prlimit", f"--cpu={limit}"] if limit else []
    with tempfile.NamedTemporaryFile("r") as peaks:
        costs = [once([*launcher, "time", "-q", "-a", "-o", peaks.name, "-f", "%M", *limiter, *command], folder)]
        peak = 1024 * max(map(int, peaks.read().split()), default=0)
    while repeat and costs[-1].status == 0 and len(costs) < MOST_REPEATS:
        if sum(cost.cpu_seconds for cost in costs) >= PATIENCE_SECONDS:
            break
        costs.append(once([*launcher, *command], folder))
    cpu, wall = min(cost.cpu_seconds for cost in costs), min(cost.wall_seconds for cost in costs)
    return replace(costs[-1], cpu_seconds=cpu, wall_seconds=wall, peak_bytes=peak)


def read_log(folder: Path) -> str:
    return (folder / LOG).read_text(errors="replace")


def require_success(cost: Cost, folder: Path) -> None:
    if cost.status != 0:
        raise RuntimeError(f"the run in {folder} exited with {cost.status}:\n{read_log(folder)[-2000:]}")


def ours(
    case: Path, output: Path, settings: Settings, *, threads: int = 1, ranks: int = 1, mpi: bool = False
) -> tuple[Run, Cost]:
    output.mkdir(parents=True, exist_ok=True)
    program = solver.executable(mpi or ranks > 1)
    cost = measure([program, *solver.arguments(program, case, output, settings, threads)], output, ranks=ranks)
    require_success(cost, output)
    return Run(output, 0, read_log(output), cost.wall_seconds), cost
