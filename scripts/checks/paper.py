"""The ways in which the nine cases of Dey and Dhar (2022) are run, and what all of them must meet."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from harness.solver import Run, Settings, preset

from .framework import Bench, Report
from .measures import DEFAULT_BALANCE, balance

# The paper's balance errors, in percent. Those of TC5 are given only as about 1e-3.
PAPER_BALANCE = {
    "mixed": [2.0e-3, 0.61, 2.1e-3, 5.4e-4, 1e-3, 2.8e-5, 1.6e-2, 8.4e-3, 2.4e-2],
    "head": [1.2e-3, 0.61, 2.2e-3, 5.4e-4, 1e-3, 4.0e-4, 4.6e-3, 0.18, 1.6e-2],
}


@dataclass(frozen=True)
class Variant:
    """The default numerics, or the preset in one of its forms."""

    form: str | None = None
    ranks: int = 1

    def __str__(self) -> str:
        name = f"preset, {self.form} form" if self.form else "defaults"
        return name if self.ranks == 1 else f"{name}, {self.ranks} ranks"

    def run(self, bench: Bench, case: str, settings: Settings | None = None) -> Run:
        numerics: dict[str, Any] = {**preset(case), "fvSolution.form": self.form} if self.form else {}
        return bench.run(case, {**numerics, **(settings or {})}, ranks=self.ranks)

    def balance_bound(self, case: str) -> float:
        return PAPER_BALANCE[self.form][int(case.removeprefix("tc")) - 1] if self.form else DEFAULT_BALANCE


DEFAULTS = Variant()
PRESETS = [Variant("mixed"), Variant("head")]
PARALLEL_PRESETS = [Variant("mixed", 2), Variant("head", 2)]
SERIAL = [DEFAULTS, *PRESETS]


def runs(
    bench: Bench, report: Report, case: str, variants: Sequence[Variant], settings: Settings | None = None
) -> Iterator[tuple[Variant, Run]]:
    """Runs a case in each variant, and reports its balance error."""
    for variant in variants:
        run = variant.run(bench, case, settings)
        report.at_most(f"{variant}: balance error, %", balance(run), variant.balance_bound(case))
        yield variant, run
