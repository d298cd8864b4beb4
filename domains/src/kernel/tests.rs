//! Every way to save time must give what the plainest way gives.

use super::step::{AfterHop, Ahead, Step};
use super::*;
use crate::calendar::Calendar;
use crate::*;

/// Fast links in tiers, with flows that take one link of each tier there and another back.
struct Fabric {
    tiers: usize,
    width: usize,
    flows: usize,
    end: Span,
}

impl Fabric {
    fn slice(&self, seed: u64) -> Slice {
        let mut random = Random::new(seed, Purpose::Scenario, StreamKey(0));
        let link = |id| LinkSpec {
            id: LinkId::at(id),
            // Round figures, so that many events fall on one instant.
            bandwidth: BitRate([40e9, 100e9][random.below(2)]),
            delay: Span::micros(1 + random.below(2) as u64),
            queue: match random.below(20) {
                0 => Queue::DropTailBytes(20_000),
                1..8 => {
                    let [packets, mark] =
                        [[1, 0], [9, 0], [40, 31], [100, 32], [100, 4], [20, 20]][random.below(6)];
                    Queue::Threshold(Threshold { packets, mark })
                }
                _ => Queue::DropTailPackets([1, 3, 32, 33, 40, 100, 40_000][random.below(7)]),
            },
            loss: if random.chance(0.02) { 0.01 } else { 0.0 },
            sampled: None,
            traced: false,
            external: false,
            mirrored: false,
            port: None,
            changes: Vec::new(),
        };
        let links = (0..self.tiers * self.width).rev().map(link).collect();
        let flows = (0..self.flows).map(|id| self.flow(id, &mut random)).collect();
        let end = Time::ZERO + self.end;
        Slice {
            seed,
            measured_from: Time::ZERO,
            end,
            links,
            pacers: Vec::new(),
            fake_links: Vec::new(),
            flows,
            radios: Vec::new(),
            workloads: None,
        }
    }

    fn flow(&self, id: usize, random: &mut Random) -> FlowSpec {
        let mut path = || -> Vec<_> {
            (0..self.tiers)
                .map(|tier| Leg::Link(LinkIndex::at(tier * self.width + random.below(self.width))))
                .collect()
        };
        let (forward, reverse) = (path(), path());
        let datagrams = |pattern, rate| {
            Traffic::Datagrams(Datagrams {
                size: PacketSize(1000),
                pattern,
                first_gap: 0.0,
                rate: PacketRate(rate),
                changes: Vec::new(),
            })
        };
        let web = Application::Web { sessions: 3, mean_bytes: 20_000, think: Span::micros(50), shape: 1.5 };
        let traffic = match random.below(12) {
            0 => datagrams(Pattern::EVEN, [1e6, 2e7][random.below(2)]),
            1 => datagrams(Pattern::Poisson(Poisson), 2e6),
            kind => Traffic::Tcp(Tcp {
                algorithm: [Algorithm::Reno, Algorithm::Cubic, Algorithm::Dctcp, Algorithm::Bbr]
                    [random.below(4)],
                ecn: random.chance(0.5),
                min_rto: Span::micros([50, 200_000][random.below(2)]),
                ack_delay: Span::micros([5, 40_000][random.below(2)]),
                sack: random.chance(0.6),
                delayed_ack: random.chance(0.5),
                window: [8, 4096][random.below(2)],
                application: [Application::Endless, Application::Transfer { bytes: 100_000 }, web][kind % 3]
                    .clone(),
                ..Tcp::DEFAULT
            }),
        };
        FlowSpec {
            id: FlowId::at(id),
            route: RouteId::at(id),
            period: None,
            stream: StreamKey(id as u64),
            class: TrafficClass(0),
            start: Time::ZERO,
            stop: Time::ZERO + self.end.scaled([0.5, 1.0][random.below(2)]),
            forward,
            reverse: if traffic.is_closed_loop() { reverse } else { Vec::new() },
            traffic,
            sampled: None,
            crosses_borders: false,
            carries_items: false,
            arrives: true,
        }
    }
}

/// One calendar, an event for each packet at each link, no briefs, and queues that keep a list of their packets.
fn plainest(mut slice: Slice) -> Kernel {
    slice.links.iter_mut().for_each(|link| link.loss = link.loss.max(f64::MIN_POSITIVE));
    let (mut kernel, mut events) = (Kernel::new(slice), Vec::new());
    for step in &mut kernel.steps {
        if let Step::Hop { then: then @ AfterHop::Continue, .. } = step {
            *then = AfterHop::Schedule;
        } else if let Step::Emit { ahead, .. } = step {
            *ahead = Ahead::Scheduled(0);
        }
    }
    kernel.briefs.fill(Brief::BLANK);
    kernel.calendar.drain(|event| events.push(event));
    kernel.calendar = Calendars::of(Calendar::from(events));
    kernel
}

fn outcome(mut kernel: Kernel) -> Outcome {
    kernel.run_until(kernel.end);
    Outcome { events: 0, timeline: Vec::new(), ..kernel.finish() }
}

#[test]
fn quick_hops_and_predicted_headers_change_nothing() {
    let mut repeats = 0;
    for seed in 0..30 {
        let slice =
            Fabric { tiers: 3, width: 4, flows: 3 + seed as usize, end: Span::micros(500) }.slice(seed);
        // Every third run has a warm-up, across whose end nothing may be counted ahead.
        let slice =
            Slice { measured_from: Time::ZERO + Span::micros(if seed % 3 == 2 { 101 } else { 0 }), ..slice };
        let found = outcome(Kernel::new(slice.clone()));
        assert!(found == outcome(plainest(slice)), "seed {seed}");
        repeats += found.connections.iter().map(|(_, totals)| totals.retransmitted).sum::<u64>();
    }
    assert!(repeats > 1000, "only {repeats} losses were repaired");
}

#[test]
fn regions_change_nothing_as_they_part_and_join() {
    let fabric = Fabric { tiers: 4, width: 600, flows: 1500, end: Span::micros(120) };
    let mut slice = Slice { end: Time::ZERO + Span::millis(30), ..fabric.slice(1) };
    let slow =
        slice.flows.iter_mut().find(|flow| flow.traffic.open_loop().is_some_and(|own| own.rate.0 == 1e6));
    slow.expect("one source is slow, and goes on alone").stop = slice.end;
    let mut kernel = Kernel::new(slice.clone());
    let mut calendars_at = |time: Span| {
        kernel.run_until(Time::ZERO + time);
        kernel.calendar.window_from(Time::ZERO).map_or(1, |(regions, _)| regions)
    };
    assert_eq!([Span::micros(55), Span::millis(29)].map(&mut calendars_at), [3, 1]);
    assert!(outcome(kernel) == outcome(plainest(slice)));
}
