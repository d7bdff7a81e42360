//! Rows of weighted terms, stored so that sums over them are fast. The correction on skewed faces spends its time here.
//!
//! A row has only a few terms, so a loop over them would spend most of its time on finding where to end. Rows of equal
//! length therefore follow each other in runs, and the usual lengths have loops of their own, which the compiler unrolls.

use std::ops::Range;

/// Rows are sorted by length only within blocks of this many, so that the values that they read stay in the cache.
const ROWS_PER_BLOCK: usize = 2048;

/// One term of a weighted sum. It is packed, since memory traffic limits the speed of the sums.
#[derive(Clone, Copy, Default)]
#[repr(C, packed(4))]
pub struct Term {
    pub index: u32,
    pub weight: f64,
}

/// Consecutive rows of the same length.
struct Run {
    length: usize,
    rows: Range<usize>,
    first_term: usize,
}

#[derive(Default)]
pub struct Stencils {
    terms: Vec<Term>,
    runs: Vec<Run>,
    /// Every term's index is below this.
    index_bound: usize,
}

/// The order in which to push `count` rows of these lengths, so that they make long runs.
pub fn order_by_length(count: usize, length: impl Fn(usize) -> usize) -> Vec<usize> {
    let mut order: Vec<usize> = (0..count).collect();
    order.chunks_mut(ROWS_PER_BLOCK).for_each(|block| block.sort_by_key(|&row| length(row)));
    order
}

impl Stencils {
    pub fn len(&self) -> usize {
        self.runs.last().map_or(0, |run| run.rows.end)
    }

    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Adds a row, which must have a term, with each index replaced by its `new_index`.
    #[inline]
    pub fn push(&mut self, terms: &[Term], mut new_index: impl FnMut(u32) -> u32) {
        let row = self.len();
        match self.runs.last_mut() {
            Some(run) if run.length == terms.len() => run.rows.end += 1,
            _ => {
                self.runs.push(Run { length: terms.len(), rows: row..row + 1, first_term: self.terms.len() })
            }
        }
        self.terms.extend(terms.iter().map(|&Term { index, weight }| {
            let index = new_index(index);
            self.index_bound = self.index_bound.max(index as usize + 1);
            Term { index, weight }
        }));
    }

    fn terms_of(&self, run: &Run) -> &[Term] {
        &self.terms[run.first_term..][..run.length * run.rows.len()]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Term]> + Clone {
        self.runs.iter().flat_map(|run| self.terms_of(run).chunks_exact(run.length))
    }

    /// Sums each of the `chosen` rows, which are in ascending order, by calling `add` with the sum so far, a term's value and its weight. Then calls `each` with the
    /// row's item of `items`, its sum, and one over its length. `items` is given a range of rows.
    #[inline(always)]
    pub fn sum<Value: Copy, Sum: Default, Items: Iterator>(
        &self,
        chosen: &[Range<usize>],
        values: &[Value],
        add: impl Fn(Sum, Value, f64) -> Sum,
        mut items: impl FnMut(Range<usize>) -> Items,
        mut each: impl FnMut(Items::Item, Sum, f64),
    ) {
        assert!(self.index_bound <= values.len());
        let (mut runs, mut chosen) = (&self.runs[..], chosen);
        while let ([run, later_runs @ ..], [wanted, later_chosen @ ..]) = (runs, chosen) {
            if run.rows.end <= wanted.end {
                runs = later_runs
            } else {
                chosen = later_chosen
            }
            let rows = run.rows.start.max(wanted.start)..run.rows.end.min(wanted.end);
            if rows.is_empty() {
                continue;
            }
            let terms = &self.terms[run.first_term + run.length * (rows.start - run.rows.start)..];
            let share = 1.0 / run.length as f64;
            macro_rules! sum_rows {
                ($length:expr) => {
                    for (row, item) in terms.chunks_exact($length).zip(items(rows)) {
                        let mut sum = Sum::default();
                        for &Term { index, weight } in row {
                            // SAFETY: `push` keeps every index below the bound, which was checked above. A check of
                            // each index would be a third of this loop's instructions.
                            sum = add(sum, unsafe { *values.get_unchecked(index as usize) }, weight);
                        }
                        each(item, sum, share);
                    }
                };
            }
            match run.length {
                2 => sum_rows!(2),
                3 => sum_rows!(3),
                4 => sum_rows!(4),
                6 => sum_rows!(6),
                8 => sum_rows!(8),
                length => sum_rows!(length),
            }
        }
    }
}
