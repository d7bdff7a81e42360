//! Counts of the iterations, and the time spent in each part of them.

use std::time::{Duration, Instant};

/// One accepted step. Its counts include the attempts that were rejected before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub size: f64,
    pub nonlinear_iterations: usize,
    pub linear_iterations: usize,
    pub rejected: usize,
}

#[derive(Clone, Copy)]
pub enum Phase {
    Refresh,
    Assembly,
    LinearSolve,
    Update,
}

/// The name of each phase in `summary.json`.
const PHASES: [(Phase, &str); 4] = [
    (Phase::Refresh, "soilCurves"),
    (Phase::Assembly, "assembly"),
    (Phase::LinearSolve, "linearSolve"),
    (Phase::Update, "update"),
];

/// The counts are those since the last report, and the times are those of the whole run.
#[derive(Default)]
pub struct Work {
    pub nonlinear_iterations: usize,
    pub linear_iterations: usize,
    pub rejected: usize,
    /// Over all the updates of the run, the unknowns that moved, and those that there were.
    pub moved_unknowns: f64,
    pub offered_unknowns: f64,
    pub solved_unknowns: f64,
    durations: [Duration; PHASES.len()],
}

impl Work {
    /// Reports the counts as those of a step of `size`, and starts them again.
    pub fn take_report(&mut self, size: f64) -> StepReport {
        StepReport {
            size,
            nonlinear_iterations: std::mem::take(&mut self.nonlinear_iterations),
            linear_iterations: std::mem::take(&mut self.linear_iterations),
            rejected: std::mem::take(&mut self.rejected),
        }
    }

    pub(super) fn time<T>(&mut self, phase: Phase, action: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = action();
        self.durations[phase as usize] += start.elapsed();
        result
    }

    pub fn phase_seconds(&self) -> Vec<(&'static str, f64)> {
        if crate::knob("DBG", 0.0) > 0.0 {
            eprintln!(
                "DBG moved {:.2} solved {:.2}",
                self.moved_unknowns / self.offered_unknowns,
                self.solved_unknowns / self.offered_unknowns
            );
        }
        PHASES.iter().map(|&(phase, name)| (name, self.durations[phase as usize].as_secs_f64())).collect()
    }
}
