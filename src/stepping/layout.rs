//! The layout of a model's unknowns: where each kind of unknown stands in the vectors of the Newton system.
//!
//! The pressure heads of the cells are one block. A process that is coupled to them, such as water on the surface, adds a
//! block of its own. Its rows then join the same residual, matrix, error estimate and checkpoint.

use crate::archive::{Archive, Sites};
use crate::parallel::Communicator;

/// The unknowns of one kind that this rank owns.
pub struct Block {
    /// Added to the names of this block's arrays in a checkpoint. It is empty for the first block.
    pub suffix: &'static str,
    /// The cells or faces that the unknowns belong to.
    pub sites: Sites,
}

pub struct Layout {
    communicator: Communicator,
    blocks: Vec<Block>,
    total: usize,
}

impl Layout {
    /// The blocks follow each other in this order. Collective.
    pub fn new(communicator: &Communicator, blocks: Vec<Block>) -> Self {
        let mut layout = Self { communicator: communicator.clone(), blocks, total: 0 };
        layout.total = communicator.sum_fields(layout.owned() as f64) as usize;
        layout
    }

    pub fn communicator(&self) -> &Communicator {
        &self.communicator
    }

    /// The number of unknowns that this rank owns, which is the length of its vectors.
    pub fn owned(&self) -> usize {
        self.blocks.iter().map(|block| block.sites.count()).sum()
    }

    /// The number of unknowns on all ranks.
    pub fn total(&self) -> usize {
        self.total
    }

    /// The root mean square over all the unknowns of all ranks, from the sum of their squares.
    pub fn root_mean(&self, sum_of_squares: f64) -> f64 {
        (sum_of_squares / self.total as f64).sqrt()
    }

    /// Saves or restores a vector that has a value for each unknown.
    pub fn archive(&self, archive: &mut dyn Archive, name: &str, mut values: &mut [f64]) {
        for block in &self.blocks {
            let (own, rest) = values.split_at_mut(block.sites.count());
            block.sites.archive(archive, &format!("{name}{}", block.suffix), own);
            values = rest;
        }
    }
}
