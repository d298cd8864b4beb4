//! The dynamic simulation backplane: other simulators run domains, and a stack may be split between processes.

mod items;
mod messages;
mod partner;
mod proxy;
mod rings;
mod stack;

pub use proxy::{Assignment, Proxy};
pub use stack::SplitStack;

use crate::error::{Error, Result};
use crate::plan::{Partition, Plan};
use crate::scenario::External;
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
}

impl Backplane {
    /// Starts each partner only to hear what it knows. Its worker starts it again for the run.
    pub fn register(plan: &Plan, partition: &Partition) -> Result<Self> {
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
            partners.insert(domain, (external.clone(), Partner::start(external)?.1));
        }
        Ok(Self { catalogue: Catalogue::agree(partners.values())?, partners })
    }

    pub fn domains(&self) -> impl Iterator<Item = usize> {
        self.partners.keys().copied()
    }

    /// If the domain is external, gives its links to the partner, and returns what its worker needs to know.
    pub fn assign(&self, domain: usize, plan: &Plan, slice: &mut Slice) -> Option<Assignment> {
        let ((external, registration), network) = (self.partners.get(&domain)?.clone(), plan.network);
        slice.links.iter_mut().for_each(|link| link.foreign = !network.is_sink(link.id));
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
