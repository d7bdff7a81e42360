//! `--threads`: the count, the bits and the files. In the plain build, every test of several ranks runs on threads too.

use crate::common::{Case, files_under, project_path, vadose};
use crate::compare::{assert_results_agree, assert_results_identical};

const SOILS: &str = "default: {texture: loam, Ss: 1e-4}";
const PATCHES: &str = "patches: {spot: {where: 'x < 0.3 && y < 0.6 && z > 0.999'}}";
const CONDITIONS: &str =
    "{internalField: {waterTable: 0.4}, boundaryField: {spot: {type: flux, inflow: 5 cm/d}}}";
const CONTROL: &str = "{endTime: 20 min, deltaT: 5 min, maxDeltaT: 5 min, writeInterval: 10 min}";
/// With these numerics, the steps are the same on any number of threads.
const EXACT: [&str; 2] = ["--set", "fvSolution={timeStep: {control: fixed}, nonlinear: {tolerance: 1e-9}}"];

fn block([x, y, z]: [usize; 3]) -> String {
    format!("block: {{x: {{to: 1, cells: {x}}}, y: {{to: 1, cells: {y}}}, z: {{to: 1, cells: {z}}}}}")
}

fn rain_on(mesh: &str) -> Case {
    Case::of(&format!("{mesh}\n{PATCHES}"), SOILS, CONDITIONS, CONTROL)
}

fn finished(mesh: &str, threads: &str, arguments: &[&str]) -> Case {
    let case = rain_on(mesh);
    case.attempt(1, &[&["--threads", threads], arguments].concat()).expect(0).says(&["finished"]);
    case
}

/// A block whose arrays fill several blocks of a VTK file, and cells of all shapes.
fn meshes() -> [String; 2] {
    [block([31, 23, 19]), format!("file: {}", project_path("meshes/cube-mixed.msh").display())]
}

#[test]
fn the_same_count_gives_the_same_bits_even_after_a_restart() {
    for mesh in meshes() {
        let stopped = rain_on(&mesh);
        stopped.attempt(1, &["--threads", "3", "--max-wall-time", "0"]).expect(4).says(&["--restart"]);
        stopped.attempt(1, &["--threads", "3", "--restart"]).expect(0);
        assert_results_identical(&stopped, &finished(&mesh, "3", &[]));
        assert_eq!([stopped.figure("threads"), stopped.figure("ranks")], [3.0, 1.0]);
    }
}

#[test]
fn a_restart_may_change_the_count_and_leaves_the_files_of_one_thread() {
    for mesh in meshes() {
        let (serial, changed) = (finished(&mesh, "1", &EXACT), rain_on(&mesh));
        let stop = ["--max-wall-time", "0"];
        changed.attempt(1, &[&EXACT[..], &stop, &["--threads", "2"]].concat()).expect(4);
        changed.attempt(1, &[&EXACT[..], &stop, &["--threads", "1", "--restart"]].concat()).expect(4);
        changed.attempt(1, &[&EXACT[..], &["--threads", "5", "--restart"]].concat()).expect(0);
        assert_results_agree(&serial, &changed, 1e-5);
        assert!(files_under(&serial.path("VTK")).keys().eq(files_under(&changed.path("VTK")).keys()));
    }
}

#[test]
fn a_frame_of_several_threads_holds_the_same_connected_mesh() {
    for mesh in meshes() {
        let [one, several] = ["1", "7"].map(|threads| {
            let frame = finished(&mesh, threads, &[]).read("VTK/results_000000.vtu");
            let case = rain_on("file: frame.vtu");
            case.write("frame.vtu", &frame);
            let counts = frame.lines().find(|line| line.starts_with("<Piece")).unwrap().to_owned();
            let report = case.check(1, &[]).expect(0).stdout.clone();
            // A seam between the threads' parts would add to the faces of the boundary.
            (counts, report.split("Values").next().unwrap().to_owned())
        });
        assert_eq!(one, several);
    }
}

#[test]
fn by_default_only_a_large_mesh_takes_several_threads() {
    let threads = |counts, variables: &[(&str, &str)]| {
        let case = Case::of(&block(counts), SOILS, "internalField: {waterTable: 0.4}", "endTime: 1 h");
        let mut command = vadose(1);
        assert!(
            command
                .arg("run")
                .arg(case.path(""))
                .envs(variables.iter().copied())
                .output()
                .unwrap()
                .status
                .success()
        );
        case.figure("threads") as usize
    };
    assert_eq!(threads([20, 20, 20], &[]), 1);
    assert_eq!(threads([1, 1, 30_000], &[]), 1);
    assert_eq!(threads([30, 30, 30], &[]), std::thread::available_parallelism().unwrap().get().min(2));
    if !cfg!(feature = "mpi") {
        assert_eq!(threads([30, 30, 30], &[("PMI_RANK", "0"), ("PMI_SIZE", "1")]), 1);
    }
}

#[test]
fn bad_counts_and_failed_writes_are_reported_once() {
    let case = rain_on(&block([4, 4, 4]));
    case.attempt(1, &["--threads", "0"]).expect(2).says(&["--threads", "1..=512"]);
    case.attempt(1, &["--threads", "2", "--", "-pc_type", "gamg"]).expect(2).says(&["--threads", "PETSc"]);
    std::fs::create_dir_all(case.path("VTK/results_000001.vtu")).unwrap();
    case.attempt(1, &["--threads", "3"]).expect(1).says(&["results_000001.vtu"]);
}

#[cfg(feature = "mpi")]
#[test]
fn petsc_and_mpi_ranks_have_one_thread() {
    let (case, petsc) = (rain_on(&block([30, 30, 30])), ["--set", "fvSolution.linear.backend=petsc"]);
    case.attempt(2, &["--threads", "2"]).expect(2).says(&["--threads", "more ranks"]);
    case.attempt(1, &[&petsc[..], &["--threads", "2"]].concat()).expect(2).says(&["--threads", "PETSc"]);
    assert!(vadose(1).arg("run").arg(case.path("")).args(petsc).output().unwrap().status.success());
    assert_eq!((case.figure("threads"), &case.summary()["linearBackend"]), (1.0, &"petsc".into()));
}
