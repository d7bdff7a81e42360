//! The size of the next step.

use super::Timing;
use super::balance::Balance;
use super::history::Estimate;
use super::numerics::{Control, DEFAULT_TOLERANCE};
use crate::flow::{Archive, Norms, archive_numbers};

/// The first step, as a share of the time to the first results, unless the user gives one.
const FIRST_STEP: f64 = 1e-6;
const MOST_GROWTH: f64 = 2.0;
/// Steps aim at this ratio of their error to what is allowed, and are redone above the second.
const AIMED_ERROR: f64 = 0.6;
const MOST_ERROR: f64 = 2.0;
/// A step that is too coarse is redone at no less than this share of its size. The first after a jump in the forcing
/// was planned for other times, and may shrink more.
const LEAST_FACTOR: f64 = 0.1;
const LEAST_FACTOR_AT_JUMP: f64 = 0.01;
/// Errors in the cells are measured against no more than this many times the water displaced since the last jump in
/// the forcing. At the default tolerance they then stay below 1% of the response to that jump.
const RECENT_IN_CELLS: f64 = 30.0;
/// A jump counts as displacing at least this share of all that has been, or one that does nothing would be resolved
/// down to rounding.
const LEAST_RECENT_SHARE: f64 = 1e-3;
/// The share of the time from the start to the next results below which gauges do not shorten a step.
const LEAST_GAUGED_STEP: f64 = 1e-9;

pub struct Controller {
    pub control: Control,
    timing: Timing,
    /// The size wanted next; zero before the first step.
    pub size: f64,
    /// For EBATS, the easy steps in a row.
    easy_steps: f64,
    /// The most water that has been out of its initial place.
    most_displaced: f64,
    /// The time of the start or of the last jump in the forcing, and the water moved since then between
    /// cells, and through patches and sources.
    restarted: f64,
    moved_since: f64,
    exchanged_since: f64,
    /// Steps stay below this after one failed to converge; it rises again with each success.
    ceiling: f64,
}

impl Controller {
    pub fn new(control: Control, timing: Timing) -> Self {
        let restarted = timing.start;
        Self {
            control,
            timing,
            size: 0.0,
            easy_steps: 0.0,
            most_displaced: 0.0,
            restarted,
            moved_since: 0.0,
            exchanged_since: 0.0,
            ceiling: f64::MAX,
        }
    }

    pub fn tolerance(&self) -> f64 {
        if let Control::Error { tolerance, .. } = self.control { tolerance } else { 0.01 * DEFAULT_TOLERANCE }
    }

    pub fn least(&self, time: f64) -> f64 {
        self.timing.min_step.unwrap_or(1e-9).max(1e-13 * time.abs())
    }

    /// Whether a step is too short to be worth redoing for its error.
    pub fn is_negligible(&self, time: f64, size: f64, results: f64) -> bool {
        let first = time == self.restarted && size <= 1e-3 * self.tolerance() * (results - time);
        first || size <= 1.2 * self.least(time)
    }

    /// The end of the next step from `time`, which must not pass `stop`.
    pub fn next_end(&mut self, time: f64, stop: f64) -> f64 {
        if self.size == 0.0 {
            let automatic =
                if matches!(self.control, Control::Error { .. }) { FIRST_STEP * (stop - time) } else { 1.0 };
            self.size = self.timing.first_step.unwrap_or(automatic);
        }
        self.size = self.size.min(self.timing.max_step.unwrap_or(f64::MAX)).max(self.least(time));
        let steps = (stop - time) / self.size;
        let stretch = if matches!(self.control, Control::Error { .. })
            && self.timing.max_step.is_none_or(|most| stop - time <= most)
        {
            1.1
        } else {
            1.0 + 1e-6
        };
        match self.control {
            _ if steps <= stretch => stop,
            // Two equal steps are better than a long one and a sliver.
            Control::Error { .. } | Control::Ebats { .. } | Control::Planned if steps < 2.0 => {
                time + 0.5 * (stop - time)
            }
            _ => time + self.size,
        }
    }

    /// The water displaced so far, and the part of it since the start or the last jump in the forcing, for a step to
    /// `end` that moves `gain`. Soon after a jump that part is next to nothing, though what counts is the error at the
    /// next `results`; so it is projected there, as diffusion would grow it.
    fn displaced(&self, end: f64, results: f64, gain: f64) -> (f64, f64) {
        let displaced = self.most_displaced + gain;
        let projection = ((results - self.restarted) / (end - self.restarted)).sqrt();
        let recent = displaced.min(self.moved_since + gain) * projection;
        (displaced.max(recent), recent.max(LEAST_RECENT_SHARE * displaced))
    }

    /// The volume that errors in the cells are measured against.
    pub fn scale(&self, end: f64, results: f64, gain: f64) -> f64 {
        let (all, recent) = self.displaced(end, results, gain);
        all.min(RECENT_IN_CELLS * recent)
    }

    /// The error of a step to `end`. The flows of patches and sources are measured against what has moved since the
    /// forcing last jumped, so that a late jump is resolved as well as the start.
    pub fn error(&self, estimate: &Estimate, end: f64, results: f64, norms: &Norms) -> StepError {
        let allowed = |volume: f64| self.tolerance() * volume + 1e3 * norms.rounding + f64::MIN_POSITIVE;
        let recent = self.displaced(end, results, norms.gain).1.max(self.exchanged_since + norms.exchanged);
        let in_cells = estimate.in_cells / allowed(self.scale(end, results, norms.gain));
        StepError { ratio: in_cells.max(estimate.in_exchanges / allowed(recent)), order: estimate.order }
    }

    /// Steps are not made shorter than this for the sake of a gauge, which may jump at once.
    pub fn least_for_gauges(&self, time: f64, results: f64) -> f64 {
        (LEAST_GAUGED_STEP * (results - self.timing.start)).max(1.2 * self.least(time))
    }

    /// Shortens the step after one of `size` failed. False if it cannot be shorter.
    pub fn shorten(&mut self, time: f64, size: f64, failure: Failure) -> bool {
        self.easy_steps = 0.0;
        let factor = match (failure, self.control) {
            (Failure::TooCoarse(StepError { ratio, order }), _) => {
                let least = if time == self.restarted { LEAST_FACTOR_AT_JUMP } else { LEAST_FACTOR };
                (0.8 * ratio.powf(-1.0 / order)).max(least)
            }
            (Failure::Diverged, Control::Ebats { rules, .. }) => 1.0 / rules.factor.max(1.1),
            (Failure::Diverged, _) => {
                self.ceiling = 0.5 * size;
                0.25
            }
        };
        self.size = size * factor;
        size > self.least(time) * 1.11
    }

    /// Plans the step after an accepted one of `size`.
    pub fn accepted(
        &mut self,
        size: f64,
        iterations: usize,
        error: Option<StepError>,
        norms: &Norms,
        balance: &Balance,
    ) {
        self.most_displaced = self.most_displaced.max(balance.displaced);
        self.moved_since += norms.gain;
        self.exchanged_since += norms.exchanged;
        self.ceiling = (self.ceiling * 1.3).min(f64::MAX);
        match self.control {
            Control::Error { .. } => {
                let error = error.unwrap_or(StepError { ratio: 0.0, order: 1.0 });
                let (ratio, wanted) = (error.ratio, size * error.growth());
                // A step that was cut short to meet a stop says little against the size that was planned.
                self.size = wanted
                    .min(
                        (if ratio < 1e-4 { 5.0 } else { MOST_GROWTH } * size)
                            .max(self.size.min(100.0 * size)),
                    )
                    .min(self.ceiling);
            }
            Control::Ebats { rules, .. } => {
                self.easy_steps =
                    if iterations < rules.lower_iterations { self.easy_steps + 1.0 } else { 0.0 };
                if iterations >= rules.upper_iterations {
                    self.size /= rules.factor;
                } else if self.easy_steps >= rules.stable_steps as f64 {
                    (self.size, self.easy_steps) = (self.size * rules.factor, 0.0);
                }
            }
            Control::Planned => {}
            Control::Fixed { .. } => {
                self.size = (2.0 * self.size).min(self.timing.first_step.unwrap_or(size))
            }
        }
    }

    /// The forcing has jumped.
    pub fn restart(&mut self, time: f64) {
        (self.restarted, self.moved_since, self.exchanged_since) = (time, 0.0, 0.0);
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        archive_numbers(archive, "exchangedSinceJump", [&mut self.exchanged_since]);
        let Self { size, easy_steps, most_displaced, restarted, moved_since, ceiling, .. } = self;
        archive_numbers(
            archive,
            "stepControl",
            [size, easy_steps, most_displaced, restarted, moved_since, ceiling],
        );
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Failure {
    Diverged,
    TooCoarse(StepError),
}

/// A step's estimated error over what is allowed, and the power of the step's size with which it grows.
#[derive(Clone, Copy, Debug)]
pub struct StepError {
    pub ratio: f64,
    pub order: f64,
}

impl StepError {
    /// Whether the step must be redone.
    pub fn is_too_large(self) -> bool {
        self.ratio > MOST_ERROR
    }

    /// The same error, cut down to the most that lets the step stand.
    pub fn tolerated(self) -> Self {
        Self { ratio: self.ratio.min(MOST_ERROR), ..self }
    }

    /// The factor on the step's size that would bring its error to the aim.
    fn growth(self) -> f64 {
        (AIMED_ERROR / self.ratio).powf(1.0 / self.order.max(2.0))
    }

    /// The one that asks for the shorter step.
    pub fn stricter(self, other: Self) -> Self {
        let rank = |error: Self| (error.is_too_large(), -error.growth());
        if other.ratio > 0.0 && rank(other) > rank(self) { other } else { self }
    }
}
