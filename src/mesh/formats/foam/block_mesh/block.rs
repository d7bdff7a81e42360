//! One straight-edged block: its points, cells and faces.

use glam::DVec3;
use std::collections::HashMap;

/// The end of each axis, 0 or 1, at which each of a block's corners lies.
const CORNERS: [[usize; 3]; 8] =
    [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]];

/// The corners that each edge joins, in the order of `edgeGrading`: four along each axis.
pub const EDGES: [[usize; 2]; 12] =
    [[0, 1], [3, 2], [7, 6], [4, 5], [0, 3], [1, 2], [5, 6], [4, 7], [0, 4], [1, 5], [2, 6], [3, 7]];

pub struct Block {
    /// The vertex at each corner. A wedge has the same vertex at two.
    pub vertices: [u32; 8],
    pub cells: [usize; 3],
    /// For each edge, the fractions of its length at which its cells meet.
    pub divisions: Vec<Vec<f64>>,
}

/// A point on a block's surface as whole-number weights of the vertices, in lowest terms. Two blocks that
/// share a face agree on these, however they are turned, so points merge without comparing coordinates.
type Weights = Vec<(u32, usize)>;

/// The points of all blocks.
#[derive(Default)]
pub struct Points {
    pub positions: Vec<DVec3>,
    on_surfaces: HashMap<Weights, u32>,
}

fn greatest_common_divisor(one: usize, two: usize) -> usize {
    if two == 0 { one } else { greatest_common_divisor(two, one % two) }
}

/// Every index below `counts`, the first running fastest.
fn lattice(counts: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    let [across, deep, high] = counts;
    (0..across * deep * high).map(move |at| [at % across, at / across % deep, at / (across * deep)])
}

impl Block {
    /// The sorted vertices of a face. Faces are numbered by axis, the low end first.
    pub fn face_vertices(&self, face: usize) -> Vec<u32> {
        let corners = (0..8).filter(|&corner| CORNERS[corner][face / 2] == face % 2);
        as_set(corners.map(|corner| self.vertices[corner]).collect())
    }

    /// A blend of the twelve points that have this index on the edges, each weighted by how near the ends of
    /// its edge are. If parallel edges are graded alike, it is the trilinear map.
    fn position(&self, vertices: &[DVec3], index: [usize; 3]) -> DVec3 {
        let fractions: [f64; 12] = std::array::from_fn(|edge| self.divisions[edge][index[edge / 4]]);
        let mut nearness = [1.0; 8];
        for ([start, end], fraction) in EDGES.into_iter().zip(fractions) {
            nearness[start] *= 1.0 - fraction;
            nearness[end] *= fraction;
        }
        // Measuring from the nearest corner keeps the points of a level face exactly level.
        let vertex = |corner: usize| vertices[self.vertices[corner] as usize];
        let origin = vertex((0..8).max_by(|&one, &two| nearness[one].total_cmp(&nearness[two])).unwrap_or(0));
        let blend = EDGES.into_iter().zip(fractions).map(|([start, end], fraction)| {
            (nearness[start] + nearness[end]) * (vertex(start) - origin).lerp(vertex(end) - origin, fraction)
        });
        origin + blend.sum::<DVec3>() / (3.0 * nearness.iter().sum::<f64>())
    }

    fn weights(&self, index: [usize; 3]) -> Weights {
        let mut weights = Weights::new();
        for (ends, vertex) in CORNERS.into_iter().zip(self.vertices) {
            let along =
                |axis: usize| if ends[axis] == 1 { index[axis] } else { self.cells[axis] - index[axis] };
            let weight = along(0) * along(1) * along(2);
            match weights.iter_mut().find(|(known, _)| *known == vertex) {
                Some((_, sum)) => *sum += weight,
                None if weight > 0 => weights.push((vertex, weight)),
                None => {}
            }
        }
        let divisor =
            weights.iter().fold(0, |divisor, &(_, weight)| greatest_common_divisor(divisor, weight));
        weights.iter_mut().for_each(|(_, weight)| *weight /= divisor);
        weights.sort_unstable();
        weights
    }

    /// Adds the block's points to those of the mesh.
    pub fn grid(&self, vertices: &[DVec3], points: &mut Points) -> Grid {
        let labels = lattice(self.cells.map(|cells| cells + 1)).map(|index| {
            let new = points.positions.len() as u32;
            let on_surface = (0..3).any(|axis| index[axis] == 0 || index[axis] == self.cells[axis]);
            let label =
                if on_surface { *points.on_surfaces.entry(self.weights(index)).or_insert(new) } else { new };
            if label == new {
                points.positions.push(self.position(vertices, index));
            }
            label
        });
        Grid { cells: self.cells, labels: labels.collect() }
    }
}

pub fn as_set(mut vertices: Vec<u32>) -> Vec<u32> {
    vertices.sort_unstable();
    vertices.dedup();
    vertices
}

/// The mesh's point at each node of a block.
pub struct Grid {
    cells: [usize; 3],
    labels: Vec<u32>,
}

impl Grid {
    fn label(&self, [i, j, k]: [usize; 3]) -> u32 {
        self.labels[i + (self.cells[0] + 1) * (j + (self.cells[1] + 1) * k)]
    }

    /// The corners of the cells, in blockMesh's order.
    pub fn hexahedra(&self) -> impl Iterator<Item = [u32; 8]> {
        lattice(self.cells).map(|[i, j, k]| CORNERS.map(|[di, dj, dk]| self.label([i + di, j + dj, k + dk])))
    }

    /// The corners of the cells' faces on a face of the block, in blockMesh's order.
    pub fn quadrilaterals(&self, face: usize) -> impl Iterator<Item = [u32; 4]> {
        let normal = face / 2;
        let [fast, slow] = [[1, 2], [2, 0], [1, 0]][normal];
        lattice([self.cells[fast], self.cells[slow], 1]).map(move |[along, across, _]| {
            [[0, 0], [1, 0], [1, 1], [0, 1]].map(|step| {
                let mut index = [face % 2 * self.cells[normal]; 3];
                (index[fast], index[slow]) = (along + step[0], across + step[1]);
                self.label(index)
            })
        })
    }
}
