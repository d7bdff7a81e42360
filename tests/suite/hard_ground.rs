//! Ground on which the iteration could stall, or a mesh mislead.

use crate::common::{Case, RANKS, assert_near, project_path};
use crate::running::Running;

const METRE_COLUMN: &str = "block: {z: {from: -1, to: 0, cells: 100}}";

/// The volume that a patch has let out, in mm.
fn outflow(case: &Case, patch: &str) -> f64 {
    -1000.0 * case.table("balance").last(&format!("{patch}_m3"))
}

#[test]
fn saturated_soil_with_an_air_entry_drains_without_elastic_storage() {
    let case = Case::of(
        METRE_COLUMN,
        "default: {model: brooksCorey, thetaR: 0.027, thetaS: 0.463, airEntry: -11.15 cm, lambda: 0.22, Ks: 31.68 cm/d}",
        "{internalField: 0, boundaryField: {bottom: {type: freeDrainage}}}",
        "endTime: 5 d",
    );
    // As with an Ss of 1e-6 1/m.
    for &ranks in RANKS.iter().take(2) {
        assert_near(outflow(case.run(ranks, &[]), "bottom"), 140.2, 0.2);
    }
}

#[test]
fn waterlogged_clay_with_an_air_entry_drains_when_the_rain_stops() {
    let case = Case::of(
        METRE_COLUMN,
        "default: {texture: clay, airEntry: -2 cm}",
        "internalField: -1
boundaryField:
  top:
    type: atmospheric
    rain: {table: [[0, 400], [20, 0], [30, 0]], unit: mm/d, timeUnit: d, interpolation: step}
    evaporation: 3 mm/d
  bottom: {type: freeDrainage}",
        "endTime: 30 d",
    );
    // As with an Ss of 1e-6 1/m.
    assert_near(outflow(case.run(1, &[]), "bottom"), 966.6, 1.0);
    assert_near(1000.0 * case.table("surface").last("top_evaporation_m3").abs(), 87.1, 0.5);
}

#[test]
fn a_full_column_that_takes_no_rain_has_no_balance_error() {
    let case = Case::of(
        METRE_COLUMN,
        "default: {model: brooksCorey, thetaR: 0.07, thetaS: 0.36, airEntry: -1, lambda: 0.09, Ks: 5 mm/d}",
        "{internalField: -1, boundaryField: {top: {type: atmospheric, rain: 7 mm/d, maxPonding: 2 cm}}}",
        "{endTime: 20 d, writeInterval: 1 d}",
    );
    assert!(case.run(1, &[]).figure("massBalanceErrorPercent") < 1e-6);
    assert_near(case.table("surface").last("top_runoff_m3"), 0.12, 1e-9);
}

#[test]
fn rain_that_runs_off_clay_takes_a_few_iterations_a_step() {
    let case = Case::of(
        "block: {z: {from: -2, to: 0, cells: 1500}}",
        "default: {thetaR: 0.1, thetaS: 0.4, alpha: 1, n: 1.1, Ks: 0.1 m/d}",
        "internalField: -4
boundaryField: {top: {type: atmospheric, rain: 1 m/d}, bottom: {type: freeDrainage}}",
        "endTime: 0.5 d",
    );
    assert!(case.run(1, &[]).figure("nonlinearIterations") < 8.0 * case.figure("steps"));
}

#[test]
fn saturated_clay_on_very_thin_cells_drains() {
    let case = Case::of(
        "block: {z: {to: 0.66, cells: 1880}}
zones: {crust: {where: z > 0.56}, clay: {where: z > 0.265}, silt: {where: z > 0.066}}",
        "crust: {thetaR: 0.02, thetaS: 0.38, alpha: 8.6, n: 1.07, Ks: 1.8e-6}
clay: {thetaR: 0.06, thetaS: 0.35, alpha: 2.6, n: 1.08, Ks: 1.4e-7}
silt: {thetaR: 0.09, thetaS: 0.32, alpha: 1.4, n: 2.3, Ks: 5.6e-8}
default: {thetaR: 0.08, thetaS: 0.43, alpha: 5.5, n: 2.6, Ks: 1.5e-6}",
        "{internalField: 0, boundaryField: {bottom: {type: freeDrainage}}}",
        "endTime: 40 d",
    );
    case.attempt(1, &["--max-wall-time", "2 min"]).expect(0);
    assert!(case.figure("nonlinearIterations") < 5000.0);
    // As with the upstream mean on cells four times as thick.
    assert_near(outflow(&case, "bottom"), 36.35, 0.1);
}

fn tetrahedra(carving: &str) -> String {
    format!("file: {}\n{carving}", project_path("meshes/cube-tets.msh").display())
}

#[test]
fn gravel_that_dries_out_under_a_barrier_does_not_stall_the_run() {
    let case = Case::of(
        &tetrahedra(
            "zones: {coarse: {where: z < 0.5}}\npatches: {rain: {where: z > 0.999}, drain: {where: z < 0.001}}",
        ),
        "default: {model: exponential, thetaR: 0.05, thetaS: 0.39, alpha: 4, Ks: 2.1e-4}
coarse: {model: exponential, thetaR: 0.01, thetaS: 0.42, alpha: 40, Ks: 1e-2}",
        "internalField: -1.2
boundaryField: {rain: {type: flux, inflow: 1e-7}, drain: {type: freeDrainage}}",
        "{endTime: 100 d, writeTimes: [99 d]}",
    );
    assert!(case.run(1, &[]).figure("nonlinearIterations") < 2000.0);
    let last_day =
        outflow(&case, "drain") + 1000.0 * case.table("balance").at(99.0 * 86_400.0).last("drain_m3");
    assert_near(last_day, 8.64, 0.01);
}

#[test]
fn a_run_whose_steps_have_collapsed_says_where_and_why() {
    let case = Case::of(
        "block: {z: {to: 1, cells: 10}}",
        "default: {texture: loam}",
        "{internalField: -1, boundaryField: {top: {type: pressureHead, value: {expr: -1 + 0.9 * sin(t / 100)}}}}",
        "{endTime: 1000 yr, writeInterval: 1 yr}",
    );
    let mut running = Running::start(case.command(1, &["--max-wall-time", "2 min"]));
    let warning = running.line_with("the steps have collapsed");
    assert!(warning.is_some_and(|line| line.contains("cell 9 at") && line.contains("forcing that swings")));
}

#[test]
fn free_tetrahedra_with_strong_anisotropy_are_warned_of() {
    let conditions = "{internalField: 2, boundaryField: {inlet: {type: totalHead, value: 3}}}";
    let inlet = "patches: {inlet: {where: x < 0.001}}";
    let case = |mesh: &str, vertical_ks: &str| {
        let soils = format!("default: {{texture: sand, Ks: [1e-4, 1e-4, {vertical_ks}]}}");
        Case::of(mesh, &soils, conditions, "steady: true")
    };
    let words = ["cannot be trusted", "thin layers"];
    let bad = case(&tetrahedra(inlet), "1e-7");
    for &ranks in RANKS.iter().take(2) {
        bad.check(ranks, &[]).expect(0).says(&words);
        bad.attempt(ranks, &["--overwrite"]).expect(0).says(&words);
    }
    let layers = format!("file: {}\n{inlet}", project_path("meshes/cube-prisms.msh").display());
    for good in [case(&tetrahedra(inlet), "1e-4"), case(&layers, "1e-7")] {
        assert!(!good.check(1, &[]).expect(0).stderr.contains(words[0]));
    }
}
