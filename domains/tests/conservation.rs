//! Properties of the kernel on random paths through random links.

use genesis_domains::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const LINKS: u32 = 5;
const END: Time = Time(Span::millis(300).0);

fn link() -> impl Strategy<Value = LinkSpec> {
    let queue =
        prop_oneof![(0..40u32).prop_map(Queue::DropTailPackets), (0..9000u64).prop_map(Queue::DropTailBytes)];
    (1..5u32, 0..4u64, queue, prop_oneof![Just(0.0), 0.0..0.3]).prop_map(|(megabits, delay, queue, loss)| {
        LinkSpec {
            id: LinkId(0),
            bandwidth: BitRate(f64::from(megabits) * 1e6),
            delay: Span::millis(delay),
            queue,
            loss,
            sampled: None,
            traced: false,
            external: false,
            mirrored: false,
            port: None,
            changes: Vec::new(),
        }
    })
}

fn flow() -> impl Strategy<Value = FlowSpec> {
    let on_off = |shape| Pattern::OnOff(OnOff { on: Span::millis(5), off: Span::millis(9), shape });
    let patterns = [Pattern::EVEN, Pattern::Poisson(Poisson), on_off(None), on_off(Some(1.3))];
    let path = prop::collection::vec((0..LINKS as usize).prop_map(|at| Leg::Link(LinkIndex::at(at))), 1..5);
    (prop::sample::select(patterns.to_vec()), 1..12u16, 1..40u32, path).prop_map(
        |(pattern, size, rate, forward)| {
            let (size, rate) = (PacketSize(size * 125), PacketRate(f64::from(rate) * 100.0));
            let traffic =
                Traffic::Datagrams(Datagrams { size, pattern, first_gap: 0.0, rate, changes: Vec::new() });
            FlowSpec {
                id: FlowId(0),
                route: RouteId(0),
                period: None,
                stream: StreamKey(0),
                traffic,
                start: Time::ZERO,
                stop: END,
                forward,
                reverse: Vec::new(),
                sampled: None,
                class: TrafficClass(0),
                crosses_borders: false,
                carries_items: false,
                arrives: true,
            }
        },
    )
}

fn slice() -> impl Strategy<Value = Slice> {
    let parts =
        (any::<u64>(), prop::collection::vec(link(), LINKS as usize), prop::collection::vec(flow(), 1..7));
    parts.prop_map(|(seed, mut links, mut flows)| {
        (0..).zip(&mut links).for_each(|(id, link)| link.id = LinkId(id));
        (0..)
            .zip(&mut flows)
            .for_each(|(id, flow)| (flow.id, flow.stream) = (FlowId(id), StreamKey(id.into())));
        Slice {
            seed,
            measured_from: Time::ZERO,
            end: END,
            links,
            pacers: Vec::new(),
            fake_links: Vec::new(),
            radios: Vec::new(),
            workloads: None,
            flows,
        }
    })
}

fn run(slice: Slice, freezes: u64) -> Outcome {
    let mut kernel = Kernel::new(slice);
    (1..=freezes).for_each(|freeze| kernel.run_until(Time(END.0 * freeze / freezes)));
    // A freeze ends a run of drops early, which costs an event and changes nothing else.
    Outcome { events: 0, timeline: Vec::new(), ..kernel.finish() }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn every_packet_sent_is_delivered_dropped_or_in_flight(slice in slice()) {
        let outcome = run(slice, 1);
        let mut total = Tally::default();
        outcome.portions.iter().for_each(|(_, segment)| total.absorb(&segment.tally));
        prop_assert!(total.entered > 0);
        prop_assert_eq!(total.entered, total.exited + total.dropped + outcome.in_flight);
        prop_assert_eq!(total.dropped, outcome.links.iter().map(|(_, link)| link.dropped).sum::<u64>());
        prop_assert!(outcome.links.iter().all(|(_, link)| link.busy <= END.elapsed()));
    }

    #[test]
    fn freezes_change_nothing(slice in slice()) {
        prop_assert_eq!(run(slice.clone(), 37), run(slice, 1));
    }

    /// A loss too small ever to happen puts a link on the plain queue in place of the ring.
    #[test]
    fn the_fast_queue_equals_the_obvious_one(slice in slice()) {
        let mut slow = slice.clone();
        slow.links.iter_mut().for_each(|link| link.loss = link.loss.max(f64::MIN_POSITIVE));
        prop_assert_eq!(run(slow, 1), run(slice, 1));
    }
}
