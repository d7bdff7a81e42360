//! Cell arrays from text files, for meshes that cannot hold their own.

use crate::error::Place;
use crate::input::{Entry, Named, Section, read_text};
use crate::quantity::{CellField, parse_number};

/// The arrays that `fields` names, each with where it does so.
pub fn read(section: &Section) -> Vec<(Place, CellField)> {
    let about = "Cell arrays for `{field: NAME}`: text files with a line of numbers for each cell, in SI.";
    let all = section.key("fields", about).section_or_empty(|section| section.named(read_file));
    let field = |Named { name, place, item }: Named<Option<_>>| {
        let (components, values) = item?;
        Some((place, CellField { name, components, values }))
    };
    all.into_iter().filter_map(field).collect()
}

/// The count of numbers on each line, and all the numbers.
fn read_file(entry: Entry) -> Option<(usize, Vec<f64>)> {
    let (name, path) = entry.clone().path().needed()?;
    let text = read_text(&path, &name, &entry.place()).map_err(|problem| problem.message);
    text.and_then(|text| parse(&text, &name)).map_err(|message| entry.reject(message)).ok()
}

fn parse(text: &str, name: &str) -> Result<(usize, Vec<f64>), String> {
    let (mut components, mut values) = (None, Vec::new());
    for (line, row) in (1..).zip(text.trim_end().lines()) {
        let earlier = values.len();
        for word in row.split_whitespace() {
            values.push(parse_number(word).ok_or_else(|| {
                format!(
                    "{name}:{line}: {word:?} is not a number; use decimal points, and spaces between numbers"
                )
            })?);
        }
        let count = values.len() - earlier;
        if count == 0 || count != *components.get_or_insert(count) {
            return Err(format!(
                "{name}:{line}: has {count} numbers; give each cell a line, all equally long"
            ));
        }
    }
    Ok((components.ok_or_else(|| format!("{name} is empty; give each cell a line"))?, values))
}
