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

/// Numbers of unknowns on all ranks, summed over the updates.
#[derive(Clone, Copy, Default)]
pub struct Activity {
    pub all: f64,
    /// Those that were in the linear system.
    pub solved: f64,
    /// Those that the update moved.
    pub moved: f64,
}

/// The counts are those since the last report. The times and the activity are those of the whole run.
#[derive(Default)]
pub struct Work {
    pub nonlinear_iterations: usize,
    pub linear_iterations: usize,
    pub rejected: usize,
    pub activity: Activity,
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
        PHASES.iter().map(|&(phase, name)| (name, self.durations[phase as usize].as_secs_f64())).collect()
    }
}
