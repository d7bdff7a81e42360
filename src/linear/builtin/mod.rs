//! The Krylov solvers that need no library, preconditioned by DILU or by multigrid. They work on any number of ranks.

mod krylov;

use super::dilu::Dilu;
use super::multigrid::Multigrid;
use super::{Method, Outcome, System, Tolerances};
use krylov::{Krylov, Operator};

#[derive(Default)]
pub struct Builtin {
    pub multigrid: Multigrid,
    vectors: Vectors,
    /// Room for the result of DILU's first sweep.
    swept: Vec<f64>,
}

/// The vectors of the Krylov method, kept between solves.
#[derive(Default)]
struct Vectors {
    pool: Vec<Vec<f64>>,
    /// Room for a vector with its ghost cells.
    padded: Vec<f64>,
}

impl Builtin {
    /// `x` holds the right-hand side, and then the solution. Collective.
    pub fn solve_with_dilu(
        &mut self,
        method: Method,
        system: &System,
        dilu: &Dilu,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Outcome {
        let operator: Operator = if method == Method::ConjugateGradients {
            &mut |r, z, out| {
                dilu.apply(system.matrix, r, &mut self.swept, z);
                system.multiply_padded(z, out);
            }
        } else {
            // Split preconditioning: the lower factor acts from the left, and the upper factor from the right.
            dilu.solve_lower(system.matrix, x);
            &mut |v, z, out| dilu.multiply_split(system, v, z, out)
        };
        self.vectors.iterate(method, system, operator, tolerances, x)
    }

    /// The same with multigrid, which smooths with `dilu`. A cycle is not quite linear, which can make BiCGSTAB diverge,
    /// so GMRES takes its place.
    pub fn solve_with_multigrid(
        &mut self,
        method: Method,
        system: &System,
        dilu: &Dilu,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Outcome {
        let method = if method == Method::Bicgstab { Method::Gmres } else { method };
        let operator: Operator = &mut |r, z, out| self.multigrid.apply(system, dilu, r, z, out);
        self.vectors.iterate(method, system, operator, tolerances, x)
    }
}

impl Vectors {
    fn iterate(
        &mut self,
        method: Method,
        system: &System,
        operator: Operator,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Outcome {
        let Self { pool, padded } = self;
        padded.resize(system.local_cells, 0.0);
        let krylov = Krylov { communicator: system.communicator, tolerances, pool, z: padded };
        match method {
            Method::ConjugateGradients => krylov.conjugate_gradients(operator, x),
            Method::Bicgstab => krylov.bicgstab(operator, x),
            Method::Gmres => krylov.gmres(operator, x),
        }
    }
}
