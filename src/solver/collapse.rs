//! Noticing that a run's steps have collapsed, so that it does not grind on in silence.

use super::Timing;
use crate::error::{Error, Result};
use crate::flow::Equation;
use crate::quantity::Dimension;

/// The pace is judged over this many attempts at a step in a row.
const WINDOW: usize = 500;
/// Steps have collapsed if, at their pace, the rest of the run would take more than this many,
const TOO_MANY_STEPS: f64 = 1e7;
/// and the iteration is to blame if at least this share of the attempts did not converge.
const FAILING_SHARE: f64 = 0.02;
/// Once it has been to blame in this many windows in a row, the run ends.
const MOST_FAILING_WINDOWS: usize = 20;

#[derive(Default)]
pub struct CollapseWatch {
    attempts: usize,
    failures: usize,
    /// The time gained in this window.
    gained: f64,
    /// Where the last attempt that failed was furthest out, and the likely cause.
    trouble: String,
    /// Collapsed windows in a row, and those of them in a row for which the iteration is to blame.
    collapsed: usize,
    failing: usize,
}

impl CollapseWatch {
    /// Notes an attempt that did not converge, at the state last assembled. Collective.
    pub fn failed(&mut self, equation: &Equation) {
        (self.attempts, self.failures) = (self.attempts + 1, self.failures + 1);
        if self.failures as f64 >= FAILING_SHARE * WINDOW as f64 {
            self.trouble = equation.trouble();
        }
    }

    /// The user's own forcing or write times have ended a step, so its size says nothing of the solver.
    pub fn met_a_stop(&mut self) {
        *self = Self::default();
    }

    pub fn accepted(&mut self, size: f64) {
        (self.attempts, self.gained) = (self.attempts + 1, self.gained + size);
    }

    /// Between steps, warns or fails if they have collapsed. Collective.
    pub fn judge(&mut self, equation: &Equation, timing: &Timing) -> Result<()> {
        if self.attempts < WINDOW {
            return Ok(());
        }
        let (time, pace) = (equation.step.end, self.gained / (self.attempts - self.failures) as f64);
        let needed = (timing.end - time) / pace;
        let is_failing = self.failures as f64 >= FAILING_SHARE * WINDOW as f64;
        let has_collapsed = needed > TOO_MANY_STEPS && timing.max_step.is_none_or(|most| pace < 0.5 * most);
        self.collapsed = if has_collapsed { self.collapsed + 1 } else { 0 };
        self.failing = if has_collapsed && is_failing { self.failing + 1 } else { 0 };
        (self.attempts, self.failures, self.gained) = (0, 0, 0.0);
        // A sharp front on a fine mesh takes short steps for a while, and is no cause for alarm at first.
        let is_due = self.failing == 1 || (self.collapsed >= 8 && self.collapsed.is_power_of_two());
        if !is_due && self.failing < MOST_FAILING_WINDOWS {
            return Ok(());
        }
        let cause = if is_failing {
            format!("Longer steps do not converge, most of all in {}", self.trouble)
        } else {
            format!(
                "Longer steps would be inaccurate: the water changes fastest in {}. Look for a forcing that swings \
                 quickly, or for cells that are much too small there",
                equation.busiest_cell()
            )
        };
        let reason = format!(
            "the steps have collapsed to about {pace:.1e} s, so the rest of the run would take {needed:.0e} of them. {cause}"
        );
        if self.failing >= MOST_FAILING_WINDOWS {
            return Err(Error::NotConverged { time, reason });
        }
        log::warn!("at t = {}, {reason}", Dimension::Time.show(time));
        Ok(())
    }
}
