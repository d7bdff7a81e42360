//! The two-point flux through a face, for each way of averaging the relative conductivity.

use super::medium::{Link, State};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FaceMean {
    Darcian,
    Arithmetic,
    Geometric,
    Harmonic,
    Upstream,
    Blended,
}

/// The flux from one state to another over the transmissibility, and its slopes against their heads.
#[derive(Clone, Copy, Debug)]
pub struct Flux {
    pub rate: f64,
    pub by_first: f64,
    pub by_second: f64,
    /// The mean: the rate over the fall in total head.
    pub kr: f64,
}

impl FaceMean {
    pub const NAMES: &[(&str, Self)] = &[
        ("darcian", Self::Darcian),
        ("arithmetic", Self::Arithmetic),
        ("geometric", Self::Geometric),
        ("harmonic", Self::Harmonic),
        ("upstream", Self::Upstream),
        ("blended", Self::Blended),
    ];

    #[inline(always)]
    pub fn flux(self, link: Link, a: &State, b: &State) -> Flux {
        let fall = (a.h - b.h) + (a.z - b.z);
        match self {
            Self::Arithmetic => with_mean(fall, 0.5 * (a.kr + b.kr), 0.5 * a.dkr, 0.5 * b.dkr),
            Self::Geometric => {
                let kr = (a.kr * b.kr).sqrt();
                with_mean(fall, kr, 0.5 * kr / a.kr * a.dkr, 0.5 * kr / b.kr * b.dkr)
            }
            Self::Harmonic => {
                let inverse = 1.0 / (a.kr + b.kr);
                let (share_a, share_b) = (a.kr * inverse, b.kr * inverse);
                with_mean(
                    fall,
                    2.0 * a.kr * share_b,
                    2.0 * share_b * share_b * a.dkr,
                    2.0 * share_a * share_a * b.dkr,
                )
            }
            Self::Upstream | Self::Blended | Self::Darcian => {
                let forward = fall >= 0.0;
                let (up, down) = if forward { (a, b) } else { (b, a) };
                let flux = match (self, link) {
                    (Self::Upstream, _) | (_, Link::Interface) => with_mean(fall.abs(), up.kr, up.dkr, 0.0),
                    (Self::Darcian, Link::Uniform) => darcian(fall.abs(), up, down),
                    _ => blended(fall.abs(), up, down),
                };
                if forward {
                    flux
                } else {
                    Flux { rate: -flux.rate, by_first: -flux.by_second, by_second: -flux.by_first, ..flux }
                }
            }
        }
    }
}

#[inline(always)]
fn with_mean(fall: f64, kr: f64, by_first: f64, by_second: f64) -> Flux {
    Flux { rate: kr * fall, by_first: fall * by_first + kr, by_second: fall * by_second - kr, kr }
}

/// Whether the conductivities differ by so little that ratios of differences would be rounding noise.
#[inline(always)]
fn alike(up: &State, down: &State) -> bool {
    (up.kr - down.kr).abs() <= 1e-9 * up.kr
}

/// The limit of both the blended and the Darcian mean as the two states meet.
#[inline(always)]
fn meeting(fall: f64, up: &State, down: &State) -> Flux {
    let weight = down.kr / (2.0 * down.kr + (up.z - down.z).abs() * down.dkr.max(up.dkr));
    with_mean(fall, up.kr - (up.kr - down.kr) * weight, up.dkr * (1.0 - weight), down.dkr * weight)
}

/// Arithmetic where capillarity rules and upstream where gravity does: kr = kr_up - (kr_up - kr_down) w,
/// with w = M E / (2 M E + |dz| |kr_up - kr_down|), M the arithmetic mean and E the difference in suction.
#[inline(always)]
fn blended(fall: f64, up: &State, down: &State) -> Flux {
    if alike(up, down) {
        return meeting(fall, up, down);
    }
    let (mean, difference) = (0.5 * (up.kr + down.kr), up.kr - down.kr);
    // Both terms carry the sign of the difference, which cancels in the weight.
    let (suction, rise) = (up.h.min(0.0) - down.h.min(0.0), (up.z - down.z).abs());
    let (capillary, gravity) = (mean * suction, rise * difference);
    let inverse = 1.0 / (2.0 * capillary + gravity);
    let (weight, rest) = (capillary * inverse, gravity * inverse);
    let own = |state: &State| if state.h < 0.0 { mean } else { 0.0 };
    let by_up = rest * (0.5 * up.dkr * suction + own(up)) - weight * rise * up.dkr;
    let by_down = rest * (0.5 * down.dkr * suction - own(down)) + weight * rise * down.dkr;
    let spread = difference * inverse;
    with_mean(
        fall,
        up.kr - difference * weight,
        up.dkr * (1.0 - weight) - spread * by_up,
        down.dkr * weight - spread * by_down,
    )
}

/// Close to the steady flux between the two heads, whatever the spacing, and zero in still water.
///
/// Capillarity is carried by the flux potential, which is exact for level flow and does not overdrive a
/// front in dry soil. Infiltration adds gravity at the upstream conductivity and takes back the diffusion
/// that this causes, with the weight that is exact to second order for an exponential soil (compare
/// Scharfetter and Gummel 1969).
#[inline(always)]
fn darcian(fall: f64, up: &State, down: &State) -> Flux {
    let (drop, push) = (up.z - down.z, up.h - down.h);
    if alike(up, down) || (drop > 0.0 && push <= 0.0) {
        return blended(fall, up, down);
    }
    let pressure = up.h.max(0.0) - down.h.max(0.0);
    let potential = (up.potential - down.potential).max(0.0);
    let pressed = |state: &State| if state.h >= 0.0 { 1.0 } else { 0.0 };
    if drop > 0.0 {
        let kept = potential / (potential + 0.5 * drop * (up.kr - down.kr).abs());
        let (by_potential, by_gravity) = (kept * (2.0 - kept), 0.5 * drop * kept * kept);
        let rate = up.kr * drop + kept * potential + pressure;
        Flux {
            rate,
            by_first: up.dkr * (drop - by_gravity) + by_potential * up.dpotential + pressed(up),
            by_second: down.dkr * by_gravity - by_potential * down.dpotential - pressed(down),
            kr: rate / fall,
        }
    } else {
        // Level or rising flow has the mean of kr over the heads between; `lifted` of the push goes to gravity.
        let inverse = 1.0 / push;
        let (kr, lifted) = (((potential + pressure) * inverse).min(up.kr), -drop * inverse);
        Flux {
            rate: kr * fall,
            by_first: (1.0 - lifted) * (up.dpotential + pressed(up)) + lifted * kr,
            by_second: -(1.0 - lifted) * (down.dpotential + pressed(down)) - lifted * kr,
            kr,
        }
    }
}
