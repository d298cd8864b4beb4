//! Digests, by which a stored run knows its scenario again.
//!
//! They are stored, so what is hashed for a scenario must never change. Three rules keep it so:
//!
//! - Values are spelled out here, and never taken from a runtime struct's own `Serialize`.
//! - A new kind of model takes the next free number of its enum.
//! - A new field goes through [`Digester::put_unless_default`], which leaves out a field at its default.
//!
//! Structs are taken apart without `..`, so the compiler stops here when one gains a field.

mod radio;
mod workloads;

use super::v1;
use crate::network::{
    Bgp, Change, Event, External, Flow, Interior, Link, LinkSettings, Network, Node, Position,
};
use crate::network::{Placement, Replication, Shape, Tunnel, Watch};
use genesis_domains::bgp::{Origin, Relation, Rule, Timers};
use genesis_domains::{
    Algorithm, Application, CoDel, Constant, Datagrams, Drr, FqCoDel, OnOff, Pattern, PerClass, Poisson,
    Queue, RateChange, Recording, Recovery, Red, SelfSimilar, Service, Span, Tcp, Threshold, Traffic,
};
use serde::{Deserialize, Serialize};
use std::hash::Hasher;
use twox_hash::XxHash64;

/// Hashing is quicker in pieces of some size.
const BUFFER_BYTES: usize = 1 << 16;
/// The ACK delay and the least timeout, before a scenario could set them.
const FORMAT_1_TIMERS: (Span, Span) = (Span::millis(40), Span::millis(200));
/// How RED dealt with sizes and marks, likewise.
const FORMAT_1_RED: (u16, bool, bool, f32) = (500, false, false, 1.0);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    /// Of numbers, ids and text, or lists of them.
    pub fn of(value: &impl Serialize) -> Self {
        let mut digester = Digester::default();
        digester.put(value);
        digester.finish()
    }

    /// A scenario's digest in the fingerprint of a run with `--border-traffic self-similar`.
    pub fn with_self_similar_borders(self) -> Self {
        Self::of(&(self.0, "self-similar borders"))
    }

    pub fn of_watch(watch: &Watch) -> Self {
        Self::of(&v1::Watch::from(watch))
    }

    /// Of what is simulated, and not of how long, with which seed, or what is watched.
    pub fn of_scenario(network: &Network) -> Self {
        let Network {
            nodes,
            domain_names,
            links,
            flows,
            workloads,
            events,
            interior: Interior { convergence, ecmp, split, ties_by_order },
            tunnels,
            warm_up,
            bgp,
            externals,
            external_tcp,
            radios,
            replications,
            duration: _,
            ends_with_transfers: _,
            class_names: _,
            interval: _,
            seed: _,
            watch: _,
            risk_groups: _,
            assumptions: _,
            warnings: _,
            provenance: _,
        } = network;
        let mut digester = Digester::default();
        digester.list(nodes, Digester::node);
        digester.put(domain_names);
        digester.list(links, Digester::link);
        digester.list(flows, Digester::flow);
        digester.list(events, Digester::event);
        digester.put(&(convergence, ecmp));
        digester.list(bgp.as_slice(), Digester::bgp);
        digester.list(
            externals,
            |digester, External { domain, command, folder: _, transport: _, timeout: _ }| {
                digester.put(&(domain, command));
            },
        );
        digester.list(radios, Digester::radio);
        digester.list(replications, Digester::replication);
        digester.put_unless_default("split", split);
        digester.put_unless_default("ties_by_order", ties_by_order);
        digester.put_unless_default("external_tcp", &external_tcp.as_ref().map(|partner| &partner.command));
        digester.put_unless_default("warm_up", warm_up);
        tunnels.iter().for_each(|tunnel| digester.tunnel(tunnel));
        workloads.iter().for_each(|workload| digester.workload(workload));
        digester.finish()
    }
}

#[derive(Default)]
struct Digester {
    hasher: XxHash64,
    buffer: Vec<u8>,
}

impl Digester {
    fn put(&mut self, value: &impl Serialize) {
        self.buffer =
            postcard::to_extend(value, std::mem::take(&mut self.buffer)).expect("memory takes any write");
        if self.buffer.len() > BUFFER_BYTES {
            self.hasher.write(&self.buffer);
            self.buffer.clear();
        }
    }

    fn finish(mut self) -> Digest {
        self.hasher.write(&self.buffer);
        Digest(self.hasher.finish())
    }

    /// For a field that came after format 1. Its name keeps it from being taken for another.
    fn put_unless_default<T: Serialize + Default + PartialEq>(&mut self, name: &str, value: &T) {
        if *value != T::default() {
            self.put(&(name, value));
        }
    }

    /// One case of an enum, by its number.
    fn case(&mut self, number: u32, fields: &impl Serialize) {
        self.put(&(number, fields));
    }

    /// An option is a list of at most one.
    fn list<T>(&mut self, items: &[T], mut put_item: impl FnMut(&mut Self, &T)) {
        self.put(&items.len());
        items.iter().for_each(|item| put_item(self, item));
    }

    fn node(&mut self, Node { name, domain, position, asn }: &Node) {
        self.put(&(
            name,
            domain,
            position.map(|Position { latitude, longitude }| (latitude, longitude)),
            asn,
        ));
    }

    fn link(
        &mut self,
        Link {
            ends,
            bandwidth,
            back_bandwidth,
            delay,
            queue,
            weight,
            back_weight,
            loss,
            back_queue,
            back_loss,
        }: &Link,
    ) {
        self.put(&(ends, bandwidth, back_bandwidth, delay));
        self.queue(queue);
        self.put(&(weight.0, loss));
        self.put_unless_default("back_weight", &back_weight.map(|weight| weight.0));
        self.put_unless_default("back_loss", back_loss);
        if let Some(queue) = back_queue {
            self.put(&"back_queue");
            self.queue(queue);
        }
    }

    fn tunnel(&mut self, Tunnel { ends, flow, placement, falls_back }: &Tunnel) {
        self.put(&("tunnel", ends, flow, falls_back));
        match placement {
            Placement::Explicit(paths) => self.case(0, paths),
            Placement::Reserving(rate) => self.case(1, rate),
        }
    }

    fn queue(&mut self, queue: &Queue) {
        match queue {
            Queue::DropTailPackets(packets) => self.case(0, packets),
            Queue::DropTailBytes(bytes) => self.case(1, bytes),
            Queue::Red(Red {
                packets,
                min,
                max,
                max_p,
                weight,
                gentle,
                ecn,
                mean_size,
                length_in_bytes,
                chance_by_size,
                max_mark_p,
            }) => {
                self.case(2, &(packets, min, max, max_p, weight, gentle, ecn));
                let sizes = Some((mean_size.0, *length_in_bytes, *chance_by_size, *max_mark_p));
                self.put_unless_default("sizes", &sizes.filter(|&sizes| sizes != FORMAT_1_RED));
            }
            Queue::CoDel(CoDel { packets, target, interval, ecn }) => {
                self.case(3, &(packets, target, interval, ecn))
            }
            Queue::DropTailDeparturesFirst(packets) => self.case(9, packets),
            Queue::DropTailTime(time) => self.case(4, time),
            Queue::Threshold(Threshold { packets, mark }) => self.case(5, &(packets, mark)),
            Queue::Priority(PerClass { packets, mark }) => self.case(6, &(packets, mark)),
            Queue::Drr(Drr { each: PerClass { packets, mark }, weights }) => {
                self.case(7, &(packets, mark, weights))
            }
            Queue::FqCoDel(FqCoDel { codel, flows, quantum }) => {
                self.case(8, &(flows, quantum));
                self.queue(&Queue::CoDel(*codel));
            }
        }
    }

    fn flow(&mut self, Flow { name, from, to, traffic, class, start, start_spread, stop }: &Flow) {
        self.put_unless_default("start_spread", start_spread);
        self.put(&(name, from, to));
        match traffic {
            // No scenario can name a first gap.
            Traffic::Datagrams(Datagrams { size, pattern, rate, changes, first_gap: _ }) => {
                self.case(0, size);
                self.pattern(pattern);
                self.put(rate);
                self.list(changes, |digester, RateChange { at, rate }| digester.put(&(at, rate)));
            }
            Traffic::Tcp(tcp) => self.tcp(tcp),
        }
        self.put(&(start, stop));
        self.put_unless_default("class", class);
    }

    fn tcp(&mut self, tcp: &Tcp) {
        // No scenario can name a handshake's round trip.
        let Tcp {
            size,
            algorithm,
            sack,
            recovery,
            handshake,
            window,
            initial_window,
            delayed_ack,
            ack_delay,
            min_rto,
            handshake_rtt: _,
            ecn,
            application,
        } = tcp;
        let algorithm: u32 = match algorithm {
            Algorithm::Reno => 0,
            Algorithm::Cubic => 1,
            Algorithm::Dctcp => 2,
            Algorithm::Bbr => 3,
            Algorithm::Classic => 4,
        };
        self.case(1, &(size, algorithm, sack, window, initial_window, delayed_ack, ecn));
        self.application(application);
        let timers = Some((*ack_delay, *min_rto)).filter(|&timers| timers != FORMAT_1_TIMERS);
        self.put_unless_default("timers", &timers);
        let recovery: u32 = match recovery {
            Recovery::NewReno => 0,
            Recovery::Reno => 1,
            Recovery::Tahoe => 2,
        };
        self.put_unless_default("recovery", &recovery);
        self.put_unless_default("handshake", handshake);
    }

    fn pattern(&mut self, pattern: &Pattern) {
        match pattern {
            Pattern::Constant(Constant { jitter }) => self.case(0, jitter),
            Pattern::Poisson(Poisson) => self.case(1, &()),
            Pattern::OnOff(OnOff { on, off, shape }) => self.case(2, &(on, off, shape)),
            Pattern::Replay(recording) => {
                // A trace that has moved is still the same input.
                let Recording { packets, period, origin: _ } = &**recording;
                self.case(3, &(packets, period));
            }
            // No scenario can name a shared stream.
            Pattern::SelfSimilar(SelfSimilar { variation, bin, hurst, shared: _ }) => {
                self.case(4, &(variation, bin, hurst));
            }
        }
    }

    fn application(&mut self, application: &Application) {
        match application {
            Application::Conversations(users) => {
                self.case(6, &(users.sessions, users.idle));
                match &users.service {
                    Service::Telnet { duration, gap } => self.case(0, &(&duration.0, &gap.0)),
                    Service::Ftp { items, bytes, gap } => self.case(1, &(&items.0, &bytes.0, &gap.0)),
                    Service::Smtp { bytes } => self.case(2, &bytes.0),
                    Service::Nntp { items, bytes } => self.case(3, &(&items.0, &bytes.0)),
                }
            }
            Application::Endless => self.case(0, &()),
            Application::Transfer { bytes } => self.case(1, bytes),
            Application::Periodic { bytes, every } => self.case(2, &(bytes, every)),
            Application::Web { sessions, mean_bytes, think, shape } => {
                self.case(3, &(sessions, mean_bytes, think, shape));
            }
            Application::Interactive { sessions, gap, shape } => self.case(4, &(sessions, gap, shape)),
            Application::Stream { segments, every, is_random, until } => {
                self.case(5, &(segments, every, is_random, until))
            }
        }
    }

    fn event(&mut self, Event { at, change }: &Event) {
        self.put(at);
        match change {
            Change::LinkUp(link, up) => self.case(0, &(link, up)),
            Change::Link(link, LinkSettings { bandwidth, weights, queue }) => {
                let [weight, back] = weights.map(|weight| weight.map(|weight| weight.0));
                self.case(1, &(link, bandwidth, weight));
                self.list(queue.as_slice(), Self::queue);
                self.put_unless_default("back_weight", &(back != weight).then_some(back));
            }
            Change::NodeUp(node, up) => self.case(2, &(node, up)),
            Change::Policy(ends, Rule { prefix, path, local_pref, reject, prepend, med, origin }) => {
                let origin: Option<u32> = origin.map(|origin| match origin {
                    Origin::Igp => 0,
                    Origin::Egp => 1,
                    Origin::Incomplete => 2,
                });
                self.case(3, &(ends, prefix, path, local_pref, reject, prepend, med, origin));
            }
            Change::Originate(asn, is_announced) => self.case(4, &(asn, is_announced)),
        }
    }

    fn bgp(&mut self, Bgp { timers, detection, relationships, reflectors }: &Bgp) {
        let Timers { mrai, internal_mrai, processing } = timers;
        self.put(&(mrai, internal_mrai, processing, detection));
        self.list(relationships, |digester, (systems, relation)| {
            let relation: u32 = match relation {
                Relation::Customer => 0,
                Relation::Peer => 1,
                Relation::Provider => 2,
                Relation::Sibling => 3,
            };
            digester.put(&(systems, relation));
        });
        self.put(reflectors);
    }

    fn replication(&mut self, system: &Replication) {
        let Replication {
            name,
            replicas,
            topology,
            every,
            files,
            file_bytes,
            read_gap,
            write_gap,
            first_flow,
        } = system;
        let topology: u32 = match topology {
            Shape::Ring => 0,
            Shape::Star => 1,
            Shape::Tree => 2,
        };
        self.put(&(name, replicas, topology, every, files, file_bytes, read_gap, write_gap, first_flow));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::formats::stored::baseline;
    use crate::network::Scenario;
    use genesis_domains::TrafficClass;

    #[test]
    fn a_later_field_alters_the_digest_only_when_it_is_set() {
        let stored = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/genesis/stored/1");
        let released =
            baseline::parse(&std::fs::read(stored.join("results/baseline.bin")).unwrap()).unwrap().scenario;
        let mut network = Network::clone(&Scenario::load(stored.join("s.ron")).unwrap().0);
        assert_eq!(Digest::of_scenario(&network), released);
        network.flows[0].class = TrafficClass(1);
        assert_ne!(Digest::of_scenario(&network), released);
    }
}
