//! Where the parts of a RON text lie. The `ron` crate keeps neither positions nor the names of kinds.
//!
//! It is lenient, since it reads only what that crate has accepted, or is about to judge.

use std::ops::Range;

/// Deeper values have no parts. No scenario nests a tenth as far.
const MAX_DEPTH: usize = 64;

pub struct Value<'a> {
    pub text: &'a str,
    /// Where it is in the whole text.
    pub span: Range<usize>,
    /// Its opening bracket, and the place after that.
    pub bracket: Option<(u8, usize)>,
    /// What is inside the brackets, each with its field's name if it has one.
    pub parts: Vec<(Option<&'a str>, Value<'a>)>,
}

impl<'a> Value<'a> {
    /// The first value in a text.
    pub fn of(text: &'a str) -> Self {
        Scanner { text, at: 0 }.value(0)
    }

    pub fn field(&self, name: &str) -> Option<&Self> {
        self.parts.iter().find(|(own, _)| *own == Some(name)).map(|(_, value)| value)
    }

    /// Whether it has named fields, or has room for some.
    pub fn has_fields(&self) -> bool {
        matches!(self.bracket, Some((b'(', _))) && self.parts.iter().all(|(name, _)| name.is_some())
    }

    /// What it says, if it is a string.
    pub fn string(&self) -> Option<String> {
        ron::from_str(self.text).ok()
    }
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    fn rest(&self) -> &'a [u8] {
        &self.text.as_bytes()[self.at..]
    }

    /// Moves past the next of these words, or else to the end.
    fn pass(&mut self, word: &str) {
        self.at =
            self.text[self.at..].find(word).map_or(self.text.len(), |found| self.at + found + word.len());
    }

    /// The next byte after any spaces, comments and attributes.
    fn peek(&mut self) -> Option<u8> {
        loop {
            self.at = self.text.len() - self.text[self.at..].trim_start().len();
            match self.rest() {
                [b'/', b'/', ..] => self.pass("\n"),
                [b'/', b'*', ..] => self.pass_block_comment(),
                [b'#', ..] => self.pass("]"),
                rest => return rest.first().copied(),
            }
        }
    }

    fn pass_block_comment(&mut self) {
        let mut depth = 0;
        loop {
            let (change, length) = match self.rest() {
                [b'/', b'*', ..] => (1, 2),
                [b'*', b'/', ..] => (-1, 2),
                [_, ..] => (0, 1),
                [] => return,
            };
            (depth, self.at) = (depth + change, self.at + length);
            if depth == 0 {
                return;
            }
        }
    }

    fn pass_string(&mut self) {
        self.at += 1;
        while let [byte, ..] = *self.rest() {
            self.at = (self.at + 1 + usize::from(byte == b'\\')).min(self.text.len());
            if byte == b'"' {
                return;
            }
        }
    }

    fn value(&mut self, depth: usize) -> Value<'a> {
        self.peek();
        let start = self.at;
        self.at += self
            .rest()
            .iter()
            .take_while(|byte| byte.is_ascii_alphanumeric() || b"_.+-".contains(byte))
            .count();
        let word = &self.text[start..self.at];
        match self.rest() {
            [b'"' | b'#', ..] if word == "r" => {
                let hashes = self.rest().iter().take_while(|&&byte| byte == b'#').count();
                self.pass("\"");
                self.pass(&format!("\"{}", "#".repeat(hashes)));
            }
            [b'"', ..] => self.pass_string(),
            _ => {}
        }
        let (mut end, mut bracket, mut parts) = (self.at, None, Vec::new());
        if let Some(open @ (b'(' | b'[')) = self.peek().filter(|_| depth < MAX_DEPTH) {
            self.at += 1;
            bracket = Some((open, self.at));
            parts = self.parts(depth + 1);
            end = self.at;
        }
        if word == "Some"
            && let Some((_, inner)) = parts.pop()
        {
            return inner;
        }
        Value { text: &self.text[start..end], span: start..end, bracket, parts }
    }

    /// Reads up to the closing bracket, and that too.
    fn parts(&mut self, depth: usize) -> Vec<(Option<&'a str>, Value<'a>)> {
        let mut parts = Vec::new();
        while !matches!(self.peek(), None | Some(b')' | b']')) {
            let first = self.value(depth);
            if self.peek() == Some(b':') {
                self.at += 1;
                parts.push((Some(first.text), self.value(depth)));
            } else {
                parts.push((None, first));
            }
            if self.peek() != Some(b',') {
                break;
            }
            self.at += 1;
        }
        self.at += usize::from(matches!(self.peek(), Some(b')' | b']')));
        parts
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn comments_and_strings_hide_their_brackets() {
        let text = "#![enable(implicit_some)] S( /* ) /* ( */ */ a: \"x\\\")\", // ]\n b: Some([r#\"é\")\"#, K(c: -1.5e+3),]))";
        let root = Value::of(text);
        let list = &root.field("b").unwrap().parts;
        assert_eq!(root.field("a").unwrap().string().unwrap(), "x\")");
        assert_eq!(
            (list[0].1.string().unwrap(), list[1].1.field("c").unwrap().text),
            ("é\")".to_owned(), "-1.5e+3")
        );
        assert_eq!(root.span.end, text.len());
    }

    proptest::proptest! {
        #![proptest_config(proptest::test_runner::Config { rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]
        #[test]
        fn any_text_has_an_outline_within_it(text in r#"[r#é"\\/*():,\[\] \n]{0,24}"#) {
            assert!(Value::of(&text).span.end <= text.len());
        }
    }
}
