//! The safeguarded update of a cell's head.
//!
//! Newton's step is linear in h, but the equation is far from linear in h where the soil is dry, and just
//! below saturation if kr has a cusp there. So each cell takes the same linear step in the variable that suits
//! its state, and stops where that variable stops suiting it. Small steps are unchanged, so convergence stays
//! quadratic.

use crate::flow::Equation;
use crate::soil::Landmarks;

/// Below this share of the suction, a step is the same in every variable.
const SMALL: f64 = 0.02;
/// A cell stops this far past the turn of the retention curve, so that its next step is taken from there.
const PAST_TURN: f64 = 1.001;
/// The most that (suction / scale)^cusp, which measures the fall of kr, becomes as a cell leaves saturation.
const FIRST_FALL: f64 = 0.5;

/// A cell before its update.
pub struct Cell<'a> {
    equation: &'a Equation,
    index: usize,
    pub landmarks: &'a Landmarks,
    /// Beyond the air entry; negative under pressure.
    pub suction: f64,
}

impl<'a> Cell<'a> {
    #[inline]
    pub fn new(equation: &'a Equation, index: usize) -> Self {
        let landmarks = &equation.medium.family(index).landmarks;
        Self { equation, index, landmarks, suction: landmarks.air_entry - equation.head(index) }
    }

    /// The slope of the stored water against the head.
    pub fn storativity(&self) -> f64 {
        let compressibility = self.equation.medium.material(self.index).soil.compressibility;
        self.equation.moistures[self.index].capacity + compressibility * self.equation.theta(self.index)
    }

    pub fn is_dry(&self) -> bool {
        self.suction > self.landmarks.scale
    }

    /// The head after a linear step of `rise`. `plain_share` gives the share of the cell's diagonal entry that
    /// does not come from the slope of kr.
    #[inline]
    pub fn moved(&self, rise: f64, plain_share: impl FnOnce() -> f64) -> f64 {
        let (suction, Landmarks { air_entry, scale, cusp }) = (self.suction, *self.landmarks);
        if rise.abs() < SMALL * suction || (suction <= 0.0 && rise >= suction) {
            return self.equation.head(self.index) + rise;
        }
        let new_suction = if suction <= 0.0 {
            self.leaving_saturation(rise)
        } else if self.is_dry() {
            if rise > 0.0 { self.wetting(rise) } else { (suction - rise).min(10.0 * suction) }
        } else if cusp < 1.0 {
            self.along_cusp(rise, plain_share()).min(scale * PAST_TURN)
        } else {
            (suction - rise).min(scale * PAST_TURN)
        };
        air_entry - new_suction
    }

    /// A saturated cell knows nothing of the storage and the fall of kr that await it. At a cusp, it lets kr
    /// fall by as much as changes the flow under gravity by what the step meant to.
    fn leaving_saturation(&self, rise: f64) -> f64 {
        let (linear, Landmarks { scale, cusp, .. }) = (self.suction - rise, *self.landmarks);
        let fall = if cusp < 1.0 { linear / self.equation.thickness(self.index) } else { 1.0 };
        linear.min(scale * fall.min(FIRST_FALL).powf(1.0 / cusp.max(0.01)))
    }

    /// Storage is convex in the head here, so steps in the head and in the water content both overshoot, and
    /// the shorter is the better.
    fn wetting(&self, rise: f64) -> f64 {
        let (medium, Landmarks { air_entry, scale, .. }) = (&self.equation.medium, *self.landmarks);
        let se = (self.equation.moistures[self.index].water + self.storativity() * rise)
            / medium.material(self.index).range();
        let by_water =
            if se > 0.0 && se < 1.0 { air_entry - medium.family(self.index).curves.head(se) } else { 0.0 };
        (self.suction - rise).max(by_water.min(self.suction)).max(scale / PAST_TURN)
    }

    /// Part of the cell's equation is linear in the suction, and the rest, like kr, in y = (its ratio to the
    /// old suction)^cusp. This finds the suction at which the two parts change by as much as the step meant,
    /// and stops at saturation.
    fn along_cusp(&self, rise: f64, plain_share: f64) -> f64 {
        let (cusp, plain) = (self.landmarks.cusp, plain_share.clamp(1e-300, 1.0));
        let steep = (1.0 - plain) / cusp;
        // plain y^(1 / cusp) + steep y = total
        let total = plain + steep - rise / self.suction;
        if total <= 0.0 || steep == 0.0 {
            return self.suction * total.max(0.0);
        }
        // The left side is convex, so Newton's method falls to the root from this bound.
        let mut y = (total / plain).powf(cusp).min(total / steep);
        for _ in 0..20 {
            let power = plain * y.powf(1.0 / cusp);
            let change = (power + steep * y - total) / (power / (cusp * y) + steep);
            y -= change;
            if change < 1e-3 * cusp * y {
                break;
            }
        }
        self.suction * y.powf(1.0 / cusp)
    }
}
