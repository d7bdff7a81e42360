//! `vadose exact` as a user runs it. The solutions themselves are tested beside their code.

use std::process::{Command, Output, Stdio};

fn command(words: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_vadose"));
    command.arg("exact").args(words.split_whitespace());
    command
}

fn exact(words: &str) -> Output {
    command(words).output().unwrap()
}

fn column(output: &Output, name: &str) -> Vec<f64> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut reader = csv::Reader::from_reader(&output.stdout[..]);
    let index = reader.headers().unwrap().iter().position(|header| header == name).unwrap();
    reader.records().map(|record| record.unwrap()[index].parse().unwrap()).collect()
}

#[track_caller]
fn assert_column(output: &Output, name: &str, expected: &[f64], tolerance: f64) {
    let values = column(output, name);
    let near = values.iter().zip(expected).all(|(value, expected)| (value - expected).abs() <= tolerance);
    assert!(near && values.len() == expected.len(), "{name}: {values:?} is not {expected:?}");
}

#[track_caller]
fn assert_refused(output: &Output, status: i32, reasons: &[&str]) {
    let message = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{message}");
    assert!(output.stdout.is_empty() && reasons.iter().all(|reason| message.contains(reason)), "{message}");
}

#[test]
fn moench_defaults_to_the_borden_test() {
    // From a separate program that sums 20000 modes.
    let output = exact("moench --times 0,1d");
    assert_column(&output, "drawdown_m", &[0.0, 0.0, 0.5023, 0.1382], 2e-4);
    assert_column(&output, "well_drawdown_m", &[0.0, 0.0, 2.7916, 2.7916], 1e-3);
}

#[test]
fn a_negative_rate_injects_and_late_drawdown_is_theis() {
    let output = exact("papadopulos-cooper --pumping-rate -60L/min --radii 500cm --times 100d");
    let transmissivity = 6.7 * 5.7 / 86400.0;
    let cooper_jacob = (2.2458 * transmissivity * 8.64e6 / (25.0 * 6.7 * 3.25e-4_f64)).ln();
    for name in ["drawdown_m", "theis_drawdown_m"] {
        assert_column(
            &output,
            name,
            &[-1e-3 * cooper_jacob / (4.0 * std::f64::consts::PI * transmissivity)],
            1e-4,
        );
    }
}

#[test]
fn tracy_takes_points_from_a_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("centres.csv");
    let run = |text: &str, words: &str| {
        std::fs::write(&path, text).unwrap();
        command(words).arg("--points").arg(&path).output().unwrap()
    };
    let output = run("z_m, name, x\n15.24,top,7.62\n0,bottom,1\n", "tracy --variant 2d --initial-head -10m");
    assert_column(&output, "h_m", &[0.0, -10.0], 1e-12);
    assert_eq!(run("x,y,z\n3,4,12\n", "tracy").stdout, exact("tracy --x 3 --y 4 --z 12").stdout);

    assert_refused(&run("x,z\n1,1\n", "tracy"), 2, &["centres.csv", "y_m"]);
    assert_refused(&run("x,y,z\n1,1,99\n", "tracy"), 2, &["centres.csv:2: column \"z\"", "--height"]);
    assert_refused(&run("x,y,z\n1,1,9\nnan,1,1\n", "tracy"), 2, &["centres.csv:3: column \"x\""]);
    assert_refused(&run("x (cm),y,z\n1,1,9\n", "tracy"), 2, &["x (cm)", "metres"]);
    assert_refused(&run("x,y,z\n1,1\n", "tracy"), 2, &["centres.csv:2"]);
}

#[test]
fn srivastava_yeh_passes_from_one_steady_flux_to_the_other() {
    let output = exact("srivastava-yeh --thickness 1,1 --ks 10cm/h,1cm/h --z 0 --times 0,100d");
    assert_column(&output, "downward_flux_m_per_s", &[0.001 / 3600.0, 0.009 / 3600.0], 1e-14);
    assert_column(&output, "theta", &[0.4, 0.4], 1e-12);
}

#[test]
fn cavalcante_zornberg_ends_at_the_papers_water_content() {
    assert_column(&exact("cavalcante-zornberg --depths 0.2 --times 0,3000d"), "theta", &[0.13, 0.26], 3e-4);
}

#[test]
fn ponded_scales_with_the_soil() {
    let soil = "--capillary-length 20cm --pond-depth 20cm --ks 6cm/h --initial-theta 0.1 --theta-s 0.4";
    let starred = column(&exact("ponded --times 0.5"), "infiltration_m")[0];
    assert_column(&exact(&format!("ponded {soil} --times 0.5h")), "infiltration_m", &[0.06 * starred], 1e-9);
    let starred = column(&exact("ponded --times 0.5 --depths 1.6"), "theta")[0];
    let output = exact(&format!("ponded {soil} --times 0.5h --depths 0,32cm,100"));
    assert_column(&output, "theta", &[0.4, 0.1 + 0.3 * starred, 0.1], 1e-9);
}

#[test]
fn an_unconverged_solution_is_not_printed() {
    assert_refused(&exact("ponded --times 0.1,50"), 3, &["diverges"]);
    assert_refused(&exact("srivastava-yeh --alpha 300 --times 20h"), 3, &["too sharp"]);
    assert!(column(&exact("ponded --times 50 --methods parlange"), "parlange_m")[0] > 50.0);
}

#[test]
fn bad_values_are_refused_with_the_reason() {
    let cases: [(&str, &[&str]); 9] = [
        ("moench --kr 3m", &["--kr", "length"]),
        ("moench --times 1,-2", &["--times", "at least 0"]),
        ("moench --radii 1cm --depths 9 --stehfest-terms 7", &["inside the well", "--depths", "even"]),
        ("moench --screen-top-depth 8 --screen-bottom-depth 7", &["--screen-top", "--screen-bottom"]),
        ("moench --skin-thickness 1cm", &["--skin-conductivity"]),
        ("tracy --variant 2d --width 3 --z -1 --theta-r 0.5", &["--width", "--z", "--theta-r"]),
        ("srivastava-yeh --inflow 2cm/h --initial-inflow -1cm/h", &["saturate", "dry out"]),
        ("cavalcante-zornberg --inflow 1e-5 --initial-theta 0.01", &["pond", "--initial-theta"]),
        ("ponded --zeta 2", &["conductivity negative"]),
    ];
    for (words, reasons) in cases {
        assert_refused(&exact(words), 2, reasons);
    }
}

#[test]
fn a_closed_pipe_is_no_error() {
    // More rows than a pipe holds.
    let words = format!("tracy --times {}", ["1d"; 1000].join(","));
    let mut child = command(&words).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert!(output.status.success() && output.stderr.is_empty());
}
