//! The default flux between two points in one soil: close to the steady flux between their heads, however far
//! apart they are. "The flux through a face" in `docs/method.md` has the formulas.
//!
//! It is zero in still water, linear where both points are saturated, the difference of the Kirchhoff potential
//! where they are level, and the conductivity itself under a unit gradient.

use super::face_mean::Flux;
use super::medium::State;
use crate::soil::Potential;

/// Points whose elevations differ by less than this many metres are level but for rounding.
pub const LEVEL: f64 = 1e-9;
/// In flow down into wetter soil, kr is sampled over a range of heads that shrinks by this share as the flow goes
/// from rest to a unit gradient. It must not vanish, or rounding would swamp the sample.
const SAMPLE_SHRINKAGE: f64 = 0.9;
/// Keeps the powers of a Peclet number finite. Long before this, the flux has stopped depending on it.
const LARGEST_PECLET: f64 = 1e30;
/// A fall in total head below this share of the heads is too small to divide by.
const NEGLIGIBLE_FALL: f64 = 1e-6;

/// How coarse a vertical distance is for a soil: alpha times that distance over 6, if the soil is exponential.
pub fn coarseness(soil: &Potential, height: f64) -> f64 {
    if height.abs() < LEVEL { 0.0 } else { soil.log_decay(0.5 * height.abs()) / 3.0 }
}

/// The flux from `a` to `b`, for the [`coarseness`] of the height between them.
#[inline(always)]
pub fn flux(soil: &Potential, coarseness: f64, a: &State, b: &State) -> Flux {
    let height = a.z - b.z;
    let fall = (a.h - b.h) + height;
    if a.h >= soil.air_entry && b.h >= soil.air_entry {
        return Flux { rate: fall, by_first: 1.0, by_second: -1.0, kr: 1.0 };
    }
    if height.abs() < LEVEL {
        return level(soil, a, b, fall);
    }
    let (upper, lower, fall) = if height > 0.0 { (a, b, fall) } else { (b, a, -fall) };
    let downward = if fall <= 0.0 {
        rising(soil, upper, height.abs() / (2.0 + coarseness), fall)
    } else if upper.h < lower.h {
        draining(soil, upper, height.abs(), coarseness, fall)
    } else {
        infiltrating(soil, upper, lower, fall)
    };
    if height > 0.0 { downward } else { downward.reversed() }
}

/// The mean kr that a rate stands for, or `limit` where the water is all but still.
#[inline(always)]
fn mean_kr(rate: f64, fall: f64, head: f64, limit: f64) -> f64 {
    if fall.abs() > NEGLIGIBLE_FALL * head.abs() && rate * fall > 0.0 { rate / fall } else { limit }
}

/// The pressure above the air entry, and its slope against the head.
#[inline(always)]
fn pressure(soil: &Potential, state: &State) -> (f64, f64) {
    if state.h >= soil.air_entry { (state.h - soil.air_entry, 1.0) } else { (0.0, 0.0) }
}

#[inline(always)]
fn level(soil: &Potential, a: &State, b: &State, fall: f64) -> Flux {
    let ((pressure_a, pressed_a), (pressure_b, pressed_b)) = (pressure(soil, a), pressure(soil, b));
    let (by_first, by_second) = (a.dpotential + pressed_a, -(b.dpotential + pressed_b));
    let mean = 0.5 * (by_first - by_second);
    let rate = (a.potential - b.potential) + (pressure_a - pressure_b) + mean * (a.z - b.z);
    Flux { rate, by_first, by_second, kr: mean_kr(rate, fall, a.h, mean) }
}

/// Capillary rise is the difference of the potential between the two heads, each carried along a hydrostatic line to
/// one elevation, `shift` below the upper point. At the right shift that is exact for an exponential soil.
#[inline(always)]
fn rising(soil: &Potential, upper: &State, shift: f64, fall: f64) -> Flux {
    let head = upper.h + shift;
    let ((from_upper, upper_kr), (from_lower, lower_kr)) = (soil.at(head), soil.at(head - fall));
    let rate = from_upper - from_lower;
    Flux { rate, by_first: upper_kr, by_second: -lower_kr, kr: mean_kr(rate, fall, head, upper_kr) }
}

/// Flow down into wetter soil, as above a water table. The dry upper end is the bottleneck, so the flux rises to
/// its kr as the gradient f goes from 0 to 1. For an exponential soil it does so as E(Pe f) / E(Pe), with
/// E(x) = 1 - exp(-x). Here the Peclet number Pe comes from how fast kr rises on the wet side of the upper head.
#[inline(always)]
fn draining(soil: &Potential, upper: &State, height: f64, coarseness: f64, fall: f64) -> Flux {
    let inverse_height = 1.0 / height;
    let gradient = fall * inverse_height;
    let shrunk = 1.0 - SAMPLE_SHRINKAGE * gradient;
    let inverse_shrunk = 1.0 / shrunk;
    let inverse_range = (1.0 + coarseness) * inverse_height * inverse_shrunk;
    let (wetter, wetter_kr) = soil.at(upper.h + height / (1.0 + coarseness) * shrunk);
    let inverse_kr = 1.0 / upper.kr;
    // The mean kr of the sample over the upper kr, and its excess over 1 scaled back to the whole range.
    let sampled = (wetter - upper.potential) * inverse_range * inverse_kr;
    let excess = (sampled - 1.0) * inverse_shrunk;
    if excess <= 0.0 {
        return Flux::with_mean(fall, upper.kr, upper.dkr, 0.0);
    }
    if excess >= LARGEST_PECLET {
        let rate = height * upper.kr;
        return Flux { rate, by_first: height * upper.dkr, by_second: 0.0, kr: rate / fall };
    }
    let excess_by_head =
        inverse_shrunk * inverse_kr * ((wetter_kr - upper.dpotential) * inverse_range - sampled * upper.dkr);
    let excess_by_gradient =
        SAMPLE_SHRINKAGE * inverse_shrunk * (excess - (wetter_kr * inverse_kr - sampled) * inverse_shrunk);
    // This Peclet number gives the slope 1 + excess at rest, within a few percent.
    let inverse_slope = 1.0 / (1.0 + excess);
    let peclet = excess * (1.0 + inverse_slope);
    let (part, whole) = (Saturating::at(peclet * gradient), Saturating::at(peclet));
    let kr = upper.kr * part.over_x * whole.x_over;
    let rate = kr * fall;
    let by_excess =
        rate * (gradient * part.log_slope - whole.log_slope) * (1.0 + inverse_slope * inverse_slope);
    let by_fall = kr * part.elasticity + by_excess * excess_by_gradient * inverse_height;
    Flux {
        rate,
        by_first: by_fall + rate * inverse_kr * upper.dkr + by_excess * excess_by_head,
        by_second: -by_fall,
        kr,
    }
}

/// E(x) = 1 - 1 / (1 + x + x^2 / 2), which stands for 1 - exp(-x).
struct Saturating {
    /// E / x and x / E.
    over_x: f64,
    x_over: f64,
    /// The slope of ln(E / x).
    log_slope: f64,
    /// The slope of ln E against ln x.
    elasticity: f64,
}

impl Saturating {
    #[inline(always)]
    fn at(x: f64) -> Self {
        let numerator = 1.0 + 0.5 * x;
        let denominator = 1.0 + x * numerator;
        let inverse = 1.0 / (numerator * denominator);
        Self {
            over_x: numerator * numerator * inverse,
            x_over: denominator * denominator * inverse,
            log_slope: -(0.5 + x * (1.0 + 0.25 * x)) * inverse,
            elasticity: (1.0 + x) * inverse,
        }
    }
}

/// Flow down into drier soil. Gravity acts at the upper kr, and capillarity adds the difference of the potential
/// times B(Pe) = Pe / (exp(Pe) - 1), which takes back the diffusion that the upstream kr causes (Scharfetter and
/// Gummel 1969). The exponential is cut after its cubic term.
#[inline(always)]
fn infiltrating(soil: &Potential, upper: &State, lower: &State, fall: f64) -> Flux {
    let height = upper.z - lower.z;
    let capillary = upper.potential - lower.potential;
    let peclet = if upper.has_kr_of(lower) {
        height * lower.dkr / lower.kr
    } else if capillary > 0.0 {
        height * (upper.kr - lower.kr).abs() / capillary
    } else {
        LARGEST_PECLET
    };
    let peclet = if peclet < LARGEST_PECLET { peclet } else { LARGEST_PECLET };
    let kept = 1.0 / (1.0 + peclet * (0.5 + peclet * (1.0 / 6.0)));
    let falling = kept * kept * (0.5 + peclet * (1.0 / 3.0));
    let (by_potential, by_kr) = (kept + peclet * falling, height * falling);
    let (pressure, pressed) = pressure(soil, upper);
    let rate = height * upper.kr + pressure + kept * capillary;
    Flux {
        rate,
        by_first: upper.dkr * (height - by_kr) + by_potential * upper.dpotential + pressed,
        by_second: lower.dkr * by_kr - by_potential * lower.dpotential,
        kr: rate / fall,
    }
}
