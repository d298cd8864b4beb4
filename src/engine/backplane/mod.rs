//! The dynamic simulation backplane: other simulators run domains, and a stack may be split between processes.

pub mod foreign_tcp;
mod items;
mod messages;
mod partner;
mod proxy;
mod rings;
mod stack;

pub use proxy::{Assignment, Proxy};
pub use stack::SplitStack;

use crate::engine::Method;
use crate::engine::plan::{Partition, Plan};
use crate::engine::sync::SyncMode;
use crate::error::{Error, Result, unknown};
use crate::network::External;
use genesis_domains::Slice;
use items::Catalogue;
use partner::Partner;
use std::collections::BTreeMap;

/// The partners of a run, once they have all registered.
#[derive(Default)]
pub struct Backplane {
    /// By domain.
    partners: BTreeMap<usize, (External, messages::Registration)>,
    catalogue: Catalogue,
    /// The domains whose TCP runs in a process of its own.
    pub split_stacks: Vec<usize>,
}

impl Backplane {
    /// Checks what the scenario and the method ask to have run outside the kernel, and registers the partners.
    pub fn start(
        plan: &Plan,
        partition: &Partition,
        method: &Method,
        notes: &mut Vec<String>,
    ) -> Result<Self> {
        if let Some(External { command, .. }) = &plan.network.external_tcp {
            if !method.partners.allow_external {
                let error =
                    Error::bad_input(format!("TCP is external, and the scenario would run {command:?}"));
                return Err(error.help("if you trust it, add --allow-external"));
            }
            if !method.partners.split_stacks.is_empty() || !plan.watch.flows.is_empty() {
                return Err(Error::bad_input(
                    "an external TCP goes with neither --split-stack nor a watched flow",
                ));
            }
        }
        let externals = &plan.network.externals;
        let mut backplane = match externals.first() {
            None => Self::default(),
            Some(_) if method.sync == SyncMode::Sequential => {
                let note =
                    "A sequential run starts no partner: Genesis simulates the external domains itself.";
                notes.push(note.to_owned());
                Self::default()
            }
            Some(_) if method.partners.allow_external => Self::register(plan, partition)?,
            Some(External { domain, .. }) => {
                let commands: Vec<_> =
                    externals.iter().map(|external| format!("{:?}", external.command)).collect();
                let problem = format!(
                    "the domain \"{domain}\" is external, and the scenario would run {}",
                    commands.join(", ")
                );
                return Err(Error::bad_input(problem)
                    .help("if you trust it, add --allow-external; --sync sequential runs without it"));
            }
        };
        backplane.choose_split_stacks(partition, method)?;
        Ok(backplane)
    }

    fn choose_split_stacks(&mut self, partition: &Partition, method: &Method) -> Result<()> {
        let asked = &method.partners.split_stacks;
        if method.sync == SyncMode::FixedPoint && !asked.is_empty() {
            return Err(Error::bad_input("--split-stack needs --sync sequential, exact or barrier"));
        }
        if let Some(name) = asked.iter().find(|&name| name != "all" && !partition.names.contains(name)) {
            return Err(unknown("domain", name, partition.names.iter().map(String::as_str)));
        }
        let is_asked =
            |domain: usize| asked.iter().any(|name| name == "all" || *name == partition.names[domain]);
        self.split_stacks = (0..partition.len())
            .filter(|&domain| is_asked(domain) && !self.partners.contains_key(&domain))
            .collect();
        Ok(())
    }

    /// Starts each partner only to hear what it knows. Its worker starts it again for the run.
    fn register(plan: &Plan, partition: &Partition) -> Result<Self> {
        let mut partners = BTreeMap::new();
        for external in &plan.network.externals {
            let refuse = |problem: &str| {
                Error::bad_input(format!("the external domain \"{}\" {problem}", external.domain))
            };
            let domain = partition.names.iter().position(|name| *name == external.domain);
            let domain = domain.ok_or_else(|| {
                refuse("is not a domain of this run")
                    .help("leave out --domains, and give its border links a delay")
            })?;
            if plan.watch.all_links().any(|link| partition.owner(plan.network, link).index() == domain) {
                return Err(refuse("has a watched link, which only its own simulator could record"));
            }
            partners.insert(domain, (external.clone(), Partner::start(external, messages::Half::Lower)?.1));
        }
        Ok(Self { catalogue: Catalogue::agree(partners.values())?, partners, split_stacks: Vec::new() })
    }

    pub fn domains(&self) -> impl Iterator<Item = usize> {
        self.partners.keys().copied()
    }

    /// If the domain is external, gives its links to the partner, and returns what its worker needs to know.
    pub fn assign(&self, domain: usize, plan: &Plan, slice: &mut Slice) -> Option<Assignment> {
        let ((external, registration), network) = (self.partners.get(&domain)?.clone(), plan.network);
        slice.links.iter_mut().for_each(|link| link.external = !network.is_sink(link.id));
        let ends = slice.links.iter().map(|link| {
            [network.tail(link.id), network.head(link.id)].map(|end| network.name_of(end).to_owned())
        });
        let flows = slice.flows.iter().map(|spec| {
            let flow = &network.flows[spec.id.index()];
            (spec.id, [&*flow.name, network.name_of(flow.from), network.name_of(flow.to)].map(str::to_owned))
        });
        Some(Assignment {
            external,
            registration,
            catalogue: self.catalogue.clone(),
            link_ends: ends.collect(),
            flows: flows.collect(),
        })
    }
}
