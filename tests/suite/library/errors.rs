//! Bad input and impossible requests give typed errors, and change nothing.

use super::{COLUMN, HOUR, assert_state, case_of, start, state};
use crate::common;
use vadose::{Case, Error, Problem, Simulation};

#[track_caller]
fn problems<T: std::fmt::Debug>(outcome: vadose::Result<T>) -> Vec<Problem> {
    match outcome {
        Err(Error::Input(problems)) => problems,
        other => panic!("expected problems with the input, and got {other:?}"),
    }
}

#[track_caller]
fn assert_misuse<T: std::fmt::Debug>(outcome: vadose::Result<T>, words: &str) {
    assert!(matches!(&outcome, Err(Error::Usage { message, .. }) if message.contains(words)), "{outcome:?}");
}

#[test]
fn a_bad_folder_gives_the_messages_of_the_command() {
    let mesh = "block: {z: {from: 0, to: 1, cells: 5}}";
    let conditions = "internalField: -1\nboundaryField: {tpo: {type: freeDrainage}}";
    let files = common::Case::of(mesh, "default:\n  texture: loam\n  n: 0.5", conditions, "endTime: 1 d");
    let error = Case::load(files.path("")).unwrap_err();
    assert_eq!(format!("{error}\n"), files.check(1, &[]).expect(2).stderr);
    let [soil, patch] = &problems::<()>(Err(error))[..] else { panic!("expected two problems") };
    assert_eq!((soil.file(), soil.line(), soil.key()), ("constant/soils.yaml", Some(3), Some("default.n")));
    assert!(soil.column().is_some() && patch.message().contains("no patch \"tpo\""));

    let mut case =
        Case::load_with(files.path(""), [("soils.default.n", "2"), ("h.boundaryField", "null")]).unwrap();
    for (key, value) in
        [("soils.default.Ks", "3 kg"), ("soil.n", "2"), ("mesh.block.z.cells", "0"), ("h", "null")]
    {
        let setting = format!("{key}={value}");
        let arguments = ["--set", "soils.default.n=2", "--set", "h.boundaryField=null", "--set", &setting];
        assert_eq!(
            format!("{}\n", case.set(key, value).unwrap_err()),
            files.check(1, &arguments).expect(2).stderr
        );
    }
    assert_eq!(Simulation::new(&case).unwrap().cell_volumes().len(), 5, "the case is as it was");
    assert!(problems(Case::load(files.path("absent")))[0].message().contains("no such folder"));
}

#[test]
fn a_bad_text_is_told_by_section_and_line() {
    let found = problems(Case::from_yaml(&COLUMN.replace("freeDrainage", "drainage"), "."));
    assert_eq!((found[0].file(), found[0].line()), ("h", Some(6)));
    let found = problems(Case::from_yaml(&COLUMN.replace("soils:", "soil:"), "."));
    assert_eq!(Vec::from_iter(found.iter().map(Problem::key)), [Some("soil"), Some("soils")]);
    for text in ["", "3", "[mesh]", "mesh: [", "{mesh: 1, soils: [2], h: null, controlDict: x}"] {
        assert!(!problems(Case::from_yaml(text, ".")).is_empty());
    }
    let mut case = case_of(COLUMN, &[]);
    for value in [f64::NAN, f64::INFINITY, -1.0] {
        assert_eq!(problems(case.set("soils.default.Ks", value))[0].file(), "--set");
    }
}

#[test]
fn what_only_the_cells_can_show_is_told_by_the_simulation() {
    let case = case_of(COLUMN, &["h.internalField={theta: 0.9}"]);
    assert!(problems(Simulation::new(&case))[0].message().contains("out of reach"));
}

#[test]
fn petsc_is_refused_in_both_builds() {
    let refused = problems(case_of(COLUMN, &[]).set("fvSolution.linear.backend", "petsc"));
    assert!(refused[0].message().contains("PETSc"));
}

#[test]
fn misuse_changes_nothing() {
    let settings = ["sources.pump={type: volumetric, inflow: 1e-8}"];
    let (mut simulation, mut twin) = (start(COLUMN, &settings), start(COLUMN, &settings));
    assert_misuse(simulation.table("steps").unwrap().last("deltaT_s"), "no row yet");
    simulation.advance_to(HOUR).unwrap();
    for (time, words) in
        [(f64::NAN, "finite"), (f64::INFINITY, "finite"), (10.0, "already"), (5.0 * HOUR, "endTime")]
    {
        assert_misuse(simulation.advance_to(time), words);
        assert_misuse(simulation.step_towards(time), words);
    }
    assert_misuse(simulation.step_towards(HOUR), "no step is left");
    assert_misuse(simulation.field("Theta"), "theta");
    assert_misuse(simulation.table("probes"), "balance, steps");
    assert_misuse(simulation.table("balance").unwrap().column("top"), "top_m3");
    assert_misuse(simulation.balance().inflow("roots"), "pump");
    assert_misuse(simulation.restore(&twin.snapshot()), "another case");
    for key in ["soils.default.n", "h.internalField", "h", ""] {
        assert_misuse(simulation.set(key, 2), "h.boundaryField or sources");
    }
    for (key, value, words) in [
        ("sources.pump", "null", "cannot be added or removed"),
        ("sources.other", "{type: volumetric, inflow: 0}", "cannot be added or removed"),
        ("h.boundaryField.tpo", "{type: freeDrainage}", "no patch"),
        ("h.boundaryField.top.inflow", "2 m", "inflow"),
        ("h.boundaryField.bottom", "{type: atmospheric}", "no weather reaches"),
    ] {
        assert!(problems(simulation.set(key, value))[0].to_string().contains(words));
    }

    simulation.advance_to_end().unwrap();
    assert_misuse(simulation.step(), "no step is left");
    twin.advance_to(HOUR).and_then(|()| twin.advance_to_end()).unwrap();
    assert_state(&simulation, &state(&twin), "after misuse");
    assert_misuse(start(COLUMN, &["controlDict={steady: true}"]).advance_to(0.5), "only one step");
}

#[test]
fn a_run_that_fails_can_be_read_mended_and_restored() {
    // The closed column is full after about an hour, and can then take no more.
    let case =
        case_of(COLUMN, &["h={internalField: -0.05, boundaryField: {top: {type: flux, inflow: 5 mm/h}}}"]);
    let mut simulation = Simulation::new(&case).unwrap();
    let at_start = simulation.snapshot();
    let Err(Error::NotConverged { time, .. }) = simulation.advance_to_end() else {
        panic!("the column overflowed")
    };
    assert_eq!(time, simulation.time());
    assert!(simulation.field("saturation").unwrap().iter().all(|&saturation| saturation > 0.999));
    let failed = state(&simulation);

    simulation.set("h.boundaryField.bottom", "{type: freeDrainage}").unwrap();
    simulation.advance_to_end().unwrap();
    assert!(simulation.balance().error_percent() < 1e-6);

    simulation.restore(&at_start).unwrap();
    let error: Box<dyn std::error::Error + Send + Sync> = simulation.advance_to_end().unwrap_err().into();
    assert!(error.to_string().starts_with("no solution at t = "));
    assert_state(&simulation, &failed, "the second failure");
}
