//! The internal faces of each owned cell, so that a cell's row can be assembled without its neighbours' rows.

use crate::mesh::Ragged;

/// A face as one of its two cells sees it.
#[derive(Clone, Copy, Default)]
pub struct Side(u32);

impl Side {
    #[inline(always)]
    pub fn face(self) -> usize {
        self.0 as usize / 2
    }

    /// Whether the cell is the face's owner, out of which the face's flow is positive.
    #[inline(always)]
    pub fn is_owner(self) -> bool {
        self.0 & 1 == 0
    }

    /// The cell on the other side, given the two cells of each face.
    #[inline(always)]
    pub fn other_cell(self, face_cells: &[[u32; 2]]) -> usize {
        face_cells.as_flattened()[self.0 as usize ^ 1] as usize
    }

    /// The flow out of the cell, given the face's flow out of its owner.
    #[inline(always)]
    pub fn outward(self, flow: f64) -> f64 {
        // Flipping the sign bit needs no branch, which the processor could not predict on an unstructured mesh.
        f64::from_bits(flow.to_bits() ^ u64::from(self.0) << 63)
    }
}

/// The sides of each of the `owned` cells, in the order of the faces, whose owners and neighbours are `face_cells`.
pub fn sides_of_cells(owned: usize, face_cells: impl Iterator<Item = [u32; 2]> + Clone) -> Ragged<Side> {
    let sides = face_cells.flatten().zip(0..).map(|(cell, number)| (cell as usize, Side(number)));
    Ragged::grouped(owned, sides.filter(|&(cell, _)| cell < owned))
}
