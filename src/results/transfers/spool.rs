//! Keeps finished transfers on disk until the run ends, so that memory does not grow with its length.
//!
//! Each has a place of its own in the file, by its serial. So their order owes nothing to the workers, and one that is
//! reported again after a restart changes nothing.

use genesis_domains::workload::Transfer;
use genesis_domains::{FinishedTransfer, NodeId, Time, WorkloadId};
use std::fs::File;
use std::io::{self, BufReader, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

const WORDS: usize = 8;
const RECORD_BYTES: usize = WORDS * size_of::<u64>();
/// The records of one stretch of this many are written together.
const RECORDS_PER_WRITE: u64 = 1024;

pub struct Spool {
    file: File,
    length: u64,
    /// When the latest finished.
    pub last_end: Time,
}

impl Spool {
    /// A run that `resumes` keeps what is there.
    pub fn open(path: &Path, resumes: bool) -> io::Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(!resumes).open(path)?;
        let mut spool = Self { length: file.metadata()?.len(), file, last_end: Time::ZERO };
        let last_end = spool
            .read()?
            .try_fold(Time::ZERO, |last, finished| finished.map(|finished| finished.end.max(last)))?;
        spool.last_end = last_end;
        Ok(spool)
    }

    pub fn add(&mut self, mut finished: Vec<FinishedTransfer>) -> io::Result<()> {
        finished.sort_unstable_by_key(|finished| finished.serial);
        for stretch in finished.chunk_by(|a, b| a.serial / RECORDS_PER_WRITE == b.serial / RECORDS_PER_WRITE)
        {
            let (first, last) = (stretch[0].serial, stretch[stretch.len() - 1].serial);
            let (offset, mut records) =
                (first * RECORD_BYTES as u64, vec![[0; RECORD_BYTES]; (last - first + 1) as usize]);
            let bytes = records.as_flattened_mut();
            let present = bytes.len().min(self.length.saturating_sub(offset) as usize);
            self.file.read_exact_at(&mut bytes[..present], offset)?;
            for finished in stretch {
                records[(finished.serial - first) as usize]
                    .copy_from_slice(words(finished).map(u64::to_le_bytes).as_flattened());
                self.last_end = self.last_end.max(finished.end);
            }
            self.file.write_all_at(records.as_flattened(), offset)?;
            self.length = self.length.max((last + 1) * RECORD_BYTES as u64);
        }
        Ok(())
    }

    /// In the order of their serials.
    pub fn read(&self) -> io::Result<impl Iterator<Item = io::Result<FinishedTransfer>>> {
        io::Seek::rewind(&mut &self.file)?;
        let (mut file, mut record) = (BufReader::new(&self.file), [[0; size_of::<u64>()]; WORDS]);
        let next = move |serial| {
            let read = file.read_exact(record.as_flattened_mut());
            read.map(|()| from_words(serial, record.map(u64::from_le_bytes))).transpose()
        };
        Ok((0..self.length / RECORD_BYTES as u64).filter_map(next))
    }
}

fn words(
    &FinishedTransfer { transfer, opened, end, retransmitted, serial: _ }: &FinishedTransfer,
) -> [u64; WORDS] {
    let Transfer { workload, number, ends: [from, to], bytes, start } = transfer;
    [
        workload.0.into(),
        number,
        u64::from(from.0) << 32 | u64::from(to.0),
        bytes,
        start.0,
        opened.0,
        end.0,
        retransmitted,
    ]
}

/// The place of a transfer that has not finished is all zeros.
fn from_words(
    serial: u64,
    [workload, number, ends, bytes, start, opened, end, retransmitted]: [u64; WORDS],
) -> Option<FinishedTransfer> {
    let ends = [ends >> 32, ends].map(|end| NodeId(end as u32));
    let transfer =
        Transfer { workload: WorkloadId(workload as u32), number, ends, bytes, start: Time(start) };
    (bytes > 0).then_some(FinishedTransfer {
        serial,
        transfer,
        opened: Time(opened),
        end: Time(end),
        retransmitted,
    })
}
