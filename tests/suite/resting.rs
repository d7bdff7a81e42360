//! Cells at rest are left out of the iteration. That must save work, and change the answer by less than the steps' own error.

use crate::common::{Case, RANKS, assert_near};
use crate::compare::{assert_results_identical, frames};

const FULL_SOLVE: &str = "fvSolution.nonlinear.skipRestingCells=false";
const SHORT_STEPS: &str = "fvSolution.timeStep.tolerance=1e-5";
const SECTION: &str = "x: {to: 6, cells: 48}, z: {to: 2, cells: 40}";
/// The warp skews the faces, so that they need the correction.
const WARPS: [&str; 2] = ["", ", warp: {z: 'z + 0.1 * x * (1 - z / 2)'}"];

/// Rain falls on one corner of still ground. Its front crosses loam and sand, and then lifts the water table.
fn basin(warp: &str) -> Case {
    Case::of(
        &format!(
            "plane: vertical\nblock: {{{SECTION}{warp}}}\npatches: {{basin: {{from: top, where: x < 0.5}}}}
zones: {{loam: {{where: z > 1.5}}}}"
        ),
        "{loam: {texture: loam, Ss: 1e-5}, default: {texture: sand, Ss: 1e-5}}",
        "{internalField: {waterTable: 0.4}, boundaryField: {basin: {type: flux, inflow: 0.2 m/d}}}",
        "{endTime: 3 d, writeInterval: 1 d, probes: {deep: [0.2, 0.5, 0.9], far: [3, 0.5, 0.33]}}",
    )
}

/// When the head at a probe first rises by this much.
fn arrival(case: &Case, probe: &str, rise: f64) -> f64 {
    let table = case.table("probes");
    let (times, heads) = (table.column("time_s"), table.column(&format!("{probe}_h_m")));
    let row = heads.iter().position(|&head| head > heads[0] + rise).expect("the water arrives");
    let fraction = (heads[0] + rise - heads[row - 1]) / (heads[row] - heads[row - 1]);
    times[row - 1] + fraction * (times[row] - times[row - 1])
}

/// The sum, over the cells and the write times, of the differences in a field. The largest difference would be no measure:
/// it lies at the front, and changes by a third with any slight change in the steps.
fn distance(one: &Case, other: &Case, field: &str) -> f64 {
    let values =
        |case: &Case| frames(case).into_iter().flat_map(|frame| frame[field].clone()).collect::<Vec<_>>();
    values(one).iter().zip(values(other)).map(|(one, other)| (one - other).abs()).sum()
}

#[test]
fn a_front_enters_resting_ground_when_the_full_solve_says() {
    for warp in WARPS {
        let (full, converged, resting) = (basin(warp), basin(warp), basin(warp));
        full.run(1, &[FULL_SOLVE]);
        converged.run(1, &[FULL_SOLVE, SHORT_STEPS]);
        assert_eq!([full.figure("movedCellsPercent"), full.figure("solvedCellsPercent")], [100.0, 100.0]);
        for &ranks in RANKS {
            resting.run(ranks, &[]);
            assert!(resting.figure("movedCellsPercent") < 25.0, "{}", resting.figure("movedCellsPercent"));
            assert!(resting.figure("solvedCellsPercent") < 35.0, "{}", resting.figure("solvedCellsPercent"));
            assert!(resting.figure("nonlinearIterations") < 1.1 * full.figure("nonlinearIterations"));
            assert!(resting.figure("massBalanceErrorPercent") < 1e-6);
            for (probe, rise) in [("deep", 0.1), ("far", 1e-3)] {
                let expected = arrival(&full, probe, rise);
                assert_near(arrival(&resting, probe, rise), expected, 1e-3 * expected);
            }
            for field in ["h", "theta"] {
                let [with, without] = [&resting, &full].map(|case| distance(case, &converged, field));
                assert!(with < 1.2 * without, "{field} is out by {with}, and in the full solve by {without}");
            }
        }
    }
}

#[test]
fn a_restart_among_resting_cells_gives_the_same_bits() {
    for (warp, ranks) in WARPS.into_iter().zip([1, 2]) {
        let (whole, stopped) = (basin(warp), basin(warp));
        whole.run(ranks, &[]);
        stopped.run(ranks, &["controlDict.endTime=1 d"]);
        for _ in 0..3 {
            stopped.attempt(ranks, &["--restart", "--max-wall-time", "0"]).expect(4);
        }
        stopped.attempt(ranks, &["--restart"]).expect(0);
        assert_results_identical(&whole, &stopped);
    }
}

#[test]
fn a_method_that_cannot_skip_cells_refuses_to_be_asked() {
    let numerics = "fvSolution.nonlinear={method: picard, skipRestingCells: true}";
    basin("").attempt(1, &["--set", numerics]).expect(2).says(&["skipRestingCells", "method: auto"]);
}
