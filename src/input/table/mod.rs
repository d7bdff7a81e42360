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
mod search;
mod sheet;
mod stated_unit;
mod workbook;

pub use cell::{DecimalMark, ROWS_THAT_TELL, is_gap, is_number, mostly};
pub use codes::{Code, Judge, is_certain_code, may_be_code};
pub use columns::{Column, Columns, Rows};
pub use heading::Heading;
pub use layout::Layout;
pub use stated_unit::are_same_unit;

use super::text::{TextStream, open_regular_file};
use crate::error::{Place, Problem};
use crate::memory;
use record::TextRecords;
use sheet::{Form, Sheet};
use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;
use workbook::Workbook;

/// A long table with a fault in every row should not bury the other problems.
pub const MAX_PROBLEMS: usize = 10;

/// The most memory that a workbook's cells and strings take, for each byte of its file.
const WORKBOOK_EXPANSION: u64 = 20;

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
            let bytes = file.metadata()?.len();
            if is_workbook(&mut file)? {
                check_memory(WORKBOOK_EXPANSION * bytes)?;
                let mut workbook = Workbook::open(file)?;
                let form = Form { other_sheets: workbook.sheets_beside(self.sheet), ..Form::default() };
                return Ok(read(Sheet::new(self, &mut workbook.rows(self.sheet)?, form)?));
            }
            if self.sheet.is_some() {
                return Err(io::Error::other("it is no .xlsx workbook, so it has no sheets; remove `sheet`"));
            }
            let text = TextStream::new(file)?;
            let separator = record::separator_of(text.piece());
            let form = Form::of_text(text.piece(), separator, bytes);
            Ok(read(Sheet::new(self, &mut TextRecords::new(text, separator), form)?))
        };
        open().map_err(|error| self.unreadable(&error))?
    }

    fn unreadable(&self, error: &io::Error) -> Problem {
        self.named_at.problem(format!("cannot read {:?}: {error}", self.name))
    }

    /// Reads the columns that `choose` picks from the table whose header holds most of `names`.
    pub fn read<T>(
        &self,
        names: &[&str],
        choose: impl FnOnce(&Layout) -> Result<(Vec<usize>, T), String>,
    ) -> Result<(Columns, T), Problem> {
        self.open(|sheet| {
            let layout = sheet.layout(names)?;
            let (indices, choice) = choose(&layout).map_err(|message| sheet.problem(layout.line, message))?;
            Ok((sheet.read(layout, indices)?, choice))
        })
    }
}

/// Tells a workbook from text by its first bytes, and refuses what is neither.
fn is_workbook(file: &mut File) -> io::Result<bool> {
    let mut signature = Vec::new();
    file.by_ref().take(4).read_to_end(&mut signature)?;
    file.rewind()?;
    let refusal = match signature[..] {
        [0xd0, 0xcf, 0x11, 0xe0] => {
            "it is an old or locked Excel workbook; save it as .xlsx or CSV, with no password"
        }
        [0x1f, 0x8b, ..] => "it is packed; unpack it with gunzip",
        _ => return Ok(signature == b"PK\x03\x04"),
    };
    Err(io::Error::other(refusal))
}

fn check_memory(bytes: u64) -> io::Result<()> {
    memory::check(bytes, "it", "cut it down to the rows that are needed").map_err(io::Error::other)
}
