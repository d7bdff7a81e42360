//! What else a case's folder may hold: later meshes, function objects, gravity, and another solver's files.

use super::sample::{RAIN, per_cell, sample, set_field, set_head, written};
use crate::common::{Case, Outcome, RANKS, assert_near, files_under, vadose};

fn convert(foam: &Case) -> (Case, Outcome) {
    let yaml = Case::new(&[]);
    let outcome = vadose(1).arg("convert").args([foam.path(""), yaml.path("")]).output().unwrap().into();
    (yaml, outcome)
}

/// Gives `case` those `files` of the `polyMesh` that its `blockMeshDict` makes after `edit`.
fn write_mesh(case: &Case, folder: &str, files: &[&str], edit: impl Fn(String) -> String) {
    let source = sample();
    source.write("system/blockMeshDict", edit(source.read("system/blockMeshDict")));
    let mesh = files_under(&convert(&source).0.path("constant/polyMesh"));
    files.iter().for_each(|&file| case.write(&format!("{folder}/polyMesh/{file}"), &mesh[file]));
}

const WHOLE: [&str; 5] = ["points", "faces", "owner", "neighbour", "boundary"];

/// Starts at 1200 s from still water, in a mesh whose cells are numbered from the top down.
fn renumbered() -> Case {
    let case = sample();
    write_mesh(&case, "constant", &WHOLE, |text| text);
    write_mesh(&case, "1200", &WHOLE, |text| text.replace("(0 1 2 3 4 5 6 7)", "(7 6 5 4 3 2 1 0)"));
    set_head(&case, &per_cell(|_, z| z - 2.8), "");
    case.write("1200/h", case.read("0-org/h"));
    case
}

#[test]
fn the_mesh_is_that_of_the_start_time() {
    let case = renumbered();
    for &ranks in RANKS.iter().take(2) {
        let heads = written(case.run(ranks, &[]), "3600/h");
        heads.iter().zip(written(&case, "1200/h")).for_each(|(&head, start)| assert_near(head, start, 1e-9));
    }
    set_field(&case, "alphaW", &per_cell(|_, z| 2.0 * z), "");
    case.check(1, &[]).expect(2).says(&["0-org/alphaW", "before 1200/polyMesh", "give 1200/alphaW"]);
    std::fs::remove_file(case.path("1200/h")).unwrap();
    case.check(1, &[]).expect(0).says(&["warning: 1200/polyMesh is not used"]);
}

#[test]
fn moved_points_take_the_faces_of_the_last_whole_mesh() {
    let case = sample();
    write_mesh(&case, "constant", &WHOLE, |text| text);
    write_mesh(&case, "600", &["points"], |text| text.replace("1.8)", "2.6)"));
    case.write("1200/h", case.read("0-org/h"));
    set_field(&case, "alphaW", &per_cell(|_, z| 2.0 * z), "");
    assert!(case.check(1, &[]).expect(0).stdout.contains("to (0.3, 1, 2.6) m"));

    let on = |folder: &str| {
        let mesh = format!("file: {}", case.path(folder).display());
        Case::of(&mesh, "default: {texture: loam}", "internalField: -1", "endTime: 1 h").check(1, &[])
    };
    assert!(on("600/polyMesh").expect(0).stdout.contains("to (0.3, 1, 2.6) m"));
    assert!(on("").expect(0).says(&["warning", "600/polyMesh is a later mesh"]).stdout.contains("1.8) m"));
}

#[test]
fn a_padded_list_of_neighbours_is_cut() {
    let case = sample();
    write_mesh(&case, "constant", &WHOLE, |text| text);
    let (clean, file) = (case.check(1, &[]).stdout, "constant/polyMesh/neighbour");
    // There are 37 internal faces and 70 on the boundary.
    let padded = case.read(file).replace("37\n(", "107\n(").replace(')', &("-1\n".repeat(70) + ")"));
    case.write(file, &padded);
    assert_eq!(case.check(1, &[]).expect(0).stdout, clean);
    case.write(file, padded.replace("-1\n)", "3\n)"));
    case.check(1, &[]).expect(2).says(&["neighbour", "holds -1"]);
}

#[test]
fn function_objects_are_passed_over_whatever_they_hold() {
    let case = sample();
    let (control, clean) = (case.read("system/controlDict"), case.check(1, &[]).stdout);
    let check = |functions: &str| {
        case.write("system/controlDict", format!("{functions}\n{control}"));
        case.check(1, &[])
    };
    for functions in [
        "functions { #includeFunc residuals(h) }",
        "functions{#include \"absent\"\n a { b $unknown; c #calc \"1 } \\\" 2\"; } // }\n /* } */ }",
        "functions { a { code #{ if (true) { puts(\"}\"); } char brace = '}'; #}; } };",
        "functions ( probes { fields (h); } );",
        "functions $elsewhere;",
        "functions #codeStream { code #{ os << 1; #}; };",
        "#includeFunc patchFlowRate(patch = top, name=inflow)",
        "#includeFunc residuals(h)\n#includeFunc time",
        "#includeEtc \"caseDicts/postProcessing/probes/probes.cfg\"",
    ] {
        let outcome = check(functions);
        assert_eq!(outcome.expect(0).says(&["warning", "function objects are not run"]).stdout, clean);
    }
    assert!(!check("functions { /* none */ }").expect(0).stderr.contains("warning"));
    check("functions { a {").expect(2).says(&["controlDict:1", "never closed"]);
}

#[test]
fn another_solvers_case_is_named_with_the_way_to_its_mesh() {
    let mesh = sample().read("system/blockMeshDict");
    let controls = [
        ("application groundwaterFoam;\nendTime #calc \"1 + 1\";", "another solver, groundwaterFoam"),
        ("application foamRun;\nsolver incompressibleFluid;", "another solver, incompressibleFluid"),
        ("endTime 1;", "no system/richardDict"),
    ];
    for (control, words) in controls {
        let case = Case::new(&[("system/controlDict", control), ("system/blockMeshDict", &mesh)]);
        for outcome in [case.check(1, &[]), convert(&case).1] {
            assert_eq!(outcome.expect(2).says(&[words, "`file: "]).stderr.lines().count(), 1);
            let advice = outcome.stderr.rsplit('`').nth(1).unwrap();
            Case::of(advice, "default: {texture: loam}", "internalField: -1", "endTime: 1")
                .check(1, &[])
                .expect(0);
        }
    }
    let renamed = sample();
    renamed.write("system/controlDict", renamed.read("system/controlDict") + "application myFoam;");
    renamed.check(1, &[]).expect(0);
}

#[test]
fn a_gravity_along_another_axis_is_named() {
    let case = sample();
    case.write("constant/g", "value (0 -9.81 0);");
    for outcome in [case.check(1, &[]), convert(&case).1] {
        outcome.expect(0).says(&["warning: constant/g", "`up: y`", "vadose convert"]);
    }
    case.check(1, &["--set", "mesh.up=y"]).expect(2).says(&["mesh.up", "cannot be changed here"]);
}

#[test]
fn zero_gradient_closes_a_side_wall_without_a_warning() {
    let case = sample();
    set_head(&case, "uniform -0.5", &format!("{RAIN} right {{ type zeroGradient; }}"));
    let outcome = case.check(1, &[]);
    assert!(outcome.stdout.contains("right.type = closed") && !outcome.stderr.contains("warning"));
    set_field(&case, "Ks", "uniform (6e-6 0 -1e-6 0 6e-6 0 -1e-6 0 3e-6)", "");
    assert!(case.run(1, &[]).table("balance").last("right_m3") < 0.0);
}
