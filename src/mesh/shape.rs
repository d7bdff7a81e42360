//! Recognising the standard shapes among cells that are known only by their faces.

use super::{Shape, Topology};

/// A cell of a standard shape.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Solid {
    pub shape: Shape,
    corners: [u32; 8],
    count: usize,
}

impl Solid {
    /// In VTK's order.
    pub fn corners(&self) -> &[u32] {
        &self.corners[..self.count]
    }
}

impl Topology {
    /// The shape and corners of `cell`, whose `faces` are its row of [`Self::cell_faces`]; `None` for a
    /// general polyhedron.
    pub fn solid(&self, cell: usize, faces: &[u32]) -> Option<Solid> {
        let rows = faces.iter().map(|&face| self.faces.row(face as usize));
        let with_sides = |sides| rows.clone().filter(|row| row.len() == sides).count();
        let (shape, sides, count) = match (faces.len(), with_sides(3), with_sides(4)) {
            (4, 4, 0) => (Shape::Tetrahedron, 3, 4),
            (5, 4, 1) => (Shape::Pyramid, 4, 5),
            (5, 2, 3) => (Shape::Prism, 3, 6),
            (6, 0, 6) => (Shape::Hexahedron, 4, 8),
            _ => return None,
        };
        let face = faces[rows.clone().position(|row| row.len() == sides)?] as usize;
        let mut corners = [u32::MAX; 8];
        let (base, top) = corners[..count].split_at_mut(sides);
        base.copy_from_slice(self.faces.row(face));
        // VTK lists the base's corners anticlockwise as seen from inside the cell. For a prism it does so only from
        // VTK 9.7 on.
        if self.owner[face] as usize == cell {
            base.reverse();
        }
        // Each edge that leaves the base ends at the corner above its foot, or at the apex.
        let last = top.len() - 1;
        let foot = |point: u32| base.iter().position(|&corner| corner == point);
        for row in rows {
            let mut from = row[row.len() - 1];
            let mut from_foot = foot(from);
            for &to in row {
                let to_foot = foot(to);
                match (from_foot, to_foot) {
                    (Some(foot), None) => top[foot.min(last)] = to,
                    (None, Some(foot)) => top[foot.min(last)] = from,
                    _ => {}
                }
                (from, from_foot) = (to, to_foot);
            }
            if !top.contains(&u32::MAX) {
                break;
            }
        }
        let distinct = (0..count).all(|corner| !corners[..corner].contains(&corners[corner]));
        (distinct && !corners[..count].contains(&u32::MAX)).then_some(Solid { shape, corners, count })
    }
}
