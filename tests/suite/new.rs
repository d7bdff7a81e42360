//! Starting a case, and what helps to edit it: schemas, the reference of keys, and completions.

use crate::common::{Case, Outcome, files_under, project_path, vadose};
use std::fs;

/// Runs in the case's folder, far from the project's.
fn command(case: &Case, arguments: &[&str]) -> Outcome {
    vadose(1).args(arguments).current_dir(case.path("")).output().unwrap().into()
}

#[test]
fn every_shipped_case_makes_a_valid_new_one() {
    let files = files_under(&project_path("cases"));
    let shipped: Vec<_> =
        files.keys().filter_map(|path| path.strip_suffix("/system/controlDict.yaml")).collect();
    let list = command(&Case::new(&[]), &["new", "--list"]).stdout;
    assert_eq!(Vec::from_iter(list.lines().filter_map(|line| line.split(' ').next())), shipped);
    for name in shipped {
        let case = Case::new(&[]);
        command(&case, &["new", ".", "--from", name]).expect(0);
        case.check(1, &[]).expect(0);
    }
}

#[test]
fn a_new_case_has_its_own_mesh_and_schemas_and_replaces_nothing() {
    let case = Case::new(&[]);
    command(&case, &["new", "a/b", "--from", "tc7"]).expect(0);
    let mesh = case.read("a/b/constant/mesh.yaml");
    assert!(mesh.contains("file: constant/tc7.msh"), "{mesh}");
    assert_eq!(
        case.read("a/b/constant/tc7.geo"),
        fs::read_to_string(project_path("meshes/tc7.geo")).unwrap()
    );
    let schema = mesh.lines().next().unwrap().strip_prefix("# yaml-language-server: $schema=").unwrap();
    assert_eq!(case.read(&format!("a/b/constant/{schema}")), command(&case, &["schema", "mesh"]).stdout);

    let before = files_under(&case.path(""));
    for taken in ["a", "a/b", "a/b/0/h.yaml"] {
        command(&case, &["new", taken]).expect(2).says(&[taken, "never overwritten"]);
    }
    command(&case, &["new", "c", "--from", "tc0"]).expect(2).says(&["tc1", "tc6"]);
    assert_eq!(files_under(&case.path("")), before);
}

#[test]
fn the_reference_of_keys_is_current() {
    let page = command(&Case::new(&[]), &["schema", "--markdown"]).stdout;
    assert!(
        page == fs::read_to_string(project_path("docs/keys.md")).unwrap(),
        "docs/keys.md is out of date; regenerate it with: cargo run -- schema --markdown > docs/keys.md"
    );
}

#[test]
fn bash_completes_a_flag() {
    let case = Case::new(&[]);
    case.write("vadose.bash", command(&case, &["completions", "bash"]).stdout);
    let script = "source vadose.bash; COMP_WORDS=(vadose run --res); COMP_CWORD=2; \
                  _vadose vadose --res run; echo ${COMPREPLY[@]}";
    let bash = std::process::Command::new("bash").args(["-c", script]).current_dir(case.path("")).output();
    assert_eq!(Outcome::from(bash.unwrap()).stdout, "--restart\n");
}
