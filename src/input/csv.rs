//! The time column and one value column of a CSV file, however a spreadsheet saved it.

use super::date::looks_like_date;
use super::series::Row;
use super::suggest;
use crate::error::{Place, Problem};
use crate::quantity::{self, Dimension};

/// In order of preference: a comma may also be a decimal mark, and a space may be mere padding.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', b' '];
/// How many records decide the separator.
const SAMPLE: usize = 1000;

struct Record {
    line: usize,
    cells: Vec<String>,
}

impl Record {
    fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", String::as_str)
    }

    /// The cells up to the last that is not empty.
    fn width(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn starts_with_time(&self) -> bool {
        let first = self.cell(0);
        let is_time = quantity::parse(&without_marks(first), Dimension::Time).is_ok();
        self.cells.len() > 1 && (is_time || looks_like_date(first))
    }

    /// A spreadsheet's `#N/A`, `#REF!` and `#####` mark faults, and are no comments.
    fn is_comment(&self) -> bool {
        let first = self.cell(0);
        let is_fault = first == "#N/A" || first.ends_with('!') || first.starts_with("###");
        first.starts_with('#') && !(is_fault && quantity::parse_number(self.cell(1)).is_some())
    }
}

/// The cell without whatever may be a decimal mark or a separator of thousands.
fn without_marks(cell: &str) -> String {
    let spaced = is_grouped(cell.split([',', '.']).next().unwrap_or_default(), &[' ']);
    cell.chars().filter(|&c| !(",.'\u{202f}".contains(c) || (spaced && c == ' '))).collect()
}

/// The records that are not blank. `text` ends with a newline.
fn records(text: &str, separator: u8) -> impl Iterator<Item = Record> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader =
        builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text.as_bytes());
    let mut record = csv::StringRecord::new();
    let all = std::iter::from_fn(move || {
        // Text in memory, with rows of any length, cannot fail to be read.
        reader.read_record(&mut record).ok().filter(|&more| more)?;
        let cells = record.iter().filter(|cell| separator != b' ' || !cell.is_empty());
        let cells = cells.map(|cell| cell.trim_matches([' ', '\t', '"']).to_owned()).collect();
        Some(Record { line: reader.position().line() as usize - 1, cells })
    });
    all.filter(|record| record.width() > 0)
}

/// The two columns that make a table.
pub(super) struct Columns {
    pub rows: Vec<Row>,
    /// Of the times and the values; empty if there are none.
    pub headings: [String; 2],
}

/// Reads the first column and the one headed `column`, which may be left out if there is only one other.
pub(super) fn columns(text: &str, file: &Place, column: Option<&str>) -> Result<Columns, Problem> {
    let at = |line, message: String| Place { line, ..file.clone() }.problem(message);
    let text = format!("{text}\n");
    let score =
        |&separator: &u8| records(&text, separator).take(SAMPLE).filter(Record::starts_with_time).count();
    let separator = SEPARATORS.into_iter().rev().max_by_key(score).unwrap_or(b',');
    let mut titles: Vec<_> = records(&text, separator).collect();
    let start = titles.iter().position(Record::starts_with_time).ok_or_else(|| {
        file.problem("has no row of a time and a value; the first column must hold numbers or dates")
    })?;
    let mut data = titles.split_off(start);
    data.retain(|record| !record.is_comment());
    if let Some(record) = data.iter().find(|record| record.cells.iter().any(|cell| cell.contains('\n'))) {
        return Err(at(
            record.line,
            "a quotation mark on or above this line is not closed on its line".into(),
        ));
    }

    // Loggers put the time of day in a column of its own, and spaces split it off too.
    let has_clock = looks_like_date(data[0].cell(0)) && data[0].cell(1).contains(':');
    let first_value = 1 + usize::from(has_clock);
    let width = data.iter().map(Record::width).max().unwrap_or(0).max(first_value + 1);
    let mut candidates = titles.iter().rev().filter(|record| record.width() > 1);
    let header = candidates.clone().find(|record| record.cells.iter().any(|cell| Some(&**cell) == column));
    let header = header.or(candidates.next());
    let index = choose(header, column, first_value, width).map_err(|message| {
        let widest = data
            .iter()
            .find(|record| record.width() == width)
            .filter(|_| header.is_none_or(|h| h.width() < width));
        at(widest.or(header).map_or(0, |record| record.line), message)
    })?;

    let marks = Marks::of(&data, separator);
    let row = |record: &Record| {
        let plain = |cell| marks.plain(cell).map_err(|message| at(record.line, message));
        let time = if has_clock {
            record.cells.iter().take(2).cloned().collect::<Vec<_>>().join(" ")
        } else {
            plain(record.cell(0))?
        };
        Ok(Row { line: record.line, time, value: plain(record.cell(index))? })
    };
    let headings = [0, index].map(|index| header.map_or("", |header| header.cell(index)).to_owned());
    Ok(Columns { rows: data.iter().map(row).collect::<Result<_, Problem>>()?, headings })
}

/// The index of the value column, which lies in `first..width`.
fn choose(
    header: Option<&Record>,
    column: Option<&str>,
    first: usize,
    width: usize,
) -> Result<usize, String> {
    if column.is_none() && width == first + 1 {
        return Ok(first);
    }
    let Some(header) = header.filter(|header| header.width() >= width) else {
        return Err(format!(
            "this row has {width} cells, but no header names them all; add one and set column, or if the commas \
             are decimal marks, separate the columns with semicolons"
        ));
    };
    let time = header.cells[first..].iter().find(|name| ["time", "date"].contains(&&*name.to_lowercase()));
    if let Some(name) = time {
        return Err(format!(
            "the column {name:?} is not the first; time must come first, even before an index"
        ));
    }
    let names = &header.cells[first..header.width()];
    let Some(column) = column else {
        return Err(format!("there are several value columns; set column to one of: {}", names.join(", ")));
    };
    match (first..).zip(names).filter(|(_, name)| *name == column).collect::<Vec<_>>()[..] {
        [(index, _)] => Ok(index),
        [] => Err(format!(
            "there is no value column {column:?}; {}",
            suggest(column, names.iter().map(String::as_str))
        )),
        _ => Err(format!("several columns are headed {column:?}; rename all but one")),
    }
}

/// What a number shows of its decimal mark.
enum Mark {
    /// It has none, or it is not a number.
    Nothing,
    Certain(char),
    /// As in `1,234` and `1.234`: either a decimal mark or a separator of thousands.
    Doubtful(char),
}

/// Whether `text` is digits in threes, as in `12,345,678`.
fn is_grouped(text: &str, separators: &[char]) -> bool {
    let groups: Vec<_> = text.trim_start_matches(['+', '-', '\u{2212}']).split(separators).collect();
    groups.len() > 1
        && groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3)
}

fn other(mark: char) -> char {
    if mark == ',' { '.' } else { ',' }
}

impl Mark {
    fn of(cell: &str) -> Self {
        match cell
            .chars()
            .rfind(|c| ",.".contains(*c))
            .filter(|_| !looks_like_date(cell) || is_grouped(cell, &['.']))
        {
            None => Self::Nothing,
            Some(mark) if !is_grouped(cell, &[mark]) => Self::Certain(mark),
            Some(mark) if cell.matches(mark).count() == 1 => Self::Doubtful(mark),
            Some(mark) => Self::Certain(other(mark)),
        }
    }
}

/// The decimal mark of a file, if its numbers agree on one.
struct Marks(Option<char>);

impl Marks {
    fn of(data: &[Record], separator: u8) -> Self {
        let certain = |cell: &String| match Mark::of(cell) {
            Mark::Certain(mark) => quantity::parse_number(&without_marks(cell)).map(|_| mark),
            _ => None,
        };
        let mut seen: Vec<_> = data.iter().flat_map(|record| &record.cells).filter_map(certain).collect();
        seen.dedup();
        Self(match seen[..] {
            [mark] => Some(mark),
            // Semicolons are what a spreadsheet uses where the point separates thousands.
            [] if separator != b';' => Some('.'),
            _ => None,
        })
    }

    /// The cell with a point for decimals and nothing between thousands.
    fn plain(&self, cell: &str) -> Result<String, String> {
        let mark = match Mark::of(cell) {
            Mark::Nothing if looks_like_date(cell) => return Ok(cell.into()),
            Mark::Nothing => '.',
            Mark::Certain(mark) => mark,
            Mark::Doubtful(mark) if self.0 == Some(mark) => mark,
            Mark::Doubtful(mark) => {
                let [whole, decimal] = ["", "."].map(|with| cell.replace(mark, with));
                return Err(format!(
                    "{cell:?} is ambiguous; write {whole} or {decimal}0, whichever is meant"
                ));
            }
        };
        let separators = [other(mark), ' ', '\'', '\u{202f}'];
        let (whole, fraction) = cell.split_at(cell.find(mark).unwrap_or(cell.len()));
        let whole = if is_grouped(whole, &separators) { whole.replace(separators, "") } else { whole.into() };
        Ok(whole + &fraction.replacen(mark, ".", 1))
    }
}
