//! Which cells hold given points, or are crossed by given vertical lines.
//!
//! The targets are few and the cells many, so the targets go into a tree and the cells pass by it once.

use super::Mesh;
use glam::{DVec2, DVec3, Vec3Swizzles};

/// A target may lie outside a cell by this fraction of the cell's size.
const TOLERANCE: f64 = 1e-6;

/// A k-d tree without nodes: the middle of each slice splits it along the axis stored there.
struct Tree(Vec<Target>);

struct Target {
    position: DVec3,
    index: usize,
    axis: usize,
}

impl Tree {
    fn new(positions: impl Iterator<Item = DVec3>) -> Self {
        fn arrange(targets: &mut [Target]) {
            if targets.len() > 1 {
                let [low, high] =
                    targets.iter().fold(NOWHERE, |bounds, target| widen(bounds, target.position));
                let axis = (high - low).max_position();
                let along = |a: &Target, b: &Target| a.position[axis].total_cmp(&b.position[axis]);
                let (below, middle, above) = targets.select_nth_unstable_by(targets.len() / 2, along);
                middle.axis = axis;
                arrange(below);
                arrange(above);
            }
        }
        let mut targets: Vec<_> =
            positions.enumerate().map(|(index, position)| Target { position, index, axis: 0 }).collect();
        arrange(&mut targets);
        Self(targets)
    }

    /// Calls `visit` with the index of each target within the bounds.
    fn within(targets: &[Target], [low, high]: [DVec3; 2], visit: &mut impl FnMut(usize)) {
        let middle = targets.len() / 2;
        let Some(&Target { position, index, axis }) = targets.get(middle) else { return };
        if position.cmpge(low).all() && position.cmple(high).all() {
            visit(index);
        }
        if low[axis] <= position[axis] {
            Self::within(&targets[..middle], [low, high], visit);
        }
        if high[axis] >= position[axis] {
            Self::within(&targets[middle + 1..], [low, high], visit);
        }
    }
}

const NOWHERE: [DVec3; 2] = [DVec3::INFINITY, DVec3::NEG_INFINITY];

fn widen([low, high]: [DVec3; 2], point: DVec3) -> [DVec3; 2] {
    [low.min(point), high.max(point)]
}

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
        self.candidates(cells, &Tree::new(points.iter().copied()), DVec3::ONE, |cell, faces, target| {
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
        let tree = Tree::new(lines.iter().map(|line| line.extend(0.0)));
        self.candidates(cells, &tree, DVec3::new(1.0, 1.0, 0.0), |cell, faces, target| {
            spans[target].extend(self.span(cell, faces, lines[target]));
        });
        spans
    }

    /// Visits each cell, with its faces, and each target in its bounding box as scaled by `projection`.
    fn candidates(
        &self,
        cells: usize,
        tree: &Tree,
        projection: DVec3,
        mut visit: impl FnMut(usize, &[u32], usize),
    ) {
        if tree.0.is_empty() {
            return;
        }
        let topology = &self.topology;
        for (cell, faces) in topology.cell_faces().rows().take(cells).enumerate() {
            let corners = faces.iter().flat_map(|&face| topology.faces.row(face as usize));
            let [low, high] = corners.map(|&point| topology.points[point as usize]).fold(NOWHERE, widen);
            let margin = 2.0 * TOLERANCE * (high - low);
            let bounds = [(low - margin) * projection, (high + margin) * projection];
            Tree::within(&tree.0, bounds, &mut |target| visit(cell, faces, target));
        }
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
            let upright =
                area.abs() <= TOLERANCE * TOLERANCE.sqrt() * (a.distance_squared(b) + a.distance_squared(c));
            let weights = DVec3::new(b.perp_dot(c), c.perp_dot(a), a.perp_dot(b)) / area;
            if !upright && weights.min_element() >= -TOLERANCE {
                let height = weights.dot(heights);
                (bottom, top) = (bottom.min(height), top.max(height));
            }
        }
        // A line that only grazes a corner or an edge does not cross the cell.
        (top - bottom > 10.0 * TOLERANCE * reach).then_some(Span {
            cell,
            bottom: centre.z + bottom,
            top: centre.z + top,
        })
    }
}
