//! The one error type, and how its messages quote names.

mod names;

pub(crate) use names::{clipped, composed, nearest, unknown};

use std::{fmt, io};

/// The result of anything in this crate that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something failed. Its text is written for users: the place, the cause and, where known, the fix.
#[derive(Debug)]
pub struct Error(Box<Details>);

#[derive(Debug)]
struct Details {
    kind: ErrorKind,
    message: String,
    place: Option<String>,
    excerpt: Option<String>,
    help: Option<String>,
}

/// Whose turn it is to act on an [`Error`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A file or an option is at fault. The program exits with status 2.
    BadInput,
    /// The input is fine, but the work could not be done. The program exits with status 1.
    Failed,
}

impl Error {
    /// The kind of error.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    fn new(kind: ErrorKind, message: String) -> Self {
        Self(Box::new(Details { kind, message, place: None, excerpt: None, help: None }))
    }

    pub(crate) fn bad_input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::BadInput, message.into())
    }

    pub(crate) fn failed(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Failed, message.into())
    }

    pub(crate) fn help(mut self, help: impl Into<String>) -> Self {
        self.0.help = Some(help.into());
        self
    }

    /// Adds to whatever help there is.
    pub(crate) fn more_help(self, more: &str) -> Self {
        let earlier = self.0.help.as_ref().map_or_else(String::new, |help| format!("{help}\nhelp: "));
        self.help(earlier + more)
    }

    /// For a fault in a text that the user never saw.
    pub(crate) fn without_place(mut self) -> Self {
        (self.0.place, self.0.excerpt) = (None, None);
        self
    }

    /// Says where the fault is, unless that is already known.
    pub(crate) fn at(mut self, place: impl Into<String>, excerpt: Option<String>) -> Self {
        if self.0.place.is_none() {
            (self.0.place, self.0.excerpt) = (Some(place.into()), excerpt);
        }
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, place, excerpt, help, .. } = &*self.0;
        let mut text = place.as_ref().map_or_else(String::new, |place| format!("{place}: ")) + message;
        text.extend(excerpt.iter().map(|excerpt| format!("\n{excerpt}")));
        text.extend(help.iter().map(|help| format!("\nhelp: {help}")));
        // Messages quote users' files, which must not reach the terminal as control codes.
        out.write_str(&text.replace(|c: char| c.is_control() && c != '\n', " "))
    }
}

impl std::error::Error for Error {}

/// Turns a system error into an [`Error`] that says what was being done.
pub(crate) trait Doing<T> {
    fn doing(self, what: impl FnOnce() -> String) -> Result<T>;
}

impl<T, E: Into<io::Error>> Doing<T> for Result<T, E> {
    fn doing(self, what: impl FnOnce() -> String) -> Result<T> {
        self.map_err(|cause| {
            let cause = cause.into();
            let error = Error::failed(format!("could not {}: {cause}", what()));
            if is_out_of_room(&cause) {
                return error
                    .help("the disk is full, or a quota or a limit on file size is reached; make room");
            }
            error
        })
    }
}

fn is_out_of_room(error: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    match error.get_ref().and_then(|inner| inner.downcast_ref()).map(csv::Error::kind) {
        Some(csv::ErrorKind::Io(cause)) => is_out_of_room(cause),
        _ => matches!(error.kind(), StorageFull | QuotaExceeded | FileTooLarge),
    }
}
