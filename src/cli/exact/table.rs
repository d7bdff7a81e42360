//! A table of numbers, held back until all of it is known to be good.

use std::io::{self, BufWriter, Write};
use std::path::Path;

use crate::error::{Error, Place, Result};

pub struct Table {
    columns: Vec<&'static str>,
    values: Vec<f64>,
}

impl Table {
    pub fn new(columns: &[&'static str]) -> Self {
        Self { columns: columns.to_vec(), values: Vec::new() }
    }

    /// Adds a row, with a value for each column.
    pub fn push(&mut self, row: &[f64]) {
        self.values.extend(row);
    }

    pub fn print(&self) -> Result<()> {
        if let Some(index) = self.values.iter().position(|value| !value.is_finite()) {
            let (row, column) = (1 + index / self.columns.len(), self.columns[index % self.columns.len()]);
            let message =
                format!("{column} in row {row} is beyond the range of a double; check the flags' units");
            return Err(Place::file("vadose exact").problem(message).into());
        }
        self.write(BufWriter::new(io::stdout().lock())).map_err(Error::io(Path::new("standard output")))
    }

    fn write(&self, mut out: impl Write) -> io::Result<()> {
        writeln!(out, "{}", self.columns.join(","))?;
        for row in self.values.chunks(self.columns.len()) {
            for (column, value) in row.iter().enumerate() {
                write!(out, "{}{value:?}", if column == 0 { "" } else { "," })?;
            }
            writeln!(out)?;
        }
        out.flush()
    }
}
