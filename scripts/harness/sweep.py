"""The convergence sweep: random hard cases must all finish on the default numerics, and lose no water."""

import argparse
import shutil
import statistics
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

from .random_cases import FAMILIES
from .solver import executable, run, write_case

FULL = {"column": 1000, "skewed": 50, "field": 90}
BALANCE_PERCENT = 1e-6


@dataclass
class Outcome:
    name: str
    fault: str | None
    seconds: float = 0.0
    iterations: int = 0
    balance: float = 0.0


def try_case(family: str, seed: int, folder: Path, timeout: float = 600) -> Outcome:
    """Runs one case in `folder`, and leaves it there only if it fails."""
    name = f"{family}-{seed}"
    case = write_case(folder / name, FAMILIES[family](seed))
    try:
        result = run(case, case, check=False, timeout=timeout)
    except subprocess.TimeoutExpired:
        return Outcome(name, f"not finished after {timeout} s", timeout)
    if result.status != 0:
        return Outcome(name, result.log.strip().splitlines()[-1], result.wall_seconds)
    balance = result.summary["massBalanceErrorPercent"]
    fault = f"balance error {balance:.1e} %" if balance >= BALANCE_PERCENT else None
    outcome = Outcome(name, fault, result.wall_seconds, result.summary["nonlinearIterations"], balance)
    if fault is None:
        shutil.rmtree(case)
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    for family, count in FULL.items():
        parser.add_argument(f"--{family}", type=int, default=count, help=f"how many (default {count})")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--timeout", type=float, default=600, help="seconds for each case")
    parser.add_argument("--folder", type=Path, help="where failed cases are kept (default: a new temporary one)")
    options = parser.parse_args()
    folder = options.folder or Path(tempfile.mkdtemp(prefix="vadose-sweep-"))
    executable()
    failures = 0
    print("| family | cases | failed | worst balance, % | iterations: median, mean, most | seconds: median, most |")
    print("|---|---|---|---|---|---|")
    for family in FULL:
        seeds = range(options.first_seed, options.first_seed + getattr(options, family))
        with ThreadPoolExecutor(options.jobs) as pool:
            futures = [pool.submit(try_case, family, seed, folder, options.timeout) for seed in seeds]
        outcomes = [future.result() for future in futures]
        if not outcomes:
            continue
        failed = [outcome for outcome in outcomes if outcome.fault]
        counts, seconds = [outcome.iterations for outcome in outcomes], [outcome.seconds for outcome in outcomes]
        print(
            f"| {family} | {len(outcomes)} | {len(failed)} | {max(outcome.balance for outcome in outcomes):.1e} "
            f"| {statistics.median(counts):.0f}, {statistics.mean(counts):.0f}, {max(counts)} "
            f"| {statistics.median(seconds):.2f}, {max(seconds):.1f} |"
        )
        for outcome in failed:
            print(f"{folder / outcome.name}: {outcome.fault}")
        failures += len(failed)
    return 1 if failures else 0


if __name__ == "__main__":
    raise SystemExit(main())
