//! Which code runs a Krylov solve: the built-in one or PETSc.

use super::builtin::Builtin;
use super::convergence::{Outcome, Tolerances};
use super::dilu::{Dilu, LUMPING, NO_LUMPING};
use super::matrix::System;
use super::method::Method;
use super::petsc::Petsc;
use super::switch::MultigridWork;
use crate::error::Result;

/// The preconditioner of one attempt at a solve. PETSc's options may put another in its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Attempt {
    LumpedDilu,
    PlainDilu,
    Multigrid,
}

#[derive(Default)]
pub struct Backends {
    dilu: Dilu,
    builtin: Builtin,
    /// PETSc, if the settings or the user's options ask for it. It then takes the place of the built-in methods.
    petsc: Option<Petsc>,
    /// Whether multigrid is PETSc's.
    has_petsc_multigrid: bool,
    /// PETSc's multigrid for the automatic switch, started when it is first needed.
    multigrid: Option<Petsc>,
    has_started_multigrid: bool,
}

impl Backends {
    pub fn new(petsc: Option<Petsc>, has_petsc_multigrid: bool) -> Self {
        Self { petsc, has_petsc_multigrid, ..Self::default() }
    }

    pub fn has_used_petsc(&self) -> bool {
        self.petsc.is_some() || self.has_started_multigrid
    }

    pub fn is_petsc_chosen(&self) -> bool {
        self.petsc.is_some()
    }

    pub fn multigrid_work(&self) -> MultigridWork {
        if self.has_petsc_multigrid { MultigridWork::PETSC } else { MultigridWork::BUILTIN }
    }

    /// Gets ready for a system with another pattern. Collective.
    pub fn change_pattern(&mut self, system: &System) -> Result<()> {
        self.builtin.multigrid.expire();
        self.multigrid = None;
        self.petsc.as_mut().map_or(Ok(()), |petsc| petsc.create(system))
    }

    pub fn discard_hierarchies(&mut self) {
        self.builtin.multigrid.expire();
        self.petsc.iter_mut().chain(&mut self.multigrid).for_each(Petsc::expire);
    }

    fn has_own_preconditioner(&self) -> bool {
        self.petsc.as_ref().is_some_and(Petsc::has_own_preconditioner)
    }

    /// Works out the preconditioner for the solves that follow, unless PETSc brings one of its own. Collective.
    pub fn prepare(&mut self, attempt: Attempt, system: &System) {
        let matrix = system.matrix;
        match attempt {
            _ if self.has_own_preconditioner() => {}
            Attempt::LumpedDilu => self.dilu.factorise(matrix, LUMPING),
            Attempt::PlainDilu => self.dilu.factorise(matrix, NO_LUMPING),
            Attempt::Multigrid if self.has_petsc_multigrid => {}
            Attempt::Multigrid => {
                self.dilu.factorise(matrix, NO_LUMPING);
                self.builtin.multigrid.prepare(system);
            }
        }
    }

    /// `x` holds the right-hand side, and then the solution. Collective.
    pub fn solve(
        &mut self,
        attempt: Attempt,
        method: Method,
        system: &System,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Result<Outcome> {
        if attempt == Attempt::Multigrid && !self.has_own_preconditioner() {
            if !self.has_petsc_multigrid {
                return Ok(self.builtin.solve_with_multigrid(method, system, &self.dilu, tolerances, x));
            }
            self.has_started_multigrid = true;
            let multigrid = match &mut self.multigrid {
                Some(multigrid) => multigrid,
                empty => empty.insert(Petsc::new(system, method, true, &[])?),
            };
            return multigrid.solve(system, &self.dilu, tolerances, x);
        }
        match &mut self.petsc {
            Some(petsc) => petsc.solve(system, &self.dilu, tolerances, x),
            None => Ok(self.builtin.solve_with_dilu(method, system, &self.dilu, tolerances, x)),
        }
    }
}
