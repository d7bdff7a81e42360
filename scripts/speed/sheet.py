"""The options of a benchmark, and the sections of docs/verification/performance.md that it writes."""

import re
from dataclasses import dataclass
from pathlib import Path

from checks.framework import show
from harness.solver import ROOT

from .store import Deck, Store, read_deck
from .timing import Cost

PAGE = ROOT / "docs" / "verification" / "performance.md"
# It follows a time that was not measured back to back with ours.
REUSED = "†"


@dataclass
class Peer:
    executable: Path
    # A folder of the user's own input, which replaces what the script would write.
    decks: Path | None

    def given(self, name: str) -> Deck | None:
        return read_deck(self.decks / name) if self.decks else None


@dataclass
class Options:
    folder: Path
    store: Store
    write: bool
    # Whether the large models run to their ends.
    whole: bool
    foam_cases: list[str]
    release: Path | None
    foam: Peer | None
    parflow: Peer | None
    hydrus: Peer | None
    ogs: Peer | None


def seconds(cost: Cost, unit: str = "") -> str:
    return show(cost.cpu_seconds) + unit + (REUSED if cost.reused else "")


def publish(name: str, text: str) -> None:
    """Replaces what stands between a section's marks."""
    marked = re.compile(rf"(<!-- bench {name} -->).*?(<!-- end -->)", re.DOTALL)
    page, count = marked.subn(lambda match: f"{match[1]}\n{text}\n{match[2]}", PAGE.read_text())
    if count != 1:
        raise RuntimeError(f"{PAGE} must have the marks of the section {name} once")
    PAGE.write_text(page)
