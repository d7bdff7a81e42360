//! What the tests of every format share.

use super::{Placement, read};
use crate::error::{Error, Result};
use crate::mesh::Topology;
use glam::DVec3;
use proptest::prelude::*;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};
use std::path::{Path, PathBuf};

/// A file of the project, by its path from the root.
pub fn project_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(name)
}

pub fn open(path: &Path) -> Result<Topology> {
    read(path, "mesh", Placement::default())
}

pub fn from_bytes(bytes: impl AsRef<[u8]>) -> Result<Topology> {
    let placement = Placement::default();
    super::read_elements(bytes.as_ref(), "mesh", placement)?.into_topology("mesh", placement)
}

#[track_caller]
pub fn assert_refused<T>(result: Result<T>, words: &str) {
    let error = result.err().expect("it should be refused");
    assert!(matches!(error, Error::Input(_)) && error.to_string().contains(words), "{error}");
}

#[track_caller]
pub fn assert_close(found: f64, expected: f64) {
    assert!((found - expected).abs() <= 1e-9 * expected.abs().max(1.0), "{found}, not {expected}");
}

/// The mean of a face's corners, and its area vector.
pub fn face(mesh: &Topology, face: usize) -> (DVec3, DVec3) {
    let corners = Vec::from_iter(mesh.faces.row(face).iter().map(|&corner| mesh.points[corner as usize]));
    let twice_area: DVec3 =
        corners.iter().zip(corners.iter().cycle().skip(1)).map(|(a, b)| a.cross(*b)).sum();
    (corners.iter().sum::<DVec3>() / corners.len() as f64, twice_area / 2.0)
}

/// The cells' volumes by the divergence theorem, having checked that each is closed and faces outward.
pub fn volumes(mesh: &Topology) -> Vec<f64> {
    let mut cells = vec![(0.0, DVec3::ZERO); mesh.cells];
    let owners = mesh.owner.iter().enumerate().map(|side| (side, 1.0));
    for ((index, &cell), sign) in owners.chain(mesh.neighbour.iter().enumerate().map(|side| (side, -1.0))) {
        let (centre, area) = face(mesh, index);
        cells[cell as usize].0 += sign * centre.dot(area) / 3.0;
        cells[cell as usize].1 += sign * area;
    }
    assert!(cells.iter().all(|(volume, gap)| *volume > 0.0 && gap.length() < 1e-9));
    cells.into_iter().map(|(volume, _)| volume).collect()
}

pub fn zone_volume(mesh: &Topology, name: &str) -> f64 {
    let (zone, volumes) = (mesh.zones.iter().find(|zone| zone.name == name).expect(name), volumes(mesh));
    zone.cells.iter().map(|&cell| volumes[cell as usize]).sum()
}

/// Checks the sum of a patch's outward area vectors.
#[track_caller]
pub fn assert_patch(mesh: &Topology, name: &str, expected: impl Into<DVec3>) {
    let faces = (mesh.neighbour.len()..).zip(&mesh.face_patch);
    let within = faces.filter(|&(_, &patch)| mesh.patches[patch as usize] == name);
    let area: DVec3 = within.map(|(index, _)| face(mesh, index).1).sum();
    assert!(area.distance(expected.into()) < 1e-9, "{name} has the area {area}");
}

/// Checks that a mesh refers only to points, cells and patches that it has.
pub fn assert_consistent(mesh: &Topology) {
    assert_eq!(mesh.faces.len(), mesh.owner.len());
    assert_eq!(mesh.faces.len(), mesh.neighbour.len() + mesh.face_patch.len());
    assert!(mesh.faces.rows().all(|face| face.len() >= 3));
    assert!(mesh.faces.rows().flatten().all(|&corner| mesh.points[corner as usize].is_finite()));
    let zones = mesh.zones.iter().flat_map(|zone| &zone.cells);
    assert!(mesh.owner.iter().chain(&mesh.neighbour).chain(zones).all(|&cell| (cell as usize) < mesh.cells));
    assert!(mesh.face_patch.iter().all(|&patch| (patch as usize) < mesh.patches.len()));
    assert!(mesh.fields.iter().all(|field| field.values.len() == field.components * mesh.cells));
}

/// Feeds `parse` a fixed series of damaged copies of a file. It must refuse some of them, and never panic.
pub fn mutate(original: &[u8], parse: impl Fn(&[u8]) -> Result<()>) {
    const WORDS: [&str; 16] = [
        "",
        "0",
        "-1",
        "1000000000000",
        "4294967295",
        "1e308",
        "nan",
        " ",
        "\n",
        "(",
        ")",
        "{",
        "}",
        "\"",
        "$",
        "<",
    ];
    let insertion = prop_oneof![
        prop::sample::select(&WORDS[..]).prop_map(|word| word.as_bytes().to_vec()),
        (b'0'..=b'9').prop_map(|digit| vec![digit]),
        any::<u8>().prop_map(|byte| vec![byte]),
        Just(vec![0xff; 4]),
    ];
    // Where, how many bytes go (by default as many as come), and what comes.
    let removal = prop_oneof![6 => Just(None), 3 => (0..12usize).prop_map(Some), 1 => Just(Some(usize::MAX))];
    let edits = prop::collection::vec((any::<prop::sample::Index>(), removal, insertion), 1..4);
    let config = Config { failure_persistence: None, ..Config::default() };
    let config = Config { cases: config.cases.max(1500), ..config };
    let refused = std::cell::Cell::new(0);
    parse(original).unwrap();
    TestRunner::new_with_rng(config, TestRng::deterministic_rng(RngAlgorithm::ChaCha))
        .run(&edits, |edits| {
            let mut bytes = original.to_vec();
            for (place, removal, insertion) in edits {
                let start = place.index(bytes.len() + 1);
                let end = bytes.len().min(start.saturating_add(removal.unwrap_or(insertion.len())));
                bytes.splice(start..end, insertion);
            }
            if let Err(error) = parse(&bytes) {
                prop_assert!(matches!(error, Error::Input(_)), "{error}");
                refused.set(refused.get() + 1);
            }
            Ok(())
        })
        .unwrap();
    assert!(refused.get() > 100);
}

pub fn mutate_mesh(original: &[u8]) {
    mutate(original, |bytes| from_bytes(bytes).map(|mesh| assert_consistent(&mesh)));
}

/// A file that another program wrote.
pub fn sample(name: &str) -> Vec<u8> {
    std::fs::read(project_file("tests/meshes").join(name)).unwrap()
}
