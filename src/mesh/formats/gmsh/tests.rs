use crate::mesh::formats::elements::count_parts;
use crate::mesh::formats::testing::*;
use crate::mesh::formats::{Placement, Plane, read};
use glam::DVec3;

/// An MSH 2.2 file. Elements are `type group nodes...`.
fn version_2(nodes: &[&str], elements: &[&str], more: &str) -> String {
    let section = |name: &str, rows: Vec<String>| {
        let lines = String::from_iter((1..).zip(&rows).map(|(number, row)| format!("{number} {row}\n")));
        format!("${name}\n{}\n{lines}$End{name}\n", rows.len())
    };
    let nodes = section("Nodes", nodes.iter().map(|node| node.to_string()).collect());
    let elements = section("Elements", elements.iter().map(|row| row.replacen(' ', " 1 ", 1)).collect());
    format!("$MeshFormat\n2.2 0 8\n$EndMeshFormat\n{nodes}{elements}{more}")
}

/// A triangle, with a point above and one below it.
const BIPYRAMID: [&str; 5] = ["0 0 0", "1 0 0", "0 1 0", "0 0 1", "0 0 -2"];
const SQUARE: [&str; 4] = ["0 0 0", "2 0 0", "2 3 0", "0 3 0"];

#[test]
fn the_cubes_have_the_volumes_and_areas_of_a_cube() {
    for name in ["tets", "prisms", "mixed"] {
        let mesh = open(&project_file(&format!("meshes/cube-{name}.msh"))).unwrap();
        assert_eq!(mesh.patches, ["left", "right", "front", "back", "bottom", "top"]);
        for (pair, axis) in mesh.patches.chunks(2).zip(DVec3::AXES) {
            assert_patch(&mesh, &pair[0], -axis);
            assert_patch(&mesh, &pair[1], axis);
        }
        assert_close(zone_volume(&mesh, "lower"), 0.5);
        assert_close(zone_volume(&mesh, "upper"), 0.5);
    }
}

#[test]
fn the_case_meshes_have_their_published_shapes() {
    let section = open(&project_file("meshes/tc7.msh")).unwrap();
    assert_close(zone_volume(&section, "sand"), 8.0);
    assert_close(zone_volume(&section, "clay"), 7.0);
    assert_patch(&section, "inlet", [0.0, 0.0, 3.0]);
    assert_patch(&section, "front", [0.0, -15.0, 0.0]);
    let quarter = open(&project_file("meshes/tc9.msh")).unwrap();
    assert_eq!(quarter.cells, 29160);
    assert_patch(&quarter, "well", [-4.5, -4.5, 0.0]);
}

#[test]
fn every_version_and_order_gives_the_same_mesh() {
    let expected = from_bytes(sample("text-4.1.msh")).unwrap();
    for name in ["binary-4.1.msh", "binary-2.2.msh", "second-order-2.2.msh"] {
        let mesh = from_bytes(sample(name)).unwrap();
        assert_eq!((mesh.cells, mesh.points.len()), (expected.cells, expected.points.len()), "{name}");
        assert_eq!((&mesh.patches, mesh.faces.len()), (&expected.patches, expected.faces.len()));
        assert_close(zone_volume(&mesh, "upper"), 0.5);
        assert_patch(&mesh, "top", DVec3::Z);
    }
}

#[test]
fn reversed_cells_are_put_right_and_groups_are_named() {
    let elements = ["4 7 1 2 3 4", "4 0 1 2 3 5", "2 3 1 2 4", "2 4 1 2 3"];
    let mesh = from_bytes(version_2(&BIPYRAMID, &elements, "")).unwrap();
    assert_close(volumes(&mesh)[1], 1.0 / 3.0);
    assert_close(zone_volume(&mesh, "zone7"), 1.0 / 6.0);
    assert_eq!(mesh.patches, ["patch3", "unnamed"], "the internal group 4 is no patch");
    assert_patch(&mesh, "patch3", [0.0, -0.5, 0.0]);
}

#[test]
fn cells_listed_for_each_group_are_one_and_equal_names_merge() {
    let elements = ["4 1 1 2 3 4", "4 2 1 3 2 5", "4 3 1 2 3 4"];
    let more = "$PhysicalNames\n3\n3 1 \"a b\"\n3 2 \"a b\"\n3 3 \"c\"\n$EndPhysicalNames\n\
                $ElementData\n1\n\"Ks\"\n1\n0.0\n3\n0\n1\n2\n3 5e-6\n2 7e-6\n$EndElementData\n";
    let mesh = from_bytes(version_2(&BIPYRAMID, &elements, more)).unwrap();
    let zones = Vec::from_iter(mesh.zones.iter().map(|zone| (zone.name.as_str(), zone.cells.as_slice())));
    assert_eq!(zones, [("a b", &[0, 1][..]), ("c", &[0])]);
    assert_eq!((mesh.fields[0].name.as_str(), &mesh.fields[0].values), ("Ks", &vec![5e-6, 7e-6]));
}

#[test]
fn a_face_in_two_groups_goes_to_the_smaller() {
    let elements = ["4 0 1 2 3 4", "2 1 1 2 4", "2 1 1 2 3", "2 2 1 2 3"];
    let mesh = from_bytes(version_2(&BIPYRAMID, &elements, "")).unwrap();
    assert_patch(&mesh, "patch1", [0.0, -0.5, 0.0]);
    assert_patch(&mesh, "patch2", [0.0, 0.0, -0.5]);
}

#[test]
fn tangled_flat_and_crowded_cells_are_named() {
    let fan = |centre| {
        let nodes = [&SQUARE[..], &[centre]].concat();
        from_bytes(version_2(&nodes, &["2 0 1 2 5", "2 0 2 3 5", "2 0 3 4 5", "2 0 4 1 5"], ""))
    };
    assert_close(volumes(&fan("1 1 0").unwrap()).iter().sum(), 6.0);
    let message = fan("2.5 1 0").unwrap_err().to_string();
    assert!(message.starts_with("mesh: element 2 (cell 1") && message.contains("inverted"), "{message}");
    assert_eq!(message.lines().count(), 1);
    assert_refused(fan("2 1 0"), "has no volume");
    let nodes = [&BIPYRAMID[..], &["0 0 2"]].concat();
    let crowded = version_2(&nodes, &["4 0 1 2 3 4", "4 0 1 2 3 5", "4 0 1 2 3 6"], "");
    assert_refused(from_bytes(crowded), "three or more cells");
}

#[test]
fn cells_that_share_no_face_are_separate_parts() {
    let nodes = [&SQUARE[..], &["0 0 0"]].concat();
    let parts = |second| count_parts(&from_bytes(version_2(&nodes, &["2 0 1 2 3", second], "")).unwrap());
    assert_eq!((parts("2 0 1 3 4"), parts("2 0 5 3 4")), (1, 2));
}

#[test]
fn a_section_is_scaled_stood_up_and_extruded() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("section.msh");
    let vector = "$ElementData\n1\n\"Ks\"\n0\n3\n0\n3\n1\n1 1 2 3\n$EndElementData\n";
    let placement = Placement { plane: Plane::Axisymmetric, scale: 0.1, ..Placement::default() };
    let upright = ["0 7 0", "2 7 0", "2 7 3", "0 7 3"];
    for (nodes, field) in [(SQUARE, [1.0, 3.0, 2.0]), (upright, [1.0, 2.0, 3.0])] {
        std::fs::write(&path, version_2(&nodes, &["3 0 4 3 2 1", "1 5 3 4"], vector)).unwrap();
        let mesh = read(&path, "section.msh", placement).unwrap();
        assert!(mesh.axisymmetric);
        assert_close(volumes(&mesh)[0], 0.06);
        assert_patch(&mesh, "patch5", [0.0, 0.0, 0.2]);
        assert_patch(&mesh, "back", [0.0, 0.06, 0.0]);
        assert_eq!(mesh.fields[0].values, field);
    }
    let solid = read(&project_file("meshes/cube-tets.msh"), "cube", placement);
    assert_refused(solid, "needs a 2D file");
    assert_refused(from_bytes(version_2(&BIPYRAMID, &["2 0 2 3 4"], "")), "no 3D cells");
}

#[test]
fn damaged_files_are_refused_with_their_place() {
    let good = version_2(&BIPYRAMID, &["4 0 1 2 3 4"], "");
    assert_refused(from_bytes(good.replace("$Nodes\n5", "$Nodes\n1000000000000")), "mesh:5: the file claims");
    assert_refused(from_bytes(good.replace("2 3 4\n", "2 3 9\n")), "mesh:14: element 1 has node 9");
    assert_refused(from_bytes(good.replace("2.2 0 8", "4 0 8")), "version \"4.0\" is not supported");
    assert_refused(from_bytes(good.replace("$EndElements", "")), "truncated");
    let flat = String::from_utf8(sample("text-4.1.msh")).unwrap();
    let flat = format!(
        "{}$Elements\n1 1 1 1\n2 1 3 1\n1 1 2 3 4\n$EndElements",
        flat.split("$Elements").next().unwrap()
    );
    assert_refused(from_bytes(flat), "has volumes but no 3D cells");
    assert_refused(from_bytes(&sample("binary-4.1.msh")[..3000]), "at byte");
}

#[test]
fn mutated_files_never_panic() {
    for name in ["text-4.1.msh", "binary-4.1.msh", "binary-2.2.msh", "second-order-2.2.msh"] {
        mutate_mesh(&sample(name));
    }
    let data = "$ElementData\n1\n\"Ks\"\n0\n3\n0\n1\n1\n1 1\n$EndElementData\n";
    mutate_mesh(version_2(&SQUARE, &["2 1 1 2 3", "2 2 1 2 3", "2 2 1 3 4", "1 5 3 4"], data).as_bytes());
}
