//! Where in a file the table stands: its header, its first row and its width.

use super::cell::{self, DecimalMark};
use super::heading::{Heading, is_unit_cell};
use super::record::{Record, SPACE};
use crate::input::date::{is_clock, looks_like_date};
use crate::input::suggest;

/// The shape of a table, as its first rows show it.
pub struct Layout {
    /// One for each column; none if the table has no header.
    pub headings: Vec<Heading>,
    /// Of the header, or else of the first row.
    pub line: usize,
    /// The columns up to the last that holds anything.
    pub width: usize,
    /// The first rows.
    pub(super) rows: Vec<Record>,
    /// A row with fewer cells than this has lost one, and nothing says which.
    least_cells: usize,
    /// Why the header cannot say which column is which, if it cannot.
    mismatch: Option<String>,
}

impl Layout {
    /// Finds the table whose header holds most of `names`. `separator` is `None` for a workbook.
    pub(super) fn find(sample: &[Record], separator: Option<u8>, names: &[&str]) -> Option<Self> {
        let is_spaced = separator == Some(SPACE);
        let is_data = mark_data(sample);
        let named = |record: &Record| {
            let headings = headings_of(record, is_spaced);
            names.iter().filter(|name| headings.iter().any(|h| h.distance_from(name).is_some())).count()
        };
        let (titles, data) = choose_block(sample, &is_data, named)?;
        let usual_cells = median(data.iter().filter(|row| !row.is_comment()).map(Record::width));
        let header = choose_header(titles, usual_cells, is_spaced, named);
        // Below a header, a row with a number in it is data, even if its first cell is missing or mistyped.
        let below = header.map_or(&[][..], |index| &titles[index + 1..]);
        let has_numbers = |row: &Record| {
            !row.is_comment()
                && row.iter().any(cell::is_number)
                && !row.iter().any(|cell| cell.contains('/') && is_unit_cell(cell))
        };
        let is_named = header.is_some_and(|index| named(&titles[index]) > 0);
        let (units, strays) =
            below.split_at(below.iter().position(|row| is_named && has_numbers(row)).unwrap_or(below.len()));
        let rows: Vec<Record> = strays.iter().chain(data).filter(|row| !row.is_comment()).cloned().collect();

        let mut headings = header.map_or_else(Vec::new, |index| headings_of(&titles[index], is_spaced));
        for row in units {
            add_units(&mut headings, row, is_spaced);
        }
        let line = header.map_or(rows[0].line, |index| titles[index].line);
        let mut layout = Self { headings, line, width: usual_cells, rows, least_cells: 0, mismatch: None };
        layout.fit_header(separator);
        Some(layout)
    }

    /// Settles how many cells a row may have, and whether the header matches the rows.
    fn fit_header(&mut self, separator: Option<u8>) {
        // Spaces split a time of day from its date, though the header names the two as one.
        let clock = (1..self.width).find(|&index| self.holds_dates(index - 1) && self.holds_clock(index));
        if let Some(clock) =
            clock.filter(|&clock| clock <= self.headings.len() && self.headings.len() + 1 == self.width)
        {
            self.headings.insert(clock, Heading::default());
        }
        let named = self.headings.len();
        if named > 0 && (named < self.width || (separator == Some(SPACE) && named > self.width)) {
            let cure = match separator {
                Some(SPACE) => {
                    "give each column one word, with its unit in brackets, or separate the columns with commas"
                }
                _ => {
                    "name every column; if the commas are decimal marks, separate the columns with semicolons"
                }
            };
            self.mismatch =
                Some(format!("the header has {named} cells, but the rows have {}; {cure}", self.width));
            self.headings.clear();
        }
        let widest = self.rows.iter().map(Record::width).max().unwrap_or(0);
        self.width = widest.min(self.most_cells());
        // A workbook knows each cell's column. In text, only remarks at the end of a row may be left off.
        let has_values = |index: usize| self.mostly(index, cell::is_value);
        let last_values = (0..self.width).rfind(|&index| separator.is_some() && has_values(index));
        self.least_cells = last_values.map_or(0, |last| last + 1);
    }

    fn most_cells(&self) -> usize {
        if self.headings.is_empty() { self.width } else { self.headings.len() }
    }

    /// How many cells the rows usually have, with those that are empty.
    pub fn cells_in_a_row(&self) -> usize {
        if self.least_cells == 0 {
            self.most_cells()
        } else {
            median(self.rows.iter().map(|row| row.cells.len()))
        }
    }

    /// Whether `record` has so many or so few cells that they may stand in the wrong columns.
    pub(super) fn is_misfit(&self, record: &Record) -> bool {
        // A lone time is a row whose values are all missing.
        let count = record.cells.len();
        (1 < count && count < self.least_cells)
            || (count > self.most_cells() && record.width() > self.most_cells())
    }

    pub(super) fn describe_misfit(&self, cells: usize) -> String {
        let (others, most) = (
            if self.headings.is_empty() { "the other rows have" } else { "the header has" },
            self.most_cells(),
        );
        let cure = if cells < most {
            "write NA for a value that is missing, so that the others stay in their columns"
        } else {
            "remove the extra cell, or if a comma is a decimal mark, write a point"
        };
        format!("this row has {cells} cells, but {others} {most}; {cure}")
    }

    /// Whether `record` is the header over again, as where files have been joined.
    pub(super) fn repeats_header(&self, record: &Record) -> bool {
        let repeats = |(heading, cell): (&Heading, &str)| {
            heading.text == cell || heading.below.iter().any(|unit| unit == cell)
        };
        !self.headings.is_empty() && self.headings.iter().zip(record.iter()).all(repeats)
    }

    /// Whether `record` is the header of another table, which ends this one.
    pub(super) fn starts_another_table(&self, record: &Record) -> bool {
        let is_known =
            |cell: &str| !cell.is_empty() && self.headings.iter().any(|heading| heading.text == cell);
        record.width() > 1 && record.iter().any(is_known) && !record.iter().any(cell::is_value)
    }

    pub(super) fn decimal_mark(&self) -> Option<DecimalMark> {
        DecimalMark::shown_by(self.rows.iter().flat_map(Record::iter))
    }

    /// The cells of a column in the first rows.
    pub fn first_cells(&self, index: usize) -> impl Iterator<Item = &str> + Clone {
        self.rows.iter().map(move |row| row.cell(index))
    }

    /// Whether more than half of a column's first cells pass `test`.
    pub fn mostly(&self, index: usize, test: impl Fn(&str) -> bool) -> bool {
        let cells = self.first_cells(index).take(ROWS_THAT_TELL);
        2 * cells.clone().filter(|cell| test(cell)).count() > cells.count()
    }

    pub fn holds_dates(&self, index: usize) -> bool {
        self.mostly(index, looks_like_date)
    }

    pub fn holds_clock(&self, index: usize) -> bool {
        self.mostly(index, is_clock)
    }

    /// Whether the rows have no header, not even one that fails to match them.
    pub fn is_bare(&self) -> bool {
        self.headings.is_empty() && self.mismatch.is_none()
    }

    /// Whether the first column only counts the rows.
    pub fn has_index(&self) -> bool {
        let numbers = self.first_cells(0).map(|cell| cell.parse::<u32>().ok().map(u64::from));
        self.headings.first().is_some_and(Heading::is_index)
            && numbers
                .clone()
                .zip(numbers.skip(1))
                .all(|(one, next)| one.is_some() && one.map(|one| one + 1) == next)
    }

    /// A heading with no text if the table has no header.
    pub fn heading(&self, index: usize) -> Heading {
        self.headings.get(index).cloned().unwrap_or_default()
    }

    /// The headings as they were written, or why there are none.
    pub fn names(&self) -> Result<Vec<&str>, String> {
        match &self.mismatch {
            Some(mismatch) => Err(mismatch.clone()),
            None if self.headings.is_empty() => Err(format!(
                "the rows have {} cells, but no header names them; add one, or if the commas are decimal marks, \
                 separate the columns with semicolons",
                self.width
            )),
            None => Ok(self.headings.iter().map(|heading| heading.text.as_str()).collect()),
        }
    }

    /// The column headed `name`, with its unit or without; `None` if there is none.
    pub fn position(&self, name: &str) -> Result<Option<usize>, String> {
        let distances: Vec<_> = self.headings.iter().map(|heading| heading.distance_from(name)).collect();
        let Some(least) = distances.iter().flatten().min() else { return Ok(None) };
        match (0..distances.len()).filter(|&index| distances[index] == Some(*least)).collect::<Vec<_>>()[..] {
            [index] => Ok(Some(index)),
            ref several => {
                let texts: Vec<_> = several.iter().map(|&index| &self.headings[index].text).collect();
                Err(format!(
                    "several columns answer to {name:?}: {texts:?}; give one in full, or rename the others"
                ))
            }
        }
    }

    /// The column headed `name`, which must exist.
    pub fn column(&self, name: &str) -> Result<usize, String> {
        self.names()?;
        let known = self.headings.iter().map(Heading::name).filter(|name| !name.is_empty());
        self.position(name)?.ok_or_else(|| format!("there is no column {name:?}; {}", suggest(name, known)))
    }
}

/// So many rows show what kind of cells a column holds.
const ROWS_THAT_TELL: usize = 50;

/// The lower of the two, if their number is even.
fn median(counts: impl Iterator<Item = usize>) -> usize {
    let mut counts: Vec<usize> = counts.collect();
    counts.sort_unstable();
    counts.get(counts.len().saturating_sub(1) / 2).copied().unwrap_or(0)
}

/// Which records are rows of data: those with a value in the first column that usually holds one.
fn mark_data(sample: &[Record]) -> Vec<bool> {
    let values = |record: &Record| -> Vec<usize> {
        (0..record.cells.len())
            .filter(|&index| !record.is_comment() && cell::is_value(record.cell(index)))
            .collect()
    };
    let values: Vec<Vec<usize>> = sample.iter().map(values).collect();
    let mut counts = vec![0; sample.iter().map(|record| record.cells.len()).max().unwrap_or(0)];
    values.iter().flatten().for_each(|&index| counts[index] += 1);
    let most = counts.iter().copied().max().unwrap_or(0);
    let key = counts.iter().position(|&count| 2 * count >= most).unwrap_or(0);
    let keyed = || sample.iter().zip(&values).filter(|(_, values)| values.contains(&key));
    // A year that stands alone above the table is a title.
    let least_cells = median(keyed().map(|(record, _)| record.width())).min(2);
    let mut is_data: Vec<bool> = values.iter().map(|values| values.contains(&key)).collect();
    for (is_data, _) in is_data
        .iter_mut()
        .zip(sample)
        .take_while(|(is_data, record)| !**is_data || record.width() < least_cells)
    {
        *is_data = false;
    }
    is_data
}

/// The titles and the rows of the table. A file may hold others above it, such as the station's position.
fn choose_block<'a>(
    sample: &'a [Record],
    is_data: &[bool],
    named: impl Fn(&Record) -> usize,
) -> Option<(&'a [Record], &'a [Record])> {
    let is_header = |record: &Record| {
        record.width() > 1 && !record.iter().any(cell::is_value) && !record.iter().all(cell::is_gap)
    };
    let first = is_data.iter().position(|&is_data| is_data)?;
    // Each block as its first title and its first row.
    let mut blocks = vec![(0, first)];
    for row in (first + 1..sample.len()).filter(|&row| is_data[row] && !is_data[row - 1]) {
        let title = is_data[..row].iter().rposition(|&is_data| is_data).map_or(0, |last| last + 1);
        let titles = &sample[title..row];
        let is_new = |record: &Record| sample[..title].iter().all(|earlier| earlier.cells != record.cells);
        let is_set_off = sample[row].line - sample[title - 1].line > titles.len() + 1;
        let opens = |record: &Record| named(record) > 0 || (is_set_off && !record.is_comment());
        if titles.iter().any(|record| is_header(record) && opens(record) && is_new(record)) {
            blocks.push((title, row));
        }
    }
    let ends = blocks.iter().skip(1).map(|block| block.0).chain([sample.len()]);
    let blocks = blocks.iter().zip(ends).map(|(&(title, row), end)| (&sample[title..row], &sample[row..end]));
    // A remark between the rows that happens to hold a name must not cut off the rows above it.
    let rank = |(titles, rows): &(&[Record], &[Record])| match titles.iter().map(&named).max().unwrap_or(0) {
        0 => (0, rows.len()),
        names => (names, 0),
    };
    blocks.collect::<Vec<_>>().into_iter().rev().max_by_key(rank)
}

/// The index of the header among the `titles` above rows of so many `cells`.
fn choose_header(
    titles: &[Record],
    cells: usize,
    is_spaced: bool,
    named: impl Fn(&Record) -> usize,
) -> Option<usize> {
    let rank = |index: usize| {
        let title = &titles[index];
        let headings = headings_of(title, is_spaced);
        let is_units = title.iter().all(|cell| cell::is_gap(cell) || is_unit_cell(cell) || cell == "#");
        let is_full = headings.iter().skip(1).all(|heading| !heading.text.is_empty());
        let names_time = headings.iter().any(Heading::is_time);
        let is_candidate =
            named(title) > 0 || headings.len() == cells || (headings.len() > 1 && !title.is_comment());
        is_candidate.then_some((named(title), headings.len() == cells, !is_units, names_time, is_full, index))
    };
    (0..titles.len()).filter_map(rank).max().map(|rank| rank.5)
}

/// The headings that a title would give, up to the last that is not empty.
fn headings_of(record: &Record, is_spaced: bool) -> Vec<Heading> {
    let mut texts: Vec<String> = Vec::new();
    for (index, text) in record.iter().take(record.width()).enumerate() {
        // numpy and the KNMI write their header as a comment; some loggers head their first column `#`.
        let text =
            if index == 0 && (is_spaced || text != "#") { text.trim_start_matches(['#', ' ']) } else { text };
        let is_open = |text: &String| text.matches(['(', '[']).count() > text.matches([')', ']']).count();
        match texts.last_mut().filter(|_| is_spaced) {
            Some(last) if is_open(last) || text.starts_with(['(', '[']) => *last += &format!(" {text}"),
            Some(last) if text.contains('/') && is_unit_cell(text) => *last += &format!(" ({text})"),
            _ if is_spaced && text.is_empty() => {}
            _ => texts.push(text.replace('\n', " ")),
        }
    }
    texts.into_iter().map(|text| Heading { text, below: Vec::new() }).collect()
}

/// Adds a row of units to the headings. Between spaces a blank cell leaves no trace; a short row is taken to
/// lack the first units, as those of dates are left blank.
fn add_units(headings: &mut [Heading], row: &Record, is_spaced: bool) {
    let cells = row.iter().map(|cell| cell.trim_start_matches(['#', ' ']).to_owned());
    let cells: Vec<String> = cells.filter(|cell| !is_spaced || !cell.is_empty()).collect();
    let skipped = if is_spaced { headings.len().saturating_sub(cells.len()) } else { 0 };
    headings.iter_mut().skip(skipped).zip(cells).for_each(|(heading, cell)| heading.below.push(cell));
}
