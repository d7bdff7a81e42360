//! What the equation keeps of the iterate before the last update.

use super::medium::{Moisture, State};

#[derive(Default)]
pub struct PreviousIterate {
    /// The cells that the last update moved, and their heads before it.
    pub cells: Vec<u32>,
    pub heads: Vec<f64>,
    /// The limiter reads their diagonal entries, and needs the same ones again if a shorter update replaces the last.
    pub diagonal: Vec<f64>,
    /// Only an iteration that ends on the size of its updates needs these. They are empty otherwise.
    pub states: Vec<State>,
    pub moistures: Vec<Moisture>,
    /// The last assembly was a lagged one: it took its conductivities from `states`, which were given the present heads.
    pub has_lagged_conductivities: bool,
}

impl PreviousIterate {
    pub fn keeps_states(&self) -> bool {
        !self.states.is_empty()
    }
}
