//! The cells that the residual reaches, and the work arrays of the search for them in `resting.rs`.

use fixedbitset::FixedBitSet;

#[derive(Default)]
pub struct Reach {
    /// For each local cell, the most water that reaches it, in m3. It is zero if that is negligible.
    pub volumes: Vec<f32>,
    /// The owned cells that have a volume.
    pub cells: FixedBitSet,
    pub count: usize,
    /// Those of them that have yet to pass their water on.
    pub pending: FixedBitSet,
    /// The storage slope of each cell that has a volume and lies on either side of a border between ranks.
    pub border_storages: Vec<f32>,
}

impl Reach {
    /// Empties it, and gives it room for this many cells.
    pub fn restart(&mut self, owned: usize, local_cells: usize) {
        if self.volumes.len() != local_cells {
            let (cells, pending) = (FixedBitSet::with_capacity(owned), FixedBitSet::with_capacity(owned));
            *self = Self {
                volumes: vec![0.0; local_cells],
                cells,
                count: 0,
                pending,
                border_storages: vec![0.0; local_cells],
            };
        }
        self.cells.ones().for_each(|cell| self.volumes[cell] = 0.0);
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

    /// Gives an owned cell a greater volume, which it then has to pass on.
    #[inline(always)]
    pub fn raise(&mut self, cell: usize, volume: f32) {
        self.count += usize::from(!self.has(cell));
        self.volumes[cell] = volume;
        self.cells.insert(cell);
        self.pending.insert(cell);
    }
}
