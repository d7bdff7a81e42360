//! Which parts of the last assembly are out of date.
//!
//! A cell's curves depend only on its head, and a face's flow only on its two cells. So after some heads have moved, only
//! their curves, their faces and the rows beside those faces are worked out again. The result has the same bits as a
//! whole assembly would give, and therefore does not depend on where a run was restarted.

use fixedbitset::FixedBitSet;
use std::ops::Range;

/// Rows are assembled in chunks of this many consecutive cells, each of which keeps its own part of the norms.
pub const CHUNK: usize = 16;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Chunk {
    /// Its rows are those of the present heads and the present step.
    Current,
    Stale,
    /// Its cells have been in equilibrium since the start of the run, and have no boundary or source. A step of any size
    /// leaves all their accounts at zero, so it passes them by. Only their diagonal entries go out of date.
    Undisturbed,
}

pub struct Staleness {
    /// The cells whose heads have moved since their curves were evaluated, in ascending order.
    pub unevaluated: Vec<u32>,
    /// The cells whose curves have been evaluated since their faces were assembled.
    pub moved: FixedBitSet,
    /// Every face is out of date, whichever cells have moved.
    pub are_all_faces_stale: bool,
    /// During an assembly, the cells with a face whose flow has changed.
    pub outflows: FixedBitSet,
    chunks: Vec<Chunk>,
    cells: usize,
}

impl Staleness {
    /// For this many owned cells, none of which has been assembled yet.
    pub fn new(cells: usize) -> Self {
        Self {
            unevaluated: Vec::new(),
            moved: FixedBitSet::with_capacity(cells),
            outflows: FixedBitSet::with_capacity(cells),
            are_all_faces_stale: true,
            chunks: vec![Chunk::Stale; cells.div_ceil(CHUNK)],
            cells,
        }
    }

    pub fn chunk_count(&self) -> usize {
        self.chunks.len()
    }

    pub fn cells_of(&self, chunk: usize) -> Range<usize> {
        chunk * CHUNK..self.cells.min((chunk + 1) * CHUNK)
    }

    /// Makes the next assembly a whole one.
    pub fn mark_everything(&mut self) {
        self.are_all_faces_stale = true;
        self.mark_all_rows();
    }

    pub fn mark_all_rows(&mut self) {
        self.chunks.fill(Chunk::Stale);
    }

    /// Marks the rows that depend on the step, which are all but the undisturbed ones.
    pub fn mark_new_step(&mut self) {
        for chunk in &mut self.chunks {
            *chunk = if *chunk == Chunk::Undisturbed { Chunk::Undisturbed } else { Chunk::Stale };
        }
    }

    #[inline(always)]
    pub fn mark_row(&mut self, cell: usize) {
        self.chunks[cell / CHUNK] = Chunk::Stale;
    }

    /// Marks the two cells of a face whose flow has changed. The second may be a ghost.
    #[inline(always)]
    pub fn mark_outflows(&mut self, cells: [u32; 2]) {
        for cell in cells.map(|cell| cell as usize) {
            if cell < self.cells {
                self.outflows.insert(cell);
            }
        }
    }

    #[inline(always)]
    pub fn mark_rows(&mut self, cells: &Range<usize>) {
        self.chunks[cells.start / CHUNK..cells.end.div_ceil(CHUNK)].fill(Chunk::Stale);
    }

    pub fn mark_current(&mut self, chunk: usize) {
        self.chunks[chunk] = Chunk::Current;
    }

    pub fn mark_undisturbed(&mut self, chunk: usize) {
        self.chunks[chunk] = Chunk::Undisturbed;
    }

    #[inline(always)]
    pub fn is_stale(&self, chunk: usize) -> bool {
        self.chunks[chunk] == Chunk::Stale
    }

    #[inline(always)]
    pub fn is_undisturbed(&self, chunk: usize) -> bool {
        self.chunks[chunk] == Chunk::Undisturbed
    }

    /// All the cells but the undisturbed ones, as ranges in ascending order.
    pub fn disturbed(&self) -> impl Iterator<Item = Range<usize>> + Clone + use<'_> {
        let mut next = 0;
        std::iter::from_fn(move || {
            let start = (next..self.chunks.len()).find(|&chunk| !self.is_undisturbed(chunk))?;
            next = (start..self.chunks.len())
                .find(|&chunk| self.is_undisturbed(chunk))
                .unwrap_or(self.chunks.len());
            Some(start * CHUNK..self.cells.min(next * CHUNK))
        })
    }
}
