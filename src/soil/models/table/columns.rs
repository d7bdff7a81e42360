//! The columns of a measured soil, from lists in `soils.yaml` or from a file.

use crate::error::Problem;
use crate::input::table::{self, Columns, Heading, Layout, Rows, TableFile, is_certain_code, is_gap};
use crate::input::{Entry, Section};
use crate::quantity::{self, Dimension, Limits};
use crate::soil::models::unit_size;
use std::rc::Rc;

/// Something that may be measured.
#[derive(Clone, Copy)]
pub struct Measure {
    pub name: &'static str,
    /// The other headings that a file's column may have.
    aliases: &'static [&'static str],
    about: &'static str,
    dimension: Dimension,
    /// The key that gives the unit of a file's column.
    unit_key: Option<&'static str>,
}

pub const HEAD: Measure = Measure {
    name: "h",
    aliases: &[
        "head",
        "pressure head",
        "pressure_head",
        "suction",
        "tension",
        "psi",
        "ψ",
        "matric potential",
        PF,
    ],
    about: "The measured heads, or else suctions: all negative, or all positive.",
    dimension: Dimension::Head,
    unit_key: Some("headUnit"),
};
pub const THETA: Measure = Measure {
    aliases: &["θ", "water content", "water_content", "vwc", "swc"],
    ..fraction("theta", "The water content at each head.")
};
pub const SE: Measure = fraction("Se", "The effective saturation at each head.");
pub const K: Measure = Measure {
    name: "K",
    aliases: &["conductivity"],
    about: "The conductivity at each head.",
    dimension: Dimension::Velocity,
    unit_key: Some("conductivityUnit"),
};
pub const KR: Measure = fraction("kr", "The relative conductivity at each head.");

const fn fraction(name: &'static str, about: &'static str) -> Measure {
    Measure { name, aliases: &[], about, dimension: Dimension::Pure, unit_key: None }
}

/// Schofield's scale: the common logarithm of the suction in centimetres.
const PF: &str = "pF";
/// The wilting point is a suction of 150 m. A table that goes beyond this many is probably in centimetres.
const DRIEST_IN_METRES: f64 = 1000.0;

fn head_of_pf(pf: f64) -> f64 {
    -0.01 * 10f64.powf(pf)
}

pub struct Column {
    pub name: &'static str,
    /// The entry that the column came from, at which its faults are reported.
    pub key: &'static str,
    /// In SI; NaN where nothing was measured.
    pub numbers: Vec<f64>,
}

/// The columns that the user gave.
pub struct Measurements {
    pub columns: Vec<Column>,
    /// Of a file.
    rows: Option<Rc<Rows>>,
}

impl Measurements {
    /// Such as "lines 4 and 5 of pit.csv".
    pub fn name_rows(&self, rows: &[usize]) -> String {
        const MOST_NAMED: usize = 12;
        let number = |&row: &usize| self.rows.as_ref().map_or(row + 1, |rows| rows.line(row));
        let mut numbers: Vec<usize> = rows.iter().map(number).collect();
        numbers.sort_unstable();
        let mut named: Vec<String> = numbers.iter().take(MOST_NAMED).map(usize::to_string).collect();
        named.extend((rows.len() > MOST_NAMED).then(|| format!("{} more", rows.len() - MOST_NAMED)));
        let last = named.pop().unwrap_or_default();
        let list =
            if named.is_empty() { format!(" {last}") } else { format!("s {} and {last}", named.join(", ")) };
        match &self.rows {
            Some(rows) => format!("line{list} of {}", rows.place().file),
            None => format!("row{list}"),
        }
    }
}

/// Those of `measures` that the user gave. `None` if any could not be read, which is recorded.
pub fn read(section: &Section, measures: &[Measure]) -> Option<Measurements> {
    let list = |name, about, dimension| {
        let entry = section.key(name, about);
        let given = entry.is_given();
        let numbers = entry.list(|item| item.number(dimension, Limits::Any).required()).optional();
        given.then(|| Column { name, key: name, numbers: numbers.unwrap_or(vec![f64::NAN]) })
    };
    let mut inline: Vec<Column> =
        measures.iter().filter_map(|it| list(it.name, it.about, it.dimension)).collect();
    if let Some(pf) = list(PF, "In place of h: the common logarithm of each suction in cm.", Dimension::Pure)
    {
        if inline.iter().any(|column| column.name == HEAD.name) {
            section.reject(PF, "give h or pF, not both");
        }
        inline.push(Column {
            name: HEAD.name,
            key: PF,
            numbers: pf.numbers.into_iter().map(head_of_pf).collect(),
        });
    }
    let file = section.key("file", "A CSV, text or .xlsx file with these columns, in place of the lists.");
    let keys = [
        ("sheet", "The sheet of an .xlsx file; the first if left out."),
        ("headUnit", "The unit of the file's h, or pF; m if left out."),
        ("conductivityUnit", "The unit of the file's K; m/s if left out."),
    ]
    .map(|(key, about)| (key, section.key(key, about).text().optional()));
    let Some((name, path)) = file.clone().path().optional() else {
        for (key, _) in keys.iter().filter(|(_, text)| text.is_some()) {
            section.reject(key, "this is for a `file`; in a list, give each number its unit");
        }
        let is_sound = !file.is_given()
            && inline.iter().flat_map(|column| &column.numbers).all(|number| number.is_finite());
        return is_sound.then_some(Measurements { columns: inline, rows: None });
    };
    inline.iter().for_each(|column| section.reject(column.key, "give either `file` or lists, not both"));
    let given = |wanted: &str| keys.iter().find(|(key, _)| *key == wanted)?.1.as_deref();
    let table = TableFile { path: &path, name: &name, sheet: given("sheet"), named_at: &file.place() };
    let names: Vec<&str> = measures.iter().flat_map(Measure::headings).collect();
    let read = table.read(&names, |layout| {
        let found = locate(layout, measures)?;
        Ok((found.iter().map(|found| found.1).collect(), found))
    });
    let (cells, found) = read.map_err(|problem| file.report(vec![problem])).ok()?;
    file.note_contents(cells.kept.values().map(|column| &**column));
    if given("conductivityUnit").is_some() && found.iter().all(|(measure, _)| measure.name != K.name) {
        section.reject(
            "conductivityUnit",
            format!("{name} has no column K for this to be the unit of; remove it"),
        );
    }
    let column = |(measure, index): (Measure, usize)| {
        let source = FileColumn { section, file: &file, cells: &cells, index, measure };
        let numbers =
            source.in_si(measure.unit_key.and_then(given)).map_err(|problem| file.report(vec![problem]));
        Some(Column { name: measure.name, key: "file", numbers: numbers.ok()?? })
    };
    let columns: Vec<_> = found.into_iter().map(column).collect();
    Some(Measurements { columns: columns.into_iter().collect::<Option<_>>()?, rows: Some(cells.rows) })
}

impl Measure {
    fn headings(&self) -> impl Iterator<Item = &'static str> {
        [self.name].into_iter().chain(self.aliases.iter().copied())
    }

    /// The size in SI of a unit that a heading states.
    fn size_of(&self, unit: &str) -> Option<f64> {
        match self.dimension {
            Dimension::Pure => unit.contains('%').then_some(0.01),
            dimension => quantity::parse_unit(unit, dimension).ok(),
        }
    }

    /// The column that has one of this measure's headings, perhaps followed by a unit, as `h_cm` has.
    fn position(&self, layout: &Layout) -> Result<Option<usize>, String> {
        let with_unit = |heading: &Heading| {
            self.headings().any(|name| name.eq_ignore_ascii_case(&heading.first_word()))
                && (self.dimension == Dimension::Pure || heading.unit(|unit| self.size_of(unit)).is_some())
        };
        let exact = self.headings().map(|name| layout.position(name)).find(|found| *found != Ok(None));
        exact.unwrap_or_else(|| {
            match Vec::from_iter(
                (0..layout.headings.len()).filter(|&index| with_unit(&layout.headings[index])),
            )[..]
            {
                [index] => Ok(Some(index)),
                _ => Ok(None),
            }
        })
    }
}

/// The index of each measure that the file has.
fn locate(layout: &Layout, measures: &[Measure]) -> Result<Vec<(Measure, usize)>, String> {
    let headings = layout.names()?.join(", ");
    let mut found = Vec::new();
    for measure in measures {
        found.extend(measure.position(layout)?.map(|index| (*measure, index)));
    }
    if found.len() < 2 || found[0].0.name != HEAD.name {
        let others: Vec<_> = measures[1..].iter().map(|measure| measure.name).collect();
        return Err(format!(
            "the columns are {headings}; head one h or pF, and others from {}",
            others.join(", ")
        ));
    }
    Ok(found)
}

struct FileColumn<'a> {
    section: &'a Section<'a>,
    file: &'a Entry<'a>,
    cells: &'a Columns,
    index: usize,
    measure: Measure,
}

impl FileColumn<'_> {
    /// `unit` is what the column's key gives. `None` if that is no unit, which is recorded.
    fn in_si(&self, unit: Option<&str>) -> Result<Option<Vec<f64>>, Problem> {
        let Self { cells, measure, .. } = self;
        let heading = cells.heading(self.index);
        let key = measure.unit_key.unwrap_or_default();
        let at_header = |message: String| cells.rows.place().problem(message);
        let says_pf = heading.name().eq_ignore_ascii_case(PF)
            || heading.unit(|text| text.eq_ignore_ascii_case(PF).then_some(())).is_some();
        let is_pf = measure.name == HEAD.name && (says_pf || unit == Some(PF));
        let stated = heading.unit(|text| measure.size_of(text));
        let size = match unit {
            // A pF is of centimetres.
            Some(other) if is_pf && ![PF, "cm"].contains(&other) => {
                return Err(at_header(format!(
                    "the column {:?} is pF, not {other}; remove {key}",
                    heading.text
                )));
            }
            _ if is_pf => 1.0,
            Some(unit) => unit_size(self.section, key, unit, measure.dimension),
            None if measure.unit_key.is_none() => stated.as_ref().map_or(1.0, |stated| stated.size),
            None => 1.0,
        };
        if size.is_nan() {
            return Ok(None);
        }
        if let Some(stated) =
            stated.filter(|stated| !says_pf && (is_pf || !table::are_same_unit(stated.size, size)))
        {
            let ours = unit.unwrap_or(measure.dimension.si_unit());
            return Err(at_header(stated.contradiction(&heading, ours, key)));
        }
        let mut numbers = self.numbers(size)?;
        if is_pf {
            numbers.iter_mut().for_each(|number| *number = head_of_pf(*number));
        }
        let driest = numbers.iter().fold(0.0, |most: f64, head| most.max(head.abs()));
        if measure.name == HEAD.name && unit.is_none() && !is_pf && driest > DRIEST_IN_METRES {
            let driest = Dimension::Head.show(driest);
            self.file.warn(&at_header(format!("the suctions are read as metres, and reach {driest}; if they are centimetres, add `{key}: cm`")));
        }
        Ok(Some(numbers))
    }

    /// Bare numbers are in a unit of this `size`.
    fn numbers(&self, size: f64) -> Result<Vec<f64>, Problem> {
        let (rows, column) = (&self.cells.rows, &self.cells.kept[&self.index]);
        let is_head = self.measure.name == HEAD.name;
        let number = |cell: &str| match rows.decimal_mark.number(cell)? {
            Some(code) if is_certain_code(code) && !is_head => Ok(f64::NAN),
            Some(number) => Ok(number * size),
            None if is_gap(cell) && !is_head => Ok(f64::NAN),
            None if is_gap(cell) => Err("the head is missing; fill it in, or remove the row".to_owned()),
            None => quantity::parse(&rows.decimal_mark.plain(cell)?, self.measure.dimension),
        };
        let in_row = |(row, cell)| match rows.misfit(row) {
            Some(problem) => Err(problem),
            None => number(cell).map_err(|message| rows.place_of(row, column).problem(message)),
        };
        column.cells().enumerate().map(in_row).collect()
    }
}
