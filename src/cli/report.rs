//! `genesis report`.

use super::{print, write_to};
use crate::error::Result;
use crate::report::{PAGE, Report};
use std::path::PathBuf;

#[derive(clap::Args)]
pub struct Arguments {
    /// A results folder
    #[arg(value_name = "DIR")]
    folder: PathBuf,
}

pub fn run(Arguments { folder }: Arguments) -> Result<()> {
    let (page, path) = (Report::read(&folder)?.html(), folder.join(PAGE));
    write_to(Some(&path), |out| out.write_all(page.as_bytes()))?;
    print(&format!("Wrote {}\n", path.display()))
}
