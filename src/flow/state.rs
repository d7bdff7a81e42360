//! What follows from the pressure head at a point, for the fluxes and for the storage.

use bytemuck::{Pod, Zeroable};

/// Two kr count as equal if they differ by less than this fraction. A quotient of their difference would be mostly
/// rounding noise.
const SAME_KR_TOLERANCE: f64 = 1e-9;

/// What a flux needs to know of one point: a cell's centre, or a face with a given head.
#[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
#[repr(C)]
pub struct State {
    /// The pressure head, in metres.
    pub h: f64,
    /// The elevation, in metres.
    pub z: f64,
    /// The relative conductivity K / Ks (theory.md, Eq. 2).
    pub kr: f64,
    /// dkr/dh.
    pub dkr: f64,
    /// The Kirchhoff potential capped at the air entry: theory.md, Eq. 3, evaluated at min(h, air entry). In saturated
    /// soil the full potential is greater by h - air entry, which the fluxes add themselves. This field is zero unless
    /// the Darcian mean is in use.
    pub kirchhoff: f64,
    /// The derivative of `kirchhoff` with respect to h: the table's kr below the air entry, and zero above it.
    pub dkirchhoff: f64,
}

impl State {
    /// The total head here less that at `other`. Subtracting like from like keeps the digits of h at a high elevation.
    #[inline(always)]
    pub fn head_drop_to(&self, other: &Self) -> f64 {
        (self.h - other.h) + (self.z - other.z)
    }

    #[inline(always)]
    pub fn has_same_kr_as(&self, other: &Self) -> bool {
        (self.kr - other.kr).abs() <= SAME_KR_TOLERANCE * self.kr
    }
}

/// What the storage term needs to know of a cell.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moisture {
    /// The water content above the residual one, theta - thetaR. Unlike theta, it keeps its digits in dry soil. The name
    /// has nothing to do with the mobile/immobile (dual-porosity) model.
    pub mobile_water: f64,
    /// The specific moisture capacity dtheta/dh, in 1/m.
    pub capacity: f64,
}
