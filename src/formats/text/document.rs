//! A text file in memory, in whatever encoding it was saved, and errors that point into it.

use crate::error::{Error, Result};
use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::path::Path;

pub struct Document {
    /// What messages call it.
    pub name: String,
    pub text: String,
}

impl Document {
    pub fn read(path: &Path) -> Result<Self> {
        Ok(Self::from_bytes(path.display().to_string(), super::bytes::read(path)?))
    }

    pub fn from_bytes(name: String, bytes: Vec<u8>) -> Self {
        Self { name, text: decode(bytes) }
    }

    /// Places an error at a byte offset, and quotes the line.
    pub fn at(&self, offset: usize, error: Error) -> Error {
        // The most characters quoted on each side, since a whole file may be one line.
        const CONTEXT: usize = 70;
        let offset =
            (0..=offset.min(self.text.len())).rfind(|&at| self.text.is_char_boundary(at)).unwrap_or(0);
        let (before, after) = self.text.split_at(offset);
        let line = before.bytes().filter(|&byte| byte == b'\n').count() + 1;
        let left = before.rsplit('\n').next().unwrap_or_default();
        let column = left.chars().count();
        let left: String = left.chars().skip(column.saturating_sub(CONTEXT)).collect();
        let right: String = after.lines().next().unwrap_or_default().chars().take(CONTEXT).collect();
        let excerpt = format!("  | {left}{right}\n  | {}^", " ".repeat(column.min(CONTEXT)));
        error.at(format!("{}:{line}:{}", self.name, column + 1), Some(excerpt))
    }

    /// Places an error at `part`, which is a slice of the text or else a copy of one.
    pub fn at_part(&self, part: &str, error: Error) -> Error {
        let offset = part.as_ptr().addr().wrapping_sub(self.text.as_ptr().addr());
        match Some(offset).filter(|&offset| offset <= self.text.len()).or_else(|| self.text.find(part)) {
            Some(offset) => self.at(offset, error),
            None => self.whole(error),
        }
    }

    /// Places an error at a line and column, both counted from 1.
    pub fn at_line(&self, line: usize, column: usize, error: Error) -> Error {
        let start: usize = self.text.split_inclusive('\n').take(line.saturating_sub(1)).map(str::len).sum();
        let within: usize =
            self.text[start..].chars().take(column.saturating_sub(1)).map(char::len_utf8).sum();
        self.at(start + within, error)
    }

    /// Blames the file as a whole.
    pub fn whole(&self, error: Error) -> Error {
        error.at(&self.name, None)
    }
}

/// UTF-8, UTF-16 with or without a byte-order mark, or else Windows-1252.
fn decode(bytes: Vec<u8>) -> String {
    let marked = Encoding::for_bom(&bytes).map(|(encoding, _)| encoding);
    let text = match marked.or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) => encoding.decode(&bytes).0.into_owned(),
        None => String::from_utf8(bytes).unwrap_or_else(|error| decode_mixed(error.as_bytes())),
    };
    // Old Mac files end their lines with a bare carriage return.
    if text.contains('\n') { text } else { text.replace('\r', "\n") }
}

/// Decodes bytes that are not valid UTF-8. If valid non-ASCII characters are at least as many as the faults, it is
/// UTF-8 with stray Windows-1252 bytes. Otherwise it is all Windows-1252.
fn decode_mixed(bytes: &[u8]) -> String {
    let accented: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    if accented < bytes.utf8_chunks().count() - 1 || accented == 0 {
        return WINDOWS_1252.decode(bytes).0.into_owned();
    }
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode(chunk.invalid()).0])
        .collect()
}

/// Recognises UTF-16 with no byte-order mark, by the zero bytes of its first two characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [1..=255, 0, 1..=255, 0, ..] => Some(UTF_16LE),
        [0, 1..=255, 0, 1..=255, ..] => Some(UTF_16BE),
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_common_encoding_gives_the_same_text() {
        let text = "Zürich\n";
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let marked = [[b"\xef\xbb\xbf", text.as_bytes()].concat(), [b"\xff\xfe", &little[..]].concat()];
        for bytes in [little, big, b"Z\xfcrich\r".to_vec()].into_iter().chain(marked) {
            assert_eq!(decode(bytes), text);
        }
    }
}
