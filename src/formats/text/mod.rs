//! Reading what people wrote: files in any encoding, tables, and numbers with units.

pub mod bytes;
mod document;
mod header;
mod layout;
pub mod quantity;
pub mod table;

pub use document::Document;
pub use layout::begins_with_spreadsheet_error;

pub fn file_name(path: &std::path::Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}
