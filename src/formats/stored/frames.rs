//! A file of frames that only grows. A frame is a length, a checksum, and a value in postcard.

use serde::Serialize;
use serde::de::DeserializeOwned;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use twox_hash::XxHash64;

const WORD: usize = size_of::<u64>();
const HEADER: usize = 2 * WORD;

/// A position in a file, in bytes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Offset(pub u64);

/// Writes a frame, and returns where it ends.
pub fn write(file: &File, at: Offset, value: &impl Serialize) -> io::Result<Offset> {
    let mut frame = postcard::to_extend(value, vec![0; HEADER]).map_err(io::Error::other)?;
    let (header, body) = frame.split_at_mut(HEADER);
    header.copy_from_slice(
        [body.len() as u64, XxHash64::oneshot(0, body)].map(u64::to_le_bytes).as_flattened(),
    );
    file.write_all_at(&frame, at.0)?;
    Ok(Offset(at.0 + frame.len() as u64))
}

/// A frame's value and where it ends, unless it is missing, cut short or damaged.
pub fn read<T: DeserializeOwned>(file: &File, at: Offset) -> io::Result<Option<(T, Offset)>> {
    let start = at.0 + HEADER as u64;
    let Some(room) = file.metadata()?.len().checked_sub(start) else { return Ok(None) };
    let mut header = [[0; WORD]; 2];
    file.read_exact_at(header.as_flattened_mut(), at.0)?;
    let [length, checksum] = header.map(u64::from_le_bytes);
    if length > room {
        return Ok(None);
    }
    let mut body = vec![0; length as usize];
    file.read_exact_at(&mut body, start)?;
    let value = (XxHash64::oneshot(0, &body) == checksum).then(|| postcard::from_bytes(&body).ok()).flatten();
    Ok(value.map(|value| (value, Offset(start + length))))
}

pub fn create_file(path: &Path) -> io::Result<File> {
    // An old file may have a second name in a results folder, so it is not written over.
    match fs::remove_file(path) {
        Err(error) if error.kind() != io::ErrorKind::NotFound => Err(error),
        _ => File::create_new(path),
    }
}
