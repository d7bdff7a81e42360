//! The correction on skewed faces: the part of the flux that two points miss (theory.md, Eq. 11).
//!
//! That part is -T kr offset . grad H, with the offset of `transmissibility.rs`. The gradient along the face comes from
//! the total heads at the face's corners, which `point_weights.rs` interpolates from the cells around each corner.
//!
//! The correction has a kr of its own, [`FadingKr`]. Where the state is smooth, it equals the face's kr to second
//! order. At a wetting front or a water table the interpolated heads are worthless. There this kr falls below that of
//! the driest cell in the stencil, so the correction can neither drain that cell nor flood it.
//!
//! The stencil is wider than the matrix, which joins only cells that share a face. So the correction's derivatives
//! are not stored in the matrix, and [`Correction::couple`] applies them to a vector instead.

use super::face_mean::KrSlopes;
use super::medium::{Medium, State};
use super::point_weights::{CellWeight, PointWeights};
use super::stencils::{Stencils, Term, order_by_length};
use crate::mesh::{Mesh, Ragged};
use glam::DVec3;
use multiversion::multiversion;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::mem::take;

/// The Jacobian leaves out the correction's derivatives with respect to a cell whose kr is below this. Newton's linear
/// step in so dry a cell can be kilometres of head, of which the safeguarded update takes centimetres. Its dry
/// neighbours would be updated for a flow of water that never comes.
const NEGLIGIBLE_KR: f64 = 1e-10;
/// Two points share one corner if their interpolation weights differ by less than this, which is rounding.
const SAME_WEIGHT_TOLERANCE: f64 = 1e-12;
/// In a list of new numbers, this marks an item that is left out.
const LEFT_OUT: u32 = u32::MAX;

/// Which faces get the correction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FluxScheme {
    /// Every skewed face, unless the skew is harmless throughout the mesh.
    Auto,
    /// No face.
    TwoPoint,
    /// Every skewed face.
    Consistent,
}

/// A face that needs the correction.
pub struct SkewedFace {
    /// The face's number in the mesh.
    pub face: u32,
    /// T offset, in m3/s. Its dot product with -grad H is the flow that two points miss where kr is 1.
    pub transmissibility_times_offset: DVec3,
}

/// The two quantities that are interpolated from cells to corners; or changes in them, or their derivatives.
#[derive(Clone, Copy, Default)]
#[repr(align(16))]
struct Interpolated {
    total_head: f64,
    inverse_kr: f64,
}

/// The two sums over the corners of a face; or changes in them, or derivatives with respect to them.
#[derive(Clone, Copy, Default)]
struct CornerSums {
    /// -T offset . grad H, in m3/s, which is the correction's flow where kr is 1. It is a weighted sum of total heads.
    saturated_flow: f64,
    /// The plain sum of 1 / kr.
    inverse_kr: f64,
}

/// What the correction's flow through one face depends on; or the changes in that.
struct FaceSums {
    /// The owner and the neighbour.
    cells: [u32; 2],
    corners: CornerSums,
    /// One over the number of corners.
    per_corner: f64,
    /// The sum of kr in the two cells.
    cell_krs: f64,
}

impl FaceSums {
    #[inline(always)]
    fn fading_kr(&self) -> FadingKr {
        FadingKr::new(0.5 * self.cell_krs, self.corners.inverse_kr * self.per_corner)
    }
}

/// The derivatives of the volume that the correction moves through one face in a step.
#[derive(Clone, Copy, Default)]
struct FaceSlopes {
    /// With respect to the two sums over the face's corners.
    by_sums: CornerSums,
    /// With respect to the kr of the owner, and equally to that of the neighbour.
    by_cell_kr: f64,
}

/// Work arrays, kept so that a product with the Jacobian allocates nothing. They hold values, or changes in them.
#[derive(Default)]
struct Scratch {
    in_cells: Vec<Interpolated>,
    cell_krs: Vec<f64>,
    at_corners: Vec<Interpolated>,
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

/// Its cells are the local cells, unless it has been [restricted](Self::restricted).
#[derive(Default)]
pub struct Correction {
    /// If set, the Jacobian takes the correction's kr as fixed, even in Newton's method.
    pub omits_kr_slopes: bool,
    /// In a restricted correction, the local number of each cell: first those of the system, then the resting ones.
    local_numbers: Option<Vec<u32>>,
    /// For each corner, the cells that it is interpolated from.
    corners: Stencils,
    /// For each corner, one over the sum of its absolute weights.
    corner_scales: Vec<f64>,
    /// For each corrected face, its corners. With these weights, their total heads add up to -T offset . grad H.
    stencils: Stencils,
    /// For each corrected face, its number in the mesh.
    faces: Vec<u32>,
    /// For each corrected face, its owner and its neighbour.
    face_cells: Vec<[u32; 2]>,
    /// For each corrected face, the derivatives at the state last assembled.
    face_slopes: Vec<FaceSlopes>,
    /// For each cell, the derivatives of its total head and its 1 / kr with respect to its pressure head.
    cell_slopes: Vec<Interpolated>,
    /// For each cell, the derivative of its kr as the Jacobian counts it.
    kr_slopes: Vec<f64>,
    scratch: RefCell<Scratch>,
}

impl Correction {
    /// `open_patches` says for each patch whether water may ever cross it.
    pub fn new(mesh: &Mesh, medium: &Medium, open_patches: &[bool], skewed_faces: &[SkewedFace]) -> Self {
        let (corners, stencils) = find_stencils(mesh, medium, open_patches, skewed_faces);
        let mut correction = Self::default();
        let mut new_corners = vec![0; corners.len()];
        for corner in order_by_length(corners.len(), |corner| corners.row(corner).len()) {
            let terms = corners.row(corner);
            new_corners[corner] = correction.corners.len() as u32;
            correction.corners.push(terms, |cell| cell);
            correction.corner_scales.push(terms.iter().map(|term| term.weight.abs()).sum::<f64>().recip());
        }
        drop(corners);
        for number in order_by_length(stencils.len(), |number| stencils.row(number).len()) {
            let (face, topology) = (skewed_faces[number].face, &mesh.topology);
            correction.stencils.push(stencils.row(number), |corner| new_corners[corner as usize]);
            correction.faces.push(face);
            correction.face_cells.push([topology.owner[face as usize], topology.neighbour[face as usize]]);
        }
        correction
    }

    /// The correction for a system of only some of the cells. For each local cell, `rows` has its number in that system,
    /// or `u32::MAX` if it rests. The result keeps the faces whose two cells are both in the system. It reads the states
    /// by their local numbers, and takes the heads of resting cells as fixed. The residual and the product are in the
    /// system's numbers.
    #[allow(dead_code)]
    pub fn restricted(&self, rows: &[u32]) -> Self {
        let mut part = Self { omits_kr_slopes: self.omits_kr_slopes, ..Self::default() };
        let cells_in_system = |cells: &[u32; 2]| {
            Some(cells.map(|cell| rows[cell as usize])).filter(|cells| !cells.contains(&LEFT_OUT))
        };
        let faces = self.stencils.rows().zip(&self.face_cells).zip(&self.faces);
        let mut kept_stencils = Vec::new();
        let mut new_corners = vec![LEFT_OUT; self.corners.len()];
        for ((terms, cells), &face) in faces {
            let Some(cells) = cells_in_system(cells) else { continue };
            terms.iter().for_each(|term| new_corners[term.index as usize] = 0);
            kept_stencils.push(terms);
            part.face_cells.push(cells);
            part.faces.push(face);
        }

        let mut local_numbers = vec![0; rows.iter().filter(|&&row| row != LEFT_OUT).count()];
        for (&row, cell) in rows.iter().zip(0..).filter(|&(&row, _)| row != LEFT_OUT) {
            local_numbers[row as usize] = cell;
        }
        let mut new_cells = rows.to_vec();
        let corners = self.corners.rows().zip(&self.corner_scales).zip(&mut new_corners);
        for ((terms, &scale), new_corner) in corners.filter(|(_, new_corner)| **new_corner != LEFT_OUT) {
            *new_corner = part.corners.len() as u32;
            part.corner_scales.push(scale);
            part.corners.push(terms, |cell| {
                let new_cell = &mut new_cells[cell as usize];
                if *new_cell == LEFT_OUT {
                    *new_cell = local_numbers.len() as u32;
                    local_numbers.push(cell);
                }
                *new_cell
            });
        }
        for terms in kept_stencils {
            part.stencils.push(terms, |corner| new_corners[corner as usize]);
        }
        Self { local_numbers: Some(local_numbers), ..part }
    }

    /// The cells whose states the correction reads, with repeats. Some are ghosts.
    pub fn stencil_cells(&self) -> impl Iterator<Item = u32> {
        self.corners.terms().iter().map(|term| term.index)
    }

    /// Puts the total head, 1 / kr and kr of each cell into the scratch arrays. Calls `each` with the cell's number, its
    /// state, its kr and its 1 / kr.
    #[inline(always)]
    fn read_states(&self, states: &[State], leak: f64, mut each: impl FnMut(usize, &State, f64, f64)) {
        let Scratch { in_cells, cell_krs, .. } = &mut *self.scratch.borrow_mut();
        let count = self.cell_count(states);
        in_cells.resize(count, Interpolated::default());
        cell_krs.resize(count, 0.0);
        for (cell, (values, kr)) in in_cells.iter_mut().zip(cell_krs).enumerate() {
            let state = &states[self.local_numbers.as_ref().map_or(cell, |numbers| numbers[cell] as usize)];
            *kr = kr_with_leak(state, leak);
            *values = Interpolated { total_head: state.h + state.z, inverse_kr: 1.0 / *kr };
            each(cell, state, *kr, values.inverse_kr);
        }
    }

    fn cell_count(&self, states: &[State]) -> usize {
        self.local_numbers.as_ref().map_or(states.len(), Vec::len)
    }

    /// Interpolates the scratch arrays from the cells to the corners, and sums them over the corners of each corrected
    /// face. Calls `each` with the face's item of `items`, and with what was found.
    ///
    /// The total heads are summed with the stencil's weights. 1 / kr must stay positive, so it is interpolated with
    /// absolute weights, and summed with none.
    #[inline(always)]
    fn sum_over_corners<Item>(&self, items: &[Item], mut each: impl FnMut(&Item, FaceSums)) {
        let Scratch { in_cells, cell_krs, at_corners } = &mut *self.scratch.borrow_mut();
        at_corners.resize(self.corners.len(), Interpolated::default());
        interpolate(&self.corners, &self.corner_scales, in_cells, at_corners);
        let cell_krs = cell_krs.as_slice();
        self.stencils.sum(
            at_corners,
            |sum: CornerSums, corner, weight| CornerSums {
                saturated_flow: sum.saturated_flow + corner.total_head * weight,
                inverse_kr: sum.inverse_kr + corner.inverse_kr,
            },
            |faces| self.face_cells[faces.clone()].iter().zip(&items[faces]),
            #[inline(always)]
            |(&cells, item), corners, per_corner| {
                let cell_krs = cell_krs[cells[0] as usize] + cell_krs[cells[1] as usize];
                each(item, FaceSums { cells, corners, per_corner, cell_krs });
            },
        );
    }

    /// Calls `each` with every corrected face's number in the mesh, and the flow to add to its two-point flow, in m3/s.
    pub fn fluxes(&self, states: &[State], mut each: impl FnMut(usize, f64)) {
        self.read_states(states, 0.0, |_, _, _, _| ());
        self.sum_over_corners(&self.faces, |&face, sums| {
            each(face as usize, sums.corners.saturated_flow * sums.fading_kr().value);
        });
    }

    /// Adds the correction to each cell's outflow, times `implicit_time`, to the residual. Keeps the derivatives of
    /// that volume for [`Self::couple`].
    pub fn assemble(
        &mut self,
        states: &[State],
        leak: f64,
        implicit_time: f64,
        kr_slopes: KrSlopes,
        residual: &mut [f64],
    ) {
        let dkr_factor =
            if kr_slopes == KrSlopes::Included && !self.omits_kr_slopes { 1.0 - leak } else { 0.0 };
        let (mut cell_slopes, mut kr_slopes) = (take(&mut self.cell_slopes), take(&mut self.kr_slopes));
        cell_slopes.resize(self.cell_count(states), Interpolated::default());
        kr_slopes.resize(self.cell_count(states), 0.0);
        self.read_states(states, leak, |cell, state, kr, inverse_kr| {
            (cell_slopes[cell], kr_slopes[cell]) = if kr < NEGLIGIBLE_KR {
                Default::default()
            } else {
                let dkr = dkr_factor * state.dkr;
                (Interpolated { total_head: 1.0, inverse_kr: -dkr * inverse_kr * inverse_kr }, dkr)
            };
        });
        let mut face_slopes = take(&mut self.face_slopes);
        face_slopes.resize(self.faces.len(), FaceSlopes::default());
        assemble_faces(self, implicit_time, &mut face_slopes, residual);
        (self.cell_slopes, self.kr_slopes, self.face_slopes) = (cell_slopes, kr_slopes, face_slopes);
    }

    /// Multiplies the correction's part of the Jacobian by `head_changes`, and adds the product to `residual_changes`.
    pub fn couple(&self, head_changes: &[f64], residual_changes: &mut [f64]) {
        multiply(self, head_changes, residual_changes);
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

#[multiversion(targets("x86_64+avx2+fma"))]
fn interpolate(
    corners: &Stencils,
    scales: &[f64],
    in_cells: &[Interpolated],
    at_corners: &mut [Interpolated],
) {
    let at_corners = Cell::from_mut(at_corners).as_slice_of_cells();
    corners.sum(
        in_cells,
        |sum: Interpolated, cell, weight| Interpolated {
            total_head: sum.total_head + cell.total_head * weight,
            inverse_kr: sum.inverse_kr + cell.inverse_kr * weight.abs(),
        },
        |rows| at_corners[rows.clone()].iter().zip(&scales[rows]),
        |(corner, scale), sum, _| corner.set(Interpolated { inverse_kr: sum.inverse_kr * scale, ..sum }),
    );
}

/// The part of [`Correction::assemble`] that goes through the faces.
#[multiversion(targets("x86_64+avx2+fma"))]
fn assemble_faces(
    correction: &Correction,
    implicit_time: f64,
    slopes: &mut [FaceSlopes],
    residual: &mut [f64],
) {
    correction.sum_over_corners(
        Cell::from_mut(slopes).as_slice_of_cells(),
        #[inline(always)]
        |slopes, sums| {
            let (saturated_volume, kr) = (implicit_time * sums.corners.saturated_flow, sums.fading_kr());
            slopes.set(FaceSlopes {
                by_sums: CornerSums {
                    saturated_flow: implicit_time * kr.value,
                    inverse_kr: saturated_volume * kr.by_inverse_kr * sums.per_corner,
                },
                by_cell_kr: 0.5 * saturated_volume * kr.by_face_kr,
            });
            add_outflow(sums.cells, saturated_volume * kr.value, residual);
        },
    );
}

/// The work of [`Correction::couple`].
#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply(correction: &Correction, head_changes: &[f64], residual_changes: &mut [f64]) {
    {
        let Scratch { in_cells, cell_krs, .. } = &mut *correction.scratch.borrow_mut();
        in_cells.clear();
        in_cells.extend(head_changes.iter().zip(&correction.cell_slopes).map(|(change, slopes)| {
            Interpolated { total_head: slopes.total_head * change, inverse_kr: slopes.inverse_kr * change }
        }));
        // The heads of resting cells do not change.
        in_cells.resize(correction.cell_slopes.len(), Interpolated::default());
        cell_krs.clear();
        cell_krs.extend(head_changes.iter().zip(&correction.kr_slopes).map(|(change, dkr)| dkr * change));
    }
    correction.sum_over_corners(
        &correction.face_slopes,
        #[inline(always)]
        |FaceSlopes { by_sums, by_cell_kr }, changes| {
            let through_corners = by_sums.saturated_flow * changes.corners.saturated_flow
                + by_sums.inverse_kr * changes.corners.inverse_kr;
            add_outflow(changes.cells, through_corners + by_cell_kr * changes.cell_krs, residual_changes);
        },
    );
}

/// The conductivity homotopy of theory.md, Eq. 28b.
#[inline(always)]
fn kr_with_leak(state: &State, leak: f64) -> f64 {
    state.kr + leak * (1.0 - state.kr)
}

/// The correction's relative conductivity, 2 k / (1 + (k R)^2).
///
/// Here k is the arithmetic mean of kr in the face's two cells, and R the mean of 1 / kr over the whole stencil. In
/// uniform soil k R is 1, and the result is k. One dry cell in the stencil makes R large, and the result fades away.
struct FadingKr {
    value: f64,
    /// The derivative with respect to k.
    by_face_kr: f64,
    /// The derivative with respect to R.
    by_inverse_kr: f64,
}

impl FadingKr {
    #[inline(always)]
    fn new(face_kr: f64, mean_inverse_kr: f64) -> Self {
        let contrast = face_kr * mean_inverse_kr;
        let fading = 1.0 / (1.0 + contrast * contrast);
        let value = 2.0 * face_kr * fading;
        Self {
            value,
            by_face_kr: 2.0 * fading * (2.0 * fading - 1.0),
            by_inverse_kr: -2.0 * value * face_kr * contrast * fading,
        }
    }
}

/// Adds a volume that flows from a face's owner to its neighbour to the rows of both. A neighbour that is a ghost has
/// no row here; the rank that owns it does the same sum.
#[inline(always)]
fn add_outflow([owner, neighbour]: [u32; 2], volume: f64, rows: &mut [f64]) {
    rows[owner as usize] += volume;
    if let Some(row) = rows.get_mut(neighbour as usize) {
        *row -= volume;
    }
}
