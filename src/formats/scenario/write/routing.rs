//! Writes events and the settings of routing.

use super::{Fields, ends, queue, quoted, span};
use crate::network::{Bgp, Change, Event, Interior, LinkSettings, Network};
use genesis_domains::bgp::Relation;
use genesis_domains::{Asn, LinkId, Time};
use std::io::{self, Write};

pub fn write(network: &Network, out: &mut dyn Write) -> io::Result<()> {
    let interior @ Interior { convergence, ecmp } = network.interior;
    if interior != Interior::default() {
        writeln!(out, "    routing: (convergence: {}, ecmp: {ecmp}),", span(convergence))?;
    }
    network.bgp.iter().try_for_each(|settings| bgp(network, settings, out))?;
    events(network, &network.events, out)
}

pub fn events(network: &Network, events: &[Event], out: &mut dyn Write) -> io::Result<()> {
    if events.is_empty() {
        return Ok(());
    }
    writeln!(out, "    events: [")?;
    events.iter().try_for_each(|entry| writeln!(out, "        {},", event(network, entry)))?;
    writeln!(out, "    ],")
}

fn bgp(network: &Network, bgp: &Bgp, out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "    bgp: (")?;
    for (name, timer) in [
        ("mrai", bgp.timers.mrai),
        ("internal_mrai", bgp.timers.internal_mrai),
        ("processing", bgp.timers.processing),
        ("detection", bgp.detection),
    ] {
        writeln!(out, "        {name}: {},", span(timer))?;
    }
    let reflectors: Vec<_> = bgp.reflectors.iter().map(|&node| quoted(network.name_of(node))).collect();
    writeln!(out, "        reflectors: [{}],\n        relationships: [", reflectors.join(", "))?;
    for &([Asn(a), Asn(b)], relation) in &bgp.relationships {
        match relation {
            Relation::Customer => writeln!(out, "            Transit(provider: {a}, customer: {b}),")?,
            Relation::Provider => writeln!(out, "            Transit(provider: {b}, customer: {a}),")?,
            Relation::Peer => writeln!(out, "            Peers({a}, {b}),")?,
            Relation::Sibling => writeln!(out, "            Siblings({a}, {b}),")?,
        }
    }
    writeln!(out, "        ],\n    ),")
}

fn event(network: &Network, event: &Event) -> String {
    let fields = Fields::default().maybe("at", (event.at > Time::ZERO).then(|| span(event.at.elapsed())));
    let with_link = |fields: Fields, id: LinkId| {
        let parallel = network.links_between(network.link(id).ends, None).unwrap_or_default();
        let nth = parallel.iter().position(|&other| other == id).filter(|_| parallel.len() > 1);
        fields.with("between", ends(network, network.link(id))).maybe("nth", nth.map(|place| place + 1))
    };
    match event.change {
        Change::LinkUp(id, up) => with_link(fields, id).named(if up { "LinkUp" } else { "LinkDown" }),
        Change::NodeUp(node, up) => {
            fields.with("node", quoted(network.name_of(node))).named(if up { "NodeUp" } else { "NodeDown" })
        }
        Change::Link(id, LinkSettings { bandwidth, weight, queue: kind }) => with_link(fields, id)
            .maybe("bandwidth", bandwidth.map(super::bandwidth))
            .maybe("weight", weight.map(|weight| weight.value()))
            .maybe("queue", kind.map(queue))
            .named("Link"),
        Change::Policy([router, neighbour], ref rule) => fields
            .with("router", quoted(network.name_of(router)))
            .with("neighbour", quoted(network.name_of(neighbour)))
            .maybe("prefix", rule.prefix.map(|asn| asn.0))
            .maybe(
                "path",
                rule.path
                    .as_ref()
                    .map(|path| format!("{:?}", path.iter().map(|asn| asn.0).collect::<Vec<_>>())),
            )
            .maybe("local_pref", rule.local_pref)
            .maybe("reject", rule.reject)
            .maybe("prepend", rule.prepend)
            .maybe("med", rule.med)
            .maybe("origin", rule.origin.map(|origin| format!("{origin:?}")))
            .named("Policy"),
        Change::Originate(asn, is_announced) => {
            fields.with("asn", asn.0).named(if is_announced { "Announce" } else { "Withdraw" })
        }
    }
}
