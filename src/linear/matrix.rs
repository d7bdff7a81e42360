//! A sparse matrix with the pattern of the mesh's faces.

use crate::parallel::{Communicator, Halo};

/// One rank's rows. Each face gives two entries, so assembly writes by face number and needs no search.
pub struct Matrix {
    /// The two cells of each face. The first `lower.len()` faces join owned cells, lower index first, sorted by it;
    /// the rest join an owned cell to a ghost.
    pub faces: Vec<[u32; 2]>,
    pub diagonal: Vec<f64>,
    /// For each face, the entry in the row of its first cell and the column of its second.
    pub upper: Vec<f64>,
    /// For each inner face, the entry in the row of its second cell and the column of its first.
    pub lower: Vec<f64>,
    /// A number that changes, on all ranks together, whenever the rows, the faces or the ghosts do. The solver then
    /// rebuilds what it keeps between solves.
    pub pattern: u64,
}

impl Matrix {
    pub fn new(rows: usize, faces: Vec<[u32; 2]>, inner_faces: usize) -> Self {
        Self {
            diagonal: vec![0.0; rows],
            upper: vec![0.0; faces.len()],
            lower: vec![0.0; inner_faces],
            faces,
            pattern: 0,
        }
    }

    pub fn rows(&self) -> usize {
        self.diagonal.len()
    }

    pub fn inner_faces(&self) -> &[[u32; 2]] {
        &self.faces[..self.lower.len()]
    }

    /// Sets `y` to the product of `x` and this rank's own block, which leaves out the faces to ghosts.
    fn multiply_block(&self, x: &[f64], y: &mut [f64]) {
        let (x, y) = (&x[..self.rows()], &mut y[..self.rows()]);
        y.iter_mut().zip(self.diagonal.iter().zip(x)).for_each(|(y, (entry, x))| *y = entry * x);
        for (&[i, j], (upper, lower)) in self.faces.iter().zip(self.upper.iter().zip(&self.lower)) {
            y[i as usize] += upper * x[j as usize];
            y[j as usize] += lower * x[i as usize];
        }
    }

    pub fn is_tridiagonal(&self) -> bool {
        self.faces.len() == self.lower.len()
            && self.faces.len() + 1 == self.rows()
            && self.faces.iter().zip(0..).all(|(&cells, row)| cells == [row, row + 1])
    }
}

/// The entries outside the pattern of the [`Matrix`], which may join cells that share no face (theory.md, Eq. 12). They
/// come from an unknown that many cells share, such as the level in a well, and from the correction on skewed faces.
///
/// Called with x (ghost cells included) and y, the function adds the product of those entries and x to y. It may be
/// collective.
pub type Coupling<'a> = &'a dyn Fn(&[f64], &mut [f64]);

/// A whole linear system's matrix, as the ranks hold it together.
#[derive(Clone, Copy)]
pub struct System<'a> {
    pub matrix: &'a Matrix,
    /// Given on all ranks or on none.
    pub coupling: Option<Coupling<'a>>,
    pub halo: &'a Halo,
    /// Owned cells and ghosts.
    pub local_cells: usize,
    pub communicator: &'a Communicator,
}

impl System<'_> {
    /// Whether there are entries outside this rank's own block: those of the coupling, or of faces to other ranks.
    pub fn has_outer_entries(&self) -> bool {
        self.coupling.is_some() || self.communicator.size() > 1
    }

    /// Adds the product with the entries outside this rank's block. Fills the ghosts of `x`.
    pub fn add_outer(&self, x: &mut [f64], y: &mut [f64]) {
        self.halo.exchange(x);
        let inner = self.matrix.lower.len();
        for (&[row, ghost], entry) in self.matrix.faces[inner..].iter().zip(&self.matrix.upper[inner..]) {
            y[row as usize] += entry * x[ghost as usize];
        }
        if let Some(coupling) = self.coupling {
            coupling(x, y);
        }
    }

    /// y = A x. `padded` is room for x with its ghosts.
    pub fn multiply(&self, x: &[f64], y: &mut [f64], padded: &mut Vec<f64>) {
        self.matrix.multiply_block(x, y);
        if self.has_outer_entries() {
            padded.resize(self.local_cells, 0.0);
            padded[..x.len()].copy_from_slice(x);
            self.add_outer(padded, y);
        }
    }

    /// y = A x, for an `x` that has room for its ghosts. Fills them.
    pub fn multiply_padded(&self, x: &mut [f64], y: &mut [f64]) {
        self.matrix.multiply_block(x, y);
        self.add_outer(x, y);
    }
}
