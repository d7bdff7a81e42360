"""A quick part of scripts/sweep, and proof that each of its verdicts fires on a wrong answer."""

import math
from dataclasses import replace

import pytest

from harness import sweep
from harness.attempt import Attempt, Runner, attempt
from harness.families import FAMILIES, field_set, make, sweep_request
from harness.problem import Request
from harness.refined import compare, second_opinion
from harness.soils import CM_PER_DAY, TEXTURES, conductivity
from harness.steady_column import gravity_head, steady_heads
from harness.trial import VERDICT_FILE, Outcome, differences, judge, judge_effort, try_case, try_field_case

HARD_COLUMNS = [71, 84, 115, 155, 182, 457, 511, 577, 716, 736, 838]
# The refined runs of the larger cases would take most of the time, so only these have their oracles.
WITH_ORACLES = {"rain": range(40), "column": [0, 1, 3, 20, 47, 78, 93], "core": range(4), "waterlogged": range(6)}
WITH_ORACLES |= {"field": range(1, 6), "skewed": [3], "barrier": [0, 1]}
WITHOUT_ORACLES = {"column": [*range(5), *HARD_COLUMNS], "skewed": [0, 1, 4, 5], "field": [0, 7, 8]}
WITHOUT_ORACLES |= {"catchment": [0, 1, 3], "dam": [0, 4], "aquifer": [0, 2], "random": range(12), "barrier": [2, 4]}
CASES = [
    (family, seed, seed in WITH_ORACLES.get(family, ()))
    for family in FAMILIES
    for seed in sorted({*WITH_ORACLES.get(family, ()), *WITHOUT_ORACLES.get(family, ())})
]
# A build with little optimisation is several times slower than the release build.
RUNNER = Runner(timeout=30)
# Steady rain on two soils, a pond on a random field, and storms on clay.
RAIN = Request("rain", "layered", 0, 200)
POND = Request("random", "transient-ks-pond", 1, 100)
STORMS = sweep_request("field", 3)


def kinds(outcome):
    return [kind for kind, _ in outcome.faults]


def finished(request, folder):
    """A sound run to be spoilt. Backward Euler keeps the bounds whatever the steps."""
    problem = make(request)
    tried = attempt(problem, folder, replace(RUNNER, settings={"fvSolution.timeStep.order": 1}))
    assert judge(request, problem, tried).faults == []
    return problem, tried


@pytest.mark.parametrize(("family", "seed", "oracles"), CASES)
def test_passes_every_verdict(family, seed, oracles, tmp_path):
    (outcome,) = try_case(sweep_request(family, seed), tmp_path, RUNNER, oracles)
    assert outcome.remarks == []
    assert outcome.oracle == ("agrees" if oracles else "none")
    assert not list(tmp_path.iterdir())


def test_a_steady_field_model_is_run_from_both_starts_and_as_a_transient(tmp_path):
    outcomes = try_field_case(Request("random", "steady-ks-rain", 0, 200), tmp_path, RUNNER)
    assert [(outcome.start, outcome.remarks) for outcome in outcomes] == [("dry", []), ("wet", [])]
    assert all(outcome.transient_iterations for outcome in outcomes)


def test_the_sweep_has_ten_thousand_cases_and_the_field_set_six_models():
    assert sum(family.count for family in FAMILIES.values()) == 10_000
    assert sum(FAMILIES[name].count for name in ("skewed", "catchment", "dam", "aquifer", "random", "barrier")) >= 300
    assert len({request.family for request in field_set()}) == 6


@pytest.mark.parametrize("family", ["catchment", "dam", "aquifer", "random", "barrier", "waterlogged"])
def test_a_seed_gives_the_same_ground_on_any_mesh(family):
    request = sweep_request(family, 2)
    assert make(request).files == make(request).files
    assert make(request).files["soils"] == make(replace(request, cells=2 * request.cells)).files["soils"]


def test_a_run_that_does_not_finish_fails_and_is_kept_with_the_reason(tmp_path):
    runner = replace(RUNNER, settings={"h.boundaryField": {"top": {"type": "flux", "inflow": 1e-6}}})
    (outcome,) = try_case(RAIN, tmp_path, runner)
    assert kinds(outcome) == ["finish"]
    assert (tmp_path / RAIN.name / VERDICT_FILE).read_text().startswith("finish: status 3")


def test_a_run_that_grinds_is_ended(tmp_path):
    (outcome,) = try_case(POND, tmp_path, Runner(timeout=1, settings={"controlDict.maxDeltaT": 1e-3}))
    assert kinds(outcome) == ["finish"]


def test_a_balance_error_fails(tmp_path):
    problem, tried = finished(RAIN, tmp_path)
    tried.results.summary["massBalanceErrorPercent"] = 1e-6
    assert kinds(judge(RAIN, problem, tried)) == ["balance"]


@pytest.mark.parametrize(
    ("request_", "array", "value", "reason"),
    [
        (POND, "H", 2.15, "above its bound"),
        (RAIN, "H", -1.0, "below its bound"),
        (POND, "saturation", 1.0001, "outside the limits"),
        (POND, "theta", 0.01, "outside the limits"),
        (POND, "H", math.nan, "not a finite number"),
    ],
)
def test_a_cell_out_of_bounds_fails(request_, array, value, reason, tmp_path):
    problem, tried = finished(request_, tmp_path)
    tried.results.frames[-1][array][5] = value
    assert any(kind == "bounds" and reason in text for kind, text in judge(request_, problem, tried).faults)


@pytest.mark.parametrize(
    ("request_", "patch", "reason"),
    [
        (POND, "bottom", "enters through bottom"),
        (POND, "left", "crosses the closed patch"),
        (STORMS, "top", "not accounted for"),
        (RAIN, "bottom", "inflow and outflow differ"),
    ],
)
def test_a_forbidden_flow_fails(request_, patch, reason, tmp_path):
    problem, tried = finished(request_, tmp_path)
    volumes = tried.results.inflows[patch]
    volumes[-1] = max(volumes[-2:]) + 1e-3 * tried.results.water_moved
    assert any(kind == "bounds" and reason in text for kind, text in judge(request_, problem, tried).faults)


@pytest.mark.parametrize(
    ("request_", "settings"),
    [
        (RAIN, {"h.boundaryField.top.inflow": "1.3 mm/d"}),
        (sweep_request("barrier", 0), {"soils.default.Ks": 0.7 * 2.1e-4}),
        (sweep_request("core", 0), {"fvSolution.faceConductivity": "upstream"}),
        (Request("random", "steady-ks-rain", 0, 100), {"h.boundaryField.top.rain": f"{0.7 * 2.496} cm/d"}),
    ],
)
def test_a_wrong_flux_differs_from_the_oracle(request_, settings, tmp_path):
    (outcome,) = try_case(request_, tmp_path, replace(RUNNER, settings=settings))
    assert "oracle" in kinds(outcome)


def test_an_oracle_that_fails_or_has_not_settled_does_not_agree(tmp_path):
    problem, tried = finished(POND, tmp_path)
    assert second_opinion(problem, tried.results, lambda _: Attempt(None, "status 3", 0)).verdict == "failed"

    def verdict(value, coarse, fine):
        return compare({("top", 1): value}, {2: {("top", 1): coarse}, 4: {("top", 1): fine}}, 0.1).verdict

    assert verdict(1.0, 1.3, 1.15) == "agrees"
    assert verdict(0.7, 1.02, 1.0) == "differs"
    assert verdict(0.7, 3.0, 2.0) == "unsettled"


def test_undue_effort_fails_and_the_case_is_written_again(tmp_path):
    outcomes = [
        Outcome(sweep_request("column", seed), False, steps=100, iterations=iterations)
        for seed, iterations in enumerate([150, 200, 200, 1900, 2100])
    ]
    assert judge_effort(outcomes, tmp_path) == outcomes[-1:]
    assert (tmp_path / "column-4" / VERDICT_FILE).read_text().startswith("effort")
    assert (tmp_path / "column-4" / "0" / "h.yaml").exists()


def test_two_steady_states_that_differ_are_told_apart(tmp_path):
    problem, one = finished(RAIN, tmp_path / "one")
    wetter = attempt(problem, tmp_path / "other", replace(RUNNER, settings={"h.boundaryField.top.inflow": "5 mm/d"}))
    assert not list(differences(one.results, one.results))
    assert len(list(differences(one.results, wetter.results))) == 2


def test_the_command_fails_if_a_case_does(tmp_path, capsys):
    words = ["rain", "--seed", "0", "--cells", "200", "--jobs", "1", "--folder", str(tmp_path)]
    assert sweep.main(words) == 0
    assert sweep.main([*words, "--set", "h.boundaryField.top.inflow=2 mm/d"]) == 1
    assert "| rain | 1 | 1 (oracle 1) |" in capsys.readouterr().out


def test_the_exact_column_meets_gardners_formula():
    soil, flux = {"model": "exponential", "alpha": 4.0, "Ks": 1e-5}, 1e-7
    heights = [0.1, 0.5, 1.0, 3.0]
    heads = steady_heads([(3.0, lambda _: conductivity(soil))], flux, 0.0, heights)
    assert heads == pytest.approx([math.log(0.01 + 0.99 * math.exp(-4 * z)) / 4 for z in heights], abs=2e-5)


def test_the_exact_column_crosses_layers_and_water_tables():
    sand, fine = (conductivity({"texture": texture}) for texture in ("sand", "siltyClayLoam"))
    layers, rain = [(1.5, lambda _: fine), (10.0, lambda _: sand)], 0.1 * CM_PER_DAY
    # The first value is from SciPy's integration of the same equation.
    assert steady_heads(layers, rain, 0.0, [1.525, 10.0]) == pytest.approx(
        [-0.2789, gravity_head(sand, rain)], abs=1e-4
    )
    assert steady_heads(layers, 0.0, 0.3, [2.0]) == pytest.approx([-1.7])
    assert steady_heads(layers, 2 * TEXTURES["siltyClayLoam"][4] * CM_PER_DAY, 0.5, [1.0]) == pytest.approx([1.5])
