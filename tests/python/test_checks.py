"""The quick version of every check of scripts/verify.

The variables VADOSE and VADOSE_MPI name the plain and the parallel binary.
"""

import pytest

from checks.framework import Bench, Check, all_checks

# The converged answer lies outside this published bound; see docs/verification.md. scripts/verify reports the miss.
KNOWN_MISSES = {("tc7", "defaults: z of top of the perched water, m")}


@pytest.fixture(scope="module")
def bench(tmp_path_factory: pytest.TempPathFactory) -> Bench:
    return Bench(tmp_path_factory.mktemp("checks"), quick=True)


@pytest.mark.parametrize("check", [check for check in all_checks() if check.has_quick], ids=lambda check: check.name)
def test_check(check: Check, bench: Bench) -> None:
    report = check.perform(bench)
    assert report.rows, "the check measured nothing"
    unexpected = [row for row in report.misses if (check.name, row.what) not in KNOWN_MISSES]
    assert not unexpected, "\n".join(map(str, unexpected))
    if report.misses:
        pytest.xfail("; ".join(map(str, report.misses)))
