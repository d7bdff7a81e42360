"""What the benchmark does that needs no peer: the input that it writes, the runs that it keeps, and its verdicts."""

import math
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from checks.fields import fields
from harness import solver
from harness.solver import ROOT
from speed import foam_cases, parflow, sheet
from speed.__main__ import SECTIONS, main
from speed.against_foam import VARIANTS, with_entries
from speed.race import Entry, Race, verdict
from speed.store import Store, write_deck
from speed.timing import Cost, read_log

SHELL = shutil.which("sh") or "sh"
# The shipped TC8 on the peer's layers, in one row of cells and under its steady rain.
PEERS_TC8 = {
    "mesh.block.y.cells": 1,
    "mesh.block.z": [{"from": 0, "to": 0.9, "cells": 3}, {"to": 7, "cells": 24}, {"to": 15, "cells": 32}],
    "h.boundaryField.top.inflow": "2 mm/d",
}


@pytest.mark.parametrize(("name", "end"), [("tc6", 600), ("tc7", 10), ("tc8", 86400), ("tc9", 10)])
def test_a_written_openfoam_case_gives_the_shipped_cases_answer(name: str, end: float, tmp_path: Path) -> None:
    model = foam_cases.tc8(rows=1) if name == "tc8" else foam_cases.MODELS[name]()
    case = write_deck(foam_cases.deck(name, model), tmp_path / "case")
    short = {"controlDict": {"endTime": end}}
    written = fields(solver.run(case, tmp_path / "written", {"fvSolution": "null", **short}))
    changes = PEERS_TC8 if name == "tc8" else {}
    shipped = fields(solver.run(ROOT / "cases" / name, tmp_path / "shipped", {**changes, **short}))
    # The well of TC9 first draws on saturated ground, whose water content hardly changes.
    field = "h" if name == "tc9" else "theta"
    change = abs(shipped[-1][field] - shipped[0][field]).max()
    assert abs(written[-1][field] - shipped[-1][field]).max() < 0.002 * change


def test_the_peers_variants_change_the_settings_that_vadose_reads(tmp_path: Path) -> None:
    case = write_deck(
        with_entries(foam_cases.deck("tc6", foam_cases.tc6()), VARIANTS["tuned, 1e-4"]), tmp_path / "case"
    )
    settings = solver.run(case, tmp_path / "results", {"controlDict.endTime": 10}).summary["settings"]
    assert settings["controlDict"]["maxDeltaT"] == 1e9
    assert settings["fvSolution"]["nonlinear"]["tolerance"] == 1e-4
    assert settings["fvSolution"]["linear"]["tolerance"] == 0.01


def test_an_entry_that_a_given_case_lacks_is_an_error() -> None:
    with pytest.raises(RuntimeError, match="maxDeltaT"):
        with_entries({"system/controlDict": b"deltaT 1;"}, {"maxDeltaT": 5})


def test_parflows_rain_is_that_of_the_shipped_box(tmp_path: Path) -> None:
    deck = parflow.with_keys(parflow.box((8, 4, 5)), {"TimeStep.MaxStep": 0.5})
    keys = parflow.read_database(deck[parflow.DATABASE])
    assert keys["TimeStep.MaxStep"] == "0.5"
    assert keys["Wells.Names"] == ""
    area = float(str(keys["ComputationalGrid.DX"])) * float(str(keys["ComputationalGrid.DY"]))
    a_day = -area * parflow.read_binary_file(deck["rain.pfb"])[-1].sum()
    coarse = {"mesh.block.x.cells": 8, "mesh.block.y.cells": 4, "controlDict": {"endTime": "1 d"}}
    assert solver.run(ROOT / "cases" / "box", tmp_path, coarse).table("balance")["basin_m3"][-1] == pytest.approx(a_day)


def test_a_run_is_reused_only_for_the_same_input_and_when_asked(tmp_path: Path) -> None:
    def run(reuse_seconds: float | None, text: bytes) -> bool:
        folder, cost = Store(tmp_path, reuse_seconds).run("cat", {"input": text}, [SHELL, "-c", "cat input"])
        assert read_log(folder) == text.decode()
        return cost.reused

    assert [run(0, b"a"), run(0, b"a"), run(0, b"b"), run(None, b"a"), run(60, b"a")] == [False, True] + [False] * 3


def test_a_run_that_cannot_start_is_not_kept(tmp_path: Path) -> None:
    costs = [Store(tmp_path, 0).run("fails", {}, [SHELL, "-c", "exit 127"])[1] for _ in range(2)]
    assert [(cost.status, cost.reused) for cost in costs] == [(127, False)] * 2


def test_a_run_that_stalls_is_ended(tmp_path: Path) -> None:
    assert Store(tmp_path, None).run("stalls", {}, [SHELL, "-c", "while :; do :; done"], limit=1)[1].status != 0


def entry(settings: str, seconds: float, error: float) -> Entry:
    return Entry(settings, Cost(seconds, seconds, 0, 0), error=error)


def test_a_peers_best_run_is_neither_a_failure_nor_far_less_accurate() -> None:
    theirs = [entry("failed", 1, math.inf), entry("usual", 80, 4), entry("tuned", 40, 7), entry("wrong", 2, 9)]
    race = Race("case", [entry("defaults", 4, 1), entry("loose", 2, 6), entry("looser", 1, 8)], theirs)
    assert (race.usual.settings, race.best.settings) == ("usual", "tuned")
    numbers = re.findall(r"\d+", verdict([race], "peer", "as usual", ""))
    assert np.array_equal(np.array(numbers, int), [20, 4, 10, 1, 7, 20])


def test_the_page_has_a_place_for_each_section() -> None:
    assert sorted(SECTIONS) == sorted(re.findall(r"<!-- bench (\w+) -->", sheet.PAGE.read_text()))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["--parflow", "no-such-program"], "not an executable"),
        (["--hydrus", SHELL, "no-such-folder"], "folder of decks"),
        (["--reuse"], "needs --keep"),
    ],
)
def test_a_wrong_command_line_is_explained(words: list[str], message: str, capsys: pytest.CaptureFixture[str]) -> None:
    with pytest.raises(SystemExit, match="2"):
        main(words)
    assert message in capsys.readouterr().err
