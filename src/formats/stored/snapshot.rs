//! Every kernel's state at one point of a run, so that the run need not start from the beginning again.
//!
//! It holds kernels as they lie in memory, which only the build that wrote them can read. Only time is lost by that: any
//! other build passes the snapshot over, and reaches the same state by simulating.

use super::frames::{self, Offset};
use super::{Fingerprint, v2};
use genesis_domains::{Kernel, Time};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

pub const SNAPSHOT: &str = "domains.snapshot";

/// A kernel in postcard, which the farmer stores without reading.
#[derive(Debug, Serialize, Deserialize)]
pub struct SavedKernel(Vec<u8>);

impl SavedKernel {
    pub fn of(kernel: &Kernel) -> io::Result<Self> {
        postcard::to_stdvec(kernel).map(Self).map_err(io::Error::other)
    }

    pub fn restore(self) -> io::Result<Kernel> {
        postcard::from_bytes(&self.0).map_err(io::Error::other)
    }
}

/// What all the workers of an exact or barrier run know after a meeting.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Meeting {
    /// Every kernel has come this far.
    pub reached: Time,
    /// Every kernel may run this far.
    pub window_end: Time,
    pub windows: u64,
    /// The events of the busiest kernel in each window, summed.
    pub critical_events: u64,
}

/// The first frame. In the first release it began with the run, which no layout equals.
#[derive(Serialize, Deserialize)]
struct Header<Point> {
    kernel_layout: String,
    run: v2::Run,
    kernels: usize,
    point: Point,
}

pub struct Snapshot<Point> {
    file: File,
    /// Where the run stood, in the terms of its sync mode.
    pub point: Point,
    /// Where each kernel's frame begins.
    places: Vec<Offset>,
}

/// A snapshot being written, by several threads and in any order.
pub struct Draft<Point> {
    path: PathBuf,
    written: Mutex<(Snapshot<Point>, Offset)>,
}

impl<Point: DeserializeOwned> Snapshot<Point> {
    /// The snapshot at `path`, if it is whole, and is of this run and this build.
    pub fn open(path: &Path, run: &Fingerprint) -> Option<Self> {
        let file = File::open(path).ok()?;
        let (header, mut at) = frames::read::<Header<Point>>(&file, Offset(0)).ok()??;
        if header.kernel_layout != Kernel::LAYOUT || Fingerprint::from(header.run) != *run {
            return None;
        }
        let mut places = vec![Offset::default(); header.kernels];
        for _ in 0..header.kernels {
            let ((index, _), end) = frames::read::<(usize, SavedKernel)>(&file, at).ok()??;
            *places.get_mut(index)? = std::mem::replace(&mut at, end);
        }
        Some(Self { file, point: header.point, places })
    }

    pub fn kernel_count(&self) -> usize {
        self.places.len()
    }

    pub fn kernel(&self, index: usize) -> io::Result<SavedKernel> {
        let frame = frames::read::<(usize, SavedKernel)>(&self.file, self.places[index])?;
        frame.map(|((_, kernel), _)| kernel).ok_or_else(|| io::Error::other("it is damaged"))
    }
}

impl<Point: Serialize> Draft<Point> {
    pub fn create(path: PathBuf, run: &Fingerprint, point: Point, kernels: usize) -> io::Result<Self> {
        let file = frames::create_file(&path)?;
        let header = Header { kernel_layout: Kernel::LAYOUT.to_owned(), run: run.into(), kernels, point };
        let end = frames::write(&file, Offset(0), &header)?;
        let snapshot = Snapshot { file, point: header.point, places: vec![Offset::default(); kernels] };
        Ok(Self { path, written: Mutex::new((snapshot, end)) })
    }

    pub fn add(&self, index: usize, kernel: &SavedKernel) -> io::Result<()> {
        let (snapshot, end) = &mut *self.written.lock().unwrap_or_else(PoisonError::into_inner);
        snapshot.places[index] = *end;
        *end = frames::write(&snapshot.file, *end, &(index, kernel))?;
        Ok(())
    }

    /// Whether every kernel has been added.
    pub fn is_whole(&self) -> bool {
        !self.written.lock().unwrap_or_else(PoisonError::into_inner).0.places.contains(&Offset::default())
    }

    /// Takes the place of the snapshot at `path`, in one step.
    pub fn commit(self, path: &Path) -> io::Result<Snapshot<Point>> {
        let (snapshot, _) = self.written.into_inner().unwrap_or_else(PoisonError::into_inner);
        snapshot.file.sync_data()?;
        fs::rename(self.path, path)?;
        Ok(snapshot)
    }
}
