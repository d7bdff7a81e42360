//! The heading of a column: its name, and the unit that it states.

use crate::quantity;

const BRACKETS: [char; 4] = ['(', '[', ')', ']'];

#[derive(Clone, Default)]
pub struct Heading {
    pub text: String,
    /// The column's cells between the header and the data, where loggers put the unit.
    pub(super) below: Vec<String>,
}

/// A unit that a heading states.
pub struct StatedUnit<T> {
    /// As it could be written in a case file.
    pub text: String,
    pub size: T,
    /// Whether it stands in brackets or in a row of units, and is not merely the end of the name.
    pub is_certain: bool,
}

impl<T> StatedUnit<T> {
    /// What to say if the column is read in another unit, `ours`, which the entry `key` gives.
    pub fn contradiction(&self, heading: &Heading, ours: &str, key: &str) -> String {
        let (column, theirs) = (&heading.text, &self.text);
        format!(
            "the column {column:?} is in {theirs}, but is read as {ours}; set `{key}: {theirs}`, or mend the heading"
        )
    }
}

/// Whether units of these sizes are one, but for their sign and for rounding.
pub fn are_same_unit(one: f64, other: f64) -> bool {
    ((one / other).abs() - 1.0).abs() <= 1e-9
}

impl Heading {
    /// The text before any brackets.
    pub fn name(&self) -> &str {
        self.text.split(BRACKETS).next().unwrap_or_default().trim()
    }

    /// How well this heading answers to `wanted`: the less the better, and `None` if not at all.
    pub(super) fn distance_from(&self, wanted: &str) -> Option<usize> {
        let spellings = [self.text.as_str(), self.name()];
        let but_for_case = || spellings.iter().position(|text| text.eq_ignore_ascii_case(wanted));
        spellings.iter().position(|text| *text == wanted).or_else(|| Some(spellings.len() + but_for_case()?))
    }

    /// The first word of the name, in lower case: `time` of `Time_d`.
    pub fn first_word(&self) -> String {
        self.name().split([' ', '_', ',', '/', '.']).next().unwrap_or_default().to_lowercase()
    }

    /// Whether this is what pandas, R, loggers and spreadsheets put above a column that counts the rows.
    pub fn is_index(&self) -> bool {
        let name = self.name().to_lowercase();
        ["", "#", "index", "id", "no", "no.", "nr", "row", "record"].contains(&&*name)
            || name.starts_with("unnamed")
    }

    /// Whether the name is one that columns of times or dates have.
    pub fn is_time(&self) -> bool {
        let name = self.name().to_lowercase();
        ["time", "date", "datum", "zeit", "yyyy"].iter().any(|word| name.contains(word))
            || ["t", "day", "days", "hour", "hours", "minutes", "seconds"].contains(&&*self.first_word())
    }

    /// The first unit stated here that `size_of` accepts.
    pub fn unit<T>(&self, size_of: impl Fn(&str) -> Option<T>) -> Option<StatedUnit<T>> {
        let bracketed = self.text.split(BRACKETS).skip(1).step_by(2);
        let below = self.below.iter().map(|cell| cell.trim_matches(BRACKETS));
        let certain = bracketed.chain(below).map(|text| (text.to_owned(), true));
        let candidates = certain.chain(self.endings().into_iter().map(|text| (text, false)));
        candidates.filter(|(text, _)| text.contains(|c: char| c.is_alphabetic() || c == '%')).find_map(
            |(text, is_certain)| {
                let text = text.replace(" per ", "/").replace("H2O", "").trim().to_owned();
                [text.clone(), text.to_lowercase()]
                    .into_iter()
                    .find_map(|text| Some(StatedUnit { size: size_of(&text)?, text, is_certain }))
            },
        )
    }

    /// The units that the name may end in, longest first: `mm/d` and `d` of `rain_mm_per_d`.
    fn endings(&self) -> Vec<String> {
        let words = self.name().split([' ', '_', ',', '/']).filter(|word| !["", "per"].contains(word));
        let words: Vec<&str> = words.collect();
        // In `flow_in` and `rain in mm` it is a preposition, and in `rain_in` it is inches.
        let is_rain = ["rain", "prec", "prcp"].iter().any(|stem| self.first_word().starts_with(stem));
        let endings = (0..words.len()).map(|first| words[first..].join("/"));
        endings.filter(|ending| ending != "in" || is_rain).collect()
    }
}

/// Whether a cell holds a unit and nothing else, as those in a row of units do.
pub(super) fn is_unit_cell(cell: &str) -> bool {
    cell.starts_with(['(', '[']) || cell == "%" || quantity::is_unit(cell)
}
