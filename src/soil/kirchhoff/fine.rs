//! A table with 32 intervals in each doubling of the suction, so that the leading bits of the suction are its
//! index. In each interval kr is a parabola, so the potential is a cubic with a continuous slope.

use super::samples::{FIRST_OCTAVE, Potential, conductivities};
use crate::soil::Curves;
use std::sync::Arc;

/// The leading bits of the suction's mantissa that pick an interval within a doubling.
const INDEX_BITS: u32 = 5;
/// The other bits of the mantissa, which give the position within the interval.
const SHIFT: u32 = 52 - INDEX_BITS;
/// Where kr falls by more than this factor in an interval, a parabola could dip below zero, so kr is a straight line.
const STEEP_FALL: f64 = 3.0;
/// The table ends at a suction of 2 to this power. Beyond either end, kr is held at its last value.
const LAST_OCTAVE: i32 = 24;

#[derive(Clone)]
pub struct Fine {
    /// The suction at which the first interval begins.
    wettest: f64,
    intervals: Arc<[Interval]>,
}

/// At a distance d from the interval's wet end, kr is `kr + linear d + quadratic d^2`.
#[derive(Clone, Copy)]
struct Interval {
    /// At the wet end.
    potential: f64,
    kr: f64,
    linear: f64,
    quadratic: f64,
}

impl Fine {
    pub fn new(curves: &dyn Curves, first_octave: i32) -> Self {
        let wettest = 2f64.powi(first_octave);
        let count = ((LAST_OCTAVE - first_octave) as usize) << INDEX_BITS;
        let node = |index: usize| f64::from_bits(wettest.to_bits() + ((index as u64) << SHIFT));
        // The ends and the middles of the intervals, in turn.
        let samples =
            conductivities(curves, (0..=2 * count).map(|k| 0.5 * (node(k / 2) + node(k.div_ceil(2)))));
        let beyond = Interval { potential: 0.0, kr: samples[2 * count].kr, linear: 0.0, quadratic: 0.0 };
        let mut intervals = vec![beyond; count + 1];
        let mut integrals = Vec::with_capacity(count);
        for (index, interval) in intervals[..count].iter_mut().enumerate() {
            let (wet, dry) = (samples[2 * index].kr, samples[2 * index + 2].kr);
            let width = node(index + 1) - node(index);
            let middle = if wet > STEEP_FALL * dry { 0.5 * (wet + dry) } else { samples[2 * index + 1].kr };
            interval.kr = wet;
            interval.linear = (4.0 * middle - 3.0 * wet - dry) / width;
            interval.quadratic = 2.0 * (wet - 2.0 * middle + dry) / (width * width);
            // Simpson's rule, which is exact for the parabola.
            integrals.push(width * (wet + 4.0 * middle + dry) / 6.0);
        }
        if first_octave == FIRST_OCTAVE {
            // The sum starts at the dry end, so that differences of the potential keep their digits where kr is tiny.
            for index in (0..count).rev() {
                intervals[index].potential = intervals[index + 1].potential + integrals[index];
            }
        } else {
            for index in 0..count {
                intervals[index + 1].potential = intervals[index].potential - integrals[index];
            }
        }
        Self { wettest, intervals: intervals.into() }
    }

    #[inline(always)]
    pub fn at(&self, suction: f64) -> Potential {
        if suction >= self.wettest {
            let first = self.wettest.to_bits();
            let index = (((suction.to_bits() - first) >> SHIFT) as usize).min(self.intervals.len() - 1);
            let Interval { potential: start, kr: a, linear: b, quadratic: c } = self.intervals[index];
            let d = suction - f64::from_bits(first + ((index as u64) << SHIFT));
            Potential {
                value: (start - d * a) - (d * d) * (0.5 * b + d * (c * (1.0 / 3.0))),
                kr: a + d * (b + d * c),
                dkr: -b - 2.0 * d * c,
            }
        } else {
            let Interval { potential: start, kr, .. } = self.intervals[0];
            Potential { value: start + kr * (self.wettest - suction), kr, dkr: 0.0 }
        }
    }
}
