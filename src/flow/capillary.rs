//! Level or upward flow between two soils, where each half cell's flux is a difference of its Kirchhoff potential.
//!
//! That difference is taken at one elevation, to which the heads are carried along hydrostatic lines (theory.md, Eqs. 9a
//! and 9b). The only unknown is then the part of the drop in total head that falls in each half cell. The tables give two
//! derivatives of the potential, so Halley's method finds it, most often with one look at each table.

use super::darcian::{self, LEVEL_TOLERANCE};
use super::face_mean::Flux;
use super::lanes::{Lanes, whole_vectors};
use super::state::State;
use crate::soil::{KirchhoffPotential, Potential};
use bytemuck::{Pod, Zeroable};
use multiversion::multiversion;

/// A step is the last if it changes kr by less than this fraction. It is taken to second order, which leaves about the
/// square of that fraction in the derivatives, and far less in the flux.
const LAST_CHANGE_OF_KR: f64 = 2e-3;
/// The last step must also be below this fraction of the drop in head, and of the distance to the air entry, near which
/// the slope of kr says little about its change.
const LAST_STEP_FRACTION: f64 = 0.01;
/// The rounding in a difference of two potentials is about this fraction of them.
const ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// The curvature may lengthen or shorten a step by no more than this factor.
const MAX_CURVATURE_FACTOR: f64 = 3.0;
/// The few faces that need more trials than this lie at sharp fronts, and are left to a method that brackets the head.
const MAX_TRIALS: usize = 8;

/// One side of the face.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CapillaryHalf {
    /// The half cell's transmissibility, over that of the whole face.
    conductance: f64,
    air_entry: f64,
    /// The head at the cell's centre, carried to the elevation at which the potentials are compared.
    head: f64,
    /// The potential at that head.
    centre: Potential,
}

impl CapillaryHalf {
    /// The face is at the elevation `z`, and `peclet_over_6` is that of the height from the cell's centre to it.
    #[inline(always)]
    pub fn new(
        kirchhoff: &KirchhoffPotential,
        conductance: f64,
        peclet_over_6: f64,
        cell: &State,
        z: f64,
    ) -> Self {
        let (height, air_entry) = (cell.z - z, kirchhoff.air_entry);
        if height.abs() < LEVEL_TOLERANCE && cell.h < air_entry {
            let centre = Potential { value: cell.kirchhoff, kr: cell.dkirchhoff, dkr: cell.dkr };
            return Self { conductance, air_entry, head: cell.h, centre };
        }
        let head = cell.h + height.min(0.0) + darcian::upward_shift(height.abs(), peclet_over_6);
        Self { conductance, air_entry, head, centre: kirchhoff.with_curvature(head) }
    }

    /// The factor by which kr changes from the centre to the middle of a range of heads, roughly.
    #[inline(always)]
    fn change_over(&self, range: f64) -> f64 {
        (1.0 + 0.5 * range * (self.centre.dkr / self.centre.kr)).min(MAX_CURVATURE_FACTOR)
    }

    /// Whether the potential is as good as a parabola over a `step` from the `head` at which it is `face`.
    #[inline(always)]
    fn is_parabolic(&self, head: f64, face: Potential, step: f64) -> bool {
        (step * face.dkr <= LAST_CHANGE_OF_KR * face.kr)
            & (step <= LAST_STEP_FRACTION * (head - self.air_entry).abs())
    }
}

/// The flow through one face.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct CapillaryFlow {
    pub upstream: CapillaryHalf,
    pub downstream: CapillaryHalf,
    /// The drop in total head from centre to centre. It is not negative.
    pub head_drop: f64,
}

/// The potentials at the face, in the upstream and in the downstream soil.
type AtFace = [Potential; 2];
/// The tables of the upstream and of the downstream soil.
pub type Tables<'a> = [&'a KirchhoffPotential; 2];

/// What a trial leads to.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Outcome {
    /// The flux, which holds only if no further trial is needed.
    flux: Flux,
    /// The upstream half cell's drop in head for the next trial. It is negative if there is none.
    next_drop: f64,
}

impl CapillaryFlow {
    /// The flux, or `None` if the method fails.
    pub fn flux(&self, tables: Tables) -> Option<Flux> {
        self.iterate(tables, self.first_guess(), MAX_TRIALS)
    }

    fn iterate(&self, tables: Tables, mut upstream_drop: f64, trials: usize) -> Option<Flux> {
        for _ in 0..trials {
            let Outcome { flux, next_drop } =
                self.outcome(upstream_drop, self.at_face(tables, upstream_drop));
            if next_drop < 0.0 {
                return Some(flux);
            }
            upstream_drop = next_drop;
        }
        None
    }

    /// The drop in the upstream half cell. A guess from the kr of the centres gives the kr in the middle of each half
    /// cell, and those give a better one.
    #[inline(always)]
    fn first_guess(&self) -> f64 {
        let Self { upstream, downstream, head_drop } = *self;
        let (first, second) =
            (upstream.conductance * upstream.centre.kr, downstream.conductance * downstream.centre.kr);
        let guess = head_drop * (second / (first + second));
        let second = second * upstream.change_over(guess) * downstream.change_over(head_drop - guess);
        head_drop * (second / (first + second))
    }

    /// The head at the face, carried to the elevation of each half cell's comparison.
    #[inline(always)]
    fn face_heads(&self, upstream_drop: f64) -> [f64; 2] {
        [self.upstream.head - upstream_drop, self.downstream.head + (self.head_drop - upstream_drop)]
    }

    #[inline(always)]
    fn at_face(&self, tables: Tables, upstream_drop: f64) -> AtFace {
        let heads = self.face_heads(upstream_drop);
        [tables[0].with_curvature(heads[0]), tables[1].with_curvature(heads[1])]
    }

    #[inline(always)]
    fn outcome(&self, upstream_drop: f64, [near, far]: AtFace) -> Outcome {
        let Self { upstream, downstream, head_drop } = *self;
        let (up, down) = (upstream.conductance, downstream.conductance);
        let inflow = up * (upstream.centre.value - near.value);
        let outflow = down * (far.value - downstream.centre.value);

        // A step is a rise of the head at the face.
        let inverse_slope = 1.0 / (up * near.kr + down * far.kr);
        let newton_step = (inflow - outflow) * inverse_slope;
        let bend = 0.5 * newton_step * (up * near.dkr + down * far.dkr) * inverse_slope;
        let halley_step = newton_step / (1.0 + bend).clamp(1.0 / MAX_CURVATURE_FACTOR, MAX_CURVATURE_FACTOR);
        let (size, [near_head, far_head]) = (newton_step.abs(), self.face_heads(upstream_drop));
        let is_last = upstream.is_parabolic(near_head, near, size)
            & downstream.is_parabolic(far_head, far, size)
            & (size <= LAST_STEP_FRACTION * head_drop);
        let is_rounding = (inflow - outflow).abs() <= ROUND_OFF * (up * near.value + down * far.value).abs();

        let step = if is_last { newton_step * (1.0 - bend) } else { 0.0 };
        let (inflow_slope, outflow_slope) =
            (up * (near.kr + step * near.dkr), down * (far.kr + step * far.dkr));
        let inflow = inflow - 0.5 * step * (up * near.kr + inflow_slope);
        let outflow = outflow + 0.5 * step * (down * far.kr + outflow_slope);
        // These weights eliminate the head at the face from the derivatives.
        let inverse_sum = 1.0 / (inflow_slope + outflow_slope);
        let (inflow_weight, outflow_weight) = (outflow_slope * inverse_sum, inflow_slope * inverse_sum);
        let flux = inflow_weight * inflow + outflow_weight * outflow;
        Outcome {
            flux: Flux {
                per_transmissibility: flux,
                dq_dh1: inflow_weight * up * upstream.centre.kr,
                dq_dh2: -outflow_weight * down * downstream.centre.kr,
                kr: darcian::equivalent_kr(flux, head_drop, upstream.head, inflow_weight * inflow_slope),
            },
            next_drop: if is_last | is_rounding {
                -1.0
            } else {
                (upstream_drop - halley_step).max(0.0).min(head_drop)
            },
        }
    }
}

/// Makes the first trial of many flows at once, with vector instructions.
#[derive(Default)]
pub struct CapillaryBatch {
    pub flows: Lanes<CapillaryFlow, 13>,
    upstream_drops: Lanes<f64, 1>,
    at_faces: Lanes<AtFace, 6>,
    outcomes: Lanes<Outcome, 5>,
}

impl CapillaryBatch {
    /// Calls `each` with the first `count` lanes in turn, and with what [`CapillaryFlow::flux`] gives for them.
    #[inline(always)]
    pub fn fluxes<'a>(
        &mut self,
        count: usize,
        tables: impl Fn(usize) -> Tables<'a>,
        mut each: impl FnMut(usize, Option<Flux>),
    ) {
        if count == 0 {
            return;
        }
        first_guesses(&self.flows, count, &mut self.upstream_drops);
        for lane in 0..count {
            self.at_faces
                .set(lane, self.flows.get(lane).at_face(tables(lane), self.upstream_drops.get(lane)));
        }
        outcomes(&self.flows, &self.upstream_drops, &self.at_faces, count, &mut self.outcomes);
        for lane in 0..count {
            let Outcome { flux, next_drop } = self.outcomes.get(lane);
            let flux = if next_drop < 0.0 {
                Some(flux)
            } else {
                self.flows.get(lane).iterate(tables(lane), next_drop, MAX_TRIALS - 1)
            };
            each(lane, flux);
        }
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn first_guesses(flows: &Lanes<CapillaryFlow, 13>, count: usize, upstream_drops: &mut Lanes<f64, 1>) {
    for lane in whole_vectors(count) {
        upstream_drops.set(lane, flows.get(lane).first_guess());
    }
}

#[multiversion(targets("x86_64+avx2"))]
fn outcomes(
    flows: &Lanes<CapillaryFlow, 13>,
    upstream_drops: &Lanes<f64, 1>,
    at_faces: &Lanes<AtFace, 6>,
    count: usize,
    outcomes: &mut Lanes<Outcome, 5>,
) {
    for lane in whole_vectors(count) {
        outcomes.set(lane, flows.get(lane).outcome(upstream_drops.get(lane), at_faces.get(lane)));
    }
}
