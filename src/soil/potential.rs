//! The matric flux potential, the integral of kr over h, as a table.
//!
//! The difference of the potential between two heads is the steady horizontal flux between them, however
//! sharp the front. The table has 32 intervals in each doubling of the suction, so that the leading bits of
//! the suction are its index. In each interval kr is a parabola, so the potential is a rising cubic with a
//! continuous slope.

use super::{BATCH, Batch, Curves};

const INDEX_BITS: u32 = 5;
const SHIFT: u32 = 52 - INDEX_BITS;
/// The table runs from 2^-16 to 2^24 times the soil's scale. Outside, kr is held at its last value.
const FIRST: u64 = (1023 - 16) << INDEX_BITS;
const INTERVALS: usize = 40 << INDEX_BITS;

pub struct Potential {
    air_entry: f64,
    scale: f64,
    inverse_scale: f64,
    /// For each interval: the potential over the scale at its wet end, and kr's coefficients in the distance
    /// from there.
    intervals: Vec<[f64; 4]>,
}

fn node(index: usize) -> f64 {
    f64::from_bits((FIRST + index as u64) << SHIFT)
}

impl Potential {
    pub fn new(curves: &dyn Curves) -> Self {
        let super::Landmarks { air_entry, scale, .. } = curves.landmarks();
        let heads: Vec<f64> = (0..=2 * INTERVALS)
            .map(|k| air_entry - scale * 0.5 * (node(k / 2) + node(k.div_ceil(2))))
            .collect();
        let mut batch = Batch::default();
        let mut kr = Vec::with_capacity(heads.len());
        for chunk in heads.chunks(BATCH) {
            curves.batch(chunk, &mut batch);
            kr.extend_from_slice(&batch.kr[..chunk.len()]);
        }
        // Summed from the dry end, so that differences keep their digits where kr is tiny.
        let mut intervals = vec![[0.0, kr[2 * INTERVALS], 0.0, 0.0]; INTERVALS + 1];
        for index in (0..INTERVALS).rev() {
            let (wet, dry, width) = (kr[2 * index], kr[2 * index + 2], node(index + 1) - node(index));
            // A parabola through a steep fall could dip below zero.
            let middle = if wet > 3.0 * dry { 0.5 * (wet + dry) } else { kr[2 * index + 1] };
            intervals[index] = [
                intervals[index + 1][0] + width * (wet + 4.0 * middle + dry) / 6.0,
                wet,
                (4.0 * middle - 3.0 * wet - dry) / width,
                2.0 * (wet - 2.0 * middle + dry) / (width * width),
            ];
        }
        Self { air_entry, scale, inverse_scale: 1.0 / scale, intervals }
    }

    /// The potential at min(head, 0), and its slope against the head.
    #[inline]
    pub fn at(&self, head: f64) -> (f64, f64) {
        let suction = (self.air_entry - head) * self.inverse_scale;
        if suction >= node(0) {
            let index = (((suction.to_bits() >> SHIFT) - FIRST) as usize).min(INTERVALS);
            let [start, a, b, c] = self.intervals[index];
            let d = suction - node(index);
            (self.scale * (start - d * (a + d * (0.5 * b + d * c * (1.0 / 3.0)))), a + d * (b + d * c))
        } else {
            let [start, kr, ..] = self.intervals[0];
            let fringe = (head.min(0.0) - self.air_entry).max(0.0);
            let slope = if suction > 0.0 { kr } else { f64::from(u8::from(head < 0.0)) };
            (self.scale * (start + kr * (node(0) - suction.max(0.0))) + fringe, slope)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::soil::VanGenuchten;

    #[test]
    fn differences_of_the_potential_are_integrals_of_kr() {
        for n in [1.1, 1.56, 2.68, 6.0] {
            let soil = VanGenuchten { alpha: 3.6, n, l: 0.5 };
            let potential = Potential::new(&soil);
            for (dry, wet) in [(-0.02, -0.001), (-1.0, -0.1), (-0.31, -0.3), (-300.0, -20.0)] {
                let width = (wet - dry) / 1e5;
                let integral: f64 =
                    (0..100_000).map(|k| soil.at(dry + (f64::from(k) + 0.5) * width).kr * width).sum();
                let difference = potential.at(wet).0 - potential.at(dry).0;
                assert!((difference / integral - 1.0).abs() < 1e-4, "n {n}, {dry} to {wet}");
                assert!((potential.at(dry).1 / soil.at(dry).kr - 1.0).abs() < 2e-3);
            }
            assert_eq!(potential.at(2.0), potential.at(0.0));
        }
    }
}
