//! The choice of the conductivity on a face, and the two-point fluxes that take a plain mean of two cells' kr.
//!
//! The two-point flux approximation (TPFA) is T kr (H1 - H2), with the transmissibility T and the total heads
//! H = h + z (theory.md, Eq. 8). The fluxes here leave out the factor T.

use super::medium::State;
use bytemuck::{Pod, Zeroable};

/// How the relative conductivity kr on a face follows from the states on its two sides.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceMean {
    /// The default, which follows the steady flux between the two heads: see `darcian.rs` and `interface.rs`.
    Darcian,
    Plain(KrMean),
}

/// A mean that is a formula of the two cells' states, and does not read the soil's curves between them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KrMean {
    Arithmetic,
    Geometric,
    Harmonic,
    /// The kr of the cell that the water comes from.
    Upstream,
    /// Arithmetic where capillarity drives the flow, and upstream where gravity does.
    Blended,
}

/// Whether the matrix holds the derivatives of kr with respect to the head.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum KrSlopes {
    /// The matrix is the Jacobian, as Newton's method needs.
    Included,
    /// The conductivities count as fixed, as in Picard's method and the L-scheme.
    Omitted,
}

/// The flow from a first point to a second, divided by the transmissibility between them.
#[derive(Clone, Copy, Debug, Pod, Zeroable)]
#[repr(C)]
pub struct Flux {
    /// q = kr (H1 - H2), in metres. Times the transmissibility, in m2/s, it is the rate of flow in m3/s.
    pub per_transmissibility: f64,
    /// The derivative of q with respect to the first point's pressure head.
    pub dq_dh1: f64,
    /// The derivative of q with respect to the second point's pressure head.
    pub dq_dh2: f64,
    /// The mean relative conductivity, which is q divided by H1 - H2.
    pub kr: f64,
}

impl FaceMean {
    pub const ARITHMETIC: Self = Self::Plain(KrMean::Arithmetic);
    pub const UPSTREAM: Self = Self::Plain(KrMean::Upstream);
    /// The words that the key `faceConductivity` takes.
    pub const NAMES: &[(&str, Self)] = &[
        ("darcian", Self::Darcian),
        ("arithmetic", Self::ARITHMETIC),
        ("geometric", Self::Plain(KrMean::Geometric)),
        ("harmonic", Self::Plain(KrMean::Harmonic)),
        ("upstream", Self::UPSTREAM),
        ("blended", Self::Plain(KrMean::Blended)),
    ];
}

impl Flux {
    /// The flux for the drop in total head H1 - H2, and a mean `kr` that has these derivatives.
    #[inline(always)]
    pub fn with_mean(head_drop: f64, kr: f64, dkr_dh1: f64, dkr_dh2: f64) -> Self {
        Self {
            per_transmissibility: kr * head_drop,
            dq_dh1: head_drop * dkr_dh1 + kr,
            dq_dh2: head_drop * dkr_dh2 - kr,
            kr,
        }
    }

    /// The flux through saturated soil, where kr is 1.
    #[inline(always)]
    pub fn saturated(first: &State, second: &State) -> Self {
        Self { per_transmissibility: first.head_drop_to(second), dq_dh1: 1.0, dq_dh2: -1.0, kr: 1.0 }
    }

    /// The same flow, with the first and the second point swapped.
    #[inline(always)]
    pub fn reversed(self) -> Self {
        Self {
            per_transmissibility: -self.per_transmissibility,
            dq_dh1: -self.dq_dh2,
            dq_dh2: -self.dq_dh1,
            kr: self.kr,
        }
    }

    #[inline(always)]
    pub fn scaled(self, factor: f64) -> Self {
        let Self { per_transmissibility, dq_dh1, dq_dh2, kr } = self;
        Self {
            per_transmissibility: factor * per_transmissibility,
            dq_dh1: factor * dq_dh1,
            dq_dh2: factor * dq_dh2,
            kr: factor * kr,
        }
    }

    /// This flux with kr raised to kr + leak (1 - kr), the conductivity homotopy of theory.md, Eq. 28b.
    #[inline(always)]
    pub fn with_leak(self, leak: f64, first: &State, second: &State) -> Self {
        if leak == 0.0 { self } else { self.mixed_with(Self::saturated(first, second), leak) }
    }

    /// The weighted mean of two fluxes, in which the `other` has the given weight.
    pub fn mixed_with(self, other: Self, weight: f64) -> Self {
        let mix = |own: f64, other: f64| own + weight * (other - own);
        Self {
            per_transmissibility: mix(self.per_transmissibility, other.per_transmissibility),
            dq_dh1: mix(self.dq_dh1, other.dq_dh1),
            dq_dh2: mix(self.dq_dh2, other.dq_dh2),
            kr: mix(self.kr, other.kr),
        }
    }
}

impl KrMean {
    /// The flux from `first` to `second` with this mean.
    #[inline(always)]
    pub fn flux(self, first: &State, second: &State) -> Flux {
        let head_drop = first.head_drop_to(second);
        match self {
            Self::Arithmetic => {
                Flux::with_mean(head_drop, 0.5 * (first.kr + second.kr), 0.5 * first.dkr, 0.5 * second.dkr)
            }
            Self::Geometric => {
                let kr = (first.kr * second.kr).sqrt();
                Flux::with_mean(
                    head_drop,
                    kr,
                    0.5 * kr / first.kr * first.dkr,
                    0.5 * kr / second.kr * second.dkr,
                )
            }
            Self::Harmonic => {
                let inverse_sum = 1.0 / (first.kr + second.kr);
                let (first_share, second_share) = (first.kr * inverse_sum, second.kr * inverse_sum);
                Flux::with_mean(
                    head_drop,
                    2.0 * first.kr * second_share,
                    2.0 * second_share * second_share * first.dkr,
                    2.0 * first_share * first_share * second.dkr,
                )
            }
            Self::Upstream if head_drop >= 0.0 => Flux::with_mean(head_drop, first.kr, first.dkr, 0.0),
            Self::Upstream => Flux::with_mean(head_drop, second.kr, 0.0, second.dkr),
            Self::Blended if head_drop >= 0.0 => blended_flux(head_drop, first, second),
            Self::Blended => blended_flux(-head_drop, second, first).reversed(),
        }
    }
}

/// The flux from the upstream point `up` to the downstream point `down`, with kr = kr_up - w (kr_up - kr_down).
///
/// The downstream weight is w = M |E| / (2 M |E| + |dz| |kr_up - kr_down|), where M is the arithmetic mean of kr and
/// E = min(h_up, 0) - min(h_down, 0) is the drop in the negative part of the pressure head. So w is 1/2 where
/// capillarity drives the flow, and 0 where gravity does.
#[inline(always)]
fn blended_flux(head_drop: f64, up: &State, down: &State) -> Flux {
    let (mean_kr, kr_difference) = (0.5 * (up.kr + down.kr), up.kr - down.kr);
    let (capillary_head_drop, height) = (up.h.min(0.0) - down.h.min(0.0), (up.z - down.z).abs());
    if up.has_same_kr_as(down) || (capillary_head_drop == 0.0 && height == 0.0) {
        // The formula for w is 0 / 0 here, so take its limit as the two states meet.
        let weight = down.kr / (2.0 * down.kr + height * down.dkr.max(up.dkr));
        return Flux::with_mean(
            head_drop,
            up.kr - kr_difference * weight,
            up.dkr * (1.0 - weight),
            down.dkr * weight,
        );
    }
    // In place of absolute values, both terms of w get the sign of E, which cancels. Between cells whose curves
    // differ, the difference in kr may have the other sign, and the sign of the height then corrects it.
    let height = if capillary_head_drop * kr_difference < 0.0 { -height } else { height };
    let (capillary_term, gravity_term) = (mean_kr * capillary_head_drop, height * kr_difference);
    let inverse_sum = 1.0 / (2.0 * capillary_term + gravity_term);
    let (weight, gravity_share) = (capillary_term * inverse_sum, gravity_term * inverse_sum);
    // The derivatives of w with respect to the two heads, each without its factor `inverse_sum`.
    let through_head_drop = |state: &State| if state.h < 0.0 { mean_kr } else { 0.0 };
    let dweight_up = gravity_share * (0.5 * up.dkr * capillary_head_drop + through_head_drop(up))
        - weight * height * up.dkr;
    let dweight_down = gravity_share * (0.5 * down.dkr * capillary_head_drop - through_head_drop(down))
        + weight * height * down.dkr;
    let scaled_difference = kr_difference * inverse_sum;
    Flux::with_mean(
        head_drop,
        up.kr - kr_difference * weight,
        up.dkr * (1.0 - weight) - scaled_difference * dweight_up,
        down.dkr * weight - scaled_difference * dweight_down,
    )
}
