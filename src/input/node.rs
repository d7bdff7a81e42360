//! A case file as a tree whose every part knows where it was written.

use crate::error::Place;
use serde::{Deserialize, Serialize};

/// A part of a case file. Messages name it by its path in the tree, unless its place has a key already.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Node {
    pub place: Place,
    pub content: Content,
    /// Supplied by a texture or a preset, and not by the user.
    pub(super) is_default: bool,
}

#[derive(Clone, Debug, Deserialize, Serialize)]
pub enum Content {
    Null,
    /// Kept as text: only the reader knows what it should be.
    Scalar(String),
    List(Vec<Node>),
    Map(Vec<Pair>),
}

/// One entry of a mapping.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Pair {
    pub key: String,
    /// Where the key stands.
    pub place: Place,
    pub value: Node,
}

impl Pair {
    /// An entry whose key stands where its value does.
    pub fn new(key: impl Into<String>, value: Node) -> Self {
        Self { key: key.into(), place: value.place.clone(), value }
    }
}

impl Node {
    pub fn new(place: Place, content: Content) -> Self {
        Self { place, content, is_default: false }
    }

    pub fn scalar(place: Place, text: impl Into<String>) -> Self {
        Self::new(place, Content::Scalar(text.into()))
    }

    pub fn list(place: Place, items: impl IntoIterator<Item = Self>) -> Self {
        Self::new(place, Content::List(items.into_iter().collect()))
    }

    pub fn map<K: Into<String>>(place: Place, entries: impl IntoIterator<Item = (K, Self)>) -> Self {
        Self::new(
            place,
            Content::Map(entries.into_iter().map(|(key, value)| Pair::new(key, value)).collect()),
        )
    }

    /// The entries, if this is a mapping; else none.
    pub fn pairs(&self) -> &[Pair] {
        if let Content::Map(pairs) = &self.content { pairs } else { &[] }
    }

    pub fn get(&self, key: &str) -> Option<&Self> {
        self.pairs().iter().find(|pair| pair.key == key).map(|pair| &pair.value)
    }

    pub fn as_text(&self) -> Option<&str> {
        if let Content::Scalar(text) = &self.content { Some(text) } else { None }
    }

    /// Moves the whole tree to `place`.
    pub(super) fn stamp(&mut self, place: &Place, is_default: bool) {
        (self.place, self.is_default) = (place.clone(), is_default);
        match &mut self.content {
            Content::Null | Content::Scalar(_) => {}
            Content::List(items) => items.iter_mut().for_each(|item| item.stamp(place, is_default)),
            Content::Map(pairs) => {
                for pair in pairs {
                    pair.place = place.clone();
                    pair.value.stamp(place, is_default);
                }
            }
        }
    }

    /// Adds the entries of `defaults` that this mapping lacks, to any depth.
    pub(super) fn fill(&mut self, defaults: Self) {
        match (&mut self.content, defaults.content) {
            (Content::Null, map @ Content::Map(_)) => self.content = map,
            (Content::Map(pairs), Content::Map(defaults)) => {
                for default in defaults {
                    match pairs.iter_mut().find(|pair| pair.key == default.key) {
                        Some(pair) => pair.value.fill(default.value),
                        None => pairs.push(default),
                    }
                }
            }
            _ => {}
        }
    }
}
