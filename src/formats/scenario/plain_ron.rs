//! Reads RON as programs write it, several times faster than the `ron` crate does.
//!
//! A scenario with many transfers would otherwise take a good part of its run to read. This knows only the plain
//! forms: no escapes, raw strings, attributes, block comments, maps or fancy numbers. At anything else, and at any
//! mistake, it gives up without a word, and the crate reads the file and explains it.

use serde::de::value::BorrowedStrDeserializer;
use serde::de::{self, Deserialize, DeserializeSeed, Visitor};

pub fn read<'a, T: Deserialize<'a>>(text: &'a str) -> Option<T> {
    let mut reader = Reader { text, at: 0 };
    let value = T::deserialize(&mut reader).ok()?;
    reader.peek().is_none().then_some(value)
}

#[derive(Debug)]
struct NotPlain;

type Result<T> = std::result::Result<T, NotPlain>;

impl std::fmt::Display for NotPlain {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str("not plain RON")
    }
}

impl std::error::Error for NotPlain {}

impl de::Error for NotPlain {
    fn custom<T>(_: T) -> Self {
        Self
    }
}

struct Reader<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Reader<'a> {
    /// The next byte after any spaces and comments.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes()[self.at..] {
                [b' ' | b'\n' | b'\r' | b'\t', ..] => self.at += 1,
                // RON wants a comment to end its line.
                [b'/', b'/', ..] => match self.text[self.at..].find('\n') {
                    Some(length) => self.at += length,
                    None => return Some(b'/'),
                },
                [byte, ..] => return Some(byte),
                [] => return None,
            }
        }
    }

    #[inline]
    fn takes(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline]
    fn expect(&mut self, byte: u8) -> Result<()> {
        if self.takes(byte) { Ok(()) } else { Err(NotPlain) }
    }

    #[inline]
    fn take_while(&mut self, is_wanted: impl Fn(u8) -> bool) -> &'a str {
        let start = self.at;
        self.at += self.text.as_bytes()[start..].iter().take_while(|&&byte| is_wanted(byte)).count();
        &self.text[start..self.at]
    }

    /// A name or a number; empty if neither is next.
    fn word(&mut self) -> &'a str {
        self.peek();
        self.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'_' | b'.' | b'-'))
    }

    fn number<T: std::str::FromStr>(&mut self) -> Result<T> {
        let word = self.word();
        let is_plain = word.trim_start_matches('-').starts_with(|first: char| first.is_ascii_digit());
        word.parse().ok().filter(|_| is_plain).ok_or(NotPlain)
    }

    fn string(&mut self) -> Result<&'a str> {
        self.expect(b'"')?;
        let content = self.take_while(|byte| byte != b'"' && byte != b'\\');
        self.expect(b'"').map(|()| content)
    }

    /// Reads the items between two brackets.
    #[inline]
    fn within<T>(
        &mut self,
        [open, close]: [u8; 2],
        visit: impl FnOnce(&mut Items<'_, 'a>) -> Result<T>,
    ) -> Result<T> {
        self.expect(open)?;
        let mut items = Items { reader: self, close, has_begun: false };
        let value = visit(&mut items)?;
        // A tuple's visitor stops at its length, short of any last comma.
        if items.has_begun {
            self.takes(b',');
        }
        self.expect(close).map(|()| value)
    }
}

struct Items<'r, 'a> {
    reader: &'r mut Reader<'a>,
    close: u8,
    has_begun: bool,
}

impl Items<'_, '_> {
    /// Passes the comma before an item, and returns whether there is one.
    fn has_next(&mut self) -> bool {
        let may_follow = !self.has_begun || self.reader.takes(b',');
        self.has_begun = may_follow && self.reader.peek() != Some(self.close);
        self.has_begun
    }
}

impl<'a> de::SeqAccess<'a> for Items<'_, 'a> {
    type Error = NotPlain;

    fn next_element_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.has_next().then(|| seed.deserialize(&mut *self.reader)).transpose()
    }
}

impl<'a> de::MapAccess<'a> for Items<'_, 'a> {
    type Error = NotPlain;

    fn next_key_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<Option<S::Value>> {
        self.has_next()
            .then(|| seed.deserialize(BorrowedStrDeserializer::new(self.reader.word())))
            .transpose()
    }

    fn next_value_seed<S: DeserializeSeed<'a>>(&mut self, seed: S) -> Result<S::Value> {
        self.reader.expect(b':')?;
        seed.deserialize(&mut *self.reader)
    }
}

impl<'a> de::EnumAccess<'a> for &mut Reader<'a> {
    type Error = NotPlain;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<(S::Value, Self)> {
        Ok((seed.deserialize(BorrowedStrDeserializer::new(self.word()))?, self))
    }
}

impl<'a> de::VariantAccess<'a> for &mut Reader<'a> {
    type Error = NotPlain;

    fn unit_variant(self) -> Result<()> {
        Ok(())
    }

    fn newtype_variant_seed<S: DeserializeSeed<'a>>(self, seed: S) -> Result<S::Value> {
        self.within(*b"()", |items| de::SeqAccess::next_element_seed(items, seed)?.ok_or(NotPlain))
    }

    fn tuple_variant<V: Visitor<'a>>(self, _: usize, _: V) -> Result<V::Value> {
        Err(NotPlain)
    }

    fn struct_variant<V: Visitor<'a>>(self, _: &[&str], visitor: V) -> Result<V::Value> {
        self.within(*b"()", |items| visitor.visit_map(items))
    }
}

macro_rules! numbers {
    ($($method:ident => $visit:ident,)*) => {$(
        fn $method<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.number()?)
        }
    )*};
}

impl<'a> de::Deserializer<'a> for &mut Reader<'a> {
    type Error = NotPlain;

    fn deserialize_any<V: Visitor<'a>>(self, _: V) -> Result<V::Value> {
        Err(NotPlain)
    }

    serde::forward_to_deserialize_any! {
        <W: Visitor<'a>>
        i8 i16 i32 i64 i128 u128 f32 char bytes byte_buf unit unit_struct newtype_struct tuple_struct map identifier
        ignored_any
    }

    numbers! {
        deserialize_u8 => visit_u8,
        deserialize_u16 => visit_u16,
        deserialize_u32 => visit_u32,
        deserialize_u64 => visit_u64,
        deserialize_f64 => visit_f64,
    }

    fn deserialize_bool<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_bool(self.word().parse().map_err(|_| NotPlain)?)
    }

    fn deserialize_str<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_borrowed_str(self.string()?)
    }

    fn deserialize_string<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        self.deserialize_str(visitor)
    }

    /// `None` and `Some` are no kind's name, so the value that is then read fails on them.
    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_some(self)
    }

    fn deserialize_seq<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value> {
        self.within(*b"[]", |items| visitor.visit_seq(items))
    }

    fn deserialize_tuple<V: Visitor<'a>>(self, _: usize, visitor: V) -> Result<V::Value> {
        self.within(*b"()", |items| visitor.visit_seq(items))
    }

    fn deserialize_struct<V: Visitor<'a>>(self, name: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        if ![name, ""].contains(&self.word()) {
            return Err(NotPlain);
        }
        self.within(*b"()", |items| visitor.visit_map(items))
    }

    fn deserialize_enum<V: Visitor<'a>>(self, _: &str, _: &[&str], visitor: V) -> Result<V::Value> {
        visitor.visit_enum(self)
    }
}

#[cfg(test)]
mod tests {
    use super::super::file::ScenarioEntry;
    use super::super::parse::options;
    use genesis_domains::{Purpose, Random, StreamKey};

    const SCENARIO: &str = r#"// Näs to Oslo
Scenario(version: 1, duration: "1s", seed: 7, routing: (ecmp: true),
    nodes: [(name: "Näs", position: (latitude: -3.5, longitude: 1e1)), Node(name: "b", asn: 12,)],
    links: [(between: ("Näs", "b",), bandwidth: "1Mbps", queue: DropTail(packets: 20), loss: 0.01)], // one
    flows: [
        (name: "f", from: "b", to: "Näs", traffic: Tcp(variant: NewReno, sack: false, app: Transfer(bytes: 1000))),
        (name: "g", from: "b", to: "Näs", traffic: Tcp(), schedule: []),
    ],
)
"#;

    /// Returns whether it is plain.
    fn is_read_as_the_crate_reads_it(text: &str) -> bool {
        let Some(plain) = super::read::<ScenarioEntry>(text) else { return false };
        let by_crate = options().from_str::<ScenarioEntry>(text).ok();
        assert_eq!(format!("{:?}", Some(plain)), format!("{by_crate:?}"), "{text}");
        true
    }

    #[test]
    fn whatever_it_accepts_the_crate_reads_alike() {
        assert!(is_read_as_the_crate_reads_it(SCENARIO));
        let pieces = [
            ",", "(", ")", "[", "]", "\"", "\\", "/", "//", " ", "\n", "-", ".", "0", "e", "_", "None", "é",
            ":", "",
        ];
        let places: Vec<_> = SCENARIO.char_indices().map(|(place, _)| place).collect();
        let (mut random, mut plain) = (Random::new(1, Purpose::Scenario, StreamKey(0)), 0);
        for _ in 0..20_000 {
            let (first, piece) = (random.below(places.len() - 1), pieces[random.below(pieces.len())]);
            let text =
                [&SCENARIO[..places[first]], piece, &SCENARIO[places[first + random.below(2)]..]].concat();
            plain += usize::from(is_read_as_the_crate_reads_it(&text));
        }
        assert!(plain > 1000, "{plain}");
    }
}
