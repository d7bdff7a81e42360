//! The Kirchhoff potential, which is the integral of kr over h (theory.md, Eq. 3), as a table.
//!
//! The steady horizontal flux between two heads is proportional to the difference of their potentials, however sharp
//! the front between them. Tables are in units of the soil's suction scale, such as 1 / alpha. So soils that differ
//! only in that scale (Miller-similar soils) have one [`CurveShape`] and share one [`KirchhoffTable`].

mod compact;
mod family;
mod fine;
mod samples;

use super::{Curves, LEAST_KR, Point, RetentionLanes, ShapeParameters};
use compact::Compact;
use family::Blend;
pub use family::{Family, FamilyMember};
use fine::Fine;
pub use samples::Potential;
use samples::{FIRST_OCTAVE, LARGEST_USUAL_SCALE};

/// The suctions, in units of the scale, at which two soils' curves must agree for them to have one shape.
const SHAPE_SUCTIONS: [f64; 6] = [0.001, 0.1, 0.5, 1.3, 4.0, 30.0];
/// The curves must agree to this fraction, which is a little more than rounding.
const SHAPE_RESOLUTION: f64 = 1e-11;

/// A key that is equal for two soils of one model if their curves differ only in the suction scale.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct CurveShape {
    first_octave: i32,
    /// ln Se and ln kr, in units of the resolution.
    logarithms: [[i64; 2]; SHAPE_SUCTIONS.len()],
}

impl CurveShape {
    pub fn of(curves: &dyn Curves) -> Self {
        let ShapeParameters { air_entry, suction_scale: scale, .. } = curves.shape();
        let logarithms = SHAPE_SUCTIONS.map(|suction| {
            let Point { se, kr, .. } = curves.at(air_entry - scale * suction);
            [se, kr].map(|value| (value.max(LEAST_KR).ln() / SHAPE_RESOLUTION).round() as i64)
        });
        Self { first_octave: first_octave(scale), logarithms }
    }
}

/// The table of a soil with this suction `scale` begins at 2 to this power times the scale.
fn first_octave(scale: f64) -> i32 {
    if scale > LARGEST_USUAL_SCALE { FIRST_OCTAVE - scale.log2().ceil() as i32 } else { FIRST_OCTAVE }
}

/// The potential against the suction beyond the air entry, both in units of the soil's scale.
#[derive(Clone)]
pub enum KirchhoffTable {
    /// Quick to read, and 40 kB in size.
    Fine(Fine),
    /// The same potential in 2 kB, but slower to read. It serves where every cell has a shape of its own.
    Compact(Compact),
    /// Needs no memory of its own. It serves van Genuchten's soils where every cell has an n of its own.
    Blend(Blend),
}

impl KirchhoffTable {
    pub fn new(curves: &dyn Curves, compact: bool) -> Self {
        let first_octave = first_octave(curves.shape().suction_scale);
        if compact && first_octave == FIRST_OCTAVE {
            Self::Compact(Compact::new(curves))
        } else {
            Self::Fine(Fine::new(curves, first_octave))
        }
    }

    #[inline(always)]
    fn at(&self, suction: f64) -> Potential {
        match self {
            Self::Fine(table) => table.at(suction),
            Self::Compact(table) => table.at(suction),
            Self::Blend(table) => table.at(suction),
        }
    }
}

/// The Kirchhoff potential of one soil, in metres, against the pressure head.
pub struct KirchhoffPotential {
    pub air_entry: f64,
    scale: f64,
    pub inverse_scale: f64,
    /// The potential at the air entry.
    saturated: f64,
    table: KirchhoffTable,
}

impl KirchhoffPotential {
    pub fn new(
        ShapeParameters { air_entry, suction_scale: scale, .. }: ShapeParameters,
        table: KirchhoffTable,
    ) -> Self {
        let mut potential = Self { air_entry, scale, inverse_scale: 1.0 / scale, saturated: 0.0, table };
        potential.saturated = potential.unsaturated(air_entry).0;
        potential
    }

    /// The suction beyond the air entry, in units of the scale.
    #[inline(always)]
    pub fn suction(&self, head: f64) -> f64 {
        (self.air_entry - head) * self.inverse_scale
    }

    /// A table's entry in metres.
    #[inline(always)]
    fn scaled(&self, Potential { value, kr, dkr }: Potential) -> Potential {
        Potential { value: self.scale * value, kr, dkr: self.inverse_scale * dkr }
    }

    /// The potential and kr, at a head no higher than the air entry.
    #[inline(always)]
    fn unsaturated(&self, head: f64) -> (f64, f64) {
        let KirchhoffTable::Fine(table) = &self.table else { return self.in_any_table(head) };
        let Potential { value, kr, .. } = self.scaled(table.at(self.suction(head)));
        (value, kr)
    }

    /// The rarer tables are read out of line, which keeps the loops over a uniform soil short.
    #[inline(never)]
    fn in_any_table(&self, head: f64) -> (f64, f64) {
        let Potential { value, kr, .. } = self.scaled(self.table.at(self.suction(head)));
        (value, kr)
    }

    /// As [`Self::at`], with the slope of the table's kr too.
    #[inline(always)]
    pub fn with_curvature(&self, head: f64) -> Potential {
        if head < self.air_entry {
            self.scaled(self.table.at(self.suction(head)))
        } else {
            Potential { value: self.saturated + (head - self.air_entry), kr: 1.0, dkr: 0.0 }
        }
    }

    /// If the table is a blend: the potential at an unsaturated head, and the soil's kr and dkr/dh.
    #[inline(always)]
    pub fn with_blended_kr(&self, head: f64) -> Option<(Potential, f64, f64)> {
        let KirchhoffTable::Blend(blend) = &self.table else { return None };
        let potential = blend.at(self.suction(head));
        let (kr, dkr) = blend.conductivity(self.suction(head), potential);
        Some((self.scaled(potential), kr, self.inverse_scale * dkr))
    }

    /// If the table is a blend, writes the soil's parameters into a lane of the kernel that gives its Se.
    #[inline(always)]
    pub fn set_lane(&self, lanes: &mut RetentionLanes, lane: usize) {
        if let KirchhoffTable::Blend(blend) = &self.table {
            (lanes.alpha[lane], lanes.n[lane]) = (self.inverse_scale, blend.n());
        }
    }

    /// The potential and its slope against the head. Above the air entry that slope is 1, as kr is.
    #[inline(always)]
    pub fn at(&self, head: f64) -> (f64, f64) {
        if head < self.air_entry {
            self.unsaturated(head)
        } else {
            (self.saturated + (head - self.air_entry), 1.0)
        }
    }

    /// As [`Self::at`], but the potential stays at its value at the air entry once the soil is saturated.
    #[inline(always)]
    pub fn capped_at(&self, head: f64) -> (f64, f64) {
        if head < self.air_entry { self.unsaturated(head) } else { (self.saturated, 0.0) }
    }

    /// How much the logarithm of the potential falls over a `range` of suction. For an exponential soil that is alpha
    /// times the range.
    ///
    /// In other soils the logarithm falls ever more slowly as they dry. Over a range longer than the suction scale, the
    /// rate at that scale is the least that counts. A slower rate would let dry soil above a water table conduct as if
    /// it were wet.
    pub fn log_decay(&self, range: f64) -> f64 {
        let from = |suction: f64| {
            let [near, far] = [1.0, 2.0].map(|times| self.unsaturated(self.air_entry - times * suction).0);
            if far > 0.0 { (near / far).ln().max(0.0) } else { 0.0 }
        };
        if range > self.scale { from(range).max(from(self.scale) * range / self.scale) } else { from(range) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::soil::VanGenuchten;

    fn potential(soil: &VanGenuchten, compact: bool) -> KirchhoffPotential {
        KirchhoffPotential::new(soil.shape(), KirchhoffTable::new(soil, compact))
    }

    #[test]
    fn differences_of_the_potential_are_integrals_of_kr() {
        for (alpha, n) in [(3.6, 1.1), (3.6, 1.56), (3.6, 2.68), (3.6, 6.0), (1e-18, 1.001)] {
            let soil = VanGenuchten { alpha, n, l: 0.5 };
            for (potential, allowed) in [(potential(&soil, false), 1e-4), (potential(&soil, true), 3e-4)] {
                for (dry, wet) in [(-0.02, -0.001), (-1.0, -0.1), (-0.31, -0.3), (-300.0, -20.0)] {
                    let width = (wet - dry) / 1e5;
                    let integral: f64 =
                        (0..100_000).map(|k| soil.at(dry + (f64::from(k) + 0.5) * width).kr * width).sum();
                    let difference = potential.at(wet).0 - potential.at(dry).0;
                    assert!((difference / integral - 1.0).abs() < allowed, "n {n}, {dry} to {wet}");
                    assert!((potential.at(dry).1 / soil.at(dry).kr - 1.0).abs() < 2e-3);
                }
                assert_eq!(potential.capped_at(2.0), potential.capped_at(0.0));
                assert!((potential.at(2.0).0 - potential.at(0.0).0 - 2.0).abs() < 1e-15);
            }
        }
    }

    #[test]
    fn a_blend_meets_the_formula_and_its_integral() {
        let soils =
            [1.05, 1.093, 1.234, 1.56, 1.987, 2.68, 4.321].map(|n| VanGenuchten { alpha: 3.6, n, l: 0.5 });
        let members = soils.map(|soil| FamilyMember::of(&soil).unwrap());
        let family = Family::new(&members);
        for (soil, member) in soils.iter().zip(members) {
            let blend = KirchhoffPotential::new(soil.shape(), KirchhoffTable::Blend(family.blend(member)));
            for head in (-3000..=1000).map(|k| -(10f64.powf(0.01 * f64::from(k)))) {
                let (exact, (_, kr, dkr)) = (soil.at(head), blend.with_blended_kr(head).unwrap());
                let allowed = match exact.kr {
                    1e-6.. => 3e-5,
                    1e-10.. => 2e-4,
                    _ => 0.2,
                };
                assert!((kr / exact.kr - 1.0).abs() < allowed, "{soil:?} at {head}: {kr} for {}", exact.kr);
                assert!(
                    (dkr - exact.dkr).abs() < 30.0 * allowed * exact.dkr + 1e-4 * kr,
                    "{soil:?} at {head}"
                );
            }
            for (dry, wet) in [(-0.02, -0.001), (-1.0, -0.1), (-0.31, -0.3)] {
                let width = (wet - dry) / 1e4;
                let integral: f64 =
                    (0..10_000).map(|k| soil.at(dry + (f64::from(k) + 0.5) * width).kr * width).sum();
                assert!(((blend.at(wet).0 - blend.at(dry).0) / integral - 1.0).abs() < 1e-5, "{soil:?}");
            }
            // Another rank's family spans another range of n.
            assert_eq!(
                Family::new(&[member]).blend(member).at(1.7).value,
                family.blend(member).at(1.7).value
            );
        }
    }

    #[test]
    fn soils_have_one_shape_if_only_their_scales_differ() {
        let shape = |alpha, n| CurveShape::of(&VanGenuchten { alpha, n, l: 0.5 });
        assert!(shape(3.6, 1.56) == shape(0.77, 1.56));
        assert!(shape(3.6, 1.56) != shape(3.6, 1.560_000_1));
    }
}
