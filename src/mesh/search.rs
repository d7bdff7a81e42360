//! Which cells hold given points, or are crossed by given vertical lines.
//!
//! The targets are few and the cells many. So the targets go into an R-tree, and each cell asks the tree once for the
//! targets in its bounding box.

use super::{Mesh, Ragged};
use glam::{DVec2, DVec3, Vec3Swizzles};
use rstar::primitives::GeomWithData;
use rstar::{AABB, RTree};
use std::ops::ControlFlow;

/// A target may lie outside a cell by this fraction of the cell's size.
const TOLERANCE: f64 = 1e-6;
/// A triangle counts as vertical if its area in plan is below this fraction of its squared size in plan.
const UPRIGHT: f64 = 1e-9;
/// A line that spends less than this fraction of a cell's half-height in it only grazes a corner or an edge.
const GRAZING: f64 = 10.0 * TOLERANCE;

/// The stretch of a vertical line that lies in one cell.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Span {
    pub cell: usize,
    pub bottom: f64,
    pub top: f64,
}

impl Mesh {
    /// For each point, the cell among `..cells` that holds it. On a face or corner, it is the one with the
    /// lowest index in the input.
    pub fn locate(&self, cells: usize, points: &[DVec3]) -> Vec<Option<usize>> {
        let mut found = vec![None; points.len()];
        self.candidates(cells, points.iter().map(DVec3::to_array), |cell, faces, target| {
            let preferred =
                found[target].is_none_or(|other: usize| self.cell_ids[cell] < self.cell_ids[other]);
            if preferred && self.holds(cell, faces, points[target]) {
                found[target] = Some(cell);
            }
        });
        found
    }

    /// For each vertical line, every cell among `..cells` that it crosses or runs along, in no order.
    pub fn spans(&self, cells: usize, lines: &[DVec2]) -> Vec<Vec<Span>> {
        let mut spans = vec![Vec::new(); lines.len()];
        self.candidates(cells, lines.iter().map(DVec2::to_array), |cell, faces, target| {
            spans[target].extend(self.span(cell, faces, lines[target]));
        });
        spans
    }

    /// Calls `visit` with a cell, its faces and the index of a target, for each target in each cell's bounding box. The
    /// targets have the first `AXES` of the coordinates x, y and z.
    fn candidates<const AXES: usize>(
        &self,
        cells: usize,
        targets: impl Iterator<Item = [f64; AXES]>,
        mut visit: impl FnMut(usize, &[u32], usize),
    ) {
        // The placeholder for a bad entry is NaN, which the tree cannot order.
        let targets = targets.zip(0..).filter(|(position, _)| position.iter().all(|x| x.is_finite()));
        let tree =
            RTree::bulk_load(targets.map(|(position, index)| GeomWithData::new(position, index)).collect());
        if tree.size() == 0 {
            return;
        }
        let topology = &self.topology;
        let is_near = self.cells_near(tree.root().envelope());
        let near_sides = topology.sides().filter(|&(_, cell)| cell < cells && is_near[cell]);
        let cell_faces = Ragged::grouped(cells, near_sides.map(|(face, cell)| (cell, face as u32)));
        for (cell, faces) in cell_faces.rows().enumerate().filter(|(_, faces)| !faces.is_empty()) {
            let corners = faces.iter().flat_map(|&face| topology.faces.row(face as usize));
            let (low, high) = corners
                .map(|&point| topology.points[point as usize])
                .fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), point| {
                    (low.min(point), high.max(point))
                });
            let margin = 2.0 * TOLERANCE * (high - low);
            let project = |corner: DVec3| std::array::from_fn(|axis| corner[axis]);
            let bounds = AABB::from_corners(project(low - margin), project(high + margin));
            // The form with a callback takes half the time of the one that returns an iterator.
            let _ = tree.locate_in_envelope_int(bounds, |target| {
                visit(cell, faces, target.data);
                ControlFlow::<()>::Continue(())
            });
        }
    }

    /// Whether each cell might reach into `targets`. It cannot if all its corners lie beyond one side of that box.
    fn cells_near<const AXES: usize>(&self, targets: AABB<[f64; AXES]>) -> Vec<bool> {
        let (topology, (low, high)) = (&self.topology, self.bounds(|_| ()));
        let (margin, least, most) = (2.0 * TOLERANCE * (high - low), targets.lower(), targets.upper());
        // A bit for each side of the box.
        let sides_beyond = |point: &DVec3| {
            (0..AXES).fold(0, |bits, axis| {
                let (below, above) =
                    (point[axis] + margin[axis] < least[axis], point[axis] - margin[axis] > most[axis]);
                bits << 2 | u8::from(below) << 1 | u8::from(above)
            })
        };
        let of_points: Vec<u8> = topology.points.iter().map(sides_beyond).collect();
        let mut of_cells = vec![u8::MAX; topology.cells];
        for (face, row) in topology.faces.rows().enumerate() {
            let bits = row.iter().fold(u8::MAX, |bits, &point| bits & of_points[point as usize]);
            of_cells[topology.owner[face] as usize] &= bits;
            topology.neighbour.get(face).iter().for_each(|&&cell| of_cells[cell as usize] &= bits);
        }
        of_cells.into_iter().map(|bits| bits == 0).collect()
    }

    /// The triangles of a cell's surface, relative to its centre and anticlockwise seen from outside.
    fn triangles(&self, cell: usize, faces: &[u32]) -> impl Iterator<Item = [DVec3; 3]> {
        faces.iter().flat_map(move |&face| {
            let (apex, edges) = self.topology.fan(face as usize);
            let apex = apex - self.centres[cell];
            let outward = self.topology.owner[face as usize] as usize == cell;
            edges.map(
                move |(a, b)| if outward { [apex, apex + a, apex + b] } else { [apex, apex + b, apex + a] },
            )
        })
    }

    /// Counts the tetrahedra on the centre that hold `point`. In a concave cell, those that are turned
    /// inside out cancel the ones that reach beyond it.
    fn holds(&self, cell: usize, faces: &[u32], point: DVec3) -> bool {
        let point = point - self.centres[cell];
        let winding = |[a, b, c]: [DVec3; 3]| {
            let volume = a.dot(b.cross(c));
            let weights =
                DVec3::from([b.cross(c), c.cross(a), a.cross(b)].map(|side| side.dot(point))) / volume;
            let inside = weights.min_element() >= -TOLERANCE && weights.element_sum() <= 1.0 + TOLERANCE;
            if inside { volume.signum() } else { 0.0 }
        };
        self.triangles(cell, faces).map(winding).sum::<f64>() > 0.0
    }

    fn span(&self, cell: usize, faces: &[u32], line: DVec2) -> Option<Span> {
        let centre = self.centres[cell];
        let (mut bottom, mut top, mut reach) = (f64::INFINITY, f64::NEG_INFINITY, 0.0f64);
        for corners in self.triangles(cell, faces) {
            let [a, b, c] = corners.map(|corner| corner.xy() - (line - centre.xy()));
            let heights = DVec3::from(corners.map(|corner| corner.z));
            reach = reach.max(heights.abs().max_element());
            let area = (b - a).perp_dot(c - a);
            let upright = area.abs() <= UPRIGHT * (a.distance_squared(b) + a.distance_squared(c));
            let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) / area;
            if !upright && weights.min_element() >= -TOLERANCE {
                let height = weights.dot(heights);
                (bottom, top) = (bottom.min(height), top.max(height));
            }
        }
        (top - bottom > GRAZING * reach).then_some(Span {
            cell,
            bottom: centre.z + bottom,
            top: centre.z + top,
        })
    }
}
