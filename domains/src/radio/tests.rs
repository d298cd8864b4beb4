//! Cutting a channel into regions changes no result.

use super::*;
use crate::random::{Purpose, Random, StreamKey};
use crate::units::PacketSize;

/// A long, narrow field, so that up to four strips pay and many stations are near their borders.
fn field(change: impl FnOnce(&mut Settings)) -> RadioSpec {
    let mobility = Mobility::Waypoint { speed: [50.0, 400.0], pause: Span::ZERO };
    let mut spec = RadioSpec::for_tests(mobility, vec![StationSpec::default(); LARGE_CHANNEL]);
    let access = Access::Dcf { rts_threshold: 0 };
    spec.settings = Settings { area: [40_000.0, 700.0], access, queue: 5, max_hops: 3, ..spec.settings };
    change(&mut spec.settings);
    spec
}

type Record = (Vec<(Time, Option<Time>)>, (Vec<StationTotals>, ChannelTotals));

/// Runs 0.6 s in equal parts, each on so many threads. Each packet is for a station near its source.
fn run(spec: &RadioSpec, threads: &[usize]) -> Record {
    const PACKETS: u64 = 600;
    let (mut radio, mut random) = (Radio::new(spec, 1), Random::new(1, Purpose::Source, StreamKey(0)));
    let places = radio.regions[0].survey(Time::ZERO).places;
    let mut by_place: Vec<_> = (0..places.len()).map(StationId::at).collect();
    by_place.sort_by(|a, b| places[a.index()][0].total_cmp(&places[b.index()][0]));
    let mut now = Time::ZERO;
    for &count in threads {
        let mut crew = Crew::of(count);
        for _ in 0..PACKETS / threads.len() as u64 {
            let first = random.below(by_place.len() - 10);
            let ends = [by_place[first], by_place[first + 1 + random.below(9)]];
            radio.send(Parcel {
                packet: Event::new(now, 0, 0, PacketSize(200)),
                ends,
                is_awaited: false,
                traced: None,
            });
            now = now + Span::millis(1);
        }
        radio.run_until(now, &mut crew);
        assert_eq!(radio.region_count(), count);
    }
    let mut fates: Vec<_> =
        radio.take_fates().iter().map(|(packet, arrival)| (packet.time, *arrival)).collect();
    fates.sort_unstable();
    (fates, radio.finish(now))
}

#[test]
fn any_number_of_regions_gives_the_results_of_one() {
    let every = Span::millis(1500);
    let cases: [&dyn Fn(&mut Settings); 6] = [
        &|_| {},
        &|settings| (settings.router, settings.propagation.reception) = (Router::Aodv, Reception::Ns2),
        &|settings| (settings.router, settings.access) = (Router::Flooding, Access::Csma),
        &|settings| (settings.router, settings.access) = (Router::Direct, Access::Macaw),
        &|settings| (settings.router, settings.access) = (Router::BellmanFord { every }, Access::Fama),
        &|settings| (settings.router, settings.propagation.fading) = (Router::Lar, Fading::Rayleigh),
    ];
    for (number, change) in cases.into_iter().enumerate() {
        let spec = field(change);
        let whole = run(&spec, &[1]);
        assert!(whole.0.iter().filter(|(_, arrival)| arrival.is_some()).count() > 20, "case {number}");
        assert!(run(&spec, &[2, 4, 1, 3, 2]) == whole, "case {number}");
    }
}
