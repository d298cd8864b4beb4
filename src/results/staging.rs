//! Results are written to a hidden folder beside their destination, and take its place in one step.

use super::Table;
use crate::engine::Folders;
use crate::engine::sync::Interrupted;
use crate::error::{Doing, Error, Result};
use crate::formats::stored::JOURNAL;
use nix::fcntl::{AT_FDCWD, Flock, FlockArg, RenameFlags, renameat2};
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

const SUMMARY: &str = "summary.json";
const SWEEP_JOURNAL: &str = "sweep.journal";
const PROGRAM: &str = "genesis";

pub struct Staging {
    /// Holds the lock, the journal, the new results, and for a moment the old.
    work_folder: PathBuf,
    /// Absent when the results are wanted only in memory.
    destination: Option<PathBuf>,
    published: bool,
    _lock: Option<Flock<File>>,
}

/// The part of `summary.json` that shows a folder to be an earlier result, and which files belong to it.
#[derive(Serialize, Deserialize)]
struct Manifest {
    program: String,
    files: Vec<String>,
}

impl Staging {
    /// Fails at once if the results could not be put at `destination` later.
    pub fn open(destination: Option<&Path>) -> Result<Self> {
        let staging = match destination {
            Some(destination) => Self::beside(destination)?,
            None => {
                let scratch = tempfile::Builder::new().prefix("genesis-").tempdir();
                Self {
                    work_folder: scratch.doing(|| "make a temporary folder".to_owned())?.keep(),
                    destination: None,
                    published: false,
                    _lock: None,
                }
            }
        };
        let clear = || remove_if_present(&staging.folder()).and_then(|()| fs::create_dir(staging.folder()));
        clear().doing(|| format!("prepare {}", staging.folder().display()))?;
        Ok(staging)
    }

    fn beside(given: &Path) -> Result<Self> {
        let unusable = |error: io::Error| {
            Error::bad_input(format!("cannot write results to {}: {error}", given.display()))
                .help("choose another folder with --out")
        };
        let destination =
            fs::canonicalize(given).or_else(|_| std::path::absolute(given)).map_err(unusable)?;
        let (Some(parent), Some(name)) = (destination.parent(), destination.file_name()) else {
            return Err(unusable(io::Error::other("it has no parent folder")));
        };
        check_replaceable(&destination)?;
        let device = |path: &Path| fs::metadata(path).map(|found| found.dev()).ok();
        let mounted = device(&destination).is_some_and(|own| Some(own) != device(parent));
        if mounted || std::env::current_dir().is_ok_and(|current| current == destination) {
            let error = Error::bad_input(format!(
                "{} is the current folder or a mount point, and cannot be replaced",
                given.display()
            ));
            return Err(
                error.help(format!("name a folder inside it, such as {}", given.join("results").display()))
            );
        }
        let work_folder = parent.join(OsString::from_iter([".".as_ref(), name, ".genesis-partial".as_ref()]));
        let lock =
            fs::create_dir_all(&work_folder).and_then(|()| File::open(&work_folder)).map_err(unusable)?;
        let lock = match Flock::lock(lock, FlockArg::LockExclusiveNonblock) {
            Err((_, nix::errno::Errno::EWOULDBLOCK)) => {
                return Err(unusable(io::Error::other("another run is writing there")));
            }
            // Some network file systems have no locks.
            lock => lock.ok(),
        };
        Ok(Self { work_folder, destination: Some(destination), published: false, _lock: lock })
    }

    fn folder(&self) -> PathBuf {
        self.work_folder.join("new")
    }

    pub fn is_kept(&self) -> bool {
        self.destination.is_some()
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    pub fn folders(&self) -> Folders {
        Folders { results: self.folder(), lasting: self.work_folder.clone() }
    }

    /// Where the journal of a run is, until it has finished.
    pub fn journal(&self) -> PathBuf {
        self.work_folder.join(JOURNAL)
    }

    pub fn sweep_journal(&self) -> PathBuf {
        self.work_folder.join(SWEEP_JOURNAL)
    }

    /// Whether there is the journal of an unfinished run.
    pub fn is_resumable(&self) -> bool {
        self.is_kept() && !self.published && self.journal().exists()
    }

    /// The unfinished run, which must be there.
    pub fn interrupted_run(&self) -> Result<Interrupted> {
        let problem = match &self.destination {
            _ if self.is_resumable() => return Interrupted::read(&self.work_folder),
            None => "a run without a results folder leaves no journal".to_owned(),
            Some(folder) if folder.join(SUMMARY).exists() => {
                format!("the run in {} has finished", folder.display())
            }
            Some(folder) => format!("no interrupted run was writing to {}", folder.display()),
        };
        Err(Error::bad_input(format!("nothing to resume: {problem}"))
            .help("give the interrupted run's --out, or leave out --resume to start a new run"))
    }

    pub fn table(&self, name: &str, header: &str) -> Result<Table> {
        self.table_of(name, &header.split(',').collect::<Vec<_>>())
    }

    pub fn table_of(&self, name: &str, headings: &[&str]) -> Result<Table> {
        Table::create(self.path(name), headings)
    }

    pub fn write(&self, name: &str, content: &str) -> Result<()> {
        fs::write(self.path(name), content).doing(|| format!("write {}", self.path(name).display()))
    }

    /// Adds `summary.json`, and puts the folder in its place.
    pub fn publish(&mut self, summary: &impl Serialize) -> Result<()> {
        #[derive(Serialize)]
        struct Contents<'a, Summary> {
            #[serde(flatten)]
            summary: &'a Summary,
            #[serde(flatten)]
            manifest: Manifest,
        }
        let Some(destination) = &self.destination else { return Ok(()) };
        let write = || {
            let manifest = Manifest { program: PROGRAM.to_owned(), files: names_in(&self.folder())? };
            fs::write(
                self.path(SUMMARY),
                serde_json::to_string_pretty(&Contents { summary, manifest })? + "\n",
            )
        };
        write().doing(|| format!("write {}", self.path(SUMMARY).display()))?;
        if let Err(refusal) = check_replaceable(destination) {
            // Someone has used the folder during the run. Their files stay, and so do the results.
            let rescue = format!("{}-{}", destination.display(), std::process::id());
            fs::rename(self.folder(), &rescue).doing(|| format!("move the results to {rescue}"))?;
            self.published = true;
            return Err(refusal.help(format!("this run's results are in {rescue}")));
        }
        self.swap_into(destination).doing(|| format!("move the results to {}", destination.display()))?;
        self.published = true;
        Ok(())
    }

    fn swap_into(&self, destination: &Path) -> io::Result<()> {
        if !destination.exists() {
            return fs::rename(self.folder(), destination);
        }
        renameat2(AT_FDCWD, &self.folder(), AT_FDCWD, destination, RenameFlags::RENAME_EXCHANGE).or_else(
            |_| {
                let old = self.work_folder.join("old");
                remove_if_present(&old)?;
                fs::rename(destination, &old)?;
                fs::rename(self.folder(), destination).inspect_err(|_| drop(fs::rename(&old, destination)))
            },
        )
    }
}

impl Drop for Staging {
    fn drop(&mut self) {
        // What cannot be removed now is cleared by the next run.
        let has_runs =
            !self.published && fs::metadata(self.sweep_journal()).is_ok_and(|found| found.len() > 0);
        let _ = fs::remove_dir_all(if self.is_resumable() || has_runs {
            self.folder()
        } else {
            self.work_folder.clone()
        });
    }
}

fn remove_if_present(folder: &Path) -> io::Result<()> {
    fs::remove_dir_all(folder)
        .or_else(|error| if error.kind() == io::ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

fn names_in(folder: &Path) -> io::Result<Vec<String>> {
    let names = fs::read_dir(folder)?.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
    let mut names = names.collect::<io::Result<Vec<_>>>()?;
    names.sort();
    Ok(names)
}

/// A folder may be replaced if it is absent, is empty, or holds an earlier result and nothing else.
fn check_replaceable(folder: &Path) -> Result<()> {
    let refuse = |problem: String| {
        Err(Error::bad_input(format!("cannot write results to {}: {problem}", folder.display()))
            .help("results replace only an earlier result; choose another folder with --out"))
    };
    let names = match names_in(folder) {
        Ok(names) => names,
        Err(error) if error.kind() == io::ErrorKind::NotFound && !folder.is_symlink() => return Ok(()),
        Err(error) => return refuse(error.to_string()),
    };
    let manifest =
        fs::read(folder.join(SUMMARY)).ok().and_then(|bytes| serde_json::from_slice::<Manifest>(&bytes).ok());
    let ours = |name: &String| {
        let listed = |manifest: &Manifest| {
            manifest.program == PROGRAM && (name == SUMMARY || manifest.files.contains(name))
        };
        manifest.as_ref().is_some_and(listed) && !folder.join(name).is_dir()
    };
    match names.iter().find(|name| !ours(name)) {
        Some(foreign) => refuse(format!("it holds \"{foreign}\", which Genesis did not write")),
        None => Ok(()),
    }
}
