//! Which code runs a Krylov solve, and the automatic switch from DILU to multigrid.
//!
//! An iteration with DILU is cheap, but the number of iterations grows with the mesh. Multigrid needs few iterations
//! on any mesh, but its set-up is costly. So `preconditioner: auto` starts with DILU. After a solve that cost more
//! than multigrid would have, it uses multigrid for some solves, and then tries DILU again.

use super::builtin::Builtin;
use super::convergence::{Outcome, Tolerances};
use super::dilu::Dilu;
use super::matrix::{Matrix, System};
use super::petsc::{self, Petsc};
use super::settings::{Backend, LinearSettings, Preconditioner};
use crate::error::Result;

/// One multigrid set-up and a solve to three digits cost about as much as this many iterations with DILU.
const MULTIGRID_COST: f64 = 150.0;
/// The fraction of that cost which is the set-up, and so does not depend on the accuracy.
const MULTIGRID_SET_UP_FRACTION: f64 = 0.5;
/// Each further this many digits of accuracy cost multigrid another [`MULTIGRID_COST`].
const MULTIGRID_DIGITS_PER_COST: f64 = 6.0;
/// The solves made with multigrid before DILU is tried again, in case the system has become easier.
const MULTIGRID_SOLVES: usize = 30;
/// Multigrid that needs more iterations than this does not suit the matrix, and DILU takes over again.
const MULTIGRID_MAX_ITERATIONS: usize = 100;

#[derive(Default)]
pub struct Backends {
    dilu: Dilu,
    builtin: Builtin,
    /// PETSc, if the settings or the user's options ask for it. It then takes the place of the built-in methods.
    petsc: Option<Petsc>,
    /// PETSc's multigrid for the automatic switch, started when it is first needed.
    multigrid: Option<Petsc>,
    has_started_multigrid: bool,
}

impl Backends {
    pub fn new(petsc: Option<Petsc>) -> Self {
        Self { petsc, ..Self::default() }
    }

    pub fn has_used_petsc(&self) -> bool {
        self.petsc.is_some() || self.has_started_multigrid
    }

    pub fn is_petsc_chosen(&self) -> bool {
        self.petsc.is_some()
    }

    /// Gets ready for a system with another pattern. Collective.
    pub fn change_pattern(&mut self, system: &System) -> Result<()> {
        self.multigrid = None;
        self.petsc.as_mut().map_or(Ok(()), |petsc| petsc.create(system))
    }

    pub fn discard_hierarchies(&mut self) {
        self.petsc.iter_mut().chain(&mut self.multigrid).for_each(Petsc::expire);
    }

    /// Computes DILU for the solves that follow, unless PETSc brings a preconditioner of its own.
    pub fn factorise(&mut self, matrix: &Matrix, lumping: f64) {
        if !self.petsc.as_ref().is_some_and(Petsc::has_own_preconditioner) {
            self.dilu.factorise(matrix, lumping);
        }
    }

    /// `x` holds the right-hand side, and then the solution. Collective.
    pub fn solve(
        &mut self,
        settings: &LinearSettings,
        system: &System,
        tolerances: Tolerances,
        multigrid_solves_left: &mut usize,
        x: &mut [f64],
    ) -> Result<Outcome> {
        let may_switch = petsc::AVAILABLE
            && settings.preconditioner == Preconditioner::Auto
            && settings.backend != Backend::Builtin;
        if may_switch && *multigrid_solves_left > 0 {
            self.has_started_multigrid = true;
            let multigrid = match &mut self.multigrid {
                Some(multigrid) => multigrid,
                empty => empty.insert(Petsc::new(system, settings.method, true, &[])?),
            };
            let max_iterations = tolerances.max_iterations.min(MULTIGRID_MAX_ITERATIONS);
            let outcome =
                multigrid.solve(system, &self.dilu, Tolerances { max_iterations, ..tolerances }, x)?;
            *multigrid_solves_left = if outcome.converged { *multigrid_solves_left - 1 } else { 0 };
            return Ok(outcome);
        }
        let outcome = match &mut self.petsc {
            Some(petsc) => petsc.solve(system, &self.dilu, tolerances, x)?,
            None => self.builtin.solve(settings.method, system, &self.dilu, tolerances, x),
        };
        if may_switch && outcome.iterations as f64 > multigrid_cost(tolerances.reduction) {
            *multigrid_solves_left = MULTIGRID_SOLVES;
        }
        Ok(outcome)
    }
}

/// What multigrid would cost for this `reduction` of the residual, in iterations with DILU.
fn multigrid_cost(reduction: f64) -> f64 {
    let digits = -reduction.log10();
    MULTIGRID_COST * (MULTIGRID_SET_UP_FRACTION + digits / MULTIGRID_DIGITS_PER_COST)
}
