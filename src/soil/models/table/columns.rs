//! The columns of a measured soil, from lists in `soils.yaml` or from a CSV file.

use crate::input::{Section, read_text};
use crate::quantity::{Dimension, Limits};
use crate::soil::models::unit_size;

#[derive(Clone, Copy)]
pub struct Heading {
    pub name: &'static str,
    about: &'static str,
    dimension: Dimension,
}

const fn heading(name: &'static str, about: &'static str, dimension: Dimension) -> Heading {
    Heading { name, about, dimension }
}

pub const HEAD: Heading = heading("h", "The measured heads, zero or negative.", Dimension::Head);
pub const THETA: Heading = heading("theta", "The water content at each head.", Dimension::Pure);
pub const SE: Heading = heading("Se", "The effective saturation at each head.", Dimension::Pure);
pub const K: Heading = heading("K", "The conductivity at each head.", Dimension::Velocity);
pub const KR: Heading = heading("kr", "The relative conductivity at each head.", Dimension::Pure);

pub struct Column {
    pub name: &'static str,
    /// The entry that the column came from, at which its faults are reported.
    pub key: &'static str,
    /// In SI; NaN where a problem was recorded.
    pub numbers: Vec<f64>,
}

/// Those of `headings` that the user gave. `None` if the file could not be read, which is recorded.
pub fn read(section: &Section, headings: &[Heading]) -> Option<Vec<Column>> {
    let inline = |&Heading { name, about, dimension }: &Heading| {
        let entry = section.key(name, about);
        let given = entry.is_given();
        let numbers = entry.list(|item| item.number(dimension, Limits::Any).required()).optional();
        given.then(|| Column { name, key: name, numbers: numbers.unwrap_or(vec![f64::NAN]) })
    };
    let inline: Vec<Column> = headings.iter().filter_map(inline).collect();
    let file = section.key("file", "A CSV file with these columns, in place of the lists.").path().optional();
    let units = [
        ("headUnit", "The unit of the file's h; m if left out.", HEAD),
        ("conductivityUnit", "The unit of the file's K; m/s if left out.", K),
    ]
    .map(|(key, about, heading)| (key, heading, section.key(key, about).text().optional()));
    let mut columns = match file {
        None => inline,
        Some((name, path)) => {
            inline
                .iter()
                .for_each(|column| section.reject(column.key, "give either `file` or lists, not both"));
            let text = read_text(&path, &name, &section.place()).map_err(|problem| problem.message);
            let columns =
                text.and_then(|text| parse(&text, headings).map_err(|fault| format!("{name}: {fault}")));
            columns.map_err(|fault| section.reject("file", fault)).ok()?
        }
    };
    for (key, Heading { name, dimension, .. }, unit) in units {
        let Some(unit) = unit else { continue };
        match columns.iter_mut().find(|column| column.name == name && column.key == "file") {
            Some(column) => {
                let size = unit_size(section, key, &unit, dimension);
                column.numbers.iter_mut().for_each(|number| *number *= size);
            }
            None => section.reject(
                key,
                format!("this is for a file's column {name}; in a list, give each number its unit"),
            ),
        }
    }
    Some(columns)
}

fn parse(text: &str, headings: &[Heading]) -> Result<Vec<Column>, String> {
    let mut builder = csv::ReaderBuilder::new();
    let mut reader = builder.trim(csv::Trim::All).comment(Some(b'#')).from_reader(text.as_bytes());
    let mut columns: Vec<Column> = Vec::new();
    for title in reader.headers().map_err(|error| error.to_string())? {
        let names = || headings.iter().map(|heading| heading.name);
        let name = names().find(|&name| name == title && columns.iter().all(|column| column.name != name));
        let name = name.ok_or_else(|| {
            let known = names().collect::<Vec<_>>().join(", ");
            format!("the column {title:?} is unknown or repeated; the first line names columns from {known}")
        })?;
        columns.push(Column { name, key: "file", numbers: Vec::new() });
    }
    for record in reader.records() {
        let record = record.map_err(|error| error.to_string())?;
        let line = record.position().map_or(0, csv::Position::line);
        for (column, text) in columns.iter_mut().zip(&record) {
            let number = text.parse().ok().filter(|number: &f64| number.is_finite());
            column.numbers.push(number.ok_or_else(|| format!("line {line}: {text:?} is not a number"))?);
        }
    }
    Ok(columns)
}
