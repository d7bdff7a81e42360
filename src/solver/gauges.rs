//! The heads that the user watches: the levels in wells, and the heads at probes.
//!
//! A well's casing or a confined aquifer holds too little water for its error to show in the estimate of misplaced
//! water. So steps are also kept short enough for a straight line between two rows of results to follow these heads.

use super::control::StepError;
use super::numerics::DEFAULT_TOLERANCE;
use crate::flow::{Archive, Equation};

/// At the default tolerance, a line between rows may miss a well's level by this share of the drawdown,
const WELL_SHARE: f64 = 0.0015;
/// and a probe's head by this share of its range since the forcing last jumped.
const PROBE_SHARE: f64 = 0.005;
/// Drawdowns and ranges count as no less than this many metres,
const LEAST_RANGE: f64 = 0.02;
/// and in unsaturated soil, as no less than this share of the suction.
const SUCTION_SHARE: f64 = 0.5;

#[derive(Default)]
pub struct Gauges {
    /// For each probe, its cell if this rank owns it.
    probes: Vec<Option<usize>>,
    /// The rest is for each well's drawdown, then each probe's head. First, its mean rate over the last step.
    rates: Vec<f64>,
    /// Its change since the forcing last jumped, and the largest size of that change.
    changes: Vec<f64>,
    ranges: Vec<f64>,
}

impl Gauges {
    pub fn new(equation: &Equation, probes: Vec<Option<usize>>) -> Self {
        let zeros = vec![0.0; equation.drawdowns().count() + probes.len()];
        Self { probes, rates: zeros.clone(), changes: zeros.clone(), ranges: zeros }
    }

    /// Each gauge at the start and at the end of the step last assembled. Collective.
    pub fn read(&self, equation: &Equation) -> Vec<[f64; 2]> {
        let head = |cell: usize| [equation.storage.old_heads[cell], equation.head(cell)];
        let mut heads: Vec<[f64; 2]> = self.probes.iter().map(|cell| cell.map_or([0.0; 2], head)).collect();
        if !heads.is_empty() {
            equation.domain.communicator.sum(heads.as_flattened_mut());
        }
        equation.drawdowns().chain(heads).collect()
    }

    /// For a step of `size` after one of size `last`, which is zero at a jump in the forcing.
    pub fn error(&self, readings: &[[f64; 2]], size: f64, last: f64, tolerance: f64) -> StepError {
        let wells = readings.len() - self.probes.len();
        let share_missed = |(gauge, &[start, end]): (usize, &[f64; 2])| {
            let change = end - start;
            // A head that has jumped at once, and now rests, is no reason for short steps.
            let bend = (change - size * self.rates[gauge]).abs().min(change.abs());
            let missed = 0.25 * bend * size / (size + last);
            if gauge < wells {
                missed / (WELL_SHARE * start.abs().max(end.abs()).max(LEAST_RANGE))
            } else {
                let range = self.ranges[gauge].max((self.changes[gauge] + change).abs());
                missed / (PROBE_SHARE * range.max(LEAST_RANGE).max(-SUCTION_SHARE * start.min(end)))
            }
        };
        let worst = readings.iter().enumerate().map(share_missed).fold(0.0, f64::max);
        // This error grows as the square of the step, and that which the tolerance bounds as its cube.
        let looseness = (tolerance / DEFAULT_TOLERANCE).powf(2.0 / 3.0);
        StepError { ratio: worst / looseness, order: if last > 0.0 { 2.0 } else { 1.0 } }
    }

    /// Takes in an accepted step of `size`.
    pub fn record(&mut self, readings: &[[f64; 2]], size: f64) {
        for (gauge, [start, end]) in readings.iter().enumerate() {
            self.rates[gauge] = (end - start) / size;
            self.changes[gauge] += end - start;
            self.ranges[gauge] = self.ranges[gauge].max(self.changes[gauge].abs());
        }
    }

    /// The forcing has jumped.
    pub fn restart(&mut self) {
        self.changes.fill(0.0);
        self.ranges.fill(0.0);
    }

    pub fn archive(&mut self, archive: &mut dyn Archive) {
        for (name, values) in
            [("Rate", &mut self.rates), ("Change", &mut self.changes), ("Range", &mut self.ranges)]
        {
            archive.scalars(&format!("gauge{name}.{}", values.len()), values);
        }
    }
}
