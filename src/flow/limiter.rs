//! The limit on a cell's Newton update (theory.md, Eq. 13).
//!
//! Newton's update is linear in the head. The equation is far from linear in the head where the soil is dry, and also just
//! below saturation if kr has a cusp there, which is an infinite slope. So each cell takes the same linear update in the
//! variable that suits its state, and stops where that variable stops suiting it:
//!
//! | state of the cell | variable |
//! |---|---|
//! | saturated, and staying so | the head |
//! | leaving saturation | the head, stopped early by the fall in kr and in water content |
//! | moist, with a cusp in kr | a mix of the suction and of its power that kr follows |
//! | moist, with no cusp | the pore space that is still empty while it wets, and the head while it dries |
//! | dry | the head, the water content or kr, whichever wets it least; the head while it dries |
//!
//! A cell is dry if its suction is beyond the soil's suction scale, such as 1 / alpha. Small updates are not changed, so
//! the convergence stays quadratic. Here `change` is the linear change in the head, and suction counts from the air entry.

use super::equation::Equation;
use crate::soil::{CuspRegularisation, LEAST_KR, ShapeParameters};

/// A change of less than this fraction of the suction is the same in every variable.
const LINEAR_FRACTION: f64 = 0.02;
/// A suction below this many metres counts as none, since the ratio of a change to it could overflow.
const MIN_SUCTION: f64 = 1e-290;
/// An update that crosses from one state of a cell to another stops at this ratio beyond the border, so that the next update
/// is made in the variable of the new state.
const PAST_BORDER: f64 = 1.001;

/// As a cell leaves saturation, (suction / scale)^exponent, which is about the fall of kr, becomes no more than this.
const MAX_FIRST_FALL_OF_KR: f64 = 0.5;
/// A cell that leaves saturation lowers its kr by about its linear suction over a length, which is a change of gradient. The
/// length is the cell's thickness, but in a step through time at least this many metres. In a long saturated column the
/// suction comes from all the cells together, and a thin cell's own thickness would make it drain far too much.
const MIN_DRAINING_LENGTH: f64 = 1.0;
/// A cell that leaves saturation may always lose this fraction of its mobile water, which is just above round-off.
const MIN_DRAINED_FRACTION: f64 = 1e-13;

/// The power of the suction that the empty pore space follows is taken as no more than this. In a cell that is as good as
/// full, its estimate is all round-off.
const MAX_FILLING_POWER: f64 = 10.0;

/// In one update, the suction of a dry cell grows by no more than this many times itself.
const MAX_SUCTION_GROWTH: f64 = 9.0;
/// Nor does it grow by more than would, at the present capacity, take out this many times the cell's mobile water.
const MAX_WATER_REMOVED: f64 = 2.0;
/// Conduction accounts for at least this fraction of a dry cell's diagonal entry, which keeps a division finite.
const MIN_CONDUCTION_FRACTION: f64 = 1e-15;

/// The equation along a cusp is solved until its variable changes by less than this fraction, times the cusp's exponent.
/// That gives the suction to 0.1%, which is all that one update needs.
const CUSP_TOLERANCE: f64 = 1e-3;
const MAX_CUSP_ITERATIONS: usize = 20;
/// The part of that equation which is linear in the suction is taken as no less than this, which keeps a division finite.
const MIN_LINEAR_PART: f64 = 1e-300;

/// One cell before its update.
pub struct Limiter<'a> {
    equation: &'a Equation,
    cell: usize,
    pub shape: &'a ShapeParameters,
    /// The air entry less the head. It is negative in a saturated cell.
    pub suction: f64,
}

impl<'a> Limiter<'a> {
    #[inline]
    pub fn new(equation: &'a Equation, cell: usize) -> Self {
        let shape = &equation.medium.curve_set(cell).shape;
        Self { equation, cell, shape, suction: shape.air_entry - equation.head(cell) }
    }

    /// The head after a linear `change`. `picard_fraction` gives the fraction of the cell's diagonal entry that does not
    /// come from the slope of kr. It is called only for a cell on a cusp.
    #[inline(always)]
    pub fn new_head(&self, change: f64, picard_fraction: impl FnOnce() -> f64) -> f64 {
        let stays_saturated = (self.suction < MIN_SUCTION) & (change >= self.suction);
        if (change.abs() < LINEAR_FRACTION * self.suction) | stays_saturated {
            return self.equation.head(self.cell) + change;
        }
        self.after_large_change(change, picard_fraction)
    }

    #[inline(never)]
    fn after_large_change(&self, change: f64, picard_fraction: impl FnOnce() -> f64) -> f64 {
        let (suction, scale) = (self.suction, self.shape.suction_scale);
        let is_saturated = suction < MIN_SUCTION;
        if self.only_leaks(change) {
            return self.equation.head(self.cell) + change;
        }
        // Where a very sharp cusp has been regularised, the stretch next to saturation has a shape of its own.
        let regularisation = self.equation.medium.curve_set(self.cell).regularisation.as_deref();
        let inner_shape = regularisation
            .map(|CuspRegularisation { shape, .. }| shape)
            .filter(|inner| inner.suction_scale < scale);
        if let Some(shape) = inner_shape.filter(|inner| suction < inner.suction_scale) {
            return Self { shape, ..*self }.new_head(change, picard_fraction);
        }
        let new_suction = if is_saturated {
            self.leaving_saturation(change)
        } else if self.is_dry() {
            if change > 0.0 { self.wetting_dry_soil(change) } else { self.drying_dry_soil(change) }
        } else if self.shape.cusp_exponent < 1.0 {
            let least = inner_shape.map_or(0.0, |inner| inner.suction_scale / PAST_BORDER);
            self.along_cusp(change, picard_fraction()).clamp(least, scale * PAST_BORDER)
        } else if change > 0.0 {
            self.filling(change)
        } else {
            (suction - change).min(scale * PAST_BORDER)
        };
        self.shape.air_entry - new_suction
    }

    pub fn is_dry(&self) -> bool {
        self.suction > self.shape.suction_scale
    }

    /// Roughly the fraction of the cell's diagonal entry that would remain in Picard's matrix.
    pub fn picard_fraction(&self) -> f64 {
        let Self { equation, cell, .. } = *self;
        let storage =
            equation.storage.weight * equation.domain.mesh.volumes[cell] * equation.moistures[cell].capacity;
        let conduction = equation.step.implicit_time
            * equation.states[cell].kr
            * equation.faces.transmissibility_sums[cell];
        (storage + conduction) / equation.diagonal(cell).abs()
    }

    /// The fraction of the cell's diagonal entry that storage with this `capacity` accounts for.
    fn storage_fraction(&self, capacity: f64) -> f64 {
        let Self { equation, cell, .. } = *self;
        equation.storage.weight * equation.domain.mesh.volumes[cell] * capacity
            / equation.diagonal(cell).abs()
    }

    /// On the way to a steady state, whether the soil conducts less than the leak throughout this change. The equation is
    /// then nearly linear.
    #[inline]
    fn only_leaks(&self, change: f64) -> bool {
        let (equation, wettest) = (self.equation, self.equation.head(self.cell) + change.max(0.0));
        equation.leak > 0.0 && equation.medium.state_at(self.cell, wettest, 0.0).kr <= equation.leak
    }

    /// The Jacobian of a saturated cell holds neither the storage nor the fall in kr that begin at the air entry, so its
    /// linear suction is far too large. Each of the two gives a bound.
    fn leaving_saturation(&self, change: f64) -> f64 {
        let (linear_suction, medium) = (self.suction - change, &self.equation.medium);
        let ShapeParameters { air_entry, suction_scale, cusp_exponent } = *self.shape;
        // At a cusp, kr falls by as much as changes the flow under gravity by what the linear suction would have.
        let min_length = if self.equation.step.steady { 0.0 } else { MIN_DRAINING_LENGTH };
        let fall_of_kr = if cusp_exponent < 1.0 {
            linear_suction / self.equation.thickness(self.cell).max(min_length)
        } else {
            1.0
        };
        let by_kr = linear_suction
            .min(suction_scale * fall_of_kr.min(MAX_FIRST_FALL_OF_KR).powf(1.0 / cusp_exponent));
        // The linear update meant to change the cell's balance by (diagonal entry x linear suction). The cell gives up
        // no more water than that. With the whole range of theta for a capacity, `storage_fraction` is the suction that
        // empties it.
        let suction_that_empties = self.storage_fraction(medium.material(self.cell).theta_range());
        let drained_fraction = (linear_suction / suction_that_empties).max(MIN_DRAINED_FRACTION);
        if drained_fraction >= 1.0 {
            return by_kr;
        }
        by_kr.min(air_entry - medium.curve_set(self.cell).curves.head(1.0 - drained_fraction))
    }

    /// Near saturation, the empty pore space is a power of the suction above 1. Where storage dominates the cell's equation,
    /// updates in the head would then fall short, and approach saturation only slowly. So the update is made in that power.
    fn filling(&self, change: f64) -> f64 {
        let moisture = &self.equation.moistures[self.cell];
        let empty_space = self.equation.medium.material(self.cell).theta_range() - moisture.mobile_water;
        let power_of_space = (self.suction * moisture.capacity / empty_space).min(MAX_FILLING_POWER);
        let power = 1.0 + (power_of_space - 1.0) * self.storage_fraction(moisture.capacity).min(1.0);
        if power > 1.0 && change < self.suction {
            self.suction * (1.0 - power * change / self.suction).max(0.0).powf(1.0 / power)
        } else {
            self.suction - change
        }
    }

    /// The linearisation means nothing for a change that would take out much more water than the cell holds.
    fn drying_dry_soil(&self, change: f64) -> f64 {
        let moisture = &self.equation.moistures[self.cell];
        let by_water = MAX_WATER_REMOVED * moisture.mobile_water / moisture.capacity;
        self.suction + (-change).min(by_water).min(MAX_SUCTION_GROWTH * self.suction)
    }

    /// In dry soil both the water content and kr are convex in the head, so a linear update in any one variable wets the
    /// cell too much. The update that wets it least is taken.
    fn wetting_dry_soil(&self, change: f64) -> f64 {
        let (equation, ShapeParameters { air_entry, suction_scale, .. }) = (self.equation, *self.shape);
        let (medium, state) = (&equation.medium, &equation.states[self.cell]);
        // Where kr is at its floor, so is the diagonal entry, and the change stands for the water that arrives.
        let is_kr_at_floor = state.kr <= LEAST_KR;
        let capacity = if is_kr_at_floor && equation.storage.weight > 0.0 {
            1.0 / self.storage_fraction(1.0)
        } else {
            equation.total_capacity(self.cell)
        };
        let se = (equation.moistures[self.cell].mobile_water + capacity * change)
            / medium.material(self.cell).theta_range();
        let by_water =
            if se > 0.0 && se < 1.0 { air_entry - medium.curve_set(self.cell).curves.head(se) } else { 0.0 };

        // kr is taken as a power of the suction, and rises by no more than conduction's part in the update can account for.
        let power = if is_kr_at_floor { -LEAST_KR.ln() } else { self.suction * state.dkr / state.kr };
        let conduction_fraction = (1.0 - self.storage_fraction(equation.total_capacity(self.cell)))
            .max(MIN_CONDUCTION_FRACTION)
            * state.kr
            / (state.kr + equation.leak);
        let by_kr = if power > 1.0 {
            self.suction * (1.0 + power * change / (self.suction * conduction_fraction)).powf(-1.0 / power)
        } else {
            0.0
        };
        (self.suction - change).max(by_water.min(self.suction)).max(by_kr).max(suction_scale / PAST_BORDER)
    }

    /// On a cusp, kr is linear in y = (new suction / old suction)^exponent, and the rest of the cell's equation is linear in
    /// the suction. This finds the suction at which the two parts together change by as much as the linear update meant:
    ///
    /// ```text
    /// linear_part y^(1 / exponent) + kr_part y = linear_part + kr_part - change / old suction
    /// ```
    fn along_cusp(&self, change: f64, picard_fraction: f64) -> f64 {
        let (exponent, linear_part) = (self.shape.cusp_exponent, picard_fraction.clamp(MIN_LINEAR_PART, 1.0));
        let kr_part = (1.0 - linear_part) / exponent;
        let right_side = linear_part + kr_part - change / self.suction;
        if right_side <= 0.0 || kr_part == 0.0 {
            return self.suction * right_side.max(0.0);
        }
        // The left side is convex, so Newton's method falls straight to the root from this upper bound. It needs neither
        // the bracket nor the full precision of the general root finder, and it runs for many cells in every iteration.
        let mut y = (right_side / linear_part).powf(exponent).min(right_side / kr_part);
        for _ in 0..MAX_CUSP_ITERATIONS {
            let power_term = linear_part * y.powf(1.0 / exponent);
            let correction =
                (power_term + kr_part * y - right_side) / (power_term / (exponent * y) + kr_part);
            y -= correction;
            if correction < CUSP_TOLERANCE * exponent * y {
                break;
            }
        }
        self.suction * y.powf(1.0 / exponent)
    }
}
