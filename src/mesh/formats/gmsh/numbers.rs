//! The numbers of an MSH file, as text or binary, and the look-up of its tags.

use crate::error::Result;
use crate::mesh::formats::source::{Binary, Cursor, parse};
use glam::DVec3;

pub struct Numbers<'a> {
    pub cursor: Cursor<'a>,
    /// The bytes in a binary count or tag.
    pub size_width: usize,
}

impl Numbers<'_> {
    /// A whole number that is text even in a binary file.
    pub fn text_integer(&mut self) -> Result<i64> {
        let word = self.cursor.word();
        // The common case, without the cost of checking for UTF-8.
        if (1..=18).contains(&word.len()) && word.iter().all(u8::is_ascii_digit) {
            return Ok(word.iter().fold(0, |value, digit| 10 * value + i64::from(digit - b'0')));
        }
        parse(word).ok_or_else(|| self.cursor.expected("a whole number", word))
    }

    /// A count that is text on a line of its own, of things that take at least `least_bytes` each.
    pub fn text_count(&mut self, least_bytes: usize, things: &str) -> Result<usize> {
        let claimed = self.text_integer()?;
        let count = self.cursor.room_for(claimed as f64, least_bytes, things)?;
        self.cursor.line();
        Ok(count)
    }

    fn whole(&mut self, kind: Binary) -> Result<i64> {
        if self.cursor.binary { Ok(self.cursor.binary_number(kind)? as i64) } else { self.text_integer() }
    }

    /// What the format calls an `int`.
    pub fn integer(&mut self) -> Result<i64> {
        self.whole(Binary::Signed(4))
    }

    /// What the format calls a `size_t`.
    pub fn size(&mut self) -> Result<u64> {
        Ok(self.whole(Binary::Unsigned(self.size_width))? as u64)
    }

    /// A count of things that take at least `least_bytes` each.
    pub fn count(&mut self, least_bytes: usize, things: &str) -> Result<usize> {
        let claimed = self.size()?;
        self.cursor.room_for(claimed as f64, least_bytes, things)
    }

    pub fn real(&mut self) -> Result<f64> {
        if self.cursor.binary {
            return self.cursor.binary_number(Binary::Float(8));
        }
        let word = self.cursor.word();
        parse(word).ok_or_else(|| self.cursor.expected("a number", word))
    }

    pub fn point(&mut self) -> Result<DVec3> {
        Ok(DVec3::new(self.real()?, self.real()?, self.real()?))
    }

    /// The rest of the line, without its quotation marks.
    pub fn name(&mut self) -> String {
        String::from_utf8_lossy(self.cursor.line()).trim_matches('"').to_owned()
    }
}

/// Finds the position of a tag in a list of tags.
pub enum Lookup {
    /// The position of every tag from the lowest on, where few are left out.
    Dense { lowest: u64, positions: Vec<u32> },
    /// Tags and positions, sorted.
    Sparse(Vec<(u64, u32)>),
}

impl Lookup {
    const ABSENT: u32 = u32::MAX;

    /// Fails with a tag that occurs twice.
    pub fn new(tags: &[u64]) -> Result<Self, u64> {
        let lowest = tags.iter().copied().min().unwrap_or(0);
        let span = tags.iter().map(|tag| tag - lowest).max().unwrap_or(0);
        if span > 4 * tags.len() as u64 {
            let mut sorted = Vec::from_iter(tags.iter().copied().zip(0..));
            sorted.sort_unstable();
            let repeated = sorted.windows(2).find(|pair| pair[0].0 == pair[1].0).map(|pair| pair[0].0);
            return repeated.map_or(Ok(Self::Sparse(sorted)), Err);
        }
        let mut positions = vec![Self::ABSENT; span as usize + 1];
        for (position, &tag) in (0..).zip(tags) {
            if std::mem::replace(&mut positions[(tag - lowest) as usize], position) != Self::ABSENT {
                return Err(tag);
            }
        }
        Ok(Self::Dense { lowest, positions })
    }

    pub fn find(&self, tag: u64) -> Option<u32> {
        match self {
            Self::Dense { lowest, positions } => {
                let offset = usize::try_from(tag.checked_sub(*lowest)?).ok()?;
                positions.get(offset).copied().filter(|&position| position != Self::ABSENT)
            }
            Self::Sparse(sorted) => Some(sorted[sorted.binary_search_by_key(&tag, |pair| pair.0).ok()?].1),
        }
    }
}
