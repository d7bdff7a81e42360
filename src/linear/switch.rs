//! The automatic choice between DILU and multigrid.
//!
//! An iteration with DILU is cheap, but the number of iterations grows with the size of the saturated ground. Multigrid
//! needs few iterations on any mesh, but it must be set up. So DILU may work for as long as multigrid would have, and then
//! multigrid finishes the solve. It also makes the next solves, in spells that grow for as long as DILU keeps losing.
//!
//! Work is counted, never timed, so that a run can be repeated. Its unit is one pair of DILU's sweeps.

/// The work of a product with the entries outside the matrix's pattern.
const COUPLING_WORK: f64 = 2.0;
/// BiCGSTAB, the usual method, applies DILU and the coupling twice in each iteration.
const PRODUCTS_PER_ITERATION: f64 = 2.0;
/// The iterations that multigrid is expected to need for each digit, until it has been tried.
const USUAL_ITERATIONS_PER_DIGIT: f64 = 2.0;
/// The weight of the latest solve with multigrid in the running mean of those iterations.
const LEARNING_RATE: f64 = 0.25;
/// With each solve that DILU wins, that mean returns by this fraction to the usual one, so multigrid gets another chance.
const FORGETTING_RATE: f64 = 0.02;
/// Before a first spell, DILU may do this many times the work of multigrid. A run that DILU suits then never needs the
/// memory of multigrid.
const FIRST_PATIENCE: f64 = 2.0;
/// After a spell of this many solves DILU is always tried again, in case the system has become easier.
const LONGEST_SPELL: f64 = 32.0;

/// The work of a multigrid, without the coupling.
#[derive(Clone, Copy)]
pub struct MultigridWork {
    /// A solve's share of the set-up.
    set_up: f64,
    iteration: f64,
}

impl MultigridWork {
    pub const BUILTIN: Self = Self { set_up: 6.0, iteration: 3.5 };
    pub const PETSC: Self = Self { set_up: 75.0, iteration: 25.0 };
}

pub struct Switch {
    /// How many more solves multigrid makes before DILU is tried.
    pub solves_left: f64,
    /// The length of the last spell, halved for each solve that DILU has won since.
    pub spell: f64,
    /// A running mean over the solves with multigrid.
    pub iterations_per_digit: f64,
}

impl Default for Switch {
    fn default() -> Self {
        Self { solves_left: 0.0, spell: 0.0, iterations_per_digit: USUAL_ITERATIONS_PER_DIGIT }
    }
}

impl Switch {
    pub fn is_in_spell(&self) -> bool {
        self.solves_left > 0.0
    }

    /// The iterations that DILU may take in a solve to this `reduction` of the residual.
    pub fn dilu_iterations(&self, multigrid: MultigridWork, reduction: f64, has_coupling: bool) -> usize {
        let coupling = if has_coupling { COUPLING_WORK } else { 0.0 };
        let iterations = self.iterations_per_digit * digits(reduction);
        let patience = if self.spell < 1.0 { FIRST_PATIENCE } else { 1.0 };
        let work = patience * (multigrid.set_up + iterations * (multigrid.iteration + coupling));
        (work / (PRODUCTS_PER_ITERATION * (1.0 + coupling))).round() as usize
    }

    /// Takes in whether DILU converged within those iterations.
    pub fn record_dilu(&mut self, has_won: bool) {
        if has_won {
            self.spell *= 0.5;
            self.iterations_per_digit +=
                FORGETTING_RATE * (USUAL_ITERATIONS_PER_DIGIT - self.iterations_per_digit);
        } else {
            self.spell = (2.0 * self.spell).clamp(2.0, LONGEST_SPELL);
            self.solves_left = self.spell;
        }
    }

    pub fn record_multigrid(&mut self, reduction: f64, iterations: usize, has_converged: bool) {
        let per_digit = iterations as f64 / digits(reduction);
        self.iterations_per_digit += LEARNING_RATE * (per_digit - self.iterations_per_digit);
        self.solves_left = if has_converged { self.solves_left - 1.0 } else { 0.0 };
    }
}

/// A solve to less than one digit takes about as long as a solve to one.
fn digits(reduction: f64) -> f64 {
    (-reduction.log10()).max(1.0)
}
