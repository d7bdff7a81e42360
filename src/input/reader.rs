//! What is shared while the files of one case are read.

use super::settings::{Setting, Step};
use super::{Date, Entry, Node, Section, parse_yaml, read_text};
use crate::error::{Place, Problem};
use serde_json::Value as Json;
use std::cell::{Cell, RefCell};
use std::collections::HashSet;
use std::path::{Path, PathBuf};

/// Reads the files of a case, and gathers their problems and settings.
#[derive(Default)]
pub struct Reader {
    pub(super) directory: PathBuf,
    pub(super) time_span: Cell<Option<(f64, f64)>>,
    pub(super) start_date: Cell<Option<Date>>,
    pub(super) problems: RefCell<Vec<Problem>>,
    /// The entries that have a problem already.
    pub(super) faulty: RefCell<HashSet<Vec<Step>>>,
    pub(super) settings: RefCell<Vec<Setting>>,
    pub(super) fields: RefCell<Vec<(String, Place)>>,
}

impl Reader {
    /// Paths are taken relative to `case_directory`.
    pub fn new(case_directory: impl AsRef<Path>) -> Self {
        Self { directory: case_directory.as_ref().to_owned(), ..Self::default() }
    }

    /// Parses a YAML file of the case, such as `0/h.yaml`; `None` if there is no such file.
    pub fn load(&self, file: &str) -> Result<Option<Node>, Vec<Problem>> {
        if self.directory.join(file).symlink_metadata().is_err() {
            return Ok(None);
        }
        parse_yaml(&self.text_of(file, &Place::file(file)).map_err(|problem| vec![problem])?, file).map(Some)
    }

    pub(super) fn text_of(&self, file: &str, place: &Place) -> Result<String, Problem> {
        read_text(&self.directory.join(file), file, place)
    }

    /// Reads a file's tree. Its settings go under the stem of the file that `node` is placed in.
    pub fn read<T>(&self, node: &Node, read: impl FnOnce(&Section) -> T) -> T {
        let stem = Path::new(&node.place.file).file_stem().unwrap_or_default().to_string_lossy();
        let path = vec![Step::Key(stem.into_owned())];
        Entry::root(self, Some(node), path, None).section_or_empty(read)
    }

    /// Tables that are read from now on must cover this span.
    pub fn set_time_span(&self, start: f64, end: f64) {
        self.time_span.set(Some((start, end)));
    }

    /// The date at t = 0, for tables whose first column holds dates.
    pub fn set_start_date(&self, date: Date) {
        self.start_date.set(Some(date));
    }

    pub fn problems(&self) -> Vec<Problem> {
        self.problems.borrow().clone()
    }

    /// The name and place of every `{field: NAME}`.
    pub fn fields(&self) -> Vec<(String, Place)> {
        self.fields.borrow().clone()
    }

    /// A line for each value read, such as `controlDict.endTime = 7200 s`.
    pub fn settings_lines(&self) -> Vec<String> {
        let mut seen = HashSet::new();
        self.settings.borrow().iter().map(Setting::line).filter(|line| seen.insert(line.clone())).collect()
    }

    /// The values read, nested as in the files, under their stems.
    pub fn settings_json(&self) -> Json {
        let mut root = Json::Object(serde_json::Map::new());
        self.settings.borrow().iter().for_each(|setting| setting.insert_into(&mut root));
        root
    }
}

/// Reads YAML text with `read`. Paths are relative to the working directory.
pub fn from_text<T>(text: &str, read: impl FnOnce(&Section) -> T) -> Result<T, Vec<Problem>> {
    let reader = Reader::default();
    let item = reader.read(&parse_yaml(text, "text")?, read);
    let problems = reader.problems();
    if problems.is_empty() { Ok(item) } else { Err(problems) }
}
