//! The usual interval between a table's rows, and the rows that are missing from it.

use crate::input::Date;
use crate::quantity::DAY;

/// Intervals this close are alike. Months differ by a tenth, and a logger's clock may be rounded.
const LIKE_INTERVALS: f64 = 0.15;
/// A whole multiple may be off by this share of a step.
const ROUNDING: f64 = 0.01;
/// An interval of more steps than this lacks a row.
const LONGEST_WHOLE_INTERVAL: f64 = 1.5;
/// So many like intervals in a row are no hole: the logger was set to another interval.
const CHANGE_OF_STEP: usize = 4;
/// The usual interval is taken from at most so many, spread over the table.
const MOST_SAMPLED: usize = 10_001;

#[derive(Clone, Copy)]
pub(super) struct Spacing {
    pub step: f64,
    /// Whether most intervals are one step. Else they are whole multiples of it, as in a list of wet days.
    pub is_even: bool,
    /// The date at t = 0, if the times are dates.
    start_date: Option<Date>,
}

fn are_alike(one: f64, other: f64) -> bool {
    (one - other).abs() <= LIKE_INTERVALS * other
}

impl Spacing {
    /// `None` if the rising `times` show no pattern.
    pub fn of(times: &[f64], start_date: Option<Date>) -> Option<Self> {
        let intervals = || times.windows(2).map(|pair| pair[1] - pair[0]);
        let mut sample: Vec<f64> = intervals().step_by(times.len() / MOST_SAMPLED + 1).collect();
        sample.sort_by(f64::total_cmp);
        let (shortest, median) = (*sample.first()?, sample[(sample.len() - 1) / 2]);
        let alike = sample.iter().filter(|&&interval| are_alike(interval, median)).count();
        let divides_all = |step: f64| {
            intervals()
                .all(|interval| (interval / step - (interval / step).round().max(1.0)).abs() <= ROUNDING)
        };
        if 2 * alike > sample.len() || (2 * alike == sample.len() && alike > 1) {
            return Some(Self { step: median, is_even: true, start_date });
        }
        let step = [start_date.map(|_| DAY), Some(shortest)]
            .into_iter()
            .flatten()
            .find(|&step| divides_all(step))?;
        Some(Self { step, is_even: false, start_date })
    }

    pub fn is_one_step(self, interval: f64) -> bool {
        are_alike(interval, self.step)
    }

    /// The time one step after `time`, or one before it if `steps` is -1. A month is a calendar month.
    pub fn beside(self, time: f64, steps: i32) -> f64 {
        let monthly = self.start_date.filter(|_| (28.0 * DAY..=31.0 * DAY).contains(&self.step));
        let months = monthly.and_then(|start| start.after(time).seconds_in_months(steps));
        time + months.unwrap_or(f64::from(steps) * self.step)
    }

    /// The rows after which others are missing.
    pub fn holes(self, times: &[f64]) -> Vec<usize> {
        let interval = |row: usize| times[row + 1] - times[row];
        let long: Vec<usize> =
            (0..times.len() - 1).filter(|&row| interval(row) > LONGEST_WHOLE_INTERVAL * self.step).collect();
        let stretches =
            long.chunk_by(|&row, &next| row + 1 == next && are_alike(interval(next), interval(row)));
        stretches
            .filter(|stretch| !self.is_even || stretch.len() < CHANGE_OF_STEP)
            .flatten()
            .copied()
            .collect()
    }
}
