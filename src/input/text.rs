//! Text as editors and spreadsheets save it, and words as people type them.

use crate::error::{Place, Problem};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Read as _;
use std::path::Path;

const MAX_BYTES: u64 = 256 << 20;

/// The decoded contents of a text file. A failure is placed at `place`, and calls the file `name`.
pub fn read_text(path: &Path, name: &str, place: &Place) -> Result<String, Problem> {
    let read = || {
        // Opening a pipe would wait for ever.
        if !std::fs::metadata(path)?.is_file() {
            return Err(std::io::Error::other("it is not a regular file"));
        }
        let file = std::fs::File::open(path)?;
        if file.metadata()?.len() > MAX_BYTES {
            return Err(std::io::Error::other(format!("it is larger than {} MiB", MAX_BYTES >> 20)));
        }
        let mut bytes = Vec::new();
        file.take(MAX_BYTES).read_to_end(&mut bytes)?;
        decode(&bytes).map_err(std::io::Error::other)
    };
    read().map_err(|error| place.problem(format!("cannot read {name:?}: {error}")))
}

/// Decodes UTF-8, UTF-16 (with or without a byte-order mark) or else Windows-1252, and ends all lines with
/// `\n`. Code pages agree on everything that a number or a key is made of, so taking one for another can
/// only misspell a comment or a user's own name.
pub fn decode(bytes: &[u8]) -> Result<String, String> {
    let (marked, skip) = Encoding::for_bom(bytes).unzip();
    let bytes = &bytes[skip.unwrap_or(0)..];
    let zeros = |offset| bytes.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    let unmarked =
        [(UTF_16BE, 0), (UTF_16LE, 1)].into_iter().find(|&(_, offset)| 4 * zeros(offset) > bytes.len());
    let text = match marked.or(unmarked.map(|found| found.0)) {
        Some(encoding) => {
            encoding.decode_without_bom_handling_and_without_replacement(bytes).ok_or_else(|| {
                format!("it is damaged or cut short as {}; save it again as UTF-8", encoding.name())
            })?
        }
        None => str::from_utf8(bytes)
            .map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into),
    };
    if text.contains('\0') {
        return Err("it is not a text file; save it as UTF-8 text (a spreadsheet as CSV)".into());
    }
    // DOS ends a file with Ctrl-Z, and text pasted from a page has no-break spaces.
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n").replace('\r', "\n");
    Ok(text.replace('\u{feff}', "").replace('\u{a0}', " "))
}

/// What to say after refusing `word`: the nearest of the `known` words, or else all of them.
pub fn suggest<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    let typed: String = word.to_lowercase().chars().take(100).collect();
    let distances = known.iter().map(|name| (strsim::osa_distance(&typed, &name.to_lowercase()), name));
    match distances.min_by_key(|&(distance, _)| distance) {
        Some((distance, name)) if 3 * distance <= typed.len().max(name.len()) => {
            format!("did you mean {name:?}?")
        }
        Some(_) => format!("expected one of: {}", known.join(", ")),
        None => "nothing is expected here".into(),
    }
}
