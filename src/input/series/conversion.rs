//! From a table's cells to a function of time. Only the rows that the run depends on must be sound.

use super::clock::Clock;
use super::files::Written;
use super::record::Record;
use super::spacing::Spacing;
use super::units::Verdict;
use super::values::{self, Flaw};
use super::{Keys, Run, Stamp};
use crate::error::{Place, Problem};
use crate::input::table::Code;
use crate::input::table::MAX_PROBLEMS;
use crate::input::varying::Wanted;
use crate::quantity::{Interpolation, Table, format_duration};
use std::ops::Range;

/// A footer of more rows than this is taken for rows that have lost their times.
const MAX_FOOTER_ROWS: usize = 20;

type Outcome<T> = Result<T, Vec<Problem>>;

pub(super) struct Conversion<'a> {
    pub written: &'a Written,
    pub keys: &'a Keys,
    pub wanted: Wanted,
    pub run: Run,
    pub clock: Clock,
    /// Where the table is named.
    pub entry: Place,
}

/// A function of time, and what to tell the user of it.
pub(super) struct Series {
    pub table: Table,
    /// From the first sound row to the end of the last.
    pub period: (f64, f64),
    /// In the run.
    pub gaps_filled: usize,
    pub warnings: Vec<Problem>,
}

impl Conversion<'_> {
    pub fn series(&self) -> Outcome<Series> {
        let mut times = self.clock.times(self.written);
        // A total or a signature below the table is no row of it.
        let is_footer = |row: usize| {
            times[row].is_nan() && !self.written.time[0].cell(row).contains(|c: char| c.is_ascii_digit())
        };
        let footers =
            (0..times.len()).rev().take(MAX_FOOTER_ROWS).take_while(|&row| row > 0 && is_footer(row)).count();
        times.truncate(times.len() - footers);
        let (rows, interruptions) = self.sound_rows(&times)?;
        times.truncate(rows.end);
        times.drain(..rows.start);
        self.check_repeat(&times)?;

        let spacing = Spacing::of(&times, self.run.start_date.filter(|_| self.clock.is_dated()));
        let mut warnings = self.check_headings(spacing)?;
        let (values, flaws) = values::read(self.written, rows.clone(), self.keys, self.wanted);
        let mut record = Record { times, values };
        let holes = spacing.map_or(Vec::new(), |spacing| spacing.holes(&record.times));
        let flaws = self.flaws_in_the_run(&record, rows.start, flaws);
        let missing = spacing.map(|spacing| self.missing_rows(&record, rows.start, &holes, spacing));
        warnings.extend(self.warn_of_codes(&record, rows.start, &flaws));

        if let (Some(gaps), Some(spacing)) = (self.keys.gaps, spacing) {
            record.insert_missing_rows(&holes, spacing, gaps);
        }
        let period = self.settle_intervals(&mut record, spacing, interruptions[1].is_some());
        self.check_span(period, interruptions)?;
        self.refuse_flaws(&flaws)?;
        if let Some(gaps) = self.keys.gaps {
            record.fill(gaps);
        }
        if let Some(span) = self.needed_span() {
            record.crop(span, self.keys.interpolation);
        }
        if let Some(row) = record.values.iter().position(|value| !value.is_finite()) {
            let message = format!(
                "the gap at {} has no value on one side to be filled from; fill it in, or set `gaps: zero`",
                self.show_time(record.times[row])
            );
            return Err(vec![self.written.rows.place().problem(message)]);
        }
        let (missing_rows, warning) = missing.unwrap_or_default();
        warnings.extend(warning);
        let gaps_filled = if self.keys.gaps.is_some() { flaws.len() + missing_rows } else { 0 };
        let table = Table::new(record.times, record.values, self.keys.interpolation, self.keys.repeat);
        Ok(Series { table, period, gaps_filled, warnings })
    }

    /// The part of the table that matters; `None` for all of it.
    fn needed_span(&self) -> Option<(f64, f64)> {
        self.run.span.filter(|_| self.keys.repeat.is_none())
    }

    /// How much of the time from `from` to `to` matters.
    pub fn overlap(&self, from: f64, to: f64) -> f64 {
        let (start, end) = self.needed_span().unwrap_or((from, to));
        (to.min(end) - from.max(start)).max(0.0)
    }

    pub fn show_time(&self, time: f64) -> String {
        match self.run.start_date.filter(|_| self.clock.is_dated()) {
            Some(start) => start.after(time).to_string(),
            None => format_duration(time),
        }
    }

    /// The unbroken stretch of rising times that holds the run, and the rows at which it is broken off.
    fn sound_rows(&self, times: &[f64]) -> Outcome<(Range<usize>, [Option<Problem>; 2])> {
        let (start, end) = self.needed_span().unwrap_or((f64::NEG_INFINITY, f64::INFINITY));
        let is_inside = |time: &f64| self.needed_span().is_none() || (start..=end).contains(time);
        let before_start = || {
            times
                .iter()
                .rposition(|&time| time < start)
                .or_else(|| times.iter().position(|time| !time.is_nan()))
        };
        let first = times.iter().position(is_inside).or_else(before_start);
        let last = times.iter().rposition(is_inside).or(first);
        let (first, last) = (first.unwrap_or(0), last.unwrap_or(0));

        let rises = |row: usize| times[row - 1] < times[row];
        let is_fault = |&row: &usize| times[row].is_nan() || (row > first && times[row - 1] >= times[row]);
        self.refuse((first..=last).filter(is_fault), |row| self.time_fault(times, row))?;
        let from = (1..=first).rev().find(|&row| !rises(row)).unwrap_or(0);
        let to = (last + 1..times.len()).find(|&row| !rises(row)).unwrap_or(times.len());
        let above = from.checked_sub(1).map(|row| if times[row].is_nan() { row } else { from });
        let below = (to < times.len()).then_some(to);
        Ok((from..to, [above, below].map(|row| Some(self.time_fault(times, row?)))))
    }

    fn time_fault(&self, times: &[f64], row: usize) -> Problem {
        let Written { rows, time, .. } = self.written;
        let text = |row| time.iter().map(|column| column.cell(row)).collect::<Vec<_>>().join(" ");
        let message = if times[row].is_nan() {
            self.clock.fault(self.written, row)
        } else {
            let cure = match rows.layout.as_ref().and_then(|layout| layout.position("HH").ok()?) {
                Some(_) if time.len() == 1 => {
                    format!("for hourly rows, set `time: [{}, HH]`", time[0].heading)
                }
                _ => "sort the rows, oldest first, and keep one station and one row for each time".to_owned(),
            };
            format!(
                "the time {:?} is not later than {:?} above it; times must rise, so {cure}",
                text(row),
                text(row - 1)
            )
        };
        rows.misfit(row).unwrap_or_else(|| rows.place_of(row, &time[0]).problem(message))
    }

    /// Fails with a problem for each of the first few `faults`, if there are any.
    fn refuse<T>(&self, mut faults: impl Iterator<Item = T>, problem: impl Fn(T) -> Problem) -> Outcome<()> {
        let mut problems: Vec<Problem> = faults.by_ref().take(MAX_PROBLEMS).map(&problem).collect();
        if let Some(next) = faults.next() {
            problems.push(
                problem(next).place.problem(format!("and {} more problems from here on", 1 + faults.count())),
            );
        }
        if problems.is_empty() { Ok(()) } else { Err(problems) }
    }

    /// Refuses units that the headings contradict, and returns the doubts.
    fn check_headings(&self, spacing: Option<Spacing>) -> Outcome<Vec<Problem>> {
        let (place, [time, value]) = (self.written.rows.place(), &self.written.headings);
        let step = spacing.filter(|spacing| spacing.is_even).map(|spacing| spacing.step);
        let of_times = if self.clock.is_dated() {
            Verdict::Agrees
        } else {
            self.keys.time_unit.check("timeUnit", time, None)
        };
        let mut doubts: Vec<Problem> = self.written.doubt.iter().map(|doubt| place.problem(doubt)).collect();
        for verdict in [of_times, self.keys.unit.check("unit", value, step)] {
            match verdict {
                Verdict::Agrees => {}
                Verdict::Doubtful(message) => doubts.push(place.problem(message)),
                Verdict::Wrong(message) => return Err(vec![place.problem(message)]),
            }
        }
        Ok(doubts)
    }

    /// The stretch of time in which the value of a row has a say.
    pub fn reach(&self, record: &Record, index: usize) -> (f64, f64) {
        let time = record.times[index];
        let before = index.checked_sub(1).map_or(f64::NEG_INFINITY, |index| record.times[index]);
        let after = record.times.get(index + 1).copied().unwrap_or(f64::INFINITY);
        match (self.keys.interpolation, self.keys.stamp) {
            (Interpolation::Linear, _) => (before, after),
            (Interpolation::Step, Stamp::Start) => (time, after),
            (Interpolation::Step, Stamp::End) => (before, time),
        }
    }

    /// `first_row` is the row of the file with which `record` starts.
    fn flaws_in_the_run(
        &self,
        record: &Record,
        first_row: usize,
        mut flaws: Vec<(usize, Flaw)>,
    ) -> Vec<(usize, Flaw)> {
        flaws.retain(|(row, _)| {
            let (from, to) = self.reach(record, row - first_row);
            self.overlap(from, to) > 0.0
        });
        flaws
    }

    fn refuse_flaws(&self, flaws: &[(usize, Flaw)]) -> Outcome<()> {
        let is_fatal = |(_, flaw): &&(usize, Flaw)| match flaw {
            Flaw::Bad => true,
            Flaw::Code(Code::Suspect) => false,
            _ => self.keys.gaps.is_none(),
        };
        let Written { rows, value, .. } = self.written;
        self.refuse(flaws.iter().filter(is_fatal), |&(row, flaw)| {
            let described = || values::describe(self.written, row, flaw, self.keys, self.wanted);
            rows.misfit(row).unwrap_or_else(|| rows.place_of(row, value).problem(described()))
        })
    }

    /// Makes the rows of a step table rates, each from its time on. Returns the period that the table covers.
    fn settle_intervals(
        &self,
        record: &mut Record,
        spacing: Option<Spacing>,
        is_broken_off: bool,
    ) -> (f64, f64) {
        let (first, last) = (record.times[0], record.times[record.times.len() - 1]);
        if self.keys.interpolation == Interpolation::Linear {
            return (first, last);
        }
        let (edge, other_edge, direction) =
            if self.keys.stamp == Stamp::Start { (last, first, 1) } else { (first, last, -1) };
        let interval = record.outer_interval(self.keys.stamp);
        let by_step = spacing
            .filter(|spacing| self.keys.gaps.is_some() || spacing.is_even && spacing.is_one_step(interval));
        let outer = match (self.keys.repeat, by_step) {
            (Some(period), _) => other_edge + f64::from(direction) * period,
            (None, Some(spacing)) => spacing.beside(edge, direction),
            // The time that could not be read may be any.
            (None, None) if is_broken_off && self.keys.stamp == Stamp::Start => edge,
            (None, None) => edge + f64::from(direction) * interval,
        };
        let end = record.stamp_starts(self.keys.stamp, outer);
        if self.keys.unit.is_total {
            record.spread_totals(end);
        }
        (record.times[0], end)
    }

    /// With stamps at the end, a row that closed the cycle would leave the first no interval.
    fn check_repeat(&self, times: &[f64]) -> Outcome<()> {
        let span = times[times.len() - 1] - times[0];
        let is_too_short =
            |&period: &f64| later(span, period) || (self.keys.stamp == Stamp::End && !later(period, span));
        let Some(period) = self.keys.repeat.filter(is_too_short) else { return Ok(()) };
        let [span, period] = [span, period].map(format_duration);
        let message = format!(
            "the rows span {span}, too much for the repeat of {period}; remove rows or lengthen repeat"
        );
        Err(vec![self.entry.problem(message)])
    }

    /// Checks that the table covers the run. If a bad row broke it off, that is the cause.
    fn check_span(&self, (first, end): (f64, f64), [above, below]: [Option<Problem>; 2]) -> Outcome<()> {
        let show = |time| self.show_time(time);
        let advice = |usual: &str| self.clock.advice(self.written).unwrap_or(usual.into());
        let (cause, message) = match (self.keys.repeat, self.run.span) {
            (_, Some((start, _))) if later(first, start) => {
                let cure = advice("add a row for the start");
                (
                    above,
                    format!(
                        "the table starts at {}, after the run does at {}; {cure}",
                        show(first),
                        show(start)
                    ),
                )
            }
            (None, Some((_, finish))) if later(finish, end) => {
                let cure = match self.written.rows.next_table {
                    Some(line) => format!(
                        "the header on line {line} starts another table, so give both the same columns"
                    ),
                    None if self.clock.is_dated() => {
                        "add a row at or after the end, end the run sooner, or set repeat".into()
                    }
                    None => "add a row at or after the end, or set repeat (and check timeUnit)".into(),
                };
                (
                    below,
                    format!(
                        "the table ends at {}, before the run does at {}; {cure}",
                        show(end),
                        show(finish)
                    ),
                )
            }
            _ => return Ok(()),
        };
        Err(vec![cause.unwrap_or_else(|| self.entry.problem(message))])
    }
}

fn later(one: f64, other: f64) -> bool {
    one - other > Table::SLACK * one.abs().max(other.abs())
}
