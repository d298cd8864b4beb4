//! Every domain's state at one freeze, so that replay need not start from the beginning.

use super::Fingerprint;
use super::frames::{self, Offset};
use crate::farm::SavedKernel;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub const SNAPSHOT: &str = "domains.snapshot";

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
    /// The snapshot at `path`, if it is whole and is of this run.
    pub fn open(path: &Path, run: &Fingerprint, domains: usize) -> Option<Self> {
        let file = File::open(path).ok()?;
        let ((found, intervals), mut at) = frames::read::<(Fingerprint, u64)>(&file, Offset(0)).ok()??;
        let mut places = vec![Offset::default(); domains];
        for _ in 0..domains {
            let ((domain, _), end) = frames::read::<(usize, SavedKernel)>(&file, at).ok()??;
            *places.get_mut(domain)? = std::mem::replace(&mut at, end);
        }
        (found == *run).then_some(Self { file, intervals, places })
    }

    pub fn kernel(&self, domain: usize) -> io::Result<SavedKernel> {
        let frame = frames::read::<(usize, SavedKernel)>(&self.file, self.places[domain])?;
        frame.map(|((_, kernel), _)| kernel).ok_or_else(|| io::Error::other("it is damaged"))
    }
}

impl Draft {
    pub fn create(path: PathBuf, run: &Fingerprint, intervals: u64, domains: usize) -> io::Result<Self> {
        let file = super::create_file(&path)?;
        let end = frames::write(&file, Offset(0), &(run, intervals))?;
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
