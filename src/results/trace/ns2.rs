//! ns-2's wired trace format.

use crate::network::Network;
use crate::network::script::Label;
use genesis_domains::{Flag, Happening, LinkId, OnOff, Pattern, Time, TraceRecord, Traffic};
use std::io::{self, Write};

/// What a script's trace shows of a packet, where a single link's cannot.
#[derive(Clone, Copy)]
pub struct Marks<'a> {
    /// Absent for a flow that is not the script's.
    pub label: Option<&'a Label>,
    pub id: u64,
    /// Added to the number in its header.
    pub sequence: i64,
}

pub fn write(
    out: &mut impl Write,
    network: &Network,
    link: LinkId,
    record: &TraceRecord,
    marks: Option<Marks>,
) -> io::Result<()> {
    let (packet, header) = (record.packet, record.packet.header);
    let ([from, to], traffic) = super::origin(network, &packet);
    let event = match record.happening {
        Happening::Enqueued => '+',
        Happening::Sent => '-',
        Happening::Received => 'r',
        Happening::Dropped => 'd',
    };
    let label = marks.and_then(|marks| marks.label);
    let kind =
        if header.has(Flag::Ack) { "ack" } else { label.map_or(kind_of(&traffic), |label| label.kind) };
    let [echo, reduced, congested, capable] =
        [(Flag::EcnEcho, 'C'), (Flag::WindowReduced, 'A'), (Flag::Congested, 'E'), (Flag::EcnCapable, 'N')]
            .map(|(flag, letter)| if header.has(flag) { letter } else { '-' });
    // Any number in the middle of the range gives the header's own 32 bits.
    let number = header.number_near(1 << 31).cast_signed() + marks.map_or(0, |marks| marks.sequence);
    let ports = label.map_or([super::port(&packet).into(); 2], |label| label.ports);
    let ends = [(from.0, ports[0]), (to.0, ports[1])];
    // An ACK in ns-2 names the last segment that has arrived, not the next.
    let ([from, to], number) =
        if header.has(Flag::Ack) { ([ends[1], ends[0]], number - 1) } else { (ends, number) };
    let nanos = record.time.0 / 1000;
    match marks {
        Some(_) => write!(out, "{event} {} ", ((nanos + 500) / 1000) as f64 / 1e6)?,
        None => write!(out, "{event} {} ", seconds(record.time))?,
    }
    write!(out, "{} {} {kind} {} ", network.tail(link).0, network.head(link).0, packet.size.0)?;
    write!(
        out,
        "{echo}--{reduced}{congested}-{capable} {} ",
        label.map_or(packet.flow.0.into(), |label| label.flow_id)
    )?;
    // Each direction counts its own packets, so the direction goes into the lowest bit of the id.
    let id = marks.map_or(2 * packet.serial + u64::from(link.0 % 2), |marks| marks.id);
    writeln!(out, "{}.{} {}.{} {number} {id}", from.0, from.1, to.0, to.1)
}

/// ns-2's name for a flow's data packets.
pub fn kind_of(traffic: &Traffic) -> &'static str {
    match traffic {
        Traffic::Tcp(_) => "tcp",
        Traffic::Datagrams(traffic) => match traffic.pattern {
            Pattern::Constant(_) => "cbr",
            // Pareto sources are how ns-2 makes self-similar traffic.
            Pattern::OnOff(OnOff { shape: Some(_), .. }) | Pattern::SelfSimilar(_) => "pareto",
            // ns-2's exponential source is the nearest that it has to each of these.
            Pattern::OnOff(OnOff { shape: None, .. }) | Pattern::Poisson(_) | Pattern::Replay(_) => "exp",
        },
    }
}

/// To the nanosecond.
pub fn seconds(time: Time) -> String {
    let nanos = time.0 / 1000;
    format!("{}.{:09}", nanos / 1_000_000_000, nanos % 1_000_000_000)
}
