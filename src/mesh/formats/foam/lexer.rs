//! The tokens of an OpenFOAM file, and its long lists of numbers.

use crate::error::{Error, Result};
use crate::mesh::formats::source::{Binary, Cursor, parse};
use std::borrow::Cow;

const MAX_WORD_BYTES: usize = 4096;

#[derive(Clone, Debug, PartialEq)]
pub enum Token<'a> {
    /// A plain word, a `$macro` or a `#directive`.
    Word(Cow<'a, str>),
    /// A string, without its quotation marks.
    Text(String),
    Number(f64),
    /// One of `( ) [ ] { } ;`.
    Mark(u8),
    End,
}

pub struct Lexer<'a> {
    pub cursor: Cursor<'a>,
    pub label: Binary,
    pub scalar: Binary,
}

fn is_mark(byte: u8) -> bool {
    matches!(byte, b'(' | b')' | b'[' | b']' | b'{' | b'}' | b';')
}

fn ends_word(byte: u8) -> bool {
    byte.is_ascii_whitespace() || is_mark(byte) || byte == b'"'
}

/// The length of the word that starts `text`. Closed brackets belong to it, as in `div(phi,U)` and `${a.b}`.
fn word_length(text: &[u8]) -> usize {
    let numeric = matches!(text, [b'0'..=b'9' | b'-' | b'+' | b'.', ..]) && !text.starts_with(b"-$");
    let (mut depth, mut length) = (0, 0);
    for (at, &byte) in text.iter().enumerate().take(MAX_WORD_BYTES + 1) {
        match byte {
            b'(' if !numeric => depth += 1,
            b'{' if text[..at].ends_with(b"$") => depth += 1,
            b')' | b'}' if depth > 0 => depth -= 1,
            b'/' if matches!(text.get(at + 1), Some(b'/' | b'*')) => break,
            _ if ends_word(byte) => break,
            _ => {}
        }
        if depth == 0 {
            length = at + 1;
        }
    }
    length
}

impl<'a> Lexer<'a> {
    pub fn new(name: &'a str, bytes: &'a [u8]) -> Self {
        Self { cursor: Cursor::new(name, bytes), label: Binary::Signed(4), scalar: Binary::Float(8) }
    }

    /// Moves past blanks and comments, and gives the byte after them.
    pub fn peek(&mut self) -> Result<Option<u8>> {
        loop {
            self.cursor.take_while(|byte| byte.is_ascii_whitespace());
            match self.cursor.rest() {
                [b'/', b'/', ..] => _ = self.cursor.line(),
                [b'/', b'*', ..] => {
                    self.cursor.at += 2;
                    if !self.cursor.skip_past(b"*/") {
                        return Err(self.cursor.error("this comment is never closed; add */"));
                    }
                }
                rest => return Ok(rest.first().copied()),
            }
        }
    }

    /// Moves past `mark` if it is next.
    pub fn accept(&mut self, mark: u8) -> Result<bool> {
        let found = self.peek()? == Some(mark);
        self.cursor.at += usize::from(found);
        Ok(found)
    }

    pub fn expect(&mut self, mark: u8) -> Result<()> {
        if self.accept(mark)? { Ok(()) } else { Err(self.expected(&format!("`{}`", char::from(mark)))) }
    }

    /// An error for the next word, which is not what is `wanted`.
    pub fn expected(&mut self, wanted: &str) -> Error {
        let found = self.cursor.word();
        self.cursor.expected(wanted, found)
    }

    pub fn token(&mut self) -> Result<Token<'a>> {
        let Some(first) = self.peek()? else { return Ok(Token::End) };
        let rest = self.cursor.rest();
        if is_mark(first) {
            self.cursor.at += 1;
            return Ok(Token::Mark(first));
        } else if first == b'"' {
            return self.text();
        } else if let Some(code) = ["#{", "${{"].into_iter().find(|code| rest.starts_with(code.as_bytes())) {
            return Err(self
                .cursor
                .error(format!("code in `{code}` is not supported; write out its result")));
        }
        let word = &rest[..word_length(rest)];
        if word.is_empty() || word.len() > MAX_WORD_BYTES {
            return Err(self.expected(&format!("a word of at most {MAX_WORD_BYTES} letters")));
        }
        self.cursor.at += word.len();
        Ok(match parse::<f64>(word) {
            Some(number) if number.is_finite() => Token::Number(number),
            _ => Token::Word(String::from_utf8_lossy(word)),
        })
    }

    fn text(&mut self) -> Result<Token<'a>> {
        let mut text = Vec::new();
        let mut rest = &self.cursor.rest()[1..];
        while text.len() <= MAX_WORD_BYTES {
            rest = match rest {
                [] | [b'\n', ..] => break,
                [b'"', after @ ..] => {
                    self.cursor.at = self.cursor.bytes.len() - after.len();
                    return Ok(Token::Text(String::from_utf8_lossy(&text).into_owned()));
                }
                [b'\\', b'\n', after @ ..] | [b'\\', b'\r', b'\n', after @ ..] => after,
                [b'\\', byte @ b'"', after @ ..] | [byte, after @ ..] => {
                    text.push(*byte);
                    after
                }
            };
        }
        Err(self.cursor.error("this string is never closed; add \""))
    }

    /// A number written as text.
    pub fn number(&mut self) -> Result<f64> {
        self.peek()?;
        let start = self.cursor.at;
        let word = self.cursor.take_while(|byte| !ends_word(byte) && byte != b'/');
        parse::<f64>(word).filter(|number| number.is_finite()).ok_or_else(|| {
            self.cursor.at = start;
            self.expected("a number")
        })
    }

    /// The count before a list, which a text file may leave out.
    pub fn count(&mut self) -> Result<Option<f64>> {
        if self.peek()? == Some(b'(') && !self.cursor.binary { Ok(None) } else { self.number().map(Some) }
    }

    /// Reads `( item ... )` as text, and checks the number of items against the `count` before it.
    pub fn text_list(
        &mut self,
        count: Option<f64>,
        mut item: impl FnMut(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let count = count.map(|count| self.cursor.room_for(count, 2, "items")).transpose()?;
        self.expect(b'(')?;
        let mut found = 0;
        while !self.accept(b')')? {
            item(self)?;
            found += 1;
        }
        match count.filter(|&count| count != found) {
            Some(count) => {
                Err(self.cursor.error(format!("this list has {found} items but declares {count}")))
            }
            None => Ok(()),
        }
    }

    fn text_row(&mut self, components: usize, push: &mut impl FnMut(f64)) -> Result<()> {
        if components == 1 {
            return self.number().map(push);
        }
        self.expect(b'(')?;
        (0..components).try_for_each(|_| self.number().map(&mut *push))?;
        self.expect(b')')
    }

    /// Reads a list with `components` numbers in each row. Of the form `N{row}` it reads the one row, and
    /// returns N.
    pub fn numbers(
        &mut self,
        kind: Binary,
        components: usize,
        mut push: impl FnMut(f64),
    ) -> Result<Option<f64>> {
        let count = self.count()?;
        if self.accept(b'{')? {
            self.text_row(components, &mut push)?;
            self.expect(b'}')?;
            return Ok(count);
        }
        match count.filter(|_| self.cursor.binary) {
            // An empty binary list may have no brackets.
            Some(0.0) if self.peek()? != Some(b'(') => {}
            Some(count) => {
                self.expect(b'(')?;
                for _ in 0..self.cursor.room_for(count, components * kind.width(), "items")? * components {
                    let number = self.cursor.binary_number(kind)?;
                    if !number.is_finite() {
                        return Err(self.cursor.error(format!("{number} is not a finite number")));
                    }
                    push(number);
                }
                self.expect(b')')?;
            }
            None => self.text_list(count, |lexer| lexer.text_row(components, &mut push))?,
        }
        Ok(None)
    }
}
