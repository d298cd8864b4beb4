//! `border.journal`: what crossed the borders in each accepted interval of a fixed-point run.
//!
//! A domain is a pure function of its slice and the inputs that it accepted, so replaying those rebuilds it. The
//! journal of an exact or barrier run has no entries, and only says which run it is.

use super::frames::{self, Offset, create_file};
use super::{Fingerprint, v1, v2};
use crate::error::{Doing, Error, Result};
use genesis_domains::{BorderInputs, DomainId, LinkId, PathConditions, Span, Tally, Time};
use serde::de::DeserializeOwned;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

pub const JOURNAL: &str = "border.journal";
const MAGIC: &[u8; 16] = b"genesis journal\n";
/// The format that is written. Every earlier one is read.
const FORMAT_VERSION: u32 = 2;
/// The magic and the version come before the frames.
const PREAMBLE: usize = MAGIC.len() + size_of::<u32>();

/// The simulated time from one freeze to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    /// Counted from 1.
    pub number: u64,
    pub start: Time,
    pub end: Time,
}

impl Interval {
    pub fn length(self) -> Span {
        self.end - self.start
    }

    pub fn middle(self) -> Time {
        self.start + self.length().scaled(0.5)
    }
}

/// One accepted interval.
#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    pub interval: Interval,
    pub passes: Vec<PassRecord>,
    /// For each domain, what its accepted pass was given.
    pub inputs: Vec<BorderInputs>,
    /// What was measured, and what was believed in the end, on the portions that were alive; each with its index.
    pub tallies: Vec<(usize, Tally)>,
    pub beliefs: Vec<(usize, PathConditions)>,
}

/// One pass; a row of `convergence.csv`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PassRecord {
    /// How many domains ran, and how many then had inputs that had moved.
    pub simulated: usize,
    pub moved: usize,
    /// The cut link whose traffic changed most beyond noise, and by what share.
    pub worst: Option<(LinkId, f64)>,
}

impl Entry {
    pub fn converged(&self) -> bool {
        self.passes.last().is_some_and(|pass| pass.moved == 0)
    }
}

/// The choices that a replay must share with the run.
#[derive(Clone, Debug, Default)]
pub struct Modelling {
    /// Each link that another domain simulates too, with that domain.
    pub mirrors: Vec<(LinkId, DomainId)>,
    pub rules: CopyRules,
}

/// How the copies of a TCP flow lose packets, and how they are weighed. A run keeps the rules that it began with.
#[derive(Clone, Copy, Debug, Default)]
pub enum CopyRules {
    /// Losses come in unbroken runs, and a copy weighs as much as the congestion signals that it met.
    Format1,
    #[default]
    Format2,
}

pub struct Journal {
    path: PathBuf,
    file: File,
    version: u32,
    fingerprint: Fingerprint,
    modelling: Modelling,
    /// Where the entries begin, and where the last whole one ends.
    start: Offset,
    end: Offset,
    intervals: u64,
}

/// A reader's place in a journal.
#[derive(Clone, Copy, Debug)]
pub struct Cursor(Offset);

impl Journal {
    pub fn create(path: PathBuf, fingerprint: Fingerprint, modelling: Modelling) -> Result<Self> {
        let header = v2::JournalHeader::new(&fingerprint, &modelling);
        let begin = || {
            let file = create_file(&path)?;
            file.write_all_at(&[&MAGIC[..], &FORMAT_VERSION.to_le_bytes()].concat(), 0)?;
            io::Result::Ok((frames::write(&file, Offset(PREAMBLE as u64), &header)?, file))
        };
        let begun = begin().inspect_err(|_| drop(fs::remove_file(&path)));
        let (start, file) = begun.doing(|| format!("write {}", path.display()))?;
        Ok(Self {
            path,
            file,
            version: FORMAT_VERSION,
            fingerprint,
            modelling,
            start,
            end: start,
            intervals: 0,
        })
    }

    /// Opens a journal to read. It ends before the first entry that is cut short or damaged.
    pub fn open(path: PathBuf) -> Result<Self> {
        let reading = || format!("read {}", path.display());
        let unreadable = |why: &str| Error::bad_input(format!("{} {why}", path.display()));
        let (file, mut preamble) = (File::open(&path).doing(reading)?, [0; PREAMBLE]);
        if file.read_exact_at(&mut preamble, 0).is_err() || !preamble.starts_with(MAGIC) {
            return Err(unreadable("is not a journal"));
        }
        let version = u32::from_le_bytes(*preamble.last_chunk().expect("the preamble ends in the version"));
        let header = match version {
            1 => frames::read::<v1::JournalHeader>(&file, Offset(PREAMBLE as u64))
                .doing(reading)?
                .map(|(run, end)| (v2::JournalHeader::from(run), end)),
            FORMAT_VERSION => frames::read(&file, Offset(PREAMBLE as u64)).doing(reading)?,
            _ => {
                return Err(unreadable(&format!(
                    "is in format {version}, and this release reads up to {FORMAT_VERSION}"
                )));
            }
        };
        let (header, start) = header.ok_or_else(|| unreadable("is damaged"))?;
        let (fingerprint, modelling) = header.into_parts();
        let (mut end, mut intervals) = (start, 0);
        // A unit decodes from any frame, so this reads only the checksums.
        while let Some(((), next)) = frames::read(&file, end).doing(reading)? {
            (end, intervals) = (next, intervals + 1);
        }
        Ok(Self { path, file, version, fingerprint, modelling, start, end, intervals })
    }

    /// Opens a journal to add to, if it is of this run.
    pub fn resume(path: PathBuf, run: &Fingerprint) -> Result<Self> {
        let journal = Self::open(path)?;
        if let Some(change) = journal.fingerprint().difference(run) {
            return Err(Error::bad_input(format!("cannot resume: {change} has changed since the run began"))
                .help("give the same scenario and options, or leave out --resume to start again"));
        }
        if journal.version < FORMAT_VERSION {
            return journal.migrate();
        }
        let file = File::options().read(true).write(true).open(&journal.path);
        let file = file.and_then(|file| file.set_len(journal.end.0).map(|()| file));
        Ok(Self { file: file.doing(|| journal.writing())?, ..journal })
    }

    /// Whether it is of this run but for a partition that an earlier release chose.
    pub fn has_outdated_partition(&self, run: &Fingerprint) -> bool {
        self.version == 1
            && self.fingerprint.partition != run.partition
            && self.fingerprint == Fingerprint { partition: self.fingerprint.partition, ..run.clone() }
    }

    /// Writes the journal again in the present format. It takes the old one's place only when it is whole.
    fn migrate(self) -> Result<Self> {
        let mut new =
            Self::create(self.path.with_extension("new"), self.fingerprint.clone(), self.modelling.clone())?;
        self.entries().try_for_each(|entry| new.append(&entry?))?;
        new.sync()?;
        fs::rename(&new.path, &self.path).doing(|| self.writing())?;
        Ok(Self { path: self.path, ..new })
    }

    pub fn modelling(&self) -> &Modelling {
        &self.modelling
    }

    pub fn fingerprint(&self) -> &Fingerprint {
        &self.fingerprint
    }

    /// How many entries it holds.
    pub fn intervals(&self) -> u64 {
        self.intervals
    }

    /// The entries in order, each read as it is wanted.
    pub fn entries(&self) -> impl Iterator<Item = Result<Entry>> {
        let mut cursor = self.beginning();
        std::iter::from_fn(move || self.read(&mut cursor).transpose())
    }

    pub fn beginning(&self) -> Cursor {
        Cursor(self.start)
    }

    /// The entry at the cursor, which moves on.
    pub fn read(&self, cursor: &mut Cursor) -> Result<Option<Entry>> {
        if cursor.0 == self.end {
            return Ok(None);
        }
        let at = std::mem::replace(&mut cursor.0, self.end);
        let frame = match self.version {
            1 => self.read_entry::<v1::JournalEntry>(at),
            _ => self.read_entry::<v2::JournalEntry>(at),
        };
        let (entry, end) = frame.doing(|| format!("read {}", self.path.display()))?;
        cursor.0 = end;
        Ok(Some(entry))
    }

    fn read_entry<Record: DeserializeOwned + Into<Entry>>(&self, at: Offset) -> io::Result<(Entry, Offset)> {
        let (record, end) =
            frames::read::<Record>(&self.file, at)?.ok_or_else(|| io::Error::other("it is damaged"))?;
        Ok((record.into(), end))
    }

    pub fn append(&mut self, entry: &Entry) -> Result<()> {
        self.end =
            frames::write(&self.file, self.end, &v2::JournalEntry::from(entry)).doing(|| self.writing())?;
        self.intervals += 1;
        Ok(())
    }

    /// Waits until the entries would survive a power cut.
    pub fn sync(&self) -> Result<()> {
        self.file.sync_data().doing(|| self.writing())
    }

    /// Puts the journal at `path` too. The original stays, in case the run still fails.
    pub fn copy_to(&self, path: &Path) -> Result<()> {
        let copied = fs::hard_link(&self.path, path).or_else(|_| fs::copy(&self.path, path).map(drop));
        copied.doing(|| format!("write {}", path.display()))
    }

    fn writing(&self) -> String {
        format!("write {}", self.path.display())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn entry(number: u64) -> Entry {
        let path = PathConditions { delay: Span::millis(number), loss: 0.1, episodes: 0.0, marks: 1.0 };
        Entry {
            interval: Interval { number, start: Time(number - 1), end: Time(number) },
            passes: vec![PassRecord { simulated: 2, moved: 0, worst: Some((LinkId(3), 0.004)) }],
            inputs: vec![vec![(0, path), (7, path)], Vec::new()],
            tallies: vec![(4, Tally { entered: number, delay_sum: 0.3, ..Tally::default() })],
            beliefs: vec![(4, path)],
        }
    }

    #[test]
    fn a_journal_cut_or_damaged_anywhere_keeps_its_earlier_entries_and_can_be_completed() {
        let (folder, run) = (tempfile::tempdir().unwrap(), Fingerprint::default());
        let (path, entries) = (folder.path().join(JOURNAL), [1, 2, 3].map(entry));
        let mut journal = Journal::create(path.clone(), run.clone(), Modelling::default()).unwrap();
        let ends = entries.each_ref().map(|entry| journal.append(entry).map(|()| journal.end.0).unwrap());
        let whole = fs::read(&path).unwrap();
        for place in 0..whole.len() {
            let mut damaged = whole.clone();
            damaged[place] ^= 0x40;
            for bytes in [&whole[..place], &damaged] {
                fs::write(&path, bytes).unwrap();
                let resumed = Journal::resume(path.clone(), &run);
                assert_eq!(resumed.is_ok(), place as u64 >= journal.start.0);
                let Ok(mut resumed) = resumed else { continue };
                let kept = ends.partition_point(|&end| end <= place as u64);
                assert_eq!(resumed.entries().collect::<Result<Vec<_>>>().unwrap(), entries[..kept]);
                entries[kept..].iter().for_each(|entry| resumed.append(entry).unwrap());
                assert_eq!(fs::read(&path).unwrap(), whole);
            }
        }
    }
}
