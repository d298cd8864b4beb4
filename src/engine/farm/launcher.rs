//! A small process that forks the workers, and ends them all when the program ends.
//!
//! Forking is quick from a small process and safe only from one with a single thread. The program is neither
//! once it has loaded a scenario, so the launcher is forked first.

use super::process::{self, SingleThreaded};
use super::roster::{Connection, Rank, Roster};
use super::worker;
use crate::error::{Doing, Error, Result};
use nix::errno::Errno;
use nix::sys::resource::{Resource, getrlimit, setrlimit};
use nix::sys::signal::{Signal, killpg};
use nix::sys::wait::{wait, waitpid};
use nix::unistd::{Pid, dup2_stdin, dup2_stdout, getpid, setpgid};
use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Mutex, PoisonError};

/// The limit on open files that is asked for. Chosen to leave room for thousands of workers.
const WANTED_OPEN_FILES: u64 = 8192;

/// Starts the worker processes of split runs.
///
/// Call [`Launcher::start`] first thing in `main`, and hand the launcher to each
/// [`Simulation`](crate::Simulation). It serves any number of runs, from any thread. When it is dropped, or the
/// program dies, every worker ends.
#[derive(Debug)]
pub struct Launcher {
    socket: Mutex<UnixStream>,
    pid: Pid,
    #[cfg(feature = "mpi")]
    pub(super) cluster: Option<super::cluster::Cluster>,
}

impl Launcher {
    /// Forks the launcher. Fails if the program has already started a thread, as it has in a `#[test]`.
    pub fn start() -> Result<Self> {
        let starting = || "start the launcher".to_owned();
        let alone = SingleThreaded::check().doing(starting)?.ok_or_else(|| {
            Error::failed("the launcher cannot start, because this program already has several threads")
                .help("call `Launcher::start()` first thing in `main`, before loading a scenario")
        })?;
        // The farmer holds a socket for each worker, and the soft limit is often far below the hard one.
        let (soft, hard) = getrlimit(Resource::RLIMIT_NOFILE).doing(starting)?;
        setrlimit(Resource::RLIMIT_NOFILE, soft.max(hard.min(WANTED_OPEN_FILES)), hard).doing(starting)?;
        let (ours, theirs) = UnixStream::pair().doing(starting)?;
        match alone.fork().doing(starting)? {
            Some(pid) => Ok(Self {
                socket: Mutex::new(ours),
                pid,
                #[cfg(feature = "mpi")]
                cluster: None,
            }),
            None => {
                drop(ours);
                process::run_and_exit(|| serve(theirs, alone))
            }
        }
    }

    /// How many ranks it can start workers on.
    pub(crate) fn ranks(&self) -> usize {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &self.cluster {
            return cluster.ranks;
        }
        1
    }

    /// Starts some workers, and returns a socket to each.
    pub(super) fn start_workers(&self, roster: Roster) -> io::Result<Vec<UnixStream>> {
        #[cfg(feature = "mpi")]
        if let Some(cluster) = &self.cluster {
            return cluster.start_workers(roster);
        }
        self.start_share(&roster, Rank::FARMER, |_, _| unreachable!("there is one rank"))
    }

    /// As [`Roster::start_share`]. Callers take turns, which bounds the sockets that are open midway.
    pub(super) fn start_share(
        &self,
        roster: &Roster,
        own: Rank,
        tunnel: impl FnMut(Connection, Rank) -> io::Result<UnixStream>,
    ) -> io::Result<Vec<UnixStream>> {
        let mut socket = self.socket.lock().unwrap_or_else(PoisonError::into_inner);
        roster.start_share(own, |sockets| spawn(&mut socket, sockets), tunnel)
    }
}

/// Forks a worker that takes orders on the first socket. The others lead to its peers.
fn spawn(launcher: &mut UnixStream, sockets: Vec<UnixStream>) -> io::Result<()> {
    let mut errno = [0; 4];
    process::send_descriptors(launcher, &sockets)
        .and_then(|()| launcher.read_exact(&mut errno))
        .map_err(|error| io::Error::other(format!("the launcher process has ended ({error})")))?;
    match i32::from_le_bytes(errno) {
        0 => Ok(()),
        errno => Err(io::Error::from_raw_os_error(errno)),
    }
}

impl Drop for Launcher {
    fn drop(&mut self) {
        // Either fails only if the launcher is already gone.
        let _ =
            self.socket.get_mut().unwrap_or_else(PoisonError::into_inner).shutdown(std::net::Shutdown::Both);
        let _ = waitpid(self.pid, None);
    }
}

/// The launcher process: forks a worker for each set of sockets that it is sent, and ends them all when the program
/// hangs up.
fn serve(mut socket: UnixStream, alone: SingleThreaded) -> io::Result<()> {
    // In a group of their own, workers can be ended together, and Ctrl-C reaches only the farmer.
    setpgid(Pid::from_raw(0), Pid::from_raw(0))?;
    // A checkpoint outlives the worker that forked it. The launcher adopts it, so that it is reaped.
    nix::sys::prctl::set_child_subreaper(true)?;
    for signal in [Signal::SIGCHLD, Signal::SIGTERM, Signal::SIGPIPE, Signal::SIGTTOU] {
        process::set_ignored(signal, true)?;
    }
    let null = std::fs::File::options().read(true).write(true).open("/dev/null")?;
    dup2_stdin(&null).and_then(|()| dup2_stdout(&null))?;
    drop(null);

    while let Some(sockets) =
        process::receive_descriptors(&socket).ok().filter(|sockets: &Vec<_>| !sockets.is_empty())
    {
        let errno = match alone.fork() {
            Ok(Some(_)) => 0,
            Ok(None) => {
                drop(socket);
                process::run_and_exit(|| {
                    process::set_ignored(Signal::SIGTERM, false)?;
                    worker::serve(sockets, alone)
                })
            }
            Err(error) => error.raw_os_error().unwrap_or(Errno::EAGAIN as i32),
        };
        drop(sockets);
        if socket.write_all(&errno.to_le_bytes()).is_err() {
            break;
        }
    }
    killpg(getpid(), Signal::SIGTERM)?;
    // A stopped process acts on the signal only once it continues.
    killpg(getpid(), Signal::SIGCONT)?;
    while wait() != Err(Errno::ECHILD) {}
    Ok(())
}
