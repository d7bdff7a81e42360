//! One entry of a section, and the ways to read it.

use super::notes::{EntryNote, Form, Shared};
use super::read::Echo;
use super::settings::{Setting, Step, dotted};
use super::table::Column;
use super::{Content, Date, Node, Read, Reader, Section, suggest};
use crate::error::{Place, Problem};
use crate::quantity::{self, Condition, Dimension, Limits};
use glam::DVec3;
use serde_json::Value as Json;
use std::ops::RangeInclusive;
use std::path::PathBuf;
use std::rc::Rc;

/// The file name of whatever was given on the command line.
pub(super) const SET: &str = "--set";

/// The form in which an entry is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Scalar,
    List,
    /// A list whose first item is a list.
    Rows,
    /// A mapping with one of the keys `expr`, `table` or `field`.
    Varying,
    /// Any other mapping.
    Mapping,
}

impl Shape {
    pub(super) fn of(node: &Node) -> Self {
        match &node.content {
            Content::Scalar(_) => Self::Scalar,
            Content::List(items) => match items.first().map(|item| &item.content) {
                Some(Content::List(_)) => Self::Rows,
                _ => Self::List,
            },
            _ if ["expr", "table", "field"].iter().any(|key| node.get(key).is_some()) => Self::Varying,
            _ => Self::Mapping,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Scalar => "a single value",
            Self::List => "a list",
            Self::Rows => "a list of lists",
            Self::Varying => "a mapping with expr, table or field",
            Self::Mapping => "a mapping",
        }
    }
}

/// A way to read an entry that has one of these shapes.
pub(super) type Alternative<'f, T> = (&'f [Shape], &'f dyn Fn(Entry) -> Option<T>);

/// One entry of a section, present or not.
#[derive(Clone)]
pub struct Entry<'a> {
    pub(super) reader: &'a Reader,
    pub(super) node: Option<&'a Node>,
    /// Where it is written or, if it is absent, where its section is.
    pub(super) written: Place,
    /// From the file's stem on.
    pub(super) path: Vec<Step>,
    pub(super) about: &'static str,
    /// Present when only notes are taken.
    pub(super) note: Option<Shared<EntryNote>>,
    pub(super) may_be_supplied: bool,
    /// Whether it lies in something that was refused as a whole, so that its own problems are noise.
    pub(super) muted: bool,
}

impl<'a> Entry<'a> {
    pub(super) fn root(
        reader: &'a Reader,
        node: Option<&'a Node>,
        path: Vec<Step>,
        note: Option<Shared<EntryNote>>,
    ) -> Self {
        let written = node.map(|node| node.place.clone()).unwrap_or_default();
        Self { reader, node, written, path, about: "", muted: note.is_some(), note, may_be_supplied: false }
    }

    pub(super) fn child(&self, step: Step, node: Option<&'a Node>, note: Option<Shared<EntryNote>>) -> Self {
        let written = node.map_or(&self.written, |node| &node.place).clone();
        Self { node, written, path: [&self.path[..], &[step]].concat(), note, ..*self }
    }

    pub fn is_given(&self) -> bool {
        self.node.is_some()
    }

    pub fn place(&self) -> Place {
        self.locate(&self.written)
    }

    /// `place`, named as this entry. On the command line the name needs its file's stem.
    pub(super) fn locate(&self, place: &Place) -> Place {
        if !place.key.is_empty() && self.is_given() {
            return place.clone();
        }
        let path = self.path.get(usize::from(place.file != SET)..).unwrap_or_default();
        Place { key: dotted(path), ..place.clone() }
    }

    /// Records a problem, unless this entry has one already.
    pub fn reject(&self, message: impl Into<String>) {
        self.reject_at(self.place(), message);
    }

    pub(super) fn reject_at(&self, place: Place, message: impl Into<String>) {
        let mut faulty = self.reader.faulty.borrow_mut();
        if !self.muted && faulty.insert(self.path.clone()) {
            self.reader.problems.borrow_mut().push(place.problem(message));
            // A list with a bad item is bad.
            let mut path = &self.path[..];
            while let [list @ .., Step::Index(_)] = path {
                faulty.insert(list.to_vec());
                path = list;
            }
        }
    }

    /// The item, or else `None` with the message recorded.
    pub(super) fn accept<T>(&self, outcome: Result<T, String>) -> Option<T> {
        outcome.map_err(|message| self.reject(message)).ok()
    }

    pub(super) fn reject_shape(&self, expected: &str) {
        if let Some(node) = self.node {
            let found = if matches!(node.content, Content::Null) { "empty" } else { Shape::of(node).name() };
            self.reject(format!("is {found}; expected {expected}"));
        }
    }

    pub(super) fn echo(&self, value: Json, unit: &'static str) {
        let is_default = self.node.is_none_or(|node| node.is_default);
        let number = self.node.and_then(Node::as_text).and_then(quantity::parse_number);
        let bare_in = number.map(|_| self.written.file.clone());
        self.reader.settings.borrow_mut().push(Setting {
            path: self.path.clone(),
            value,
            unit,
            is_default,
            bare_in,
        });
    }

    /// Notes what was read from the file that this entry names, so that a restart can tell if it has changed.
    pub fn note_contents<'c>(&self, columns: impl IntoIterator<Item = &'c Column>) {
        let mut checksum = crc32fast::Hasher::new();
        columns.into_iter().for_each(|column| checksum.update(&column.checksum().to_le_bytes()));
        self.reader.contents.borrow_mut().push((self.path.clone(), checksum.finalize()));
    }

    /// The name of the entry that holds this one, as `--set` takes it.
    fn owner(&self) -> String {
        dotted(&self.path[..self.path.len() - 1])
    }

    pub(super) fn note_summary(&self, summary: String) {
        self.reader.summaries.borrow_mut().push(format!("{}: {summary}", self.owner()));
    }

    /// Warns of something in the file that this entry names.
    pub fn warn(&self, warning: &Problem) {
        log::warn!("{}: {warning}", self.owner());
    }

    /// Records the problems of the file that this entry names. Entries that share the file tell each once.
    pub fn report(&self, mut problems: Vec<Problem>) {
        self.reader.faulty.borrow_mut().insert(self.path.clone());
        let mut known = self.reader.problems.borrow_mut();
        problems.retain(|problem| !self.muted && !known.contains(problem));
        known.extend(problems);
    }

    pub(super) fn note_form(&self, form: impl FnOnce() -> Form) {
        if let Some(note) = &self.note {
            let form = form();
            note.borrow_mut().forms.push(form);
        }
    }

    pub(super) fn note_absence(&self, required: bool, default: Option<String>) {
        if let Some(note) = &self.note {
            let mut note = note.borrow_mut();
            (note.required, note.default, note.may_be_supplied) = (required, default, self.may_be_supplied);
        }
    }

    pub(super) fn outcome<T>(self, item: Option<T>) -> Read<'a, T> {
        Read { entry: self, item, echo: Echo::Nothing }
    }

    /// Reads a single value, and echoes it as `echo` says or else as it was written.
    pub(super) fn scalar<T>(
        self,
        form: Form,
        echo: Echo<T>,
        parse: impl FnOnce(&str) -> Result<T, String>,
    ) -> Read<'a, T> {
        let text = self.node.and_then(Node::as_text);
        if text.is_none() && self.is_given() {
            self.reject_shape(&form.expected());
        }
        self.note_form(|| form);
        let item = text.and_then(|text| {
            let item = self.accept(parse(text))?;
            let (value, unit) = echo.of(&item).unwrap_or((text.into(), ""));
            self.echo(value, unit);
            Some(item)
        });
        Read { entry: self, item, echo }
    }

    pub fn number(self, dimension: Dimension, limits: Limits) -> Read<'a, f64> {
        let echo = Echo::With(|&number: &f64| number.into(), dimension.si_unit());
        self.scalar(Form::Number(dimension, limits), echo, |text| {
            limits.check(quantity::parse(text, dimension)?, dimension)
        })
    }

    pub fn count(self, range: RangeInclusive<usize>) -> Read<'a, usize> {
        let form = Form::Count(range.clone());
        let expected = form.expected();
        self.scalar(form, Echo::With(|&count: &usize| count.into(), ""), |text| {
            let whole = quantity::parse_number(text)
                .filter(|number| number.fract() == 0.0 && (0.0..9e15).contains(number));
            let count = whole.map(|number| number as usize).filter(|count| range.contains(count));
            count.ok_or_else(|| format!("{text:?} is not {expected}"))
        })
    }

    pub fn flag(self) -> Read<'a, bool> {
        self.scalar(Form::Flag, Echo::With(|&flag: &bool| flag.into(), ""), |text| {
            match &*text.to_lowercase() {
                "true" | "yes" | "on" => Ok(true),
                "false" | "no" | "off" => Ok(false),
                _ => Err(format!("{text:?} is neither true nor false")),
            }
        })
    }

    pub fn text(self) -> Read<'a, String> {
        self.scalar(Form::Text("text"), Echo::With(|text: &String| text.as_str().into(), ""), |text| {
            Ok(text.into())
        })
    }

    /// A path relative to the case: as the user wrote it, and resolved.
    pub fn path(self) -> Read<'a, (String, PathBuf)> {
        let directory = &self.reader.directory;
        self.scalar(Form::Text("a path"), Echo::Nothing, |text| Ok((text.into(), directory.join(text))))
    }

    /// A date, perhaps with a time of day.
    pub fn date(self) -> Read<'a, Date> {
        self.scalar(Form::Text("a date, such as 2024-01-31 or 2024-01-31 06:00"), Echo::Nothing, Date::parse)
    }

    pub fn condition(self) -> Read<'a, Condition> {
        self.scalar(Form::Text("a condition on x, y and z"), Echo::Nothing, Condition::parse)
    }

    /// `[x, y, z]`.
    pub fn point(self) -> Read<'a, DVec3> {
        self.note_form(|| Form::Point);
        let item = match self.node.map(|node| &node.content) {
            Some(Content::List(items)) if items.len() == 3 => {
                let earlier = self.reader.settings.borrow().len();
                let read = self.clone().list(|item| item.number(Dimension::Length, Limits::Any).optional());
                self.reader.settings.borrow_mut().truncate(earlier);
                read.item.into_iter().flatten().collect::<Option<Vec<_>>>().map(|xyz| DVec3::from_slice(&xyz))
            }
            Some(Content::List(items)) => {
                self.accept(Err(format!("has {} items; expected [x, y, z]", items.len())))
            }
            _ => {
                self.reject_shape("[x, y, z]");
                None
            }
        };
        if let Some(point) = item {
            self.echo(point.to_array().into(), "m");
        }
        self.outcome(item)
    }

    /// One of several words.
    pub fn choice<T: Clone>(self, choices: &[(&'static str, T)]) -> Read<'a, T> {
        let words = || choices.iter().map(|choice| choice.0);
        self.scalar(Form::Words(words().collect()), Echo::words(choices), |text| {
            let found = choices.iter().find(|choice| choice.0 == text).map(|choice| choice.1.clone());
            found.ok_or_else(|| format!("{text:?} is unknown; {}", suggest(text, words())))
        })
    }

    pub fn list<T>(self, item: impl Fn(Entry) -> T) -> Read<'a, Vec<T>> {
        self.note_form(|| {
            let note = Shared::default();
            item(self.child(Step::Index(0), None, Some(Rc::clone(&note))));
            Form::List(note)
        });
        let Some(Content::List(nodes)) = self.node.map(|node| &node.content) else {
            self.reject_shape("a list, as in [a, b]");
            return self.outcome(None);
        };
        let items = nodes
            .iter()
            .enumerate()
            .map(|(index, node)| item(self.child(Step::Index(index), Some(node), None)));
        let items = items.collect();
        self.outcome(Some(items))
    }

    pub fn section<T>(self, read: impl FnOnce(&Section) -> T) -> Read<'a, T> {
        let item = (self.holds_section() || self.note.is_some()).then(|| Section::read(&self, read));
        let item = item.filter(|_| self.is_given());
        self.outcome(item)
    }

    /// Reads a section that may be left out as if it were empty, so that its keys take their defaults.
    pub fn section_or_empty<T>(self, read: impl FnOnce(&Section) -> T) -> T {
        let muted = self.muted || (self.is_given() && !self.holds_section());
        Section::read(&Self { muted, ..self }, read)
    }

    /// Whether this is a mapping or empty. If it is given as anything else, that is recorded.
    fn holds_section(&self) -> bool {
        let holds = self.node.is_some_and(|node| matches!(node.content, Content::Map(_) | Content::Null));
        if !holds {
            self.reject_shape("a mapping, as in {key: value}, with a space after each colon");
        }
        holds
    }

    /// An entry that may be written in several forms: the first whose shapes include the entry's reads it.
    pub fn one_of<T>(self, forms: &[Alternative<T>]) -> Read<'a, T> {
        if self.note.is_some() {
            forms.iter().for_each(|(_, read)| drop(read(self.clone())));
        }
        let item = self.node.and_then(|node| {
            let form = forms.iter().find(|(shapes, _)| shapes.contains(&Shape::of(node)));
            if form.is_none() {
                let names: Vec<_> = forms.iter().flat_map(|form| form.0).map(|shape| shape.name()).collect();
                self.reject_shape(&names.join(", or "));
            }
            form?.1(self.clone())
        });
        self.outcome(item)
    }

    /// One of several words, or else whatever `other` reads.
    pub fn word_or<T: Clone>(
        self,
        words: &[(&'static str, T)],
        other: impl FnOnce(Entry) -> T,
    ) -> Read<'a, T> {
        let text = self.node.and_then(Node::as_text);
        let names = || words.iter().map(|word| word.0);
        if names().any(|name| Some(name) == text) {
            return self.choice(words);
        }
        self.note_form(|| Form::Words(names().collect()));
        let earlier = self.reader.problems.borrow().len();
        let mut item =
            (self.is_given() || self.note.is_some()).then(|| other(self.clone())).filter(|_| self.is_given());
        if let (Some(_), Some(problem)) = (text, self.reader.problems.borrow_mut().get_mut(earlier)) {
            problem.message += &format!("; or one of: {}", names().collect::<Vec<_>>().join(", "));
            item = None;
        }
        Read { entry: self, item, echo: Echo::words(words) }
    }
}
