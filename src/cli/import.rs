//! `genesis import`.

use super::input::Input;
use super::options::ScenarioOutput;
use crate::error::Result;
use crate::network::Network;
use std::sync::Arc;

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    output: ScenarioOutput,
    #[command(flatten)]
    input: Input,
}

pub fn run(Arguments { output, input }: Arguments) -> Result<()> {
    let network = Arc::unwrap_or_clone(input.load()?.0);
    let network = Network { duration: input.duration.unwrap_or(network.duration), ..network };
    let source = crate::formats::text::file_name(&input.path);
    let comments =
        [format!("Imported from {source}.")].into_iter().chain(network.assumptions.iter().cloned());
    output.write(&network, &comments.map(|line| line.replace(char::is_control, " ")).collect::<Vec<_>>())
}
