//! One CSV file that grows by rows, and can be cut back to a checkpoint.

use super::folder::{self, TABLES};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

#[derive(Clone)]
pub struct Table {
    /// Relative to `postProcessing`.
    pub name: String,
    path: PathBuf,
    header: Vec<u8>,
    /// Whole rows that are not in the file yet; at first, the header.
    pending: Vec<u8>,
    /// The length of the file.
    written: u64,
    /// What the file held before it was widened, for a restart from that time.
    narrowed: Option<Vec<u8>>,
}

impl Table {
    /// The first column is the time. Touches no file yet.
    pub fn new(root: &Path, name: &str, columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut header = String::from("time_s");
        for column in columns {
            header += ",";
            header += &as_text(column.as_ref());
        }
        header += "\n";
        let name = format!("{name}.csv");
        let header = header.into_bytes();
        Self {
            path: root.join(TABLES).join(&name),
            name,
            pending: header.clone(),
            header,
            written: 0,
            narrowed: None,
        }
    }

    /// Adds a row of measures and then counts. A NaN leaves its field empty.
    pub fn push(&mut self, time: f64, measures: impl IntoIterator<Item = f64>, counts: &[usize]) {
        let mut digits = ryu::Buffer::new();
        for measure in [time].into_iter().chain(measures) {
            if !measure.is_nan() {
                // Adding zero turns -0 into 0.
                self.pending.extend(digits.format(measure + 0.0).as_bytes());
            }
            self.pending.push(b',');
        }
        for &count in counts {
            self.pending.extend(digits.format(count as f64).trim_end_matches(".0").as_bytes());
            self.pending.push(b',');
        }
        self.pending.pop();
        self.pending.push(b'\n');
    }

    /// The length that the file has after the next flush.
    pub fn length(&self) -> u64 {
        self.written + self.pending.len() as u64
    }

    /// The file is opened each time, since a case may have more lines than a process may have open files.
    pub fn flush(&mut self, durable: bool) -> Result<()> {
        if self.pending.is_empty() && !durable {
            return Ok(());
        }
        if let Some(directory) = self.path.parent().filter(|_| self.written == 0 && self.name.contains('/')) {
            folder::create_directory(directory)?;
        }
        let append = || {
            let mut file =
                File::options().write(true).create(true).truncate(self.written == 0).open(&self.path)?;
            file.seek(SeekFrom::Start(self.written))?;
            if let Err(error) = file.write_all(&self.pending) {
                // Half a row would read as a row of wrong numbers.
                return file.set_len(self.written).and(Err(error));
            }
            if durable { file.sync_data() } else { Ok(()) }
        };
        append().map_err(Error::io(&self.path))?;
        self.written = self.length();
        self.pending.clear();
        Ok(())
    }

    /// Gives a new table the column `name` before its last.
    pub fn widen_header(&mut self, name: &str) {
        self.header = with_field(&self.header, name.as_bytes());
        self.pending.clone_from(&self.header);
    }

    /// As [`Self::widen_header`], for a table that is under way: its file is replaced, with zeros in the rows so far.
    pub fn widen(&mut self, name: &str) -> Result<()> {
        self.flush(false)?;
        let old = std::fs::read(&self.path).map_err(Error::io(&self.path))?;
        let rows = old.get(self.header.len()..).unwrap_or_default().split_inclusive(|&byte| byte == b'\n');
        self.widen_header(name);
        let mut new = std::mem::take(&mut self.pending);
        rows.for_each(|row| new.extend(with_field(row, b"0.0")));
        self.written = new.len() as u64;
        folder::replace(&self.path, &new)
    }

    /// If the file was widened by the column `name`, makes this table go by the file as it was before.
    pub fn undo_widening(&mut self, name: &str) {
        let wide_header = with_field(&self.header, name.as_bytes());
        if self.stored_header(wide_header.len()).as_ref() == Some(&wide_header) {
            let wide = std::fs::read(&self.path).unwrap_or_default();
            let rows =
                wide.get(wide_header.len()..).unwrap_or_default().split_inclusive(|&byte| byte == b'\n');
            self.narrowed = Some(self.header.iter().copied().chain(rows.flat_map(without_field)).collect());
        }
    }

    fn stored_header(&self, length: usize) -> Option<Vec<u8>> {
        let mut header = vec![0; length];
        File::open(&self.path).and_then(|mut file| file.read_exact(&mut header)).ok().map(|()| header)
    }

    /// Whether the file, if there is one, still has the `length` bytes of rows that a checkpoint counts on.
    pub fn reaches(&self, length: u64) -> bool {
        if let Some(narrowed) = &self.narrowed {
            return narrowed.get(length.saturating_sub(1) as usize) == Some(&b'\n');
        }
        let Ok(mut file) = File::open(&self.path) else { return true };
        let mut last = [0];
        let read =
            file.seek(SeekFrom::Start(length.saturating_sub(1))).and_then(|_| file.read_exact(&mut last));
        read.is_ok() && last == *b"\n"
    }

    /// Refuses a file that has other columns than this new table.
    pub fn check_header(&self) -> Result<()> {
        match self.stored_header(self.header.len()) {
            Some(header) if header != self.header && self.narrowed.is_none() => Err(folder::refuse(
                &self.path,
                "its columns are not those that the case now asks for; undo the change, or move this file away",
            )),
            _ => Ok(()),
        }
    }

    /// Makes this new table go on from the first `length` bytes of its file.
    pub fn resume(&mut self, length: u64) -> Result<()> {
        if !self.path.exists() {
            log::warn!("{} is gone; it starts again at the checkpoint", self.path.display());
            return Ok(());
        }
        if let Some(narrowed) = self.narrowed.take() {
            folder::replace(&self.path, &narrowed)?;
        }
        let file = File::options().write(true).open(&self.path);
        file.and_then(|file| file.set_len(length)).map_err(Error::io(&self.path))?;
        self.written = length;
        self.pending.clear();
        Ok(())
    }
}

/// The line with `field` put in before its last.
fn with_field(line: &[u8], field: &[u8]) -> Vec<u8> {
    let last = line.iter().rposition(|&byte| byte == b',').unwrap_or(0);
    [&line[..last], b",", field, &line[last..]].concat()
}

/// The line without its last field but one.
fn without_field(line: &[u8]) -> Vec<u8> {
    let comma_before = |end: usize| line[..end].iter().rposition(|&byte| byte == b',').unwrap_or(0);
    let last = comma_before(line.len());
    [&line[..comma_before(last)], &line[last..]].concat()
}

/// A field that CSV readers take as one, and that spreadsheets do not take as a formula.
fn as_text(name: &str) -> String {
    let name =
        if name.starts_with(['=', '+', '-', '@', '\t', '\r']) { format!("'{name}") } else { name.into() };
    if name.contains([',', ';', '"', '\n', '\r', '\t']) {
        format!("\"{}\"", name.replace('"', "\"\""))
    } else {
        name
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_stay_text_and_numbers_keep_every_bit() {
        let mut table = Table::new(Path::new(""), "table", ["a,\"b\"", "=1+1", "dry", "count"]);
        table.push(0.1 + 0.2, [-0.0, 1e-300 / 3.0, f64::NAN], &[1200]);
        let mut reader = csv::Reader::from_reader(&table.pending[..]);
        assert_eq!(reader.headers().unwrap(), vec!["time_s", "a,\"b\"", "'=1+1", "dry", "count"]);
        let row = reader.records().next().unwrap().unwrap();
        assert_eq!((row[0].parse(), row[2].parse()), (Ok(0.1 + 0.2), Ok(1e-300 / 3.0)));
        assert_eq!([&row[1], &row[3], &row[4]], ["0.0", "", "1200"]);
    }
}
