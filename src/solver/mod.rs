//! Nonlinear iteration and step control.

mod balance;
mod clock;
mod collapse;
mod column;
mod control;
mod echoes;
mod gauges;
mod history;
mod integrator;
mod line_search;
mod nonlinear;
mod numerics;
mod steady;
mod update;

pub use balance::Balance;
pub use integrator::Integrator;
pub use numerics::Numerics;
pub use steady::SteadyProgress;

/// What `controlDict.yaml` says of time.
#[derive(Clone, Copy, Debug, Default)]
pub struct Timing {
    pub start: f64,
    /// The last time at which boundary values will be asked for.
    pub end: f64,
    /// The run is a search for the steady state, which is reported as a step of one second.
    pub steady: bool,
    pub first_step: Option<f64>,
    pub min_step: Option<f64>,
    pub max_step: Option<f64>,
}

/// One accepted step, with the work of the attempts that were rejected before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct StepReport {
    pub size: f64,
    pub nonlinear_iterations: usize,
    pub linear_iterations: usize,
    pub rejected: usize,
}
