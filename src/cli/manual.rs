//! `genesis completions` and `genesis man`. Both are made from the options themselves.

use super::write_to;
use crate::error::{Doing, Result, unknown};
use clap::Command;
use clap_complete::Shell;
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Completions {
    /// The shell that is to read them
    shell: Shell,
}

#[derive(clap::Args)]
pub struct Man {
    /// Print the page of this command [default: the program's]
    command: Option<String>,
    /// Write every page into this folder
    #[arg(long, short, value_name = "DIR", conflicts_with = "command")]
    out: Option<PathBuf>,
}

pub fn completions(Completions { shell }: Completions, mut program: Command) -> Result<()> {
    let mut script = Vec::new();
    clap_complete::generate(shell, &mut program, "genesis", &mut script);
    write_to(None, |out| out.write_all(&script))
}

pub fn man(Man { command, out }: Man, program: Command) -> Result<()> {
    let mut program = program.disable_help_subcommand(true);
    if let Some(folder) = out {
        let written =
            std::fs::create_dir_all(&folder).and_then(|()| clap_mangen::generate_to(program, &folder));
        return written.doing(|| format!("write to {}", folder.display()));
    }
    program.build();
    let names = || program.get_subcommands().map(Command::get_name);
    let find = |name: &str| program.find_subcommand(name).ok_or_else(|| unknown("command", name, names()));
    let subject = command.as_deref().map_or(Ok(&program), find)?;
    write_to(None, |out| clap_mangen::Man::new(subject.clone()).render(out))
}
