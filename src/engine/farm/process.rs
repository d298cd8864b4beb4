//! The system calls that Rust cannot check.

use nix::sys::mman::{MapFlags, ProtFlags, mmap, mmap_anonymous};
use nix::sys::signal::{SigHandler, Signal, signal};
use nix::sys::socket::{ControlMessage, ControlMessageOwned, MsgFlags, recvmsg, sendmsg};
use nix::unistd::{ForkResult, Pid};
use std::fs::File;
use std::io::{self, IoSlice, IoSliceMut};
use std::os::fd::{AsFd, AsRawFd, FromRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::atomic::AtomicU64;

/// Linux passes at most this many descriptors in one message.
const MAX_SOCKETS: usize = 253;

/// Proof that this process has one thread. No code in the launcher starts another, nor in a worker that may yet fork.
#[derive(Clone, Copy)]
pub struct SingleThreaded(std::marker::PhantomData<*const ()>);

impl SingleThreaded {
    pub fn check() -> io::Result<Option<Self>> {
        Ok((std::fs::read_dir("/proc/self/task")?.count() == 1).then_some(Self(std::marker::PhantomData)))
    }

    /// The child's id in the parent, and `None` in the child.
    pub fn fork(self) -> io::Result<Option<Pid>> {
        // SAFETY: with one thread, the child inherits no lock that another thread holds.
        Ok(match unsafe { nix::unistd::fork() }? {
            ForkResult::Parent { child } => Some(child),
            ForkResult::Child => None,
        })
    }
}

/// Runs `work` as the rest of this forked process's life, which must never return into the parent's code.
pub fn run_and_exit(work: impl FnOnce() -> io::Result<()>) -> ! {
    let ended = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
    exit(i32::from(!matches!(ended, Ok(Ok(())))))
}

/// Ends a forked process without flushing buffers or running handlers that belong to its parent.
pub fn exit(status: i32) -> ! {
    // SAFETY: `_exit` touches no memory of the process.
    unsafe { nix::libc::_exit(status) }
}

/// Has the system kill a command's process if the thread that starts it ends first.
pub fn die_with_parent(command: &mut std::process::Command) {
    let arrange = || Ok(nix::sys::prctl::set_pdeathsig(Signal::SIGKILL)?);
    // SAFETY: between fork and exec this makes one system call, and neither allocates nor takes a lock.
    unsafe { std::os::unix::process::CommandExt::pre_exec(command, arrange) };
}

/// If `GENESIS_CALLER` holds the id of the process that started this one, has the system end this one with it. The Python
/// package asks so, since a host with threads cannot safely arrange it between fork and exec.
pub fn end_with_caller() {
    let Some(caller) = std::env::var("GENESIS_CALLER").ok().and_then(|id| id.parse().ok()) else { return };
    // If this fails, the run only goes on to its end.
    let _ = nix::sys::prctl::set_pdeathsig(Signal::SIGTERM);
    if nix::sys::signal::kill(Pid::from_raw(caller), None) == Err(nix::errno::Errno::ESRCH) {
        exit(1);
    }
}

/// Zeroed memory that this process shares with those that it forks from now on.
pub fn shared_words(count: usize) -> io::Result<&'static [AtomicU64]> {
    let bytes =
        std::num::NonZeroUsize::new(count * size_of::<AtomicU64>()).ok_or(io::ErrorKind::InvalidInput)?;
    // SAFETY: a new anonymous mapping overlaps no other memory.
    let start = unsafe {
        mmap_anonymous(None, bytes, ProtFlags::PROT_READ | ProtFlags::PROT_WRITE, MapFlags::MAP_SHARED)
    }?;
    // SAFETY: the mapping is aligned, zeroed and never unmapped, and is only reached through atomics.
    Ok(unsafe { std::slice::from_raw_parts(start.as_ptr().cast(), count) })
}

/// The words of a file in memory, which other workers map too. None of them changes its length.
pub fn mapped_words(file: &File) -> io::Result<&'static [AtomicU64]> {
    let bytes =
        std::num::NonZeroUsize::new(file.metadata()?.len() as usize).ok_or(io::ErrorKind::InvalidInput)?;
    let access = ProtFlags::PROT_READ | ProtFlags::PROT_WRITE;
    // SAFETY: the system chooses where the mapping lies, so it overlaps no other memory.
    let start = unsafe { mmap(None, bytes, access, MapFlags::MAP_SHARED, file, 0) }?;
    // SAFETY: the mapping is aligned, lies within the file and is never unmapped, and is only reached through atomics.
    Ok(unsafe { std::slice::from_raw_parts(start.as_ptr().cast(), bytes.get() / size_of::<AtomicU64>()) })
}

/// Ignores a signal, or restores its default action.
pub fn set_ignored(which: Signal, ignored: bool) -> io::Result<()> {
    let action = if ignored { SigHandler::SigIgn } else { SigHandler::SigDfl };
    // SAFETY: neither action runs a handler, and the previous handler is not called.
    unsafe { signal(which, action) }?;
    Ok(())
}

pub fn send_descriptors(over: &UnixStream, files: &[impl AsFd]) -> io::Result<()> {
    let descriptors: Vec<RawFd> = files.iter().map(|file| file.as_fd().as_raw_fd()).collect();
    let rights = [ControlMessage::ScmRights(&descriptors)];
    sendmsg::<()>(over.as_raw_fd(), &[IoSlice::new(&[0])], &rights, MsgFlags::MSG_NOSIGNAL, None)?;
    Ok(())
}

/// The sockets or files of the next message; none once the other end has closed.
pub fn receive_descriptors<T: From<OwnedFd>>(over: &UnixStream) -> io::Result<Vec<T>> {
    let (mut byte, mut space) = ([0], nix::cmsg_space!([RawFd; MAX_SOCKETS]));
    let mut parts = [IoSliceMut::new(&mut byte)];
    // A partner must not inherit them, or its children would hold a dead worker's socket open.
    let message = recvmsg::<()>(over.as_raw_fd(), &mut parts, Some(&mut space), MsgFlags::MSG_CMSG_CLOEXEC)?;
    let descriptors = message.cmsgs()?.flat_map(|control| {
        if let ControlMessageOwned::ScmRights(descriptors) = control { descriptors } else { Vec::new() }
    });
    // SAFETY: the kernel has just made these descriptors for this process, and nothing else owns them.
    Ok(descriptors.map(|descriptor| unsafe { OwnedFd::from_raw_fd(descriptor) }.into()).collect())
}
