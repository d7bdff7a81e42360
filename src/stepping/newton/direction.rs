//! The linear solve of an iteration, and how accurately it is done.
//!
//! This is an inexact Newton method. Each solve reduces its residual only by a factor, the forcing term, since it would be
//! wasteful to solve more accurately than the iteration converges or than its tolerance needs.

use super::convergence::{Purpose, Tolerances};
use super::strategy::Strategy;
use super::warm_start::WarmStart;
use crate::archive::{Archive, archive_numbers};
use crate::error::Result;
use crate::linear::{Accuracy, LinearSettings, LinearSolver};
use crate::stepping::layout::Layout;
use crate::stepping::model::{Extent, Model, Norms};
use crate::stepping::settings::{Criterion, NonlinearSettings};
use crate::stepping::work::{Phase, Work};

/// The forcing term is this fraction of the reduction that the iteration is expected to need or to make.
const SAFETY_FACTOR: f64 = 0.3;
/// Every solve reduces its residual at least tenfold, so that its solution points the right way.
const MAX_FORCING_TERM: f64 = 0.1;
/// Round-off would keep a Krylov method from a smaller forcing term than this.
const MIN_FORCING_TERM: f64 = 1e-10;
/// The next reduction of the nonlinear residual is expected to be the square of the last, but no better than this.
const MIN_EXPECTED_CONTRACTION: f64 = 1e-3;
/// Without storage, the matrix is so ill conditioned that a rough solve leaves the heads far from right.
const MAX_STEADY_FORCING_TERM: f64 = 1e-3;

/// An iteration that ends on the size of its updates has no target for its residual. Its solves may leave these fractions
/// of the step's first residual: the first when results are written, and the second otherwise.
const FINE_FRACTION: f64 = 1e-5;
const ROUGH_FRACTION: f64 = 1e-3;
/// The rough fraction suits this tolerance on the updates, and falls in proportion to a smaller one.
const USUAL_CHANGE_TOLERANCE: f64 = 1e-6;
/// Once the residual is already small, the forcing term of such an iteration rises to this many times its fraction,
const LATE_LOOSENING: f64 = 1e3;
/// but no higher than this.
const MAX_LATE_FORCING_TERM: f64 = 0.2;

/// Conjugate gradients leave the correction on skewed faces to an outer loop, which is costly. That loop is converged to
/// this reduction when results are written.
const COUPLED_REDUCTION_FOR_RESULTS: f64 = 1e-9;
/// Otherwise its reduction is this many times the forcing term, and lies between the next number and 1. At 1 the loop is
/// skipped, and the nonlinear iteration does its work.
const COUPLED_LOOSENING: f64 = 1e4;
const MIN_COUPLED_REDUCTION: f64 = 0.1;

/// How far a nonlinear iteration has come.
pub struct Convergence<'a> {
    pub norms: &'a Norms,
    pub first_residual: f64,
    /// The residual after the last update over the residual before it. `None` before the first update.
    pub last_contraction: Option<f64>,
    /// The number of iterations so far.
    pub iterations: usize,
}

/// Solves for the direction dh in which the unknowns move.
pub struct DirectionSolver {
    solver: LinearSolver,
    /// For the systems of only the unknowns that are not at rest. It is absent if the user has asked for PETSc.
    part_solver: Option<LinearSolver>,
    criterion: Criterion,
    warm_start: Option<WarmStart>,
    values: Vec<f64>,
}

impl DirectionSolver {
    /// Collective.
    pub fn new(
        model: &impl Model,
        nonlinear: &NonlinearSettings,
        linear: &LinearSettings,
        petsc_options: &[String],
    ) -> Result<Self> {
        let solver = model.with_system(|system| LinearSolver::new(linear, petsc_options, system))?;
        let warm_start_pays = !nonlinear.ends_on_residual() && solver.takes_guesses();
        // A column is solved so quickly that a part of it would save nothing.
        let parts_pay = nonlinear.skips_resting && solver.takes_guesses() && petsc_options.is_empty();
        let part_solver = (linear.without_petsc().filter(|_| parts_pay && !linear.asks_for_petsc()))
            .map(|builtin| model.with_system(|system| LinearSolver::new(&builtin, &[], system)));
        Ok(Self {
            solver,
            part_solver: part_solver.transpose()?,
            criterion: nonlinear.criterion,
            warm_start: warm_start_pays.then(|| WarmStart::new(model.layout().owned())),
            values: Vec::new(),
        })
    }

    /// Solves M dh = -R, as the model last assembled them. Returns whether the linear solver converged.
    pub fn solve(
        &mut self,
        model: &mut impl Model,
        strategy: Strategy,
        tolerances: &Tolerances,
        convergence: &Convergence,
        work: &mut Work,
    ) -> Result<bool> {
        let accuracy = self.accuracy(tolerances, convergence, model.step().steady);
        // An iteration that is still far from its target can neglect as much as its linear solve does.
        let norms = convergence.norms;
        let aim = tolerances.target(norms).max(accuracy.reduction * norms.residual / SAFETY_FACTOR);
        model.let_rest(strategy.skips_resting.then(|| tolerances.negligible(aim, model.layout())));

        let Self { solver, part_solver, warm_start, values, .. } = self;
        let outcome = work.time(Phase::LinearSolve, || {
            let allowed = if part_solver.is_some() { Extent::Part } else { Extent::Whole };
            let extent = model.prepare_system(allowed);
            let solver = part_solver.as_mut().filter(|_| extent == Extent::Part).unwrap_or(solver);
            let guess = warm_start.as_mut().and_then(|warm_start| warm_start.guess(convergence.iterations));
            model.right_side(values);
            model.with_system(|system| solver.solve(system, accuracy, guess, values))
        })?;
        if let Some(warm_start) = warm_start.as_mut().filter(|_| outcome.converged) {
            warm_start.record(convergence.iterations, values, model.step().size());
        }
        work.nonlinear_iterations += 1;
        work.linear_iterations += outcome.iterations;
        Ok(outcome.converged)
    }

    /// The direction last solved for.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    fn accuracy(&self, tolerances: &Tolerances, convergence: &Convergence, is_steady: bool) -> Accuracy {
        let (norms, is_for_results) = (convergence.norms, tolerances.purpose == Purpose::Results);
        let forcing_term = match self.criterion {
            Criterion::Residual(_) => {
                let needed = tolerances.target(norms) / norms.residual;
                let expected = convergence
                    .last_contraction
                    .map_or(MAX_FORCING_TERM, |last| last.powi(2).max(MIN_EXPECTED_CONTRACTION));
                (SAFETY_FACTOR * needed.max(expected.min(MAX_FORCING_TERM)))
                    .clamp(MIN_FORCING_TERM, MAX_FORCING_TERM)
            }
            Criterion::Change(change) => {
                let rough = ROUGH_FRACTION * change.absolute / USUAL_CHANGE_TOLERANCE;
                let fraction =
                    if is_for_results { FINE_FRACTION } else { rough.clamp(FINE_FRACTION, ROUGH_FRACTION) };
                let loosest = (LATE_LOOSENING * fraction).min(MAX_LATE_FORCING_TERM);
                (fraction * convergence.first_residual / norms.residual.max(f64::MIN_POSITIVE))
                    .clamp(MIN_FORCING_TERM, loosest)
            }
        };
        let reduction = if is_steady { forcing_term.min(MAX_STEADY_FORCING_TERM) } else { forcing_term };
        let coupled = if is_for_results {
            COUPLED_REDUCTION_FOR_RESULTS
        } else {
            (COUPLED_LOOSENING * reduction).clamp(MIN_COUPLED_REDUCTION, 1.0)
        };
        Accuracy { reduction, reduction_with_coupling: coupled }
    }

    pub fn begin_step(&mut self) {
        self.solver.begin_step();
        self.part_solver.iter_mut().for_each(LinearSolver::begin_step);
    }

    pub fn linear_backend(&self) -> &'static str {
        self.solver.backend()
    }

    pub fn archive(&mut self, layout: &Layout, archive: &mut dyn Archive) {
        let part_solver = self.part_solver.iter_mut().map(|solver| (solver, ".part"));
        for (solver, suffix) in part_solver.chain([(&mut self.solver, "")]) {
            let switch = &mut solver.switch;
            archive_numbers(archive, &format!("multigridSpell{suffix}"), [&mut switch.solves_left]);
            let record = [&mut switch.spell, &mut switch.iterations_per_digit];
            archive_numbers(archive, &format!("multigridRecord{suffix}"), record);
        }
        if let Some(warm_start) = &mut self.warm_start {
            warm_start.archive(layout, archive);
        }
    }
}
