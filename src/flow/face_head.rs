//! The search for the pressure head at a face between two soils, by Newton's method safeguarded by bisection.
//!
//! The general root finder does not serve here. It knows only the difference of the two flows, bisects linearly, and goes
//! on until the head is exact to rounding. This search runs for every interface in every assembly, so it stops as soon as
//! the flow is known, and it steps and bisects in logarithms, since kr spans many decades. Its caller works out the flows,
//! and so can do that for many faces at once.

use super::face_mean::Flux;
use std::hint::select_unpredictable;

/// The solve ends when the flows of the half cells agree to this fraction. A last linear step leaves about its square.
const FLOW_TOLERANCE: f64 = 1e-7;
/// The solve also ends when the head is bracketed so closely that the flow is known to this fraction.
const BRACKET_TOLERANCE: f64 = 1e-12;
/// The solve also ends when a step is below this fraction of the head, and so is lost in rounding.
const HEAD_RESOLUTION: f64 = 4.0 * f64::EPSILON;
/// While the two flows differ by more than this factor, Newton's method is also tried on their logarithms. In dry soil
/// those are much nearer to linear in the head.
const LOGARITHMIC_RATIO: f64 = 3.0;
/// An iteration that does not shrink the mismatch of the flows by this factor is followed by a bisection.
const REQUIRED_REDUCTION: f64 = 0.7;
/// One bisection shrinks the suction by no more than this factor. Near saturation kr may fall over many decades of
/// suction, and a bracket that ends at zero suction has no geometric mean.
const MIN_SUCTION_FACTOR: f64 = 1e-4;
/// Bisection alone would reach the precision of a double in fewer iterations than this.
const MAX_ITERATIONS: usize = 100;

#[derive(Clone, Copy)]
pub struct HeadSearch {
    /// The head to try next.
    pub head: f64,
    bracket: Bracket,
    /// That of the downstream soil.
    air_entry: f64,
    last_mismatch: f64,
    iterations: usize,
}

impl HeadSearch {
    #[inline(always)]
    pub fn new(first_guess: f64, bracket: Bracket, air_entry: f64) -> Self {
        Self { head: first_guess, bracket, air_entry, last_mismatch: f64::INFINITY, iterations: 0 }
    }

    /// Takes the fluxes into and out of the face at the present head. Returns the flux from cell to cell if that is
    /// known, and otherwise moves the head on.
    #[inline(always)]
    pub fn advance(&mut self, inflow: Flux, outflow: Flux) -> Option<Flux> {
        let trial = Trial {
            head: self.head,
            inflow,
            outflow,
            inflow_slope: (-inflow.dq_dh2).max(0.0),
            outflow_slope: outflow.dq_dh1.max(f64::MIN_POSITIVE),
        };
        if trial.is_converged() {
            return Some(trial.flux());
        }
        let mismatch = trial.mismatch();
        // The sign is as likely to be one as the other, so a branch on it would often be mispredicted.
        *select_unpredictable(mismatch > 0.0, &mut self.bracket.high, &mut self.bracket.low) = self.head;
        self.iterations += 1;
        if trial.is_flow_fixed_by(self.bracket) {
            return Some(trial.with_secant_over(self.bracket).flux());
        }
        if self.iterations == MAX_ITERATIONS || !mismatch.is_finite() {
            // The solve has failed, and the last trial is the best estimate that there is.
            return Some(trial.flux());
        }

        let next = trial.next_head(self.bracket);
        let is_improving = mismatch.abs() < REQUIRED_REDUCTION * self.last_mismatch;
        self.head = if self.bracket.contains(next) && is_improving { next } else { self.bisection_point() };
        self.last_mismatch = if is_improving { mismatch.abs() } else { f64::INFINITY };
        None
    }

    /// Where to split the bracket: at the downstream soil's air entry if that lies within it, at the geometric mean of
    /// the suctions if both ends are unsaturated, and otherwise in the middle.
    fn bisection_point(&self) -> f64 {
        let (Bracket { low, high }, air_entry) = (self.bracket, self.air_entry);
        if high <= air_entry {
            let (max_suction, min_suction) = (air_entry - low, air_entry - high);
            let middle = air_entry - (max_suction * min_suction).sqrt().max(MIN_SUCTION_FACTOR * max_suction);
            if low < middle && middle < high {
                return middle;
            }
        } else if low < air_entry {
            return air_entry;
        }
        0.5 * (low + high)
    }
}

/// Two pressure heads between which the head at the face is known to lie.
#[derive(Clone, Copy)]
pub struct Bracket {
    pub low: f64,
    pub high: f64,
}

impl Bracket {
    #[inline(always)]
    pub fn contains(self, head: f64) -> bool {
        self.low < head && head < self.high
    }

    #[inline(always)]
    pub fn width(self) -> f64 {
        self.high - self.low
    }
}

/// A trial value of the pressure head at the face, and the flows that it gives.
struct Trial {
    head: f64,
    /// The flux from the upstream cell to the face.
    inflow: Flux,
    /// The flux from the face to the downstream cell.
    outflow: Flux,
    /// How fast the inflow falls as the head rises. It is never negative.
    inflow_slope: f64,
    /// How fast the outflow rises as the head rises. It is always positive.
    outflow_slope: f64,
}

impl Trial {
    /// The outflow less the inflow. It is positive if the head is too high.
    #[inline(always)]
    fn mismatch(&self) -> f64 {
        self.outflow.per_transmissibility - self.inflow.per_transmissibility
    }

    #[inline(always)]
    fn newton_step(&self) -> f64 {
        -self.mismatch() / (self.inflow_slope + self.outflow_slope)
    }

    /// Whether the two flows agree, or the next change of the head would be lost in rounding.
    #[inline(always)]
    fn is_converged(&self) -> bool {
        self.mismatch().abs() <= FLOW_TOLERANCE * self.inflow.per_transmissibility
            || self.mismatch().abs()
                <= HEAD_RESOLUTION * self.head.abs() * (self.inflow_slope + self.outflow_slope)
    }

    /// Whether the bracket is so narrow that every head within it gives the same inflow.
    #[inline(always)]
    fn is_flow_fixed_by(&self, bracket: Bracket) -> bool {
        bracket.width() * self.inflow.kr <= BRACKET_TOLERANCE * self.inflow.per_transmissibility
    }

    /// If the flows still differ in so narrow a bracket, the downstream kr all but jumps within it. The secant of the
    /// outflow then replaces its slope.
    #[inline(always)]
    fn with_secant_over(self, bracket: Bracket) -> Self {
        let secant = self.mismatch().abs() / bracket.width().max(f64::MIN_POSITIVE);
        Self { outflow_slope: self.outflow_slope.max(secant), ..self }
    }

    /// The head after a Newton step, which may lie outside the bracket. If the two flows are far apart, the step on
    /// their logarithms is taken instead, provided that it stays inside and the plain step is shorter or does not.
    #[inline(always)]
    fn next_head(&self, bracket: Bracket) -> f64 {
        let (inflow, outflow) = (self.inflow.per_transmissibility, self.outflow.per_transmissibility);
        let newton_step = self.newton_step();
        let plain = self.head + newton_step;
        if outflow < LOGARITHMIC_RATIO * inflow && inflow < LOGARITHMIC_RATIO * outflow {
            return plain;
        }
        let ratio = outflow / inflow;
        if !(ratio > 0.0 && ratio.is_finite()) {
            return plain;
        }
        let logarithmic =
            self.head - ratio.ln() / (self.outflow_slope / outflow + self.inflow_slope / inflow);
        let is_longer = (logarithmic - self.head).abs() > newton_step.abs();
        if bracket.contains(logarithmic) && (!bracket.contains(plain) || is_longer) {
            logarithmic
        } else {
            plain
        }
    }

    /// The flux from cell to cell. The weights give the flow after one more Newton step, and eliminate the head at the
    /// face from the derivatives.
    #[inline(always)]
    fn flux(&self) -> Flux {
        let Self { inflow, outflow, inflow_slope, outflow_slope, .. } = *self;
        let inverse_sum = 1.0 / (inflow_slope + outflow_slope);
        let (inflow_weight, outflow_weight) = (outflow_slope * inverse_sum, inflow_slope * inverse_sum);
        Flux {
            per_transmissibility: inflow_weight * inflow.per_transmissibility
                + outflow_weight * outflow.per_transmissibility,
            dq_dh1: inflow_weight * inflow.dq_dh1,
            dq_dh2: outflow_weight * outflow.dq_dh2,
            kr: inflow.kr * (outflow.kr / (inflow.kr + outflow.kr)),
        }
    }
}
