//! Writes a network as RON that reads back to the same values: one line for each node, link and flow.

mod conversations;
mod radio;
mod routing;
mod workloads;

use super::file::Variant;
use super::{FORMAT_VERSION, self_similar};
use crate::formats::text::quantity;
use crate::network::workloads::usual_ack_delay;
use crate::network::{Changes, DEFAULT_QUEUE, External, Flow, Link, Network, Node, Scaling, Weight, rates};
use genesis_domains::{
    Application, BitRate, CoDel, Constant, Datagrams, Drr, FlowId, FqCoDel, LinkId, OnOff, PacketRate,
    PacketSize, Pattern, PerClass, Queue, Red, SelfSimilar, Span, Tcp, Threshold, Time, Traffic,
};
use std::collections::BTreeSet;
use std::io::{self, Write};

/// `comments` go at the top, a line each.
pub fn write(network: &Network, comments: &[String], out: &mut dyn Write) -> io::Result<()> {
    comments.iter().try_for_each(|comment| writeln!(out, "// {comment}"))?;
    writeln!(out, "Scenario(\n    version: {FORMAT_VERSION},")?;
    if !network.ends_with_transfers {
        writeln!(out, "    duration: {},", span(network.duration))?;
    }
    if network.warm_up > Span::ZERO {
        writeln!(out, "    warm_up: {},", span(network.warm_up))?;
    }
    network.interval.iter().try_for_each(|&interval| writeln!(out, "    interval: {},", span(interval)))?;
    network.seed.iter().try_for_each(|seed| writeln!(out, "    seed: {seed},"))?;
    list(out, "nodes", network.real_nodes().iter().map(|entry| node(network, entry)))?;
    list(out, "links", network.wired_links().iter().map(|entry| link(network, entry)))?;
    radio::radios(network, out)?;
    let made: Vec<_> = network.replications.iter().map(|system| system.flows()).collect();
    let own =
        network.flows.iter().enumerate().filter(|(index, _)| !made.iter().any(|flows| flows.contains(index)));
    list(out, "flows", own.map(|(_, entry)| flow(network, entry)))?;
    workloads::write(network, out)?;
    let classes = listed(network.class_names.iter().map(|name| quoted(name)).collect());
    classes.iter().try_for_each(|names| writeln!(out, "    classes: {names},"))?;
    radio::replications(network, out)?;
    routing::write(network, out)?;
    if !network.externals.is_empty() {
        let domain = |own: &External| external(Fields::default().with("domain", quoted(&own.domain)), own);
        list(out, "external", network.externals.iter().map(domain))?;
    }
    if let Some(partner) = &network.external_tcp {
        writeln!(out, "    external_tcp: {},", external(Fields::default(), partner).named(""))?;
    }
    if !watch(network).0.is_empty() {
        writeln!(out, "    watch: {},", watch(network).named(""))?;
    }
    writeln!(out, ")")
}

/// Changes to `network`, as a file for `whatif`.
pub fn changes(network: &Network, changes: &Changes) -> String {
    let scaling = |Scaling { flows, factor, at }: &Scaling| {
        let names = |flows: &Vec<FlowId>| {
            flows.iter().map(|id| quoted(&network.flows[id.index()].name)).collect::<Vec<_>>().join(", ")
        };
        Fields::default()
            .with("factor", factor)
            .maybe("flows", flows.as_ref().map(|flows| format!("[{}]", names(flows))))
            .maybe("at", (*at > Time::ZERO).then(|| span(at.elapsed())))
    };
    let mut text = format!("Changes(\n    version: {FORMAT_VERSION},\n").into_bytes();
    let mut write = || {
        routing::events(network, &changes.events, &mut text)?;
        if !changes.scalings.is_empty() {
            list(&mut text, "scale", changes.scalings.iter().map(scaling))?;
        }
        if !changes.flows.is_empty() {
            list(&mut text, "flows", changes.flows.iter().map(|entry| flow(network, entry)))?;
        }
        writeln!(text, ")")
    };
    write().expect("memory takes any write");
    String::from_utf8_lossy(&text).into_owned()
}

fn watch(network: &Network) -> Fields {
    let is_port = |id: &&LinkId| network.port(**id).is_some();
    let links = |links: &BTreeSet<LinkId>| {
        listed(links.iter().filter(|id| !is_port(id)).map(|&id| ends(network, network.link(id))).collect())
    };
    let stations = |links: &BTreeSet<LinkId>| {
        listed(links.iter().filter(is_port).map(|&id| quoted(network.name_of(network.tail(id)))).collect())
    };
    let watch = &network.watch;
    Fields::default()
        .maybe("every", watch.every.map(span))
        .maybe("links", links(&watch.links))
        .maybe(
            "flows",
            listed(watch.flows.iter().map(|id| quoted(&network.flows[id.index()].name)).collect()),
        )
        .maybe("pcap", links(&watch.pcap))
        .maybe("ns2_trace", links(&watch.ns2_trace))
        .maybe("pcap_stations", stations(&watch.pcap))
        .maybe("ns2_trace_stations", stations(&watch.ns2_trace))
}

/// A list on one line, unless it is empty.
fn listed(items: Vec<String>) -> Option<String> {
    (!items.is_empty()).then(|| format!("[{}]", items.join(", ")))
}

fn external(fields: Fields, external: &External) -> Fields {
    fields
        .with(
            "command",
            format!("[{}]", external.command.iter().map(|word| quoted(word)).collect::<Vec<_>>().join(", ")),
        )
        .with("folder", quoted(&external.folder.to_string_lossy()))
        .with("transport", format!("{:?}", external.transport))
        .with("timeout", span(external.timeout))
}

fn ends(network: &Network, link: &Link) -> String {
    let [a, b] = link.ends.map(|end| quoted(network.name_of(end)));
    format!("({a}, {b})")
}

fn list(out: &mut dyn Write, name: &str, mut entries: impl Iterator<Item = Fields>) -> io::Result<()> {
    writeln!(out, "    {name}: [")?;
    entries.try_for_each(|fields| writeln!(out, "        {},", fields.named("")))?;
    writeln!(out, "    ],")
}

/// The `name: value` pairs inside a pair of brackets.
#[derive(Default)]
struct Fields(Vec<String>);

impl Fields {
    fn with(self, name: &str, value: impl std::fmt::Display) -> Self {
        self.maybe(name, Some(value))
    }

    fn maybe(mut self, name: &str, value: Option<impl std::fmt::Display>) -> Self {
        self.0.extend(value.map(|value| format!("{name}: {value}")));
        self
    }

    fn unless_usual<T: std::fmt::Display + PartialEq>(self, name: &str, value: T, usual: T) -> Self {
        self.maybe(name, (value != usual).then_some(value))
    }

    fn named(self, name: &str) -> String {
        format!("{name}({})", self.0.join(", "))
    }
}

fn node(network: &Network, node: &Node) -> Fields {
    let position =
        node.position.map(|at| format!("(latitude: {:?}, longitude: {:?})", at.latitude, at.longitude));
    Fields::default()
        .with("name", quoted(&node.name))
        .maybe("domain", node.domain.map(|domain| quoted(&network.domain_names[domain.index()])))
        .maybe("asn", node.asn.map(|asn| asn.0))
        .maybe("position", position)
}

fn link(network: &Network, link: &Link) -> Fields {
    Fields::default()
        .with("between", ends(network, link))
        .with("bandwidth", bandwidth(link.bandwidth))
        .maybe("back_bandwidth", link.back_bandwidth.map(bandwidth))
        .with("delay", span(link.delay))
        .maybe("queue", (link.queue != DEFAULT_QUEUE).then(|| queue(link.queue)))
        .maybe("weight", (link.weight != Weight::ONE).then(|| link.weight.value()))
        .maybe("back_weight", link.back_weight.map(Weight::value))
        .maybe("loss", (link.loss > 0.0).then_some(link.loss))
        .maybe("back_queue", link.back_queue.as_deref().map(|&back| queue(back)))
        .maybe("back_loss", link.back_loss)
}

pub fn queue(queue: Queue) -> String {
    let codel = |CoDel { packets, target, interval, ecn }| {
        let fields = Fields::default().with("packets", packets).with("target", span(target));
        fields.with("interval", span(interval)).with("ecn", ecn)
    };
    let per_class =
        |PerClass { packets, mark }| Fields::default().with("packets", packets).maybe("mark", mark);
    match queue {
        Queue::DropTailPackets(packets) => format!("DropTail(packets: {packets})"),
        Queue::DropTailDeparturesFirst(packets) => {
            format!("DropTail(packets: {packets}, departures_first: true)")
        }
        Queue::DropTailBytes(bytes) => format!("DropTail(bytes: {bytes})"),
        Queue::DropTailTime(time) => format!("DropTail(time: {})", span(time)),
        Queue::Red(red) => Fields::default()
            .with("packets", red.packets)
            .with("min", red.min)
            .with("max", red.max)
            .with("max_p", red.max_p)
            .with("weight", red.weight)
            .with("gentle", red.gentle)
            .with("ecn", red.ecn)
            .unless_usual("mean_size", red.mean_size.0, Red::DEFAULT.mean_size.0)
            .unless_usual("length_in_bytes", red.length_in_bytes, false)
            .unless_usual("chance_by_size", red.chance_by_size, false)
            .unless_usual("max_mark_p", red.max_mark_p, Red::DEFAULT.max_mark_p)
            .named("Red"),
        Queue::CoDel(settings) => codel(settings).named("CoDel"),
        Queue::Threshold(Threshold { packets, mark }) => {
            format!("Threshold(packets: {packets}, mark: {mark})")
        }
        Queue::Priority(each) => per_class(each).named("Priority"),
        Queue::Drr(Drr { each, weights }) => {
            per_class(each).with("weights", format!("{weights:?}")).named("Drr")
        }
        Queue::FqCoDel(FqCoDel { codel: settings, flows, quantum }) => {
            codel(settings).with("flows", flows).with("quantum", quantum).named("FqCoDel")
        }
    }
}

fn flow(network: &Network, flow: &Flow) -> Fields {
    let (traffic, schedule) = match &flow.traffic {
        Traffic::Datagrams(traffic) => (datagrams(traffic), schedule(traffic)),
        Traffic::Tcp(traffic) => (tcp(traffic, false), None),
    };
    Fields::default()
        .with("name", quoted(&flow.name))
        .with("from", quoted(network.name_of(flow.from)))
        .with("to", quoted(network.name_of(flow.to)))
        .with("traffic", traffic)
        .unless_usual("class", flow.class.0, 0)
        .maybe("start", (flow.start != Time::ZERO).then(|| span(flow.start.elapsed())))
        .maybe("start_spread", (flow.start_spread > Span::ZERO).then(|| span(flow.start_spread)))
        .maybe("stop", (flow.stop != Time::NEVER).then(|| span(flow.stop.elapsed())))
        .maybe("schedule", schedule)
}

fn datagrams(traffic: &Datagrams) -> String {
    let fields =
        Fields::default().with("size", traffic.size.0).with("rate", packet_rate(traffic.rate, traffic.size));
    match traffic.pattern {
        Pattern::Constant(Constant { jitter }) => {
            fields.maybe("jitter", (jitter > 0.0).then_some(jitter)).named("Cbr")
        }
        Pattern::Poisson(_) => fields.named("Poisson"),
        Pattern::Replay(ref recording) => Fields::default()
            .with("file", quoted(&recording.origin.file.to_string_lossy()))
            .maybe("size", recording.origin.size.map(|size| size.0))
            .unless_usual("speed", recording.origin.speed, 1.0)
            .unless_usual("repeat", recording.period.is_some(), false)
            .named("Replay"),
        Pattern::OnOff(OnOff { on, off, shape }) => {
            let name = if shape.is_some() { "ParetoOnOff" } else { "ExponentialOnOff" };
            fields.with("on", span(on)).with("off", span(off)).maybe("shape", shape).named(name)
        }
        Pattern::SelfSimilar(SelfSimilar { variation, bin, hurst, shared: _ }) => fields
            .with("deviation", packet_rate(deviation(traffic, variation), traffic.size))
            .with("bin", span(bin))
            .with("hurst", hurst)
            .named("SelfSimilar"),
    }
}

/// The roundest deviation that reads back to the same share of the rate.
fn deviation(Datagrams { size, rate, .. }: &Datagrams, variation: f32) -> PacketRate {
    let exact = rate.0 * f64::from(variation);
    let rounded = |digits| {
        [
            rates::round_to_digits(exact, digits),
            rates::round_to_digits(exact * size.bits(), digits) / size.bits(),
        ]
    };
    let mut candidates = (1..=f64::DIGITS as usize).flat_map(rounded).map(PacketRate);
    candidates
        .find(|&deviation| self_similar::variation(deviation, *rate) == variation)
        .unwrap_or(PacketRate(exact))
}

/// For a workload it names the variant and the least timeout, whose defaults there depend on the network.
fn tcp(tcp: &Tcp, is_for_workload: bool) -> String {
    let (usual, fields) = (Tcp::DEFAULT, Fields::default());
    let application = match tcp.application {
        Application::Endless => None,
        Application::Conversations(ref users) => Some(conversations::write(users)),
        Application::Transfer { bytes } => Some(fields.with("bytes", bytes).named("Transfer")),
        Application::Periodic { bytes, every } => {
            Some(fields.with("bytes", bytes).with("every", span(every)).named("Periodic"))
        }
        Application::Web { sessions, mean_bytes, think, shape } => {
            let fields = fields.with("sessions", sessions).with("mean_bytes", mean_bytes);
            Some(fields.with("think", span(think)).with("shape", shape).named("Web"))
        }
        Application::Interactive { sessions, gap, shape } => Some(
            fields
                .with("sessions", sessions)
                .with("gap", span(gap))
                .with("shape", shape)
                .named("Interactive"),
        ),
        Application::Stream { segments, every, is_random, until } => {
            let fields = fields.with("every", span(every)).unless_usual("segments", segments, 1);
            let until = (until != Time::NEVER).then(|| span(until.elapsed()));
            Some(fields.unless_usual("random", is_random, false).maybe("until", until).named("Stream"))
        }
    };
    let variant = Variant::of(tcp);
    Fields::default()
        .with("size", tcp.size.0)
        .maybe("variant", (is_for_workload || variant != Variant::of(&usual)).then(|| format!("{variant:?}")))
        .unless_usual("sack", tcp.sack, variant.uses_sack())
        .unless_usual("classic", tcp.algorithm != variant.algorithm(), false)
        .unless_usual("handshake", tcp.handshake, false)
        .unless_usual("window", tcp.window, usual.window)
        .unless_usual("initial_window", tcp.initial_window, usual.initial_window)
        .unless_usual("delayed_ack", tcp.delayed_ack, usual.delayed_ack)
        .unless_usual("ack_delay", span(tcp.ack_delay), span(usual_ack_delay(tcp.min_rto)))
        .maybe("min_rto", (is_for_workload || tcp.min_rto != usual.min_rto).then(|| span(tcp.min_rto)))
        .unless_usual("ecn", tcp.ecn, variant.needs_ecn())
        .maybe("app", application)
        .named("Tcp")
}

fn schedule(traffic: &Datagrams) -> Option<String> {
    let changes = traffic.changes.iter().map(|change| {
        format!("(at: {}, rate: {})", span(change.at.elapsed()), packet_rate(change.rate, traffic.size))
    });
    (!traffic.changes.is_empty()).then(|| format!("[{}]", changes.collect::<Vec<_>>().join(", ")))
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

pub fn span(span: Span) -> String {
    let units = [(1e12, "s"), (1e9, "ms"), (1e6, "us"), (1e3, "ns")];
    let spelled = spellings(span.0 as f64, &units).find(|text| quantity::span(text).ok() == Some(span));
    quoted(&spelled.unwrap_or_else(|| format!("{}ps", span.0)))
}

const BIT_UNITS: [(f64, &str); 4] = [(1e12, "Tbps"), (1e9, "Gbps"), (1e6, "Mbps"), (1e3, "kbps")];

pub fn bandwidth(rate: BitRate) -> String {
    let spelled = spellings(rate.0, &BIT_UNITS).find(|text| quantity::bandwidth(text).ok() == Some(rate));
    quoted(&spelled.unwrap_or_else(|| format!("{}bps", rate.0)))
}

/// In packets if that is a whole number, or else in bits if that loses nothing.
fn packet_rate(rate: PacketRate, size: PacketSize) -> String {
    let bits = rates::snap_to_whole(rate.0 * size.bits());
    let in_bits = spellings(bits, &BIT_UNITS).chain([format!("{bits}bps")]);
    let mut exact =
        in_bits.filter(|text| rate.0.fract() != 0.0 && quantity::packet_rate(text, size).ok() == Some(rate));
    quoted(&exact.next().unwrap_or_else(|| format!("{}pps", rate.0)))
}

/// The value in each unit that it is at least one of, largest first.
fn spellings(value: f64, units: &[(f64, &str)]) -> impl Iterator<Item = String> {
    let fitting = units.iter().filter(move |(scale, _)| value >= *scale || value == 0.0);
    fitting.map(move |(scale, unit)| format!("{}{unit}", value / scale))
}
