//! Tables of a value against time, written in the entry or in a CSV file.

use super::date::Calendar;
use super::entry::Alternative;
use super::notes::Form;
use super::read::Echo;
use super::varying::Wanted;
use super::{Entry, Section, Shape, csv, yaml};
use crate::error::{Place, Problem};
use crate::quantity::{self, Dimension, Interpolation, Limits, Source, Table};

/// A long table with a fault in every row should not bury the other problems.
const MAX_PROBLEMS: usize = 10;

/// What weather records hold in place of a missing value.
const GAP_CODES: [f64; 4] = [-999.0, -999.9, -9999.0, -9999.9];

const INTERPOLATIONS: [(&str, Interpolation); 2] =
    [("linear", Interpolation::Linear), ("step", Interpolation::Step)];

/// A row as it is written, with points for decimals.
pub(super) struct Row {
    pub line: usize,
    pub time: String,
    pub value: String,
}

/// The sizes in SI of the units of a table's bare numbers.
#[derive(Clone, Copy)]
struct Units {
    time: f64,
    value: f64,
}

pub(super) fn read_table(section: &Section, wanted: Wanted) -> Option<Source> {
    let entry = section.key("table", "A CSV file whose first column is time, or rows of [time, value].");
    let unit = section.key("unit", "The unit of the values; SI if left out.").unit(wanted.dimension);
    let time_unit =
        section.key("timeUnit", "The unit of the times; seconds if left out.").unit(Dimension::Time);
    let interpolation = section
        .key("interpolation", "With step, a value holds from its row's time on.")
        .choice(&INTERPOLATIONS)
        .or(Interpolation::Linear);
    let repeat_entry = section.key("repeat", "The period after which the table starts again.");
    let repeat = repeat_entry.clone().number(Dimension::Time, Limits::Above(0.0)).optional();
    let column_entry = section.key("column", "The heading of the value column, if the file has several.");
    let column = column_entry.clone().text().optional();

    let from_file = |entry: Entry| {
        let (file, _) = entry.clone().path().needed()?;
        let text = entry
            .reader
            .text_of(&file, &entry.place())
            .map_err(|problem| entry.reject(problem.message))
            .ok()?;
        let place = Place::file(file);
        let columns = csv::columns(&text, &place, column.as_deref());
        let csv::Columns { rows, headings } =
            columns.map_err(|problem| report(&entry, vec![problem])).ok()?;
        entry.accept(check_heading(&headings[0], "timeUnit", time_unit?, Dimension::Time))?;
        entry.accept(check_heading(&headings[1], "unit", unit?, wanted.dimension))?;
        Some((place, rows))
    };
    let inline = |entry: Entry| {
        if column.is_some() {
            column_entry.reject("applies only to a CSV file; remove it");
        }
        Some((Place { column: 0, ..entry.place() }, inline_rows(entry)?))
    };
    let forms: [Alternative<_>; 2] = [(&[Shape::Scalar], &from_file), (&[Shape::Rows], &inline)];
    let (origin, rows) = entry.clone().one_of(&forms).needed()?;

    let units = Units { time: time_unit?, value: unit? };
    let rows =
        convert(&entry, &origin, &rows, units, wanted).map_err(|problems| report(&entry, problems)).ok()?;
    if repeat_entry.is_given() && repeat.is_none() {
        return None;
    }
    entry.accept(check_span(&rows, interpolation, repeat, entry.reader.time_span.get()))?;
    Some(Source::Table(Table::new(&rows, interpolation, repeat)))
}

/// Refuses a column whose heading, such as `rain (mm/d)`, states another unit than the entry `key` does.
fn check_heading(heading: &str, key: &str, unit: f64, dimension: Dimension) -> Result<(), String> {
    let stated = heading.split(['(', '[', ')', ']']).nth(1).unwrap_or_default();
    match quantity::parse_unit(stated, dimension) {
        Ok(size) if !stated.is_empty() && (size / unit - 1.0).abs() > Table::SLACK => Err(format!(
            "the column is headed {heading:?}, which is not the unit in force; set {key}: {stated}, or mend the heading"
        )),
        _ => Ok(()),
    }
}

fn inline_rows(entry: Entry) -> Option<Vec<Row>> {
    let earlier = entry.reader.settings.borrow().len();
    let row = |row: Entry| {
        let cell = |cell: Entry| {
            cell.scalar(Form::Text("a time or a value"), Echo::Nothing, |text| Ok(text.to_owned())).optional()
        };
        let cells = row.clone().list(cell).optional()?;
        let [time, value] = row.accept(cells.try_into().map_err(|_| "a row must be [time, value]".into()))?;
        Some(Row { line: row.written.line, time: time?, value: value? })
    };
    let rows = entry.clone().list(row).optional()?;
    // One line of echo is enough for the whole table.
    entry.reader.settings.borrow_mut().truncate(earlier);
    entry.echo(yaml::flow(entry.node?).into(), "");
    rows.into_iter().collect()
}

fn report(entry: &Entry, mut problems: Vec<Problem>) {
    if problems.len() > MAX_PROBLEMS {
        let more = problems.split_off(MAX_PROBLEMS);
        problems.push(more[0].place.problem(format!("and {} more problems from here on", more.len())));
    }
    entry.reader.faulty.borrow_mut().insert(entry.path.clone());
    let mut known = entry.reader.problems.borrow_mut();
    // Rain and evaporation often come from one file.
    problems.retain(|problem| !known.contains(problem));
    known.extend(problems);
}

/// A bare number in `unit`, or a number with a unit of its own.
fn in_si(text: &str, unit: f64, dimension: Dimension) -> Result<f64, String> {
    quantity::parse_number(text).map_or_else(|| quantity::parse(text, dimension), |number| Ok(number * unit))
}

/// The rows as (time, value) in SI; there is at least one.
fn convert(
    entry: &Entry,
    origin: &Place,
    rows: &[Row],
    units: Units,
    wanted: Wanted,
) -> Result<Vec<(f64, f64)>, Vec<Problem>> {
    let at = |row: &Row, message: String| Place { line: row.line, ..origin.clone() }.problem(message);
    let first = rows.first().ok_or_else(|| vec![origin.problem("has no rows of a time and a value")])?;
    let calendar = Calendar::of(rows.iter().map(|row| &*row.time), entry.reader.start_date.get())
        .map_err(|message| vec![at(first, message)])?;
    let (mut converted, mut problems, mut previous) = (Vec::new(), Vec::new(), f64::NEG_INFINITY);
    for row in rows {
        let time = match &calendar {
            Some(calendar) => calendar.seconds(&row.time),
            None => in_si(&row.time, units.time, Dimension::Time)
                .and_then(|time| Limits::Any.check(time, Dimension::Time)),
        };
        let time = time.and_then(|time| match std::mem::replace(&mut previous, time) < time {
            true => Ok(time),
            false => {
                Err(format!("the time {:?} is not later than the row before; times must rise", row.time))
            }
        });
        let value = match &*row.value.to_lowercase() {
            "" | "-" | "na" | "n/a" | "#n/a" | "nan" | "null" => {
                Err("the value is missing, and a gap is not taken for zero; fill it in or remove the row"
                    .into())
            }
            code if quantity::parse_number(code).is_some_and(|code| GAP_CODES.contains(&code)) => {
                Err(format!(
                    "{code} usually marks a missing value; fill it in, or if it is meant, write it with its unit"
                ))
            }
            _ => in_si(&row.value, units.value, wanted.dimension)
                .and_then(|value| wanted.limits.check(value, wanted.dimension)),
        };
        match time.and_then(|time| Ok((time, value?))) {
            Ok(pair) => converted.push(pair),
            Err(message) => problems.push(at(row, message)),
        }
    }
    if problems.is_empty() { Ok(converted) } else { Err(problems) }
}

/// Checks that the rows fit in their period and cover the run.
fn check_span(
    rows: &[(f64, f64)],
    interpolation: Interpolation,
    repeat: Option<f64>,
    run: Option<(f64, f64)>,
) -> Result<(), String> {
    let show = |time| Dimension::Time.show(time);
    let later = |a: f64, b: f64| a - b > Table::SLACK * a.abs().max(b.abs());
    let (first, last) = (rows[0].0, rows[rows.len() - 1].0);
    let end = match rows {
        [.., (before, _), _] if interpolation == Interpolation::Step => last + (last - before),
        _ => last,
    };
    match (repeat, run) {
        (Some(period), _) if later(last - first, period) => Err(format!(
            "the rows span {}, more than the repeat of {}; remove rows or lengthen repeat",
            show(last - first),
            show(period)
        )),
        (_, Some((start, _))) if later(first, start) => Err(format!(
            "the table starts at {}, after the run does at {}; add a row for the start",
            show(first),
            show(start)
        )),
        (None, Some((_, finish))) if later(finish, end) => Err(format!(
            "the table ends at {}, before the run does at {}; add a row at or after the end, or set repeat \
             (and check timeUnit)",
            show(end),
            show(finish)
        )),
        _ => Ok(()),
    }
}
