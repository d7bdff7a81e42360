//! A table of the logarithm of the potential, which is smooth enough for one to eight intervals in each doubling
//! of the suction. In each interval the logarithm is the quintic Hermite polynomial, which has the right value and first
//! two derivatives at both ends.

use super::samples::{FIRST_OCTAVE, Potential, Sample, conductivities};
use crate::soil::Curves;
use std::sync::Arc;

/// The number of doublings of the suction that the table spans. Beyond either end, kr is held at its last value.
const OCTAVES: usize = 36;
/// The five-point Gauss-Legendre rule on the interval from 0 to 1, as pairs of a position and its weight.
const GAUSS: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_095),
    (0.230_765_344_947_158, 0.239_314_335_249_683),
    (0.5, 0.284_444_444_444_444),
    (0.769_234_655_052_842, 0.239_314_335_249_683),
    (0.953_089_922_969_332, 0.118_463_442_528_095),
];
/// If kr falls by more than this factor in an interval, that rule is corrected to be exact for an exponential.
const STEEP_FALL: f64 = 50.0;
/// If an end's slope is more than this many times the interval's mean slope, the quintic might not be monotone.
const STEEPEST_END: f64 = 2.0;

/// How one doubling of the suction is divided.
#[derive(Clone, Copy)]
struct Octave {
    /// The index of its first interval.
    first: usize,
    /// It has 2 to this power intervals.
    halvings: u32,
}

/// Most intervals are near a suction of 1, where the curves bend.
const LAYOUT: [Octave; OCTAVES + 1] = {
    let mut layout = [Octave { first: 0, halvings: 0 }; OCTAVES + 1];
    let mut octave = 0;
    while octave < OCTAVES {
        layout[octave].halvings = match FIRST_OCTAVE + octave as i32 {
            ..-3 => 0,
            -1 | 0 => 3,
            1 | 2 => 2,
            _ => 1,
        };
        layout[octave + 1].first = layout[octave].first + (1 << layout[octave].halvings);
        octave += 1;
    }
    layout
};
/// The suctions at the table's two ends.
const WETTEST: f64 = 1.0 / (1u64 << -FIRST_OCTAVE) as f64;
const DRIEST: f64 = WETTEST * (1u64 << OCTAVES) as f64;

#[derive(Clone)]
pub struct Compact {
    nodes: Arc<[Node]>,
}

/// The logarithm of the potential, and its first two derivatives.
#[derive(Clone, Copy, Default)]
struct Node {
    value: f64,
    slope: f64,
    curvature: f64,
}

impl Compact {
    pub fn new(curves: &dyn Curves) -> Self {
        let in_octave = |(octave, &Octave { halvings, .. }): (usize, &Octave)| {
            let (start, parts) = (WETTEST * (1u64 << octave) as f64, 1u32 << halvings);
            (0..parts).map(move |part| start * (1.0 + f64::from(part) / f64::from(parts)))
        };
        let nodes: Vec<f64> = LAYOUT.iter().enumerate().flat_map(in_octave).collect();
        let at_nodes = conductivities(curves, nodes.iter().copied());
        let within = nodes.windows(2).flat_map(|ends| GAUSS.map(|(x, _)| ends[0] + x * (ends[1] - ends[0])));
        let within = conductivities(curves, within);
        let mut rows = vec![Node::default(); nodes.len()];
        // Any positive start will do, as only differences of the potential count.
        let mut potential = DRIEST * at_nodes[nodes.len() - 1].kr;
        for (index, &Sample { kr, slope }) in at_nodes.iter().enumerate().rev() {
            if let Some(end) = nodes.get(index + 1) {
                let samples = &within[GAUSS.len() * index..][..GAUSS.len()];
                potential += (end - nodes[index]) * mean_kr(samples, kr / at_nodes[index + 1].kr);
            }
            let log_slope = -kr / potential;
            rows[index] = Node {
                value: potential.ln(),
                slope: log_slope,
                curvature: -slope / potential - log_slope * log_slope,
            };
        }
        Self { nodes: rows.into() }
    }

    pub fn at(&self, suction: f64) -> Potential {
        if !(WETTEST..DRIEST).contains(&suction) {
            let (end, row) = if suction < WETTEST { (WETTEST, 0) } else { (DRIEST, self.nodes.len() - 1) };
            let Node { value: logarithm, slope: log_slope, .. } = self.nodes[row];
            let potential = logarithm.exp();
            return Potential {
                value: potential * (1.0 + log_slope * (suction - end)),
                kr: -potential * log_slope,
                dkr: 0.0,
            };
        }
        // The suction's exponent picks the doubling, and the leading bits of its mantissa pick the interval.
        let bits = suction.to_bits();
        let Octave { first, halvings } = LAYOUT[((bits - WETTEST.to_bits()) >> 52) as usize];
        let leading = bits >> (52 - halvings);
        let index = first + (leading & ((1 << halvings) - 1)) as usize;
        let [start, end] = [leading, leading + 1].map(|leading| f64::from_bits(leading << (52 - halvings)));
        let width = end - start;
        let [wet, dry] = [index, index + 1].map(|node| {
            let Node { value, slope, curvature } = self.nodes[node];
            Node { value, slope: slope * width, curvature: curvature * width * width }
        });
        let inverse_width = 1.0 / width;
        let Node { value: logarithm, slope, curvature } =
            quintic(wet, dry, (suction - start) * inverse_width);
        let potential = logarithm.exp();
        Potential {
            value: potential,
            kr: -potential * slope * inverse_width,
            dkr: potential * (curvature + slope * slope) * inverse_width * inverse_width,
        }
    }
}

/// The mean over an interval in which kr falls by the factor `fall`, from its values at the Gauss points.
fn mean_kr(samples: &[Sample], fall: f64) -> f64 {
    let mean: f64 = samples.iter().zip(GAUSS).map(|(sample, (_, weight))| weight * sample.kr).sum();
    if fall <= STEEP_FALL {
        return mean;
    }
    let rate = fall.ln();
    let by_rule: f64 = GAUSS.iter().map(|(x, weight)| weight * (-rate * x).exp()).sum();
    mean * (1.0 - 1.0 / fall) / (rate * by_rule)
}

/// The quintic and its derivatives at `t`, which runs from 0 at `wet` to 1 at `dry`. Where the quintic might not
/// fall steadily, a straight line takes its place.
#[inline]
fn quintic(wet: Node, dry: Node, t: f64) -> Node {
    let Node { value: y0, slope: d0, curvature: c0 } = wet;
    let Node { value: y1, slope: d1, curvature: c1 } = dry;
    let change = y1 - y0;
    if d0.min(d1) < STEEPEST_END * change {
        return Node { value: y0 + t * change, slope: change, curvature: 0.0 };
    }
    let third = 10.0 * change - 6.0 * d0 - 4.0 * d1 - 1.5 * c0 + 0.5 * c1;
    let fourth = -15.0 * change + 8.0 * d0 + 7.0 * d1 + 1.5 * c0 - c1;
    let fifth = 6.0 * change - 3.0 * (d0 + d1) - 0.5 * (c0 - c1);
    Node {
        value: y0 + t * (d0 + t * (0.5 * c0 + t * (third + t * (fourth + t * fifth)))),
        slope: d0 + t * (c0 + t * (3.0 * third + t * (4.0 * fourth + t * 5.0 * fifth))),
        curvature: c0 + t * (6.0 * third + t * (12.0 * fourth + t * 20.0 * fifth)),
    }
}
