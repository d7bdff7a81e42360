//! The steady state, by pseudo-transient continuation: backward Euler steps that need not be accurate and
//! grow as fast as they converge, until the storage term is gone.

use super::Timing;
use super::nonlinear::{Attempt, Goal, Nonlinear};
use super::numerics::Method;
use crate::error::{Error, Result};
use crate::flow::{Equation, Linearisation, Step};

const MOST_STEPS: usize = 5000;
/// Longer than any flow in the ground takes to settle: 3e10 years.
const FOR_EVER: f64 = 1e18;
const ROUGH: Goal = Goal::share(0.03, false);
const FINAL: Goal = Goal::share(1e-12, true);

/// Leaves the equation assembled at the steady state, for a step of one second.
pub fn find(
    equation: &mut Equation,
    nonlinear: &mut Nonlinear,
    attempt: Attempt,
    timing: &Timing,
) -> Result<()> {
    equation.begin(Step::steady(timing.start))?;
    let brief = Attempt {
        max_iterations: if attempt.method == Method::Auto { 12 } else { attempt.max_iterations },
        ..attempt
    };
    let mut size = timing.first_step.unwrap_or(1e3);
    // The share of the flow still going into storage at which to try for the end.
    let mut near = f64::MAX;
    let mut unsteady = 1.0;
    for _ in 0..MOST_STEPS {
        nonlinear.linear.begin_step();
        if unsteady < near || size >= FOR_EVER {
            equation.storage.inertia = 0.0;
            if nonlinear.solve(equation, Attempt { patient: true, ..brief }, FINAL)?.is_some() {
                return Ok(());
            }
            equation.reset();
            near = 0.1 * unsteady;
        }
        if !(1e-9..FOR_EVER).contains(&size) {
            break;
        }
        equation.storage.inertia = 1.0 / size;
        let before = nonlinear.work.nonlinear_iterations;
        if let Some(norms) = nonlinear.solve(equation, brief, ROUGH)? {
            if equation.objection().is_some() {
                break;
            }
            equation.rebase();
            unsteady = norms.gain / (norms.moved() + f64::MIN_POSITIVE);
            size *= if nonlinear.work.nonlinear_iterations - before <= 4 { 4.0 } else { 1.5 };
        } else {
            equation.reset();
            nonlinear.work.rejected += 1;
            size *= 0.25;
        }
    }
    equation.assemble(Linearisation::Newton);
    let cause = equation.objection().or_else(|| equation.impossibility());
    let cause =
        cause.unwrap_or_else(|| format!("the balance stays out, most of all in {}", equation.worst_cell()));
    equation.reset();
    Err(Error::NotConverged { time: timing.start, reason: format!("no steady state was found: {cause}") })
}
