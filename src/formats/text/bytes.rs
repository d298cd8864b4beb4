//! A file's bytes, unpacked if they are gzip or bzip2.

use crate::error::{Error, Result};
use crate::network::show;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// The most that a file may hold, both as stored and unpacked. It is bounded because files are read whole into
/// memory.
const MAX_BYTES: u64 = 2_000_000_000;

/// Real files shrink some tens of times. One that unpacks to more than this many times its size is refused early.
const MAX_RATIO: u64 = 200;
/// Up to this size any ratio is allowed, since it does no harm.
const ALWAYS_UNPACKED: u64 = 100_000_000;

pub fn read(path: &Path) -> Result<Vec<u8>> {
    let stored = File::open(path).and_then(|file| match file.metadata()?.len() {
        ..=MAX_BYTES => at_most(MAX_BYTES, file),
        _ => Err(too_large(MAX_BYTES)),
    });
    stored
        .and_then(|bytes| {
            let limit = (bytes.len() as u64 * MAX_RATIO).clamp(ALWAYS_UNPACKED, MAX_BYTES);
            unpack(bytes, limit)
        })
        .map_err(|error| Error::bad_input(format!("cannot read {}: {error}", path.display())))
}

/// Tells the format by its magic number, and unpacks up to `limit` bytes.
fn unpack(bytes: Vec<u8>, limit: u64) -> io::Result<Vec<u8>> {
    let (format, unpacked) = match bytes[..] {
        [0x1f, 0x8b, ..] => ("gzip", at_most(limit, flate2::bufread::MultiGzDecoder::new(&bytes[..]))),
        [b'B', b'Z', b'h', b'1'..=b'9', 0x31 | 0x17, ..] => {
            ("bzip2", at_most(limit, bzip2::bufread::MultiBzDecoder::new(&bytes[..])))
        }
        [b'P', b'K', 3, 4, ..] => {
            return Err(io::Error::other("it is a zip archive or a workbook; unpack it, or save it as CSV"));
        }
        [0xfd, b'7', b'z', b'X', b'Z', ..] | [0x28, 0xb5, 0x2f, 0xfd, ..] => {
            return Err(io::Error::other("it is packed with xz or zstd; unpack it, or use gzip or bzip2"));
        }
        _ => return Ok(bytes),
    };
    unpacked.map_err(|error| {
        if error.kind() == io::ErrorKind::FileTooLarge {
            io::Error::other(format!("unpacked, {error} for a file of its size"))
        } else if error.kind() == io::ErrorKind::OutOfMemory {
            error
        } else {
            io::Error::other(format!("its {format} data is damaged or cut short ({error})"))
        }
    })
}

fn at_most(limit: u64, source: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    source.take(limit + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > limit { Err(too_large(limit)) } else { Ok(bytes) }
}

fn too_large(limit: u64) -> io::Error {
    io::Error::new(
        io::ErrorKind::FileTooLarge,
        format!("it holds more than the limit of {} bytes", show::count(limit)),
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn packed_bytes_are_unpacked_up_to_the_limit() {
        let plain = [b'7'; 1000];
        let gzip = at_most(1000, flate2::read::GzEncoder::new(&plain[..], Default::default()));
        let bzip2 = at_most(1000, bzip2::read::BzEncoder::new(&plain[..], Default::default()));
        for packed in [gzip.unwrap(), bzip2.unwrap()] {
            assert_eq!(unpack(packed.clone(), 1000).unwrap(), plain);
            assert!(unpack(packed.repeat(2), 1999).unwrap_err().to_string().contains("limit of 1,999"));
            assert!(unpack(packed[..20].to_vec(), 1000).unwrap_err().to_string().contains("cut short"));
        }
    }
}
