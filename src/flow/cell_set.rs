//! A set of cells, with one bit for each cell of the mesh, which is gone through in order.

use std::iter::successors;

const WORD: usize = u64::BITS as usize;

#[derive(Default)]
pub struct CellSet {
    words: Vec<u64>,
}

impl CellSet {
    /// An empty set with room for this many cells.
    pub fn new(cells: usize) -> Self {
        Self { words: vec![0; cells.div_ceil(WORD)] }
    }

    #[inline(always)]
    pub fn insert(&mut self, cell: usize) {
        self.words[cell / WORD] |= 1 << (cell % WORD);
    }

    #[inline(always)]
    pub fn contains(&self, cell: usize) -> bool {
        self.words[cell / WORD] >> (cell % WORD) & 1 == 1
    }

    pub fn len(&self) -> usize {
        self.words.iter().map(|word| word.count_ones() as usize).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.words.iter().all(|&word| word == 0)
    }

    pub fn clear(&mut self) {
        self.words.fill(0);
    }

    /// In ascending order.
    pub fn iter(&self) -> impl Iterator<Item = usize> {
        self.words.iter().enumerate().flat_map(|(index, &word)| {
            let without_lowest = |word: &u64| Some(word & (word - 1)).filter(|&rest| rest != 0);
            successors(Some(word).filter(|&word| word != 0), without_lowest)
                .map(move |rest| index * WORD + rest.trailing_zeros() as usize)
        })
    }

    /// Removes and returns the first cell that is near `cell` or after it.
    #[inline(always)]
    pub fn take_next(&mut self, cell: usize) -> Option<usize> {
        let index = (cell / WORD..self.words.len()).find(|&index| self.words[index] != 0)?;
        Some(self.take(index, self.words[index].trailing_zeros()))
    }

    /// Removes and returns the last cell that is near `cell` or before it.
    #[inline(always)]
    pub fn take_previous(&mut self, cell: usize) -> Option<usize> {
        let index = (0..self.words.len().min(cell / WORD + 1)).rfind(|&index| self.words[index] != 0)?;
        Some(self.take(index, self.words[index].ilog2()))
    }

    #[inline(always)]
    fn take(&mut self, index: usize, bit: u32) -> usize {
        self.words[index] ^= 1 << bit;
        index * WORD + bit as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_come_out_in_order_from_either_end() {
        let cells = [0, 5, 63, 64, 200];
        let mut set = CellSet::new(201);
        cells.iter().rev().for_each(|&cell| set.insert(cell));
        assert!(set.iter().eq(cells) && set.len() == 5 && set.contains(64) && !set.contains(65));
        assert_eq!([set.take_next(0), set.take_next(65), set.take_next(200)], [Some(0), Some(64), Some(200)]);
        assert_eq!(
            [set.take_next(64), set.take_previous(201), set.take_previous(63)],
            [None, Some(63), Some(5)]
        );
        assert!(set.is_empty());
    }
}
