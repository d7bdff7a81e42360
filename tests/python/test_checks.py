"""The quick version of every check of scripts/verify, some of their faults, and the page that they write.

The variables VADOSE and VADOSE_MPI name the plain and the parallel binary.
"""

from dataclasses import replace
from pathlib import Path

import pytest

from checks import page
from checks.faults import Fault, imposed
from checks.framework import Bench, Check, Report, all_checks
from checks.trials import trials

CHECKS = {check.name: check for check in all_checks()}
# The checks that take no longer than this in full get their faults here. `scripts/verify --faults` tries all.
CHEAP_SECONDS = 1
TRIED = [name for name, check in CHECKS.items() if check.seconds <= CHEAP_SECONDS] + ["tc6", "tc9", "grid-tc1"]


@pytest.fixture(scope="module")
def bench(tmp_path_factory: pytest.TempPathFactory) -> Bench:
    return Bench(tmp_path_factory.mktemp("checks"), quick=True)


@pytest.mark.parametrize("name", [name for name, check in CHECKS.items() if check.has_quick])
def test_check(name: str, bench: Bench) -> None:
    report = CHECKS[name].perform(bench)
    assert report.rows, "the check measured nothing"
    assert not report.misses, "\n".join(map(str, report.misses))


@pytest.mark.parametrize("name", TRIED)
def test_check_sees_its_faults(name: str, bench: Bench) -> None:
    check = CHECKS[name]
    unseen = [str(row) for row in trials(check, bench, check.perform(bench)) if not row.passed]
    assert not unseen, "\n".join(unseen)


def test_no_fault_is_seen_where_nothing_changes_or_a_run_is_refused(bench: Bench) -> None:
    check = replace(CHECKS["warrick"], faults=[Fault("none"), *imposed("refused", {"soils.default.Ks": -1})])
    rows = list(trials(check, bench, check.perform(bench)))
    assert [(row.value, row.passed) for row in rows] == [("no row misses", False), ("the check broke off", False)]


def test_a_row_that_misses_anyway_sees_no_fault(bench: Bench) -> None:
    check = replace(CHECKS["warrick"], body=lambda _, report: report.at_most("error", 2, 1))
    assert not any(row.passed for row in trials(check, bench, check.perform(bench)))


@pytest.fixture
def written(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> Check:
    """A check whose section, on a page of its own, has rows from `--hydrus` and `--faults`."""
    monkeypatch.setattr(page, "PAGE", tmp_path / "verification.md")
    page.PAGE.write_text(page.MARK)
    report = measured("first")
    report.part("hydrus").at_most("timed", 0.5, 1)
    report.part("hydrus").text("A table of times.")
    report.part(page.FAULTS).require("a fault", "no row misses", "a row misses", False)
    page.update(CHECKS["grass"], report)
    page.update(CHECKS["warrick"], measured("another check's"))
    return CHECKS["grass"]


def measured(what: str) -> Report:
    report = Report()
    report.at_most(what, 0.5, 1)
    return report


def test_a_plain_run_replaces_its_own_rows_and_keeps_all_others(written: Check) -> None:
    before = page.PAGE.read_text()
    assert "| 2 met | **1 of 1 not seen** |" in before
    page.update(written, measured("second"))
    assert page.PAGE.read_text() == before.replace("| first |", "| second |")


def test_an_option_replaces_its_own_rows(written: Check) -> None:
    report = measured("first")
    report.part("hydrus").at_most("raced", 0.5, 1)
    page.update(written, report)
    text = page.PAGE.read_text()
    assert "| raced |" in text and "| a fault |" in text and "| timed |" not in text


def test_a_check_that_breaks_off_keeps_its_rows_under_a_warning(written: Check) -> None:
    before = page.PAGE.read_text()
    page.update(written, None)
    page.update(written, None)
    warned = before.replace(f"## {written.title}", f"## {written.title}\n\n{page.BROKE_OFF}")
    assert page.PAGE.read_text() == warned.replace("| 2 met |", "| **broke off** |")
    page.update(written, measured("first"))
    assert page.PAGE.read_text() == before
