//! The maximum principle. In a step, no total head rises above all the earlier total heads and those of the cells that
//! water enters from outside. Likewise none falls below the earlier ones and those of the cells that water leaves from.

use super::equation::Equation;
use bytemuck::{Pod, Zeroable};
use std::iter::once;

/// A head that passes its bound by less than this many metres is harmless.
const HARMLESS_EXCESS: f64 = 1e-4;
/// In dry soil, so is one that passes it by this fraction of its suction, which stands for next to no water.
const HARMLESS_DRY_FRACTION: f64 = 0.02;
/// A cell's flows have stopped if those at the end of the step add less than this fraction to its known inflow.
const STOPPED_FLOW: f64 = 0.1;

/// The range of some total heads. The lowest is negated, so that one maximum over the ranks finds both ends.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Range {
    highest: f64,
    negated_lowest: f64,
}

impl Range {
    const EMPTY: Self = Self { highest: f64::NEG_INFINITY, negated_lowest: f64::NEG_INFINITY };

    #[inline(always)]
    fn raise_to(&mut self, head: f64) {
        self.highest = if head > self.highest { head } else { self.highest };
    }

    #[inline(always)]
    fn lower_to(&mut self, head: f64) {
        self.negated_lowest = if -head > self.negated_lowest { -head } else { self.negated_lowest };
    }
}

impl Equation {
    /// Whether the step last assembled breaks the maximum principle through the volume that BDF2 repeats of the last step.
    /// That happens where it goes on filling a cell that is full, or drying one whose roots have wilted. Collective.
    pub(super) fn breaks_maximum_principle(&self) -> bool {
        // The heads of undisturbed cells can only widen the bounds, so they are looked at only if that could matter.
        self.breaks_bounds_of(self.staleness.disturbed()) && self.breaks_bounds_of(once(0..self.domain.owned))
    }

    fn breaks_bounds_of(&self, ranges: impl Iterator<Item = std::ops::Range<usize>>) -> bool {
        let (mut allowed, mut suspect) = (Range::EMPTY, Range::EMPTY);
        for cells in ranges {
            let balances =
                self.storage.known_inflows[cells.clone()].iter().zip(&self.storage.changes[cells.clone()]);
            let heads = self.states[cells.clone()].iter().zip(&self.storage.old_heads[cells.clone()]);
            for (cell, ((state, old_head), (&known_inflow, &storage_change))) in
                cells.zip(heads.zip(balances))
            {
                allowed.raise_to(old_head + state.z);
                allowed.lower_to(old_head + state.z);
                // The storage changes by the known inflow plus the flows at the end. If those flows carried on in the same
                // direction, it would change by more than this.
                let if_flows_had_stopped = (1.0 + STOPPED_FLOW) * known_inflow;
                let allowance = || {
                    if self.medium.curve_set(cell).shape.is_dry(state.h) {
                        -HARMLESS_DRY_FRACTION * state.h
                    } else {
                        0.0
                    }
                };
                // Only a head beyond the bounds so far can be beyond the final ones.
                let total_head = state.h + state.z;
                if total_head <= allowed.highest && -total_head <= allowed.negated_lowest {
                    continue;
                }
                if known_inflow > 0.0 && storage_change < if_flows_had_stopped {
                    suspect.raise_to(total_head - allowance());
                } else if known_inflow < 0.0 && storage_change > if_flows_had_stopped {
                    suspect.lower_to(total_head + allowance());
                }
            }
        }
        for flow in &self.external_flows {
            for (&cell, inflow) in flow.cells.iter().zip(flow.site_rates()) {
                let total_head = self.states[cell].h + self.states[cell].z;
                if inflow > 0.0 {
                    allowed.raise_to(total_head);
                } else if inflow < 0.0 {
                    allowed.lower_to(total_head);
                }
            }
        }
        let [allowed, suspect] = self.domain.communicator.max_fields([allowed, suspect]);
        suspect.highest > allowed.highest + HARMLESS_EXCESS
            || suspect.negated_lowest > allowed.negated_lowest + HARMLESS_EXCESS
    }
}
