//! The stencils of the correction on skewed faces (theory.md, Eq. 11): the cells from which each corner's head is
//! interpolated, and the corners from which each face's gradient follows. They depend on the mesh and not on the state.

use super::bit_sets::ranges;
use super::medium::Medium;
use super::point_weights::{CellWeight, PointWeights};
use super::stencils::{Stencils, Term, order_by_length};
use crate::mesh::{Mesh, Ragged};
use fixedbitset::FixedBitSet;
use glam::DVec3;
use std::collections::HashMap;
use std::iter::once;
use std::ops::Range;

/// Two points share one corner if their interpolation weights differ by less than this, which is rounding.
const SAME_WEIGHT_TOLERANCE: f64 = 1e-12;
/// The faces that depend on a corner are listed in blocks of this many consecutive faces, which keeps the lists short.
const FACES_PER_BLOCK: usize = 8;

/// A face that needs the correction.
pub struct SkewedFace {
    /// The face's number in the mesh.
    pub face: u32,
    /// T offset, in m3/s. Its dot product with -grad H is the flow that two points miss where kr is 1.
    pub transmissibility_times_offset: DVec3,
}

/// The cells that a corner is interpolated from, in brief. Corners with equal keys may be the same.
#[derive(PartialEq, Eq, Hash)]
struct CornerKey {
    first_cell: u32,
    last_cell: u32,
    cell_count: usize,
}

/// The corners that have been found so far.
#[derive(Default)]
struct KnownCorners {
    cells: Ragged<Term>,
    numbers: HashMap<CornerKey, u32>,
}

impl KnownCorners {
    /// The number of the corner that has these weights. The front and back points of a 2D mesh have the same weights,
    /// so they share a corner, which halves the work.
    fn find_or_add(&mut self, weights: &[CellWeight]) -> u32 {
        let key = CornerKey {
            first_cell: weights[0].cell,
            last_cell: weights[weights.len() - 1].cell,
            cell_count: weights.len(),
        };
        let has_same_weights = |&corner: &u32| {
            self.cells.row(corner as usize).iter().zip(weights).all(|(&Term { index, weight }, other)| {
                index == other.cell && (weight - other.weight).abs() < SAME_WEIGHT_TOLERANCE
            })
        };
        self.numbers.get(&key).copied().filter(has_same_weights).unwrap_or_else(|| {
            let corner = self.cells.len() as u32;
            self.cells.push(weights.iter().map(|term| Term { index: term.cell, weight: term.weight }));
            self.numbers.insert(key, corner);
            corner
        })
    }
}

#[derive(Default)]
pub struct CornerStencils {
    /// For each corner, the cells that it is interpolated from.
    pub corners: Stencils,
    /// For each corner, one over the sum of its absolute weights.
    pub corner_scales: Vec<f64>,
    /// For each corrected face, its corners. With these weights, their total heads add up to -T offset . grad H.
    pub faces: Stencils,
    /// For each corrected face, its number in the mesh.
    pub face_numbers: Vec<u32>,
    /// For each corrected face, its owner and its neighbour.
    pub face_cells: Vec<[u32; 2]>,
    /// For each local cell, the corners through which faces depend on it.
    corners_of_cells: Ragged<u32>,
    /// For each corner, the blocks of the faces that read it.
    blocks_of_corners: Ragged<u32>,
}

/// Some of the corners and of the corrected faces, as ranges in ascending order.
#[derive(Default)]
pub struct Dependents {
    pub corners: Vec<Range<usize>>,
    pub faces: Vec<Range<usize>>,
}

impl CornerStencils {
    /// `open_patches` says for each patch whether water may ever cross it.
    pub fn new(mesh: &Mesh, medium: &Medium, open_patches: &[bool], skewed_faces: &[SkewedFace]) -> Self {
        let (corners, faces) = find_stencils(mesh, medium, open_patches, skewed_faces);
        let mut stencils = Self::default();
        let mut new_corners = vec![0; corners.len()];
        for corner in order_by_length(corners.len(), |corner| corners.row(corner).len()) {
            let terms = corners.row(corner);
            new_corners[corner] = stencils.corners.len() as u32;
            stencils.corners.push(terms, |cell| cell);
            stencils.corner_scales.push(terms.iter().map(|term| term.weight.abs()).sum::<f64>().recip());
        }
        drop(corners);
        for number in order_by_length(faces.len(), |number| faces.row(number).len()) {
            let (face, topology) = (skewed_faces[number].face, &mesh.topology);
            stencils.faces.push(faces.row(number), |corner| new_corners[corner as usize]);
            stencils.face_numbers.push(face);
            stencils.face_cells.push([topology.owner[face as usize], topology.neighbour[face as usize]]);
        }
        drop(faces);
        stencils.list_dependents(mesh.topology.cells);
        stencils
    }

    fn list_dependents(&mut self, cells: usize) {
        fn readers(stencils: &Stencils) -> impl Iterator<Item = (usize, u32)> + Clone {
            stencils
                .rows()
                .zip(0..)
                .flat_map(|(terms, row)| terms.iter().map(move |term| (term.index as usize, row)))
        }
        let without_repeats = |lists: Ragged<u32>| {
            let (mut unique, mut row) = (Ragged::default(), Vec::new());
            for items in lists.rows() {
                items.clone_into(&mut row);
                row.sort_unstable();
                row.dedup();
                unique.push(row.iter().copied());
            }
            unique
        };
        // A face reads the kr of its own two cells too, so any one of its corners stands for that.
        let own_cells = (self.faces.rows().zip(&self.face_cells))
            .flat_map(|(terms, cells)| cells.map(|cell| (cell as usize, terms[0].index)));
        self.corners_of_cells =
            without_repeats(Ragged::grouped(cells, readers(&self.corners).chain(own_cells)));
        let blocks = readers(&self.faces).map(|(corner, face)| (corner, face / FACES_PER_BLOCK as u32));
        self.blocks_of_corners = without_repeats(Ragged::grouped(self.corners.len(), blocks));
    }

    /// The cells that the corners read, with repeats. Some are ghosts.
    pub fn cells(&self) -> impl Iterator<Item = u32> {
        self.corners.terms().iter().map(|term| term.index)
    }

    pub fn everything(&self) -> Dependents {
        let all_rows = |stencils: &Stencils| once(0..stencils.len()).collect();
        Dependents { corners: all_rows(&self.corners), faces: all_rows(&self.faces) }
    }

    /// All the corners and faces that depend on any of these cells, and a few more faces.
    pub fn dependents(&self, cells: &[u32]) -> Dependents {
        let mut corners = FixedBitSet::with_capacity(self.corners.len());
        for &cell in cells {
            self.corners_of_cells
                .row(cell as usize)
                .iter()
                .for_each(|&corner| corners.insert(corner as usize));
        }
        let corners = ranges(&corners, 1);
        let mut blocks = FixedBitSet::with_capacity(self.faces.len().div_ceil(FACES_PER_BLOCK));
        for range in &corners {
            self.blocks_of_corners.items_of(range).iter().for_each(|&block| blocks.insert(block as usize));
        }
        let mut faces = ranges(&blocks, FACES_PER_BLOCK);
        faces.last_mut().into_iter().for_each(|last| last.end = last.end.min(self.faces.len()));
        Dependents { corners, faces }
    }
}

/// For each corner, its cells; and for each skewed face, its corners.
fn find_stencils(
    mesh: &Mesh,
    medium: &Medium,
    open_patches: &[bool],
    skewed_faces: &[SkewedFace],
) -> (Ragged<Term>, Ragged<Term>) {
    let topology = &mesh.topology;
    let interpolation = PointWeights::new(mesh, medium, open_patches);
    let mut corner_of_point = vec![None; topology.points.len()];
    let (mut corners, mut stencils) = (KnownCorners::default(), Ragged::default());
    let mut stencil: Vec<Term> = Vec::new();
    for &SkewedFace { face, transmissibility_times_offset } in skewed_faces {
        let (points, area) = (topology.faces.row(face as usize), mesh.face(face as usize).area);
        // By Stokes' theorem, the mean gradient along a face follows from the values on its rim, even if the face
        // is warped. A corner's weight is this vector times the chord between the two corners beside it.
        let rim_factor = transmissibility_times_offset.cross(area) / (2.0 * area.length_squared());
        let position = |k: usize| topology.points[points[k % points.len()] as usize];
        stencil.clear();
        for (k, &point) in points.iter().enumerate() {
            let corner = *corner_of_point[point as usize]
                .get_or_insert_with(|| corners.find_or_add(&interpolation.at(point as usize)));
            let weight = rim_factor.dot(position(k + 1) - position(k + points.len() - 1));
            match stencil.iter_mut().find(|term| { term.index } == corner) {
                Some(term) => term.weight += weight,
                None => stencil.push(Term { index: corner, weight }),
            }
        }
        stencils.push(stencil.iter().copied());
    }
    (corners.cells, stencils)
}
