"""TC1 to TC5 of Dey and Dhar (2022): the columns."""

import numpy as np
from matplotlib.axes import Axes
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

from harness.solver import ROOT, Run

from .framework import Array, Bench, Report, Table, check, parse_table, reference, results, select
from .measures import DAY, HOUR, balance, largest, rms
from .method_of_lines import advance, van_genuchten
from .paper import DEFAULTS, PRESETS, SERIAL, Variant, runs

LABELS = {"h_m": "pressure head, m", "theta": "water content"}


def profile_at(run: Run, time: float, heights: Array, name: str) -> Array:
    line = select(results(run, "lines/axis"), time_s=time)
    return np.asarray(np.interp(heights, line["z_m"], line[name]))


def head_error(run: Run, expected: Table) -> float:
    at_times = {time: select(expected, time_s=time) for time in np.unique(expected["time_s"])}
    return max(largest(profile_at(run, time, at["z_m"], "h_m") - at["h_m"]) for time, at in at_times.items())


def plot_profiles(report: Report, case: str, run: Run, unit: str) -> list[Axes]:
    panels = report.plot(case, f"{case.upper()}: profiles on defaults, over the reference", 2)
    expected = reference(f"{case}_profiles")
    for axes, name in zip(panels, LABELS, strict=True):
        for time in np.unique(expected["time_s"]):
            line = select(results(run, "lines/axis"), time_s=time)
            label = f"{time / {'h': HOUR, 'd': DAY}[unit]:g} {unit}"
            axes.plot(line[name], line["z_m"], label=label if name == "h_m" else None)
        axes.plot(expected[name], expected["z_m"], "k.", ms=4, label="reference" if name == "theta" else None)
        axes.set(xlabel=LABELS[name], ylabel="z, m")
    return panels


@check("tc1", "TC1: ponded loam", seconds=2)
def tc1(bench: Bench, report: Report) -> None:
    """The reference is a separate program's, on a finer mesh. The head form loses water if it takes the capacity
    as a derivative instead of a chord slope: 0.23% against 0.0012% in the paper's Table 3.
    """
    expected = reference("tc1_volumes")["in_at_top_m"][-1]
    for variant, run in runs(bench, report, "tc1", SERIAL):
        inflow = results(run, "balance")["top_m3"][-1]
        report.near(f"{variant}: error in the inflow at 24 h, %", 100 * (inflow / expected - 1), 0, 0.5)
    chord, derivative = (PRESETS[1].run(bench, "tc1", each) for each in ({}, {"fvSolution.capacity": "derivative"}))
    report.at_least("water lost, derivative / chord slope", balance(derivative) / balance(chord), 100)
    plot_profiles(report, "tc1", DEFAULTS.run(bench, "tc1"), "h")


@check("tc2", "TC2: ever heavier rain", seconds=4)
def tc2(bench: Bench, report: Report) -> None:
    """The column of Paniconi et al. (1991), against a separate program at ten heights and five times."""
    for variant, run in runs(bench, report, "tc2", SERIAL):
        report.at_most(f"{variant}: largest error in h, m", head_error(run, reference("tc2_profiles")), 0.02)
    heads, _ = plot_profiles(report, "tc2", DEFAULTS.run(bench, "tc2"), "h")
    if published := bench.data("tc2_paniconi1991_head"):
        heads.plot(published["pressure_head_m"], published["z_above_base_m"], "kx", ms=4, label="Paniconi et al.")


@check("tc3", "TC3: a draining lysimeter", seconds=2)
def tc3(bench: Bench, report: Report) -> None:
    """The lysimeter of Abeele (1984), against a separate program at twelve heights and four times."""
    volumes = reference("tc3_volumes")
    for variant, run in runs(bench, report, "tc3", SERIAL):
        report.at_most(f"{variant}: largest error in h, m", head_error(run, reference("tc3_profiles")), 0.01)
        flows = results(run, "balance")
        outflow = -np.interp(volumes["time_s"], flows["time_s"], flows["bottom_m3"])
        error = 100 * largest(outflow / volumes["out_at_bottom_m"] - 1)
        report.at_most(f"{variant}: largest error in the outflow, %", error, 0.5)
    _, contents = plot_profiles(report, "tc3", DEFAULTS.run(bench, "tc3"), "d")
    if measured := bench.data("tc3_abeele1984_theta_measured"):
        contents.plot(measured["theta_m3_per_m3"], 6 - measured["depth_m"], "kx", label="measured by Abeele")


def layered_column() -> tuple[Array, Array]:
    """TC4's heights and water contents at 20 d, by the method of lines."""
    heights = (np.arange(360) + 0.5) * 0.005
    sand, clay = (0.029, 0.366, 2.8, 2.239, 5.41 / DAY), (0.106, 0.469, 1.04, 1.395, 0.13 / DAY)
    soil = van_genuchten(*(np.where(abs(heights - 0.9) < 0.3, *pair) for pair in zip(clay, sand, strict=True)))
    _, inflows = parse_table((ROOT / "cases/tc4/constant/inflow.csv").read_text()).values()
    h = np.full(len(heights), -1.0)
    for inflow in inflows[:20] * 0.01 / DAY:

        def ends(_: Array, k: Array, inflow: float = inflow) -> list[float]:
            return [-k[0], -inflow]

        h = advance(soil, 1.8, h, DAY, ends)
    return heights, soil.theta(h)


@check("tc4", "TC4: weather on three layers", seconds=15)
def tc4(bench: Bench, report: Report) -> None:
    """The column of Lehmann and Ackerer (1998) at 20 d, against SciPy's integration of the same cells by the method
    of lines, and against the simulation of Li et al. (2021), read from their figure.
    """
    heights, expected = layered_column()
    published = reference("tc4_li")
    for variant, run in runs(bench, report, "tc4", [DEFAULTS] if bench.quick else SERIAL):
        error = largest(profile_at(run, 20 * DAY, heights, "theta") - expected)
        report.at_most(f"{variant}: theta, largest distance from the method of lines", error, 0.005)
        ours = profile_at(run, 20 * DAY, published["z_m"], "theta")
        report.at_most(f"{variant}: theta, from Li et al.", largest(ours - published["theta"]), 0.005)
        stored = 100 * (np.mean(profile_at(run, 20 * DAY, heights, "theta")) / np.mean(expected) - 1)
        report.near(f"{variant}: stored water, from the method of lines, %", float(stored), 0, 0.5)
    (axes,) = report.plot("tc4", "TC4: water content on defaults")
    for days in (10, 20):
        axes.plot(profile_at(DEFAULTS.run(bench, "tc4"), days * DAY, heights, "theta"), heights, label=f"{days} d")
    axes.plot(expected[7::15], heights[7::15], "k.", ms=4, label="method of lines")
    axes.plot(published["theta"], published["z_m"], "kx", label="Li et al.")
    axes.set(xlabel=LABELS["theta"], ylabel="z, m")


def travelling_wave(speed: float, rain: float, above_table: Array) -> Array:
    """TC5's water content at heights above a table that has fallen at `speed` for ever; rates are in m/h."""
    soil = van_genuchten(0.02, 0.381, 2.5, 9, 17.52 / 24)
    far = soil.theta(brentq(lambda h: soil.conductivity(h) - rain, -2, 0))

    def slope(_: float, h: Array) -> Array:
        return np.asarray((rain + speed * (soil.theta(h) - far)) / soil.conductivity(h) - 1)

    wave = solve_ivp(slope, (0, 1.5), [0.0], "LSODA", dense_output=True, rtol=1e-9, atol=1e-11)
    return soil.theta(wave.sol(np.maximum(above_table, 0))[0])


def judge_against_peer(report: Report, variant: Variant, run: Run, peer: Table) -> None:
    theirs = {time: select(peer, time_s=time) for time in np.unique(peer["time_s"])}
    error = max(rms(profile_at(run, time, at["z_m"], "theta") - at["theta"]) for time, at in theirs.items())
    report.at_most(f"{variant}: theta, RMS from {len(peer['theta'])} values of subsurfaceFlowFOAM's", error, 0.001)


@check("tc5", "TC5: rain on a falling water table", seconds=6)
def tc5(bench: Bench, report: Report) -> None:
    """The seven runs of Childs and Poulovassilis (1962). Under rain R, a profile that moves down with the table at
    the speed v depends only on the height s above it. Continuity then makes the downward flux R + v (theta - theta_R),
    where K(theta_R) = R, and Darcy's law gives

        dh/ds = (R + v (theta - theta_R)) / K - 1,    h(0) = 0.

    A run starts saturated, so it can only approach this wave. Its distance is the RMS difference in theta above the
    table, and must shrink from halfway to the end, when the table reaches the bottom. The run with a fall of 0.172 m/h
    and rain of 0.06 m/h is also compared with subsurfaceFlowFOAM's, at the time when they differ most.
    """
    rains = {0.172: [0.0265, 0.06, 0.1], 0.344: [0.0265, 0.06, 0.1, 0.2]}
    heights = (np.arange(300) + 0.5) * 0.005
    panels = report.plot("tc5", "TC5: the last profiles on defaults, over the travelling waves", 2)
    distances = []
    for variant in SERIAL:
        balances, shrinking = [], []
        for axes, speed in zip(panels, rains, strict=True):
            for rain in rains[speed] if variant == DEFAULTS or not bench.quick else [0.06]:
                end = 1.5 / speed * HOUR
                settings = {
                    "h.boundaryField.top.inflow": rain / HOUR,
                    "h.boundaryField.bottom.velocity": -speed / HOUR,
                    "controlDict.endTime": end,
                    "controlDict.writeInterval": end / 2,
                }
                run = variant.run(bench, "tc5", settings)
                upper = heights[heights > 0.75]
                halfway = rms(profile_at(run, end / 2, upper, "theta") - travelling_wave(speed, rain, upper - 0.75))
                last, wave = profile_at(run, end, heights, "theta"), travelling_wave(speed, rain, heights)
                balances.append(balance(run))
                shrinking.append(rms(last - wave) / halfway)
                if variant == DEFAULTS:
                    distances.append((speed, rain, halfway, rms(last - wave)))
                    axes.plot(last, heights, label=f"rain {rain} m/h")
                    axes.plot(wave[5::10], heights[5::10], "k.", ms=3)
            axes.set(xlabel=LABELS["theta"], ylabel="z, m", title=f"falling {speed} m/h; dots: the wave")
        report.at_most(f"{variant}: worst balance error, %", max(balances), variant.balance_bound("tc5"))
        report.at_most(f"{variant}: worst distance at the end / halfway", max(shrinking), 1)
        run = variant.run(bench, "tc5", {"controlDict.endTime": 31440, "controlDict.writeInterval": 7860})
        judge_against_peer(report, variant, run, reference("tc5_subsurfaceflowfoam"))
        if whole := bench.data("subsurfaceFlowFOAM_tc5_profile"):
            judge_against_peer(report.part("data"), variant, run, whole)
    report.table(["fall, m/h", "rain, m/h", "distance on defaults: halfway", "at the end"], distances)
