//! Finding a table among the titles, legends and other tables of its file.

use super::cell;
use super::heading::Heading;
use super::layout::{Layout, median};
use super::record::{Record, SPACE};
use super::stated_unit::is_unit_cell;

/// How many of `names` a record would have as headings.
pub(super) fn count_names(record: &Record, separator: Option<u8>, names: &[&str]) -> usize {
    let headings = headings_of(record, separator == Some(SPACE));
    names.iter().filter(|name| headings.iter().any(|heading| heading.distance_from(name).is_some())).count()
}

/// The table whose header holds most of `names`. `separator` is `None` for a workbook. R writes a first column
/// of row names with no heading, and `has_row_names` says that the text has its marks.
pub(super) fn find(
    sample: &[Record],
    separator: Option<u8>,
    has_row_names: bool,
    names: &[&str],
) -> Option<Layout> {
    let is_spaced = separator == Some(SPACE);
    let is_data = mark_data(sample);
    let named = |record: &Record| count_names(record, separator, names);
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
    if has_row_names && headings.len() + 1 == usual_cells {
        headings.insert(0, Heading::default());
    }
    let is_comment = !is_named && header.is_some_and(|index| titles[index].is_comment());
    headings.iter_mut().for_each(|heading| heading.is_comment = is_comment);
    let line = header.map_or(rows[0].line, |index| titles[index].line);
    Some(Layout::new(headings, line, rows, usual_cells, separator))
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
        is_candidate.then_some((
            named(title),
            headings.len() == cells,
            !is_units,
            names_time,
            !title.is_comment(),
            is_full,
            index,
        ))
    };
    (0..titles.len()).filter_map(rank).max().map(|rank| rank.6)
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
    texts.into_iter().map(|text| Heading { text, ..Heading::default() }).collect()
}

/// Adds a row of units to the headings. Between spaces a blank cell leaves no trace; a short row is taken to
/// lack the first units, as those of dates are left blank.
fn add_units(headings: &mut [Heading], row: &Record, is_spaced: bool) {
    let cells = row.iter().map(|cell| cell.trim_start_matches(['#', ' ']).to_owned());
    let cells: Vec<String> = cells.filter(|cell| !is_spaced || !cell.is_empty()).collect();
    let skipped = if is_spaced { headings.len().saturating_sub(cells.len()) } else { 0 };
    headings
        .iter_mut()
        .skip(skipped)
        .zip(cells)
        .for_each(|(heading, cell)| heading.below.push((cell, row.is_comment())));
}
