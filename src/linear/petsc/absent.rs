//! What stands in for PETSc in the plain build.

use super::dilu::Dilu;
use super::{Method, NO_PETSC, Outcome, System, Tolerances};
use crate::error::{Error, Result};

pub const AVAILABLE: bool = false;

/// This type has no values, so the compiler knows that its methods are never called.
pub enum Petsc {}

impl Petsc {
    pub fn new(_: &System, _: Method, _: bool, _: &[String]) -> Result<Self> {
        Err(Error::Library { library: "PETSc", message: NO_PETSC.to_owned() })
    }

    pub fn create(&mut self, _: &System) -> Result<()> {
        match *self {}
    }

    pub fn has_own_preconditioner(&self) -> bool {
        match *self {}
    }

    pub fn expire(&mut self) {
        match *self {}
    }

    pub(super) fn solve(&mut self, _: &System, _: &Dilu, _: Tolerances, _: &mut [f64]) -> Result<Outcome> {
        match *self {}
    }
}

pub fn finish() {}
