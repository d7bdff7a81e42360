//! The part of the linear system that belongs to some of the cells, while the heads of all the others stay as they are.

use super::adjacency::Adjacency;
use super::bit_sets::ranges;
use super::reach::Reach;
use crate::linear::Matrix;
use crate::parallel::Halo;

/// The row of a cell that is not in the subsystem.
pub const NO_ROW: u32 = u32::MAX;

pub struct Subsystem {
    /// The local cell of each row, in ascending order. The ghosts follow the owned cells.
    pub cells: Vec<u32>,
    /// The row of each local cell.
    pub rows: Vec<u32>,
    pub matrix: Matrix,
    pub halo: Halo,
}

impl Default for Subsystem {
    fn default() -> Self {
        Self {
            cells: Vec::new(),
            rows: Vec::new(),
            matrix: Matrix::new(0, Vec::new(), 0),
            halo: Halo::default(),
        }
    }
}

impl Subsystem {
    /// Copies the rows and the columns of the `whole` matrix that are within `reach`.
    pub fn extract(
        &mut self,
        reach: &Reach,
        whole: &Matrix,
        adjacency: &Adjacency,
        halo: &Halo,
        local_cells: usize,
    ) {
        let Self { cells, rows, matrix, .. } = self;
        rows.resize(local_cells, NO_ROW);
        cells.drain(..).for_each(|cell| rows[cell as usize] = NO_ROW);
        cells.extend(reach.cells.ones().map(|cell| cell as u32));
        let owned_rows = cells.len();
        cells.extend((whole.rows()..local_cells).filter(|&ghost| reach.has(ghost)).map(|ghost| ghost as u32));
        cells.iter().zip(0..).for_each(|(&cell, row)| rows[cell as usize] = row);

        matrix.pattern += 1;
        matrix.diagonal.clear();
        matrix.diagonal.extend(cells[..owned_rows].iter().map(|&cell| whole.diagonal[cell as usize]));
        let runs = ranges(&reach.cells, 1);
        let borders = whole.lower.len()..whole.faces.len();
        // There is room for every face that is looked at, so that each can be copied before it is known to be kept. That
        // spares the processor a branch which it could not predict.
        let room = runs.iter().map(|run| adjacency.as_owners(run).len()).sum::<usize>() + borders.len();
        matrix.faces.resize(room, [NO_ROW; 2]);
        matrix.upper.resize(room, 0.0);
        matrix.lower.resize(room, 0.0);
        let mut kept = 0;
        for faces in runs.iter().map(|run| adjacency.as_owners(run)) {
            let entries = whole.upper[faces.clone()].iter().zip(&whole.lower[faces.clone()]);
            for (&[owner, neighbour], (&upper, &lower)) in whole.faces[faces].iter().zip(entries) {
                let pair = [rows[owner as usize], rows[neighbour as usize]];
                (matrix.faces[kept], matrix.upper[kept], matrix.lower[kept]) = (pair, upper, lower);
                kept += usize::from(pair[1] != NO_ROW);
            }
        }
        matrix.lower.truncate(kept);
        for face in borders.filter(|&face| reach.has(whole.faces[face][1] as usize)) {
            let pair = whole.faces[face].map(|cell| rows[cell as usize]);
            (matrix.faces[kept], matrix.upper[kept]) = (pair, whole.upper[face]);
            kept += usize::from(!pair.contains(&NO_ROW));
        }
        matrix.faces.truncate(kept);
        matrix.upper.truncate(kept);
        self.halo = halo.restricted(|cell| Some(self.rows[cell as usize]).filter(|&row| row != NO_ROW));
    }

    /// The owned cells of the rows.
    pub fn owned_cells(&self) -> &[u32] {
        &self.cells[..self.matrix.rows()]
    }
}
