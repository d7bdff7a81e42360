//! The tests that end the iteration: on the residual (theory.md, Eq. 14), or on the size of the last update.

use crate::stepping::layout::Layout;
use crate::stepping::model::{Model, Negligible, Norms};
use crate::stepping::settings::{ChangeNorm, ChangeTolerance};
use crate::stepping::stepper::VolumeLimit;
use bytemuck::{Pod, Zeroable};

/// Where much water passes through ground that hardly changes, a residual in proportion to that flow would be taken for
/// the error of the steps, and would keep them short. So the water moved counts as no more than this many times the
/// change in storage.
const MAX_MOVED_OVER_STORAGE_CHANGE: f64 = 3.0;
/// Where nothing changes at all, that limit on the water moved would ask for a residual of zero. So it lowers the target to
/// no less than this fraction of the error that the step is allowed. A few percent of that does not disturb the error test.
const MIN_FRACTION_OF_CAP: f64 = 0.03;
/// A deficit of less than this fraction of the water moved is too small to matter.
const NEGLIGIBLE_DEFICIT: f64 = 1e-10;
/// The unknowns that rest may together be short of no more than this fraction of the residual that is aimed at.
const RESTING_SHARE: f64 = 0.3;
/// However loose the tolerance is, an unknown that rests is short of no more than this fraction of its own scale. That is
/// well within what the next step can correct.
const MAX_RESTING_FRACTION: f64 = 0.01;

/// What the solution is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// The next step starts from it, and corrects the residual that it leaves.
    NextStep,
    /// It will also be written as results.
    Results,
    /// It is only a stage on the way to a steady state, so its residual is dropped.
    Continuation,
}

/// How small the residual must become.
#[derive(Clone, Copy, Debug)]
pub struct Tolerances {
    /// As a fraction of the water that the step moves.
    pub relative: f64,
    /// The residual must be below this as well.
    pub cap: VolumeLimit,
    pub purpose: Purpose,
}

impl Tolerances {
    pub const fn relative(relative: f64, purpose: Purpose) -> Self {
        Self { relative, cap: VolumeLimit::NONE, purpose }
    }

    pub fn scaled(self, factor: f64) -> Self {
        let cap = VolumeLimit { absolute: factor * self.cap.absolute, relative: factor * self.cap.relative };
        Self { relative: factor * self.relative, cap, ..self }
    }

    /// The residual, in m3, that is small enough for a step with these norms: the least of three limits, but never less than
    /// round-off.
    pub fn target(&self, norms: &Norms) -> f64 {
        let by_water_moved = self.relative * norms.moved();
        let by_cap = self.cap.at(norms.moved());
        let by_storage_change = match self.purpose {
            Purpose::NextStep => (self.relative * MAX_MOVED_OVER_STORAGE_CHANGE * norms.storage_change)
                .max(MIN_FRACTION_OF_CAP * self.cap.at(norms.storage_change)),
            Purpose::Results | Purpose::Continuation => f64::INFINITY,
        };
        by_water_moved.min(by_cap).min(by_storage_change).max(norms.round_off)
    }

    /// What may be left out on the way to a `residual` of this size. Each unknown has an equal share of it.
    pub fn negligible(&self, residual: f64, layout: &Layout) -> Negligible {
        Negligible {
            volume: RESTING_SHARE * residual / layout.total() as f64,
            fraction: self.relative.min(MAX_RESTING_FRACTION),
        }
    }

    /// The residual must be small, and must also be one that the next step can correct in every cell.
    pub fn are_met(&self, norms: &Norms) -> bool {
        let can_be_corrected = norms.deficit <= (NEGLIGIBLE_DEFICIT * norms.moved()).max(norms.round_off);
        norms.residual <= self.target(norms) && (can_be_corrected || self.purpose == Purpose::Continuation)
    }
}

/// Whether the last update was small enough to end the iteration (Dey and Dhar 2022, Eqs. 14 to 16). `rms_unknown` is the
/// root mean square of the unknowns. Collective.
pub fn is_update_small(model: &impl Model, tolerance: &ChangeTolerance, rms_unknown: f64) -> bool {
    #[derive(Clone, Copy, Default, Pod, Zeroable)]
    #[repr(C)]
    struct Sums {
        squares: f64,
        too_large: f64,
    }
    let allowed = |unknown: f64| tolerance.absolute + tolerance.relative * unknown.abs();
    let mut sums = Sums::default();
    for change in model.last_update(tolerance.measure) {
        sums.squares += change.size * change.size;
        sums.too_large += f64::from(change.size.abs() > allowed(change.unknown));
    }
    let sums = model.layout().communicator().sum_fields(sums);
    match tolerance.norm {
        ChangeNorm::RootMeanSquare => model.layout().root_mean(sums.squares) <= allowed(rms_unknown),
        ChangeNorm::Maximum => sums.too_large == 0.0,
    }
}
