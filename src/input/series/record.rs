//! A table's rows as numbers, on their way to a function of time: missing rows, stamps, totals and gaps.

use super::spacing::Spacing;
use super::{Gaps, Stamp};
use crate::quantity::Interpolation;

/// A hole in a step table is interpolated in at most so many steps.
const MOST_STEPS_IN_A_HOLE: f64 = 400.0;

/// Times that rise, and values that are NaN in a gap. There is at least one row.
pub(super) struct Record {
    pub times: Vec<f64>,
    pub values: Vec<f64>,
    /// The row of the file with which it starts.
    pub first_row: usize,
}

impl Record {
    fn last(&self) -> usize {
        self.times.len() - 1
    }

    /// Puts in the rows that are missing after each of the rows `holes`, as gaps.
    pub fn insert_missing_rows(&mut self, holes: &[usize], spacing: Spacing, gaps: Gaps) {
        if holes.is_empty() {
            return;
        }
        let (mut times, mut values) = (Vec::new(), Vec::new());
        let mut holes = holes.iter().peekable();
        for (row, (&time, &value)) in self.times.iter().zip(&self.values).enumerate() {
            times.push(time);
            if holes.next_if_eq(&&row).is_some() {
                let (first, last) = (spacing.beside(time, 1), spacing.beside(self.times[row + 1], -1));
                // Between the first missing row and the last, only an interpolated value changes.
                let most = if gaps == Gaps::Interpolate { MOST_STEPS_IN_A_HOLE } else { 1.0 };
                let steps = ((last - first) / spacing.step).round().clamp(0.0, most);
                times.extend(
                    (0..=steps as usize).map(|step| first + (last - first) * step as f64 / steps.max(1.0)),
                );
            }
            values.push(value);
            values.resize(times.len(), f64::NAN);
        }
        (self.times, self.values) = (times, values);
    }

    /// Makes each time the start of its value's interval. `outer` is the one bound that no row gives: the end
    /// of the last interval, or the start of the first. Returns the end of the last interval.
    pub fn stamp_starts(&mut self, stamp: Stamp, outer: f64) -> f64 {
        match stamp {
            Stamp::Start => outer,
            Stamp::End => {
                self.times.rotate_right(1);
                std::mem::replace(&mut self.times[0], outer)
            }
        }
    }

    /// Turns each row's total into the rate over its interval, of which the last ends at `end`.
    pub fn spread_totals(&mut self, end: f64) {
        for (row, value) in self.values.iter_mut().enumerate() {
            let interval = self.times.get(row + 1).unwrap_or(&end) - self.times[row];
            *value = if interval > 0.0 { *value / interval } else { *value * 0.0 };
        }
    }

    /// Fills the gaps that can be: all with zero, those after a value by holding it, and those between two by
    /// interpolation. A table that repeats is followed by its own first row.
    pub fn fill(&mut self, gaps: Gaps, repeat: Option<f64>) {
        let rows = self.times.len();
        if let Some(period) = repeat {
            self.times.push(self.times[0] + period);
            self.values.push(self.values[0]);
        }
        let mut known: Option<usize> = None;
        for row in 0..self.values.len() {
            if !self.values[row].is_nan() {
                if let Some(before) = known.replace(row).filter(|_| gaps == Gaps::Interpolate) {
                    let slope =
                        (self.values[row] - self.values[before]) / (self.times[row] - self.times[before]);
                    for gap in before + 1..row {
                        self.values[gap] =
                            self.values[before] + slope * (self.times[gap] - self.times[before]);
                    }
                }
            } else if gaps == Gaps::Zero {
                self.values[row] = 0.0;
            } else if let (Gaps::Hold, Some(before)) = (gaps, known) {
                self.values[row] = self.values[before];
            }
        }
        self.times.truncate(rows);
        self.values.truncate(rows);
    }

    /// Keeps only the rows on which the time from `start` to `end` depends.
    pub fn crop(&mut self, (start, end): (f64, f64), interpolation: Interpolation) {
        let first = self.times.partition_point(|&time| time <= start).saturating_sub(1);
        let inside = self.times.partition_point(|&time| time < end);
        let last = if interpolation == Interpolation::Step { inside.saturating_sub(1) } else { inside };
        for column in [&mut self.times, &mut self.values] {
            column.truncate(last.max(first) + 1);
            column.drain(..first);
        }
    }

    /// The interval between the last two rows, or the first two; zero if there is one row.
    pub fn outer_interval(&self, stamp: Stamp) -> f64 {
        match (self.last(), stamp) {
            (0, _) => 0.0,
            (last, Stamp::Start) => self.times[last] - self.times[last - 1],
            (_, Stamp::End) => self.times[1] - self.times[0],
        }
    }
}
