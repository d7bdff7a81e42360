//! The Darcian mean: the default flux between two points in one soil (theory.md, Eq. 9).
//!
//! It stays close to the exact steady flux between the two heads, however far apart the points are. Each of its
//! four cases is the solution for an exponential (Gardner) soil, or close to it, written in terms of the Kirchhoff
//! potential so that it serves any soil. The cases meet without a jump.
//!
//! The flux is zero in still water, linear where both points are saturated, the difference of the Kirchhoff potential
//! where they are level, and the conductivity itself under a unit gradient. Like every [`Flux`], it leaves out the
//! transmissibility.

use super::face_mean::Flux;
use super::medium::State;
use crate::soil::KirchhoffPotential;
use bytemuck::{Pod, Zeroable};

/// Two points count as level if their elevations differ by less than this many metres, which is rounding in the mesh.
pub const LEVEL_TOLERANCE: f64 = 1e-9;
/// The curve of kr is said to sag between two heads if its mean there is below this fraction of the geometric mean of
/// its two ends. An exponential curve never sags. The margin below 1 allows for the error of the tabulated potential.
const SAG_THRESHOLD: f64 = 0.99;
/// The sag, times this weight, is added to the drop in kr in theory.md, Eq. 9d. At a small Peclet number, gravity acts
/// there with the upper kr less half that drop, which is the arithmetic mean of the two ends. A weight of 2 would thus
/// lower that kr by just the sag. But the sag is measured from the geometric mean, which is itself below the arithmetic
/// mean. The further 1 is a rough allowance for that gap, and is not derived.
const SAG_WEIGHT: f64 = 3.0;
/// A cap that keeps the powers of a Peclet number finite. The flux stops depending on that number long before.
const MAX_PECLET: f64 = 1e30;
/// A drop in total head below this fraction of the pressure head has too few digits to divide by.
const NEGLIGIBLE_HEAD_DROP: f64 = 1e-6;

/// A sixth of the grid Peclet number, which says how coarse a vertical distance is for a soil. For an exponential
/// soil that number is alpha times the `height`. It does not depend on the heads, so each face keeps it. The theory
/// page calls it w.
pub fn peclet_over_6(kirchhoff: &KirchhoffPotential, height: f64) -> f64 {
    if height.abs() < LEVEL_TOLERANCE {
        return 0.0;
    }
    // In an exponential soil, the logarithm of the potential falls by alpha times the range of suction. Over half the
    // height that is Pe / 2, and a third of Pe / 2 is Pe / 6.
    let half_peclet = kirchhoff.log_decay(0.5 * height.abs());
    half_peclet / 3.0
}

/// The flux from `first` to `second`, given the [`peclet_over_6`] of the height between them.
#[inline(always)]
pub fn flux(kirchhoff: &KirchhoffPotential, peclet_over_6: f64, first: &State, second: &State) -> Flux {
    if let Some(flux) = unless_downward(kirchhoff, peclet_over_6, first, second) {
        return flux;
    }
    let is_first_above = first.z > second.z;
    let (upper, lower) = if is_first_above { (first, second) } else { (second, first) };
    let (height, head_drop) = (upper.z - lower.z, upper.head_drop_to(lower));
    let downward = if upper.h < lower.h {
        let at_rest = hydrostatic_mean_kr(kirchhoff, upper, height, peclet_over_6);
        down_into_wetter_soil(upper, at_rest, height, head_drop)
    } else {
        down_into_drier_soil(kirchhoff.air_entry, upper, lower, head_drop)
    };
    if is_first_above { downward } else { downward.reversed() }
}

/// The [`flux`] in its cheap cases. `None` means that water flows down through unsaturated soil.
#[inline(always)]
pub fn unless_downward(
    kirchhoff: &KirchhoffPotential,
    peclet_over_6: f64,
    first: &State,
    second: &State,
) -> Option<Flux> {
    let height = first.z - second.z;
    let head_drop = first.head_drop_to(second);
    if first.h >= kirchhoff.air_entry && second.h >= kirchhoff.air_entry {
        return Some(Flux::saturated(first, second));
    }
    if height.abs() < LEVEL_TOLERANCE {
        return Some(level_flow(kirchhoff, first, second, head_drop));
    }
    // From here on, fluxes and drops in head are measured from the upper point to the lower.
    let (upper, head_drop) = if height > 0.0 { (first, head_drop) } else { (second, -head_drop) };
    if head_drop > 0.0 {
        return None;
    }
    let downward = upward_flow(kirchhoff, upper, upward_shift(height.abs(), peclet_over_6), head_drop);
    Some(if height > 0.0 { downward } else { downward.reversed() })
}

/// The mean kr that gives this `flux`. In nearly still water the quotient is rounding noise, so `kr_at_rest` stands in.
#[inline(always)]
pub fn equivalent_kr(flux: f64, head_drop: f64, head: f64, kr_at_rest: f64) -> f64 {
    if head_drop.abs() > NEGLIGIBLE_HEAD_DROP * head.abs() && flux * head_drop > 0.0 {
        flux / head_drop
    } else {
        kr_at_rest
    }
}

/// A quantity, and its derivative with respect to a pressure head.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct WithSlope {
    value: f64,
    slope: f64,
}

/// The head above the air entry. It is the part of the Kirchhoff potential that a [`State`] leaves out.
#[inline(always)]
fn excess_pressure(air_entry: f64, state: &State) -> WithSlope {
    if state.h >= air_entry {
        WithSlope { value: state.h - air_entry, slope: 1.0 }
    } else {
        WithSlope { value: 0.0, slope: 0.0 }
    }
}

/// Without gravity, the steady flux is exactly the difference of the Kirchhoff potential (theory.md, Eq. 9a).
#[inline(always)]
fn level_flow(kirchhoff: &KirchhoffPotential, first: &State, second: &State, head_drop: f64) -> Flux {
    let (first_pressure, second_pressure) =
        (excess_pressure(kirchhoff.air_entry, first), excess_pressure(kirchhoff.air_entry, second));
    let dq_dh1 = first.dkirchhoff + first_pressure.slope;
    let dq_dh2 = -(second.dkirchhoff + second_pressure.slope);
    let mean_kr = 0.5 * (dq_dh1 - dq_dh2);
    // The last term keeps still water still between points that are level only to within rounding.
    let flux = (first.kirchhoff - second.kirchhoff)
        + (first_pressure.value - second_pressure.value)
        + mean_kr * (first.z - second.z);
    Flux { per_transmissibility: flux, dq_dh1, dq_dh2, kr: equivalent_kr(flux, head_drop, first.h, mean_kr) }
}

/// How far below the upper of two points, which are `height` apart, [`upward_flow`] compares their potentials.
#[inline(always)]
pub fn upward_shift(height: f64, peclet_over_6: f64) -> f64 {
    height / (2.0 + peclet_over_6)
}

/// Capillary rise (theory.md, Eq. 9b). Both heads are carried along hydrostatic lines to one elevation, `shift` below
/// the upper point, and the flux is the difference of the Kirchhoff potential there. At the right shift that is exact
/// for an exponential soil.
#[inline(always)]
fn upward_flow(kirchhoff: &KirchhoffPotential, upper: &State, shift: f64, head_drop: f64) -> Flux {
    let shifted_head = upper.h + shift;
    let (upper_kirchhoff, upper_kr) = kirchhoff.at(shifted_head);
    let (lower_kirchhoff, lower_kr) = kirchhoff.at(shifted_head - head_drop);
    let flux = upper_kirchhoff - lower_kirchhoff;
    Flux {
        per_transmissibility: flux,
        dq_dh1: upper_kr,
        dq_dh2: -lower_kr,
        kr: equivalent_kr(flux, head_drop, shifted_head, upper_kr),
    }
}

/// Flow down into wetter soil, as above a water table (theory.md, Eq. 9c).
///
/// The dry upper end limits the flow, so the flux density rises to that end's conductivity as the gradient f of the
/// total head goes from 0 to 1. In an exponential soil it rises as E(Pe f) / E(Pe), with E(x) = 1 - exp(-x). For any
/// other soil, the Peclet number Pe is chosen to give the right flux near hydrostatic equilibrium, where the mean kr
/// is `at_rest`: see [`hydrostatic_mean_kr`].
#[inline(always)]
pub fn down_into_wetter_soil(upper: &State, at_rest: WithSlope, height: f64, head_drop: f64) -> Flux {
    let gradient = head_drop * (1.0 / height);
    let inverse_kr = 1.0 / upper.kr;
    // The fraction by which the mean kr at rest exceeds the upper point's kr.
    let excess = at_rest.value * inverse_kr - 1.0;
    if excess <= 0.0 {
        return Flux::with_mean(head_drop, upper.kr, upper.dkr, 0.0);
    }
    if excess >= MAX_PECLET {
        let flux = height * upper.kr;
        return Flux {
            per_transmissibility: flux,
            dq_dh1: height * upper.dkr,
            dq_dh2: 0.0,
            kr: flux / head_drop,
        };
    }
    // Solve Pe / E(Pe) = 1 + excess. With the rational form of E, that is a quadratic in Pe.
    let root = (0.25 + excess * (1.5 + 0.25 * excess)).sqrt();
    let peclet = 0.5 * (excess - 1.0) + root;
    let dpeclet_dexcess = 0.5 + (0.75 + 0.25 * excess) / root;
    let (numerator, denominator) = (OneMinusExp::at(peclet * gradient), OneMinusExp::at(peclet));
    let kr = upper.kr * numerator.e_over_x * denominator.x_over_e;
    let flux = kr * head_drop;

    // The flux depends on the upper head through the drop in head, the upper kr and the mean kr at rest.
    let dq_dkr_at_rest =
        flux * (gradient * numerator.log_slope - denominator.log_slope) * dpeclet_dexcess * inverse_kr;
    let dq_ddrop = kr * numerator.log_log_slope;
    // Near rest these two terms cancel. Rounding must not leave them negative, since dkr/dh may be huge near saturation.
    let dq_dkr = ((flux - dq_dkr_at_rest * at_rest.value) * inverse_kr).max(0.0);
    Flux {
        per_transmissibility: flux,
        dq_dh1: dq_ddrop + dq_dkr * upper.dkr + dq_dkr_at_rest * at_rest.slope,
        dq_dh2: -dq_ddrop,
        kr,
    }
}

/// The harmonic mean of kr in a hydrostatic profile that reaches `height` below the upper point, and its derivative
/// with respect to the upper head. The unsaturated and the saturated part of the profile act in series.
///
/// The Kirchhoff potential gives arithmetic means of kr over a range of heads. For an exponential soil, the arithmetic
/// mean over the shortened range height / (1 + Pe / 6) is close to the harmonic mean over the whole height.
#[inline(always)]
pub fn hydrostatic_mean_kr(
    kirchhoff: &KirchhoffPotential,
    upper: &State,
    height: f64,
    peclet_over_6: f64,
) -> WithSlope {
    let suction = kirchhoff.air_entry - upper.h;
    if suction >= height {
        // The whole profile is unsaturated.
        let (range, inverse_range) = (height / (1.0 + peclet_over_6), (1.0 + peclet_over_6) * (1.0 / height));
        let (wetter_kirchhoff, wetter_kr) = kirchhoff.at(upper.h + range);
        return WithSlope {
            value: (wetter_kirchhoff - upper.kirchhoff) * inverse_range,
            slope: (wetter_kr - upper.dkirchhoff) * inverse_range,
        };
    }
    let unsaturated_fraction = suction / height;
    let shortening = 1.0 / (1.0 + peclet_over_6 * unsaturated_fraction);
    let range = suction * shortening;
    let (wetter_kirchhoff, wetter_kr) = kirchhoff.at(upper.h + range);
    // The mean kr of the unsaturated part. Very near saturation this quotient is rounding noise, so it is kept within
    // its bounds; its weight is then next to nothing.
    let mean = ((wetter_kirchhoff - upper.kirchhoff) / range).max(upper.kr).min(1.0);
    let series_factor = 1.0 / (unsaturated_fraction + (1.0 - unsaturated_fraction) * mean);
    let drange_dh = -shortening * shortening;
    let range_times_dmean_dh = wetter_kr - upper.dkirchhoff + (wetter_kr - mean) * drange_dh;
    WithSlope {
        value: mean * series_factor,
        slope: series_factor * series_factor * (range_times_dmean_dh / shortening + mean * (1.0 - mean))
            / height,
    }
}

/// E(x) = 1 - 1 / (1 + x + x^2 / 2), a rational approximation of 1 - exp(-x), in the forms that the flux needs.
struct OneMinusExp {
    e_over_x: f64,
    x_over_e: f64,
    /// d ln(E / x) / dx.
    log_slope: f64,
    /// d ln E / d ln x.
    log_log_slope: f64,
}

impl OneMinusExp {
    #[inline(always)]
    fn at(x: f64) -> Self {
        // E / x is the quotient of these two. One division serves all four results.
        let numerator = 1.0 + 0.5 * x;
        let denominator = 1.0 + x * numerator;
        let inverse_product = 1.0 / (numerator * denominator);
        Self {
            e_over_x: numerator * numerator * inverse_product,
            x_over_e: denominator * denominator * inverse_product,
            log_slope: -(0.5 + x * (1.0 + 0.25 * x)) * inverse_product,
            log_log_slope: (1.0 + x) * inverse_product,
        }
    }
}

/// Flow down into drier soil, as at a wetting front (theory.md, Eq. 9d).
///
/// Gravity acts with the upper point's kr. Capillarity adds the difference of the Kirchhoff potential, damped by
/// 1 / (1 + Pe / 2) to cancel the numerical diffusion of that upstream kr. The Peclet number Pe is the height times the
/// drop in kr, over the drop in the Kirchhoff potential. The result is exact to second order for an exponential soil
/// (compare Scharfetter and Gummel 1969).
#[inline(always)]
pub fn down_into_drier_soil(air_entry: f64, upper: &State, lower: &State, head_drop: f64) -> Flux {
    let height = upper.z - lower.z;
    let kirchhoff_drop = upper.kirchhoff - lower.kirchhoff;
    let pressure = excess_pressure(air_entry, upper);
    let mut kr_drop = (upper.kr - lower.kr).abs();
    let (mut dkr_drop_dh1, mut dkr_drop_dh2) = (upper.dkr, -lower.dkr);
    // The range of heads between the two points over which the soil is unsaturated.
    let range = upper.h - pressure.value - lower.h;
    let damping = if upper.has_same_kr_as(lower) {
        // Pe is 0 / 0 here, so take its limit as the two heads meet.
        lower.kr / (lower.kr + 0.5 * height * lower.dkr)
    } else if kirchhoff_drop > 0.0 {
        // A clay's kr does most of its falling just below saturation. Its curve sags, and capillarity carries less.
        let threshold_squared = SAG_THRESHOLD * SAG_THRESHOLD * upper.kr * lower.kr;
        if threshold_squared * range * range > kirchhoff_drop * kirchhoff_drop {
            let (threshold, inverse_range) = (threshold_squared.sqrt(), 1.0 / range);
            let mean_kr = kirchhoff_drop * inverse_range;
            kr_drop += SAG_WEIGHT * (threshold - mean_kr);
            let dmean_dh1 = (1.0 - pressure.slope) * (upper.dkirchhoff - mean_kr) * inverse_range;
            let dmean_dh2 = (mean_kr - lower.dkirchhoff) * inverse_range;
            dkr_drop_dh1 += SAG_WEIGHT * (0.5 * threshold * upper.dkr / upper.kr - dmean_dh1);
            dkr_drop_dh2 += SAG_WEIGHT * (0.5 * threshold * lower.dkr / lower.kr - dmean_dh2);
        }
        kirchhoff_drop / (kirchhoff_drop + 0.5 * height * kr_drop)
    } else {
        0.0
    };
    let flux = height * upper.kr + pressure.value + damping * kirchhoff_drop;
    let dq_dkirchhoff_drop = damping * (2.0 - damping);
    let dq_dkr_drop = -0.5 * height * damping * damping;
    Flux {
        per_transmissibility: flux,
        dq_dh1: height * upper.dkr
            + dq_dkr_drop * dkr_drop_dh1
            + dq_dkirchhoff_drop * upper.dkirchhoff
            + pressure.slope,
        dq_dh2: dq_dkr_drop * dkr_drop_dh2 - dq_dkirchhoff_drop * lower.dkirchhoff,
        kr: flux / head_drop,
    }
}
