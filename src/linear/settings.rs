//! The `linear` section of `fvSolution.yaml`.

use crate::input::Section;
use crate::quantity::{Dimension, Limits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    ConjugateGradients,
    Bicgstab,
    Gmres,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Preconditioner {
    /// Lumped incomplete factorisation while it converges fast, else multigrid where there is any.
    Auto,
    Incomplete,
    Multigrid,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Backend {
    Auto,
    Petsc,
    Builtin,
}

#[derive(Clone, Debug)]
pub struct LinearSettings {
    pub method: Method,
    pub preconditioner: Preconditioner,
    pub backend: Backend,
    /// The reduction of the residual in each solve; `None` lets it follow the nonlinear residual.
    pub tolerance: Option<f64>,
    pub max_iterations: usize,
}

impl LinearSettings {
    pub fn read(section: &Section) -> Self {
        let methods =
            [("BiCGSTAB", Method::Bicgstab), ("GMRES", Method::Gmres), ("PCG", Method::ConjugateGradients)];
        let method =
            section.key("solver", "The Krylov method. PCG needs a symmetric matrix: picard or lScheme.");
        let preconditioners = [
            ("auto", Preconditioner::Auto),
            ("DILU", Preconditioner::Incomplete),
            ("DIC", Preconditioner::Incomplete),
            ("multigrid", Preconditioner::Multigrid),
        ];
        let about =
            "`auto` uses incomplete factorisation while that is fast, then multigrid if the build has PETSc.";
        let preconditioner = section.key("preconditioner", about);
        let backends = [("auto", Backend::Auto), ("petsc", Backend::Petsc), ("builtin", Backend::Builtin)];
        let backend =
            section.key("backend", "`auto` uses PETSc for PCG, for multigrid and when given PETSc options.");
        let tolerance =
            section.key("tolerance", "Reduction of the residual in each solve; automatic if left out.");
        let settings = Self {
            method: method.choice(&methods).or(Method::Bicgstab),
            preconditioner: preconditioner.choice(&preconditioners).or(Preconditioner::Auto),
            backend: backend.choice(&backends).or(Backend::Auto),
            tolerance: tolerance.number(Dimension::Pure, Limits::Between(1e-15, 0.9)).optional(),
            max_iterations: section
                .key("maxIterations", "Limit for each solve.")
                .count(1..=1_000_000)
                .or(2000),
        };
        let multigrid = settings.preconditioner == Preconditioner::Multigrid;
        if multigrid && settings.backend == Backend::Builtin {
            section.reject("preconditioner", "multigrid comes from PETSc; set backend to auto or petsc");
        } else if !super::petsc::AVAILABLE && (multigrid || settings.backend == Backend::Petsc) {
            section.reject(if multigrid { "preconditioner" } else { "backend" }, super::NO_PETSC);
        }
        settings
    }
}
