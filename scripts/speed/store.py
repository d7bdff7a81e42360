"""Runs the peers and the converged references, each in a folder named after its input, where `--reuse` finds it."""

import hashlib
import json
import shutil
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

from harness import solver
from harness.solver import Run, Settings

from .timing import Cost, measure, read_log, require_success

# A program's input: the content of each file, by its path.
Deck = Mapping[str, bytes]
# The file that marks a run as over.
COST = "cost.json"
# A run that fails within so many CPU seconds is not kept, since its cause may be a missing library.
START_SECONDS = 1.0
# What a run of vadose leaves in its case.
RESULTS = ("VTK", "postProcessing", "checkpoints")


def encoded(files: Mapping[str, str]) -> dict[str, bytes]:
    return {name: text.encode() for name, text in files.items()}


def read_deck(folder: Path) -> dict[str, bytes]:
    if not folder.is_dir():
        raise RuntimeError(f"there is no folder {folder}")
    paths = (path.relative_to(folder) for path in sorted(folder.rglob("*")) if path.is_file())
    return {str(path): (folder / path).read_bytes() for path in paths if path.parts[0] not in RESULTS}


def write_deck(deck: Deck, folder: Path) -> Path:
    """Replaces the folder."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    for name, content in deck.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)
    return folder


def fingerprint(deck: Deck, *others: object) -> str:
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in deck.items()}
    return hashlib.sha256(json.dumps([digests, others], sort_keys=True).encode()).hexdigest()[:16]


@dataclass(frozen=True)
class Store:
    folder: Path
    # A kept run is reused if it took at least so many CPU seconds. Nothing is reused if this is None.
    reuse_seconds: float | None

    def kept(self, folder: Path, timed: bool) -> Cost | None:
        if self.reuse_seconds is None or not (folder / COST).exists():
            return None
        cost = Cost(**json.loads((folder / COST).read_text()))
        return None if timed and cost.cpu_seconds < self.reuse_seconds else replace(cost, reused=True)

    def run(
        self, name: str, deck: Deck, command: Sequence[str], *, limit: int | None = None, timed: bool = True
    ) -> tuple[Path, Cost]:
        """The folder in which another program has run on the deck. It may have failed, or met the limit of CPU time."""
        program = fingerprint({"program": Path(command[0]).read_bytes()})
        folder = self.folder / f"{name}-{fingerprint(deck, program, command[1:], limit)}"
        cost = self.kept(folder, timed)
        if cost is None:
            cost = measure(command, write_deck(deck, folder), limit=limit, repeat=timed)
            if cost.status == 0 or cost.cpu_seconds > START_SECONDS:
                (folder / COST).write_text(json.dumps(asdict(cost)))
        return folder, cost

    def converged(self, name: str, case: Path, settings: Settings) -> Run:
        """A run of ours that others are measured against. Any build may have made it."""
        folder = self.folder / f"{name}-{fingerprint(read_deck(case), settings)}"
        if self.kept(folder, timed=False) is None:
            cost = measure(solver.command(case, folder, settings), write_deck({}, folder), repeat=False)
            require_success(cost, folder)
            (folder / COST).write_text(json.dumps(asdict(cost)))
        return Run(folder, 0, read_log(folder), 0)
