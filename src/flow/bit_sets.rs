//! What the assembly needs of a set of cells, corners or faces, beyond what `FixedBitSet` has.

use fixedbitset::FixedBitSet;
use std::ops::Range;

const WORD: usize = usize::BITS as usize;

/// The members as ranges of consecutive numbers, in ascending order, with each number multiplied by `scale`.
pub fn ranges(set: &FixedBitSet, scale: usize) -> Vec<Range<usize>> {
    let mut ranges: Vec<Range<usize>> = Vec::new();
    for (index, &word) in set.as_slice().iter().enumerate() {
        let mut rest = word;
        while rest != 0 {
            let first = rest.trailing_zeros();
            let start = scale * (index * WORD + first as usize);
            let end = start + scale * (rest >> first).trailing_ones() as usize;
            match ranges.last_mut() {
                Some(last) if last.end == start => last.end = end,
                _ => ranges.push(start..end),
            }
            // The carry of this addition clears the lowest run of ones.
            rest &= rest.wrapping_add(1 << first);
        }
    }
    ranges
}

/// Removes and returns the first member that is near `number` or above it.
#[inline(always)]
pub fn take_next(set: &mut FixedBitSet, number: usize) -> Option<usize> {
    let words = set.as_mut_slice();
    let index = (number / WORD..words.len()).find(|&index| words[index] != 0)?;
    let bit = words[index].trailing_zeros() as usize;
    words[index] ^= 1 << bit;
    Some(index * WORD + bit)
}

/// Removes and returns the last member that is near `number` or below it.
#[inline(always)]
pub fn take_previous(set: &mut FixedBitSet, number: usize) -> Option<usize> {
    let words = set.as_mut_slice();
    let index = (0..words.len().min(number / WORD + 1)).rfind(|&index| words[index] != 0)?;
    let bit = words[index].ilog2() as usize;
    words[index] ^= 1 << bit;
    Some(index * WORD + bit)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn members_come_out_as_ranges_and_from_either_end() {
        let mut set: FixedBitSet = [0, 5, 6].into_iter().chain(62..130).chain([200]).collect();
        assert_eq!(ranges(&set, 2), [0..2, 10..14, 124..260, 400..402]);
        assert_eq!(
            [0, 70, 200, 200].map(|near| take_next(&mut set, near)),
            [Some(0), Some(64), Some(200), None]
        );
        assert_eq!([201, 10].map(|near| take_previous(&mut set, near)), [Some(129), Some(63)]);
    }
}
