//! The record of every value that was read, in SI, which a run repeats in its log and its summary.

use crate::quantity::{Value, format_number};
use serde_json::Value as Json;

/// One step down a tree.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) enum Step {
    Key(String),
    Index(usize),
}

/// A path as `--set` takes it.
pub(super) fn dotted(path: &[Step]) -> String {
    let name = |step: &Step| match step {
        Step::Key(key) => key.clone(),
        Step::Index(index) => index.to_string(),
    };
    path.iter().map(name).collect::<Vec<_>>().join(".")
}

#[derive(Clone)]
pub(super) struct Setting {
    /// From the file's stem on.
    pub path: Vec<Step>,
    pub value: Json,
    pub unit: &'static str,
    pub is_default: bool,
    /// The file in which the value was written, if it was written as a number with no unit.
    pub bare_in: Option<String>,
}

/// An entry that the user gave as a number, an expression, a table or a field.
pub struct Reading {
    /// As `--set` takes it.
    pub name: String,
    /// From the file's stem on, without the indices of lists.
    pub keys: Vec<String>,
    pub value: Value,
    pub is_number: bool,
    /// The file, if it is a number that was written with no unit.
    pub bare_in: Option<String>,
}

impl Reading {
    pub(super) fn new(path: &[Step], value: Value) -> Self {
        let key = |step: &Step| if let Step::Key(key) = step { Some(key.clone()) } else { None };
        Self {
            name: dotted(path),
            keys: path.iter().filter_map(key).collect(),
            value,
            is_number: false,
            bare_in: None,
        }
    }

    /// The last of its keys.
    pub fn key(&self) -> &str {
        self.keys.last().map_or("", String::as_str)
    }

    pub fn is_bare(&self) -> bool {
        self.bare_in.is_some()
    }
}

/// A value for people, with its unit if it is made of numbers.
pub(super) fn show(value: &Json, unit: &str) -> String {
    let text = match value {
        Json::String(text) => return text.clone(),
        Json::Number(number) => format_number(number.as_f64().unwrap_or(f64::NAN)),
        Json::Array(items) => {
            format!("[{}]", items.iter().map(|item| show(item, "")).collect::<Vec<_>>().join(", "))
        }
        other => other.to_string(),
    };
    format!("{text} {unit}").trim_end().to_owned()
}

impl Setting {
    /// `None` unless it is a number that the user gave.
    pub fn reading(&self) -> Option<Reading> {
        let number = self.value.as_f64().filter(|_| !self.is_default)?;
        Some(Reading {
            is_number: true,
            bare_in: self.bare_in.clone(),
            ..Reading::new(&self.path, Value::constant(number))
        })
    }

    pub fn shown(&self) -> String {
        show(&self.value, self.unit)
    }

    pub fn line(&self) -> String {
        let origin = if self.is_default { " (default)" } else { "" };
        format!("{} = {}{origin}", dotted(&self.path), self.shown())
    }

    pub fn insert_into(&self, root: &mut Json) {
        let slot = self.path.iter().fold(root, |parent, step| match step {
            Step::Key(key) => {
                if !parent.is_object() {
                    *parent = Json::Null;
                }
                &mut parent[key]
            }
            Step::Index(index) => {
                let mut items = if let Json::Array(items) = parent.take() { items } else { Vec::new() };
                items.resize(items.len().max(index + 1), Json::Null);
                *parent = items.into();
                &mut parent[index]
            }
        });
        *slot = self.value.clone();
    }
}
