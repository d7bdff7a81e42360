//! The DILU preconditioner: an incomplete LU factorisation that changes only the diagonal. For a symmetric matrix it is
//! DIC, the diagonal incomplete Cholesky factorisation.
//!
//! Let L and U be the matrix's entries below and above the diagonal, and P the pivots. The preconditioner is
//! (I + L/P)(P + U), on each rank's own block of the matrix. Only the pivots are stored, and the sweeps read L and U from
//! the matrix. Dividing the columns by their pivots also removes the enormous scale that the column of a nearly saturated
//! clay cell has.
//!
//! The product of the factors has entries where the matrix has none, which are called fill. Plain DILU ignores them.
//! Lumping subtracts each column's fill from its pivot (modified ILU; Gustafsson 1978). The preconditioner then has the
//! matrix's column sums, so it conserves water, and it damps the smooth errors that plain DILU leaves.

use super::matrix::{Matrix, System};

/// The fraction of the fill that the automatic preconditioner lumps. Lumping all of it can leave pivots near zero.
pub const LUMPING: f64 = 0.97;
/// Plain DILU.
pub const NO_LUMPING: f64 = 0.0;
/// A pivot below this fraction of its diagonal entry is only rounding, and the diagonal entry takes its place.
const LEAST_PIVOT: f64 = 1e-14;

#[derive(Default)]
pub struct Dilu {
    pivots: Vec<f64>,
    inverse_pivots: Vec<f64>,
}

impl Dilu {
    /// `lumping` is the fraction of the fill that is lumped into the pivots.
    pub fn factorise(&mut self, matrix: &Matrix, lumping: f64) {
        let (faces, diagonal) = (matrix.inner_faces(), matrix.diagonal.as_slice());
        self.pivots.clone_from(&matrix.diagonal);
        self.inverse_pivots.clear();
        self.inverse_pivots.resize(diagonal.len(), 0.0);
        // For each cell, the sum of the entries below its pivot. These borrow the memory of the inverses.
        let column_sums = &mut self.inverse_pivots[..diagonal.len()];
        let pivots = &mut self.pivots[..diagonal.len()];
        if lumping > 0.0 {
            faces.iter().zip(&matrix.lower).for_each(|(&[i, _], entry)| column_sums[i as usize] += entry);
        }
        for (cells, (lower, upper)) in faces.iter().zip(matrix.lower.iter().zip(&matrix.upper)) {
            let [i, j] = cells.map(|cell| cell as usize);
            // Eliminating cell i takes L_ki U_ij / P_i from each row k of column j. That is fill unless k = j. So with
            // the lumped fraction w,
            //     P_j -= (L_ji + w (sum of L_ki over k other than j)) U_ij / P_i
            //          = ((1 - w) L_ji + w (sum of L_ki over all k)) U_ij / P_i.
            let eliminated = (1.0 - lumping) * lower + lumping * column_sums[i];
            pivots[j] -= eliminated / usable(pivots[i], diagonal[i]) * upper;
        }
        for ((pivot, inverse), &diagonal) in pivots.iter_mut().zip(&mut self.inverse_pivots).zip(diagonal) {
            *pivot = usable(*pivot, diagonal);
            *inverse = 1.0 / *pivot;
        }
    }

    /// Solves with I + L/P in place.
    pub fn solve_lower(&self, matrix: &Matrix, x: &mut [f64]) {
        let inverse_pivots = &self.inverse_pivots[..x.len()];
        for (&[i, j], entry) in matrix.faces.iter().zip(&matrix.lower) {
            x[j as usize] -= entry * inverse_pivots[i as usize] * x[i as usize];
        }
    }

    /// Solves with P + U. `x` may be longer than the `right_side`.
    pub fn solve_upper(&self, matrix: &Matrix, right_side: &[f64], x: &mut [f64]) {
        let (x, inverse_pivots) = (&mut x[..right_side.len()], &self.inverse_pivots[..right_side.len()]);
        x.iter_mut()
            .zip(right_side.iter().zip(inverse_pivots))
            .for_each(|(x, (b, inverse))| *x = b * inverse);
        for (&[i, j], entry) in matrix.inner_faces().iter().zip(&matrix.upper).rev() {
            x[i as usize] -= entry * x[j as usize] * inverse_pivots[i as usize];
        }
    }

    /// Applies the whole preconditioner. `swept` is left with the result of the first sweep.
    pub fn apply(&self, matrix: &Matrix, residual: &[f64], swept: &mut Vec<f64>, x: &mut [f64]) {
        swept.clear();
        swept.extend_from_slice(residual);
        self.solve_lower(matrix, swept);
        self.solve_upper(matrix, swept, x);
    }

    /// Sets `x`, which has room for the ghosts, to the solution with the upper factor for `v`. Sets `out` to the solution
    /// with the lower factor for the whole matrix times `x`. By the trick of Eisenstat (1981), that costs only the two
    /// triangular sweeps, and no product with this rank's block. Collective.
    pub fn multiply_split(&self, system: &System, v: &[f64], x: &mut [f64], out: &mut [f64]) {
        let matrix = system.matrix;
        self.solve_upper(matrix, v, x);
        let diagonals = matrix.diagonal.iter().zip(&self.pivots);
        for ((out, (v, x)), (diagonal, pivot)) in out.iter_mut().zip(v.iter().zip(&*x)).zip(diagonals) {
            *out = v + (diagonal - 2.0 * pivot) * x;
        }
        system.add_outer(x, out);
        self.solve_lower(matrix, out);
        out.iter_mut().zip(x.iter().zip(&self.pivots)).for_each(|(out, (x, pivot))| *out += pivot * x);
    }
}

/// The pivot, or the matrix's `diagonal` entry if the pivot is only rounding.
#[inline(always)]
fn usable(pivot: f64, diagonal: f64) -> f64 {
    if pivot.abs() > LEAST_PIVOT * diagonal.abs() { pivot } else { diagonal }
}
