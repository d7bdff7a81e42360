//! The JSON Schema (draft 7) of a file. It accepts every valid file, and leaves units to the reader.

use super::Description;
use super::notes::{EntryNote, Form, RegistryNote, SectionNote};
use crate::quantity::Limits;
use serde_json::{Map, Value as Json, json};

/// How a number with a unit starts.
const NUMERAL: &str = "^\\s*[-+\u{2212}\u{2010}-\u{2013}]?[0-9.]";

impl Description {
    pub fn json_schema(&self, title: &str) -> Json {
        merge(
            json!({"$schema": "http://json-schema.org/draft-07/schema#", "title": title}),
            entry(&self.0.borrow()),
        )
    }
}

fn merge(mut schema: Json, more: Json) -> Json {
    if let (Some(schema), Json::Object(more)) = (schema.as_object_mut(), more) {
        schema.extend(more);
    }
    schema
}

fn entry(note: &EntryNote) -> Json {
    let mut forms: Vec<_> = note.forms.iter().map(form).collect();
    forms.dedup();
    let schema = if forms.len() > 1 { json!({"anyOf": forms}) } else { forms.pop().unwrap_or(json!({})) };
    if note.about.is_empty() {
        return schema;
    }
    let default = note.default.as_ref().map_or(String::new(), |default| format!(" Default: {default}."));
    let description = format!("{}\nExpects {}.{default}", note.about, note.expected());
    merge(json!({"description": description}), schema)
}

fn form(form: &Form) -> Json {
    let number = json!({"type": ["number", "string"], "pattern": NUMERAL});
    match form {
        Form::Number(_, limits) => merge(number, bounds(*limits)),
        Form::Count(range) => {
            merge(number, json!({"multipleOf": 1, "minimum": range.start(), "maximum": range.end()}))
        }
        Form::Varying(_, note) => merge(json!({"type": "object"}), entry(&note.borrow())),
        Form::Flag => json!({"type": ["boolean", "string"]}),
        Form::Text(_) => json!({"type": ["string", "number", "boolean"]}),
        Form::Point => json!({"type": "array", "items": number, "minItems": 3, "maxItems": 3}),
        Form::Words(words) => json!({"enum": words}),
        Form::List(item) => json!({"type": "array", "items": entry(&item.borrow())}),
        Form::Section(note) => merge(json!({"type": ["object", "null"]}), section(&note.borrow(), &[], &[])),
    }
}

fn bounds(limits: Limits) -> Json {
    match limits {
        Limits::Any => json!({}),
        Limits::Above(low) => json!({"exclusiveMinimum": low}),
        Limits::AtLeast(low) => json!({"minimum": low}),
        Limits::Below(high) => json!({"exclusiveMaximum": high}),
        Limits::AtMost(high) => json!({"maximum": high}),
        Limits::Between(low, high) => json!({"minimum": low, "maximum": high}),
    }
}

/// The keys of a section or of one kind in it. Draft 7 can refuse unknown keys only where all the known ones
/// are listed, so the `outer` keys and the registries still `pending` are handed down to the innermost kind.
fn section(note: &SectionNote, outer: &[&'static str], pending: &[&RegistryNote]) -> Json {
    let mut properties: Map<_, _> = outer.iter().map(|&name| (name.to_owned(), json!(true))).collect();
    let (mut known, mut required) = (outer.to_vec(), Vec::new());
    for key in note.keys.iter().map(|key| key.borrow()) {
        properties.insert(key.name.into(), entry(&key));
        known.push(key.name);
        required.extend((key.required && !key.may_be_supplied).then_some(key.name));
    }
    let registries: Vec<_> = note.registries.iter().chain(pending.iter().copied()).collect();
    let rest = match (&registries[..], &note.named) {
        ([first, pending @ ..], _) => json!({"allOf": kinds(first, &known, pending)}),
        ([], Some(named)) => json!({"additionalProperties": entry(&named.borrow())}),
        ([], None) => json!({"additionalProperties": false}),
    };
    merge(json!({"properties": properties, "required": required}), rest)
}

/// A clause for each kind, and one for a section that names none.
fn kinds(registry: &RegistryNote, known: &[&'static str], pending: &[&RegistryNote]) -> Vec<Json> {
    let tag = registry.tag.borrow();
    let (mut clauses, mut unnamed) = (Vec::new(), Vec::new());
    for kind in &registry.kinds {
        let keys = section(&kind.section.borrow(), known, pending);
        if tag.may_be_supplied || tag.default.as_deref() == Some(kind.name) {
            unnamed.push(keys.clone());
        }
        let named = json!({"properties": {tag.name: {"const": kind.name}}, "required": [tag.name]});
        clauses.push(json!({"if": named, "then": keys}));
    }
    if !unnamed.is_empty() {
        clauses.push(json!({"if": {"required": [tag.name]}, "else": {"anyOf": unnamed}}));
    }
    clauses
}
