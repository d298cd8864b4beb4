//! A *partner* is another simulator. This is its process and the connection to it. Every fault becomes an error
//! that names the partner.

use super::messages::{Half, Registration, VERSION};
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

/// Keeps a partner that never ends its line from filling the memory. It allows 6 kB for each packet of a usual
/// message.
const MAX_LINE_BYTES: usize = 64_000_000;
/// How often a wait checks that the process is still there, since a child of its own may hold the connection open
/// after it has died. Chosen too short for a person to notice.
const POLL_INTERVAL: Duration = Duration::from_millis(50);
/// How long a partner has to exit by itself. Chosen to let an interpreter shut down, without holding up an error.
const EXIT_GRACE: Duration = Duration::from_millis(500);
/// A socket's path may have 107 bytes, and what is added to this folder takes about 20.
const MAX_FOLDER_BYTES: usize = 80;
/// A partner's own error message is cut to a few lines.
const MAX_ERROR_CHARS: usize = 500;

pub struct Partner {
    // Dropped first, so that the process sees the connection close before it is ended.
    connection: BufReader<UnixStream>,
    process: Process,
}

/// A process in a group of its own, which is ended whole.
struct Process {
    child: Child,
    external: External,
}

impl Partner {
    pub fn start(external: &External, half: Half) -> Result<(Self, Registration)> {
        let cannot = |error: io::Error| fault(external, &format!("could not be started: {error}"));
        let mut partner = Self::connect(external).map_err(cannot)??;
        let socket = partner.connection.get_ref();
        socket.set_read_timeout(Some(POLL_INTERVAL)).map_err(cannot)?;
        socket.set_write_timeout(Some(POLL_INTERVAL)).map_err(cannot)?;
        let greeting: serde_json::Value = partner.receive(partner.process.deadline())?;
        if greeting["protocol"] != VERSION {
            return Err(partner.fault(&format!(
                "speaks protocol {}, and Genesis speaks {VERSION}",
                clipped(&greeting["protocol"].to_string())
            )));
        }
        let registration: Registration = serde_json::from_value(greeting)
            .map_err(|error| partner.fault(&format!("sent a faulty registration: {error}")))?;
        if registration.half != half {
            let help = "a lower half goes under `external`, and an upper one under `external_tcp`";
            return Err(partner.fault("is the other half of a stack").help(help));
        }
        Ok((partner, registration))
    }

    /// Starts the process. The outer error is the system's, and the inner one a fault of the partner.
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
            return Ok(Ok(Self { connection: BufReader::new(ours), process: spawn(command)? }));
        }
        let private = std::os::unix::fs::PermissionsExt::from_mode(0o700);
        let usual = Some(std::env::temp_dir()).filter(|folder| folder.as_os_str().len() <= MAX_FOLDER_BYTES);
        let folder =
            tempfile::Builder::new().permissions(private).tempdir_in(usual.unwrap_or("/tmp".into()))?;
        let path = folder.path().join("backplane");
        // What the partner prints must not mix with Genesis's own output.
        let stderr = io::stderr().as_fd().try_clone_to_owned()?;
        let listener = UnixListener::bind(&path)?;
        listener.set_nonblocking(true)?;
        command.env("GENESIS_SOCKET", &path).stdin(Stdio::null()).stdout(stderr);
        let mut process = spawn(command)?;
        let deadline = process.deadline();
        loop {
            match listener
                .accept()
                .map(|(connection, _)| connection)
                .map_err(|error| process.may_retry(error, deadline))
            {
                Ok(connection) => return Ok(Ok(Self { connection: BufReader::new(connection), process })),
                Err(Ok(())) => std::thread::sleep(POLL_INTERVAL / 10),
                Err(Err(error)) => return Ok(Err(error)),
            }
        }
    }

    pub fn fault(&self, problem: &str) -> Error {
        fault(&self.process.external, problem)
    }

    pub fn ask<Reply: DeserializeOwned>(&mut self, request: &impl serde::Serialize) -> Result<Reply> {
        let text = serde_json::to_string(request).expect("requests are plain data") + "\n";
        let deadline = self.process.deadline();
        let mut rest = text.as_bytes();
        while !rest.is_empty() {
            match self.connection.get_mut().write(rest) {
                Ok(count) => rest = &rest[count..],
                // It may have said why it left.
                Err(error) if error.kind() == ErrorKind::BrokenPipe => break,
                Err(error) => self.process.may_retry(error, deadline)?,
            }
        }
        self.receive(deadline)
    }

    fn receive<Reply: DeserializeOwned>(&mut self, deadline: Instant) -> Result<Reply> {
        let mut text = Vec::new();
        while text.last() != Some(&b'\n') {
            match self.connection.fill_buf() {
                Ok([]) => self.process.may_retry(ErrorKind::UnexpectedEof.into(), deadline)?,
                Ok(bytes) => {
                    let count =
                        bytes.iter().position(|&byte| byte == b'\n').map_or(bytes.len(), |end| end + 1);
                    text.extend(&bytes[..count]);
                    self.connection.consume(count);
                }
                Err(error) => self.process.may_retry(error, deadline)?,
            }
            if text.len() > MAX_LINE_BYTES {
                return Err(self.fault("sent a line above the limit of 64 MB"));
            }
            self.process.check_time(deadline)?;
        }
        #[derive(serde::Deserialize)]
        struct Refusal {
            error: String,
        }
        if let Ok(Refusal { error }) = serde_json::from_slice(&text) {
            return Err(
                self.fault(&format!("gave up: {}", error.chars().take(MAX_ERROR_CHARS).collect::<String>()))
            );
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

    /// Judges an I/O error. It is harmless if it only says that nothing has come yet, and the process lives and has
    /// time left.
    fn may_retry(&mut self, error: io::Error, deadline: Instant) -> Result<()> {
        let is_quiet =
            matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::TimedOut | ErrorKind::Interrupted);
        match self.status_within(if is_quiet { Duration::ZERO } else { EXIT_GRACE }) {
            Some(status) => Err(fault(&self.external, &format!("ended before the run did ({status})"))),
            None if is_quiet => self.check_time(deadline),
            None => Err(fault(&self.external, "closed its line before the run ended")),
        }
    }

    /// The exit status, if the process ends within this time.
    fn status_within(&mut self, limit: Duration) -> Option<std::process::ExitStatus> {
        let began = Instant::now();
        loop {
            match self.child.try_wait() {
                Ok(None) if began.elapsed() < limit => std::thread::sleep(Duration::from_millis(1)),
                status => return status.ok().flatten(),
            }
        }
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.status_within(EXIT_GRACE);
        // These fail only if all are gone already.
        let _ = killpg(Pid::from_raw(self.child.id().cast_signed()), Signal::SIGKILL);
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn fault(external: &External, problem: &str) -> Error {
    let part =
        if external.domain.is_empty() { "TCP".to_owned() } else { format!("domain \"{}\"", external.domain) };
    Error::failed(format!("the partner for {part} ({}) {problem}", clipped(&external.command.join(" "))))
}
