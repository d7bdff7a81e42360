//! The Krylov solvers that need no library, preconditioned by DILU. They work on any number of ranks.

mod krylov;

use super::dilu::Dilu;
use super::{Method, Outcome, System, Tolerances};
use krylov::{Krylov, Operator};

#[derive(Default)]
pub struct Builtin {
    /// The vectors of the Krylov method, kept between solves.
    pool: Vec<Vec<f64>>,
    /// Room for a vector with its ghost cells.
    padded: Vec<f64>,
    /// Room for the result of DILU's first sweep.
    swept: Vec<f64>,
}

impl Builtin {
    /// `x` holds the right-hand side, and then the solution. Collective.
    pub fn solve(
        &mut self,
        method: Method,
        system: &System,
        dilu: &Dilu,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Outcome {
        if method == Method::ConjugateGradients {
            let mut swept = std::mem::take(&mut self.swept);
            let operator = &mut |r: &[f64], z: &mut [f64], out: &mut [f64]| {
                dilu.apply(system.matrix, r, &mut swept, z);
                system.multiply_padded(z, out);
            };
            let outcome = self.iterate(method, system, operator, tolerances, x);
            self.swept = swept;
            return outcome;
        }
        // Split preconditioning: the lower factor acts from the left, and the upper factor from the right.
        dilu.solve_lower(system.matrix, x);
        self.iterate(method, system, &mut |v, z, out| dilu.multiply_split(system, v, z, out), tolerances, x)
    }

    fn iterate(
        &mut self,
        method: Method,
        system: &System,
        operator: Operator,
        tolerances: Tolerances,
        x: &mut [f64],
    ) -> Outcome {
        self.padded.resize(system.local_cells, 0.0);
        let krylov = Krylov {
            communicator: system.communicator,
            tolerances,
            pool: &mut self.pool,
            z: &mut self.padded,
        };
        match method {
            Method::ConjugateGradients => krylov.conjugate_gradients(operator, x),
            Method::Bicgstab => krylov.bicgstab(operator, x),
            Method::Gmres => krylov.gmres(operator, x),
        }
    }
}
