//! The default flux between two cells whose soils differ (theory.md, Eq. 10).
//!
//! The pressure head is continuous across the face, and so is the flux. The head at the face is therefore solved for:
//! it is the head at which the two half cells, each with the Darcian flux of its own soil, carry the same flow. Soils
//! that differ little act in series instead, which needs no iteration. As the soils become alike, the flux passes
//! smoothly into that through one soil, so the answer is continuous in every soil parameter.
//!
//! `capillary.rs` solves level and upward flow, and `face_head.rs` all other flow. `interface_batch.rs` takes many faces
//! through the same steps together.

use super::capillary::{CapillaryFlow, CapillaryHalf, Tables};
use super::curve_set::CurveSet;
use super::darcian::{self, LEVEL_TOLERANCE};
use super::darcian_batch::{DarcianBatch, Ticket};
use super::face_head::{Bracket, HeadSearch};
use super::face_mean::Flux;
use super::medium::{Medium, State};
use super::transmissibility::{FaceTransmissibility, HalfCellShares};
use std::hint::select_unpredictable;

/// The kr of two soils are compared at these suctions beyond the air entry, in units of the soils' scale. They span the
/// range over which the soils drain.
const COMPARED_SUCTIONS: [f64; 3] = [0.3, 1.0, 3.0];
/// Up to this contrast in ln K, as within a smooth field, the two soils act in series.
const MAX_SERIES_CONTRAST: f64 = 0.1;
/// From this contrast in ln K, the head at the face is solved for. Between the two contrasts, the fluxes are blended.
const MIN_SOLVED_CONTRAST: f64 = 0.2;
/// The first guess takes kr as linear in the head only if that changes it by less than this many times itself.
const MAX_LINEAR_CHANGE: f64 = 2.0;

/// The constants of one cell's side of a face.
#[derive(Clone, Copy)]
struct HalfCell {
    curve_set: u32,
    /// This soil's [`darcian::peclet_over_6`] for the height from the cell's centre to the face.
    half_peclet_over_6: f32,
    /// The same for the whole height between the two centres.
    whole_peclet_over_6: f32,
    /// The fraction of the distance between the centres that lies in this cell. It needs all its digits, so that the half
    /// cell carries exactly Ks under a unit gradient.
    distance: f64,
    /// The half cell's transmissibility, over that of the whole face.
    conductance: f64,
}

/// A face between two soils.
pub struct Interface {
    /// The owner's side, then the neighbour's.
    halves: [HalfCell; 2],
    /// The weight, from 0 to 1, of the flux with a solved head. The flux in series has the rest.
    solved_weight: f64,
}

impl Interface {
    /// Returns `None` if the flux through one soil serves as well. `height` is that between the cells' centres.
    pub fn new(medium: &Medium, cells: [usize; 2], face: &FaceTransmissibility, height: f64) -> Option<Self> {
        let [first, second] = cells.map(|cell| medium.material(cell).curve_set);
        // Without gravity, the difference of the Kirchhoff potential stays exact across a contrast in Ks alone.
        let ks_contrast =
            if height.abs() < LEVEL_TOLERANCE { 0.0 } else { face.conductivity_ratio().ln().abs() };
        let kr_contrast = if first == second {
            0.0
        } else {
            contrast_in_kr(&medium.curve_sets[first], &medium.curve_sets[second])
        };
        let contrast = ks_contrast.max(kr_contrast);
        let solved_weight =
            ((contrast - MAX_SERIES_CONTRAST) / (MIN_SOLVED_CONTRAST - MAX_SERIES_CONTRAST)).clamp(0.0, 1.0);
        let half = |curve_set: usize, shares: HalfCellShares| {
            let kirchhoff = medium.curve_sets[curve_set].kirchhoff();
            HalfCell {
                curve_set: curve_set as u32,
                half_peclet_over_6: darcian::peclet_over_6(kirchhoff, shares.distance * height) as f32,
                whole_peclet_over_6: darcian::peclet_over_6(kirchhoff, height) as f32,
                distance: shares.distance,
                conductance: 1.0 / shares.resistance,
            }
        };
        (first != second || solved_weight > 0.0)
            .then(|| Self { halves: [half(first, face.owner), half(second, face.neighbour)], solved_weight })
    }

    /// The flux from the owner to the neighbour, divided by the face's transmissibility.
    pub fn flux(&self, medium: &Medium, owner: &State, neighbour: &State) -> Flux {
        match self.route(medium, owner, neighbour) {
            Route::Known(flux) => flux,
            Route::Unsolved(path) => path.flux_with(path.solved()),
        }
    }

    #[inline(always)]
    pub fn route<'a>(&'a self, medium: &'a Medium, owner: &'a State, neighbour: &'a State) -> Route<'a> {
        // Ordering the sides by the direction of flow makes two ranks that share the face do the same arithmetic.
        let owner_is_upstream = owner.head_drop_to(neighbour) >= 0.0;
        let side = |is_owner: bool| {
            let half = &self.halves[usize::from(!is_owner)];
            let state = select_unpredictable(is_owner, owner, neighbour);
            Side { half, curve_set: &medium.curve_sets[half.curve_set as usize], state }
        };
        let (upstream, downstream) = (side(owner_is_upstream), side(!owner_is_upstream));
        if upstream.stays_saturated_towards(downstream.state)
            && downstream.stays_saturated_towards(upstream.state)
        {
            return Route::Known(Flux::saturated(owner, neighbour));
        }
        let is_downward = upstream.state.z - downstream.state.z >= LEVEL_TOLERANCE;
        let path = FlowPath {
            upstream,
            downstream,
            is_downward,
            owner_is_upstream,
            solved_weight: self.solved_weight,
        };
        if self.solved_weight == 0.0 {
            Route::Known(path.oriented(path.in_series()))
        } else {
            Route::Unsolved(path)
        }
    }
}

/// The flux from the owner to the neighbour, or the path on which the head at the face must first be solved for.
pub enum Route<'a> {
    Known(Flux),
    Unsolved(FlowPath<'a>),
}

/// The largest difference in ln kr between two soils, among the [`COMPARED_SUCTIONS`].
fn contrast_in_kr(first: &CurveSet, second: &CurveSet) -> f64 {
    let air_entry = 0.5 * (first.shape.air_entry + second.shape.air_entry);
    let scale = (first.shape.suction_scale * second.shape.suction_scale).sqrt();
    let contrast = |suction: f64| {
        let [first, second] = [first, second].map(|soil| soil.state_at(air_entry - suction * scale, 0.0).kr);
        (first.max(second) / first.min(second)).ln()
    };
    COMPARED_SUCTIONS.map(contrast).into_iter().fold(0.0, f64::max)
}

/// A half cell, with the present state at its cell's centre.
#[derive(Clone, Copy)]
struct Side<'a> {
    half: &'a HalfCell,
    curve_set: &'a CurveSet,
    state: &'a State,
}

impl Side<'_> {
    #[inline(always)]
    fn capillary_half(&self, z: f64) -> CapillaryHalf {
        let Self { half, curve_set, state } = self;
        CapillaryHalf::new(curve_set.kirchhoff(), half.conductance, half.half_peclet_over_6.into(), state, z)
    }

    /// Whether this soil is saturated at every head that saturated flow to the `other` cell could give the face,
    /// whatever the contrast in Ks.
    #[inline(always)]
    fn stays_saturated_towards(&self, other: &State) -> bool {
        let (air_entry, height) = (self.curve_set.kirchhoff().air_entry, (self.state.z - other.z).abs());
        self.state.h.min(other.h) - height >= air_entry
    }

    /// The Darcian flux through this side's soil and saturated resistance, divided by the whole face's transmissibility.
    #[inline(always)]
    fn flux(&self, peclet_over_6: f32, from: &State, to: &State) -> Flux {
        darcian::flux(self.curve_set.kirchhoff(), peclet_over_6.into(), from, to)
            .scaled(self.half.conductance)
    }
}

/// The two sides of a face, in the order in which the water passes through them.
#[derive(Clone, Copy)]
pub struct FlowPath<'a> {
    upstream: Side<'a>,
    downstream: Side<'a>,
    pub is_downward: bool,
    owner_is_upstream: bool,
    solved_weight: f64,
}

impl<'a> FlowPath<'a> {
    /// The state of one side's soil at any head and elevation. Only downward flow needs the soil's own kr,
    /// which costs more than the table of the Kirchhoff potential.
    #[inline(always)]
    fn state_in(&self, side: &Side, h: f64, z: f64) -> State {
        if self.is_downward { side.curve_set.state_at(h, z) } else { side.curve_set.rough_state_at(h, z) }
    }

    /// Finds each soil's mean kr as if that soil spanned the whole distance, and adds the two resistances in series.
    #[inline(never)]
    fn in_series(self) -> Flux {
        let Self { upstream, downstream, .. } = &self;
        let (from, to) = (upstream.state, downstream.state);
        if upstream.half.curve_set == downstream.half.curve_set {
            return darcian::flux(
                upstream.curve_set.kirchhoff(),
                upstream.half.whole_peclet_over_6.into(),
                from,
                to,
            );
        }
        let first =
            upstream.flux(upstream.half.whole_peclet_over_6, from, &self.state_in(upstream, to.h, to.z));
        let second = downstream.flux(
            downstream.half.whole_peclet_over_6,
            &self.state_in(downstream, from.h, from.z),
            to,
        );
        // The flux in series is q1 q2 / (q1 + q2). These weights are its derivatives with respect to q1 and q2.
        let inverse_sum = 1.0 / (first.kr + second.kr);
        let (first_weight, second_weight) =
            ((second.kr * inverse_sum).powi(2), (first.kr * inverse_sum).powi(2));
        Flux {
            per_transmissibility: first_weight * first.per_transmissibility
                + second_weight * second.per_transmissibility,
            dq_dh1: first_weight * first.dq_dh1 + second_weight * second.dq_dh1,
            dq_dh2: first_weight * first.dq_dh2 + second_weight * second.dq_dh2,
            kr: first.kr * (second.kr * inverse_sum),
        }
    }

    /// The flux with a solved head at the face. Unless the flow is downward, a quicker method is tried first.
    fn solved(&self) -> Flux {
        if !self.is_downward
            && let Some(flux) = self.capillary_flow().flux(self.tables())
        {
            return flux;
        }
        let Self { upstream, downstream, .. } = self;
        let (mut search, z) = (self.search(), self.face_elevation());
        loop {
            let near = self.state_in(upstream, search.head, z);
            let far = self.state_in(downstream, search.head, z);
            let inflow = upstream.flux(upstream.half.half_peclet_over_6, upstream.state, &near);
            let outflow = downstream.flux(downstream.half.half_peclet_over_6, &far, downstream.state);
            if let Some(flux) = search.advance(inflow, outflow) {
                return flux;
            }
        }
    }

    /// The state of the downstream soil at the face, if the face has this head.
    #[inline(always)]
    pub fn far_side(&self, head: f64) -> State {
        self.state_in(&self.downstream, head, self.face_elevation())
    }

    /// Asks a batch for the fluxes into and out of the face, given the state on its [`Self::far_side`].
    #[inline(always)]
    pub fn request_trial(&self, far: State, batch: &mut DarcianBatch) -> [Ticket; 2] {
        let (Self { upstream, downstream, .. }, State { h: head, z, .. }) = (self, far);
        let ([first, second], to) = (self.tables(), downstream.state);
        [
            batch.push(
                first,
                upstream.half.half_peclet_over_6.into(),
                upstream.state,
                (head, z),
                #[inline(always)]
                || if std::ptr::eq(first, second) { far } else { self.state_in(upstream, head, z) },
            ),
            batch.push(second, downstream.half.half_peclet_over_6.into(), &far, (to.h, to.z), || *to),
        ]
    }

    /// The fluxes that [`Self::request_trial`] asked for.
    #[inline(always)]
    pub fn trial(&self, tickets: [Ticket; 2], batch: &DarcianBatch) -> [Flux; 2] {
        [
            batch.flux(tickets[0]).scaled(self.upstream.half.conductance),
            batch.flux(tickets[1]).scaled(self.downstream.half.conductance),
        ]
    }

    /// The flux from the owner to the neighbour, given that along the path with a solved head.
    #[inline(always)]
    pub fn flux_with(&self, solved: Flux) -> Flux {
        self.oriented(if self.solved_weight == 1.0 {
            solved
        } else {
            self.in_series().mixed_with(solved, self.solved_weight)
        })
    }

    #[inline(always)]
    fn oriented(&self, flux: Flux) -> Flux {
        select_unpredictable(self.owner_is_upstream, flux, flux.reversed())
    }

    /// The elevation of the face, where the line between the centres crosses it.
    #[inline(always)]
    fn face_elevation(&self) -> f64 {
        let (from, to) = (self.upstream.state, self.downstream.state);
        from.z + self.upstream.half.distance * (to.z - from.z)
    }

    #[inline(always)]
    pub fn tables(&self) -> Tables<'a> {
        [self.upstream.curve_set.kirchhoff(), self.downstream.curve_set.kirchhoff()]
    }

    /// This flow, if it is level or upward.
    #[inline(always)]
    pub fn capillary_flow(&self) -> CapillaryFlow {
        let (Self { upstream, downstream, .. }, z) = (self, self.face_elevation());
        CapillaryFlow {
            upstream: upstream.capillary_half(z),
            downstream: downstream.capillary_half(z),
            head_drop: upstream.state.head_drop_to(downstream.state),
        }
    }

    /// Begins the search for the head at the face.
    #[inline(always)]
    pub fn search(&self) -> HeadSearch {
        let (from, to, z) = (self.upstream.state, self.downstream.state, self.face_elevation());
        // The head `low` would stop the flow out of the face, and `high` would stop the flow into it.
        let bracket = Bracket { low: to.h + (to.z - z), high: from.h + (from.z - z) };
        HeadSearch::new(
            self.first_guess(bracket, z),
            bracket,
            self.downstream.curve_set.kirchhoff().air_entry,
        )
    }

    /// The head that the face would have if each half cell had the kr of its cell's centre. In downward flow, the slope
    /// of kr counts too: each half cell's flux is made linear in the head, about a unit gradient (theory.md, Eq. 9d).
    #[inline(always)]
    fn first_guess(&self, bracket: Bracket, z: f64) -> f64 {
        let (from, to) = (self.upstream.state, self.downstream.state);
        let (upper, lower) =
            (from.kr * self.upstream.half.conductance, to.kr * self.downstream.half.conductance);
        if self.is_downward {
            let (upper_height, lower_height) = (from.z - z, z - to.z);
            let inflow_slope = upper * from.kr / (from.kr + 0.5 * upper_height * from.dkr);
            let gravity_slope = self.downstream.half.conductance * lower_height * to.dkr;
            let outflow_slope = lower * to.kr / (to.kr + 0.5 * lower_height * to.dkr) + gravity_slope;
            let mismatch = upper * upper_height + inflow_slope * (from.h - to.h) - lower * lower_height;
            let head = to.h + mismatch / (inflow_slope + outflow_slope);
            if bracket.contains(head) && (head - to.h).abs() * to.dkr < MAX_LINEAR_CHANGE * to.kr {
                return head;
            }
        }
        bracket.low + bracket.width() * (upper / (upper + lower))
    }
}
