//! The default way to solve a step: Newton's method from an extrapolated guess, with ever safer attempts if that fails.

use super::history::History;
use super::model::{Model, Norms};
use super::newton::{Newton, Purpose, Strategy, Tolerances};
use super::settings::{Criterion, Linearisation, Method};
use super::step::{ResidualCorrection, Step};
use super::stepper::{StepPlan, Stepper, VolumeLimit};
use super::work::{Phase, Work};
use crate::archive::{Archive, Direction};
use crate::error::Result;

/// The residual may be this many times the tolerance of the error test, as a fraction of the water that the step moves.
/// It can be so loose because the residual is corrected in later steps, and because the error that the test allows caps it.
const RESIDUAL_PER_TOLERANCE: f64 = 30.0;
/// However loose the error test is, the residual stays below this fraction of the water that the step moves.
const MAX_RELATIVE_RESIDUAL: f64 = 0.05;

/// When results are written, the water balance closes to this fraction of all the water that the run has moved.
const BALANCE_TOLERANCE: f64 = 1e-9;
/// Of the water that the last step itself moves, half that fraction is allowed, since [`Norms::moved`] counts an inflow
/// once at the boundary and once in storage.
const LAST_STEP_BALANCE_TOLERANCE: f64 = 0.5 * BALANCE_TOLERANCE;
/// A balance that stays out by more than this is held up by round-off in the fluxes, which a shorter step has less of.
const ROUND_OFF_IMBALANCE: f64 = 3.0 * BALANCE_TOLERANCE;
/// Beyond this many times that imbalance, no step of a practical size would close the balance, so none is tried.
const MAX_CURABLE_EXCESS: f64 = 1e3;
/// BDF2 may ask nearly empty cells for this fraction of the water moved beyond what they hold. It is well within what the
/// balance allows. A step that asks for more is taken by backward Euler, which repeats nothing of the last step.
const MAX_OVERDRAFT: f64 = 0.1 * BALANCE_TOLERANCE;

/// The Picard iterations that the third attempt makes before Newton's method takes over.
const PICARD_START_ITERATIONS: usize = 3;

pub struct Implicit {
    newton: Newton,
}

impl Implicit {
    pub fn new(newton: Newton) -> Self {
        Self { newton }
    }

    /// The strategy of the user's settings. Only it leaves out the unknowns that are at rest, and the fallbacks do not.
    fn usual_strategy(&self) -> Strategy {
        Strategy { skips_resting: self.newton.settings().skips_resting, ..self.newton.first_strategy() }
    }

    /// The first attempt, with the planned formula where that is safe.
    fn solve_as_planned<M: Model>(&mut self, task: &mut Task<M>, history: &History) -> Result<Option<Norms>> {
        let (step, strategy) = (task.step, self.usual_strategy());
        let overdraft = task.model.begin_step(step)?;
        // A damped correction holds volumes back on purpose, so its overdraft does not mean that a cell is running dry.
        let is_overdrawn = step.correction != ResidualCorrection::Damped
            && overdraft > MAX_OVERDRAFT * task.plan.moved_so_far;
        if is_overdrawn && !step.is_backward_euler() {
            task.model.begin_step(step.as_backward_euler())?;
        }
        if let Some(trend) = history.trend().filter(|_| strategy.is_safeguarded) {
            let expected =
                Norms { storage_change: step.size() * trend.total_storage_rate, ..Norms::default() };
            let negligible =
                task.tolerances.negligible(task.tolerances.target(&expected), task.model.layout());
            task.model.let_rest(strategy.skips_resting.then_some(negligible));
            task.work.time(Phase::Update, || task.model.predict(trend));
            task.work.time(Phase::Refresh, || task.model.refresh());
        }
        let solved = self.iterate(task, strategy)?;
        // BDF2 can carry a head past its physical bounds, and backward Euler cannot.
        if solved.is_some() && task.model.step().is_bdf2() && task.model.overshoots() {
            task.model.begin_step(step.as_backward_euler())?;
            return self.iterate(task, strategy);
        }
        Ok(solved)
    }

    /// Three more attempts. Each is by backward Euler, from the state at the start of the step, and with a strict line
    /// search.
    fn solve_with_fallbacks<M: Model>(&mut self, task: &mut Task<M>) -> Result<Option<Norms>> {
        let strict = self.newton.first_strategy().with_strict_line_search();
        task.model.reset();
        task.model.begin_step(task.step.as_backward_euler())?;
        if let Some(norms) = self.iterate(task, strict)? {
            return Ok(Some(norms));
        }

        // Picard's method passes pressure through many nearly saturated cells at once, and Newton's through one at a time.
        let method = Method::ThenNewton {
            first: Linearisation::Picard,
            change: 0.0,
            iterations: PICARD_START_ITERATIONS,
        };
        task.model.reset();
        if let Some(norms) = self.iterate(task, Strategy { method, ..strict })? {
            return Ok(Some(norms));
        }

        // The solution of the monotone (upstream) discretisation is a good first guess for the real one.
        task.model.reset();
        task.model.use_monotone_fluxes(true);
        let first_guess = self.iterate(task, strict);
        task.model.use_monotone_fluxes(false);
        if first_guess?.is_some() { self.iterate(task, strict) } else { Ok(None) }
    }

    fn iterate<M: Model>(&mut self, task: &mut Task<M>, strategy: Strategy) -> Result<Option<Norms>> {
        self.newton.solve(task.model, strategy, task.tolerances, task.work)
    }

    /// How small the residual of a step must become (theory.md, Eq. 14).
    fn tolerances(&self, model: &impl Model, plan: &StepPlan) -> Tolerances {
        let purpose = if plan.ends_on_output_time() { Purpose::Results } else { Purpose::NextStep };
        let relative = (RESIDUAL_PER_TOLERANCE * plan.tolerance).min(MAX_RELATIVE_RESIDUAL);
        let automatic = Tolerances { relative, cap: plan.allowed_error, purpose };
        let tolerances = match self.newton.settings().criterion {
            Criterion::Change(_) => return automatic,
            Criterion::Residual(None) => automatic,
            Criterion::Residual(Some(relative)) => Tolerances::relative(relative, purpose),
        };
        // A step that ends just before a write time may leave only as much as there is then time to correct.
        let time_to_correct =
            (plan.output_time - plan.step.end) / (ResidualCorrection::MIN_TIME_FRACTION * plan.step.size());
        let for_output_time = if plan.ends_on_output_time() { 1.0 } else { time_to_correct.min(1.0) };
        tolerances.scaled(model.tolerance_factor() * for_output_time)
    }
}

/// What the attempts at one step share.
struct Task<'a, M> {
    model: &'a mut M,
    plan: &'a StepPlan,
    step: Step,
    tolerances: Tolerances,
    work: &'a mut Work,
}

impl<M: Model> Stepper<M> for Implicit {
    fn solve(
        &mut self,
        model: &mut M,
        plan: &StepPlan,
        history: &History,
        work: &mut Work,
    ) -> Result<Option<Norms>> {
        let (step, tolerances) = (self.newton.begin_step(plan.step), self.tolerances(model, plan));
        let mut task = Task { model, plan, step, tolerances, work };
        match self.solve_as_planned(&mut task, history)? {
            None if self.newton.settings().method == Method::Auto => self.solve_with_fallbacks(&mut task),
            solved => Ok(solved),
        }
    }

    fn close_balance(
        &mut self,
        model: &mut M,
        plan: &StepPlan,
        norms: Norms,
        work: &mut Work,
    ) -> Result<Option<Norms>> {
        if !self.newton.settings().ends_on_residual() {
            return Ok(Some(norms));
        }
        let cap = VolumeLimit {
            absolute: BALANCE_TOLERANCE * plan.moved_so_far,
            relative: LAST_STEP_BALANCE_TOLERANCE,
        };
        let tolerances = Tolerances { cap, ..self.tolerances(model, plan) };
        let strategy = self.usual_strategy().with_strict_line_search();
        let Some(closed) = self.newton.solve(model, strategy, tolerances, work)? else { return Ok(None) };
        // The iteration may have ended at round-off with the balance still out. A shorter last step has less round-off.
        let excess = closed.net.abs() / (ROUND_OFF_IMBALANCE * (plan.moved_so_far + closed.moved()));
        let shorter_step_would_help = excess > 1.0 && excess < MAX_CURABLE_EXCESS;
        if shorter_step_would_help && plan.may_retry_for_round_off {
            return Ok(None);
        }
        Ok(Some(closed))
    }

    fn cuts_fixed_steps(&self) -> bool {
        self.newton.settings().method == Method::Auto
    }

    fn explain_failure(&self, size: f64, trouble: &str) -> String {
        let is_default = self.newton.settings().method == Method::Auto;
        let cure = if is_default { "" } else { ". The default nonlinear method is more robust" };
        format!(
            "the iteration does not converge even with a step of {size:.3e} s; the balance is furthest out in \
             {trouble}{cure}"
        )
    }

    fn archive(&mut self, model: &mut M, archive: &mut dyn Archive, _: Direction) {
        self.newton.archive(model.layout(), archive);
    }

    fn linear_backend(&self) -> &'static str {
        self.newton.linear_backend()
    }
}
