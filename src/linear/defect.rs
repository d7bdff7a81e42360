//! Defect correction, which lets conjugate gradients solve a system whose entries outside the matrix's pattern (its
//! coupling) are not symmetric.
//!
//! Conjugate gradients solve only the symmetric part. That part is then solved again for the residual (the defect) that
//! the whole system leaves, and so on. The solutions are combined so that the residual is least, which is the GCR
//! method of Eisenstat, Elman and Schultz (1983).

use super::convergence::{Outcome, Tolerances};
use super::matrix::System;
use super::vector::{add_scaled, dots, norm};
use crate::error::Result;

/// The search directions that are kept before the method restarts. Each takes the memory of two vectors.
const RESTART: usize = 40;
/// The symmetric solves after the first need only this reduction, because the next pass corrects what they leave.
const CORRECTION_REDUCTION: f64 = 0.01;

#[derive(Default)]
pub struct DefectCorrection {
    residual: Vec<f64>,
    directions: Vec<Direction>,
    /// Room for a vector with its ghost cells.
    padded: Vec<f64>,
}

#[derive(Default)]
struct Direction {
    vector: Vec<f64>,
    /// The whole matrix times the vector. The products of all directions are orthogonal.
    product: Vec<f64>,
    /// The squared norm of the product.
    square: f64,
}

impl DefectCorrection {
    /// `x` holds the right-hand side, and then the solution. `solve_symmetric` solves the symmetric part in place, to
    /// the looser of its own tolerance and the reduction that it is given. Collective.
    pub fn solve(
        &mut self,
        system: &System,
        tolerances: Tolerances,
        x: &mut [f64],
        mut solve_symmetric: impl FnMut(f64, &mut [f64]) -> Result<Outcome>,
    ) -> Result<Outcome> {
        let Self { residual, directions, padded } = self;
        let communicator = system.communicator;
        residual.clear();
        residual.extend_from_slice(x);
        x.fill(0.0);
        let target = tolerances.reduction * norm(communicator, residual);
        let mut iterations = 0;
        for pass in 0..tolerances.max_iterations {
            let slot = pass % RESTART;
            if directions.len() == slot {
                directions.push(Direction::default());
            }
            let (earlier, rest) = directions.split_at_mut(slot);
            let Direction { vector, product, square } = &mut rest[0];
            vector.clone_from(residual);
            product.resize(x.len(), 0.0);
            let inner = solve_symmetric(if pass == 0 { 0.0 } else { CORRECTION_REDUCTION }, vector)?;
            iterations += inner.iterations;
            if !inner.converged {
                break;
            }
            system.multiply(vector, product, padded);
            for old in &*earlier {
                let overlap = dots(communicator, [(product, &old.product)])[0] / old.square;
                add_scaled(product, -overlap, &old.product);
                add_scaled(vector, -overlap, &old.vector);
            }
            let [rr, rp, pp] =
                dots(communicator, [(residual, residual), (residual, product), (product, product)]);
            *square = pp;
            // A first solution that is good enough is not scaled, which would spoil the water balance that it has.
            let first_suffices = pass == 0 && rr - 2.0 * rp + pp <= target * target;
            let weight = if first_suffices { 1.0 } else { rp / pp };
            add_scaled(x, weight, vector);
            add_scaled(residual, -weight, product);
            if first_suffices || norm(communicator, residual) <= target {
                return Ok(Outcome { iterations, converged: true });
            }
        }
        Ok(Outcome { iterations, converged: false })
    }
}
