//! Another simulator's process, and the line to it. Every fault becomes an error that names it.

use super::messages::{Registration, Request, VERSION};
use crate::error::clipped;
use crate::error::{Error, Result};
use crate::network::show;
use crate::network::{External, Transport};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;
use serde::de::DeserializeOwned;
use std::io::{self, BufRead, BufReader, ErrorKind, Write};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::{UnixListener, UnixStream};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const LONGEST_LINE: usize = 64_000_000;
/// How often a wait looks whether the process is still there. A child of its own may hold the line open.
const GLANCE: Duration = Duration::from_millis(50);
/// How long a partner has to leave by itself.
const FAREWELL: Duration = Duration::from_millis(500);

pub struct Partner {
    // Dropped first, so that the process sees the line close before it is ended.
    line: BufReader<UnixStream>,
    process: Process,
}

/// A process in a group of its own, which is ended whole.
struct Process {
    child: Child,
    external: External,
}

impl Partner {
    pub fn start(external: &External) -> Result<(Self, Registration)> {
        let cannot = |error: io::Error| fault(external, &format!("could not be started: {error}"));
        let mut partner = Self::connect(external).map_err(cannot)??;
        partner
            .line
            .get_ref()
            .set_read_timeout(Some(GLANCE))
            .and(partner.line.get_ref().set_write_timeout(Some(GLANCE)))
            .map_err(cannot)?;
        let greeting: serde_json::Value = partner.receive(partner.process.deadline())?;
        if greeting["protocol"] != VERSION {
            return Err(partner.fault(&format!(
                "speaks protocol {}, and Genesis speaks {VERSION}",
                clipped(&greeting["protocol"].to_string())
            )));
        }
        let registration = serde_json::from_value(greeting)
            .map_err(|error| partner.fault(&format!("sent a faulty registration: {error}")))?;
        Ok((partner, registration))
    }

    fn connect(external: &External) -> io::Result<Result<Self>> {
        let program = &external.command[0];
        let mut command =
            Command::new(if program.contains('/') { external.folder.join(program) } else { program.into() });
        crate::engine::farm::die_with_parent(
            command.args(&external.command[1..]).current_dir(&external.folder).process_group(0),
        );
        let spawn =
            |mut command: Command| command.spawn().map(|child| Process { child, external: external.clone() });
        if external.transport == Transport::Streams {
            let (ours, theirs) = UnixStream::pair()?;
            command.stdin(OwnedFd::from(theirs.try_clone()?)).stdout(OwnedFd::from(theirs));
            return Ok(Ok(Self { line: BufReader::new(ours), process: spawn(command)? }));
        }
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let folder = tempfile::Builder::new().permissions(private).tempdir()?;
        let (path, chatter) = (folder.path().join("backplane"), io::stderr().as_fd().try_clone_to_owned()?);
        let listener = UnixListener::bind(&path)?;
        listener.set_nonblocking(true)?;
        command.env("GENESIS_SOCKET", &path).stdin(Stdio::null()).stdout(chatter);
        let mut process = spawn(command)?;
        let deadline = process.deadline();
        loop {
            match listener.accept().map(|(line, _)| line).map_err(|error| process.wait_on(error, deadline)) {
                Ok(line) => return Ok(Ok(Self { line: BufReader::new(line), process })),
                Err(Ok(())) => std::thread::sleep(GLANCE / 10),
                Err(Err(error)) => return Ok(Err(error)),
            }
        }
    }

    pub fn fault(&self, problem: &str) -> Error {
        fault(&self.process.external, problem)
    }

    pub fn ask<Reply: DeserializeOwned>(&mut self, request: &Request) -> Result<Reply> {
        let (text, deadline) = (
            serde_json::to_string(request).expect("requests are plain data") + "\n",
            self.process.deadline(),
        );
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            match self.line.get_mut().write(rest) {
                Ok(count) => rest = &rest[count..],
                // It may have said why it left.
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                Err(error) => self.process.wait_on(error, deadline)?,
            }
        }
        self.receive(deadline)
    }

    fn receive<Reply: DeserializeOwned>(&mut self, deadline: Instant) -> Result<Reply> {
        let mut text = Vec::new();
        while text.last() != Some(&b'\n') {
            match self.line.fill_buf() {
                Ok([]) => self.process.wait_on(ErrorKind::UnexpectedEof.into(), deadline)?,
                Ok(bytes) => {
                    let count =
                        bytes.iter().position(|&byte| byte == b'\n').map_or(bytes.len(), |end| end + 1);
                    text.extend(&bytes[..count]);
                    self.line.consume(count);
                }
                Err(error) => self.process.wait_on(error, deadline)?,
            }
            if text.len() > LONGEST_LINE {
                return Err(self.fault("sent a line above the limit of 64 MB"));
            }
            self.process.check_time(deadline)?;
        }
        #[derive(serde::Deserialize)]
        struct Refusal {
            error: String,
        }
        if let Ok(Refusal { error }) = serde_json::from_slice(&text) {
            return Err(self.fault(&format!("gave up: {}", error.chars().take(500).collect::<String>())));
        }
        serde_json::from_slice(&text).map_err(|error| {
            let problem = format!(
                "sent rubbish: {:?} ({})",
                clipped(String::from_utf8_lossy(&text).trim_end()),
                clipped(&error.to_string())
            );
            self.fault(&problem)
                .help("with standard streams, a partner must print everything else to standard error")
        })
    }
}

impl Process {
    fn deadline(&self) -> Instant {
        Instant::now() + Duration::from_secs_f64(self.external.timeout.seconds())
    }

    fn check_time(&self, deadline: Instant) -> Result<()> {
        if Instant::now() < deadline {
            return Ok(());
        }
        Err(fault(&self.external, &format!("stalled: no answer in {}", show::span(self.external.timeout)))
            .help("if it is only slow, raise its `timeout`"))
    }

    /// Fails unless the error only says that nothing has come yet, from a process that lives and has time left.
    fn wait_on(&mut self, error: io::Error, deadline: Instant) -> Result<()> {
        let is_quiet =
            matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted);
        match self.status_within(if is_quiet { Duration::ZERO } else { FAREWELL }) {
            Some(status) => Err(fault(&self.external, &format!("ended before the run did ({status})"))),
            None if is_quiet => self.check_time(deadline),
            None => Err(fault(&self.external, "closed its line before the run ended")),
        }
    }

    fn status_within(&mut self, patience: Duration) -> Option<std::process::ExitStatus> {
        let began = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if began.elapsed() < patience => std::thread::sleep(Duration::from_millis(1)),
                status => return status.ok().flatten(),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.status_within(FAREWELL);
        // These fail only if all are gone already.
        let _ = killpg(Pid::from_raw(self.child.id().cast_signed()), Signal::SIGKILL);
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn fault(external: &External, problem: &str) -> Error {
    Error::failed(format!(
        "the partner for domain \"{}\" ({}) {problem}",
        external.domain,
        clipped(&external.command.join(" "))
    ))
}
