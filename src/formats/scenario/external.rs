//! External domains as written, and their checks.

use super::check::Checker;
use super::file::Text;
use crate::error::unknown;
use crate::error::{Error, Result};
use crate::network::{External, Network, Transport};
use genesis_domains::Span;
use serde::Deserialize;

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

pub fn check(entries: &[ExternalEntry], network: &Network, checker: Checker) -> Result<Vec<External>> {
    let mut externals: Vec<External> = Vec::new();
    for ExternalEntry { domain, command, folder, transport, timeout } in entries {
        checker.read(domain, |name| match network.domain_names.iter().find(|known| *known == name) {
            None => Err(unknown("domain", name, network.domain_names.iter().map(String::as_str))),
            Some(_) if externals.iter().any(|earlier| earlier.domain == name) => {
                Err(Error::bad_input("this domain is external twice"))
            }
            Some(_)
                if network.nodes[network.real_nodes().len()..]
                    .iter()
                    .flat_map(|hub| hub.domain)
                    .any(|own| network.domain_names[own.index()] == name) =>
            {
                Err(Error::bad_input("a domain with a radio network cannot be external"))
            }
            Some(_) => Ok(()),
        })?;
        checker.require(
            !command.is_empty(),
            domain,
            "the command is empty",
            "give a program and its arguments, like [\"python3\", \"x.py\"]",
        )?;
        let folder = checker.path(folder.as_deref().unwrap_or("."));
        externals.push(External {
            domain: domain.to_string(),
            command: command.clone(),
            folder: std::path::absolute(&folder).unwrap_or(folder),
            transport: transport.unwrap_or_default(),
            timeout: checker.positive_span(timeout)?.unwrap_or(DEFAULT_TIMEOUT),
        });
    }
    Ok(externals)
}
