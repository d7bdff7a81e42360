//! `vadose soil`, as a user runs it.

use std::fs;
use std::process::{Command, Output};
use tempfile::TempDir;

const SOILS: &str = "
loam: {model: brooksCorey, thetaR: 0.078, thetaS: 0.43, airEntry: -277 mm, lambda: 0.56, Ks: 2.88e-3 mm/s}
graded: {model: exponential, thetaR: 0, thetaS: 0.4, alpha: {expr: 1 + z}, Ks: [1, 1, 1e-6]}
core: {model: table, file: core.csv, headUnit: cm, conductivityUnit: cm/s}
";

fn case() -> TempDir {
    let case = TempDir::new().unwrap();
    fs::create_dir(case.path().join("constant")).unwrap();
    fs::write(case.path().join("constant/soils.yaml"), SOILS).unwrap();
    fs::write(case.path().join("core.csv"), "h,theta,K\n0,0.4,1e-3\n-30,0.3,1e-5\n-1000,0.1,1e-9\n").unwrap();
    case
}

fn run(case: &TempDir, arguments: &str) -> Output {
    let words =
        arguments.split(' ').map(|word| if word == "CASE" { case.path().as_os_str() } else { word.as_ref() });
    Command::new(env!("CARGO_BIN_EXE_vadose")).arg("soil").args(words).output().unwrap()
}

fn column(output: &Output, name: &str) -> Vec<f64> {
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    let mut reader = csv::Reader::from_reader(&output.stdout[..]);
    let index = reader.headers().unwrap().iter().position(|title| title == name).unwrap();
    reader.records().map(|record| record.unwrap()[index].parse().unwrap()).collect()
}

fn sorptivity(arguments: &str) -> f64 {
    column(&run(&case(), &format!("sorptivity {arguments}")), "sorptivity_m_per_sqrt_s")[0]
}

fn assert_close(ours: f64, expected: f64) {
    assert!((ours / expected - 1.0).abs() < 1e-9, "{ours} for {expected}");
}

#[test]
fn the_curves_of_a_texture_fall_from_saturation() {
    let output = run(&case(), "curves --texture loam");
    let (heads, theta) = (column(&output, "h_m"), column(&output, "theta"));
    assert_eq!((heads.len(), heads[0], theta[0]), (162, 0.0, 0.43));
    assert_close(column(&output, "K_m_per_s")[0], 0.2496 / 86400.0);
    for (head, theta) in heads.into_iter().zip(theta) {
        assert_close(theta, 0.078 + 0.352 * (1.0 + (-3.6 * head).powf(1.56)).powf(1.0 / 1.56 - 1.0));
    }
}

#[test]
fn a_soil_that_varies_is_taken_at_a_point() {
    let output = run(&case(), "curves --case CASE --zone graded --at -1,0,100cm --heads -50cm,-2");
    assert_close(column(&output, "Se")[0], (-1f64).exp());
    assert_close(column(&output, "capacity_per_m")[1], 0.8 * (-4f64).exp());
    assert_close(column(&output, "diffusivity_m2_per_s")[1], 1e-6 / 0.8);
}

#[test]
fn a_table_is_read_from_a_file_in_its_units() {
    let output = run(&case(), "curves --case CASE --zone core --heads -0.3");
    assert_close(column(&output, "theta")[0], 0.3);
    assert_close(column(&output, "K_m_per_s")[0], 1e-7);
}

#[test]
fn the_loam_examples_of_lassabatere_are_met() {
    assert!((sorptivity("--texture loam --initial-head -10 --method scaling") - 0.342e-3).abs() < 5e-7);
    assert!((sorptivity("--case CASE --zone loam --initial-head -10m") - 0.806e-3).abs() < 5e-7);
}

#[test]
fn set_overrides_a_texture() {
    let with_ks = |ks| sorptivity(&format!("--texture sand --initial-head -33kPa --set soils.sand.Ks={ks}"));
    assert_close(with_ks("4cm/d"), 2.0 * with_ks("1cm/d"));
}

#[test]
fn ponding_adds_to_the_sorptivity() {
    let ours = sorptivity("--case CASE --zone graded --at 0,0,1 --initial-head dry --surface-head 5cm");
    assert_close(ours, (0.4e-6f64 * (1.5 / 2.0 + 2.0 * 0.05)).sqrt());
}

#[test]
fn scaling_warns_only_outside_its_range() {
    for (arguments, warns) in [
        ("siltyClay --method scaling", true),
        ("siltyClay --method parlange", false),
        ("loam --method scaling", false),
    ] {
        let output = run(&case(), &format!("sorptivity --initial-head -10 --texture {arguments}"));
        assert!(output.status.success());
        assert_eq!(String::from_utf8_lossy(&output.stderr).contains("warning"), warns, "{arguments}");
    }
}

#[test]
fn bad_input_is_refused_with_its_cure() {
    let case = case();
    let refuses = |arguments: &str, expected: &str| {
        let output = run(&case, arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(2), "{arguments}: {message}");
        assert!(message.contains(expected) && output.stdout.is_empty(), "{arguments}: {message}");
    };
    refuses("curves", "--texture");
    refuses("curves --texture lome", "loam");
    refuses("curves --case CASE", "--zone");
    refuses("curves --case CASE --zone lome", "loam");
    refuses("curves --case CASE --zone graded", "--at");
    refuses("curves --case absent --zone loam", "soils.yaml");
    refuses("curves --texture loam --set soils.loam.n=0.5", "loam.n");
    refuses("curves --texture loam --set soils.sand.n=2", "soils.loam.");
    refuses("curves --texture loam --set controlDict.endTime=2", "soils");
    refuses("sorptivity --texture loam --initial-head 3s", "--initial-head");
    refuses("sorptivity --texture loam --initial-head 10", "wetting");
    refuses("sorptivity --texture loam --initial-head -9 --surface-head -1 --method scaling", "parlange");
    refuses("sorptivity --case CASE --zone loam --set soils.loam.eta=1 --initial-head dry", "infinite");
    fs::write(case.path().join("core.csv"), "h,theta,K\n0,0.4,1e-3\n-30,wet,1e-5\n").unwrap();
    refuses("curves --case CASE --zone core", "core.csv:3: column \"theta\": \"wet\"");
}
