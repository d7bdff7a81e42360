//! The part of the linear system that belongs to some of the cells, while the heads of all the others stay as they are.

use super::faces::Faces;
use super::resting::Reach;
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
    pub fn extract(&mut self, reach: &Reach, whole: &Matrix, faces: &Faces, halo: &Halo, local_cells: usize) {
        let Self { cells, rows, matrix, .. } = self;
        rows.resize(local_cells, NO_ROW);
        cells.drain(..).for_each(|cell| rows[cell as usize] = NO_ROW);
        reach.cells.iter().for_each(|cell| cells.push(cell as u32));
        let owned_rows = cells.len();
        cells.extend((whole.rows()..local_cells).filter(|&ghost| reach.has(ghost)).map(|ghost| ghost as u32));
        cells.iter().zip(0..).for_each(|(&cell, row)| rows[cell as usize] = row);

        matrix.pattern += 1;
        matrix.diagonal.clear();
        matrix.diagonal.extend(cells[..owned_rows].iter().map(|&cell| whole.diagonal[cell as usize]));
        matrix.faces.clear();
        matrix.upper.clear();
        matrix.lower.clear();
        let inner_faces = whole.lower.len();
        let mut copy = |face: usize| {
            let pair = whole.faces[face].map(|cell| rows[cell as usize]);
            if !pair.contains(&NO_ROW) {
                matrix.faces.push(pair);
                matrix.upper.push(whole.upper[face]);
                if face < inner_faces {
                    matrix.lower.push(whole.lower[face]);
                }
            }
        };
        // The inner faces are sorted by their owners, so those of consecutive cells follow each other.
        for run in cells[..owned_rows].chunk_by(|cell, next| cell + 1 == *next) {
            let own_faces = |cell: &u32| {
                let sides = faces.sides(*cell as usize).iter().filter(|side| side.is_owner());
                sides.map(|side| side.face()).filter(|&face| face < inner_faces)
            };
            let (first, last) =
                (run.iter().flat_map(own_faces).next(), run.iter().flat_map(own_faces).next_back());
            if let (Some(first), Some(last)) = (first, last) {
                (first..last + 1).for_each(&mut copy);
            }
        }
        (inner_faces..whole.faces.len()).for_each(copy);
        self.halo = halo.restricted(|cell| Some(self.rows[cell as usize]).filter(|&row| row != NO_ROW));
    }

    /// The owned cells of the rows.
    pub fn owned_cells(&self) -> &[u32] {
        &self.cells[..self.matrix.rows()]
    }
}
