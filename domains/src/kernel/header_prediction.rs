//! The usual cases at a TCP endpoint, with the checks for all others made once and first: data that comes in order,
//! and an ACK with no blocks and no echo. Anything else goes to `endpoints.rs`, which would give the same results.

use super::Kernel;
use crate::event::{Event, Flag, Header, Label};
use crate::index::EndIndex;
use crate::tcp::Tcp;
use crate::units::{PacketSize, Time};

impl Kernel {
    #[inline(never)]
    pub(super) fn receive_predicted(
        &mut self,
        now: Time,
        stamp: Time,
        label: Label,
        header: Header,
        ends: EndIndex,
    ) {
        let packet = Event { time: now, stamp, label, header };
        let end = &mut self.tcp.receivers[ends.of(packet.session())];
        let (meter, wake_step) = (end.meter, packet.step() + 1);
        let expected = Header::numbered(end.receiver.next()).with(Flag::Data, true);
        if header.with(Flag::EcnCapable, true) != expected.with(Flag::EcnCapable, true)
            || !end.receiver.is_in_order()
        {
            return self.receive(packet, ends, meter);
        }
        end.delivered_bytes += u64::from(packet.size().0);
        if end.receiver.handle_next(now) {
            let header = Header::numbered(end.receiver.next()).with(Flag::Ack, true);
            self.cross_link(Event {
                header,
                ..Event::new(now, wake_step + 1, packet.session(), Tcp::HEADERS)
            });
        } else if end.alarm.set(end.receiver.deadline()) {
            let wake = Event::new(now, wake_step, packet.session(), PacketSize(0));
            self.calendar.push(Event { time: end.receiver.deadline(), ..wake });
        }
        self.recorded.meters.exit(meter, now - stamp);
    }

    #[inline(never)]
    pub(super) fn acknowledge_predicted(&mut self, now: Time, label: Label, header: Header, ends: EndIndex) {
        let packet = Event { time: now, stamp: now, label, header };
        let end = &mut self.tcp.senders[ends.of(packet.session())];
        let is_bare = header.handle() == 0 && !header.has(Flag::EcnEcho);
        let Some(first_step) = end.only_path.filter(|_| is_bare).map(u32::from) else {
            return self.acknowledge(packet, ends);
        };
        let Some(burst) = end.session.handle_usual_ack(now, header.low_bits_of_number()) else {
            return self.acknowledge(packet, ends);
        };
        let deadline = end.session.deadline();
        if end.alarm.set(deadline) {
            self.calendar.push(Event::new(deadline, first_step - 1, packet.session(), PacketSize(0)));
        }
        let flags = Header::default().with(Flag::Data, true).with(Flag::EcnCapable, burst.ecn_capable);
        for number in burst.numbers {
            let (last, last_size) = burst.last;
            let header = flags.with_number(number).with(Flag::Last, number == last);
            let size = if number == last { last_size } else { burst.size };
            self.cross_link(Event { header, ..Event::new(now, first_step, packet.session(), size) });
        }
    }
}
