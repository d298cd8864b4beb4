//! The command line.

mod compare;
mod difference;
mod failures;
mod generate;
mod groups;
mod hurst;
mod import;
mod info;
mod input;
mod manual;
mod options;
mod output;
mod progress;
mod question;
mod radios;
mod report;
mod routes;
mod run;
mod serve;
mod summary;
mod sweep;
mod tune;
mod validate;
mod whatif;

use crate::engine::farm::{self, Launcher, Rank};
use crate::error::{Error, ErrorKind, Result};
use crate::simulation::Host;
use clap::{CommandFactory, Parser, Subcommand};
use output::{print, write_to};
use std::io::{self, Write};
use std::process::ExitCode;

/// A packet-level network simulator that splits a network into domains and iterates them to a fixed point.
#[derive(Parser)]
#[command(name = "genesis", version, max_term_width = 100)]
#[command(after_help = "To begin:\n  genesis generate hier64 -o hier64.ron\n  genesis run hier64.ron")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Simulate a scenario or a map, and write a results folder
    Run(run::Arguments),
    /// Run every combination of some values with several seeds, and give means with 95% intervals
    Sweep(sweep::Arguments),
    /// Set two results folders side by side
    Compare(compare::Arguments),
    /// Run approximately and exactly, and report the error beside the noise
    Validate(validate::Arguments),
    /// Show what a change would do, or rank every failure, simulating only what is affected
    Whatif(Box<whatif::Arguments>),
    /// Search for better LOCAL_PREF, weights or RED parameters
    Tune(tune::Arguments),
    /// Keep a model warm, follow measurements, and answer questions over HTTP
    Serve(serve::Arguments),
    /// Estimate the self-similarity of a series or a packet trace
    Hurst(hurst::Arguments),
    /// Show the AS paths that BGP settles on, as CSV
    Routes(routes::Arguments),
    /// Check a scenario or a map, and say what it holds
    Info(info::Arguments),
    /// Turn a map and its traffic into a scenario to edit
    Import(import::Arguments),
    /// Write a results folder's report.html again
    Report(report::Arguments),
    /// Write a ready-made scenario
    Generate(generate::Arguments),
    /// Print the script with which a shell completes these commands
    Completions(manual::Completions),
    /// Print or write the manual pages
    Man(manual::Man),
}

/// Runs the program. This is no part of the library's stable interface.
pub fn main() -> ExitCode {
    farm::end_with_caller();
    ExitCode::from(farm::rank_in_job().map_or_else(|| obey(None), join_job))
}

#[cfg(feature = "mpi")]
fn join_job(_: Rank) -> u8 {
    farm::cluster::join(|launcher| obey(Some(launcher))).unwrap_or_else(report)
}

#[cfg(not(feature = "mpi"))]
fn join_job(rank: Rank) -> u8 {
    // If another rank failed first, the job could be ended before rank 0 had said why.
    if rank != Rank::FARMER {
        return 0;
    }
    let error = Error::bad_input("this is one of several MPI ranks, but this build of Genesis lacks MPI");
    report(error.help("build it with `cargo install --path . --features mpi`, or start it only once"))
}

/// Carries out the command line, and returns the exit status. In an MPI job, the launcher is already there.
fn obey(launcher: Option<&Launcher>) -> u8 {
    match Arguments::try_parse() {
        Ok(Arguments { command }) => command.run(launcher).map_or_else(report, |()| 0),
        Err(usage) => {
            // If the output is closed, there is nobody to tell.
            let _ = usage.print();
            usage.exit_code() as u8
        }
    }
}

impl Command {
    fn needs_workers(&self) -> bool {
        match self {
            Self::Run(arguments) => arguments.needs_workers(),
            Self::Sweep(_) | Self::Validate(_) | Self::Whatif(_) | Self::Tune(_) | Self::Serve(_) => true,
            Self::Hurst(_)
            | Self::Routes(_)
            | Self::Info(_)
            | Self::Import(_)
            | Self::Report(_)
            | Self::Compare(_)
            | Self::Completions(_)
            | Self::Man(_)
            | Self::Generate(_) => false,
        }
    }

    fn run(self, launcher: Option<&Launcher>) -> Result<()> {
        if launcher.is_none() && self.needs_workers() {
            farm::refuse_lone_task()?;
        }
        // Before anything is loaded, while the process is small and has one thread.
        let own = (launcher.is_none() && self.needs_workers()).then(Launcher::start).transpose()?;
        let host = Host {
            launcher: launcher.or(own.as_ref()),
            warn: |warning| tell("warning", warning),
            ..Host::QUIET
        };
        match self {
            Self::Run(arguments) => run::run(arguments, host),
            Self::Sweep(arguments) => sweep::run(arguments, host),
            Self::Compare(arguments) => compare::run(arguments),
            Self::Completions(arguments) => manual::completions(arguments, Arguments::command()),
            Self::Man(arguments) => manual::man(arguments, Arguments::command()),
            Self::Validate(arguments) => validate::run(arguments, host),
            Self::Whatif(arguments) => whatif::run(*arguments, host),
            Self::Tune(arguments) => tune::run(arguments, host),
            Self::Serve(arguments) => serve::run(arguments, host),
            Self::Hurst(arguments) => hurst::run(arguments),
            Self::Routes(arguments) => routes::run(arguments),
            Self::Info(arguments) => info::run(arguments),
            Self::Import(arguments) => import::run(arguments),
            Self::Report(arguments) => report::run(arguments),
            Self::Generate(arguments) => generate::run(arguments),
        }
    }
}

/// Tells an error, and returns its exit status.
fn report(error: Error) -> u8 {
    tell("error", &error.to_string());
    if error.kind() == ErrorKind::BadInput { 2 } else { 1 }
}

/// Writes a note, a warning or an error to standard error.
fn tell(kind: &str, message: &str) {
    // If standard error is closed, there is nobody to tell.
    let _ = writeln!(io::stderr(), "{kind}: {}", message.replace(|c: char| c.is_control() && c != '\n', " "));
}
