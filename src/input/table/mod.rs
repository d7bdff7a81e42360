//! The one reader of tables: weather, soil curves, cell arrays and points, in text files and Excel workbooks.
//!
//! A [`Sheet`] looks at the first rows of a file to find its [`Layout`]. The caller then chooses columns, and
//! the rest of the file streams by while only those are kept, as text. What a cell means is the caller's matter.

mod cell;
mod codes;
mod columns;
mod heading;
mod layout;
mod record;
mod workbook;

pub use cell::{DecimalMark, is_gap, is_number};
pub use codes::{Code, Judge, is_certain_code, may_be_code};
pub use columns::{Column, Columns, Rows};
pub use heading::{Heading, are_same_unit};
pub use layout::Layout;

use super::text::{TextStream, open_regular_file};
use crate::error::{Place, Problem};
use crate::memory;
use record::{Record, Records, TextRecords};
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, Read, Seek};
use std::path::Path;
use std::rc::Rc;
use workbook::Workbook;

/// A long table with a fault in every row should not bury the other problems.
pub const MAX_PROBLEMS: usize = 10;

/// The most memory that a workbook's cells and strings take, for each byte of its file.
const WORKBOOK_EXPANSION: u64 = 20;
/// The memory that a cell takes as a number, with room for its list to grow.
const BYTES_PER_NUMBER: usize = 16;

/// A file that holds a table.
#[derive(Clone, PartialEq)]
pub struct TableFile<'a> {
    pub path: &'a Path,
    /// As messages call it.
    pub name: &'a str,
    /// Of a workbook; `None` for the first.
    pub sheet: Option<&'a str>,
    /// Where the user named the file, which is where a failure to read it is reported.
    pub named_at: &'a Place,
}

impl TableFile<'_> {
    /// Opens the file, and lends it to `read`.
    pub fn open<T>(&self, read: impl FnOnce(Sheet) -> Result<T, Problem>) -> Result<T, Problem> {
        let open = || -> io::Result<_> {
            let mut file = open_regular_file(self.path)?;
            let (bytes, mut signature) = (file.metadata()?.len(), Vec::new());
            file.by_ref().take(4).read_to_end(&mut signature)?;
            file.rewind()?;
            let refuse = |message: &str| Err(io::Error::other(message));
            match signature[..] {
                [b'P', b'K', 3, 4] => {
                    check_memory(WORKBOOK_EXPANSION * bytes)?;
                    let mut workbook = Workbook::open(file)?;
                    Ok(read(Sheet::new(self, &mut workbook.rows(self.sheet)?, None, 0)?))
                }
                [0xd0, 0xcf, 0x11, 0xe0] => {
                    refuse("it is an old or locked Excel workbook; save it as .xlsx or CSV, with no password")
                }
                [0x1f, 0x8b, ..] => refuse("it is packed; unpack it with gunzip"),
                _ if self.sheet.is_some() => {
                    refuse("it is no .xlsx workbook, so it has no sheets; remove `sheet`")
                }
                _ => {
                    let text = TextStream::new(file)?;
                    let separator = record::separator_of(text.piece());
                    let lines = bytes as f64 * text.piece().matches('\n').count() as f64
                        / text.piece().len().max(1) as f64;
                    Ok(read(Sheet::new(
                        self,
                        &mut TextRecords::new(text, separator),
                        Some(separator),
                        lines as u64,
                    )?))
                }
            }
        };
        open().map_err(|error| self.unreadable(&error))?
    }

    fn unreadable(&self, error: &io::Error) -> Problem {
        self.named_at.problem(format!("cannot read {:?}: {error}", self.name))
    }

    /// A problem on a line of the file.
    pub fn problem(&self, line: usize, message: impl Into<String>) -> Problem {
        Place { line, ..Place::file(self.name) }.problem(message)
    }

    /// Reads the columns that `choose` picks from the table whose header holds most of `names`.
    pub fn read<T>(
        &self,
        names: &[&str],
        choose: impl FnOnce(&Layout) -> Result<(Vec<usize>, T), String>,
    ) -> Result<(Columns, T), Problem> {
        self.open(|sheet| {
            let layout = sheet.layout(names)?;
            let (indices, choice) = choose(&layout).map_err(|message| self.problem(layout.line, message))?;
            Ok((sheet.read(layout, indices)?, choice))
        })
    }
}

fn check_memory(bytes: u64) -> io::Result<()> {
    let cure = |figures| io::Error::other(format!("{figures}; cut it down to the rows that are needed"));
    memory::check(bytes, "it").map_err(cure)
}

/// An open file, of which only the first rows have been read.
pub struct Sheet<'a> {
    file: &'a TableFile<'a>,
    sample: Vec<Record>,
    rest: &'a mut dyn Records,
    /// `None` for a workbook.
    separator: Option<u8>,
    /// An estimate, for a text file.
    lines: u64,
}

impl<'a> Sheet<'a> {
    fn new(
        file: &'a TableFile,
        rest: &'a mut dyn Records,
        separator: Option<u8>,
        lines: u64,
    ) -> io::Result<Self> {
        Ok(Self { file, sample: rest.sample()?, rest, separator, lines })
    }

    /// Of the table whose header holds most of `names`.
    pub fn layout(&self, names: &[&str]) -> Result<Layout, Problem> {
        let unclosed = self.sample.iter().find(|record| record.cells.as_slice().contains('\n'));
        Layout::find(&self.sample, self.separator, names).ok_or_else(|| match unclosed {
            Some(record) => self.unclosed_quotation(record),
            None => self.file.problem(
                0,
                "has no row of numbers or dates; save the table as CSV, with a row for each line",
            ),
        })
    }

    fn unclosed_quotation(&self, record: &Record) -> Problem {
        let line = record.line.saturating_sub(record.cells.as_slice().trim_end().matches('\n').count());
        self.file.problem(line, "a quotation mark is not closed on its line; close it or remove it")
    }

    /// Reads the whole table, and keeps the columns `indices`.
    pub fn read(
        mut self,
        layout: Layout,
        indices: impl IntoIterator<Item = usize>,
    ) -> Result<Columns, Problem> {
        let indices: BTreeSet<usize> = indices.into_iter().collect();
        let kept_bytes =
            |index| layout.first_cells(index).map(|cell| 2 * cell.len() + BYTES_PER_NUMBER).sum::<usize>();
        let bytes_per_row = indices.iter().copied().map(kept_bytes).sum::<usize>() / layout.rows.len();
        check_memory(self.lines * bytes_per_row as u64).map_err(|error| self.file.unreadable(&error))?;

        let column = |index| (index, Column::headed(layout.heading(index).text));
        let mut kept: BTreeMap<usize, Column> = indices.into_iter().map(column).collect();
        let mut rows = Rows::new(Place::file(self.file.name));
        let mut sample =
            std::mem::take(&mut self.sample).into_iter().filter(|record| record.line >= layout.rows[0].line);
        let mut record = Record::default();
        loop {
            match sample.next() {
                Some(next) => record = next,
                None if self
                    .rest
                    .read_filled(&mut record)
                    .map_err(|error| self.file.unreadable(&error))? => {}
                None => break,
            }
            if record.cells.as_slice().contains('\n') {
                return Err(self.unclosed_quotation(&record));
            }
            if !record.cell(0).starts_with(|letter: char| letter.is_ascii_digit()) {
                if record.is_comment() || layout.repeats_header(&record) || record.cell(0).starts_with("```")
                {
                    continue;
                }
                if layout.starts_another_table(&record) {
                    rows.next_table = Some(record.line);
                    break;
                }
            }
            rows.push_record(&record, &layout);
            kept.iter_mut().for_each(|(&index, column)| column.push(record.cell(index)));
        }
        if self.separator.is_some() {
            // Semicolons are what a spreadsheet uses where the point separates thousands.
            let usual = if self.separator == Some(b';') { DecimalMark::UNKNOWN } else { DecimalMark::POINT };
            let further_down = || DecimalMark::shown_by(kept.values().flat_map(Column::cells));
            rows.decimal_mark = layout.decimal_mark().or_else(further_down).unwrap_or(usual);
        }
        rows.layout = Some(layout);
        Ok(Columns {
            rows: Rc::new(rows),
            kept: kept.into_iter().map(|(index, column)| (index, Rc::new(column))).collect(),
        })
    }
}
