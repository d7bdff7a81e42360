//! Moving the heads: to the first guess of a step, and by each update of the iteration.

use super::equation::Equation;
use super::iterate::PreviousIterate;
use super::limiter::Limiter;
use crate::stepping::{Trend, UpdateKind, UpdateSums};
use std::mem::take;

/// A predicted change of less than this fraction of a cell's suction is the same in head and in water content.
const LINEAR_PREDICTION: f64 = 0.01;
/// A prediction in head uses up no more than this fraction of a moist cell's suction, so that it does not saturate the cell.
const MAX_PREDICTED_WETTING: f64 = 0.5;

impl Equation {
    /// Extrapolates the last step to the end of this one (theory.md, Eq. 16). In unsaturated soil the water content often
    /// changes more evenly than the head, so it is followed where the soil is dry, or where it gives the smaller change.
    pub(super) fn predict_heads(&mut self, trend: Trend) {
        let size = self.step.size();
        let mut unevaluated = take(&mut self.staleness.unevaluated);
        for cells in self.staleness.disturbed() {
            for cell in cells {
                let change = size * trend.unknown_rates[cell];
                if !self.rests(cell, change) {
                    self.states[cell].h = self.predicted_head(cell, change, size * trend.storage_rates[cell]);
                    unevaluated.push(cell as u32);
                }
            }
        }
        self.selection.last_moved = unevaluated.len();
        self.staleness.unevaluated = unevaluated;
    }

    /// The head of a cell whose trends give it a `head_change` and a `storage_change`.
    #[inline(always)]
    fn predicted_head(&self, cell: usize, head_change: f64, storage_change: f64) -> f64 {
        let (limiter, mut change) = (Limiter::new(self, cell), head_change);
        if limiter.suction > 0.0 && change.abs() > LINEAR_PREDICTION * limiter.suction {
            let by_water = storage_change / (self.domain.mesh.volumes[cell] * self.total_capacity(cell));
            change = if limiter.is_dry() || by_water.abs() < change.abs() {
                by_water
            } else {
                change.min(MAX_PREDICTED_WETTING * limiter.suction)
            };
        }
        // There is no matrix for this step yet, so the slope of kr is taken to play no part: Picard's fraction is 1.
        if change.is_finite() { limiter.new_head(change, || 1.0) } else { self.head(cell) }
    }

    /// Whether a `change` in a cell's head is too small to be worth making.
    #[inline(always)]
    fn rests(&self, cell: usize, change: f64) -> bool {
        let Some(negligible) = self.selection.negligible else { return false };
        let diagonal = self.diagonal(cell);
        !self.matters(change * diagonal, cell, || diagonal, negligible)
    }

    /// Moves each head by `length` times its entry in `direction`, or by what the limiter makes of that.
    pub(super) fn update_heads(&mut self, direction: &[f64], length: f64, kind: UpdateKind) -> UpdateSums {
        let keeps_states = self.previous.keeps_states();
        self.previous.cells.clear();
        self.previous.heads.clear();
        self.previous.diagonal.clear();
        let mut sums = UpdateSums::default();
        for (row, &change) in direction.iter().enumerate() {
            let cell = self.selection.subsystem().map_or(row, |part| part.cells[row] as usize);
            if self.rests(cell, change) {
                continue;
            }
            let old = self.head(cell);
            let mut new = old + length * change;
            if kind == UpdateKind::Limited {
                let limiter = Limiter::new(self, cell);
                new = limiter.new_head(length * change, || limiter.picard_fraction());
                let is_saturated = |head: f64| head >= limiter.shape.air_entry;
                sums.newly_saturated += f64::from(is_saturated(new)) - f64::from(is_saturated(old));
                self.previous.diagonal.push(self.matrix.diagonal[cell]);
            }
            self.previous.cells.push(cell as u32);
            self.previous.heads.push(old);
            let states = if keeps_states { &mut self.previous.states } else { &mut self.states };
            states[cell].h = new;
            sums.squared_changes += (new - old).powi(2);
            sums.squared_unknowns += new * new;
        }
        self.selection.last_moved = self.previous.cells.len();
        (sums.solved, sums.moved) = (direction.len() as f64, self.previous.cells.len() as f64);
        self.staleness.unevaluated.clone_from(&self.previous.cells);
        // The new heads went into the spare states, so a swap keeps the old states without copying them. All else in the
        // spare states is about to be worked out anew, since no cell rests in an iteration that keeps them.
        if keeps_states {
            std::mem::swap(&mut self.previous.states, &mut self.states);
            std::mem::swap(&mut self.previous.moistures, &mut self.moistures);
        }
        sums
    }

    /// Takes back the last update, which was a limited one.
    pub(super) fn restore_heads(&mut self) {
        let PreviousIterate { cells, heads, diagonal, .. } = &self.previous;
        for (&cell, (&head, &entry)) in cells.iter().zip(heads.iter().zip(diagonal)) {
            (self.states[cell as usize].h, self.matrix.diagonal[cell as usize]) = (head, entry);
        }
        self.staleness.unevaluated.clone_from(cells);
    }
}
