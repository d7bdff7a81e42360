//! What the result files and `vadose check` say of cases whose answers are known.

use crate::common::{Case, RANKS, assert_near, files_under, project_path};
use crate::compare::{frame_times, frames};

const SOIL: &str = "default: {model: exponential, thetaR: 0.1, thetaS: 0.4, alpha: 2, Ks: 1e-5, Ss: 1e-5}";

fn still_water() -> Case {
    Case::of(
        "block: {x: {from: 0, to: 2, cells: 3}, z: {from: 0, to: 1, cells: 10}}",
        SOIL,
        "internalField: {waterTable: 0.33}",
        "{endTime: 1 h, writeTimes: [10 min], probes: {'a,b': [2, 0, 1]}, waterTables: {w: [0.2, 0.5]},
lines: {up: {from: [1, 0.5, 0], to: [1, 0.5, 1], points: 8}}}",
    )
}

#[test]
fn still_water_reads_as_hydrostatic_in_every_file() {
    let case = still_water();
    let probes = case.run(1, &[]).table("probes");
    assert_eq!(probes.header, ["time_s", "a,b_h_m", "a,b_theta", "w_water_table_m"]);
    for (column, expected) in probes.header[1..].iter().zip([-0.67, 0.1 + 0.3 * (-1.34f64).exp(), 0.33]) {
        probes.column(column).into_iter().for_each(|value| assert_near(value, expected, 1e-10));
    }
    let times = case.table("balance").column("time_s");
    assert_eq!((&times, &times[1..]), (&probes.column("time_s"), &case.table("steps").column("time_s")[..]));
    assert_eq!(case.figure("steps") + 1.0, times.len() as f64);

    assert_eq!(frame_times(&case), [0.0, 600.0, 3600.0]);
    for (time, frame) in frame_times(&case).into_iter().zip(frames(&case)) {
        frame["H"].iter().for_each(|&total_head| assert_near(total_head, 0.33, 1e-10));
        let line = case.table("lines/up").at(time);
        assert_eq!(line.rows.len(), 8);
        line.column("z_m")
            .iter()
            .zip(line.column("h_m"))
            .for_each(|(z, head)| assert_near(head, 0.33 - z, 1e-10));
    }
}

#[test]
fn a_water_table_may_be_absent_or_above_the_ground() {
    let case = still_water();
    let level = |setting| case.run(1, &[setting]).table("probes").last("w_water_table_m");
    assert!(level("h.internalField.waterTable=-0.01").is_nan());
    assert_near(level("h.internalField.waterTable=0.01"), 0.01, 1e-10);
    assert_near(level("h.internalField.waterTable=1.2"), 1.2, 1e-10);
}

#[test]
fn a_steady_run_reports_one_second_of_darcy_flow() {
    let case = still_water();
    let ends = "h.boundaryField={left: {type: totalHead, value: 5}, right: {type: totalHead, value: 4}}";
    let balance = case.run(1, &[ends, "controlDict={steady: true, startTime: 10}"]).table("balance");
    assert_eq!(balance.column("time_s"), [10.0, 11.0]);
    assert_near(balance.last("left_m3"), 0.5e-5, 1e-11);
    frames(&case)[1]["q"].chunks(3).for_each(|flux| assert_near(flux[0], 0.5e-5, 1e-11));
}

#[test]
fn check_reports_the_case_in_si_and_writes_nothing() {
    let case = still_water();
    let zone = ["--set", "mesh.zones.low={where: z < 0.5}"];
    let outcome = case.check(1, &zone);
    assert_eq!(outcome.expect(0).stderr, "");
    let words = outcome.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    for phrase in
        ["cells 30", "volume 2 m3", "top 3 faces 2 m2", "low 15 cells 1 m3", "controlDict.endTime = 3600 s"]
    {
        assert!(words.contains(phrase), "{phrase:?} is not in:\n{}", outcome.stdout);
    }
    assert_eq!(case.check(*RANKS.last().unwrap(), &zone).expect(0).stdout, outcome.stdout);
    assert!(!case.path("postProcessing").exists());
}

#[test]
fn a_result_file_serves_as_the_mesh_and_the_start_of_another_run() {
    let mesh = format!("file: {}", project_path("meshes/cube-mixed.msh").display());
    let first =
        Case::of(&mesh, "default: {texture: loam}", "internalField: {expr: -1 - x * z}", "endTime: 1 h");
    first.run(1, &[]);
    let last = files_under(&first.path("VTK")).into_iter().rfind(|(name, _)| name.ends_with(".vtu")).unwrap();
    let second =
        Case::of("file: last.vtu", "default: {texture: loam}", "internalField: {field: h}", "endTime: 1");
    second.write("last.vtu", last.1);
    second.run(1, &[]);
    // The file has the cells in the solver's order, so they are matched by their heads.
    let [start, end] = [(&second, 0), (&first, 1)].map(|(case, frame)| {
        let mut heads = frames(case)[frame]["h"].clone();
        heads.sort_by(f64::total_cmp);
        heads
    });
    assert!(start == end);
}
