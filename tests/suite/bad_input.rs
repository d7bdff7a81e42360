//! Bad input exits 2 before any result is touched, with every problem told once, on any number of ranks.

use crate::common::{Case, RANKS, project_path};
use crate::compare::{frame_times, frames};
use std::fs;

fn column() -> Case {
    Case::of(
        "block: {z: {from: 0, to: 1, cells: 20}}",
        "default: {texture: loam}",
        "{internalField: -1, boundaryField: {top: {type: flux, inflow: 1 cm/d}}}",
        "endTime: 1 d",
    )
}

/// Asserts that `run` and `check` report each of `problems`, known by some words, and nothing else.
#[track_caller]
fn assert_refused(case: &Case, arguments: &[&str], problems: &[&[&str]]) {
    let runs = RANKS.iter().step_by(2).map(|&ranks| (ranks, case.attempt(ranks, arguments)));
    for (ranks, outcome) in runs.chain([(1, case.check(1, arguments))]) {
        outcome.expect(2);
        problems.iter().for_each(|words| _ = outcome.says(words));
        // A launcher adds lines of its own.
        assert!(ranks > 1 || outcome.stderr.lines().count() == problems.len(), "{}", outcome.stderr);
        assert!(["VTK", "postProcessing", "checkpoints"].iter().all(|folder| !case.path(folder).exists()));
    }
}

#[test]
fn the_problems_of_all_files_come_at_once() {
    let case = column();
    case.write(
        "constant/soils.yaml",
        "default:\n  thetaR: 0.078\n  thetaS: 0.43\n  alpha: 3.6 m\n  n: 0.9\n  Ks: {field: K}\npeat: {texture: clay}",
    );
    case.write("rain.csv", "0,1\n0.5,2\n");
    case.write(
        "0/h.yaml",
        "internalField: -1
boundaryField:
  tpo: {type: freeDrainage}
  top: {type: flux, inflow: {table: rain.csv, unit: mm/d, timeUnit: d, interpolation: linear}}",
    );
    case.write(
        "constant/sources.yaml",
        "top: {type: volumetric, perVolume: 1e-9}\nerror: {type: volumetric, perVolume: 1e-9}",
    );
    case.write(
        "system/controlDict.yaml",
        "endTime: 1 d
writeIntervall: 1 h
probes: {high: [0.5, 0.5, 2]}
waterTables: {far: [3, 0.5]}
lines:
  long: {from: [0.5, 0.5, 0], to: [0.5, 0.5, 2], points: 5}
  ../up: {from: [0.5, 0.5, 0], to: [0.5, 0.5, 1]}",
    );
    let problems: &[&[&str]] = &[
        &["constant/soils.yaml:4:", "alpha", "length"],
        &["constant/soils.yaml:5:", "default.n", "0.9"],
        &["constant/soils.yaml:6:", "no cell array"],
        &["constant/soils.yaml:7:", "peat"],
        &["0/h.yaml:3:", "tpo"],
        &["0/h.yaml:4:", "inflow"],
        &["constant/sources.yaml:1:", "rename"],
        &["constant/sources.yaml:2:", "error_m3"],
        &["system/controlDict.yaml:2:", "unknown key", "writeInterval"],
        &["probes.high", "outside the mesh"],
        &["waterTables.far", "outside the mesh"],
        &["lines.long", "2 of its 5 points"],
        &["../up", "name"],
        &["--set", "fvSolutions"],
    ];
    assert_refused(&case, &["--set", "fvSolutions.form=head"], problems);
}

#[test]
fn a_truncated_mesh_is_told_with_the_other_problems() {
    let case = column();
    let mesh = fs::read(project_path("meshes/cube-tets.msh")).unwrap();
    case.write("cube.msh", &mesh[..mesh.len() / 2]);
    case.write("constant/mesh.yaml", "file: cube.msh");
    assert_refused(&case, &["--set", "controlDict.deltaT=1 m"], &[&["cube.msh"], &["deltaT", "length"]]);
}

#[test]
fn an_inverted_cell_on_one_rank_stops_them_all() {
    let fold = "mesh.block.warp.z=z - 0.1 * (z > 0.99)";
    assert_refused(&column(), &["--set", fold], &[&["constant/mesh.yaml", "cell 19"]]);
}

#[test]
fn a_value_that_is_bad_in_some_cells_only_stops_all_ranks() {
    let soil = "soils.default.n={expr: '1.5 - (z > 0.95)'}";
    assert_refused(&column(), &["--set", soil], &[&["default.n"]]);
}

#[test]
fn missing_broken_and_misnamed_files_are_told_once_each() {
    let case = column();
    fs::rename(case.path("system/controlDict.yaml"), case.path("system/controldict.yaml")).unwrap();
    fs::remove_file(case.path("constant/soils.yaml")).unwrap();
    case.write("system/fvSolution.yml", "form: head");
    case.write("0/h.yaml", "internalField: [1, ");
    let problems: &[&[&str]] = &[
        &["controldict.yaml", "rename it to system/controlDict.yaml"],
        &["fvSolution.yml", "rename it to system/fvSolution.yaml"],
        &["constant/soils.yaml", "missing"],
        &["0/h.yaml:"],
    ];
    assert_refused(&case, &[], problems);
}

#[test]
fn times_that_contradict_each_other_are_refused() {
    let control = "controlDict={startTime: 2 h, endTime: 1 h, deltaT: 5, maxDeltaT: 1}";
    assert_refused(
        &column(),
        &["--set", control],
        &[&["endTime", "after startTime"], &["deltaT", "maxDeltaT"]],
    );
}

#[test]
fn bad_input_spares_earlier_results() {
    let case = column();
    let balance = case.run(1, &[]).read("postProcessing/balance.csv");
    case.attempt(1, &["--overwrite", "--set", "soils.default.n=1"]).expect(2);
    assert_eq!(case.read("postProcessing/balance.csv"), balance);
}

#[test]
fn a_run_that_cannot_converge_keeps_what_it_computed() {
    for &ranks in RANKS.iter().step_by(2) {
        // A closed, rigid column fills up, and then has no room for the inflow.
        let case = column();
        let settings = ["--set", "h.boundaryField.top.inflow=20 cm/d", "--set", "controlDict.endTime=5 d"];
        case.attempt(ranks, &settings).expect(3).says(&["t = ", "full"]);
        assert_eq!(case.summary()["status"], "notConverged");
        let reached = case.table("balance").last("time_s");
        assert_eq!((case.figure("time"), frame_times(&case)), (reached, vec![0.0, reached]));
        assert!(frames(&case)[1]["saturation"].iter().all(|&saturation| saturation > 0.95));

        let numerics = "fvSolution={preset: subsurfaceFlowFOAM, nonlinear: {maxIterations: 1}}";
        let settings = ["--set", numerics, "--set", "controlDict.minDeltaT=1 h", "--overwrite"];
        case.attempt(ranks, &settings).expect(3).says(&["t = 0 s", "cell 19"]);
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn the_plain_build_refuses_several_ranks_and_petscs_options() {
    let case = column();
    let launch = [("OMPI_COMM_WORLD_RANK", "0"), ("OMPI_COMM_WORLD_SIZE", "2")];
    let launched: crate::common::Outcome = case.command(1, &[]).envs(launch).output().unwrap().into();
    launched.expect(2).says(&["several ranks", "--features mpi"]);
    case.attempt(1, &["--", "-pc_type", "hypre"]).expect(2).says(&["no PETSc", "--features mpi"]);
}
