//! The faces of one cell.

use super::Kind;
use crate::mesh::{Ragged, Shape};
use glam::DVec3;
use std::collections::HashMap;

/// A shape's faces, which all turn the same way. Which way is found from the sign of each cell's volume.
fn face_table(shape: Shape) -> &'static [&'static [usize]] {
    match shape {
        Shape::Tetrahedron => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
        Shape::Pyramid => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
        Shape::Prism => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
        Shape::Hexahedron => {
            &[&[0, 4, 7, 3], &[1, 2, 6, 5], &[0, 1, 5, 4], &[3, 7, 6, 2], &[0, 3, 2, 1], &[4, 5, 6, 7]]
        }
        Shape::Line | Shape::Triangle | Shape::Quadrilateral | Shape::Polygon => &[],
    }
}

/// Each corner of a face with the next.
pub fn edges(face: &[u32]) -> impl Iterator<Item = (u32, u32)> + '_ {
    let closing = face.last().copied().zip(face.first().copied());
    face.windows(2).map(|pair| (pair[0], pair[1])).chain(closing)
}

/// Calls `visit` with the corners of each face of a cell, or with those of a 2D element itself. Repeated
/// corners are dropped, and so are faces that they collapse. `face` is scratch space.
pub fn visit_faces(
    kind: Kind,
    row: &[u32],
    reversed: bool,
    face: &mut Vec<u32>,
    mut visit: impl FnMut(&[u32]),
) {
    let mut emit = |face: &mut Vec<u32>| {
        face.dedup();
        if face.first() == face.last() {
            face.pop();
        }
        if reversed {
            face.reverse();
        }
        if face.len() >= 3 {
            visit(face);
        }
        face.clear();
    };
    match kind {
        Kind::Polyhedron => {
            let mut rest = row;
            while let [count, others @ ..] = rest {
                face.extend(&others[..*count as usize]);
                emit(face);
                rest = &others[*count as usize..];
            }
        }
        Kind::Standard(_) if kind.dimension() < 3 => {
            face.extend(row);
            emit(face);
        }
        Kind::Standard(shape) => {
            for corners in face_table(shape) {
                face.extend(corners.iter().map(|&corner| row[corner]));
                emit(face);
            }
        }
    }
}

/// The volume of the cone from `apex` to a face, which is split into triangles at the mean of its corners.
pub fn cone_volume(points: &[DVec3], face: &[u32], apex: DVec3) -> f64 {
    let (mut corners, mut twice_area) = (DVec3::ZERO, DVec3::ZERO);
    for (from, to) in edges(face) {
        let (from, to) = (points[from as usize] - apex, points[to as usize] - apex);
        corners += from;
        twice_area += from.cross(to);
    }
    corners.dot(twice_area) / (6 * face.len()) as f64
}

/// The polyhedron between two polygons whose corners correspond.
pub fn prism_over(base: &[u32], lid: &[u32]) -> Vec<u32> {
    let count = [base.len() as u32];
    let ends = count.iter().chain(base.iter().rev()).chain(&count).chain(lid).copied();
    let walls = edges(base).zip(edges(lid)).flat_map(|((a, b), (over_a, over_b))| [4, a, b, over_b, over_a]);
    ends.chain(walls).collect()
}

/// The polyhedron with these faces, turned to agree; or `None` if they are not one closed surface.
pub fn close_polyhedron(faces: &Ragged<u32>) -> Option<Vec<u32>> {
    // The faces along each edge, and whether they run along it upward.
    let mut users: HashMap<(u32, u32), Vec<(usize, bool)>> = HashMap::new();
    let proper_edges = |face| edges(faces.row(face)).filter(|(from, to)| from != to);
    for face in 0..faces.len() {
        for (from, to) in proper_edges(face) {
            users.entry((from.min(to), from.max(to))).or_default().push((face, from < to));
        }
    }
    let mut reversed = vec![None; faces.len()];
    *reversed.first_mut()? = Some(false);
    let mut pending = vec![(0, false)];
    while let Some((face, is_reversed)) = pending.pop() {
        for (from, to) in proper_edges(face) {
            let &[one, two] = users[&(from.min(to), from.max(to))].as_slice() else { return None };
            let other = if one.0 == face { two.0 } else { one.0 };
            let wanted = is_reversed != (one.1 == two.1);
            match reversed[other].replace(wanted) {
                None => pending.push((other, wanted)),
                Some(earlier) if earlier != wanted => return None,
                Some(_) => {}
            }
        }
    }
    let mut row = Vec::new();
    for (face, reversed) in faces.rows().zip(reversed) {
        row.push(face.len() as u32);
        if reversed? { row.extend(face.iter().rev()) } else { row.extend(face) }
    }
    Some(row)
}
