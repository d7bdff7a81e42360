//! Which cells an iteration leaves at rest (theory.md, "Cells at rest").
//!
//! A cell rests if the water that an update would bring it is negligible. Its residual still counts in the test of
//! convergence, and is carried into the next step like any other. So resting changes the cost of an iteration, and not
//! what the iteration must achieve.
//!
//! The linear system needs only the cells that the residual can reach. They are found by letting each residual spread
//! from cell to cell, less what each cell stores on the way, until it is negligible.

use super::cell_set::CellSet;
use super::equation::Equation;
use super::staleness::CHUNK;
use crate::stepping::Negligible;
use bytemuck::{Pod, Zeroable};

/// A volume is negligible only if the change in head that it stands for is below this fraction, times the iteration's
/// relative tolerance, of the head or of one metre. At the default tolerance that is a hundredth of a millimetre. It keeps
/// small cells and dry cells right, whose water is too little to count in the norms.
const HEAD_FRACTION: f64 = 1e-3;
/// A system with more than this fraction of the cells is solved whole, since copying it would cost more than it saves.
const MAX_SUBSYSTEM_FRACTION: f64 = 0.6;
/// A cell passes on water a second time only if it has received this many times more. That bounds the work of the search.
const RESPREAD_FACTOR: f32 = 4.0;
/// Water that still spreads after it has crossed between ranks this many times is taken to reach every cell.
const MAX_CROSSINGS: usize = 3;

/// The work arrays of the search for the cells that the residual reaches.
#[derive(Default)]
pub struct Reach {
    /// For each local cell, the most water that reaches it, in m3. It is zero if that is negligible.
    volumes: Vec<f32>,
    /// The owned cells that have a volume.
    pub cells: CellSet,
    count: usize,
    /// Those of them that have yet to pass their water on.
    pending: CellSet,
}

impl Reach {
    fn restart(&mut self, owned: usize, local_cells: usize) {
        if self.volumes.len() != local_cells {
            let (cells, pending) = (CellSet::new(owned), CellSet::new(owned));
            *self = Self { volumes: vec![0.0; local_cells], cells, count: 0, pending };
        }
        self.cells.iter().for_each(|cell| self.volumes[cell] = 0.0);
        self.volumes[owned..].fill(0.0);
        self.cells.clear();
        self.pending.clear();
        self.count = 0;
    }

    /// Whether the residual reaches a cell, which may be a ghost.
    #[inline(always)]
    pub fn has(&self, cell: usize) -> bool {
        self.volumes[cell] > 0.0
    }

    #[inline(always)]
    fn raise(&mut self, cell: usize, volume: f64) {
        self.count += usize::from(!self.has(cell));
        self.volumes[cell] = (volume as f32).max(f32::MIN_POSITIVE);
        self.cells.insert(cell);
        self.pending.insert(cell);
    }
}

impl Equation {
    /// Whether a `volume` of water, in m3, matters to a cell. One that is not a number does.
    #[inline(always)]
    pub(super) fn matters(&self, volume: f64, cell: usize, negligible: Negligible) -> bool {
        let head = self.head(cell).abs();
        let by_head = HEAD_FRACTION * if head > 1.0 { head } else { 1.0 } * self.diagonal(cell).abs();
        let mobile_water = self.domain.mesh.volumes[cell] * self.moistures[cell].mobile_water;
        let in_cell = negligible.fraction * if by_head < mobile_water { by_head } else { mobile_water };
        !((volume.abs() <= negligible.volume) & (volume.abs() <= in_cell))
    }

    /// Finds the cells that the residual last assembled reaches. Returns whether they are few enough to be worth a system
    /// of their own. Collective.
    pub(super) fn find_reach(&mut self, reach: &mut Reach, negligible: Negligible) -> bool {
        #[derive(Clone, Copy, Pod, Zeroable)]
        #[repr(C)]
        struct Progress {
            cells: f64,
            spreading_ranks: f64,
        }
        let owned = self.domain.owned;
        reach.restart(owned, self.states.len());
        for cell in self.staleness.disturbed().flatten() {
            if self.matters(self.residual[cell], cell, negligible) {
                reach.raise(cell, self.residual[cell].abs());
            }
        }
        let most_cells = MAX_SUBSYSTEM_FRACTION * self.domain.total_cells as f64;
        for _ in 0..=MAX_CROSSINGS {
            self.spread(reach, negligible, most_cells as usize);
            self.receive_from_ghosts(reach, negligible);
            let Progress { cells, spreading_ranks } = self.domain.communicator.sum_fields(Progress {
                cells: reach.count as f64,
                spreading_ranks: f64::from(!reach.pending.is_empty()),
            });
            if cells > most_cells || spreading_ranks == 0.0 {
                return cells > 0.0 && cells <= most_cells;
            }
        }
        false
    }

    /// Sweeps up and down through the pending cells until none is left, or until more than `most_cells` are reached.
    fn spread(&mut self, reach: &mut Reach, negligible: Negligible, most_cells: usize) {
        while !reach.pending.is_empty() {
            for is_upward in [true, false] {
                let mut cell = if is_upward { 0 } else { self.domain.owned };
                while let Some(next) =
                    if is_upward { reach.pending.take_next(cell) } else { reach.pending.take_previous(cell) }
                {
                    cell = next;
                    self.pass_on(cell, reach, negligible);
                    if reach.count > most_cells {
                        return;
                    }
                }
            }
        }
    }

    /// Passes the water that reaches a cell on to its neighbours.
    ///
    /// In a row of cells with storage s and conductance t, a disturbance falls from one cell to the next by a factor that is
    /// a little less than t / (t + s + sqrt(s t) / 2). Where it can spread sideways too, it falls faster.
    #[inline(always)]
    fn pass_on(&mut self, cell: usize, reach: &mut Reach, negligible: Negligible) {
        let volume = reach.volumes[cell];
        let mut storage = None;
        for index in 0..self.faces.sides(cell).len() {
            let side = self.faces.sides(cell)[index];
            let other = side.other_cell(&self.matrix.faces);
            if volume <= RESPREAD_FACTOR * reach.volumes[other] || other >= self.domain.owned {
                continue;
            }
            // What the faces leave of the diagonal entry is the cell's storage, and any boundary's conductance.
            let storage = *storage.get_or_insert_with(|| {
                (self.matrix.diagonal[cell] - self.faces.outflow(cell, &self.matrix).slope).max(0.0)
            });
            let conductance = self.faces.outflow_slope(side, &self.matrix).abs();
            let fraction = conductance / (conductance + storage + 0.5 * (storage * conductance).sqrt());
            self.offer(other, f64::from(volume) * fraction, reach, negligible);
        }
    }

    /// Takes in the water of the ghosts, undiminished since their storage is not known here. Collective.
    fn receive_from_ghosts(&mut self, reach: &mut Reach, negligible: Negligible) {
        self.halo.exchange(&mut reach.volumes);
        for face in self.domain.border_faces.clone() {
            let [cell, ghost] = self.matrix.faces[face].map(|cell| cell as usize);
            self.offer(cell, reach.volumes[ghost].into(), reach, negligible);
        }
    }

    #[inline(always)]
    fn offer(&mut self, cell: usize, volume: f64, reach: &mut Reach, negligible: Negligible) {
        if volume > f64::from(RESPREAD_FACTOR * reach.volumes[cell]) {
            if self.staleness.is_undisturbed(cell / CHUNK) {
                self.disturb(cell / CHUNK);
            }
            if reach.has(cell) || self.matters(volume, cell, negligible) {
                reach.raise(cell, volume);
            }
        }
    }
}
