//! The upper half of a split stack, where another simulator has TCP's endpoints. It only launches that simulator's
//! packets, and meters them when they come back. A packet's id travels in the place of its segment number.

use super::step::{EndpointAction, Step};
use super::{Kernel, Outcome};
use crate::calendar::Calendars;
use crate::event::{Event, Flag, Header};
use crate::units::{FlowId, PacketSize, Span, Time};

/// A packet that the other simulator sends.
#[derive(Clone, Copy, Debug)]
pub struct ForeignPacket {
    /// What that calls it.
    pub id: u32,
    /// When it leaves.
    pub time: Time,
    /// Its flow, which is a TCP flow.
    pub flow: FlowId,
    /// Whether it goes from the flow's destination to its source.
    pub is_back: bool,
    /// Its size on the wire.
    pub size: PacketSize,
    /// Whether a queue may mark it.
    pub is_ecn_capable: bool,
}

/// A whole network, but for its TCP.
pub struct ForeignTcp {
    /// The links, the radios and the open-loop sources.
    pub lower: Kernel,
    upper: Kernel,
    /// The least time by which the lower half knows of a packet before it arrives.
    pub lookahead: Span,
}

impl ForeignTcp {
    /// For a kernel that has the whole network, and has not yet run.
    pub fn new(whole: Kernel) -> Self {
        let (mut lower, mut upper, lookahead) = whole.split_stack();
        lower.half().lost = Some(Vec::new());
        upper.calendar = Calendars::of(Vec::new().into());
        Self { lower, upper, lookahead }
    }

    /// Packets come in order of time, and none is due before the time that the lower half has reached.
    pub fn send(&mut self, packet: ForeignPacket) {
        let flows = &mut self.upper.tcp.flows;
        let position = flows.partition_point(|flow| flow.id < packet.flow);
        let (route, is_back) = (flows[position].route_at(packet.time), packet.is_back);
        flows[position].totals.sent += u64::from(!is_back);
        let end = if is_back { route.receiver } else { route.sender };
        let header = Header::numbered(packet.id.into())
            .with(if is_back { Flag::Ack } else { Flag::Data }, true)
            .with(Flag::EcnCapable, packet.is_ecn_capable);
        let event = Event { header, ..Event::new(packet.time, end + 1, 0, packet.size) };
        self.lower.half().passed_down.push_back(event);
        self.lower.calendar.push(Event::wake(packet.time, end));
    }

    /// The packets whose arrivals have become known: each one's id, its time, and whether it is marked.
    pub fn take_arrivals(&mut self) -> Vec<(u32, Time, bool)> {
        let upper = &mut self.upper;
        let arrival = |(time, [_, stamp, label, header, ..]): (Time, super::Handover)| {
            let packet = Event::from_words([time.0, stamp, label, header]);
            let is_marked = packet.header.has(Flag::Congested);
            if let Step::Endpoint { ends, meter, action: EndpointAction::Receive } = upper.step_of(packet)
                && time < upper.end
            {
                upper.recorded.meters.exit(meter, time - packet.stamp);
                let totals = &mut upper.tcp.flows[upper.tcp.receivers[ends.get()].flow.get()].totals;
                (totals.received, totals.marked) =
                    (totals.received + 1, totals.marked + u64::from(is_marked));
            }
            (packet.header.low_bits_of_number(), time, is_marked)
        };
        self.lower.take_handovers().map(arrival).collect()
    }

    /// The ids of the packets that have been lost since the last call.
    pub fn take_drops(&mut self) -> Vec<u32> {
        self.lower.half().lost.replace(Vec::new()).unwrap_or_default()
    }

    /// As [`Kernel::run_a_while`].
    pub fn run_a_while(&mut self, limit: Time) -> Option<Time> {
        let paused = self.lower.run_a_while(limit);
        self.upper.run_until(paused.unwrap_or(limit));
        paused
    }

    /// Its TCP totals lack what only the endpoints know.
    pub fn finish(self) -> Outcome {
        self.lower.finish().under(self.upper.finish())
    }
}
