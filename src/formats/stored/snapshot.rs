//! Every domain's state at one freeze, so that replay need not start from the beginning.
//!
//! It holds kernels as they lie in memory, which only the build that wrote them can read. Nothing is lost by that: any
//! other build passes the snapshot over, and reaches the same state by replaying the journal.

use super::frames::{self, Offset};
use super::{Fingerprint, v1};
use genesis_domains::Kernel;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub const SNAPSHOT: &str = "domains.snapshot";

/// A kernel in postcard, which the farmer stores without reading.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedKernel(pub Vec<u8>);

/// The first frame. In the first release it began with the run, which no layout equals.
#[derive(Serialize, Deserialize)]
struct Header {
    kernel_layout: String,
    run: v1::JournalHeader,
    intervals: u64,
}

pub struct Snapshot {
    file: File,
    /// The intervals that lie behind it.
    pub intervals: u64,
    /// Where each domain's frame begins.
    places: Vec<Offset>,
}

/// A snapshot being written, by several threads and in any order.
pub struct Draft {
    path: PathBuf,
    written: Mutex<(Snapshot, Offset)>,
}

impl Snapshot {
    /// The snapshot at `path`, if it is whole, and is of this run and this build.
    pub fn open(path: &Path, run: &Fingerprint, domains: usize) -> Option<Self> {
        let file = File::open(path).ok()?;
        let (header, mut at) = frames::read::<Header>(&file, Offset(0)).ok()??;
        if header.kernel_layout != Kernel::LAYOUT || Fingerprint::from(header.run) != *run {
            return None;
        }
        let mut places = vec![Offset::default(); domains];
        for _ in 0..domains {
            let ((domain, _), end) = frames::read::<(usize, SavedKernel)>(&file, at).ok()??;
            *places.get_mut(domain)? = std::mem::replace(&mut at, end);
        }
        Some(Self { file, intervals: header.intervals, places })
    }

    pub fn kernel(&self, domain: usize) -> io::Result<SavedKernel> {
        let frame = frames::read::<(usize, SavedKernel)>(&self.file, self.places[domain])?;
        frame.map(|((_, kernel), _)| kernel).ok_or_else(|| io::Error::other("it is damaged"))
    }
}

impl Draft {
    pub fn create(path: PathBuf, run: &Fingerprint, intervals: u64, domains: usize) -> io::Result<Self> {
        let file = frames::create_file(&path)?;
        let header = Header { kernel_layout: Kernel::LAYOUT.to_owned(), run: run.into(), intervals };
        let end = frames::write(&file, Offset(0), &header)?;
        let snapshot = Snapshot { file, intervals, places: vec![Offset::default(); domains] };
        Ok(Self { path, written: Mutex::new((snapshot, end)) })
    }

    pub fn add(&self, domain: usize, kernel: &SavedKernel) -> io::Result<()> {
        let (snapshot, end) = &mut *self.written.lock().unwrap_or_else(PoisonError::into_inner);
        snapshot.places[domain] = *end;
        *end = frames::write(&snapshot.file, *end, &(domain, kernel))?;
        Ok(())
    }

    /// Takes the place of the snapshot at `path`, in one step.
    pub fn commit(self, path: &Path) -> io::Result<Snapshot> {
        let (snapshot, _) = self.written.into_inner().unwrap_or_else(PoisonError::into_inner);
        snapshot.file.sync_data()?;
        fs::rename(self.path, path)?;
        Ok(snapshot)
    }
}
