//! `baseline.bin`: a run's figures at full precision, so that a later command can build on them.

use super::v1::Baseline;
use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use twox_hash::XxHash64;

pub const BASELINE: &str = "baseline.bin";
/// A checksum and the record follow.
const HEADER: &[u8] = b"genesis baseline 1\n";

pub fn write(path: &Path, record: &Baseline) -> io::Result<()> {
    let content = postcard::to_stdvec(record).map_err(io::Error::other)?;
    let mut file = File::create(path)?;
    [HEADER, &XxHash64::oneshot(0, &content).to_le_bytes(), &content]
        .iter()
        .try_for_each(|part| file.write_all(part))
}

/// The record in a file's bytes, or what is wrong with them.
pub fn parse(bytes: &[u8]) -> Result<Baseline<'static>, &'static str> {
    let rest = bytes.strip_prefix(HEADER).ok_or("baseline.bin is damaged, or from a later release")?;
    let intact = rest
        .split_first_chunk()
        .filter(|&(&sum, content)| u64::from_le_bytes(sum) == XxHash64::oneshot(0, content));
    intact.and_then(|(_, content)| postcard::from_bytes(content).ok()).ok_or("baseline.bin is damaged")
}
