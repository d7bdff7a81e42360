"""Runs one case and passes the verdicts on it."""

import shutil
import statistics
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from .attempt import Attempt, Runner, attempt, child_seconds
from .bounds import broken_bounds
from .families import make
from .problem import Problem, Request
from .refined import NUMERICS, second_opinion
from .results import Results

BALANCE_PERCENT = 1e-6
# A case is too slow if its iterations for each step are over so many times its family's median.
EFFORT_FACTOR = 10
# Two searches for one steady state may differ by this share of the water moved in any flow, and by this much in any
# cell's water content. Heads are not compared: in soil that conducts nothing they are all but arbitrary.
SAME_FLOW, SAME_THETA = 1e-3, 5e-3
# A refined run gets these CPU seconds and so many times the case's own, so that one that grinds holds nothing up.
ORACLE_SECONDS, ORACLE_FACTOR = 5, 40
VERDICT_FILE = "VERDICT.txt"


@dataclass
class Outcome:
    request: Request
    steady: bool
    # Each fault is a kind (finish, balance, bounds, oracle, effort, starts or cost) and a reason.
    faults: list[tuple[str, str]] = field(default_factory=list)
    # `agrees`, `differs`, `unsettled`, `failed`, or `none` if no oracle was asked; and the reason if it could not tell.
    oracle: str = "none"
    doubt: str = ""
    cells: int = 0
    steps: int = 0
    iterations: int = 0
    balance: float = 0.0
    # CPU seconds of the case's own run, and of all the programs that were run for it.
    seconds: float = 0.0
    all_seconds: float = 0.0
    # Of a steady model in the field set: the iterations of the transient run to equilibrium from the same start.
    start: str = ""
    transient_iterations: int | None = None

    @property
    def name(self) -> str:
        return f"{self.request.name}-{self.start}" if self.start else self.request.name

    @property
    def remarks(self) -> list[str]:
        doubts = [f"no verdict from the oracle ({self.oracle}): {self.doubt}"] if self.doubt else []
        return [*(f"{kind}: {reason}" for kind, reason in self.faults), *doubts]


def judge(request: Request, problem: Problem, tried: Attempt) -> Outcome:
    """The verdicts that need no other run."""
    outcome = Outcome(request, problem.steady, seconds=tried.seconds)
    if tried.results is None:
        outcome.faults.append(("finish", tried.failure))
        return outcome
    summary = tried.results.summary
    outcome.cells, outcome.steps, outcome.iterations = (
        summary["cells"],
        summary["steps"],
        summary["nonlinearIterations"],
    )
    outcome.balance = summary["massBalanceErrorPercent"]
    if not outcome.balance < BALANCE_PERCENT:
        outcome.faults.append(("balance", f"the error is {outcome.balance:.1e} %"))
    outcome.faults += [("bounds", reason) for reason in broken_bounds(problem, tried.results)]
    return outcome


def consult_oracle(outcome: Outcome, problem: Problem, results: Results, runner: Runner) -> None:
    def run_refined(refinement: int) -> Attempt:
        zones = tuple(map(int, results.frames[0]["zone"]))
        refined = make(replace(outcome.request, refinement=refinement, zones=zones)).with_files(fvSolution=NUMERICS)
        # The overrides are what is on trial, so the oracle goes without them.
        timeout = min(runner.timeout, ORACLE_SECONDS + ORACLE_FACTOR * outcome.seconds)
        oracle_runner = replace(runner, timeout=timeout, settings={})
        return attempt(refined, results.run.output / f"oracle-{refinement}", oracle_runner)

    if problem.exact:
        reason = problem.exact(results) or ""
        outcome.oracle = "differs" if reason else "agrees"
    elif problem.refinements:
        opinion = second_opinion(problem, results, run_refined)
        outcome.oracle, reason = opinion.verdict, opinion.reason
    if outcome.oracle == "differs":
        outcome.faults.append(("oracle", reason))
    elif outcome.oracle in ("unsettled", "failed"):
        outcome.doubt = reason


def keep_or_remove(outcome: Outcome, folder: Path) -> None:
    if outcome.remarks:
        (folder / outcome.name / VERDICT_FILE).write_text("\n".join(outcome.remarks) + "\n")
    else:
        shutil.rmtree(folder / outcome.name)


def try_case(request: Request, folder: Path, runner: Runner, oracles: bool = True) -> list[Outcome]:
    """Runs a case in `folder`, and leaves it there only if there is something to say about it."""
    start, problem = child_seconds(), make(request)
    tried = attempt(problem, folder / request.name, runner)
    outcome = judge(request, problem, tried)
    if oracles and tried.results:
        consult_oracle(outcome, problem, tried.results, runner)
    outcome.all_seconds = child_seconds() - start
    keep_or_remove(outcome, folder)
    return [outcome]


def differences(one: Results, other: Results) -> Iterator[str]:
    """How the states in which two runs end differ, by the rates of their last steps and by their water contents."""

    def rates(results: Results) -> dict[str, float]:
        *_, before, end = results.balance["time_s"]
        return {name: (volumes[-1] - volumes[-2]) / (end - before) for name, volumes in results.inflows.items()}

    ours, theirs = rates(one), rates(other)
    name = max(ours, key=lambda name: abs(ours[name] - theirs[name]))
    if abs(ours[name] - theirs[name]) > SAME_FLOW * sum(map(abs, ours.values())) / 2:
        yield f"{name} passes {ours[name]:.5g} against {theirs[name]:.5g} m3/s"
    gaps = [abs(a - b) for a, b in zip(one.frames[-1]["theta"], other.frames[-1]["theta"], strict=True)]
    if max(gaps) > SAME_THETA:
        yield f"theta differs by {max(gaps):.3f} in cell {gaps.index(max(gaps))}"


def compare_with_transient(outcome: Outcome, problem: Problem, results: Results, runner: Runner) -> None:
    transient = problem.with_files(controlDict={"endTime": problem.settling_time})
    tried = attempt(transient, results.run.output / "transient", runner)
    if tried.results is None:
        outcome.faults.append(("finish", f"the transient run to equilibrium: {tried.failure}"))
        return
    outcome.transient_iterations = iterations = tried.results.summary["nonlinearIterations"]
    if outcome.iterations > iterations:
        outcome.faults.append(("cost", f"{outcome.iterations} iterations, but a transient run takes {iterations}"))
    outcome.faults += [("starts", f"against a transient run, {how}") for how in differences(results, tried.results)]


def try_field_case(request: Request, folder: Path, runner: Runner, oracles: bool = True) -> list[Outcome]:
    """As `try_case`, but a steady model is run from both of its starts, and no mesh is refined."""
    problem = replace(make(request), refinements=())
    outcomes: list[Outcome] = []
    first: Results | None = None
    for start in problem.starts if problem.steady else [""]:
        began, started = child_seconds(), problem.started(start) if start else problem
        tried = attempt(started, folder / Outcome(request, problem.steady, start=start).name, runner)
        outcome = replace(judge(request, started, tried), start=start)
        if tried.results:
            if first:
                outcome.faults += [("starts", f"against the dry start, {x}") for x in differences(tried.results, first)]
            first = tried.results
            if oracles:
                consult_oracle(outcome, started, tried.results, runner)
            if oracles and start:
                compare_with_transient(outcome, started, tried.results, runner)
        outcome.all_seconds = child_seconds() - began
        outcomes.append(outcome)
    for outcome in outcomes:
        keep_or_remove(outcome, folder)
    return outcomes


def judge_effort(outcomes: Sequence[Outcome], folder: Path) -> list[Outcome]:
    """Fails and returns the cases that take far more iterations a step than is usual in their family.

    A steady run counts as one step, so the steady and the transient cases of a family each have their own median.
    """
    groups: dict[tuple[str, bool], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        if outcome.steps:
            groups[outcome.request.family, outcome.steady].append(outcome)
    slow = []
    for group in groups.values():
        efforts = [outcome.iterations / (1 if outcome.steady else outcome.steps) for outcome in group]
        # A step may take no iteration at all, but one is never too many.
        usual = max(1.0, statistics.median(efforts))
        for outcome, effort in zip(group, efforts, strict=True):
            if effort > EFFORT_FACTOR * usual:
                outcome.faults.append(("effort", f"{effort:.1f} iterations a step, where the median is {usual:.1f}"))
                make(outcome.request).write(folder / outcome.name)
                keep_or_remove(outcome, folder)
                slow.append(outcome)
    return slow
