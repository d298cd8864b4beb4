//! External domains and an external TCP as written, and their checks.

use super::checker::Checker;
use super::file::Text;
use crate::error::unknown;
use crate::error::{Error, Result};
use crate::network::{External, Network, Transport};
use genesis_domains::{Application, Span, Tcp};
use serde::Deserialize;

/// Chosen long enough for a slow partner's message, and short enough that a user sees a stall reported.
const DEFAULT_TIMEOUT: Span = Span::millis(60_000);

#[derive(Debug, Deserialize)]
#[serde(rename = "External", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct ExternalEntry<'a> {
    domain: Text<'a>,
    command: Vec<String>,
    folder: Option<Text<'a>>,
    transport: Option<Transport>,
    timeout: Option<Text<'a>>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "ExternalTcp", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct ExternalTcpEntry<'a> {
    command: Vec<String>,
    folder: Option<Text<'a>>,
    transport: Option<Transport>,
    timeout: Option<Text<'a>>,
}

pub fn check(entries: &[ExternalEntry], network: &Network, checker: Checker) -> Result<Vec<External>> {
    let mut externals: Vec<External> = Vec::new();
    for ExternalEntry { domain, command, folder, transport, timeout } in entries {
        checker.read(domain, |name| {
            if !network.domain_names.iter().any(|known| known == name) {
                return Err(unknown("domain", name, network.domain_names.iter().map(String::as_str)));
            }
            if externals.iter().any(|earlier| earlier.domain == name) {
                return Err(Error::bad_input("this domain is external twice"));
            }
            let radio_hubs = &network.nodes[network.real_nodes().len()..];
            if radio_hubs
                .iter()
                .flat_map(|hub| hub.domain)
                .any(|own| network.domain_names[own.index()] == name)
            {
                return Err(Error::bad_input("a domain with a radio network cannot be external"));
            }
            Ok(())
        })?;
        let partner = partner(command, folder, *transport, timeout, domain, checker)?;
        externals.push(External { domain: domain.to_string(), ..partner });
    }
    Ok(externals)
}

pub fn check_tcp(entry: &ExternalTcpEntry, network: &Network, checker: Checker) -> Result<External> {
    let (near, problem) = ("external_tcp", "an external TCP does not go with this scenario");
    let is_plain = |tcp: &Tcp| matches!(tcp.application, Application::Endless | Application::Transfer { .. });
    let are_plain = network.flows.iter().filter_map(|flow| flow.traffic.tcp()).all(is_plain);
    checker.require(are_plain, near, problem, "each TCP flow must be endless, or one `Transfer`")?;
    let is_alone = network.externals.is_empty() && network.workloads.is_empty();
    checker.require(is_alone, near, problem, "it takes neither external domains nor workloads")?;
    partner(&entry.command, &entry.folder, entry.transport, &entry.timeout, near, checker)
}

fn partner(
    command: &[String],
    folder: &Option<Text>,
    transport: Option<Transport>,
    timeout: &Option<Text>,
    near: &str,
    checker: Checker,
) -> Result<External> {
    let help = "give a program and its arguments, like [\"python3\", \"x.py\"]";
    checker.require(!command.is_empty(), near, "the command is empty", help)?;
    let folder = checker.path(folder.as_deref().unwrap_or("."));
    Ok(External {
        domain: String::new(),
        command: command.to_vec(),
        folder: std::path::absolute(&folder).unwrap_or(folder),
        transport: transport.unwrap_or_default(),
        timeout: checker.positive_span(timeout)?.unwrap_or(DEFAULT_TIMEOUT),
    })
}
