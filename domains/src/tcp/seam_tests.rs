//! The parts of the congestion control seam that Reno and CUBIC leave unused.

use super::congestion::scalable::Scalable;
use super::congestion::{AckEvent, CongestionControl, EcnFeedback};
use super::sender::Sender;
use super::{Ack, Data, Receiver, Tcp};
use crate::units::{PacketRate, Span, Time};
use std::collections::VecDeque;

const TCP: Tcp = Tcp { delayed_ack: false, ..Tcp::DEFAULT };
const PROPAGATION: Span = Span::millis(20);

/// Keeps a window of 50, paces at `PACE` segments a second unless that is zero, and records what it is told.
struct Probe<const PACE: u32> {
    acks: Vec<AckEvent>,
    departures: Vec<Time>,
}

impl<const PACE: u32> CongestionControl for Probe<PACE> {
    fn new(_: &Tcp) -> Self {
        Self { acks: Vec::new(), departures: Vec::new() }
    }
    fn cwnd(&self) -> f64 {
        50.0
    }
    fn pacing_rate(&self) -> Option<PacketRate> {
        (PACE > 0).then_some(PacketRate(PACE.into()))
    }
    fn needs_rate_samples(&self) -> bool {
        true
    }
    fn on_sent(&mut self, now: Time, _: u64) {
        self.departures.push(now);
    }
    fn on_ack(&mut self, ack: &AckEvent) {
        self.acks.push(*ack);
    }
    fn on_loss(&mut self, _: u64) {}
    fn on_recovered(&mut self, _: u64) {}
    fn on_timeout(&mut self, _: u64, _: bool) {}
    fn on_idle_restart(&mut self, _: f64) {}
}

/// Sends 400 segments through a link that carries one a millisecond, and loses the first copy of `lost`.
fn transfer<C: CongestionControl>(lost: Option<u64>) -> Sender<C> {
    let (mut sender, mut receiver) = (Sender::<C>::new(&TCP, 0), Receiver::new(&TCP));
    let (mut now, mut link_free_at) = (Time::ZERO, Time::ZERO);
    let mut acks: VecDeque<(Time, Ack)> = VecDeque::new();
    sender.write(now, 400, &TCP);
    while !sender.is_idle() {
        while let Some(data) = sender.poll_transmit(now) {
            link_free_at = link_free_at.max(now) + Span::millis(1);
            if data.retransmitted || Some(data.number) != lost {
                receiver.handle_data(link_free_at, data);
                acks.extend(receiver.poll_ack(link_free_at).map(|ack| (link_free_at + PROPAGATION, ack)));
            }
        }
        now = sender.deadline().min(acks.front().map_or(Time::NEVER, |&(time, _)| time));
        assert!(now < sender.retransmit_at(), "nothing times out");
        if acks.front().is_some_and(|&(time, _)| time == now) {
            sender.handle_ack(now, &acks.pop_front().unwrap().1);
        }
    }
    sender
}

#[test]
fn a_paced_sender_spaces_its_segments_evenly() {
    let sender = transfer::<Probe<250>>(None);
    let departures = &sender.congestion().departures;
    assert_eq!(departures.len(), 400);
    assert!(departures.windows(2).all(|pair| pair[1] - pair[0] == Span::millis(4)));
}

#[test]
fn rate_samples_reach_the_bottlenecks_rate_and_never_exceed_it() {
    for lost in [None, Some(100)] {
        let sender = transfer::<Probe<0>>(lost);
        let acks = &sender.congestion().acks;
        assert_eq!(acks.iter().map(|ack| ack.delivered).sum::<u64>(), 400);
        let samples: Vec<_> = acks.iter().filter_map(|ack| ack.rate_sample).collect();
        assert_eq!(samples.len(), 400);
        let highest = samples.iter().map(|sample| sample.delivery_rate.0).fold(0.0, f64::max);
        assert!((highest - 1000.0).abs() < 1e-6, "{highest}");
        assert_eq!(samples.iter().filter_map(|sample| sample.rtt).min(), Some(PROPAGATION + Span::millis(1)));
        assert!(!samples[200].is_app_limited);
    }
}

#[test]
fn feedback_for_each_ack_lets_the_sender_count_the_marked_segments() {
    let (tcp, feedback) = (Tcp { ecn: true, ..Tcp::DEFAULT }, EcnFeedback::PerAck);
    let (mut sender, mut receiver) =
        (Sender::<Probe<0>>::new(&tcp, 0), Receiver::with_feedback(&tcp, feedback));
    sender.write(Time::ZERO, 10, &tcp);
    let sent: Vec<Data> = std::iter::from_fn(|| sender.poll_transmit(Time::ZERO)).collect();
    for data in sent {
        let data = Data { congested: [3, 4, 8].contains(&data.number), last: data.number == 9, ..data };
        let flushed = receiver.flush_before(data);
        receiver.handle_data(Time::ZERO, data);
        for ack in flushed.into_iter().chain(receiver.poll_ack(Time::ZERO)) {
            sender.handle_ack(Time(1), &ack);
        }
    }
    let delivered = |is_marked| {
        let acks = sender.congestion().acks.iter().filter(move |ack| ack.ecn_echo == is_marked);
        acks.map(|ack| ack.delivered).sum::<u64>()
    };
    assert_eq!([delivered(true), delivered(false)], [3, 7]);
}

#[test]
fn the_guides_algorithm_gives_up_an_eighth_at_a_loss_and_grows_by_a_hundredth() {
    let mut scalable = Scalable::new(&Tcp { initial_window: 80, ..TCP });
    scalable.on_loss(80);
    assert_eq!(scalable.cwnd(), 70.0);
    let ack = transfer::<Probe<0>>(None).congestion().acks[0];
    scalable.on_ack(&ack);
    assert_eq!(scalable.cwnd(), 70.01);
}
