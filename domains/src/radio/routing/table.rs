//! Forwarding hop by hop, for the protocols that keep a route to every station.

use super::super::packet_pool::Payload;
use super::{Context, Header, Packet, Protocol};
use crate::units::StationId;
use serde::{Deserialize, Serialize};

/// What routing reads of a flow's IP header.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Datagram {
    pub origin: StationId,
    pub to: StationId,
    /// Those made so far.
    pub hops: u8,
}

impl Datagram {
    /// Sends a packet that this station holds one hop further, or drops it.
    pub fn forward(self, payload: Option<Payload>, via: Option<StationId>, context: &mut Context) {
        match via.filter(|_| self.hops < context.max_hops) {
            Some(via) => {
                context.send(Header::Datagram(Self { hops: self.hops + 1, ..self }), payload, Some(via))
            }
            None => context.discard(payload),
        }
    }
}

/// A protocol that only keeps a table of next hops.
pub(super) trait Table {
    /// Whether a packet that did not reach a neighbour is offered to the table again.
    const REROUTES: bool = true;

    fn begin(&mut self, context: &mut Context);

    fn next_hop(&mut self, to: StationId, context: &Context) -> Option<StationId>;

    /// Takes one of the protocol's own packets.
    fn read(&mut self, header: &Header, from: StationId, context: &mut Context);

    /// Learns from the MAC that a neighbour no longer answers.
    fn lose_neighbour(&mut self, neighbour: StationId, context: &mut Context);

    fn wake(&mut self, context: &mut Context);
}

fn route(table: &mut impl Table, datagram: Datagram, payload: Option<Payload>, context: &mut Context) {
    datagram.forward(payload, table.next_hop(datagram.to, context), context);
}

impl<T: Table> Protocol for T {
    fn start(&mut self, context: &mut Context) {
        self.begin(context);
    }

    fn send(&mut self, payload: Payload, to: StationId, context: &mut Context) {
        route(self, Datagram { origin: context.station, to, hops: 0 }, Some(payload), context);
    }

    fn receive(&mut self, packet: &Packet, from: StationId, context: &mut Context) {
        let Header::Datagram(datagram) = packet.header else {
            return self.read(&packet.header, from, context);
        };
        if datagram.to == context.station {
            context.deliver(packet.payload);
        } else {
            route(self, datagram, context.claim(packet.payload), context);
        }
    }

    fn handle_failure(&mut self, packet: Packet, neighbour: StationId, context: &mut Context) {
        self.lose_neighbour(neighbour, context);
        if let Header::Datagram(datagram) = packet.header
            && T::REROUTES
        {
            // The failed hop counts, so that no packet is tried for ever.
            route(self, datagram, packet.payload, context);
        } else {
            context.discard(packet.payload);
        }
    }

    fn handle_timer(&mut self, _: StationId, context: &mut Context) {
        self.wake(context);
    }
}
