"""Runs one problem under a limit of CPU time, which a busy machine does not use up as it does wall-clock time."""

import contextlib
import math
import resource
import signal
import subprocess
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from .problem import Problem
from .results import Results
from .solver import Run, command

# A run that waits without using the processor is ended after so many times its limit on the clock.
WALL_FACTOR = 30


@dataclass(frozen=True)
class Runner:
    """How the solver is started."""

    # CPU seconds for each rank of each run.
    timeout: float = 60
    ranks: int = 1
    mpi: bool = False
    # Overrides, as `--set` takes them.
    settings: dict[str, Any] = field(default_factory=dict)


@dataclass
class Attempt:
    """A run's results if it finished, and otherwise why it did not."""

    results: Results | None
    failure: str
    seconds: float


def child_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def attempt(problem: Problem, folder: Path, runner: Runner) -> Attempt:
    """Writes the case to `folder` and runs it there."""
    words = command(problem.write(folder), folder, runner.settings, runner.ranks, runner.mpi)
    start, limit = child_seconds(), math.ceil(runner.timeout)
    with subprocess.Popen(
        words, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        with contextlib.suppress(ProcessLookupError):
            resource.prlimit(process.pid, resource.RLIMIT_CPU, (limit, limit))
        try:
            log = process.communicate(timeout=WALL_FACTOR * runner.timeout)[1].decode()
        except subprocess.TimeoutExpired:
            # mpirun ends its ranks on SIGTERM, and would leave them running if it were killed.
            process.send_signal(signal.SIGTERM if runner.ranks > 1 else signal.SIGKILL)
            process.communicate()
            return Attempt(None, f"not finished after {WALL_FACTOR * runner.timeout:g} s", child_seconds() - start)
    seconds = child_seconds() - start
    run = Run(folder, process.returncode, log, seconds)
    if run.status == 0:
        return Attempt(Results(run), "", seconds)
    (folder / "log.txt").write_text(log)
    if run.status in (-signal.SIGKILL, 128 + signal.SIGKILL):
        return Attempt(None, f"killed after {seconds:.0f} s of CPU time, with a limit of {limit} s", seconds)
    lines = log.strip().splitlines() or [""]
    message = next((line for line in lines if line.startswith("error")), lines[-1])
    return Attempt(None, f"status {run.status}: {message}", seconds)
