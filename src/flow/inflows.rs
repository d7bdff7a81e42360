//! The boundaries and sources cell by cell, for schemes that work out the fluxes between cells themselves.

use super::equation::Equation;
use super::exchange::Ground;

impl Equation {
    /// Evaluates the inflows at the present state, and passes to `each` every site's cell, its inflow in m3/s,
    /// and that inflow's slope against the head with conductivities held fixed. Collective.
    pub fn visit_inflows(&mut self, mut each: impl FnMut(usize, f64, f64)) {
        let ground = Ground {
            domain: &self.domain,
            medium: &self.medium,
            states: &self.states,
            mean: self.mean,
            leak: self.leak,
        };
        for term in &mut self.terms {
            term.exchange.inflows(&self.step, &ground, &mut term.inflows);
            for ((&cell, inflow), prescribed) in term.cells.iter().zip(&term.inflows).zip(&term.prescribed) {
                each(cell, prescribed + inflow.rate, inflow.frozen_slope);
            }
        }
    }

    /// Moves the inflows last evaluated along those slopes, by each cell's `rise` in head.
    pub fn shift_inflows(&mut self, rise: impl Fn(usize) -> f64) {
        for term in &mut self.terms {
            for (&cell, inflow) in term.cells.iter().zip(&mut term.inflows) {
                inflow.rate += inflow.frozen_slope * rise(cell);
            }
        }
    }

    /// The patches that keep and report an account of their own: wells, and surfaces under weather. Collective.
    pub fn patches_with_accounts(&self) -> Vec<&str> {
        let (patches, communicator) = (self.domain.mesh.topology.patches.len(), &self.domain.communicator);
        let boundaries = self.terms.iter().filter(|term| term.line < patches);
        let reporting =
            boundaries.filter(|term| !term.exchange.readings(&term.name, communicator).is_empty());
        reporting.map(|term| term.name.as_str()).collect()
    }
}
