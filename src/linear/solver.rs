//! The strategy of one linear solve: direct or iterative, where it starts, and what follows if it fails.

use super::backends::Backends;
use super::convergence::{Accuracy, Outcome, Tolerances};
use super::defect::DefectCorrection;
use super::dilu::{LUMPING, NO_LUMPING};
use super::settings::{Backend, LinearSettings, Preconditioner};
use super::{Method, NO_PETSC, System, petsc, vector};
use crate::error::{Place, Result};
use crate::numerics::tridiagonal::Thomas;

/// A column that is spread over ranks is solved to at least this reduction. That takes only a few iterations, and the
/// result then matches the direct solve on one rank.
const COLUMN_REDUCTION: f64 = 1e-11;
/// However good the initial guess is, a solve reduces the residual to this fraction or less.
const LOOSEST_REDUCTION: f64 = 0.5;
/// The squared residual that a guess leaves is found by subtraction, so below this fraction it is only rounding.
const SQUARE_ROUND_OFF: f64 = 1e-14;
/// A right-hand side with a smaller norm counts as zero, because the squares in the Krylov methods could underflow.
const NEGLIGIBLE_NORM: f64 = 1e-140;

pub struct LinearSolver {
    settings: LinearSettings,
    /// The mesh is one column, though perhaps spread over ranks.
    is_column: bool,
    /// The [`Matrix::pattern`](super::Matrix::pattern) of the last solve.
    pattern: u64,
    /// The direct solver, if the whole matrix is tridiagonal and PETSc was not asked for.
    thomas: Option<Thomas>,
    backends: Backends,
    defect_correction: DefectCorrection,
    /// The matrix times the initial guess.
    guess_product: Vec<f64>,
    /// Room for a vector with its ghost cells.
    padded: Vec<f64>,
    /// A copy of the right-hand side, kept for a second attempt.
    right_side: Vec<f64>,
    /// How many more solves `preconditioner: auto` makes with multigrid. Part of a checkpoint.
    pub multigrid_solves_left: usize,
}

impl LinearSolver {
    /// `options` go to PETSc. Collective.
    pub fn new(settings: &LinearSettings, options: &[String], system: &System) -> Result<Self> {
        let System { communicator, matrix, .. } = *system;
        if !options.is_empty() && (!petsc::AVAILABLE || settings.backend == Backend::Builtin) {
            let reason = if petsc::AVAILABLE {
                "linear.backend is builtin; drop it or these options"
            } else {
                NO_PETSC
            };
            return Err(Place::file("the options after --").problem(reason).into());
        }
        // A face between two ranks counts half on each.
        let [cells, faces] = communicator
            .sum_fields([matrix.rows() as f64, 0.5 * (matrix.faces.len() + matrix.lower.len()) as f64]);
        // A chain of n cells has n - 1 faces between them. A mesh that is wider than one cell has closed loops of
        // neighbours, and so at least as many such faces as cells.
        let is_column = faces < cells;
        let multigrid = settings.preconditioner == Preconditioner::Multigrid;
        // Conjugate gradients go to PETSc, except in a serial run of a column. Starting MPI for PETSc would take longer
        // than the whole of such a run.
        let prefers_petsc_for_cg =
            settings.method == Method::ConjugateGradients && (communicator.uses_mpi() || !is_column);
        let use_petsc = match settings.backend {
            Backend::Auto => petsc::AVAILABLE && (multigrid || prefers_petsc_for_cg || !options.is_empty()),
            Backend::Petsc => true,
            Backend::Builtin => false,
        };
        let petsc =
            use_petsc.then(|| petsc::Petsc::new(system, settings.method, multigrid, options)).transpose()?;
        let mut settings = settings.clone();
        if !options.is_empty() && settings.preconditioner == Preconditioner::Auto {
            settings.preconditioner = Preconditioner::Dilu;
        }
        Ok(Self {
            settings,
            is_column,
            pattern: matrix.pattern,
            thomas: direct_solver(system, use_petsc),
            backends: Backends::new(petsc),
            defect_correction: DefectCorrection::default(),
            guess_product: Vec::new(),
            padded: Vec::new(),
            right_side: Vec::new(),
            multigrid_solves_left: 0,
        })
    }

    /// `petsc` if PETSc has had any part in the run, else `builtin`.
    pub fn backend(&self) -> &'static str {
        if self.backends.has_used_petsc() { "petsc" } else { "builtin" }
    }

    /// Discards the multigrid hierarchies. A checkpoint does not hold them, so a restart could not repeat a step that
    /// reused one.
    pub fn begin_step(&mut self) {
        self.backends.discard_hierarchies();
    }

    /// Whether a solve costs enough for an initial guess to be worth its own cost.
    pub fn takes_guesses(&self) -> bool {
        !self.is_column
    }

    /// Solves the Newton or Picard system (theory.md, Eq. 12). `x` holds the right-hand side, and then the solution. The
    /// iteration starts from the multiple of `guess` that leaves the least residual. Collective.
    pub fn solve(
        &mut self,
        system: &System,
        accuracy: Accuracy,
        guess: Option<&[f64]>,
        x: &mut [f64],
    ) -> Result<Outcome> {
        if self.pattern != system.matrix.pattern {
            self.pattern = system.matrix.pattern;
            self.thomas = direct_solver(system, self.backends.is_petsc_chosen());
            self.backends.change_pattern(system)?;
        }
        if let Some(thomas) = self.thomas.as_mut().filter(|_| system.coupling.is_none()) {
            thomas.solve(&system.matrix.lower, &system.matrix.diagonal, &system.matrix.upper, x);
            return Ok(Outcome { iterations: 1, converged: x[0].is_finite() });
        }
        let automatic =
            if self.is_column { accuracy.reduction.min(COLUMN_REDUCTION) } else { accuracy.reduction };
        let accuracy = Accuracy {
            reduction: self.settings.tolerance.unwrap_or(automatic),
            reduction_with_coupling: self.settings.tolerance.unwrap_or(accuracy.reduction_with_coupling),
        };
        let Some(guess) = guess else {
            return self.solve_from_zero(system, accuracy, x);
        };
        let product = &mut self.guess_product;
        product.resize(x.len(), 0.0);
        system.multiply(guess, product, &mut self.padded);
        // With b the right-hand side and p the product, |b - weight p| is least at this weight.
        let [bb, bp, pp] = vector::dots(system.communicator, [(x, x), (x, product), (product, product)]);
        let weight = bp / pp;
        if !weight.is_finite() {
            return self.solve_from_zero(system, accuracy, x);
        }
        vector::add_scaled(x, -weight, product);
        let reduction_by_guess = (1.0 - weight * bp / bb).max(SQUARE_ROUND_OFF).sqrt();
        let remaining = Accuracy {
            reduction: accuracy.reduction / reduction_by_guess,
            reduction_with_coupling: accuracy.reduction_with_coupling / reduction_by_guess,
        };
        let outcome = self.solve_from_zero(system, remaining, x);
        vector::add_scaled(x, weight, guess);
        outcome
    }

    /// Lumping usually saves iterations, but lumped DILU can fail where plain DILU does not. So the automatic
    /// preconditioner tries the one and then the other.
    fn solve_from_zero(&mut self, system: &System, accuracy: Accuracy, x: &mut [f64]) -> Result<Outcome> {
        if self.settings.preconditioner != Preconditioner::Auto {
            return self.iterate(NO_LUMPING, system, accuracy, x);
        }
        self.right_side.clear();
        self.right_side.extend_from_slice(x);
        let lumped = self.iterate(LUMPING, system, accuracy, x)?;
        if lumped.converged {
            return Ok(lumped);
        }
        x.copy_from_slice(&self.right_side);
        let plain = self.iterate(NO_LUMPING, system, accuracy, x)?;
        Ok(Outcome { iterations: lumped.iterations + plain.iterations, ..plain })
    }

    /// Factorises the matrix and runs the Krylov method, inside defect correction if the method cannot take the
    /// coupling.
    fn iterate(
        &mut self,
        lumping: f64,
        system: &System,
        accuracy: Accuracy,
        x: &mut [f64],
    ) -> Result<Outcome> {
        let Self { settings, backends, defect_correction, multigrid_solves_left, .. } = self;
        let tolerances = Tolerances {
            reduction: accuracy.reduction.min(LOOSEST_REDUCTION),
            max_iterations: settings.max_iterations,
        };
        let norm = vector::norm(system.communicator, x);
        if norm < NEGLIGIBLE_NORM || !norm.is_finite() {
            x.fill(0.0);
            return Ok(Outcome { iterations: 0, converged: norm.is_finite() });
        }
        backends.factorise(system.matrix, lumping);
        if settings.method != Method::ConjugateGradients || system.coupling.is_none() {
            return backends.solve(settings, system, tolerances, multigrid_solves_left, x);
        }
        let symmetric = System { coupling: None, ..*system };
        let mut solve_symmetric = |reduction: f64, x: &mut [f64]| {
            let tolerances = Tolerances { reduction: tolerances.reduction.max(reduction), ..tolerances };
            backends.solve(settings, &symmetric, tolerances, multigrid_solves_left, x)
        };
        if accuracy.may_ignore_coupling() {
            return solve_symmetric(tolerances.reduction, x);
        }
        defect_correction.solve(
            system,
            Tolerances { reduction: accuracy.reduction_with_coupling, ..tolerances },
            x,
            solve_symmetric,
        )
    }
}

fn direct_solver(system: &System, is_petsc_chosen: bool) -> Option<Thomas> {
    (!is_petsc_chosen && system.communicator.size() == 1 && system.matrix.is_tridiagonal())
        .then(Thomas::default)
}
