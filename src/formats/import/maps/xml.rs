//! What the XML formats share.

use super::MAX_DEPTH;
use crate::error::{Error, Result};
use crate::formats::text::Document;

pub fn parse(document: &Document) -> Result<roxmltree::Document<'_>> {
    let text = document.text.trim_start();
    // The parser recurses into each element, so nesting is limited before it starts.
    if let Some(tag) = too_deep(text) {
        return Err(document
            .at_part(tag, Error::bad_input(format!("elements are nested beyond the limit of {MAX_DEPTH}"))));
    }
    if let Some(at) = text.find("<!ENTITY") {
        return Err(
            document.at_part(&text[at..], Error::bad_input("XML entity definitions are not supported"))
        );
    }
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    roxmltree::Document::parse_with_options(text, options).map_err(|error| {
        let explained = Error::bad_input(format!("this is not well-formed XML: {error}"));
        if matches!(error, roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode) {
            return document
                .at(document.text.trim_end().len(), explained.help("the file seems to be cut short"));
        }
        let skipped = document.text[..document.text.len() - text.len()].matches('\n').count();
        document.at_line(error.pos().row as usize + skipped, error.pos().col as usize, explained)
    })
}

/// Places an error at an element.
pub fn at(document: &Document, element: roxmltree::Node, error: Error) -> Error {
    document.at_part(&element.document().input_text()[element.range()], error)
}

/// The first tag that is nested too deep.
fn too_deep(mut text: &str) -> Option<&str> {
    let mut depth = 0usize;
    loop {
        text = &text[text.find('<')?..];
        let skipped = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>"), ("<!", ">"), ("</", ">")];
        let end = match skipped.iter().find(|(open, _)| text.starts_with(open)) {
            Some((open, close)) => {
                depth = depth.saturating_sub(usize::from(*open == "</"));
                open.len() + text[open.len()..].find(close)?
            }
            None => {
                let end = end_of_tag(text)?;
                depth += usize::from(!text[..end].ends_with('/'));
                end
            }
        };
        if depth > MAX_DEPTH {
            return Some(text);
        }
        text = &text[end..];
    }
}

/// The position of the first `>` outside quotes.
fn end_of_tag(tag: &str) -> Option<usize> {
    let mut quote = None;
    tag.bytes().position(|byte| {
        match (quote, byte) {
            (None, b'"' | b'\'') => quote = Some(byte),
            (Some(open), _) if open == byte => quote = None,
            _ => {}
        }
        quote.is_none() && byte == b'>'
    })
}
