//! Restarts of a case that is no longer the one that made the checkpoint.

use crate::common::{Case, Outcome, RANKS, assert_near, files_under};
use crate::compare::frames;
use std::fs;

const CELL_VOLUME: f64 = 0.05;

/// A closed column of 1 m3, whose water can change only with its soil.
fn closed_column() -> Case {
    Case::of(
        "block: {z: {from: 0, to: 1, cells: 20}}",
        "default: {texture: loam}",
        "internalField: -0.5 m",
        "{endTime: 2 d, writeInterval: 1 d, probes: {mid: [0.5, 0.5, 0.5]}}",
    )
}

fn restart(case: &Case, ranks: usize, settings: &[&str]) -> Outcome {
    let settings = settings.iter().flat_map(|&setting| ["--set", setting]);
    let outcome = case.attempt(ranks, &settings.chain(["--restart"]).collect::<Vec<_>>());
    outcome.expect(0);
    outcome
}

/// Asserts that the balance tells what the VTK files show of the water, and books all of it as a change of soil.
#[track_caller]
fn assert_booked(case: &Case) {
    let water: Vec<f64> =
        frames(case).iter().map(|frame| CELL_VOLUME * frame["theta"].iter().sum::<f64>()).collect();
    let (balance, change) = (case.table("balance"), water[water.len() - 1] - water[0]);
    assert!(change.abs() > 0.01);
    assert_near(balance.last("storage_change_m3"), change, 1e-7);
    assert_near(balance.last("soil_change_m3"), change, 1e-7);
    assert_near(balance.last("error_m3"), 0.0, 1e-9);
    assert_eq!(balance.at(86_400.0).last("soil_change_m3"), 0.0);
}

#[test]
fn the_water_that_another_soil_holds_is_booked() {
    for &ranks in RANKS {
        let case = closed_column();
        case.run(1, &["controlDict.endTime=1 d"]);
        let (name, early) = files_under(&case.path("checkpoints")).pop_last().unwrap();
        restart(&case, ranks, &["soils.default.texture=sand"])
            .says(&["soils.default.texture: was loam, is now sand"])
            .says(&["warning", "soils have changed", "soil_change_m3"]);
        assert_booked(&case);
        restart(&case, 1, &["soils.default.texture=clay", "controlDict.endTime=3 d"]);
        assert_booked(&case);

        // Going back to before the change leaves no trace of it.
        fs::remove_dir_all(case.path("checkpoints")).unwrap();
        case.write(&format!("checkpoints/{name}"), early);
        assert!(!restart(&case, ranks, &[]).stderr.contains("warning"));
        assert!(!case.read("postProcessing/balance.csv").contains("soil_change"));
        assert_near(case.table("balance").last("storage_change_m3"), 0.0, 1e-9);
    }
}

#[test]
fn a_column_scheme_books_it_too() {
    let case = closed_column();
    let scheme =
        ["fvSolution.scheme=predictorCorrector", "controlDict.maxDeltaT=10 min", "soils.default.n=1.6"];
    case.run(1, &[&scheme[..], &["controlDict.endTime=1 d"]].concat());
    assert!(!restart(&case, 1, &scheme).stderr.contains("soils have changed"));
    restart(&case, 1, &[&scheme[..], &["soils.default.thetaS=0.3", "controlDict.endTime=3 d"]].concat());
    let balance = case.table("balance");
    assert!(balance.last("soil_change_m3") < -0.05);
    assert_near(balance.last("storage_change_m3"), balance.last("soil_change_m3"), 1e-4);
}

#[test]
fn forgotten_settings_and_edited_files_are_listed() {
    let case = closed_column();
    case.write(
        "0/h.yaml",
        "{internalField: -0.5 m, boundaryField: {top: {type: flux, inflow: {table: in.csv}}}}",
    );
    case.write("in.csv", "0,0\n1e6,0\n");
    case.run(
        1,
        &["controlDict.endTime=1 d", "soils.default.Ks=1e-6", "controlDict.probes.mid=[0.5,0.5,0.1]"],
    );
    case.write("in.csv", "0,0\n1e6,1e-9\n");
    let outcome = restart(&case, *RANKS.last().unwrap(), &[]);
    outcome
        .says(&["warning", "--set"])
        .says(&["soils.default.Ks: was 1e-6 m/s, is now 2.888"])
        .says(&["controlDict.probes.mid: was [0.5, 0.5, 0.1] m, is now [0.5, 0.5, 0.5] m"])
        .says(&["top.inflow.table: was in.csv (contents"]);
    assert!(!outcome.stderr.contains("soils have changed"));
}

#[test]
fn with_no_step_left_nothing_changes() {
    let case = closed_column();
    let before = files_under(&case.run(1, &[]).path(""));
    for &ranks in RANKS {
        restart(&case, ranks, &[]).says(&["no step is left"]);
        restart(&case, ranks, &["soils.default.texture=sand"])
            .says(&["no step is left"])
            .says(&["is now sand"]);
        assert!(files_under(&case.path("")) == before);
    }
    // A run that was killed just before it wrote its summary is completed.
    fs::remove_file(case.path("postProcessing/summary.json")).unwrap();
    restart(&case, 1, &[]);
    assert_eq!(case.summary()["status"], "finished");
}
