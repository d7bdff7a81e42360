"""The predictor-corrector scheme with post-allocation of Li, Ozgen-Xian and Maina (2021)."""

import numpy as np

from harness.solver import Run

from .column_cases import CONVERGED, LI_SOIL, depths, inflow, predictor_corrector, profile
from .faults import wrong_ks
from .framework import Array, Bench, Report, check
from .infiltration import WARRICK, WARRICK_DEPTHS, WARRICK_TIMES, plot_warrick
from .measures import balance, column, crossings, held, largest, rms

# In percent: rounding.
CONSERVED = 1e-8
SCENARIOS = {
    "NN": (0.315, {}),
    "EN": (0.315, {"top": inflow(-2e-7)}),
    "IN": (0.03, {"top": inflow(2e-6)}),
    "HN": (0.03, {"top": held(0)}),
    "NH": (0.33, {"bottom": held(0)}),
    "EH": (0.33, {"top": inflow(-2e-7), "bottom": held(0)}),
}
SCENARIO_TIMES = [28 * 60, 144 * 60, 648 * 60]


def scenario(name: str, cells: int) -> dict[str, object]:
    theta, ends = SCENARIOS[name]
    return column(0.4, cells, LI_SOIL, {"theta": theta}, ends, endTime=SCENARIO_TIMES[-1], writeTimes=SCENARIO_TIMES)


@check("li-warrick", "Predictor-corrector: Warrick's problem", seconds=20)
def li_warrick(bench: Bench, report: Report) -> None:
    """The reference run of Li et al. (2021): cells of 2 mm and steps of at most 0.2 s. The error is their Eq. 19, the
    RMS relative error in the depths of three water contents at three times. Against Warrick's solution they report
    0.98%.
    """
    cells, step = (150, 1.0) if bench.quick else (500, 0.2)
    times, contents = WARRICK_TIMES, WARRICK["theta"]
    case = column(1, cells, LI_SOIL, {"theta": 0.033}, {"top": held(0)}, endTime=times[-1], writeTimes=times)
    run, default = bench.run(case, predictor_corrector("moisture", step)), bench.run(case, CONVERGED)

    def fronts(of: Run) -> Array:
        return np.array([crossings(depths(1, cells), profile(of, t), level)[0] for t in times for level in contents])

    report.at_most("balance error, %", balance(run), CONSERVED)
    report.at_most(
        "error against the default solver on these cells, %", 100 * rms(fronts(run) / fronts(default) - 1), 0.2
    )
    report.at_most("error against Warrick's solution, %", 100 * rms(fronts(run) / WARRICK_DEPTHS - 1), 1.5)
    (axes,) = report.plot("li-warrick", "Warrick's problem by the predictor-corrector scheme")
    for time in times:
        axes.plot(profile(run, time), depths(1, cells), label=f"{time} s")
    plot_warrick(axes)
    axes.set(xlabel="water content", ylabel="depth, m", ylim=(0.7, 0))


@check(
    "li-scenarios",
    "Predictor-corrector: six scenarios and three step controls",
    seconds=60,
    faults=wrong_ks("in the predictor-corrector runs only"),
)
def li_scenarios(bench: Bench, report: Report) -> None:
    """Tables 3 and 4 of Li et al. (2021), on 200 cells. The letters name the top and the bottom: no flow, evaporation,
    infiltration, or a head of zero. The difference is the largest in theta, at 28, 144 and 648 min, from the default
    solver with a tolerance of 1e-5. As they found, steps of 20 s oscillate in IN and HN, a Courant number of 2 is too
    large there and 0.5 is enough, and the truncation control is cheap except at a front in dry soil. The two runs that
    oscillate have no bound. In HN the moisture control's 20 s also let in too much water, which they do not report.
    """
    cells = 40 if bench.quick else 200
    controls = {
        "moisture, 0.2 s": (predictor_corrector("moisture", 0.2), 0.001),
        "moisture, 20 s": (predictor_corrector("moisture", 20), None),
        "courant 2, 20 s": (predictor_corrector("courant", 20), None),
        "courant 0.5, 20 s": ({**predictor_corrector("courant", 20), "fvSolution.timeStep.courantNumber": 0.5}, 0.01),
        "truncation": (predictor_corrector("truncation"), 0.001),
    }
    if bench.quick:
        del controls["moisture, 0.2 s"]
    rows, worst, balances = [], dict.fromkeys(controls, 0.0), []
    panels = [axes for half in "ab" for axes in report.plot(f"li-scenarios-{half}", "Three of the six scenarios", 3)]
    for axes, name in zip(panels, SCENARIOS, strict=True):
        default = bench.yardstick.run(scenario(name, cells), CONVERGED)
        runs = {label: bench.run(scenario(name, cells), settings) for label, (settings, _) in controls.items()}
        row = [name]
        for label, run in runs.items():
            difference = max(largest(profile(run, time) - profile(default, time)) for time in SCENARIO_TIMES)
            worst[label] = max(worst[label], difference)
            balances.append(balance(run))
            row.append(f"{run.summary['steps']}; {difference:.1e}")
        rows.append(row)
        for time in SCENARIO_TIMES:
            axes.plot(profile(runs["courant 2, 20 s"], time), depths(0.4, cells), label=f"courant 2, {time // 60} min")
            axes.plot(profile(default, time)[::8], depths(0.4, cells)[::8], "k.", ms=3)
        axes.set(xlabel="water content", ylabel="depth, m", ylim=(0.4, 0), title=f"{name} (dots: default solver)")
    report.at_most("worst balance error, %", max(balances), CONSERVED)
    for label, (_, bound) in controls.items():
        if bound:
            report.at_most(f"{label}: largest difference", worst[label], bound)
    report.table(["steps; difference", *controls], rows)
