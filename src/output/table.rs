//! One CSV file that grows by rows, and can be cut back to a checkpoint.

use super::folder::{self, TABLES};
use crate::error::{Error, Result};
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

pub struct Table {
    /// Relative to `postProcessing`.
    pub name: String,
    path: PathBuf,
    /// Whole rows that are not in the file yet; at first, the header.
    pending: Vec<u8>,
    /// The length of the file.
    written: u64,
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
        Self { path: root.join(TABLES).join(&name), name, pending: header.into_bytes(), written: 0 }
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

    /// Whether the file, if there is one, still has the `length` bytes of rows that a checkpoint counts on.
    pub fn reaches(&self, length: u64) -> bool {
        let Ok(mut file) = File::open(&self.path) else { return true };
        let mut last = [0];
        let read =
            file.seek(SeekFrom::Start(length.saturating_sub(1))).and_then(|_| file.read_exact(&mut last));
        read.is_ok() && last == *b"\n"
    }

    /// Refuses a file that has other columns than this new table.
    pub fn check_header(&self) -> Result<()> {
        let mut header = vec![0; self.pending.len()];
        match File::open(&self.path).and_then(|mut file| file.read_exact(&mut header)) {
            Ok(()) if header != self.pending => Err(folder::refuse(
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
        let file = File::options().write(true).open(&self.path);
        file.and_then(|file| file.set_len(length)).map_err(Error::io(&self.path))?;
        self.written = length;
        self.pending.clear();
        Ok(())
    }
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
