//! A chunk of rows of the residual and the matrix (theory.md, Eq. 7), and that chunk's part of the norms.

use super::assembled::Sums;
use super::equation::Equation;
use super::staleness::CHUNK;
use super::storage::{Form, Terms};
use crate::stepping::Linearisation;
use multiversion::multiversion;

/// A cell may carry a residual of up to this fraction of its mobile water into the next step. Correcting more would take
/// dry sand far past the head at which its roots wilt.
const MAX_DEFICIT_FRACTION: f64 = 0.05;
/// A saturated cell stores next to nothing, so a small residual there can hide a wrong head. Its residual may be no more
/// than a change of this many metres in its own head would remove.
const MAX_SATURATED_HEAD_ERROR: f64 = 1e-3;

/// The round-off in a cell's residual is about this fraction of the largest terms that it is worked out from.
const CELL_ROUND_OFF: f64 = 4.0 * f64::EPSILON;

/// Saturated ground with no storage and no given head has a singular matrix. Its diagonal is raised by this fraction,
/// which keeps the direction of the solution. The limiter needs no more than that to start the ground draining.
const RELATIVE_DIAGONAL_SHIFT: f64 = 4e-15;
/// This is added as well, for a cell that is so dry that its whole row is zero.
const ABSOLUTE_DIAGONAL_SHIFT: f64 = 1e-200;

impl Equation {
    pub(super) fn clear_rows(&mut self, chunk: usize) {
        self.residual[self.staleness.cells_of(chunk)].fill(0.0);
        self.matrix.diagonal[self.staleness.cells_of(chunk)].fill(0.0);
    }

    /// Brings the diagonal entries of an undisturbed chunk up to date, so that its cells can join a linear system.
    pub(super) fn disturb(&mut self, chunk: usize) {
        self.clear_rows(chunk);
        self.complete_rows(chunk);
    }

    /// Adds the flows through the faces and the storage term to a chunk of rows, which hold the external flows. Sums those
    /// rows for the norms.
    pub(super) fn complete_rows(&mut self, chunk: usize) {
        self.assembled.sums[chunk] = complete_any_rows(self, chunk);
        self.staleness.mark_current(chunk);
    }

    /// For each cell of a chunk, whether it has been in equilibrium since the start of the run but for the round-off of
    /// its flows. Such flows are dropped, so that ground which starts at rest stays exactly so.
    #[inline(always)]
    fn find_equilibria(&self, chunk: usize) -> [bool; CHUNK] {
        let mut is_in_equilibrium = [false; CHUNK];
        let cells = self.staleness.cells_of(chunk);
        if self.storage.known_inflows[cells.clone()].iter().fold(false, |any, &inflow| any | (inflow == 0.0))
        {
            for (cell, is_in_equilibrium) in cells.zip(&mut is_in_equilibrium) {
                let (state, outflow) = (&self.states[cell], self.faces.outflows[cell]);
                let largest_terms = (state.h * outflow.slope).abs()
                    + (state.z * state.kr * self.faces.transmissibility_sums[cell]).abs();
                *is_in_equilibrium = outflow.rate.abs() <= CELL_ROUND_OFF * largest_terms
                    && self.residual[cell] == 0.0
                    && self.storage.is_untouched(cell, state.h);
            }
        }
        is_in_equilibrium
    }

    /// Called as a step is accepted, before the storage is. Finds the chunks that it has left undisturbed.
    pub(super) fn find_undisturbed(&self) -> Vec<usize> {
        let is_quiet = |&chunk: &usize| {
            let is_untouched =
                |cell: usize| self.residual[cell] == 0.0 && self.storage.is_untouched(cell, self.head(cell));
            !self.staleness.is_undisturbed(chunk) && self.staleness.cells_of(chunk).all(is_untouched)
        };
        let mut quiet: Vec<usize> = (0..self.staleness.chunk_count()).filter(is_quiet).collect();
        if !quiet.is_empty() {
            let mut has_site = vec![false; self.staleness.chunk_count()];
            self.external_flows
                .iter()
                .flat_map(|flow| &flow.cells)
                .for_each(|cell| has_site[cell / CHUNK] = true);
            quiet.retain(|&chunk| !has_site[chunk]);
        }
        quiet
    }
}

/// Both arms do the same. The default is spelt out as constants, so that the compiler gives it a loop without branches.
#[multiversion(targets("x86_64+avx2+fma"))]
fn complete_any_rows(equation: &mut Equation, chunk: usize) -> Sums {
    if equation.linearisation == Linearisation::Newton && equation.storage.is_mixed_form() {
        complete(equation, chunk, |terms| {
            (terms.form, terms.linearisation) = (Form::Mixed, Linearisation::Newton)
        })
    } else {
        complete(equation, chunk, |_| ())
    }
}

#[inline(always)]
fn complete(equation: &mut Equation, chunk: usize, spell_out: impl FnOnce(&mut Terms)) -> Sums {
    let (cells, is_in_equilibrium) = (equation.staleness.cells_of(chunk), equation.find_equilibria(chunk));
    let (time, weight) = (equation.step.implicit_time, equation.storage.weight);
    let mut terms = equation.storage.terms(cells.clone(), &equation.step, equation.linearisation);
    spell_out(&mut terms);
    let (states, moistures) = (&equation.states[cells.clone()], &equation.moistures[cells.clone()]);
    let (volumes, outflows) =
        (&equation.domain.mesh.volumes[cells.clone()], &equation.faces.outflows[cells.clone()]);
    let transmissibility_sums = &equation.faces.transmissibility_sums[cells.clone()];
    let (residuals, entries) =
        (&mut equation.residual[cells.clone()], &mut equation.matrix.diagonal[cells.clone()]);

    let (per_time, positive_part) = (1.0 / time, |x: f64| if x < 0.0 { 0.0 } else { x });
    let mut sums = Sums::default();
    for index in 0..states.len().min(CHUNK) {
        let (state, moisture, outflow) = (&states[index], &moistures[index], outflows[index]);
        let soil = &equation.medium.material(cells.start + index).soil;
        let storage = terms.assemble(index, state.h, moisture, soil, volumes[index]);
        let outflow_rate = if is_in_equilibrium[index] { 0.0 } else { outflow.rate };
        let residual = residuals[index] + time * outflow_rate + storage.residual;
        let entry = entries[index] + outflow.slope + per_time * storage.diagonal;
        residuals[index] = residual;
        entries[index] = entry + (RELATIVE_DIAGONAL_SHIFT * entry + ABSOLUTE_DIAGONAL_SHIFT);

        // The row is complete. The rest measures it, in m3.
        let (diagonal, mobile_water) = (time * entry, volumes[index] * moisture.mobile_water);
        let largest_terms = weight * mobile_water
            + (state.h * diagonal).abs()
            + (state.z * time * state.kr * transmissibility_sums[index]).abs();
        let round_off = CELL_ROUND_OFF * largest_terms;
        sums.residual += positive_part(residual.abs() - round_off);
        sums.net += residual;
        sums.response += storage.diagonal;
        sums.storage_change += storage.change.abs();
        sums.magnitude += weight * mobile_water;
        sums.deficit += positive_part(residual - round_off - MAX_DEFICIT_FRACTION * mobile_water);
        let is_saturated = state.kr == 1.0;
        if is_saturated {
            sums.deficit += positive_part(residual.abs() - round_off - MAX_SATURATED_HEAD_ERROR * diagonal);
        }
    }
    sums
}
