//! The unit that the heading of a column states.

use super::heading::{BRACKETS, Heading};
use crate::quantity;

/// How headings spell what a case file would write otherwise.
const SPELLINGS: [(&str, &str); 8] = [
    (" per ", "/"),
    ("H2O", ""),
    ("1/10 ", "0.1 "),
    ("tenths of ", "0.1 "),
    ("tenths ", "0.1 "),
    ("m.", "m "),
    ("/Tag", "/d"),
    ("/jour", "/d"),
];

pub struct StatedUnit<T> {
    /// As it could be written in a case file.
    pub text: String,
    pub size: T,
    /// Whether it stands alone in brackets or in a row of units, and not in a name or a comment.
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
    /// The first unit stated here that `size_of` accepts.
    pub fn unit<T>(&self, size_of: impl Fn(&str) -> Option<T>) -> Option<StatedUnit<T>> {
        let bracketed = self.text.split(BRACKETS).skip(1).step_by(2).map(|text| (text, !self.is_comment));
        let below = self.below.iter().map(|(cell, is_comment)| (cell.trim_matches(BRACKETS), !is_comment));
        let set_apart: Vec<(String, bool)> =
            bracketed.chain(below).map(|(text, is_certain)| (respell(text), is_certain)).collect();
        // As in `(cm above datum)`.
        let first_words = set_apart.iter().filter_map(|(text, _)| Some(text.split_once(' ')?.0.to_owned()));
        let guesses: Vec<String> = first_words.chain(self.units_in_the_name()).collect();
        let mut candidates = set_apart.into_iter().chain(guesses.into_iter().map(|text| (text, false)));
        candidates.find_map(|(text, is_certain)| {
            let spellings = may_be_unit(&text).then(|| [text.to_lowercase(), text])?;
            spellings
                .into_iter()
                .rev()
                .find_map(|text| Some(StatedUnit { size: size_of(&text)?, text, is_certain }))
        })
    }

    /// The endings of the name, longest first, and then its words: `mm/d` of `rain_mm_per_d`, `mm` of `Rain_mm_Tot`.
    fn units_in_the_name(&self) -> Vec<String> {
        let words = self.name().split([' ', '_', ',', '/']).filter(|word| !["", "per"].contains(word));
        let words: Vec<&str> = words.collect();
        let endings = (0..words.len()).map(|first| words[first..].join("/"));
        // In `flow_in` and `rain in July` it is a preposition, and in `rain_in` it is inches.
        let is_rain = ["rain", "prec", "prcp"].iter().any(|stem| self.first_word().starts_with(stem));
        let means_inches = is_rain && !self.name().contains(" in ");
        let single_words = words.iter().filter(|word| word.len() > 1).map(|&word| word.to_owned());
        endings.chain(single_words).filter(|text| text != "in" || means_inches).collect()
    }
}

fn respell(text: &str) -> String {
    SPELLINGS
        .iter()
        .fold(text.to_owned(), |text, (theirs, ours)| text.replace(theirs, ours))
        .trim()
        .to_owned()
}

/// A number before a unit is the depth of a sensor or the height of a gauge, unless it is a fraction of a
/// millimetre or an inch.
fn may_be_unit(text: &str) -> bool {
    let is_fraction = |factor| {
        text.strip_prefix(factor)
            .is_some_and(|unit| ["mm", "in"].iter().any(|small| unit.trim().starts_with(small)))
    };
    let has_number = text.starts_with(|letter: char| letter.is_ascii_digit() || "-+.".contains(letter))
        && !text.starts_with("1/");
    text.contains(|letter: char| letter.is_alphabetic() || letter == '%')
        && (!has_number || is_fraction("0.1") || is_fraction("0.01"))
}

/// Whether a cell holds a unit and nothing else, as those in a row of units do.
pub(super) fn is_unit_cell(cell: &str) -> bool {
    cell.starts_with(['(', '[']) || cell == "%" || quantity::is_unit(cell)
}
