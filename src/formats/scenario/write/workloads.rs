//! Writes workloads.

use super::{Fields, listed, quoted, span, tcp};
use crate::network::Network;
use genesis_domains::workload::{
    Generated, Listed, ListedTransfer, Pairing, Published, Signal, Timing, Transfers,
};
use genesis_domains::{NodeId, Span};
use std::io::{self, Write};

pub fn write(network: &Network, out: &mut dyn Write) -> io::Result<()> {
    if network.workloads.is_empty() {
        return Ok(());
    }
    writeln!(out, "    workloads: [")?;
    for workload in &network.workloads {
        let fields = Fields::default()
            .with("name", quoted(&workload.name))
            .with("traffic", tcp(&workload.tcp, true))
            .unless_usual("class", workload.class.0, 0)
            .maybe(
                "after",
                listed(workload.after.iter().map(|id| quoted(&network.workloads[id.index()].name)).collect()),
            )
            .maybe("start", (workload.start > Span::ZERO).then(|| span(workload.start)));
        match &workload.transfers {
            Transfers::Generated(generated) => {
                writeln!(out, "        {},", rule(fields, generated, network).named(""))?
            }
            Transfers::Listed(list) => {
                writeln!(out, "        ({}, transfers: [", fields.0.join(", "))?;
                for entry in &list.transfers {
                    writeln!(out, "            {},", transfer(entry, list, network).named(""))?;
                }
                writeln!(out, "        ]),")?;
            }
        }
    }
    writeln!(out, "    ],")
}

fn rule(
    fields: Fields,
    Generated { senders, receivers, pairing, sizes: points, timing }: &Generated,
    network: &Network,
) -> Fields {
    let usual = network.hosts();
    let group = |own: &Vec<NodeId>| (*own != usual).then(|| hosts(own, network)).flatten();
    let pattern = if let Pairing::Incast(senders) = pairing {
        format!("Incast(senders: {senders})")
    } else {
        format!("{pairing:?}")
    };
    let fields = fields
        .maybe("from", group(senders))
        .maybe("to", group(receivers))
        .with("pattern", pattern)
        .with("sizes", sizes(points));
    match *timing {
        Timing::Rounds(rounds) => fields.unless_usual("rounds", rounds, 1),
        Timing::Random(arrivals) => fields
            .with("load", format!("{:?}", arrivals.load))
            .maybe("arrivals", arrivals.sigma.map(|sigma| format!("LogNormal(sigma: {sigma:?})")))
            .maybe("stop", arrivals.stop.map(span))
            .maybe("count", arrivals.count),
    }
}

/// Neighbours are written as ranges, unless a name could be taken for one.
fn hosts(hosts: &[NodeId], network: &Network) -> Option<String> {
    let has_ranges = !network.nodes.iter().any(|node| node.name.contains("..") || node.name.ends_with('.'));
    let name = |run: &[NodeId]| match *run {
        [first, .., last] => quoted(&format!("{}..{}", network.name_of(first), network.name_of(last))),
        _ => quoted(network.name_of(run[0])),
    };
    listed(hosts.chunk_by(|a, b| has_ranges && a.0 + 1 == b.0).map(name).collect())
}

fn sizes(sizes: &genesis_domains::Distribution) -> String {
    match (Published::ALL.into_iter().find(|published| published.sizes() == *sizes), &sizes.0[..]) {
        (Some(published), _) => format!("{published:?}"),
        (None, [(bytes, _)]) => format!("Bytes({bytes})"),
        (None, points) => format!("Points({points:?})"),
    }
}

fn transfer(transfer: &ListedTransfer, list: &Listed, network: &Network) -> Fields {
    let name = |signal: Signal| quoted(&list.signal_names[signal.0 as usize]);
    let awaited = transfer
        .after
        .and_then(|wait| listed(list.gates[wait.gate as usize].iter().copied().map(name).collect()));
    Fields::default()
        .with("from", quoted(network.name_of(transfer.ends[0])))
        .with("to", quoted(network.name_of(transfer.ends[1])))
        .with("bytes", transfer.bytes)
        .maybe("start", (transfer.start > Span::ZERO).then(|| span(transfer.start)))
        .maybe("name", transfer.on_acknowledged.map(name))
        .maybe("received", transfer.on_received.map(name))
        .maybe("after", awaited)
        .maybe("count", transfer.after.map(|wait| wait.count))
}
