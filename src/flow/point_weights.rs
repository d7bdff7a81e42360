//! Weights that interpolate the total head from cell centres to a point of the mesh.
//!
//! They come from a least-squares plane, so they are exact for a linear head. Across a change of Ks the
//! gradient is refracted to keep the flux continuous, which makes them exact for a piecewise linear head too.
//!
//! At the boundary the plane extrapolates. Where the boundary is closed, the fit is told that no water crosses
//! it. It stays exact for every such head that the boundary allows.

use super::medium::Medium;
use crate::mesh::{Mesh, Ragged};
use glam::{DMat3, DVec3};

/// The largest sums of absolute weights accepted from the cells at a point, and from those and their
/// neighbours. A large sum means extrapolation, which amplifies errors.
const NEAR_LIMIT: f64 = 2.0;
const WIDE_LIMIT: f64 = 50.0;
/// With more tensors than this around a point, Ks is taken for a field that varies gradually.
const MOST_LAYERS: usize = 4;
/// A centre and its mirror image in a closed face have the same head. They lie twice as far apart as the centre
/// lies from the face, and the fit weighs a distance by its square.
const MIRROR_WEIGHT: f64 = 4.0;
/// Only tetrahedra, which have this many faces, are mirrored. Prisms in warped layers lose as often as they gain.
const TETRAHEDRON_FACES: u32 = 4;

pub struct PointWeights<'a> {
    mesh: &'a Mesh,
    medium: &'a Medium,
    point_cells: Ragged<u32>,
    /// Each cell's neighbours, with the faces that lead to them.
    neighbours: Ragged<(u32, u32)>,
    /// The closed faces of tetrahedra at each point. A point that touches an open patch has none.
    mirrors: Ragged<u32>,
}

impl<'a> PointWeights<'a> {
    /// `open` says for each patch whether water may ever cross it.
    pub fn new(mesh: &'a Mesh, medium: &'a Medium, open: &[bool]) -> Self {
        let topology = &mesh.topology;
        let sides = topology.owner.iter().enumerate().chain(topology.neighbour.iter().enumerate());
        let corners = sides.flat_map(|(face, &cell)| {
            topology.faces.row(face).iter().map(move |&point| (point as usize, cell))
        });
        let pairs = topology.owner.iter().zip(&topology.neighbour).zip(0..);
        let pairs = pairs.flat_map(|((&a, &b), face)| [(a as usize, (b, face)), (b as usize, (a, face))]);
        Self {
            mesh,
            medium,
            point_cells: Ragged::grouped(topology.points.len(), corners),
            neighbours: Ragged::grouped(topology.cells, pairs),
            mirrors: mirrors(mesh, open),
        }
    }

    /// The cells come in the order of the input mesh, so that every rank finds the same weights.
    pub fn at(&self, point: usize) -> Vec<(u32, f64)> {
        let near = self.fit(point, self.point_cells.row(point).to_vec());
        let mut wide = None;
        // A mesh that is one cell thick has no spread in some direction, and no flow in it.
        for rank in [3, 2, 1] {
            if let Some(weights) = near.weights(rank, NEAR_LIMIT) {
                return weights;
            }
            let wide = wide.get_or_insert_with(|| {
                let beyond = near
                    .cells
                    .iter()
                    .flat_map(|&cell| self.neighbours.row(cell as usize))
                    .map(|&(cell, _)| cell);
                self.fit(point, near.cells.iter().copied().chain(beyond).collect())
            });
            if let Some(weights) = wide.weights(rank, WIDE_LIMIT) {
                return weights;
            }
        }
        near.cells.into_iter().zip(near.shares).collect()
    }

    fn ks(&self, cell: u32) -> DMat3 {
        self.medium.material(cell as usize).soil.ks
    }

    fn fit(&self, point: usize, mut cells: Vec<u32>) -> Fit {
        cells.sort_unstable_by_key(|&cell| self.mesh.cell_ids[cell as usize]);
        cells.dedup();
        let origin = self.mesh.topology.points[point];
        let mut positions: Vec<DVec3> =
            cells.iter().map(|&cell| self.mesh.centres[cell as usize] - origin).collect();
        let total: f64 = positions.iter().map(|position| position.length_squared().recip()).sum();
        let shares = positions.iter().map(|position| position.length_squared().recip() / total).collect();
        let size = |index: &usize| self.ks(cells[*index]).determinant();
        let touching = (0..cells.len()).filter(|&index| self.point_cells.row(point).contains(&cells[index]));
        let reference = touching.min_by(|a, b| size(a).total_cmp(&size(b))).unwrap_or(0);
        let mut tensors: Vec<DMat3> = Vec::new();
        for &cell in &cells {
            if tensors.len() <= MOST_LAYERS && !tensors.contains(&self.ks(cell)) {
                tensors.push(self.ks(cell));
            }
        }
        let layered = (2..=MOST_LAYERS).contains(&tensors.len());
        let maps = if layered { self.refract(&cells, reference, &mut positions) } else { Vec::new() };
        let to_isotropic = isotropic_map(self.ks(cells[reference]));
        positions.iter_mut().for_each(|position| *position = to_isotropic * *position);
        // At a closed face the head does not change along Ks n.
        let level = |&face: &u32| {
            let owner = self.mesh.topology.owner[face as usize];
            let map = cells.iter().zip(&maps).find(|(cell, _)| **cell == owner).and_then(|(_, map)| *map);
            let conormal = self.ks(owner) * self.mesh.face(face as usize).area;
            (to_isotropic * (map.unwrap_or(DMat3::IDENTITY) * conormal)).normalize_or_zero()
        };
        let levels: Vec<DVec3> = self.mirrors.row(point).iter().map(level).collect();
        Fit::new(cells, shares, positions, &levels)
    }

    /// Moves each position to where the reference cell's gradient would give that cell's head. Returns the map
    /// that does the same to a step within each cell.
    fn refract(&self, cells: &[u32], reference: usize, positions: &mut [DVec3]) -> Vec<Option<DMat3>> {
        let mut maps = vec![None; cells.len()];
        maps[reference] = Some(DMat3::IDENTITY);
        let mut queue = std::collections::VecDeque::from([(reference, DMat3::IDENTITY)]);
        while let Some((from, map)) = queue.pop_front() {
            for (to, &cell) in cells.iter().enumerate() {
                let joint = self.neighbours.row(cells[from] as usize).iter().find(|joint| joint.0 == cell);
                let (None, Some(&(_, face))) = (maps[to], joint) else { continue };
                let face = self.mesh.face(face as usize);
                let normal = face.area.normalize_or(DVec3::Z);
                let (before, after) = (self.ks(cells[from]) * normal, self.ks(cell) * normal);
                // The gradient keeps its part along the face, and its normal part keeps the flux.
                let next = map * (DMat3::IDENTITY + outer((before - after) / after.dot(normal), normal));
                let centre = |index: usize| self.mesh.centres[cells[index] as usize];
                positions[to] =
                    positions[from] + map * (face.centre - centre(from)) + next * (centre(to) - face.centre);
                maps[to] = Some(next);
                queue.push_back((to, next));
            }
        }
        maps
    }
}

/// The closed faces of tetrahedra at each point that touches no open patch, in the order of their cells in the
/// input mesh.
fn mirrors(mesh: &Mesh, open: &[bool]) -> Ragged<u32> {
    let topology = &mesh.topology;
    let mut face_counts = vec![0u32; topology.cells];
    topology.sides().for_each(|(_, cell)| face_counts[cell] += 1);
    let mut touches_open = vec![false; topology.points.len()];
    for (face, _) in topology.boundary().filter(|&(_, patch)| open[patch]) {
        topology.faces.row(face).iter().for_each(|&point| touches_open[point as usize] = true);
    }
    let owner = |face: usize| topology.owner[face] as usize;
    let mut pairs: Vec<(usize, u32)> = topology
        .boundary()
        .filter(|&(face, _)| face_counts[owner(face)] == TETRAHEDRON_FACES)
        .flat_map(|(face, _)| {
            topology.faces.row(face).iter().map(move |&point| (point as usize, face as u32))
        })
        .filter(|&(point, _)| !touches_open[point])
        .collect();
    pairs.sort_by_key(|&(_, face)| mesh.cell_ids[owner(face as usize)]);
    Ragged::grouped(topology.points.len(), pairs.iter().copied())
}

/// A cloud of cell centres about a point, in its principal axes.
struct Fit {
    cells: Vec<u32>,
    shares: Vec<f64>,
    positions: Vec<DVec3>,
    mean: DVec3,
    /// Variances and their directions, largest first.
    axes: [(f64, DVec3); 3],
}

impl Fit {
    /// `levels` are the unit directions in which the head is known not to change.
    fn new(cells: Vec<u32>, shares: Vec<f64>, positions: Vec<DVec3>, levels: &[DVec3]) -> Self {
        let mean: DVec3 = positions.iter().zip(&shares).map(|(&position, &share)| position * share).sum();
        let mut spread: DMat3 = positions
            .iter()
            .zip(&shares)
            .map(|(&position, &share)| outer((position - mean) * share, position - mean))
            .sum();
        for &level in levels {
            let depth_squared: f64 = positions
                .iter()
                .zip(&shares)
                .map(|(position, share)| share * position.dot(level).powi(2))
                .sum();
            spread += outer(level * (MIRROR_WEIGHT * depth_squared / levels.len() as f64), level);
        }
        Self { cells, shares, positions, mean, axes: principal_axes(spread) }
    }

    fn weights(&self, rank: usize, limit: f64) -> Option<Vec<(u32, f64)>> {
        if self.axes[rank - 1].0 <= 1e-13 * self.axes[0].0.max(1e-13 * self.mean.length_squared()) {
            return None;
        }
        let lever: DVec3 =
            self.axes[..rank].iter().map(|&(variance, axis)| axis * (axis.dot(self.mean) / variance)).sum();
        let weight = |index: usize| self.shares[index] * (1.0 - lever.dot(self.positions[index] - self.mean));
        let (sum, size) =
            (0..self.cells.len()).map(weight).fold((0.0, 0.0), |(sum, size), w| (sum + w, size + w.abs()));
        (size <= limit).then(|| {
            self.cells.iter().enumerate().map(|(index, &cell)| (cell, weight(index) / sum)).collect()
        })
    }
}

fn outer(column: DVec3, row: DVec3) -> DMat3 {
    DMat3::from_cols(column * row.x, column * row.y, column * row.z)
}

/// Coordinates in which `ks` is isotropic, so that no flow in a direction means no gradient in it.
fn isotropic_map(ks: DMat3) -> DMat3 {
    let axes = principal_axes(ks);
    axes.iter().map(|&(value, axis)| outer(axis * (axes[0].0 / value).sqrt(), axis)).sum()
}

/// The eigenvalues and unit eigenvectors of a symmetric matrix, largest first, by Jacobi's rotations.
fn principal_axes(mut matrix: DMat3) -> [(f64, DVec3); 3] {
    let mut axes = DMat3::IDENTITY;
    let negligible = 1e-17 * (matrix.x_axis.x + matrix.y_axis.y + matrix.z_axis.z);
    for (p, q) in [(0, 1), (0, 2), (1, 2)].into_iter().cycle().take(24) {
        let off = matrix.col(p)[q];
        if off.abs() > negligible {
            let cotangent = (matrix.col(q)[q] - matrix.col(p)[p]) / (2.0 * off);
            let tangent = cotangent.signum() / (cotangent.abs() + (cotangent * cotangent + 1.0).sqrt());
            let cos = (tangent * tangent + 1.0).sqrt().recip();
            let mut rotation = DMat3::IDENTITY;
            (rotation.col_mut(p)[p], rotation.col_mut(p)[q]) = (cos, -tangent * cos);
            (rotation.col_mut(q)[p], rotation.col_mut(q)[q]) = (tangent * cos, cos);
            matrix = rotation.transpose() * matrix * rotation;
            (matrix.col_mut(p)[q], matrix.col_mut(q)[p]) = (0.0, 0.0);
            axes *= rotation;
        }
    }
    let mut sorted = [0, 1, 2].map(|k| (matrix.col(k)[k], axes.col(k)));
    sorted.sort_by(|a, b| b.0.total_cmp(&a.0));
    sorted
}
