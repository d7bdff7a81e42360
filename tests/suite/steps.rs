//! The default steps resolve what users look at, however late the forcing jumps.

use crate::common::{Case, RANKS, Table, assert_near};
use crate::compare::frames;

/// A column of a table at any time, along straight lines between its rows.
fn between_rows(table: &Table, name: &str, time: f64) -> f64 {
    let values = table.column(name);
    let next = table.rows.iter().position(|row| row[0] >= time).unwrap();
    let (before, after) = (table.rows[next - 1][0], table.rows[next][0]);
    values[next - 1] + (values[next] - values[next - 1]) * (time - before) / (after - before)
}

#[test]
fn a_wells_recovery_is_resolved_after_a_week_of_pumping() {
    const STOP: f64 = 7.0 * 86_400.0;
    let case = Case::of(
        "plane: axisymmetric
block: {x: {from: 7.5 cm, to: 150, cells: 30, grading: 1700}, z: {to: 9, cells: 36}}
patches: {well: {from: left, where: z < 4}}",
        "default: {thetaR: 0.07, thetaS: 0.37, alpha: 1.9, n: 6.095, Ks: [5.7 m/d, 5.7 m/d, 3.6 m/d], Ss: 3.25e-4}",
        "internalField: {waterTable: 6.7}
boundaryField:
  well:
    type: well
    pumpingRate: {table: [[0, 40], [7, 0], [8, 0]], unit: L/min, timeUnit: d, interpolation: step}
    casingRadius: 7.5 cm
    initialLevel: 6.7",
        "endTime: 8 d",
    );
    for &ranks in RANKS.iter().take(2) {
        let wells = case.run(ranks, &[]).table("wells");
        let drawdown = |minutes: f64| between_rows(&wells, "well_drawdown_m", STOP + 60.0 * minutes);
        // With a tolerance of 1e-8, and a write time at each.
        for (minutes, converged) in [(1.0, 0.962), (3.0, 0.515), (10.0, 0.412), (30.0, 0.401)] {
            assert_near(drawdown(minutes), converged, 0.01 * converged);
        }
        assert!((0..1000).map(f64::from).all(|minutes| drawdown(minutes + 1.0) <= drawdown(minutes) + 1e-4));
    }
}

#[test]
fn a_late_jump_is_resolved_as_well_as_one_at_the_start() {
    /// The level of a river falls by 1 m at `jump`, after it has risen by 1 m at the start if that is later.
    fn response(jump: f64, settings: &[&str]) -> Vec<[f64; 2]> {
        let (start, levels) =
            if jump == 0.0 { (4, "[0, 3]".into()) } else { (3, format!("[0, 4], [{jump}, 3]")) };
        let case = Case::of(
            "block: {x: {to: 100, cells: 50}, z: {to: 1, cells: 1}}",
            "default: {texture: sand, Ss: 1e-3}",
            &format!(
                "internalField: {{waterTable: {start}}}
boundaryField: {{left: {{type: totalHead, value: {{table: [{levels}, [2e7, 3]], interpolation: step}}}}}}"
            ),
            &format!("{{endTime: {}, probes: {{bank: [11, 0.5, 0.5]}}}}", jump + 1e6),
        );
        let (probes, balance) = (case.run(1, settings).table("probes"), case.table("balance"));
        let before = if jump == 0.0 { 0.0 } else { between_rows(&balance, "left_m3", jump) };
        let read = |time: f64| {
            let time = jump + time;
            [between_rows(&probes, "bank_h_m", time), between_rows(&balance, "left_m3", time) - before]
        };
        [300.0, 1e3, 1e4, 1e5].map(read).into()
    }
    let converged = response(0.0, &["fvSolution.timeStep.tolerance=1e-7"]);
    for jump in [0.0, 1e7] {
        for ([head, volume], [right_head, right_volume]) in response(jump, &[]).into_iter().zip(&converged) {
            assert_near(head, *right_head, 0.01);
            assert_near(volume, *right_volume, 0.02 * right_volume.abs());
        }
    }
}

#[test]
fn no_head_rises_above_a_pond_on_miller_scaled_soil() {
    // The logarithm of the scale factor jumps about from cell to cell.
    let log_scale = "1.4 * sin(1000 * (x + 3 * y + 7 * z)^2)";
    let case = Case::of(
        "block: {x: {to: 2, cells: 8}, y: {to: 2, cells: 8}, z: {to: 2, cells: 12}}",
        &format!(
            "default: {{texture: loam, alpha: {{expr: '3.6 * exp({log_scale})'}},
            Ks: {{expr: '3e-6 * exp(2 * {log_scale})'}}}}"
        ),
        "internalField: -3
boundaryField: {top: {type: pressureHead, value: 2 cm}, bottom: {type: freeDrainage}}",
        "{endTime: 12 h, writeInterval: 1 h}",
    );
    for &ranks in RANKS.iter().take(2) {
        let highest =
            frames(case.run(ranks, &[])).iter().flat_map(|frame| frame["H"].clone()).fold(0.0, f64::max);
        assert!((1.9..2.0201).contains(&highest), "{highest}");
    }
}

#[test]
fn roots_do_not_dry_sand_far_past_their_wilting_point() {
    let case = Case::of(
        "block: {z: {to: 2, cells: 100}}",
        "default: {texture: sand}",
        "internalField: -0.3",
        "endTime: 20 d",
    );
    case.write("constant/sources.yaml", "grass: {type: rootUptake, transpiration: 5 mm/d, rootDepth: 1}");
    for &ranks in RANKS.iter().take(2) {
        let heads = frames(case.run(ranks, &[])).pop().unwrap().remove("h").unwrap();
        assert_near(heads.into_iter().fold(0.0, f64::min), -80.0, 4.0);
    }
}
