//! The echo of every value that was read, in SI.

use crate::quantity::format_number;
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

pub(super) struct Setting {
    /// From the file's stem on.
    pub path: Vec<Step>,
    pub value: Json,
    pub unit: &'static str,
    pub is_default: bool,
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
    pub fn line(&self) -> String {
        let origin = if self.is_default { " (default)" } else { "" };
        format!("{} = {}{origin}", dotted(&self.path), show(&self.value, self.unit))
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
