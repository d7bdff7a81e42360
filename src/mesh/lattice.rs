//! Boxes in the index space of a block, and their numbering.

use std::array::from_fn;
use std::ops::Range;

/// A box of cells, by their indices along x, y and z.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct IndexBox(pub [Range<usize>; 3]);

impl IndexBox {
    pub fn counts(&self) -> [usize; 3] {
        from_fn(|axis| self.0[axis].len())
    }

    pub fn cells(&self) -> usize {
        self.counts().iter().product()
    }

    pub fn intersection(&self, other: &Self) -> Self {
        Self(from_fn(|axis| {
            let (ours, theirs) = (&self.0[axis], &other.0[axis]);
            ours.start.max(theirs.start)..ours.end.min(theirs.end)
        }))
    }

    pub fn contains(&self, index: [usize; 3]) -> bool {
        self.0.iter().zip(&index).all(|(range, index)| range.contains(index))
    }

    /// The indices of the cell with this number in the input, where this is the whole block.
    pub fn index_of(&self, cell_id: u32) -> [usize; 3] {
        let ([x, y, _], id) = (self.counts(), cell_id as usize);
        [id % x, id / x % y, id / (x * y)]
    }
}

/// Numbers a box by diagonal planes i + j + k, and within each by k, then j. This is a Cuthill-McKee
/// order: no two neighbours share a plane, and two points keep their order in any box that holds both.
pub struct Wavefront {
    counts: [usize; 3],
    /// For each plane, the index in `rows` that its row k = 0 would have; may wrap below zero.
    planes: Vec<usize>,
    /// For each row, the number that its point j = 0 would have; may wrap below zero.
    rows: Vec<u32>,
}

impl Wavefront {
    pub fn new(counts: [usize; 3]) -> Self {
        let (mut planes, mut rows, mut next) = (Vec::new(), Vec::<u32>::new(), 0u32);
        Self::for_each_row(counts, |plane, k, row| {
            if plane == planes.len() {
                planes.push(rows.len().wrapping_sub(k));
            }
            rows.push(next.wrapping_sub(row.start as u32));
            next += row.len() as u32;
        });
        Self { counts, planes, rows }
    }

    /// Visits each row's plane, its k and its range of j.
    #[inline]
    fn for_each_row([x, y, z]: [usize; 3], mut visit: impl FnMut(usize, usize, Range<usize>)) {
        for plane in 0..x + y + z - 2 {
            for k in plane.saturating_sub(x + y - 2)..z.min(plane + 1) {
                visit(plane, k, (plane - k).saturating_sub(x - 1)..y.min(plane - k + 1));
            }
        }
    }

    /// Visits every index, counted from the box's corner, in order.
    #[inline]
    pub fn for_each(&self, mut visit: impl FnMut([usize; 3])) {
        Self::for_each_row(self.counts, |plane, k, row| row.for_each(|j| visit([plane - k - j, j, k])));
    }

    #[inline]
    pub fn number(&self, [i, j, k]: [usize; 3]) -> u32 {
        self.rows[self.planes[i + j + k].wrapping_add(k)].wrapping_add(j as u32)
    }
}
