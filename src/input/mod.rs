//! Reading what people wrote: files, numbers with units, and near misses of names.

pub mod bytes;
mod document;
mod layout;
pub mod movement;
pub mod packets;
pub mod quantity;
pub mod table;

pub use document::Document;
pub use layout::begins_with_spreadsheet_error;

pub fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The known name that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(100).collect();
    let distance = |name: &str| {
        let name: String = name.to_lowercase().chars().take(100).collect();
        strsim::osa_distance(&typed, &name)
    };
    known.into_iter().min_by_key(|name| distance(name))
}

/// The start of a value that may be too long to quote whole.
pub fn clipped(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}
