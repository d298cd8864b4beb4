//! ns-2's wired trace format.

use crate::network::Network;
use genesis_domains::{Flag, Happening, LinkId, OnOff, Pattern, TraceRecord, Traffic};
use std::io::{self, Write};

pub fn write(out: &mut impl Write, network: &Network, link: LinkId, record: &TraceRecord) -> io::Result<()> {
    let (packet, header) = (record.packet, record.packet.header);
    let ([from, to], traffic) = super::origin(network, &packet);
    let event = match record.happening {
        Happening::Enqueued => '+',
        Happening::Sent => '-',
        Happening::Received => 'r',
        Happening::Dropped => 'd',
    };
    let kind = match &*traffic {
        _ if header.has(Flag::Ack) => "ack",
        Traffic::Tcp(_) => "tcp",
        Traffic::Datagrams(traffic) => match traffic.pattern {
            Pattern::Constant(_) => "cbr",
            // Pareto sources are how ns-2 makes self-similar traffic.
            Pattern::OnOff(OnOff { shape: Some(_), .. }) | Pattern::SelfSimilar(_) => "pareto",
            // ns-2's exponential source is the nearest that it has to each of these.
            Pattern::OnOff(OnOff { shape: None, .. }) | Pattern::Poisson(_) | Pattern::Replay(_) => "exp",
        },
    };
    let [echo, reduced, congested, capable] =
        [(Flag::EcnEcho, 'C'), (Flag::WindowReduced, 'A'), (Flag::Congested, 'E'), (Flag::EcnCapable, 'N')]
            .map(|(flag, letter)| if header.has(flag) { letter } else { '-' });
    // Any number in the middle of the range gives the header's own 32 bits.
    let number = header.number_near(1 << 31).cast_signed();
    // An ACK in ns-2 names the last segment that has arrived, not the next.
    let (ends, number) = if header.has(Flag::Ack) { ([to, from], number - 1) } else { ([from, to], number) };
    let (nanos, port) = (record.time.0 / 1000, super::port(&packet));
    write!(out, "{event} {}.{:09} ", nanos / 1_000_000_000, nanos % 1_000_000_000)?;
    write!(out, "{} {} {kind} {} ", network.tail(link).0, network.head(link).0, packet.size.0)?;
    write!(out, "{echo}--{reduced}{congested}-{capable} {} ", packet.flow.0)?;
    // Each direction counts its own packets, so the direction goes into the lowest bit of the id.
    let id = 2 * packet.serial + u64::from(link.0 % 2);
    writeln!(out, "{}.{port} {}.{port} {number} {id}", ends[0].0, ends[1].0)
}
