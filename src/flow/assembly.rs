//! The residual of each cell's water balance over a step, and the matrix of the iteration.
//!
//! ```text
//! R = change in storage - known inflow + implicit time * (outflow through faces - inflow from outside)
//! ```
//!
//! R is in m3, and the flows are those at the end of the step (theory.md, Eq. 7). The matrix is the derivative of R
//! over the implicit time. Only what `staleness.rs` has marked is worked out anew.

use super::assembled::{Formulation, Sums};
use super::equation::{Equation, cells_of, context_of};
use super::face_mean::KrSlopes;
use super::staleness::CHUNK;
use crate::error::{Error, Result};
use crate::stepping::{Linearisation, Norms, Step};
use bytemuck::{Pod, Zeroable};

/// A cell may carry a residual of up to this fraction of its mobile water into the next step. Correcting more would take
/// dry sand far past the head at which its roots wilt.
const MAX_DEFICIT_FRACTION: f64 = 0.05;
/// A saturated cell stores next to nothing, so a small residual there can hide a wrong head. Its residual may be no more
/// than a change of this many metres in its own head would remove.
const MAX_SATURATED_HEAD_ERROR: f64 = 1e-3;

/// The round-off in a cell's residual is about this fraction of the largest terms that it is worked out from.
const CELL_ROUND_OFF: f64 = 4.0 * f64::EPSILON;
/// In the sum over all cells the flows between them cancel, and the round-off is this fraction of what remains.
const NET_ROUND_OFF: f64 = 2.0 * f64::EPSILON;
/// An external flow is the result of many operations, and has this many times the round-off of a stored volume.
const EXTERNAL_ROUND_OFF_FACTOR: f64 = 10.0;

/// Saturated ground with no storage and no given head has a singular matrix. Its diagonal is raised by this fraction,
/// which keeps the direction of the solution. The limiter needs no more than that to start the ground draining.
const RELATIVE_DIAGONAL_SHIFT: f64 = 4e-15;
/// This is added as well, for a cell that is so dry that its whole row is zero.
const ABSOLUTE_DIAGONAL_SHIFT: f64 = 1e-200;

/// The steepest slope of a retention curve is looked for at suctions that are these powers of the next number, times the
/// soil's own scale: from 1e-4 to 4 times that scale.
const CAPACITY_SEARCH_POWERS: std::ops::RangeInclusive<i32> = -300..=50;
const CAPACITY_SEARCH_RATIO: f64 = 1.03;

impl Equation {
    /// Has the boundaries, the sources and the storage work out what they know before the iteration. Returns the
    /// overdraft of all ranks. Collective.
    pub(super) fn prepare_step(&mut self, step: Step) -> Result<f64> {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        struct Outcome {
            overdraft: f64,
            failed_ranks: f64,
        }
        let context = context_of!(self);
        let prepared = (self.external_flows.iter_mut())
            .try_for_each(|flow| flow.condition.prepare(&step, &context, &mut flow.prescribed));
        let prescribed = (self.external_flows.iter())
            .flat_map(|flow| flow.cells.iter().copied().zip(flow.prescribed.iter().copied()));
        let overdraft =
            self.storage.begin_step(&self.domain.mesh.volumes, self.staleness.disturbed(), &step, prescribed);
        self.staleness.mark_new_step();
        let outcome = self
            .domain
            .communicator
            .sum_fields(Outcome { overdraft, failed_ranks: prepared.is_err().into() });
        if outcome.failed_ranks > 0.0 {
            self.domain.communicator.agree(prepared.map_err(Error::from))?;
        }
        self.step = step;
        Ok(outcome.overdraft)
    }

    /// Works out the residual and the matrix at the present state. Collective.
    pub(super) fn assemble_system(&mut self, linearisation: Linearisation) -> Norms {
        if linearisation == Linearisation::LScheme(None) && self.storage.greatest_capacity.is_none() {
            self.storage.greatest_capacity = Some(self.greatest_capacity());
        }
        (self.linearisation, self.previous.has_lagged_conductivities) = (linearisation, false);
        let kr_slopes =
            if linearisation == Linearisation::Newton { KrSlopes::Included } else { KrSlopes::Omitted };

        let formulation = Formulation {
            linearisation,
            mean: self.mean,
            leak: self.leak,
            storage_weight: self.storage.weight,
        };
        if self.assembled.formulation.replace(formulation) != Some(formulation) {
            self.staleness.mark_everything();
        }
        self.assembled_time = self.step.implicit_time;
        self.assembled.sums.resize(self.staleness.chunk_count(), Sums::default());

        self.faces.assemble(context_of!(self), kr_slopes, &mut self.matrix, &mut self.staleness);
        let mut sums = self.start_rows_with_external_flows(kr_slopes);
        for chunk in 0..self.staleness.chunk_count() {
            if self.staleness.is_stale(chunk) {
                self.complete_rows(chunk);
            }
            sums = sums.plus(&self.assembled.sums[chunk]);
        }

        let sums = self.domain.communicator.sum_fields(sums);
        Norms {
            // Unlike `f64::max`, this keeps a NaN, by which the iteration sees that it has diverged.
            residual: if sums.net.abs() > sums.residual { sums.net.abs() } else { sums.residual },
            net: sums.net,
            deficit: sums.deficit,
            storage_change: sums.storage_change,
            external_flow: sums.external_flow,
            round_off: NET_ROUND_OFF * (sums.magnitude + EXTERNAL_ROUND_OFF_FACTOR * sums.external_flow),
            is_singular: sums.response == 0.0,
        }
    }

    /// Works out the inflows of the boundaries and sources that depend on the state, and sets each stale row to them.
    fn start_rows_with_external_flows(&mut self, kr_slopes: KrSlopes) -> Sums {
        // Such an inflow may change while its own cell rests.
        for flow in &mut self.external_flows {
            flow.condition.inflows(&self.step, &context_of!(self), &mut flow.inflows);
            if flow.condition.low_rank_coupling().is_some() {
                flow.cells.iter().for_each(|&cell| self.staleness.mark_row(cell));
            }
        }
        for chunk in 0..self.staleness.chunk_count() {
            if self.staleness.is_stale(chunk) {
                self.clear_rows(chunk);
            }
        }
        let (step, mut sums) = (self.step, Sums::default());
        for flow in &self.external_flows {
            for ((&cell, inflow), prescribed) in flow.cells.iter().zip(&flow.inflows).zip(&flow.prescribed) {
                if self.staleness.is_stale(cell / CHUNK) {
                    self.residual[cell] -= step.implicit_time * inflow.rate;
                    self.matrix.diagonal[cell] -=
                        if kr_slopes == KrSlopes::Included { inflow.slope } else { inflow.picard_slope };
                }
                sums.response += inflow.slope.abs();
                sums.external_flow += step.size() * (inflow.rate + prescribed).abs();
                sums.magnitude += (step.implicit_time * inflow.picard_slope * self.states[cell].h).abs();
            }
        }
        sums
    }

    fn clear_rows(&mut self, chunk: usize) {
        self.residual[self.staleness.cells_of(chunk)].fill(0.0);
        self.matrix.diagonal[self.staleness.cells_of(chunk)].fill(0.0);
    }

    /// Brings the diagonal entries of an undisturbed chunk up to date, so that its cells can join a linear system.
    pub(super) fn disturb(&mut self, chunk: usize) {
        self.clear_rows(chunk);
        self.complete_rows(chunk);
    }

    /// Adds the flows through the faces and the storage term to a chunk of rows, and sums those rows for the norms.
    fn complete_rows(&mut self, chunk: usize) {
        let (cells, step, linearisation, weight) =
            (cells_of!(self), self.step, self.linearisation, self.storage.weight);
        let (time, per_time) = (step.implicit_time, 1.0 / step.implicit_time);
        let positive_part = |x: f64| if x < 0.0 { 0.0 } else { x };
        let mut sums = Sums::default();
        for cell in self.staleness.cells_of(chunk) {
            let state = &cells.states[cell];
            let mut outflow = self.faces.outflow(cell, &self.matrix);
            let storage = self.storage.assemble(cells, cell, &step, linearisation);
            let gravity_flow = (state.z * state.kr * self.faces.transmissibility_sums[cell]).abs();
            // Ground that starts in equilibrium stays exactly so, and is not stirred by the round-off of its flows.
            if storage.residual == 0.0
                && outflow.rate.abs() <= CELL_ROUND_OFF * ((state.h * outflow.slope).abs() + gravity_flow)
                && self.residual[cell] == 0.0
                && self.storage.is_untouched(cell, state.h)
            {
                outflow.rate = 0.0;
            }
            let residual = self.residual[cell] + time * outflow.rate + storage.residual;
            let entry = self.matrix.diagonal[cell] + outflow.slope + per_time * storage.diagonal;
            self.residual[cell] = residual;
            self.matrix.diagonal[cell] = entry + (RELATIVE_DIAGONAL_SHIFT * entry + ABSOLUTE_DIAGONAL_SHIFT);

            // The row is complete. The rest measures it, in m3.
            let (diagonal, mobile_water) =
                (time * entry, cells.volumes[cell] * cells.moistures[cell].mobile_water);
            let largest_terms = weight * mobile_water + (state.h * diagonal).abs() + time * gravity_flow;
            let round_off = CELL_ROUND_OFF * largest_terms;
            sums.residual += positive_part(residual.abs() - round_off);
            sums.net += residual;
            sums.response += storage.diagonal;
            sums.storage_change += self.storage.changes[cell].abs();
            sums.magnitude += weight * mobile_water;
            sums.deficit += positive_part(residual - round_off - MAX_DEFICIT_FRACTION * mobile_water);
            let is_saturated = state.kr == 1.0;
            if is_saturated {
                sums.deficit +=
                    positive_part(residual.abs() - round_off - MAX_SATURATED_HEAD_ERROR * diagonal.abs());
            }
        }
        self.assembled.sums[chunk] = sums;
        self.staleness.mark_current(chunk);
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

    /// The steepest slope of any cell's retention curve, in 1/m. Collective.
    fn greatest_capacity(&self) -> f64 {
        let steepest_slopes: Vec<f64> = (self.medium.curve_sets.iter())
            .map(|set| {
                let head =
                    |power| set.shape.air_entry - set.shape.suction_scale * CAPACITY_SEARCH_RATIO.powi(power);
                CAPACITY_SEARCH_POWERS.map(|power| set.curves.at(head(power)).dse).fold(0.0, f64::max)
            })
            .collect();
        let capacities = self
            .medium
            .materials
            .iter()
            .map(|material| material.theta_range() * steepest_slopes[material.curve_set]);
        self.domain.communicator.max_fields(capacities.fold(0.0, f64::max))
    }
}
