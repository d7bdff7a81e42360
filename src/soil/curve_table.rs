//! A table of Se and kr, which is several times as quick as their formulas and agrees with them to nine digits.
//!
//! Like the tables of the Kirchhoff potential, it is in units of the soil's suction scale, and the leading bits of the
//! suction are its index. In each interval, the slope of each curve is the quartic through its values at the five Gauss
//! points, and the curve is the integral of that. So the slopes keep their digits next to saturation, and each interval
//! ends where the next begins. An interval that misses the formulas, as at a kink, is left out of the table.

use super::{BATCH, Batch, Curves, LEAST_KR, Point, ShapeParameters};
use std::array::from_fn;
use std::sync::Arc;
use wide::f64x2;

/// The leading bits of the suction's mantissa that pick an interval within a doubling.
const INDEX_BITS: u32 = 5;
/// The other bits of the mantissa, which give the position within the interval.
const SHIFT: u32 = 52 - INDEX_BITS;
/// The suction at which the table begins.
const WETTEST: f64 = 1.0 / (1u64 << 24) as f64;
/// The table spans 40 doublings of the suction, which takes a sand beyond its wilting point.
const INTERVALS: usize = 40 << INDEX_BITS;

/// At its ends, an interval's slope may miss the formula's by this fraction.
const SLOPE_TOLERANCE: f64 = 1e-6;
/// That miss, times the interval's width, may be this fraction of the curve. The curve is then within 1e-9 throughout.
const VALUE_TOLERANCE: f64 = 2e-8;
/// A curve may jump by this fraction from one interval to the next, which is the rounding in the formulas.
const JUMP_TOLERANCE: f64 = 1e-12;

/// The points of the five-point Gauss-Legendre rule, on the interval from 0 to 1.
const GAUSS_POINTS: [f64; 5] =
    [0.046_910_077_030_668, 0.230_765_344_947_158_45, 0.5, 0.769_234_655_052_841_5, 0.953_089_922_969_332];
/// Each interval is sampled at its wet end and at the Gauss points.
const SAMPLES: usize = 1 + GAUSS_POINTS.len();

/// A number for Se and one for kr. One instruction works on both.
type Pair = f64x2;

/// The coefficients of the powers 0 to 5 of the distance from an interval's wet end. They are NaN if it is left out.
#[derive(Clone, Copy)]
#[repr(align(32))]
struct Interval([Pair; SAMPLES]);

#[derive(Clone)]
pub struct CurveTable {
    intervals: Arc<[Interval; INTERVALS]>,
}

/// The two curves at one suction, and their slopes against it.
#[derive(Clone, Copy)]
struct Sample {
    value: Pair,
    slope: Pair,
}

/// The suction at which an interval begins.
#[inline(always)]
fn node(index: usize) -> f64 {
    f64::from_bits(WETTEST.to_bits() + ((index as u64) << SHIFT))
}

impl CurveTable {
    pub fn new(curves: &dyn Curves) -> Self {
        const TOGETHER: usize = (BATCH - 1) / SAMPLES;
        let ShapeParameters { air_entry, suction_scale: scale, .. } = curves.shape();
        let (mut heads, mut batch) = ([0.0; BATCH], Batch::default());
        let mut intervals = Vec::with_capacity(INTERVALS);
        for first in (0..INTERVALS).step_by(TOGETHER) {
            for (index, heads) in (first..).zip(heads.chunks_mut(SAMPLES)) {
                let (start, width) = (node(index), node(index + 1) - node(index));
                for (head, fraction) in heads.iter_mut().zip([0.0].into_iter().chain(GAUSS_POINTS)) {
                    *head = air_entry - scale * (start + fraction * width);
                }
            }
            curves.batch(&heads, &mut batch);
            intervals.extend((first..INTERVALS.min(first + TOGETHER)).map(|index| {
                let samples = from_fn(|sample| {
                    let Point { se, dse, kr, dkr } = batch.point((index - first) * SAMPLES + sample);
                    Sample { value: Pair::new([se, kr]), slope: Pair::new([dse, dkr]) * -scale }
                });
                Interval::new(&samples, node(index + 1) - node(index))
            }));
        }
        let intervals = Arc::<[Interval]>::from(intervals).try_into();
        Self { intervals: intervals.ok().expect("every interval has been fitted") }
    }

    /// The curves at a suction beyond the air entry, if the table holds them. The suction is in units of the scale.
    #[inline(always)]
    pub fn at(&self, suction: f64, inverse_scale: f64) -> Option<Point> {
        let index = (suction.to_bits().wrapping_sub(WETTEST.to_bits()) >> SHIFT) as usize;
        let Sample { value, slope } = self.intervals.get(index)?.at(suction - node(index));
        let ([se, kr], [dse, dkr]) = (value.to_array(), (slope * -inverse_scale).to_array());
        if se.is_nan() { None } else { Some(Point { se, dse, kr, dkr }) }
    }
}

impl Interval {
    /// The `samples` are at the wet end, at the Gauss points and at the dry end.
    fn new(samples: &[Sample; SAMPLES + 1], width: f64) -> Self {
        const LAST: usize = GAUSS_POINTS.len() - 1;
        // Newton's divided differences of the slopes, and from them the coefficients of the powers of the fraction.
        let mut slope: [Pair; LAST + 1] = from_fn(|point| samples[1 + point].slope);
        for order in 1..=LAST {
            for point in (order..=LAST).rev() {
                let inverse_span = 1.0 / (GAUSS_POINTS[point] - GAUSS_POINTS[point - order]);
                slope[point] = (slope[point] - slope[point - 1]) * inverse_span;
            }
        }
        for point in (0..LAST).rev() {
            for power in point..LAST {
                slope[power] -= slope[power + 1] * GAUSS_POINTS[point];
            }
        }
        let (wet, dry) = (samples[0], samples[SAMPLES]);
        let (mut interval, mut factor) = (Self([wet.value; SAMPLES]), 1.0);
        for (power, coefficients) in slope.into_iter().enumerate() {
            interval.0[power + 1] = coefficients * (factor / (power + 1) as f64);
            factor /= width;
        }

        let meets = |exact: Sample, fitted: Sample| {
            let miss = (fitted.slope - exact.slope).abs();
            let margins = [
                exact.value - LEAST_KR,
                SLOPE_TOLERANCE * exact.slope.abs() - miss,
                VALUE_TOLERANCE * exact.value - miss * width,
                JUMP_TOLERANCE * exact.value - (fitted.value - exact.value).abs(),
            ];
            margins.iter().all(|margin| margin.to_array().iter().all(|&margin| margin >= 0.0))
        };
        let is_faithful = meets(wet, interval.at(0.0)) && meets(dry, interval.at(width));
        if is_faithful { interval } else { Self([Pair::splat(f64::NAN); SAMPLES]) }
    }

    /// Estrin's scheme, whose chain of dependent operations is shorter than that of Horner's rule.
    #[inline(always)]
    fn at(&self, distance: f64) -> Sample {
        let (c, d) = (&self.0, Pair::splat(distance));
        let square = d * d;
        let (low, middle, high) = (c[0] + d * c[1], c[2] + d * c[3], c[4] + d * c[5]);
        let upper = middle + square * high;
        Sample {
            value: low + square * upper,
            slope: (c[1] + square * (c[3] + square * c[5])) + (d + d) * (upper + square * high),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::soil::{EXAMPLES, example_curves};

    /// Compares the table with the formulas at suctions from 1e-7 to 1e4 scales, and returns the share that it holds.
    fn checked_share(text: &str) -> f64 {
        let curves = example_curves(text);
        let (table, ShapeParameters { air_entry, suction_scale: scale, .. }) =
            (CurveTable::new(&*curves), curves.shape());
        let mut held = 0;
        for suction in (0..11_000).map(|k| 10f64.powf(1e-3 * f64::from(k) - 7.0)) {
            let Some(found) = table.at(suction, 1.0 / scale) else { continue };
            let exact = curves.at(air_entry - suction * scale);
            for (found, exact, allowed) in [
                (found.se, exact.se, 1e-9),
                (found.kr, exact.kr, 1e-9),
                (found.dse, exact.dse, 2e-6),
                (found.dkr, exact.dkr, 2e-6),
            ] {
                assert!((found - exact).abs() <= allowed * exact, "{text} at {suction}: {found} for {exact}");
            }
            held += 1;
        }
        f64::from(held) / 11_000.0
    }

    #[test]
    fn what_the_table_holds_meets_the_formulas_of_every_model() {
        for text in EXAMPLES {
            assert!(checked_share(text) > 0.0, "{text}");
        }
    }

    #[test]
    fn the_table_holds_every_usual_head_from_clay_to_sand() {
        for n in [1.09, 1.56, 2.0, 2.68] {
            assert_eq!(checked_share(&format!("alpha: 3.6, n: {n}")), 1.0, "n = {n}");
        }
    }
}
