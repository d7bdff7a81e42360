//! The search for steady states: that it finds them from any start, and what it says when there is none.

use crate::common::{Case, RANKS, assert_near};
use crate::compare::frames;
use crate::running::Running;

/// A dam of sand, 10 m high, whose clay core of 4 m holds back 9 m of water.
fn dam() -> Case {
    Case::of(
        "block:
  x: [{to: 10, cells: 10}, {to: 14, cells: 16}, {to: 24, cells: 10}]
  z: {to: 10, cells: 40}
zones: {core: {where: x > 10 && x < 14}}",
        "{default: {texture: sand}, core: {texture: clay}}",
        "internalField: {waterTable: 0}
boundaryField: {left: {type: hydrostatic, waterTable: 9, above: closed}, right: {type: seepageFace}}",
        "steady: true",
    )
}

/// Fine sand on gravel, after Oldenburg and Pruess (1993).
fn barrier() -> Case {
    Case::of(
        "block:
  x: {to: 100, cells: 50}
  z: [{to: 0.5, cells: 8, grading: 0.25}, {to: 1, cells: 10, grading: 4}]
  warp: {z: z - 0.05 * x}
zones: {coarse: {where: z + 0.05 * x < 0.5}}",
        "default: {thetaR: 0.154, thetaS: 0.39, alpha: 3.9, n: 5.74, Ks: 2.1e-4}
coarse: {thetaR: 0.012, thetaS: 0.42, alpha: 490, n: 2.19, Ks: 0.1}",
        "internalField: -0.5
boundaryField: {top: {type: flux, inflow: 4.8 mm/d, area: z}, bottom: {type: freeDrainage}, right: {type: seepageFace}}",
        "steady: true",
    )
}

fn column(conditions: &str) -> Case {
    Case::of("block: {z: {to: 2, cells: 40}}", "default: {texture: loam}", conditions, "steady: true")
}

fn last_thetas(case: &Case) -> Vec<f64> {
    frames(case).pop().unwrap().remove("theta").unwrap()
}

/// Checks that dry and wet starts end where a long transient run does, and for less work. Returns the patch's flow.
fn assert_one_steady_state(case: &Case, patch: &str) -> f64 {
    let starts = ["h.internalField=-100", "h.internalField={waterTable: 10}"];
    let flows = starts.iter().zip(RANKS.iter().cycle()).map(|(start, &ranks)| {
        case.run(1, &[start, "controlDict.steady=false", "controlDict.endTime=1e6 yr"]);
        let (settled, transient_work) = (last_thetas(case), case.figure("nonlinearIterations"));
        let thetas = last_thetas(case.run(ranks, &[start]));
        thetas.iter().zip(&settled).for_each(|(&theta, &settled)| assert_near(theta, settled, 1e-3));
        assert!(case.figure("nonlinearIterations") < transient_work);
        case.table("balance").last(&format!("{patch}_m3"))
    });
    let flows: Vec<f64> = flows.collect();
    flows.iter().for_each(|&flow| assert_near(flow, flows[0], 1e-6 * flows[0].abs()));
    flows[0]
}

#[test]
fn a_dam_with_a_clay_core_has_one_steady_state() {
    let flow = assert_one_steady_state(&dam(), "left");
    // Charny's formula for walls in series, which leaves out what flows above the water table.
    let resistance = 86_400.0 * (20.0 / 7.128 + 4.0 / 0.048);
    assert_near(flow, 9.0 * 9.0 / (2.0 * resistance), 0.03 * flow);
}

#[test]
fn a_capillary_barrier_has_one_steady_state() {
    let case = barrier();
    let outflow = assert_one_steady_state(&case, "bottom") + case.table("balance").last("right_m3");
    assert_near(-86_400.0 * outflow, 0.48, 1e-6);
}

#[test]
fn a_transient_run_goes_on_from_a_steady_one() {
    for &ranks in RANKS.iter().take(2) {
        // The reservoir stays as it was, or rises by a millimetre.
        for (level, flow_share) in [(9.0, 1.0), (9.001, (9.001f64 / 9.0).powi(2))] {
            let case = dam();
            let steady_flow = case.run(ranks, &[]).table("balance").last("left_m3");
            let level = format!("h.boundaryField.left.waterTable={level}");
            let settings = ["controlDict.steady=false", "controlDict.endTime=1e9", &level];
            let arguments: Vec<&str> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
            case.attempt(ranks, &[&arguments[..], &["--restart"]].concat()).expect(0);
            assert_near(case.table("balance").last("left_m3") / (1e9 * steady_flow), flow_share, 2e-5);
            assert!(case.figure("steps") < 200.0);
        }
    }
}

#[test]
fn a_closed_column_comes_to_rest_with_the_water_that_it_had() {
    let case = column("internalField: -1");
    for &ranks in RANKS.iter().take(2) {
        let frames = frames(case.run(ranks, &[]));
        let levels = &frames.last().unwrap()["H"];
        levels.iter().for_each(|&level| assert_near(level, levels[0], 1e-9));
        // Loam's water content at a suction of 1 m.
        let initial = 0.078 + 0.352 * (1.0 + 3.6f64.powf(1.56)).powf(1.0 / 1.56 - 1.0);
        assert_near(last_thetas(&case).iter().sum::<f64>() / 40.0, initial, 1e-9);
    }
}

#[test]
fn a_search_that_fails_names_the_true_cause_and_counts_its_work() {
    let flooded = "top: {type: flux, inflow: 1 m/d}, bottom: {type: freeDrainage}";
    let parched = "top: {type: flux, inflow: -1 m/d}, bottom: {type: pressureHead, value: 0}";
    for (boundaries, cause) in [(flooded, "the domain is full"), (parched, "too dry to supply")] {
        let case = column(&format!("{{internalField: -1, boundaryField: {{{boundaries}}}}}"));
        for &ranks in RANKS.iter().take(2) {
            case.attempt(ranks, &["--overwrite"]).expect(3).says(&["no steady state", cause]);
            assert!(case.figure("nonlinearIterations") > 3.0 && case.figure("linearIterations") > 3.0);
        }
    }
}

#[test]
fn a_search_obeys_the_wall_time_and_goes_on_at_a_restart() {
    for &ranks in RANKS.iter().take(2) {
        let case = dam();
        let unbroken = case.run(ranks, &[]).table("balance").last("left_m3");
        case.attempt(ranks, &["--overwrite", "--max-wall-time", "1e-9"]).expect(4).says(&["--max-wall-time"]);
        assert_eq!(case.summary()["status"], "stopped");
        for _ in 0..3 {
            case.attempt(ranks, &["--restart", "--max-wall-time", "1e-9"]).expect(4);
        }
        case.attempt(ranks, &["--restart"]).expect(0);
        assert_near(case.table("balance").last("left_m3"), unbroken, 1e-8 * unbroken);
    }
}

#[test]
fn a_long_search_shows_its_progress_and_obeys_a_signal() {
    // So many cells that the search outlasts the wait for its first line of progress many times over.
    let case = dam();
    case.write("constant/mesh.yaml", "{block: {x: {to: 24, cells: 480}, z: {to: 10, cells: 400}}, zones: {core: {where: x > 10 && x < 14}}}");
    let mut running = Running::start(case.command(1, &[]));
    assert!(running.line_with("seeking the steady state, stage").is_some());
    running.signal("TERM").unwrap().expect(4).says(&["TERM"]);
    assert_eq!(case.summary()["status"], "stopped");
    assert!(case.figure("nonlinearIterations") > 0.0);
}

#[test]
fn steady_rain_through_clay_on_sand_does_not_creep() {
    let case = Case::of(
        "{block: {z: [{to: 0.342, cells: 12}, {to: 3.42, cells: 111}]}, zones: {upper: {where: z > 0.342}}}",
        "{default: {texture: loamySand}, upper: {texture: sandyClay}}",
        "{internalField: -1.45, boundaryField: {top: {type: flux, inflow: 2.28e-7}, bottom: {type: freeDrainage}}}",
        "steady: true",
    );
    assert!(case.run(1, &[]).figure("nonlinearIterations") < 100.0);
    assert_near(case.table("balance").last("bottom_m3"), -2.28e-7, 1e-14);
}

/// The clay then stands exactly at the cusp of its kr, where the least error in a face's capacity leaves no way to it.
#[test]
fn rain_at_exactly_the_ks_of_a_buried_clay_passes_through() {
    for cells in [44, 50, 59, 74] {
        let case = Case::of(
            &format!(
                "block: {{z: [{{to: 0.251, cells: 9}}, {{to: 2.259, cells: {cells}}}, {{to: 2.51, cells: 9}}]}}
zones: {{base: {{where: z < 0.251}}, cover: {{where: z > 2.259}}}}"
            ),
            "{default: {texture: siltyClayLoam}, base: {texture: sandyLoam, airEntry: -0.0126},
              cover: {thetaR: 0.05, thetaS: 0.4, alpha: 2.91, n: 2.05, Ks: 6.61e-4}}",
            "{internalField: {waterTable: 2.51}, boundaryField: {top: {type: flux, inflow: 1.9444444444444445e-7},
              bottom: {type: pressureHead, value: -0.082328}}}",
            "steady: true",
        );
        assert!(case.run(1, &[]).figure("nonlinearIterations") < 100.0, "{cells} cells");
    }
}
