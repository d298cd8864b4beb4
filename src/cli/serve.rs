//! `genesis serve`.

use super::input::Input;
use super::options::RunOptions;
use super::print;
use crate::error::{Doing, Error, Result};
use crate::formats::import::demands;
use crate::formats::text::Document;
use crate::serve;
use crate::serve::folder::Follower;
use crate::serve::{Guard, Model};
use crate::simulation::Host;
use std::net::{SocketAddr, TcpListener};
use std::path::PathBuf;
use std::sync::Arc;

const SHORTEST_TOKEN: usize = 16;

#[derive(clap::Args)]
pub struct Arguments {
    /// The address and port. Any but a loopback address needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8642")]
    listen: SocketAddr,
    /// A file that holds the token which requests must bear [default: $GENESIS_TOKEN, if set]
    #[arg(long, value_name = "FILE")]
    token_file: Option<PathBuf>,
    /// A name, besides localhost, by which clients reach the service
    #[arg(long, value_name = "NAME")]
    host: Vec<String>,
    /// Follow the matrices and link events that appear in this folder
    #[arg(long, value_name = "DIR")]
    follow: Option<PathBuf>,
    #[command(flatten)]
    options: RunOptions,
    #[command(flatten)]
    input: Input,
}

pub fn run(
    Arguments { listen, token_file, host: host_names, follow, options, input }: Arguments,
    host: Host,
) -> Result<()> {
    if options.rules_out_fixed_point() || options.out.is_some() {
        return Err(Error::bad_input(
            "serve runs in fixed-point mode and writes no folder; leave out --sync and --out",
        ));
    }
    options.refuse_border_traffic("serve")?;
    let guard =
        Guard { is_loopback: listen.ip().is_loopback(), hosts: host_names, token: token(token_file)? };
    if !guard.is_loopback && guard.token.is_none() {
        return Err(Error::bad_input(format!("listening on {listen} needs a token"))
            .help("give --token-file, or set GENESIS_TOKEN"));
    }
    follow.iter().try_for_each(|folder| demands::files_in(folder).map(drop))?;
    let listener = TcpListener::bind(listen).doing(|| format!("listen on {listen}"))?;
    let address = listener.local_addr().doing(|| format!("listen on {listen}"))?;

    let scenario = input.load_for_later_demands()?;
    scenario.0.refuse_workloads("serve")?;
    if options.allow_external || scenario.0.has_partners() {
        return Err(Error::bad_input("serve never starts external commands")
            .help("take `external` out of the scenario, and leave out --allow-external"));
    }
    let settings = options.settings(&input, &scenario)?;
    let model = Arc::new(Model::new(input.name(), scenario, settings)?);
    print(&format!("Serving {} on http://{address}\n", input.name()))?;
    // Neither requests nor forecasts ever end, so whichever fails ends the process.
    let leave = |outcome: Result<()>| std::process::exit(outcome.map_or_else(super::report, |()| 0).into());
    std::thread::scope(|scope| {
        scope.spawn(|| leave(serve::listen(listener, model.clone(), guard)));
        if let Some(folder) = follow {
            let follower = Follower::start(folder, &model, host.warn);
            scope.spawn(|| follower.follow(&model));
        }
        leave(Err(model.follow(host)))
    })
}

fn token(file: Option<PathBuf>) -> Result<Option<String>> {
    let text = file.map(|path| Document::read(&path)).transpose()?.map(|document| document.text);
    match text.or_else(|| std::env::var("GENESIS_TOKEN").ok()).map(|text| text.trim().to_owned()) {
        Some(token) if token.len() < SHORTEST_TOKEN || !token.bytes().all(|byte| byte.is_ascii_graphic()) => {
            Err(Error::bad_input(format!(
                "a token is at least {SHORTEST_TOKEN} ASCII characters, without spaces"
            )))
        }
        token => Ok(token),
    }
}
