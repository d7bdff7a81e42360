//! Retention and conductivity data in the forms in which they are published.

use crate::common::{Case, Outcome, Table, assert_near, vadose};

const IN_CM: &str = "headUnit: cm, conductivityUnit: cm/d";
const CM_PER_DAY: f64 = 0.01 / 86_400.0;

/// `vadose soil curves` at heads of 0, -0.1, -1 and -100 m, of a soil with these keys and files.
fn curves(keys: &str, files: &[(&str, &str)]) -> Outcome {
    let case = Case::new(files);
    case.write("constant/soils.yaml", format!("pit: {{model: table, file: pit.csv, {keys}}}"));
    let mut command = vadose(1);
    command.args(["soil", "curves", "--zone", "pit", "--heads=0,-0.1,-1,-100", "--case"]).arg(case.path(""));
    command.output().unwrap().into()
}

#[track_caller]
fn assert_curves(outcome: &Outcome, theta: [f64; 4], cm_per_day: [f64; 4]) {
    let table = Table::parse(&outcome.expect(0).stdout);
    for row in 0..4 {
        assert_near(table.column("theta")[row], theta[row], 1e-9);
        assert_near(table.column("K_m_per_s")[row] / CM_PER_DAY / cm_per_day[row], 1.0, 1e-9);
    }
}

const THETA: [f64; 4] = [0.41, 0.33, 0.22, 0.08];
const K: [f64; 4] = [20.0, 2.0, 0.04, 1e-7];

#[test]
fn every_way_of_writing_gives_the_same_curves() {
    for file in [
        "h,theta,K\n0,0.41,20\n-10,0.33,2\n-100,0.22,0.04\n-10000,0.08,1e-7\n",
        "Pit 3\n\nh;theta;K;\n0;0,41;20;\n-10;0,33;2;\n-100;0,22;0,04;\n-10 000;0,08;1e-7;\n;;;\n",
        "\u{feff}K (cm/d)\tSample\tTheta (%)\tSuction (cm)\n1e-7\ta\t8\t10000\n0.04\tb\t22\t100\n2\tc\t33\t10\n20\td\t41\t0\n",
        "# h_cm theta K\n0 0.41 20\n10 0.33 2\n100 0.22 0.04\n10000 0.08 1e-7\n",
        ",h,theta,K\n,cm,-,cm/d\n0,0,0.41,20\n1,10,0.32,1\n2,10,0.34,4\n3,100,0.22,0.04\n4,10000,0.08,1e-7\n",
    ] {
        let outcome = curves(IN_CM, &[("pit.csv", file)]);
        assert_curves(&outcome, THETA, K);
        assert_eq!(outcome.stderr, "", "{file}");
    }
}

#[test]
fn without_a_row_at_zero_the_keys_or_else_the_wettest_row_give_saturation() {
    let by_pf = [("pit.csv", "pF,theta,K\n1,0.33,2\n2,0.22,0.04\n4,0.08,1e-7\n")];
    assert_curves(&curves("conductivityUnit: cm/d, thetaS: 0.41, Ks: 20 cm/d", &by_pf), THETA, K);
    let outcome = curves("conductivityUnit: cm/d", &by_pf);
    assert_curves(&outcome, [0.33, 0.33, 0.22, 0.08], [2.0, 2.0, 0.04, 1e-7]);
    outcome.says(&["warning", "thetaS", "0.33", "h = -0.1 m"]).says(&["warning", "Ks", "h = -0.1 m"]);

    let apart = [
        ("pit.csv", "h,theta\n0,0.41\n10,0.33\n100,0.22\n1e4,0.08\n"),
        ("k.csv", "h,K\n1,2\n2,0.04\n4,1e-7\n"),
    ];
    let keys = "headUnit: cm, Ks: 20 cm/d, conductivity: {model: table, file: k.csv, headUnit: pF, conductivityUnit: cm/d}";
    assert_curves(&curves(keys, &apart), THETA, K);
}

#[test]
fn scatter_is_averaged_and_a_larger_rise_is_refused_by_its_rows() {
    let file = |rows: &str| format!("h,theta,K\n0,0.41,20\n{rows}100,0.22,0.04\n10000,0.08,1e-7\n");
    let outcome = curves(IN_CM, &[("pit.csv", &file("9,0.329,1.6\n11,0.331,2.5\n"))]);
    assert_curves(&outcome, THETA, K);
    outcome
        .says(&["warning", "theta rises by 0.002", "lines 3 and 4 of pit.csv"])
        .says(&["warning", "K rises"]);
    let outcome = curves(IN_CM, &[("pit.csv", &file("9,0.33,3\n11,0.34,2\n"))]);
    outcome.expect(2).says(&["theta rises by 0.01", "lines 3 and 4 of pit.csv", "not monotone"]);
    let outcome = curves(IN_CM, &[("pit.csv", &file("10,0.4,2\n10,0.26,2\n"))]);
    outcome.expect(0).says(&["warning", "lines 3 and 4 of pit.csv", "very unlike theta"]);
    let outcome = curves(IN_CM, &[("pit.csv", &file("10,0.33,2\n30,0.3,\n"))]);
    assert_curves(&outcome, THETA, K);
    outcome.says(&["warning", "K is missing in line 4"]);
    let outcome = curves(IN_CM, &[("pit.csv", &(file("10,0.33,2\n") + "1e7,0,1e-7\n"))]);
    assert_curves(&outcome, THETA, K);
    outcome.says(&["warning", "theta is zero in line 6"]).says(&["warning", "K no longer falls in line 6"]);
}

#[test]
fn units_that_the_file_contradicts_are_refused() {
    let rows = "0,0.41,20\n10,0.33,2\n15000,0.08,1e-7\n";
    for (header, keys, status, words) in [
        ("h (kPa),theta,K", IN_CM, 2, ["pit.csv:1", "`headUnit: kPa`"]),
        ("h,theta,K (cm/h)", IN_CM, 2, ["pit.csv:1", "`conductivityUnit: cm/h`"]),
        ("h,theta,K", "conductivityUnit: cm/d", 0, ["15000 m", "`headUnit: cm`"]),
        ("h,theta (%),K", IN_CM, 2, ["theta (%)", "holds fractions"]),
        ("h,theta (g/g),K", IN_CM, 2, ["by mass", "bulk density"]),
        ("h,theta,Kh", IN_CM, 2, ["h, theta, Kh", "head one K"]),
        ("depth,theta,K", IN_CM, 2, ["depth, theta, K", "h or pF"]),
    ] {
        curves(keys, &[("pit.csv", &format!("{header}\n{rows}"))]).expect(status).says(&words);
    }
}
