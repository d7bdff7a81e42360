//! Warnings of what a table may not mean, each with how much water is at stake.

use super::conversion::Conversion;
use super::files::Written;
use super::record::Record;
use super::spacing::Spacing;
use super::units::is_rate;
use super::values::Flaw;
use super::{Gaps, Keys, Stamp};
use crate::error::Problem;
use crate::input::table::Code;
use crate::quantity::{Dimension, Interpolation, format_duration};

impl Conversion<'_> {
    /// Of numbers that may be gap codes. `first_row` is the row of the file with which `record` starts.
    pub fn warn_of_codes(
        &self,
        record: &Record,
        first_row: usize,
        flaws: &[(usize, Flaw)],
    ) -> Option<Problem> {
        let suspects: Vec<usize> =
            flaws.iter().filter(|flaw| flaw.1 == Flaw::Code(Code::Suspect)).map(|flaw| flaw.0).collect();
        let Written { rows, value, .. } = self.written;
        let first = *suspects.first()?;
        let subject = format!(
            "{:?} stands out from its column, in {}",
            value.cell(first),
            count(suspects.len(), "row")
        );
        let amount = |row: &usize| {
            let (from, to) = self.reach(record, row - first_row);
            let share = if self.keys.interpolation == Interpolation::Linear { 0.5 } else { 1.0 };
            record.values[row - first_row]
                * if self.keys.unit.is_total { 1.0 } else { share * self.overlap(from, to) }
        };
        let total = self.keys.unit.show_total(suspects.iter().map(amount).sum());
        let message =
            match (self.keys.gaps, total.map_or(String::new(), |total| format!(", which adds {total}"))) {
                (Some(_), _) => {
                    format!("{subject}, and is taken for a gap; if it was measured, write it with its unit")
                }
                (None, stake) => format!(
                    "{subject}, and is taken as measured{stake}; if it marks a gap, add {}",
                    Gaps::advice(self.wanted.dimension)
                ),
            };
        Some(rows.place_of(first, value).problem(message))
    }

    /// How many rows are missing in the run, and a warning if `gaps` does not say what to do about them.
    pub fn missing_rows(
        &self,
        record: &Record,
        first_row: usize,
        holes: &[usize],
        spacing: Spacing,
    ) -> (usize, Option<Problem>) {
        let Keys { interpolation, stamp, unit, .. } = self.keys;
        let (mut lacking, mut added, mut first) = (0.0, 0.0, None);
        for &index in holes {
            let ([from, to], [before, after]) =
                ([index, index + 1].map(|i| record.times[i]), [index, index + 1].map(|i| record.values[i]));
            let (duration, value) = match (interpolation, stamp) {
                (Interpolation::Step, Stamp::End) => (self.overlap(from, spacing.beside(to, -1)), after),
                (Interpolation::Step, Stamp::Start) => (self.overlap(spacing.beside(from, 1), to), before),
                (Interpolation::Linear, _) => {
                    (self.overlap(spacing.beside(from, 1), to), 0.5 * (before + after))
                }
            };
            (lacking, added) = (lacking + duration, added + duration * value);
            first = first.or((duration > 0.0).then_some((index, value)));
        }
        let rows = (lacking / spacing.step).round() as usize;
        // Rows that someone typed to mark a change, as in a schedule of pumping, leave no holes.
        let is_at_stake = added != 0.0 && is_rate(self.wanted.dimension);
        let is_record = match (self.clock.is_dated(), spacing.is_even) {
            (true, true) => true,
            (false, true) => is_at_stake,
            (is_dated, false) => is_dated && is_at_stake && self.wanted.dimension == Dimension::Velocity,
        };
        let is_unsettled = is_record && self.written.rows.layout.is_some() && self.keys.gaps.is_none();
        let warning = first.filter(|_| is_unsettled).map(|(index, value)| {
            let what = match (interpolation, stamp) {
                _ if unit.is_total => "the total beside them is spread over them".to_owned(),
                (Interpolation::Linear, _) => "a straight line bridges them".to_owned(),
                (_, Stamp::Start) if holes.len() == 1 => {
                    format!("the {} before them holds", unit.show(value))
                }
                (_, Stamp::Start) => "the value before them holds".to_owned(),
                (_, Stamp::End) => "the value after them holds".to_owned(),
            };
            let stake = unit
                .show_total(added)
                .filter(|_| !unit.is_total)
                .map_or(String::new(), |total| format!(", which adds {total}"));
            let since = self.show_time(spacing.beside(record.times[index], 1));
            let message = format!(
                "{} no row; {what}{stake}. The first is {since}; add {}",
                show_lack(lacking),
                Gaps::advice(self.wanted.dimension)
            );
            self.written.rows.place_of(first_row + index + 1, &self.written.value).problem(message)
        });
        (rows, warning)
    }
}

pub(super) fn count(number: usize, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

/// Such as "30 days have".
fn show_lack(duration: f64) -> String {
    let text = format_duration(duration);
    let (number, unit) = text.split_once(' ').unwrap_or_default();
    let name = [("d", "day"), ("h", "hour"), ("min", "minute")]
        .iter()
        .find(|name| name.0 == unit)
        .map_or("second", |name| name.1);
    if number == "1" { format!("1 {name} has") } else { format!("{number} {name}s have") }
}
