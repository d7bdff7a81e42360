//! The correction on skewed faces: the part of the flux that two points miss (theory.md, Eq. 11).
//!
//! That part is -T kr offset . grad H, with the offset of `transmissibility.rs`. The gradient along the face comes from
//! the total heads at the face's corners, which `corners.rs` and `point_weights.rs` interpolate from the cells around each corner.
//!
//! The correction has a kr of its own, [`FadingKr`]. Where the state is smooth, it equals the face's kr to second
//! order. At a wetting front or a water table the interpolated heads are worthless. There this kr falls below that of
//! the driest cell in the stencil, so the correction can neither drain that cell nor flood it.
//!
//! The stencil is wider than the matrix, which joins only cells that share a face. So the correction's derivatives
//! are not stored in the matrix, and [`Correction::couple`] applies them to a vector instead.

use super::corners::{CornerStencils, Dependents};
use super::face_mean::KrSlopes;
use super::medium::State;
use super::staleness::Staleness;
use crate::parallel::Subdomain;
use multiversion::multiversion;
use std::cell::{Cell, RefCell};
use std::ops::Range;

/// The Jacobian leaves out the correction's derivatives with respect to a cell whose kr is below this. Newton's linear
/// step in so dry a cell can be kilometres of head, of which the safeguarded update takes centimetres. Its dry
/// neighbours would be updated for a flow of water that never comes.
const NEGLIGIBLE_KR: f64 = 1e-10;
/// If more than this fraction of the cells is involved, going through every face is quicker than finding theirs.
const MAX_LISTED_FRACTION: f64 = 0.4;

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
    /// The face's number in the mesh.
    number: u32,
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

/// The derivatives of the correction's flow through one face.
#[derive(Clone, Copy, Default)]
struct FaceSlopes {
    /// With respect to the two sums over the face's corners.
    by_sums: CornerSums,
    /// With respect to the kr of the owner, and equally to that of the neighbour.
    by_cell_kr: f64,
}

/// What the correction reads in each local cell and at each corner; or changes in that.
#[derive(Default)]
struct Values {
    in_cells: Vec<Interpolated>,
    cell_krs: Vec<f64>,
    at_corners: Vec<Interpolated>,
}

impl Values {
    fn zeros(cells: usize, corners: usize) -> Self {
        let zero = Interpolated::default();
        Self { in_cells: vec![zero; cells], cell_krs: vec![0.0; cells], at_corners: vec![zero; corners] }
    }
}

/// The work arrays of a product with the Jacobian. The changes are zero but for the cells of the present linear system.
#[derive(Default)]
struct Product {
    changes: Values,
    /// What depends on those cells.
    dependents: Dependents,
    /// The product for each owned cell, if the system has only some of them.
    rows: Vec<f64>,
}

pub struct Correction {
    /// If set, the Jacobian takes the correction's kr as fixed, even in Newton's method.
    pub omits_kr_slopes: bool,
    pub stencils: CornerStencils,
    /// The ghosts that the corners read.
    ghosts: Vec<u32>,
    /// All that follows is of the state last assembled. For each internal face of the mesh, this is the flow to add to its
    /// two-point flow, in m3/s.
    pub flows: Vec<f64>,
    values: Values,
    /// For each corrected face.
    face_slopes: Vec<FaceSlopes>,
    /// For each cell, the derivatives of its total head and its 1 / kr with respect to its pressure head.
    cell_slopes: Vec<Interpolated>,
    /// For each cell, the derivative of its kr as the Jacobian counts it.
    kr_slopes: Vec<f64>,
    product: RefCell<Product>,
}

impl Correction {
    pub fn new(stencils: CornerStencils, domain: &Subdomain) -> Self {
        let (cells, corners) = (domain.mesh.topology.cells, stencils.corners.len());
        let read = stencils.cells().chain(stencils.face_cells.iter().map(|&[_, neighbour]| neighbour));
        let mut ghosts: Vec<u32> = read.filter(|&cell| cell as usize >= domain.owned).collect();
        ghosts.sort_unstable();
        ghosts.dedup();
        Self {
            omits_kr_slopes: false,
            ghosts,
            flows: vec![0.0; domain.border_faces.end],
            values: Values::zeros(cells, corners),
            face_slopes: vec![FaceSlopes::default(); stencils.faces.len()],
            cell_slopes: vec![Interpolated::default(); cells],
            kr_slopes: vec![0.0; cells],
            product: RefCell::new(Product {
                changes: Values::zeros(cells, corners),
                dependents: stencils.everything(),
                rows: vec![0.0; domain.owned],
            }),
            stencils,
        }
    }

    /// Calls `each` with every corrected face's number in the mesh, and the flow to add to its two-point flow, in m3/s.
    pub fn fluxes(&self, states: &[State], mut each: impl FnMut(usize, f64)) {
        let (stencils, everything) = (&self.stencils, self.stencils.everything());
        let mut values = Values::zeros(states.len(), stencils.corners.len());
        states.iter().enumerate().for_each(|(cell, state)| values.read(cell, state, 0.0));
        sum_over_corners(stencils, &everything, &mut values, &self.face_slopes, |_, sums| {
            each(sums.number as usize, sums.corners.saturated_flow * sums.fading_kr().value);
        });
    }

    /// Works out the flows and their derivatives wherever a cell has moved, and marks the rows that they belong to.
    pub fn assemble(&mut self, states: &[State], leak: f64, kr_slopes: KrSlopes, staleness: &mut Staleness) {
        let dkr_factor =
            if kr_slopes == KrSlopes::Included && !self.omits_kr_slopes { 1.0 - leak } else { 0.0 };
        let cells: Vec<u32> = if staleness.are_all_faces_stale {
            (0..states.len() as u32).collect()
        } else {
            // This rank is not told which ghosts have moved.
            staleness.moved.ones().map(|cell| cell as u32).chain(self.ghosts.iter().copied()).collect()
        };
        for cell in cells.iter().map(|&cell| cell as usize) {
            self.values.read(cell, &states[cell], leak);
            let (kr, inverse_kr) = (self.values.cell_krs[cell], self.values.in_cells[cell].inverse_kr);
            (self.cell_slopes[cell], self.kr_slopes[cell]) = if kr < NEGLIGIBLE_KR {
                Default::default()
            } else {
                let dkr = dkr_factor * states[cell].dkr;
                (Interpolated { total_head: 1.0, inverse_kr: -dkr * inverse_kr * inverse_kr }, dkr)
            };
        }
        assemble_faces(self, &self.dependents(&cells), staleness);
    }

    fn dependents(&self, cells: &[u32]) -> Dependents {
        let are_many = cells.len() as f64 > MAX_LISTED_FRACTION * self.kr_slopes.len() as f64;
        if are_many { self.stencils.everything() } else { self.stencils.dependents(cells) }
    }

    /// Gets ready for products in a linear system of these local `cells`, or with `None` of all.
    pub fn prepare_products(&mut self, cells: Option<&[u32]>) {
        let dependents = cells.map_or_else(|| self.stencils.everything(), |cells| self.dependents(cells));
        let product = self.product.get_mut();
        product.dependents = dependents;
        if cells.is_some() {
            product.changes.in_cells.fill(Interpolated::default());
            product.changes.cell_krs.fill(0.0);
            product.changes.at_corners.fill(Interpolated::default());
        }
    }

    /// Multiplies the correction's part of the Jacobian by `head_changes`, and adds the product to `outflow_changes`. Both
    /// follow the order of the `cells` that were last prepared for.
    pub fn couple(&self, cells: Option<&[u32]>, head_changes: &[f64], outflow_changes: &mut [f64]) {
        let Product { changes, dependents, rows } = &mut *self.product.borrow_mut();
        let (in_cells, cell_krs) = (&mut changes.in_cells[..], &mut changes.cell_krs[..]);
        let mut change = |cell: usize, head_change: f64| {
            let Interpolated { total_head, inverse_kr } = self.cell_slopes[cell];
            in_cells[cell] =
                Interpolated { total_head: total_head * head_change, inverse_kr: inverse_kr * head_change };
            cell_krs[cell] = self.kr_slopes[cell] * head_change;
        };
        let Some(cells) = cells else {
            head_changes.iter().enumerate().for_each(|(cell, &head_change)| change(cell, head_change));
            return multiply(self, dependents, changes, outflow_changes);
        };
        cells.iter().zip(head_changes).for_each(|(&cell, &head_change)| change(cell as usize, head_change));
        let owned = &cells[..cells.partition_point(|&cell| (cell as usize) < rows.len())];
        owned.iter().zip(&*outflow_changes).for_each(|(&cell, &so_far)| rows[cell as usize] = so_far);
        multiply(self, dependents, changes, rows);
        owned.iter().zip(outflow_changes).for_each(|(&cell, sum)| *sum = rows[cell as usize]);
    }
}

impl Values {
    #[inline(always)]
    fn read(&mut self, cell: usize, state: &State, leak: f64) {
        let kr = kr_with_leak(state, leak);
        self.cell_krs[cell] = kr;
        self.in_cells[cell] = Interpolated { total_head: state.h + state.z, inverse_kr: 1.0 / kr };
    }
}

/// Interpolates the `values` from the cells to the chosen corners, and sums them over the corners of each chosen face.
/// Calls `each` with the face's item of `items`, and with what was found.
///
/// The total heads are summed with the stencil's weights. 1 / kr must stay positive, so it is interpolated with
/// absolute weights, and summed with none.
#[inline(always)]
fn sum_over_corners<Item>(
    stencils: &CornerStencils,
    chosen: &Dependents,
    values: &mut Values,
    items: &[Item],
    mut each: impl FnMut(&Item, FaceSums),
) {
    interpolate(stencils, &chosen.corners, &values.in_cells, &mut values.at_corners);
    let cell_krs = values.cell_krs.as_slice();
    stencils.faces.sum(
        &chosen.faces,
        &values.at_corners,
        |sum: CornerSums, corner, weight| CornerSums {
            saturated_flow: sum.saturated_flow + corner.total_head * weight,
            inverse_kr: sum.inverse_kr + corner.inverse_kr,
        },
        |faces| {
            stencils.face_cells[faces.clone()]
                .iter()
                .zip(&stencils.face_numbers[faces.clone()])
                .zip(&items[faces])
        },
        #[inline(always)]
        |((&cells, &number), item), corners, per_corner| {
            let cell_krs = cell_krs[cells[0] as usize] + cell_krs[cells[1] as usize];
            each(item, FaceSums { number, cells, corners, per_corner, cell_krs });
        },
    );
}

#[multiversion(targets("x86_64+avx2+fma"))]
fn interpolate(
    stencils: &CornerStencils,
    corners: &[Range<usize>],
    in_cells: &[Interpolated],
    at_corners: &mut [Interpolated],
) {
    let at_corners = Cell::from_mut(at_corners).as_slice_of_cells();
    stencils.corners.sum(
        corners,
        in_cells,
        |sum: Interpolated, cell, weight| Interpolated {
            total_head: sum.total_head + cell.total_head * weight,
            inverse_kr: sum.inverse_kr + cell.inverse_kr * weight.abs(),
        },
        |rows| at_corners[rows.clone()].iter().zip(&stencils.corner_scales[rows]),
        |(corner, scale), sum, _| corner.set(Interpolated { inverse_kr: sum.inverse_kr * scale, ..sum }),
    );
}

/// The part of [`Correction::assemble`] that goes through the faces.
#[multiversion(targets("x86_64+avx2+fma"))]
fn assemble_faces(correction: &mut Correction, chosen: &Dependents, staleness: &mut Staleness) {
    let Correction { stencils, values, face_slopes, flows, .. } = correction;
    sum_over_corners(
        stencils,
        chosen,
        values,
        Cell::from_mut(&mut face_slopes[..]).as_slice_of_cells(),
        #[inline(always)]
        |slopes, sums| {
            let (saturated_flow, kr) = (sums.corners.saturated_flow, sums.fading_kr());
            slopes.set(FaceSlopes {
                by_sums: CornerSums {
                    saturated_flow: kr.value,
                    inverse_kr: saturated_flow * kr.by_inverse_kr * sums.per_corner,
                },
                by_cell_kr: 0.5 * saturated_flow * kr.by_face_kr,
            });
            let (stored, flow) = (&mut flows[sums.number as usize], saturated_flow * kr.value);
            if flow != *stored {
                *stored = flow;
                staleness.mark_outflows(sums.cells);
            }
        },
    );
}

/// The part of [`Correction::couple`] that goes through the corners and the faces.
#[multiversion(targets("x86_64+avx2+fma"))]
fn multiply(correction: &Correction, chosen: &Dependents, changes: &mut Values, outflow_changes: &mut [f64]) {
    sum_over_corners(
        &correction.stencils,
        chosen,
        changes,
        &correction.face_slopes,
        #[inline(always)]
        |FaceSlopes { by_sums, by_cell_kr }, changes| {
            let through_corners = by_sums.saturated_flow * changes.corners.saturated_flow
                + by_sums.inverse_kr * changes.corners.inverse_kr;
            add_outflow(changes.cells, through_corners + by_cell_kr * changes.cell_krs, outflow_changes);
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

/// Adds a flow from a face's owner to its neighbour to the rows of both. A neighbour that is a ghost has
/// no row here; the rank that owns it does the same sum.
#[inline(always)]
fn add_outflow([owner, neighbour]: [u32; 2], flow: f64, rows: &mut [f64]) {
    rows[owner as usize] += flow;
    if let Some(row) = rows.get_mut(neighbour as usize) {
        *row -= flow;
    }
}
