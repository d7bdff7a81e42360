//! Mesh files as their tools and editors write them: each gives the result of a clean one, or a message with the cure.

use crate::common::{Case, RANKS, assert_near, project_path};

/// A case of loam on the mesh that `mesh` describes, with these files beside it.
fn case_on(mesh: &str, files: &[(&str, &str)]) -> Case {
    let case = Case::of(mesh, "default: {texture: loam}", "internalField: -1 m", "endTime: 1 h");
    files.iter().for_each(|(path, text)| case.write(path, text));
    case
}

#[track_caller]
fn assert_reports(case: &Case, words: &str) {
    let outcome = case.check(1, &[]);
    assert!(outcome.expect(0).stdout.contains(words), "{}", outcome.stdout);
}

#[track_caller]
fn assert_quiet(case: &Case, arguments: &[&str]) {
    assert_eq!(case.check(1, arguments).expect(0).stderr, "");
}

/// Ten cells along y, in a box of 1 x 3 x 2 units.
const Y_COLUMN: &str = "
vertices ((0 0 0) (1 0 0) (1 3 0) (0 3 0) (0 0 2) (1 0 2) (1 3 2) (0 3 2));
blocks (hex (0 1 2 3 4 5 6 7) (1 10 1) simpleGrading (1 1 1));
boundary (top {type patch; faces ((3 7 6 2));} bottom {type patch; faces ((1 5 4 0));});";

/// An MSH 2.2 file. Each element is its type, its physical group and its nodes.
fn msh(names: &[&str], nodes: &[&str], elements: &[&str]) -> String {
    let section = |name: &str, lines: Vec<String>| {
        format!(
            "${name}\n{}\n{}$End{name}\n",
            lines.len(),
            String::from_iter(lines.iter().map(|line| line.clone() + "\n"))
        )
    };
    let element = |(number, text): (usize, &&str)| format!("{number} {}", text.replacen(' ', " 1 ", 1));
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n".to_owned()
        + &section("PhysicalNames", names.iter().map(|&name| name.into()).collect())
        + &section("Nodes", (1..).zip(nodes).map(|(number, node)| format!("{number} {node}")).collect())
        + &section("Elements", (1..).zip(elements).map(element).collect())
}

const BOX: [&str; 8] = ["0 0 0", "1 0 0", "1 3 0", "0 3 0", "0 0 2", "1 0 2", "1 3 2", "0 3 2"];
const HEXAHEDRON: &str = "5 1 1 2 3 4 5 6 7 8";

#[test]
fn a_turned_mesh_gives_the_results_of_an_upright_one() {
    let h = "{internalField: -1, boundaryField: {top: {type: pressureHead, value: 0}, bottom: {type: freeDrainage}}}";
    let block = "block: {x: {to: 0.1, cells: 1}, y: {from: -0.2, to: 0, cells: 1}, z: {to: 0.3, cells: 10}}";
    let (upright, turned) = (
        case_on(block, &[]),
        case_on("{file: blockMeshDict, up: y, scale: 0.1}", &[("blockMeshDict", Y_COLUMN)]),
    );
    let results = |case: &Case, ranks| {
        case.write("0/h.yaml", h);
        case.run(ranks, &["controlDict.probes.high=[0.05, -0.1, 0.285]"]);
        let balance = case.table("balance");
        [balance.last("top_m3"), balance.last("bottom_m3"), case.table("probes").last("high_theta")]
    };
    let expected = results(&upright, 1);
    assert!(expected[1] < 0.0);
    for &ranks in RANKS.iter().take(2) {
        for (found, expected) in results(&turned, ranks).into_iter().zip(expected) {
            assert_near(found / expected, 1.0, 1e-4);
        }
    }
}

#[test]
fn a_conductivity_of_the_file_turns_with_it() {
    let patches = ["2 2 \"top\"", "2 3 \"bottom\""];
    let mesh = msh(&patches, &BOX, &[HEXAHEDRON, "3 2 3 4 8 7", "3 3 1 2 6 5"])
        + "$ElementData\n1\n\"Ks\"\n0\n3\n0\n3\n1\n1 1e-6 2e-6 5e-6\n$EndElementData\n";
    let case = case_on("{file: box.msh, up: y}", &[("box.msh", &mesh)]);
    let held = "{type: pressureHead, value: 1}";
    case.write("0/h.yaml", format!("{{internalField: 1, boundaryField: {{top: {held}, bottom: {held}}}}}"));
    case.run(1, &["soils.default.Ks={field: Ks}"]);
    assert_near(case.table("balance").last("top_m3"), 2e-6 * 2.0 * 3600.0, 1e-9);
}

#[test]
fn up_is_never_ignored() {
    let set = |case: &Case, up: &str| case.check(1, &["--set", &format!("mesh.up={up}")]);
    set(&case_on("block: {y: {to: 1, cells: 2}}", &[]), "y")
        .expect(2)
        .says(&["up", "only a mesh `file` is turned"]);
    let section = case_on("file: a.msh", &[("a.msh", &msh(&[], &BOX[..4], &["3 1 1 2 3 4", "1 2 1 2"]))]);
    assert_quiet(&section, &["--set", "mesh.up=y"]);
    set(&section, "x").expect(2).says(&["x-y plane, so y is up and not x"]);
    set(&section, "z").expect(0).says(&["warning", "y is up and not z"]);
}

#[test]
fn a_gravity_that_is_not_heeded_is_named() {
    let case = case_on("file: foam", &[("foam/system/blockMeshDict", Y_COLUMN)]);
    let set_gravity =
        |value: &str| case.write("foam/constant/g", format!("dimensions [0 1 -2 0 0]; value {value};"));
    set_gravity("(0 -9.81 0)");
    for file in ["mesh.file=foam", "mesh.file=foam/system/blockMeshDict"] {
        case.check(1, &["--set", file]).expect(0).says(&[
            "warning: foam/constant/g",
            "90.0 degrees",
            "`up: y`",
        ]);
        assert_quiet(&case, &["--set", file, "--set", "mesh.up=y"]);
    }
    set_gravity("(1 0 -10)");
    case.check(1, &[]).expect(0).says(&["5.7 degrees", "tilt the mesh"]);
    set_gravity("(0 0 -9.81)");
    assert_quiet(&case, &[]);
}

#[test]
fn a_block_dictionary_may_name_its_unit() {
    let with =
        |line: &str| case_on("file: blockMeshDict", &[("blockMeshDict", &format!("{line}{Y_COLUMN}"))]);
    assert_reports(&with("units [mm];"), "(0.001, 0.003, 0.002) m");
    assert_reports(&with("units [ ft ];"), "(0.3048, 0.9144, 0.6096) m");
    assert_reports(&with("units 2; convertToMeters $units;"), "(2, 6, 4) m");
    with("units [mm]; scale 2;").check(1, &[]).expect(2).says(&["units", "keep only one"]);
    with("units [kg];").check(1, &[]).expect(2).says(&["expected a unit of length"]);
    with("scale [mm] 1;").check(1, &[]).expect(2).says(&["the unit mm is not supported here"]);
    with("units mm;").check(1, &[]).expect(0).says(&["warning", "`units [mm];`"]);
}

#[test]
fn a_gmsh_file_that_has_lost_its_volume_or_its_groups_says_so() {
    let of = |names: &[&str], nodes: &[&str], elements: &[&str]| {
        case_on("file: a.msh", &[("a.msh", &msh(names, nodes, elements))])
    };
    let (lid, edge) = ("3 1 1 2 3 4", "1 2 1 2");
    let lids = [
        (of(&[], &BOX[4..], &[lid, edge]), "neither at z = 0"),
        (of(&[], &BOX[..4], &[lid]), "none of their edges"),
        (of(&["3 7 \"soil\""], &BOX[..4], &[lid, edge]), "names a group of volumes"),
    ];
    for (case, sign) in lids {
        case.check(1, &[]).expect(0).says(&["warning: a.msh", "no 3D cells", sign, "physical group"]);
        assert_quiet(&case, &["--set", "mesh.plane=vertical"]);
    }
    let untagged = ["5 0 1 2 3 4 5 6 7 8", "3 0 1 2 3 4"];
    let named = of(&["2 1 \"top\"", "3 2 \"soil\""], &BOX, &untagged);
    named.check(1, &[]).expect(0).says(&["warning", "-save_all", "its groups top, soil"]);
    of(&[], &BOX, &untagged).check(1, &[]).expect(0).says(&["warning", "-save_all"]);
    assert_quiet(&of(&[], &BOX, &untagged[..1]), &[]);
}

#[test]
fn text_is_read_however_an_editor_saved_it() {
    let utf_16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for sample in ["second-order-2.2.msh", "text-4.1.msh", "ascii.vtu", "blocks/system/blockMeshDict"] {
        let text = std::fs::read_to_string(project_path("tests/meshes").join(sample)).unwrap();
        let case = case_on("file: mesh", &[("mesh", &text)]);
        let clean = case.check(1, &[]).expect(0).stdout.clone();
        let variants = [
            utf_16(&format!("\u{feff}{}", text.replace('\n', "\r\n"))),
            utf_16(&text),
            format!("\u{feff}{text}\u{1a}").into(),
            text.replace('\n', "\r").into(),
            text.replace(' ', "\u{a0}").into(),
        ];
        for bytes in variants {
            case.write("mesh", bytes);
            assert_eq!(case.check(1, &[]).expect(0).stdout, clean, "{sample}");
        }
    }
}

#[test]
fn a_condition_that_can_move_no_water_gets_a_warning() {
    let case = case_on("block: {x: {to: 2, cells: 4}, z: {from: 5, to: 6, cells: 4}}", &[]);
    let pairs = [
        ("left", "{type: freeDrainage}", "bottom", "none of its faces looks down"),
        ("top", "{type: freeDrainage}", "bottom", "all its 2 m2"),
        ("left", "{type: gradient, value: 0}", "bottom", "gravity acts along its faces"),
        ("left", "{type: flux, inflow: 1e-7, area: z}", "top", "cast no shadow"),
        ("left", "{type: flux, inflow: {expr: 1e-7 * x}}", "right", "inflow is zero"),
        (
            "left",
            "{type: leakage, totalHead: 5, conductance: {expr: 1e-7 * x}}",
            "right",
            "conductance is zero",
        ),
        ("left", "{type: hydrostatic, waterTable: 5.1, above: closed}", "bottom", "above the waterTable"),
    ];
    for (idle, condition, active, cause) in pairs {
        let set = |patch| format!("h.boundaryField.{patch}={condition}");
        for &ranks in RANKS.iter().take(2) {
            case.check(ranks, &["--set", &set(idle)]).expect(0).says(&[
                "warning",
                idle,
                "can move no water",
                cause,
            ]);
            assert!(
                !case.check(ranks, &["--set", &set(active)]).expect(0).stderr.contains("warning"),
                "{condition}"
            );
        }
    }
    let held = "h.boundaryField.left={type: pressureHead, value: 0}";
    case.check(1, &["--set", held, "--set", "mesh.plane=axisymmetric"]).expect(0).says(&["lies on the axis"]);
    case.check(1, &["--set", held, "--set", "mesh.patches.bank.where=x < 0.1"])
        .expect(0)
        .says(&["no faces left"]);
}
