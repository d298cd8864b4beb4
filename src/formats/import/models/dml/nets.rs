//! Nets within nets, with their routers, hosts and links.

use super::syntax::{EntryId, MAX_DEPTH};
use super::tree::Tree;
use super::{Builder, Machine};
use crate::error::{Result, clipped};
use crate::network::{Link, Node, show};
use genesis_domains::{BitRate, DomainId, NodeId, Queue, Span};
use rustc_hash::FxHashMap;
use std::ops::RangeInclusive;
use std::rc::Rc;

/// Nets, machines and attachments together. A few lines can ask for billions.
const MAX_PARTS: u64 = 5_000_000;
const DEFAULT_BITRATE: BitRate = BitRate(1e7);
/// Stands for a buffer with no limit.
const DEEP_QUEUE: Queue = Queue::DropTailPackets(10_000);

/// What the machines of one entry share.
pub struct Template {
    interfaces: Vec<(RangeInclusive<u32>, EntryId)>,
    /// Each protocol session, with the last part of its Java class's name.
    pub sessions: Vec<(String, EntryId)>,
}

impl Template {
    fn of(tree: &Tree, machine: EntryId) -> Result<Self> {
        let interfaces = tree.lists(machine, "interface")?.into_iter().map(|own| Ok((tree.ids(own)?, own)));
        let sessions = tree
            .one(machine, "graph")?
            .map_or(Ok(Vec::new()), |graph| tree.lists(graph, "ProtocolSession"))?;
        let class = |session| {
            Ok((
                tree.word(session, "use")?
                    .and_then(|name| name.rsplit('.').next())
                    .unwrap_or_default()
                    .to_owned(),
                session,
            ))
        };
        Ok(Self {
            interfaces: interfaces.collect::<Result<_>>()?,
            sessions: sessions.into_iter().map(class).collect::<Result<_>>()?,
        })
    }

    pub fn session(&self, class: &str) -> Option<EntryId> {
        self.sessions.iter().find(|(own, _)| own == class).map(|&(_, session)| session)
    }
}

/// One end of a link.
#[derive(Clone, Copy)]
struct Interface {
    bitrate: BitRate,
    latency_s: f64,
    queue: Queue,
}

/// Where a net lies.
#[derive(Clone, Copy, Default)]
struct Within {
    domain: Option<DomainId>,
    system: Option<usize>,
}

/// The parts of a net and of all within it, without making any. `known` has `None` for the nets that are being counted.
fn count_parts(
    tree: &Tree,
    net: EntryId,
    depth: usize,
    known: &mut FxHashMap<EntryId, Option<u64>>,
) -> Result<u64> {
    match known.get(&net) {
        Some(&Some(count)) => return Ok(count),
        None if depth < MAX_DEPTH => known.insert(net, None),
        Some(None) | None => return Err(tree.refuse(net, "this net holds itself, or lies over 100 deep")),
    };
    let mut count = 1;
    for link in tree.lists(net, "link")? {
        count += tree.all(link, "attach")?.len() as u64;
    }
    for key in ["router", "host", "Net"] {
        for part in tree.lists(net, key)? {
            let each = if key == "Net" { count_parts(tree, part, depth + 1, known)? } else { 1 };
            let ids = tree.ids(part)?;
            count += each * (u64::from(ids.end() - ids.start()) + 1);
            if count > MAX_PARTS {
                return Err(tree.refuse(
                    part,
                    format!(
                        "with this, the model has over {} nets, machines and link ends",
                        show::count(MAX_PARTS)
                    ),
                ));
            }
        }
    }
    known.insert(net, Some(count));
    Ok(count)
}

impl Builder<'_> {
    pub(super) fn add_nets(&mut self, outermost: EntryId) -> Result<()> {
        count_parts(self.tree, outermost, 0, &mut FxHashMap::default())?;
        self.add_net(outermost, String::new(), Within::default())?;
        if self.machines.is_empty() {
            return Err(self.tree.refuse(outermost, "this net has no router and no host"));
        }
        self.network.renumber_domains();
        let (mut links, mut interfaces) = (FxHashMap::<_, Rc<[_]>>::default(), FxHashMap::default());
        for (address, net) in self.nets.clone() {
            let read = |link| {
                Ok((
                    link,
                    self.tree.all(link, "attach")?,
                    self.tree.number(link, "delay", 0.0..=1e6)?.unwrap_or(0.0),
                ))
            };
            let own = match links.get(&net) {
                Some(own) => own.clone(),
                None => self.tree.lists(net, "link")?.into_iter().map(read).collect::<Result<_>>()?,
            };
            for (link, attachments, delay_s) in links.entry(net).or_insert(own).iter() {
                let ends = attachments
                    .iter()
                    .map(|&own| self.attachment(own, &address, &mut interfaces))
                    .collect::<Result<Vec<_>>>()?;
                self.add_link(*link, &ends, *delay_s)?;
            }
        }
        Ok(())
    }

    fn add_net(&mut self, net: EntryId, address: String, mut within: Within) -> Result<()> {
        let tree = self.tree;
        if tree.is(net, "AS_status", "boundary")? {
            within.system = Some(self.systems.len());
            self.systems.push(self.nets.len());
        }
        self.nets.push((address.clone(), net));
        let machines = [tree.lists(net, "router")?, tree.lists(net, "host")?].concat();
        for &machine in &machines {
            let template = self
                .templates
                .get(&machine)
                .cloned()
                .map_or_else(|| Template::of(tree, machine).map(Rc::new), Ok)?;
            self.templates.insert(machine, template.clone());
            for name in tree.ids(machine)?.map(|id| format!("{address}{id}")) {
                if self.by_address.insert(name.clone(), NodeId::at(self.machines.len())).is_some() {
                    return Err(
                        tree.refuse(machine, format!("two machines have the address {}", clipped(&name)))
                    );
                }
                self.network.nodes.push(Node { name, domain: within.domain, position: None, asn: None });
                self.machines.push(Machine { template: template.clone(), system: within.system });
            }
        }
        let inner = tree
            .lists(net, "Net")?
            .into_iter()
            .map(|inner| Ok((inner, tree.ids(inner)?)))
            .collect::<Result<Vec<_>>>()?;
        // The outermost nets that have others beside them become the domains.
        let are_domains =
            within.domain.is_none() && inner.iter().flat_map(|(_, ids)| ids.clone()).nth(1).is_some();
        for (inner, id) in inner.into_iter().flat_map(|(inner, ids)| ids.map(move |id| (inner, id))) {
            if are_domains {
                within.domain = Some(DomainId::at(self.network.domain_names.len()));
                self.network.domain_names.push(format!("{address}{id}"));
            }
            self.add_net(inner, format!("{address}{id}:"), within)?;
        }
        Ok(())
    }

    fn attachment(
        &mut self,
        attachment: EntryId,
        net: &str,
        known: &mut FxHashMap<EntryId, Interface>,
    ) -> Result<(NodeId, Interface)> {
        let address = self.tree.text(attachment).unwrap_or_default();
        let found = self.find(net, address).and_then(|(node, id)| {
            let interfaces = &self.machines[node.index()].template.interfaces;
            Some((node, interfaces.iter().find(|(ids, _)| id.is_some_and(|id| ids.contains(&id)))?.1))
        });
        let (node, entry) = found.ok_or_else(|| {
            self.tree
                .refuse(attachment, format!("there is no interface {}", clipped(&format!("{net}{address}"))))
        })?;
        let interface = known.get(&entry).copied().map_or_else(|| self.interface(entry), Ok)?;
        known.insert(entry, interface);
        Ok((node, interface))
    }

    fn interface(&mut self, entry: EntryId) -> Result<Interface> {
        let tree = self.tree;
        for (key, what) in [
            ("queue", "an interface's own kind of `queue`: it is drop-tail"),
            ("flaky", "an interface's `flaky`"),
        ] {
            tree.one(entry, key)?.into_iter().for_each(|own| self.leave_out(own, what));
        }
        let (bitrate, buffer) =
            (tree.number(entry, "bitrate", 1.0..=1e14)?, tree.number(entry, "buffer", 0.0..=1e18)?);
        if bitrate.is_none() {
            self.note("An interface with no `bitrate` has 10 Mb/s.");
        }
        if buffer.is_none() {
            self.note("An interface with no `buffer` holds 10,000 packets.");
        }
        Ok(Interface {
            bitrate: bitrate.map_or(DEFAULT_BITRATE, BitRate),
            latency_s: tree.number(entry, "latency", 0.0..=1e6)?.unwrap_or(0.0),
            queue: buffer.map_or(DEEP_QUEUE, |bytes| Queue::DropTailBytes(bytes as u64)),
        })
    }

    /// An interface's latency delays what it sends. A link has one delay, so each way gets half of both.
    fn add_link(&mut self, link: EntryId, ends: &[(NodeId, Interface)], delay_s: f64) -> Result<()> {
        let joined = |[(from, own), (to, other)]: [(NodeId, Interface); 2], delay_s: f64| Link {
            back_bandwidth: Some(other.bitrate).filter(|&back| back != own.bitrate),
            queue: own.queue,
            back_queue: Some(other.queue).filter(|&back| back != own.queue).map(Box::new),
            ..Link::new(
                [from, to],
                own.bitrate,
                Span::from_seconds(delay_s + (own.latency_s + other.latency_s) / 2.0),
            )
        };
        match *ends {
            [] | [_] => return Err(self.tree.refuse(link, "a link needs at least two `attach`")),
            [one, other] => {
                self.network.links.extend((one.0 != other.0).then(|| joined([one, other], delay_s)))
            }
            [(first, _), ..] => {
                self.note(
                    "A link with more than two ends is a LAN, and becomes a switch with a link to each.",
                );
                let (switch, name) = (
                    NodeId::at(self.network.nodes.len()),
                    format!("lan{}", self.network.nodes.len() - self.machines.len()),
                );
                self.network.nodes.push(Node { name, ..self.network.nodes[first.index()].clone() });
                let spoke = |&(node, own): &(NodeId, Interface)| {
                    joined([(node, own), (switch, Interface { latency_s: 0.0, ..own })], delay_s / 2.0)
                };
                self.network.links.extend(ends.iter().map(spoke));
            }
        }
        Ok(())
    }
}
