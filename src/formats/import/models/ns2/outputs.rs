//! What a run must record for a script's traces, and for the counters that it reads.

use super::Builder;
use super::journal::Object;
use crate::network::script::{Gauge, Script, Source, Subject};
use crate::network::{Network, show};
use genesis_domains::{FlowId, LinkId, NodeId, Span, Time};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// These come from a flow's time series, and the rest from its packets.
const SAMPLED: [&str; 3] = ["cwnd_", "ack_", "srtt_"];
/// The samples of all flows together.
const MAX_SAMPLES: u64 = 2_000_000;

impl<'a> Builder<'a> {
    pub(super) fn add_outputs(&mut self, source: Source, plan: Vec<u64>) {
        let mut traces = BTreeMap::<String, BTreeSet<LinkId>>::new();
        for link in self.journal.objects("SimpleLink") {
            for name in link.calls_of("traces").map(|call| call.argument(0)).filter(|name| is_plain(name)) {
                traces.entry(name.to_owned()).or_default().extend(self.links.get(link.name));
            }
        }
        let mut tapped: BTreeSet<_> = traces.values().flatten().map(|link| link.first_direction()).collect();
        let (mut gauges, mut sample_times) = (Vec::new(), BTreeSet::new());
        let journal = self.journal;
        let objects =
            || ["Agent/", "QueueMonitor", "Queue/RED"].into_iter().flat_map(|family| journal.objects(family));
        if objects().any(|object| !object.reads.is_empty()) {
            let queues = self.queues();
            for object in objects() {
                let Some(subject) = self.subject_of(object, &queues) else { continue };
                tapped.extend(self.links_for(object, &subject).into_iter().map(LinkId::first_direction));
                if let Subject::Sender(flows) = &subject
                    && object.reads.iter().any(|read| {
                        SAMPLED.contains(&read.method)
                            && (read.method != "ack_" || self.is_during_run(read.at))
                    })
                {
                    self.network.watch.flows.extend(
                        flows.iter().filter(|id| self.network.flows[id.index()].traffic.tcp().is_some()),
                    );
                    sample_times.extend(&object.read_times);
                }
                // A second evaluation may read at the end what the first did not.
                let times = &object.read_times | &self.journal.end.iter().map(|&(end, _)| end).collect();
                gauges.push(Gauge {
                    object: object.name.to_owned(),
                    subject,
                    times: times.into_iter().collect(),
                });
            }
        }
        self.choose_bin(&sample_times);
        let labels = std::mem::take(&mut self.labels);
        self.network.watch.script = Some(Arc::new(Script { source, plan, traces, labels, gauges, tapped }));
    }

    fn is_during_run(&self, time: Time) -> bool {
        time > Time::ZERO && time.elapsed() < self.network.duration
    }

    /// The link of each queue and of each queue monitor.
    fn queues(&self) -> BTreeMap<&'a str, LinkId> {
        let own = self
            .journal
            .objects("SimpleLink")
            .filter_map(|link| Some((link.calls_of("joins").next()?.argument(2), link.name)));
        let monitors = self
            .journal
            .objects("QueueMonitor")
            .filter_map(|own| Some((own.name, own.calls_of("monitors").next()?.argument(0))));
        own.chain(monitors).filter_map(|(name, link)| Some((name, *self.links.get(link)?))).collect()
    }

    fn subject_of(&self, object: &Object, queues: &BTreeMap<&str, LinkId>) -> Option<Subject> {
        let flows =
            |by: &rustc_hash::FxHashMap<&str, Vec<FlowId>>| by.get(object.name).cloned().unwrap_or_default();
        match object.class {
            class if class.starts_with("Queue") => {
                queues.get(object.name).copied().map(Subject::Queue).filter(|_| !object.reads.is_empty())
            }
            class if class.starts_with("Agent/TCPSink") || class == "Agent/LossMonitor" => {
                Some(Subject::Sink(flows(&self.received_by)))
            }
            class => class.starts_with("Agent/TCP").then(|| Subject::Sender(flows(&self.sent_by))),
        }
    }

    /// Totals are enough for most that is read only at the end.
    fn links_for(&mut self, object: &Object, subject: &Subject) -> Vec<LinkId> {
        let is_early = object.read_times.iter().any(|&time| self.is_during_run(time));
        let needs_packets =
            |method: &str| !SAMPLED.contains(&method) && (is_early || method == "lastPktTime_");
        let (network, read) = (&self.network, object.reads.iter().find(|read| needs_packets(read.method)));
        let (flows, end): (_, fn(&crate::network::Flow) -> NodeId) = match subject {
            Subject::Queue(link) => return vec![*link],
            Subject::Sender(flows) => (flows, |flow| flow.from),
            Subject::Sink(flows) => (flows, |flow| flow.to),
        };
        let Some((read, flow)) = read.zip(flows.first()) else { return Vec::new() };
        if !network.radios.is_empty() {
            self.refusals.add(read.place, "reading a mobile node's counters during the run");
            return Vec::new();
        }
        // A packet may be lost anywhere.
        let needs_all = object.reads.iter().any(|read| read.method == "nlost_");
        links_at(network, Some(end(&network.flows[flow.index()])).filter(|_| !needs_all))
    }

    /// Samples fall on the very times that are read, unless that would take too many.
    fn choose_bin(&mut self, times: &BTreeSet<Time>) {
        const PICOS_PER_MICRO: u64 = 1_000_000;
        let micros = times
            .iter()
            .filter(|&&time| self.is_during_run(time))
            .map(|time| (time.0 + PICOS_PER_MICRO / 2) / PICOS_PER_MICRO);
        let Some(common) = micros.reduce(greatest_common_divisor) else { return };
        let least = self.network.duration.0 / MAX_SAMPLES * self.network.watch.flows.len() as u64;
        let every = Span::micros(common.max(least.div_ceil(PICOS_PER_MICRO)).max(1));
        if every > Span::micros(common) {
            self.note(format!(
                "TCP's cwnd_, ack_ and srtt_ are sampled every {}, and may be that old when read.",
                show::span(every)
            ));
        }
        self.network.watch.every = Some(every);
    }
}

/// Those that leave a node; or all, without one.
fn links_at(network: &Network, node: Option<NodeId>) -> Vec<LinkId> {
    network.link_ids().filter(|&link| node.is_none_or(|node| network.tail(link) == node)).collect()
}

/// The sandbox gives only such names, but a script can write to the journal itself.
fn is_plain(name: &str) -> bool {
    !name.is_empty() && !name.starts_with('.') && !name.contains(['/', '\0'])
}

fn greatest_common_divisor(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { greatest_common_divisor(b, a % b) }
}
