//! What an assembly leaves behind for the next one, beside the residual and the matrix.

use super::face_mean::FaceMean;
use crate::stepping::Linearisation;
use bytemuck::{Pod, Zeroable};

#[derive(Default)]
pub struct Assembled {
    /// `None` before the first assembly.
    pub formulation: Option<Formulation>,
    /// For each chunk of rows.
    pub sums: Vec<Sums>,
    /// The number of cells, on all ranks, that the last prediction or update had moved.
    pub moved_cells: f64,
}

/// The choices on which every face or every row depends. If one changes, nothing of the last assembly can be kept.
#[derive(Clone, Copy, PartialEq)]
pub struct Formulation {
    pub linearisation: Linearisation,
    pub mean: FaceMean,
    pub leak: f64,
    pub storage_weight: f64,
}

/// Sums over the cells, from which the [`Norms`] follow.
#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct Sums {
    pub residual: f64,
    pub net: f64,
    pub deficit: f64,
    pub storage_change: f64,
    pub external_flow: f64,
    /// The sizes of the terms that do not cancel in `net`.
    pub magnitude: f64,
    /// The slopes of the storage and of the external flows against the heads. Without any, the matrix is singular.
    pub response: f64,
}

impl Sums {
    #[inline(always)]
    pub fn plus(mut self, other: &Self) -> Self {
        let others: &[f64] = bytemuck::cast_slice(std::slice::from_ref(other));
        let own: &mut [f64] = bytemuck::cast_slice_mut(std::slice::from_mut(&mut self));
        own.iter_mut().zip(others).for_each(|(own, other)| *own += other);
        self
    }
}
