//! The reference of a file's keys, as Markdown tables.

use super::Description;
use super::notes::{EntryNote, Form, SectionNote};

impl Description {
    /// A table for each section and each kind, under a second-level heading `title`.
    pub fn markdown(&self, title: &str) -> String {
        let mut page = Page { text: format!("## {title}\n"), tables: Vec::new() };
        page.entry(&self.0.borrow(), "");
        page.text
    }
}

struct Page {
    text: String,
    /// The tables so far and their headings: one that recurs is referred to.
    tables: Vec<(String, String)>,
}

fn join(path: &str, step: &str) -> String {
    if path.is_empty() { step.into() } else { format!("{path}.{step}") }
}

fn row(name: &str, note: &EntryNote) -> String {
    let default = match (&note.default, note.required, note.may_be_supplied) {
        (Some(default), ..) => default,
        (None, true, true) => "required, unless another key supplies it",
        (None, true, false) => "required",
        (None, false, _) => "",
    };
    let cells =
        [&*note.expected(), default, note.about].map(|cell| cell.replace('|', "\\|").replace('\n', " "));
    format!("| `{name}` | {} |\n", cells.join(" | "))
}

impl Page {
    fn entry(&mut self, note: &EntryNote, path: &str) {
        for form in &note.forms {
            match form {
                Form::List(item) => self.entry(&item.borrow(), &join(path, "INDEX")),
                Form::Section(section) => {
                    let heading = if path.is_empty() { String::new() } else { format!("`{path}`") };
                    self.section(&section.borrow(), path, &heading, "");
                }
                _ => {}
            }
        }
    }

    fn section(&mut self, note: &SectionNote, path: &str, heading: &str, about: &str) {
        let keys = note.keys.iter().map(|key| (key.borrow().name, key));
        let keys: Vec<_> = keys.chain(note.named.iter().map(|named| ("NAME", named))).collect();
        // A section of names that each hold a mapping is explained by the tables below it.
        let is_implied = |key: &EntryNote| key.name.is_empty() && matches!(key.forms[..], [Form::Section(_)]);
        let shown = keys.iter().filter(|(_, key)| !is_implied(&key.borrow()));
        self.table(heading, about, shown.map(|(name, key)| row(name, &key.borrow())).collect());
        for registry in &note.registries {
            for kind in &registry.kinds {
                let named = format!("`{}: {}`", registry.tag.borrow().name, kind.name);
                let heading = if heading.is_empty() { named } else { format!("{heading} with {named}") };
                self.section(&kind.section.borrow(), path, &heading, kind.about);
            }
        }
        keys.iter().for_each(|(name, key)| self.entry(&key.borrow(), &join(path, name)));
    }

    fn table(&mut self, heading: &str, about: &str, rows: String) {
        if !heading.is_empty() && (!rows.is_empty() || !about.is_empty()) {
            self.text += &format!("\n### {heading}\n");
        }
        if !about.is_empty() {
            self.text += &format!("\n{about}\n");
        }
        if let Some((_, earlier)) = self.tables.iter().find(|(table, _)| *table == rows) {
            self.text += &format!("\nThe keys are those of {earlier}.\n");
        } else if !rows.is_empty() {
            self.text += &format!("\n| key | value | default | meaning |\n|---|---|---|---|\n{rows}");
            self.tables
                .push((rows, if heading.is_empty() { "the top level".into() } else { heading.into() }));
        }
    }
}
