//! One time step, in the conservative form that all the time schemes share.
//!
//! The volume that a flow delivers in a step is `implicit * rate at the end + known`, and the known part
//! comes from that same flow in the step before. Cells, boundaries and the balance all apply this one rule,
//! so no scheme can lose water.

use crate::error::Problem;
use crate::quantity::{Site, Value};

#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    pub start: f64,
    pub end: f64,
    /// The time for which the rate at the end acts.
    pub implicit: f64,
    /// The time for which the rate at the start acts.
    pub explicit: f64,
    /// The share of the last step's volume that is repeated.
    pub memory: f64,
    /// The size of the last step, if `memory` is not zero.
    previous: f64,
    /// The weight of the old water content in the elastic storage.
    pub lag: f64,
    /// The step stands for one second of the steady state: wells and ponds store nothing.
    pub steady: bool,
}

/// What a flow did in the last step.
#[derive(Clone, Copy, Debug, Default)]
pub struct Past {
    pub volume: f64,
    pub rate: f64,
}

impl Step {
    /// The end has the given weight: 1 is backward Euler, and 1/2 is Crank-Nicolson.
    pub fn weighted(start: f64, end: f64, weight: f64) -> Self {
        let size = end - start;
        Self {
            start,
            end,
            implicit: weight * size,
            explicit: (1.0 - weight) * size,
            lag: 1.0 - weight,
            ..Self::default()
        }
    }

    pub fn steady(start: f64) -> Self {
        Self { steady: true, ..Self::weighted(start, start + 1.0, 1.0) }
    }

    /// The second-order backward difference, after a step of size `previous`.
    pub fn second_order(start: f64, end: f64, previous: f64) -> Self {
        let size = end - start;
        let ratio = size / previous;
        let (implicit, memory) =
            (size * (1.0 + ratio) / (1.0 + 2.0 * ratio), ratio * ratio / (1.0 + 2.0 * ratio));
        Self { start, end, implicit, explicit: 0.0, memory, previous, lag: 0.5, steady: false }
    }

    pub fn size(&self) -> f64 {
        self.end - self.start
    }

    pub fn known(&self, past: Past) -> f64 {
        self.memory * past.volume + self.explicit * past.rate
    }

    /// What a flow has done after this step, if it ends at `rate`.
    pub fn after(&self, past: Past, rate: f64) -> Past {
        Past { volume: self.known(past) + self.implicit * rate, rate }
    }

    pub fn mean(&self, value: &Value, site: Site) -> Result<f64, Problem> {
        value.mean(site, self.start, self.end)
    }

    /// The rate at the end with which a flow that follows `value` delivers exactly its integral.
    pub fn matching_rate(&self, value: &Value, site: Site) -> Result<f64, Problem> {
        let volume = self.size() * self.mean(value, site)?;
        let past = Past {
            volume: if self.memory > 0.0 {
                self.previous * value.mean(site, self.start - self.previous, self.start)?
            } else {
                0.0
            },
            rate: if self.explicit > 0.0 { value.mean(site, self.start, self.start)? } else { 0.0 },
        };
        Ok((volume - self.known(past)) / self.implicit)
    }
}
