"""Runs vadose on a case and reads its results."""

import csv
import json
import os
import subprocess
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
FILES = {
    "h": "0",
    "mesh": "constant",
    "soils": "constant",
    "sources": "constant",
    "controlDict": "system",
    "fvSolution": "system",
}
# The first and the largest step of each case in Dey and Dhar (2022), in seconds.
PAPER_STEPS = {
    "tc1": (1, 3600),
    "tc2": (1, 20),
    "tc3": (0.1, 3600),
    "tc4": (1, 20),
    "tc5": (1, 20),
    "tc6": (1, 360),
    "tc7": (0.01, 20),
    "tc8": (3600, 86400),
    "tc9": (1, 360),
}

Settings = Mapping[str, Any]


def preset(case: str) -> dict[str, Any]:
    """The settings that make a shipped case the paper's run."""
    first, largest = PAPER_STEPS[case]
    return {"fvSolution.preset": "subsurfaceFlowFOAM", "controlDict.deltaT": first, "controlDict.maxDeltaT": largest}


def executable(mpi: bool = False) -> str:
    """The build that VADOSE or VADOSE_MPI names, or else the release build, which is made if need be."""
    variable = "VADOSE_MPI" if mpi else "VADOSE"
    if variable not in os.environ:
        target = ROOT / "target" / "mpi" if mpi else ROOT / "target"
        features = ["--features", "mpi"] if mpi else []
        subprocess.run(["cargo", "build", "--release", "--target-dir", str(target), *features], cwd=ROOT, check=True)
        os.environ[variable] = str(target / "release" / "vadose")
    return os.environ[variable]


def launcher(ranks: int) -> list[str]:
    """The words that start a program on `ranks` ranks."""
    if ranks == 1:
        return []
    root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return ["mpirun", *root, "--oversubscribe", "-n", str(ranks)]


def write_case(folder: Path, files: Settings) -> Path:
    """Writes a case from its files' contents, by stem. JSON is YAML."""
    for stem, content in files.items():
        path = folder / FILES[stem] / f"{stem}.yaml"
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(content if isinstance(content, str) else json.dumps(content, indent=1))
    return folder


def read_columns(text: str) -> dict[str, list[float]]:
    """The columns of a CSV text; an empty field is NaN."""
    header, *rows = csv.reader(text.splitlines())
    return {name: [float(row[index] or "nan") for row in rows] for index, name in enumerate(header)}


@dataclass
class Run:
    """A finished process and the folder that holds its results."""

    output: Path
    status: int
    log: str
    wall_seconds: float

    @property
    def summary(self) -> dict[str, Any]:
        summary: dict[str, Any] = json.loads((self.output / "postProcessing" / "summary.json").read_text())
        return summary

    def table(self, name: str) -> dict[str, list[float]]:
        """A table of postProcessing, such as `balance` or `lines/axis`."""
        return read_columns((self.output / "postProcessing" / f"{name}.csv").read_text())


@cache
def has_threads(program: str) -> bool:
    """Whether this build takes `--threads`. The first release does not."""
    return "--threads" in subprocess.run([program, "run", "--help"], capture_output=True, text=True, check=True).stdout


def arguments(program: str, case: Path, output: Path, settings: Settings | None, threads: int = 1) -> list[str]:
    """The words after the program's name. One thread is the rule, since the scripts run several cases at once."""
    words = ["run", str(case), "--output", str(output), "--overwrite"]
    if has_threads(program):
        words += ["--threads", str(threads)]
    for key, value in (settings or {}).items():
        words += ["--set", f"{key}={value if isinstance(value, str) else json.dumps(value)}"]
    return words


def command(case: Path, output: Path, settings: Settings | None = None, ranks: int = 1, mpi: bool = False) -> list[str]:
    program = executable(mpi or ranks > 1)
    return [*launcher(ranks), program, *arguments(program, case, output, settings)]


def run(
    case: Path,
    output: Path,
    settings: Settings | None = None,
    *,
    ranks: int = 1,
    mpi: bool = False,
    extra: Sequence[str] = (),
    check: bool = True,
    timeout: float | None = None,
) -> Run:
    """Runs `case` with `--set` for each of `settings`. Unless `check` is off, a failure raises."""
    words = [*command(case, output, settings, ranks, mpi), *extra]
    start = time.perf_counter()
    done = subprocess.run(words, capture_output=True, text=True, timeout=timeout, check=False)
    if check and done.returncode != 0:
        raise RuntimeError(f"{' '.join(words)} exited with {done.returncode}:\n{done.stderr}")
    return Run(output, done.returncode, done.stderr, time.perf_counter() - start)
