//! The nonlinear iteration M dh = -R(h) that solves one step (theory.md, Eq. 12).
//!
//! Newton's method, Picard's method and the L-scheme share the residual R, and differ only in the matrix M. This file has
//! what lasts from one solve to the next, and `iteration.rs` has the iteration itself.

mod convergence;
mod direction;
mod iteration;
mod line_search;
mod strategy;
mod warm_start;

pub use convergence::{Purpose, Tolerances};
pub use strategy::Strategy;

use super::layout::Layout;
use super::model::{Model, Norms};
use super::settings::NonlinearSettings;
use super::step::{ResidualCorrection, Step};
use super::work::Work;
use crate::archive::Archive;
use crate::error::Result;
use crate::linear::LinearSettings;
use direction::DirectionSolver;
use iteration::Iteration;

pub struct Newton {
    settings: NonlinearSettings,
    direction: DirectionSolver,
}

impl Newton {
    /// Collective.
    pub fn new(
        model: &mut impl Model,
        settings: NonlinearSettings,
        linear: &LinearSettings,
        petsc_options: &[String],
    ) -> Result<Self> {
        if !settings.ends_on_residual() {
            model.keep_previous_iterates();
        }
        Ok(Self { settings, direction: DirectionSolver::new(model, &settings, linear, petsc_options)? })
    }

    /// Iterates from the model's present state. If that converges, the model is left assembled at the solution, and the
    /// norms there are returned. Collective.
    pub(super) fn solve(
        &mut self,
        model: &mut impl Model,
        strategy: Strategy,
        tolerances: Tolerances,
        work: &mut Work,
    ) -> Result<Option<Norms>> {
        Iteration::new(model, &mut self.direction, &self.settings, strategy, tolerances, work).run()
    }

    /// Gets ready for the solves of a step, and returns the step with the residual correction that suits the criterion.
    pub(super) fn begin_step(&mut self, step: Step) -> Step {
        self.direction.begin_step();
        if self.settings.ends_on_residual() { step } else { step.with_correction(ResidualCorrection::Damped) }
    }

    /// The strategy that the user's settings ask for.
    pub(super) fn first_strategy(&self) -> Strategy {
        Strategy::from_settings(&self.settings)
    }

    pub(super) fn settings(&self) -> &NonlinearSettings {
        &self.settings
    }

    pub(super) fn linear_backend(&self) -> &'static str {
        self.direction.linear_backend()
    }

    pub(super) fn archive(&mut self, layout: &Layout, archive: &mut dyn Archive) {
        self.direction.archive(layout, archive);
    }
}
