//! Many records of numbers, stored field by field so that a loop over the records can use vector instructions.

use bytemuck::Pod;
use std::marker::PhantomData;

/// The most records that are worked on together. With a power of two, the fields would compete for the same cache sets.
pub const LANES: usize = 120;
/// A vector instruction works on at least this many doubles.
const VECTOR_WIDTH: usize = 4;

/// Records of the type `T`, which must consist of `FIELDS` doubles.
pub struct Lanes<T, const FIELDS: usize> {
    fields: [[f64; LANES]; FIELDS],
    record: PhantomData<T>,
}

impl<T, const FIELDS: usize> Default for Lanes<T, FIELDS> {
    fn default() -> Self {
        const { assert!(size_of::<T>() == size_of::<[f64; FIELDS]>()) };
        Self { fields: [[0.0; LANES]; FIELDS], record: PhantomData }
    }
}

// The compiler unrolls loops over indices early enough to vectorise their callers. It does not always inline iterators.
#[allow(clippy::needless_range_loop)]
impl<T: Pod, const FIELDS: usize> Lanes<T, FIELDS>
where
    [f64; FIELDS]: Pod,
{
    #[inline(always)]
    pub fn get(&self, lane: usize) -> T {
        let mut record = [0.0; FIELDS];
        for field in 0..FIELDS {
            record[field] = self.fields[field][lane];
        }
        bytemuck::must_cast(record)
    }

    #[inline(always)]
    pub fn set(&mut self, lane: usize, record: T) {
        let record: [f64; FIELDS] = bytemuck::must_cast(record);
        for field in 0..FIELDS {
            self.fields[field][lane] = record[field];
        }
    }
}

/// The first `count` lanes, and as many more as fill the last vector. Those hold old records, whose results go unread.
#[inline(always)]
pub fn whole_vectors(count: usize) -> std::ops::Range<usize> {
    0..count.next_multiple_of(VECTOR_WIDTH).min(LANES)
}
