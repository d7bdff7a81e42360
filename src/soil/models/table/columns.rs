//! The columns of a measured soil, from lists in `soils.yaml` or from a file.

use super::file;
use crate::input::Section;
use crate::input::table::{Rows, TableFile};
use crate::quantity::{Dimension, Limits};
use std::rc::Rc;

/// Something that may be measured.
#[derive(Clone, Copy)]
pub struct Measure {
    pub name: &'static str,
    /// The other headings that a file's column may have.
    pub aliases: &'static [&'static str],
    about: &'static str,
    pub dimension: Dimension,
    /// The key that gives the unit of a file's column.
    pub unit_key: Option<&'static str>,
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
    aliases: &["conductivity", "hydraulic conductivity", "K_unsat", "Kunsat"],
    about: "The conductivity at each head.",
    dimension: Dimension::Velocity,
    unit_key: Some("conductivityUnit"),
};
pub const KR: Measure = fraction("kr", "The relative conductivity at each head.");

const fn fraction(name: &'static str, about: &'static str) -> Measure {
    Measure { name, aliases: &[], about, dimension: Dimension::Pure, unit_key: None }
}

/// Schofield's scale: the common logarithm of the suction in centimetres.
pub const PF: &str = "pF";

pub fn head_of_pf(pf: f64) -> f64 {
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
    pub rows: Option<Rc<Rows>>,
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
    file::read(section, &file, &table, measures, given)
}
