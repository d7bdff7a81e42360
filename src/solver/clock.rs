//! Where the time goes.

use std::time::{Duration, Instant};

#[derive(Clone, Copy)]
pub enum Phase {
    Soil,
    Assembly,
    Linear,
    Update,
}

#[derive(Default)]
pub struct Clock([Duration; 4]);

impl Clock {
    pub fn time<T>(&mut self, phase: Phase, action: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = action();
        self.0[phase as usize] += start.elapsed();
        result
    }

    pub fn seconds(&self) -> Vec<(&'static str, f64)> {
        ["soilCurves", "assembly", "linearSolve", "update"]
            .into_iter()
            .zip(self.0.map(|time| time.as_secs_f64()))
            .collect()
    }
}
