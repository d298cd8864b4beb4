//! Writes events and the settings of routing.

use super::{Fields, bandwidth, ends, list, listed, queue, quoted, span};
use crate::network::{
    Bgp, Change, Event, Interior, LinkSettings, Network, Placement, RiskGroup, Tunnel, Weight,
};
use genesis_domains::bgp::Relation;
use genesis_domains::{Asn, LinkId, NodeId, Time};
use std::io::{self, Write};

pub fn write(network: &Network, out: &mut dyn Write) -> io::Result<()> {
    let interior @ Interior { convergence, ecmp, split, ties_by_order } = network.interior;
    if interior != Interior::default() || !network.tunnels.is_empty() {
        let lines: String = network
            .tunnels
            .iter()
            .map(|entry| format!("        {},\n", tunnel(network, entry).named("")))
            .collect();
        let fields = Fields::default()
            .with("convergence", span(convergence))
            .with("ecmp", ecmp)
            .unless_usual("split", split, false)
            .unless_usual("ties_by_order", ties_by_order, false)
            .maybe("tunnels", (!lines.is_empty()).then(|| format!("[\n{lines}    ]")));
        writeln!(out, "    routing: {},", fields.named(""))?;
    }
    network.bgp.iter().try_for_each(|settings| bgp(network, settings, out))?;
    if !network.risk_groups.is_empty() {
        list(out, "risk_groups", network.risk_groups.iter().map(|group| risk_group(network, group)))?;
    }
    events(network, &network.events, out)
}

fn nodes(network: &Network, nodes: &[NodeId]) -> Option<String> {
    listed(nodes.iter().map(|&node| quoted(network.name_of(node))).collect())
}

fn tunnel(network: &Network, tunnel: &Tunnel) -> Fields {
    let [from, to] = tunnel.ends.map(|end| quoted(network.name_of(end)));
    let fields = match &tunnel.placement {
        Placement::Explicit(paths) => ["path", "backup"]
            .into_iter()
            .zip(paths)
            .fold(Fields::default(), |fields, (name, path)| fields.maybe(name, nodes(network, path))),
        &Placement::Reserving(rate) => Fields::default()
            .with("from", from)
            .with("to", to)
            .maybe("reserve", (rate.0 > 0.0).then(|| bandwidth(rate))),
    };
    fields.maybe("flow", tunnel.flow.as_deref().map(quoted)).unless_usual(
        "fall_back",
        tunnel.falls_back,
        true,
    )
}

fn risk_group(network: &Network, group: &RiskGroup) -> Fields {
    let (mut lone, mut numbered) = (Vec::new(), Vec::new());
    for &id in &group.links {
        let [a, b] = network.link(id).ends.map(|end| quoted(network.name_of(end)));
        match nth(network, id) {
            None => lone.push(format!("({a}, {b})")),
            Some(nth) => numbered.push(format!("({a}, {b}, {nth})")),
        }
    }
    Fields::default()
        .with("name", quoted(&group.name))
        .maybe("links", listed(lone))
        .maybe("nth_links", listed(numbered))
        .maybe("nodes", nodes(network, &group.nodes))
}

/// A link's number among those between its ends, if there are several.
fn nth(network: &Network, id: LinkId) -> Option<usize> {
    let parallel = network.links_between(network.link(id).ends, None).unwrap_or_default();
    parallel.iter().position(|&other| other == id).filter(|_| parallel.len() > 1).map(|place| place + 1)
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
        let link = network.link(id).starting_at(network.tail(id));
        fields.with("between", ends(network, &link)).maybe("nth", nth(network, id.first_direction()))
    };
    match event.change {
        Change::LinkUp(id, up) => with_link(fields, id).named(if up { "LinkUp" } else { "LinkDown" }),
        Change::NodeUp(node, up) => {
            fields.with("node", quoted(network.name_of(node))).named(if up { "NodeUp" } else { "NodeDown" })
        }
        Change::Link(id, LinkSettings { bandwidth, weights, queue: kind }) => {
            // A `weight` alone is for both directions, so one for the first alone is written from the other end.
            let (id, [weight, back]) = match weights {
                [first @ Some(_), None] => (id.reversed(), [None, first]),
                _ => (id, weights),
            };
            with_link(fields, id)
                .maybe("bandwidth", bandwidth.map(super::bandwidth))
                .maybe("weight", weight.map(Weight::value))
                .maybe("back_weight", back.filter(|_| back != weight).map(Weight::value))
                .maybe("queue", kind.map(queue))
                .named("Link")
        }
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
