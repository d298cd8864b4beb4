//! A model's clients and servers.

use super::Builder;
use super::syntax::EntryId;
use crate::error::{Result, clipped};
use crate::network::rates::checked_packet_rate;
use crate::network::{Flow, show};
use genesis_domains::{
    Algorithm, Application, Datagrams, NodeId, PacketSize, Pattern, Purpose, Random, Recovery, Span,
    StreamKey, Tcp, Time, Traffic,
};

/// The sessions that the layers of Genesis stand for, or that only watch.
const KNOWN: [&str; 13] = [
    "IP",
    "socketMaster",
    "tcpSessionMaster",
    "udpSessionMaster",
    "sOSPF",
    "OSPF",
    "BGPSession",
    "ProbeSession",
    "tcpClient",
    "tcpServer",
    "udpStreamClient",
    "udpStreamServer",
    "AppSession",
];
/// Each kind of client, and its server.
const SERVICES: [(&str, &str); 2] = [("tcpClient", "tcpServer"), ("udpStreamClient", "udpStreamServer")];
const UDP_HEADERS: f64 = 28.0;
const PROBE: PacketSize = PacketSize(64);
const MAX_FLOWS: usize = 1_000_000;
/// DML leaves the duration to the command line. This follows the last start.
const AFTER_LAST_START: Span = Span::millis(100_000);

/// The machines at or within an address may use these servers.
struct Choice {
    clients: String,
    servers: Vec<NodeId>,
}

impl Builder<'_> {
    pub(super) fn add_traffic(&mut self, duration: Option<Span>) -> Result<()> {
        let (choices, components) = (self.choices()?, self.network.components().0);
        let mut random = Random::new(self.network.seed(), Purpose::Scenario, StreamKey::default());
        for node in (0..self.machines.len()).map(NodeId::at) {
            for (class, session) in &self.machines[node.index()].template.clone().sessions {
                let flows = match SERVICES.iter().find(|(client, _)| client == class) {
                    Some(&(_, server)) => {
                        Vec::from_iter(self.download(node, *session, server, &choices, &mut random)?)
                    }
                    None if class == "AppSession" => self.probes(node, *session)?,
                    None if KNOWN.contains(&&**class) => continue,
                    None => {
                        self.leave_out(*session, format!("the protocol session {}", clipped(class)));
                        continue;
                    }
                };
                let (joined, apart): (Vec<_>, Vec<_>) = flows
                    .into_iter()
                    .partition(|flow| components[flow.from.index()] == components[flow.to.index()]);
                apart
                    .iter()
                    .take(1)
                    .for_each(|_| self.leave_out(*session, "traffic between machines that no links join"));
                self.network.flows.extend(joined);
                if self.network.flows.len() > MAX_FLOWS {
                    return Err(self.tree.refuse(
                        *session,
                        format!("with this, the model has over {} flows", show::count(MAX_FLOWS)),
                    ));
                }
            }
        }
        let last_start = self.network.flows.iter().map(|flow| flow.start).max();
        if let Some(last) = last_start.filter(|_| duration.is_none()) {
            self.network.duration = Span::from_seconds(last.seconds().ceil()) + AFTER_LAST_START;
            self.note(&format!(
                "No duration: simulating {} (--duration).",
                show::span(self.network.duration)
            ));
        }
        Ok(())
    }

    fn choices(&self) -> Result<Vec<Choice>> {
        let (tree, mut choices) = (self.tree, Vec::new());
        for (address, net) in &self.nets {
            for pattern in
                tree.one(*net, "traffic")?.map_or(Ok(Vec::new()), |traffic| tree.lists(traffic, "pattern"))?
            {
                let mut servers = Vec::new();
                for listed in tree.lists(pattern, "servers")? {
                    let find = |entry: EntryId| {
                        let name = tree.text(entry).unwrap_or_default();
                        self.find(address, name).map(|(node, _)| node).ok_or_else(|| {
                            tree.refuse(entry, format!("there is no server {}", clipped(name)))
                        })
                    };
                    servers
                        .extend(tree.all(listed, "nhi")?.into_iter().map(find).collect::<Result<Vec<_>>>()?);
                    for range in tree.lists(listed, "nhi_range")? {
                        let end = |key| find(tree.one(range, key)?.unwrap_or(range));
                        servers.extend((end("from")?.0..=end("to")?.0).map(NodeId));
                    }
                }
                choices.push(Choice {
                    clients: format!("{address}{}", tree.word(pattern, "client")?.unwrap_or_default()),
                    servers,
                });
            }
        }
        Ok(choices)
    }

    /// A client fetches one file, from a server that it picks at random.
    fn download(
        &mut self,
        client: NodeId,
        session: EntryId,
        class: &str,
        choices: &[Choice],
        random: &mut Random,
    ) -> Result<Option<Flow>> {
        let (tree, name) = (self.tree, self.network.name_of(client));
        let applies = |choice: &&Choice| {
            name.strip_prefix(&choice.clients).is_some_and(|rest| rest.is_empty() || rest.starts_with(':'))
        };
        let listed = choices
            .iter()
            .filter(applies)
            .flat_map(|choice| &choice.servers)
            .filter(|&&server| server != client);
        let servers: Vec<_> = listed
            .filter_map(|&server| Some((server, self.machines[server.index()].template.session(class)?)))
            .collect();
        let Some(&(server, serving)) = servers.get((random.uniform() * servers.len() as f64) as usize) else {
            self.leave_out(session, "a client to which no `traffic` pattern gives a server");
            return Ok(None);
        };
        let seconds = |key| tree.number(session, key, 0.0..=1e6).map(|found| found.unwrap_or(0.0));
        let start = Time::ZERO
            + Span::micros(
                (1e6 * (seconds("start_time")? + seconds("start_window")? * random.uniform())) as u64,
            );
        let bytes = tree
            .number(session, "file_size", 1.0..=1e15)?
            .ok_or_else(|| tree.refuse(session, "this client has no `file_size`"))?;
        let name = format!("{}->{name}", self.network.name_of(server));
        let flow = |traffic| Flow::new(format!("{name}/{}", &class[..3]), [server, client], traffic, start);
        if class == "tcpServer" {
            return Ok(Some(flow(Traffic::Tcp(self.tcp_between(server, client, bytes as u64)?))));
        }
        let needed = |key, range| {
            tree.number(serving, key, range)?
                .ok_or_else(|| tree.refuse(serving, format!("this server has no `{key}`")))
        };
        let (size, gap_s) = (needed("datagram_size", 1.0..=65_000.0)?, needed("send_interval", 1e-9..=1e6)?);
        let length = Span::from_seconds(((bytes / size).ceil() - 0.5) * gap_s).min(Span::MAX);
        Ok(Some(Flow {
            stop: (start + length).min(Time(Span::MAX.0)),
            ..flow(even(PacketSize((size + UDP_HEADERS) as u16), gap_s)?)
        }))
    }

    /// SSFNet's TCP is BSD's Reno, or its Tahoe without `fast_recovery`.
    fn tcp_between(&self, server: NodeId, client: NodeId, bytes: u64) -> Result<Tcp> {
        let tree = self.tree;
        let settings = |node: NodeId| {
            self.machines[node.index()]
                .template
                .session("tcpSessionMaster")
                .map_or(Ok(None), |own| tree.one(own, "tcpinit"))
        };
        let (sender, receiver) = (settings(server)?, settings(client)?);
        let number = |list: Option<EntryId>, key, usual: f64| {
            list.map_or(Ok(None), |list| tree.number(list, key, 1.0..=65_000.0))
                .map(|found| found.unwrap_or(usual))
        };
        let is = |list: Option<EntryId>, key, word| list.map_or(Ok(false), |list| tree.is(list, key, word));
        Ok(Tcp {
            size: PacketSize(number(sender, "MSS", 1000.0)? as u16 + Tcp::HEADERS.0),
            algorithm: Algorithm::Classic,
            sack: false,
            recovery: if is(sender, "fast_recovery", "false")? { Recovery::Tahoe } else { Recovery::Reno },
            handshake: true,
            window: number(sender, "SendWndSize", 32.0)?.min(number(receiver, "RcvWndSize", 32.0)?) as u32,
            initial_window: 1,
            delayed_ack: is(receiver, "delayed_ack", "true")?,
            // Its timers tick twice and five times a second.
            ack_delay: Span::millis(200),
            min_rto: Span::millis(1000),
            application: Application::Transfer { bytes },
            ..Tcp::DEFAULT
        })
    }

    /// The application of SSFNet's BGP tests, which shows whether hosts can reach each other.
    fn probes(&mut self, from: NodeId, session: EntryId) -> Result<Vec<Flow>> {
        let tree = self.tree;
        if !tree.is(session, "sender", "true")? {
            return Ok(Vec::new());
        }
        self.note("An AppSession sends each of its destinations 64 bytes at the start, and again every `frequency` seconds.");
        let receivers: Vec<_> = match tree.word(session, "dest")?.unwrap_or("all") {
            "all" => (0..)
                .map(NodeId)
                .zip(&self.machines)
                .filter(|(_, own)| own.template.session("AppSession").is_some())
                .map(|(node, _)| node)
                .collect(),
            address => vec![
                self.find("", address)
                    .ok_or_else(|| tree.refuse(session, format!("there is no host {}", clipped(address))))?
                    .0,
            ],
        };
        let traffic = even(PROBE, tree.number(session, "frequency", 1e-6..=1e6)?.unwrap_or(1.0))?;
        let name = |to| format!("{}->{}", self.network.name_of(from), self.network.name_of(to));
        Ok(receivers
            .into_iter()
            .filter(|&to| to != from)
            .map(|to| Flow::new(name(to), [from, to], traffic.clone(), Time::ZERO))
            .collect())
    }
}

fn even(size: PacketSize, gap_s: f64) -> Result<Traffic> {
    let rate = checked_packet_rate(1.0 / gap_s)?;
    Ok(Traffic::Datagrams(Datagrams {
        size,
        pattern: Pattern::EVEN,
        rate,
        changes: Vec::new(),
        first_gap: 0.0,
    }))
}
