//! Bellman-Ford, WRP, Fisheye and OSPF.

use super::super::{fisheye, ospf};
use super::*;

const EVERY: Span = Span::millis(2000);
const WRP: Router = Router::Wrp { every: EVERY };
const FISHEYE: Router = Router::Fisheye { every: EVERY, scope: 2 };
const OSPF: Router = Router::Ospf { every: EVERY };

impl Stage {
    /// The fewest hops from one station to each that it can reach.
    fn distances(&mut self, from: u32) -> Vec<(u32, usize)> {
        let (mut found, mut next) = (vec![(from, 0)], 0);
        while let Some(&(near, hops)) = found.get(next) {
            for far in self.ids() {
                if self.are_linked(near, far) && found.iter().all(|known| known.0 != far) {
                    found.push((far, hops + 1));
                }
            }
            next += 1;
        }
        found.split_off(1)
    }

    #[track_caller]
    fn assert_shortest_paths(&mut self) {
        for from in self.ids() {
            for (to, hops) in self.distances(from) {
                assert_eq!(
                    (self.carry(from, to, 20), self.carriers().len()),
                    (Some(true), hops),
                    "{from} to {to}"
                );
            }
        }
    }
}

#[test]
fn tables_settle_on_shortest_paths_and_do_so_again_after_cuts() {
    for router in [Router::BellmanFord { every: EVERY }, WRP, FISHEYE, OSPF] {
        for seed in 0..4 {
            println!("{router:?}, seed {seed}");
            let mut random = Random::new(seed, Purpose::Scenario, StreamKey(0));
            let places: Vec<_> =
                (0..30).map(|_| [1100.0, 600.0].map(|side| side * random.uniform())).collect();
            let mut stage = Stage::new(router, &places);
            stage.play(60_000).assert_shortest_paths();
            stage.cut = (0..200).map(|_| [(); 2].map(|()| random.below(30) as u32)).collect();
            stage.play(90_000).assert_shortest_paths();
        }
    }
}

#[test]
fn wrp_does_not_count_to_infinity() {
    // A triangle, with a tail whose end is cut off. Poisoned reverse does not help in a loop of three.
    let mut stage = Stage::new(WRP, &[[0.0, 100.0], [0.0, -100.0], [150.0, 0.0], [390.0, 0.0]]);
    assert_eq!(stage.play(20_000).carry(0, 3, 20), Some(true));
    stage.cut.push([2, 3]);
    let reports = stage.play(60_000).log.iter().flat_map(|sent| {
        let Header::Wrp(update) = &sent.outgoing.packet.header else { return &[][..] };
        &update.changes[..]
    });
    let of_tail: Vec<_> = reports.filter(|change| change.0 == StationId(3)).map(|change| change.1).collect();
    assert!(of_tail.len() >= 3 && of_tail.iter().all(Option::is_none), "{of_tail:?}");
}

#[test]
fn wrp_repeats_a_change_until_it_is_acknowledged_and_then_only_says_hello() {
    let has_changes = |header: &Header| matches!(header, Header::Wrp(update) if !update.changes.is_empty());
    let mut stage = Stage::new(WRP, &line(3));
    stage.loses = |from, to, header| {
        [from, to] == [1, 0] && matches!(header, Header::Wrp(update) if !update.changes.is_empty())
    };
    assert_eq!(stage.play(20_000).carry(0, 2, 20), Some(false));
    assert!(stage.play(2500).senders(has_changes).contains(&1));
    stage.loses = |_, _, _| false;
    assert_eq!(stage.play(10_000).carry(0, 2, 20), Some(true));
    assert_eq!(stage.play(10_000).senders(has_changes), []);
    assert!(stage.log.len() >= 3 * 4);
}

#[test]
fn fisheye_passes_on_the_news_of_far_stations_a_third_as_often() {
    let mut stage = Stage::new(FISHEYE, &line(6));
    stage.play(60_000);
    let mut counts = [0usize; 6];
    for round in 0..300 {
        // Station 0's link state changes in every round.
        let states = vec![super::super::link_state::LinkState {
            origin: StationId(0),
            sequence: 100 + round,
            neighbours: vec![StationId(1)],
        }];
        let packet = super::super::Packet { payload: None, header: Header::Fisheye(fisheye::Update(states)) };
        for station in [2, 3] {
            stage.act(station, &mut |agent, context| agent.receive(&packet, StationId(station - 1), context));
        }
        let has_first = |header: &Header| matches!(header, Header::Fisheye(update) if update.0.iter().any(|state| state.origin == StationId(0)));
        stage.play(1000).senders(has_first).into_iter().for_each(|sender| counts[sender as usize] += 1);
    }
    assert!(counts[2].abs_diff(150) <= 8 && counts[3].abs_diff(50) <= 3, "{counts:?}");
}

fn is_lsa(header: &Header) -> bool {
    matches!(header, Header::Ospf(ospf::Message::Update(_)))
}

#[test]
fn ospf_uses_no_link_that_works_one_way() {
    let mut stage = Stage::new(OSPF, &[[0.0; 2], [200.0, 0.0], [100.0, 100.0]]);
    stage.loses = |from, to, _| [from, to] == [0, 1];
    for [from, to] in [[0, 1], [1, 0]] {
        assert_eq!((stage.play(20_000).carry(from, to, 20), stage.carriers()), (Some(true), vec![from, 2]));
    }
}

#[test]
fn ospf_repeats_a_lost_lsa_by_unicast_and_then_only_says_hello() {
    let mut stage = Stage::new(OSPF, &line(3));
    stage.loses = |from, to, header| [from, to] == [1, 0] && is_lsa(header);
    assert_eq!(stage.play(20_000).carry(0, 2, 20), Some(false));
    stage.loses = |_, _, _| false;
    let repeats = stage.play(8000).log.iter().filter(|sent| is_lsa(&sent.outgoing.packet.header));
    assert!(repeats.map(|sent| (sent.from, sent.outgoing.to)).all(|ends| ends == (1, Some(StationId(0)))));
    assert_eq!(stage.carry(0, 2, 20), Some(true));
    let is_hello = |header: &Header| matches!(header, Header::Ospf(ospf::Message::Hello(_)));
    stage.play(10_000).play(20_000);
    assert!(stage.senders(is_hello).len() == stage.log.len() && stage.log.len() >= 3 * 8);
}

#[test]
fn two_parts_of_an_ospf_network_exchange_their_databases_when_they_meet() {
    let mut stage = Stage::new(OSPF, &line(6));
    stage.cut.push([2, 3]);
    stage.play(30_000).cut.clear();
    assert_eq!(stage.play(15_000).carry(0, 5, 20), Some(true));
}

#[test]
fn no_ospf_station_repeats_an_lsa_that_all_its_neighbours_have_heard() {
    let mut stage = Stage::new(OSPF, &[[0.0; 2]; 8]);
    let mut senders = stage.play(60_000).senders(is_lsa);
    senders.sort_unstable();
    assert_eq!(senders, Vec::from_iter(0..8));
}
