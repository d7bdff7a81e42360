//! Passing over the function objects of a `controlDict`. They are never run, so they may hold anything.

use super::lexer::Lexer;
use crate::error::Result;

/// Whether `#includeEtc` with this path brings in one of OpenFOAM's own function objects.
pub fn is_library(path: &str) -> bool {
    ["caseDicts/postProcessing/", "caseDicts/functions/"].iter().any(|folder| path.starts_with(folder))
}

/// Moves past the value of `functions`, and tells whether it holds anything.
pub fn skip_value(lexer: &mut Lexer) -> Result<bool> {
    let mut holds_something = false;
    loop {
        match lexer.peek()? {
            Some(b'{') => return Ok(skip_brackets(lexer, b'{', b'}')? || holds_something),
            Some(b'(') => return Ok(skip_brackets(lexer, b'(', b')')? || holds_something),
            Some(b';') | None => return Ok(holds_something),
            Some(_) => {}
        }
        holds_something = true;
        let is_file = lexer.peek()? == Some(b'"');
        skip_piece(lexer);
        // An included file supplies its own brackets.
        if is_file {
            return Ok(true);
        }
    }
}

/// Moves past what follows `#includeFunc`: a name, and perhaps arguments in brackets.
pub fn skip_call(lexer: &mut Lexer) -> Result<()> {
    lexer.peek()?;
    lexer.cursor.take_while(|byte| !byte.is_ascii_whitespace() && !b"(;}".contains(&byte));
    if lexer.peek()? == Some(b'(') {
        skip_brackets(lexer, b'(', b')')?;
    }
    Ok(())
}

/// Moves from an `opening` bracket past its partner, and tells whether anything lies between them.
fn skip_brackets(lexer: &mut Lexer, opening: u8, closing: u8) -> Result<bool> {
    let place = lexer.cursor.place();
    let (mut depth, mut pieces) = (0usize, 0usize);
    while let Some(byte) = lexer.peek()? {
        depth = depth + usize::from(byte == opening) - usize::from(byte == closing);
        skip_piece(lexer);
        pieces += 1;
        if depth == 0 {
            return Ok(pieces > 2);
        }
    }
    let [opening, closing] = [opening, closing].map(char::from);
    Err(place.problem(format!("this `{opening}` is never closed; add `{closing}`")).into())
}

/// Moves past a string, a block of code or one byte.
fn skip_piece(lexer: &mut Lexer) {
    let cursor = &mut lexer.cursor;
    if cursor.rest().starts_with(b"#{") && cursor.skip_past(b"#}") {
        return;
    }
    let is_string = cursor.rest().starts_with(b"\"");
    cursor.at += 1;
    if is_string {
        let mut escaped = false;
        cursor.take_while(|byte| {
            let goes_on = escaped || byte != b'"';
            escaped = !escaped && byte == b'\\';
            goes_on
        });
        cursor.at = cursor.bytes.len().min(cursor.at + 1);
    }
}
