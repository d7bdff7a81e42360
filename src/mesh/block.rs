//! Structured blocks of hexahedra, of which any part can be generated alone.

use super::lattice::{IndexBox, Wavefront};
use super::{Grid, Mesh, Ragged, Size, Topology};
use crate::error::{Place, Result};
use crate::input::{Entry, Section, Shape};
use crate::quantity::{Dimension, Limits, Site, Value};
use glam::DVec3;
use std::array::from_fn;

/// Cells are numbered with 32-bit signed integers in PETSc and VTK.
const MAX_CELLS: usize = i32::MAX as usize;
const PATCHES: [&str; 6] = ["left", "right", "front", "back", "bottom", "top"];
/// The corners of a cell's face on the side of each patch, anticlockwise seen from outside.
const SIDES: [[[usize; 3]; 4]; 6] = [
    [[0, 0, 0], [0, 0, 1], [0, 1, 1], [0, 1, 0]],
    [[1, 0, 0], [1, 1, 0], [1, 1, 1], [1, 0, 1]],
    [[0, 0, 0], [1, 0, 0], [1, 0, 1], [0, 0, 1]],
    [[0, 1, 0], [0, 1, 1], [1, 1, 1], [1, 1, 0]],
    [[0, 0, 0], [0, 1, 0], [1, 1, 0], [1, 0, 0]],
    [[0, 0, 1], [1, 0, 1], [1, 1, 1], [0, 1, 1]],
];

/// A stretch of an axis whose cell sizes form a geometric series.
#[derive(Clone, Copy, Debug)]
struct Segment {
    from: f64,
    to: f64,
    cells: usize,
    grading: f64,
}

impl Segment {
    const UNIT: Self = Self { from: 0.0, to: 1.0, cells: 1, grading: 1.0 };

    /// `end` holds where the previous segment ends, if there is one, and is set to the end of this segment.
    fn read(section: &Section, end: &std::cell::Cell<Option<f64>>) -> Self {
        let length = |key, about| section.key(key, about).number(Dimension::Length, Limits::Any);
        let given =
            length("from", "Sets the coordinate at which the segment starts. If left out, it starts where the segment before it ends, or at 0.").optional();
        let to = length("to", "Sets the coordinate at which the segment ends.").required();
        let cells =
            section.key("cells", "Divides the segment into this many cells.").count(1..=MAX_CELLS).required();
        let grading = section.key("grading", "Sets the ratio of the last cell's size to the first's. The sizes between them form a geometric series.");
        let grading = grading.number(Dimension::Pure, Limits::Above(0.0)).or(1.0);
        let previous = end.replace(Some(to));
        let from = previous.or(given).unwrap_or(0.0);
        if given.is_some_and(|given| (given - from).abs() > 1e-12 * from.abs()) {
            section.reject("from", format!("the segment before ends at {from} m; leave `from` out"));
        } else if to <= from {
            section.reject("to", format!("{to} m must be greater than the segment's start, {from} m"));
        }
        Self { from, to, cells, grading }
    }

    fn coordinate(&self, vertex: usize) -> f64 {
        let (vertex, cells) = (vertex as f64, self.cells as f64);
        if self.grading == 1.0 || self.cells == 1 {
            return self.from + (self.to - self.from) * vertex / cells;
        }
        let growth = self.grading.ln() / (cells - 1.0);
        self.from + (self.to - self.from) * (growth * vertex).exp_m1() / (growth * cells).exp_m1()
    }
}

fn read_axis(entry: Entry) -> Vec<Segment> {
    let end = std::cell::Cell::new(None);
    let segment = |entry: Entry| entry.section(|section| Segment::read(section, &end)).needed();
    let one = |entry: Entry| Some(Vec::from_iter(segment(entry)));
    let several = |entry: Entry| {
        let segments = entry.clone().list(segment).needed()?;
        if segments.is_empty() {
            entry.reject("the list is empty; give a segment such as {from: 0, to: 1 m, cells: 10}");
        }
        Some(segments.into_iter().flatten().collect())
    };
    let segments = entry.one_of(&[(&[Shape::Mapping], &one), (&[Shape::List], &several)]).optional();
    segments.unwrap_or_else(|| vec![Segment::UNIT])
}

/// A box divided along x, y and z, whose vertices may then be moved.
#[derive(Clone, Debug)]
pub struct Block {
    axes: [Vec<Segment>; 3],
    warp: [Option<Value>; 3],
    axisymmetric: bool,
    place: Place,
}

impl Block {
    pub(super) fn read(section: &Section, axisymmetric: bool) -> Self {
        let about = "Divides this axis into cells, as one segment or a list of segments. If left out, the axis has one cell from 0 to 1 m.";
        let entries = ["x", "y", "z"].map(|name| section.key(name, about));
        let flat = |entry: &Entry| {
            if axisymmetric && entry.is_given() {
                entry.reject("an axisymmetric block lies in the x-z plane; leave `y` out");
            }
        };
        flat(&entries[1]);
        let axes = entries.map(read_axis);
        let warp = section.key("warp", "Moves the block's vertices, for example to follow a slope. If left out, the block is a box.").section_or_empty(|warp| {
            let about = "Gives each vertex's new coordinate as an expression of its old x, y and z, in metres. If left out, the coordinate is unchanged.";
            let entries = ["x", "y", "z"].map(|name| warp.key(name, about));
            flat(&entries[1]);
            entries.map(|entry| entry.expression().optional())
        });
        let block = Self { axes, warp, axisymmetric, place: section.place() };
        let [x, y, z] = block.whole().counts();
        if x.saturating_mul(y).saturating_mul(z) > MAX_CELLS {
            section
                .reject("", format!("{x} x {y} x {z} cells are too many; the limit is {MAX_CELLS} in all"));
        }
        block
    }

    /// Equal cells between the origin and `size`.
    #[cfg(test)]
    pub(super) fn uniform(cells: [usize; 3], size: [f64; 3]) -> Self {
        let axes = from_fn(|axis| vec![Segment { to: size[axis], cells: cells[axis], ..Segment::UNIT }]);
        Self { axes, warp: Default::default(), axisymmetric: false, place: Place::file("block") }
    }

    pub fn place(&self) -> &Place {
        &self.place
    }

    pub fn whole(&self) -> IndexBox {
        IndexBox(from_fn(|axis| 0..self.axes[axis].iter().map(|segment| segment.cells).sum()))
    }

    /// Where a plane of vertices stands before the warp.
    pub fn coordinate(&self, axis: usize, mut vertex: usize) -> f64 {
        let mut end = 0.0;
        for segment in &self.axes[axis] {
            if vertex < segment.cells {
                return segment.coordinate(vertex);
            }
            vertex -= segment.cells;
            end = segment.to;
        }
        end
    }

    /// Where every plane of vertices stands before the warp, along x, y and z.
    pub fn planes(&self) -> [Vec<f64>; 3] {
        let counts = self.whole().counts();
        from_fn(|axis| (0..=counts[axis]).map(|vertex| self.coordinate(axis, vertex)).collect())
    }

    /// The grid for a `part` of this block whose patches have not been carved yet. A warped block has none.
    pub fn grid(&self, part: &Topology) -> Option<Grid> {
        self.warp.iter().all(Option::is_none).then(|| Grid {
            planes: self.planes(),
            boundary_sides: part.face_patch.iter().map(|&side| side as u8).collect(),
        })
    }

    /// Each boundary face's patch, its centre (roughly, if the block is warped) and the indices of its cell.
    pub fn boundary(&self) -> impl Iterator<Item = (&'static str, DVec3, [usize; 3])> {
        let (counts, planes) = (self.whole().counts(), self.planes());
        let faces = (0..SIDES.len()).flat_map(move |side| {
            let [normal, first, second] = from_fn(|turn| (side / 2 + turn) % 3);
            (0..counts[first] * counts[second]).map(move |face| {
                let mut index = [side % 2 * (counts[normal] - 1); 3];
                (index[first], index[second]) = (face % counts[first], face / counts[first]);
                (side, index)
            })
        });
        faces.map(move |(side, index)| {
            let corner = |corner: usize| {
                DVec3::from(from_fn(|axis| planes[axis][index[axis] + SIDES[side][corner][axis]]))
            };
            let centre = corner(0).midpoint(corner(2));
            // A warp that fails is reported when the mesh is made.
            (PATCHES[side], self.warped(centre).unwrap_or(centre), index)
        })
    }

    fn warped(&self, mut point: DVec3) -> Result<DVec3> {
        let site = Site { position: point, ..Site::default() };
        for (axis, warp) in self.warp.iter().enumerate() {
            if let Some(warp) = warp {
                point[axis] = warp.at(site, 0.0)?;
            }
        }
        Ok(point)
    }

    fn points(&self, part: &IndexBox, order: &Wavefront) -> Result<Vec<DVec3>> {
        let [x, y, z]: [Vec<f64>; 3] = from_fn(|axis| {
            (part.0[axis].start..=part.0[axis].end).map(|vertex| self.coordinate(axis, vertex)).collect()
        });
        let mut points = Vec::with_capacity(x.len() * y.len() * z.len());
        order.for_each(|[i, j, k]| points.push(DVec3::new(x[i], y[j], z[k])));
        if self.warp.iter().any(Option::is_some) {
            for point in &mut points {
                *point = self.warped(*point)?;
            }
        }
        Ok(points)
    }

    /// The cells of `part` as a mesh of their own, in [`Wavefront`] order, with internal faces sorted
    /// by owner, then neighbour.
    ///
    /// Where `part` cuts the block, its faces join the patch of that side. Cells that do not touch a cut
    /// get the same geometry as in the whole block, bit for bit.
    pub fn mesh(&self, part: &IndexBox) -> Result<Mesh> {
        self.columns(part, |_, _| true)
    }

    /// As [`Self::mesh`], with only those columns of `part` whose indices along x and y are wanted.
    pub fn columns(&self, part: &IndexBox, is_wanted: impl Fn(usize, usize) -> bool) -> Result<Mesh> {
        let ([x, y, _], [first_i, first_j, first_k]) =
            (self.whole().counts(), from_fn(|axis| part.0[axis].start));
        let counts = part.counts();
        let (order, point_order) = (Wavefront::new(counts), Wavefront::new(counts.map(|count| count + 1)));
        let has = |index @ [i, j, _]: [usize; 3]| {
            (0..3).all(|axis| index[axis] < counts[axis]) && is_wanted(first_i + i, first_j + j)
        };
        // The number that each cell of `part` has in the mesh, if it is wanted.
        let (mut numbers, mut cell_ids) =
            (Vec::with_capacity(part.cells()), Vec::with_capacity(part.cells()));
        order.for_each(|index @ [i, j, k]| {
            numbers.push(cell_ids.len() as u32);
            if has(index) {
                cell_ids.push((first_i + i + x * (first_j + j + y * (first_k + k))) as u32);
            }
        });
        let number = |index| numbers[order.number(index) as usize];
        let Size { faces, inner_faces, corners, .. } = Size::of_block(part);
        let mut topology = Topology {
            points: self.points(part, &point_order)?,
            faces: Ragged::with_capacity(faces, corners),
            owner: Vec::with_capacity(faces),
            neighbour: Vec::with_capacity(inner_faces),
            face_patch: Vec::with_capacity(faces - inner_faces),
            patches: PATCHES.map(String::from).to_vec(),
            cells: cell_ids.len(),
            axisymmetric: self.axisymmetric,
            ..Topology::default()
        };
        let mut add_face = |[i, j, k]: [usize; 3], side: usize| {
            topology
                .faces
                .push(SIDES[side].iter().map(|[x, y, z]| point_order.number([i + x, j + y, k + z])));
            topology.owner.push(number([i, j, k]));
        };
        order.for_each(|index @ [i, j, k]| {
            for (axis, next) in [[i + 1, j, k], [i, j + 1, k], [i, j, k + 1]].into_iter().enumerate() {
                if has(index) && has(next) {
                    add_face(index, 2 * axis + 1);
                    topology.neighbour.push(number(next));
                }
            }
        });
        order.for_each(|index @ [i, j, k]| {
            let [left, front, below] = index.map(|index| index.wrapping_sub(1));
            let beyond =
                [[left, j, k], [i + 1, j, k], [i, front, k], [i, j + 1, k], [i, j, below], [i, j, k + 1]];
            for side in (0..SIDES.len()).filter(|&side| has(index) && !has(beyond[side])) {
                add_face(index, side);
                topology.face_patch.push(side as u32);
            }
        });
        Mesh::new(topology, cell_ids, &self.place)
    }
}
