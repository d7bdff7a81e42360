//! One line of a text file or one row of a sheet, and the lines of a text file split into cells.

use super::cell;
use csv::StringRecord;
use std::io::{self, Read};

/// In order of preference: a comma may also be a decimal mark, and a space may be mere padding.
const SEPARATORS: [u8; 5] = [b'\t', b';', b'|', b',', SPACE];
/// As a separator, it stands for any run of spaces and tabs.
pub(super) const SPACE: u8 = b' ';
/// How many records decide the separator, the header and the decimal mark.
pub(super) const SAMPLE: usize = 1000;

#[derive(Clone, Default)]
pub(super) struct Record {
    pub line: usize,
    pub cells: StringRecord,
}

fn trim(cell: &str) -> &str {
    cell.trim_matches([' ', '\t', '"'])
}

impl Record {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", trim)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &str> + ExactSizeIterator {
        (0..self.cells.len()).map(|index| self.cell(index))
    }

    /// The cells up to the last that is not empty.
    pub fn width(&self) -> usize {
        self.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// A spreadsheet's `#N/A`, `#REF!` and `#####` mark faults, and are no comments.
    pub fn is_comment(&self) -> bool {
        let first = self.cell(0);
        let is_fault = || first == "#N/A" || first.ends_with('!') || first.starts_with("###");
        first.starts_with('#') && !(is_fault() && self.cells.len() > 1 && cell::is_number(self.cell(1)))
    }

    /// The share of the cells that are values, of those that are not gaps.
    fn share_of_values(&self) -> f64 {
        let filled = self.iter().filter(|cell| !cell::is_gap(cell));
        let (values, all) =
            filled.fold((0, 0), |(values, all), cell| (values + u32::from(cell::is_value(cell)), all + 1));
        f64::from(values) / f64::from(all).max(1.0)
    }
}

/// Where records come from.
pub(super) trait Records {
    /// Fills `record` with the next, which may be blank. False at the end.
    fn read(&mut self, record: &mut Record) -> io::Result<bool>;

    /// As [`Records::read`], passing over blank records.
    fn read_filled(&mut self, record: &mut Record) -> io::Result<bool> {
        while self.read(record)? {
            if record.iter().any(|cell| !cell.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn sample(&mut self) -> io::Result<Vec<Record>> {
        let (mut sample, mut record) = (Vec::new(), Record::default());
        while sample.len() < SAMPLE && self.read_filled(&mut record)? {
            sample.push(record.clone());
        }
        Ok(sample)
    }
}

/// The records of UTF-8 text that ends with a newline.
pub(super) struct TextRecords<R> {
    reader: csv::Reader<R>,
    separator: u8,
    unsqueezed: StringRecord,
}

impl<R: Read> TextRecords<R> {
    pub fn new(text: R, separator: u8) -> Self {
        let mut builder = csv::ReaderBuilder::new();
        let reader = builder.has_headers(false).flexible(true).delimiter(separator).from_reader(text);
        Self { reader, separator, unsqueezed: StringRecord::new() }
    }
}

impl<R: Read> Records for TextRecords<R> {
    fn read(&mut self, record: &mut Record) -> io::Result<bool> {
        let cells = if self.separator == SPACE { &mut self.unsqueezed } else { &mut record.cells };
        let more = self.reader.read_record(cells)?;
        if self.separator == SPACE {
            record.cells.clear();
            record.cells.extend(
                self.unsqueezed.iter().flat_map(|cell| cell.split('\t')).filter(|cell| !cell.is_empty()),
            );
        }
        record.line = self.reader.position().line() as usize - 1;
        Ok(more)
    }
}

/// The separator under which the lines at the start of `text` look most like rows of values.
pub(super) fn separator_of(text: &str) -> u8 {
    let score = |separator: u8| -> f64 {
        let is_split_too_finely = |cell: &str| cell.contains([',', ';', '|']) && !cell::is_value(cell);
        let sample = TextRecords::new(text.as_bytes(), separator).sample().unwrap_or_default();
        let rows = sample.iter().filter(|record| record.cells.len() > 1 && !record.is_comment());
        let rows = rows.filter(|record| separator != SPACE || !record.iter().any(is_split_too_finely));
        // The cube keeps a long legend with a few numbers in it from outweighing a few rows of data.
        rows.map(|record| record.share_of_values().powi(3)).sum()
    };
    let present = SEPARATORS.into_iter().filter(|&separator| text.contains(char::from(separator)));
    let best =
        present.map(|separator| (separator, score(separator))).rev().max_by(|a, b| a.1.total_cmp(&b.1));
    best.filter(|best| best.1 > 0.0).map_or(b',', |best| best.0)
}
