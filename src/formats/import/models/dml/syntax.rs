//! DML's text: a list of keys, each with a word, a quoted string, or another list in square brackets.

use crate::error::{Error, Result};
use crate::formats::text::Document;

/// Keeps a reader that follows the nesting within its stack.
pub const MAX_DEPTH: usize = 100;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct EntryId(pub usize);

pub struct Entry {
    pub key: String,
    /// Absent for a list.
    pub text: Option<String>,
    pub children: Vec<EntryId>,
    pub parent: Option<EntryId>,
    /// Its file's position among those read, and its line there.
    pub file: usize,
    pub line: usize,
}

/// Each token with its line. A string keeps its opening quote. Some files have comments that begin with `--`.
pub fn tokens(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let (mut rest, mut line) = (text, 1);
    std::iter::from_fn(move || {
        loop {
            let until = |ends: fn(char) -> bool| {
                rest.char_indices().skip(1).find(|&(_, c)| ends(c)).map_or(rest.len(), |(at, _)| at)
            };
            let (length, is_token) = match rest.chars().next()? {
                space if space.is_whitespace() => (space.len_utf8(), false),
                first if first == '#' || rest.starts_with("--") => (until(|c| c == '\n'), false),
                '[' | ']' => (1, true),
                '"' => ((until(|c| c == '"') + 1).min(rest.len()), true),
                _ => (until(|c| c.is_whitespace() || "[]#".contains(c)), true),
            };
            let (token, began) = (&rest[..length], line);
            (rest, line) = (&rest[length..], line + token.matches('\n').count());
            if is_token {
                return Some((began, token));
            }
        }
    })
}

/// Adds a file's entries, and gives the list that is the whole file. In a dictionary, which is any file but the first,
/// the end closes the outermost list, since published ones leave it open.
pub fn parse(document: &Document, file: usize, entries: &mut Vec<Entry>) -> Result<EntryId> {
    let refuse = |line, problem: &str| Err(document.at_line(line, 1, Error::bad_input(problem)));
    let mut open = vec![EntryId(entries.len())];
    entries.push(Entry { key: String::new(), text: None, children: Vec::new(), parent: None, file, line: 1 });
    let mut tokens = tokens(&document.text);
    while let Some((line, key)) = tokens.next() {
        let (parent, id) = (open[open.len() - 1], EntryId(entries.len()));
        let text = match key {
            "]" if open.len() == 1 => return refuse(line, "this `]` closes no list"),
            "]" => {
                open.pop();
                continue;
            }
            "[" => return refuse(line, "this list has no key before it"),
            _ => match tokens.next().map(|(_, value)| value) {
                None | Some("]") => return refuse(line, "a key here has no value"),
                Some("[") if open.len() > MAX_DEPTH => return refuse(line, "the lists nest over 100 deep"),
                Some("[") => None,
                Some(value) => Some(value.trim_matches('"').to_owned()),
            },
        };
        open.extend(text.is_none().then_some(id));
        entries[parent.0].children.push(id);
        entries.push(Entry {
            key: key.to_owned(),
            text,
            children: Vec::new(),
            parent: Some(parent),
            file,
            line,
        });
    }
    match open[..] {
        [whole] => Ok(whole),
        [whole, _] if file > 0 => Ok(whole),
        _ => refuse(entries[open[open.len() - 1].0].line, "this list is never closed"),
    }
}
