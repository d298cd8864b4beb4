//! The order in which the disciplines that schedule give up their packets.

use super::*;
use crate::random::Purpose;
use crate::units::PacketSize;

/// Its number is both its class and its connection.
pub fn packet(time: Time, number: u8, bytes: u16) -> QueuedPacket {
    let event = Event::new(time, 0, 0, PacketSize(bytes));
    QueuedPacket {
        event,
        flow: FlowId(0),
        connection: StreamKey(number.into()),
        class: TrafficClass(number),
        serial: 0,
    }
}

/// Offers some packets to a busy link, and counts those that it holds.
fn offer(queue: &mut QueueState, count: usize, number: u8, bytes: u16) -> usize {
    let mut random = Random::new(0, Purpose::Link, StreamKey(0));
    let mut is_held = || {
        let (byte_time, random) = (ByteTime::at(BitRate(1e9)), &mut random);
        let link = LinkView {
            waiting: 0,
            waiting_bytes: 0,
            is_one_leaving: false,
            is_busy: true,
            idle_for: Span::ZERO,
            byte_time,
            random,
        };
        queue.enqueue(packet(Time::ZERO, number, bytes), link) == Admission::Hold
    };
    (0..count).filter(|_| is_held()).count()
}

fn sent(queue: &mut QueueState, count: usize) -> Vec<u8> {
    std::iter::from_fn(|| queue.dequeue(Time::ZERO)).take(count).map(|(packet, _)| packet.class.0).collect()
}

#[test]
fn priority_sends_the_highest_class_first_and_limits_each_on_its_own() {
    let mut queue = QueueState::new(Queue::Priority(PerClass { packets: 2, mark: None }));
    assert_eq!([0, 7, 3].map(|class| offer(&mut queue, 3, class, 100)), [2; 3]);
    assert_eq!(sent(&mut queue, 9), [7, 7, 3, 3, 0, 0]);
}

#[test]
fn drr_shares_bytes_and_not_packets() {
    let each = PerClass { packets: 100, mark: None };
    let mut queue = QueueState::new(Queue::Drr(Drr { each, weights: [1, 2, 1, 1, 1, 1, 1, 1] }));
    for (class, bytes) in [(0, 500), (1, 1500), (2, 3000)] {
        offer(&mut queue, 100, class, bytes);
    }
    assert_eq!(sent(&mut queue, 11), [0, 0, 0, 1, 1, 0, 0, 0, 1, 1, 2]);
}

#[test]
fn fq_codel_lets_a_new_connection_go_first_but_only_once() {
    let mut queue = QueueState::new(Queue::FqCoDel(FqCoDel { quantum: 2000, ..FqCoDel::DEFAULT }));
    offer(&mut queue, 10, 0, 1000);
    offer(&mut queue, 10, 1, 1000);
    assert_eq!(sent(&mut queue, 4), [0, 0, 1, 1]);
    offer(&mut queue, 1, 2, 100);
    assert_eq!(sent(&mut queue, 2), [2, 0]);
    offer(&mut queue, 1, 2, 100);
    assert_eq!(sent(&mut queue, 4), [0, 1, 1, 2]);
}

#[test]
fn a_full_fq_codel_drops_from_the_fattest_queue() {
    let codel = CoDel { packets: 10, ..CoDel::DEFAULT };
    let mut queue = QueueState::new(Queue::FqCoDel(FqCoDel { codel, ..FqCoDel::DEFAULT }));
    offer(&mut queue, 4, 0, 1500);
    offer(&mut queue, 7, 1, 100);
    let evicted: Vec<_> = std::iter::from_fn(|| queue.take_evicted()).map(|packet| packet.class.0).collect();
    assert_eq!((evicted, queue.held_count()), (vec![0, 0], 9));
}
