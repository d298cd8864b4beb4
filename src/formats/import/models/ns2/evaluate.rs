//! Runs a script in `tclsh`, within limits. `tcl/sandbox.tcl` keeps it in, and the other files there stand in for ns-2.

use crate::error::{Doing, Error, Result};
use crate::formats::text::file_name;
use crate::network::script::Source;
use crate::network::show;
use genesis_domains::Span;
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};
use tempfile::TempDir;

const SANDBOX: &str = include_str!("tcl/sandbox.tcl");
const STAND_IN: &str = concat!(
    include_str!("tcl/otcl.tcl"),
    include_str!("tcl/journal.tcl"),
    include_str!("tcl/settings.tcl"),
    include_str!("tcl/scheduler.tcl"),
    include_str!("tcl/links.tcl"),
    include_str!("tcl/agents.tcl"),
    include_str!("tcl/monitors.tcl"),
    include_str!("tcl/random.tcl"),
    include_str!("tcl/wireless.tcl"),
);

/// Enough for some hundred thousand nodes, links and events.
const DEFAULT_TIME_LIMIT: Span = Span::millis(30_000);
const MAX_MEMORY_BYTES: u64 = 2 << 30;
/// For all that a script writes and prints, and for its journal.
const MAX_WRITTEN_BYTES: u64 = 1 << 30;
const POLL_INTERVAL: Duration = Duration::from_millis(2);
const POLLS_PER_WEIGHING: u64 = 50;
/// The shell's status when it finds no such command.
const NOT_FOUND: i32 = 127;

/// What an evaluation has left in its temporary folder.
pub struct Evaluation(TempDir);

/// What differs between the evaluations of one script.
#[derive(Clone, Copy, Default)]
pub struct Pass<'a> {
    /// The counters' values, as a Tcl list. It is empty before the run.
    pub answers: &'a str,
    /// The name and the path of each trace that the run has written.
    pub traces: &'a [(&'a str, PathBuf)],
    /// Whether the journal names lines, and not only the file. That is slow.
    pub finds_places: bool,
}

pub fn evaluate(source: &Source, pass: Pass) -> Result<Evaluation> {
    let work = Evaluation(
        tempfile::Builder::new()
            .prefix("genesis-")
            .tempdir()
            .doing(|| "make a temporary folder".to_owned())?,
    );
    let mut child = work
        .command(source, pass)
        .and_then(|mut command| command.spawn())
        .doing(|| "start tclsh".to_owned())?;
    let (limit, began) = (source.options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT), Instant::now());
    for poll in 1.. {
        if let Some(status) = child.try_wait().doing(|| "wait for tclsh".to_owned())? {
            work.check(status)?;
            break;
        }
        let error = if began.elapsed().as_secs_f64() > limit.seconds() {
            Error::bad_input(format!("the script is still running after the limit of {}", show::span(limit)))
                .help("if its events never end, give --duration; if it is only long, raise --script-time")
        } else if poll % POLLS_PER_WEIGHING == 0 && work.bytes_written() > MAX_WRITTEN_BYTES {
            too_much_written()
        } else {
            std::thread::sleep(POLL_INTERVAL);
            continue;
        };
        // These fail only if it has just ended.
        let _ = child.kill().and_then(|()| child.wait());
        return Err(error);
    }
    Ok(work)
}

fn too_much_written() -> Error {
    Error::bad_input("the script writes more than the limit of 1 GB")
}

impl Evaluation {
    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn command(
        &self,
        source: &Source,
        Pass { answers, traces, finds_places }: Pass,
    ) -> std::io::Result<Command> {
        fs::create_dir(self.path("written"))?;
        for (name, text) in [
            ("sandbox.tcl", SANDBOX),
            ("stand_in.tcl", STAND_IN),
            ("answers", answers),
            ("script.tcl", &source.text),
        ] {
            fs::write(self.path(name), text)?;
        }
        // The file itself serves if it is plain text, so that the script can find its own folder.
        let is_plain = source.path.is_file()
            && fs::read(&source.path).is_ok_and(|bytes| bytes == source.text.as_bytes());
        let script = if is_plain { std::path::absolute(&source.path)? } else { self.path("script.tcl") };
        // A script from a pipe has no folder, and gets an empty one.
        let folder = source.path.parent().filter(|_| source.path.is_file());
        let folder = folder
            .map_or(Ok(self.path("written")), |folder| std::path::absolute(Path::new(".").join(folder)))?;
        // The limit on processor time ends a script whose Genesis has been killed.
        let seconds = source.options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT).seconds().ceil() + 1.0;
        let limits = format!(
            "ulimit -c 0; ulimit -v {}; ulimit -f {}; ulimit -t {seconds}",
            MAX_MEMORY_BYTES / 1024,
            MAX_WRITTEN_BYTES / 512
        );
        let (mut command, printed) = (Command::new("sh"), File::create(self.path("printed"))?);
        command.arg("-c").arg(format!("{{ {limits}; }} 2>/dev/null; exec tclsh \"$@\"")).arg("sh");
        command.args([
            self.path("sandbox.tcl"),
            self.path(""),
            script,
            file_name(&source.path).into(),
            folder,
        ]);
        command.arg(source.duration.map(|duration| duration.seconds().to_string()).unwrap_or_default());
        command.arg(finds_places.to_string()).arg((2 * traces.len()).to_string());
        for (name, path) in traces {
            command.arg(name).arg(std::path::absolute(path)?);
        }
        command
            .args(&source.options.arguments)
            .env_clear()
            .envs(std::env::var_os("PATH").map(|path| ("PATH", path)));
        command.env("LANG", "C.UTF-8").current_dir(self.path("written"));
        command.stdin(Stdio::null()).stdout(printed.try_clone()?).stderr(printed);
        Ok(command)
    }

    fn check(&self, status: ExitStatus) -> Result<()> {
        match status.code() {
            _ if self.bytes_written() >= MAX_WRITTEN_BYTES => Err(too_much_written()),
            Some(0) => Ok(()),
            Some(NOT_FOUND) => {
                Err(Error::failed("ns-2 scripts need the program tclsh, version 8.6 or later")
                    .help("install the package `tcl`"))
            }
            _ if self.last_words().contains("alloc") => {
                Err(Error::bad_input("the script needs more than the limit of 2 GB of memory"))
            }
            _ => {
                Err(Error::bad_input(format!("tclsh gave up on the script ({status})"))
                    .help(self.last_words()))
            }
        }
    }

    fn bytes_written(&self) -> u64 {
        let files = self.files().into_iter().chain(["printed", "journal"].map(|name| self.path(name)));
        files.filter_map(|file| file.metadata().ok()).map(|found| found.len()).sum()
    }

    fn text(&self, name: &str) -> String {
        String::from_utf8_lossy(&fs::read(self.path(name)).unwrap_or_default()).into_owned()
    }

    pub fn journal(&self) -> String {
        self.text("journal")
    }

    pub fn printed(&self) -> String {
        self.text("printed")
    }

    /// The end of what was printed.
    pub fn last_words(&self) -> String {
        const CHARS: usize = 600;
        let printed = self.printed();
        printed.trim().chars().skip(printed.trim().chars().count().saturating_sub(CHARS)).collect()
    }

    /// The files that the script has written, in order.
    pub fn files(&self) -> Vec<PathBuf> {
        let entries = fs::read_dir(self.path("written")).into_iter().flatten().flatten();
        let mut files: Vec<_> = entries.map(|entry| entry.path()).collect();
        files.sort();
        files
    }
}
