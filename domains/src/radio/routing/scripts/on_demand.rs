//! AODV, LAR and DREAM.

use super::super::super::{Move, Track};
use super::super::{aodv, dream, lar};
use super::*;

const DREAM: Router = Router::Dream { every: Span::millis(2000) };

/// A station's requests: their times in tens of milliseconds, which leaves out their jitter, and their hop limits.
fn aodv_rings(stage: &Stage, station: u32) -> Vec<(u64, u8)> {
    let ring = |sent: &Sent| {
        let Header::Aodv(aodv::Message::Request(request)) = sent.outgoing.packet.header else { return None };
        (sent.from == station).then_some((sent.time.0 / Span::millis(10).0, request.hop_limit))
    };
    stage.log.iter().filter_map(ring).collect()
}

#[test]
fn aodv_widens_its_rings_retries_twice_and_gives_up() {
    let mut stage = Stage::new(Router::Aodv, &[[0.0; 2], [900.0, 0.0]]);
    assert_eq!(stage.carry(0, 1, 10_870), None);
    // A ring waits 80 ms for each hop and for two more. The whole network's 16 hops take 1280 ms.
    assert_eq!(aodv_rings(&stage, 0), [(0, 1), (24, 3), (64, 5), (120, 7), (192, 16), (320, 16), (576, 16)]);
    assert!(matches!(stage.play(20).packet_pool.fates[..], [(_, None)]));
}

#[test]
fn an_aodv_relay_answers_for_a_route_in_use_but_not_for_one_that_has_expired() {
    let is_reply = |header: &Header| matches!(header, Header::Aodv(aodv::Message::Reply(_)));
    for (pause, repliers) in [(0, &[1][..]), (7000, &[3, 2, 1])] {
        let mut stage = Stage::new(Router::Aodv, &line(4));
        assert_eq!(stage.carry(1, 3, 500), Some(true));
        assert_eq!(stage.play(pause).carry(0, 3, 500), Some(true));
        assert_eq!(stage.senders(is_reply), repliers);
    }
}

#[test]
fn an_aodv_error_reaches_the_source_which_seeks_from_the_last_distance() {
    let mut stage = Stage::new(Router::Aodv, &line(4));
    assert_eq!(stage.carry(0, 3, 500), Some(true));
    stage.cut.push([2, 3]);
    assert_eq!(stage.carry(0, 3, 100), Some(false));
    assert_eq!(stage.senders(|header| matches!(header, Header::Aodv(aodv::Message::Error(_)))), [2, 1]);
    stage.cut.clear();
    assert_eq!(stage.carry(0, 3, 100), Some(true));
    assert_eq!(aodv_rings(&stage, 0), [(60, 5)]);
}

#[test]
fn aodv_does_not_take_a_route_that_leads_back_through_the_asker() {
    let mut stage = Stage::new(Router::Aodv, &line(3));
    assert_eq!(stage.carry(0, 2, 500), Some(true));
    stage.cut.push([1, 2]);
    stage.loses = |_, _, header| matches!(header, Header::Aodv(aodv::Message::Error(_)));
    assert_eq!(stage.carry(1, 2, 1000), None);
    assert_eq!(stage.senders(|header| matches!(header, Header::Aodv(aodv::Message::Reply(_)))), []);
}

#[test]
fn as_in_ns2_aodv_repairs_a_break_near_the_destination_and_drops_a_packet_at_its_source() {
    // The last station of the line can also be reached by way of one beside it.
    let mut stage = Stage::new(Router::Aodv, &[line(5), vec![[700.0, 150.0]]].concat());
    stage.follows_ns2 = true;
    assert_eq!(stage.carry(0, 4, 500), Some(true));
    assert_eq!(aodv_rings(&stage, 0), [(0, 5)]);
    stage.cut.push([3, 4]);
    assert_eq!(stage.carry(0, 4, 500), Some(true));
    assert_eq!((stage.carriers(), aodv_rings(&stage, 0)), (vec![0, 1, 2, 3, 5], vec![]));
    stage.cut.push([0, 1]);
    assert_eq!(stage.carry(0, 4, 10), Some(false));
}

fn lar_requesters(stage: &Stage) -> Vec<u32> {
    let mut senders = stage
        .senders(|header| matches!(header, Header::Lar(header) if matches!(header.purpose, lar::Purpose::Request { .. })));
    senders.sort_unstable();
    senders
}

#[test]
fn lar_floods_once_and_then_asks_only_within_the_zone() {
    let mut stage = Stage::new(Router::Lar, &square(5));
    assert_eq!(stage.carry(0, 7, 400), Some(true));
    assert_eq!(lar_requesters(&stage).len(), 24);
    let first_relay = stage.carriers()[1];
    stage.cut.push([0, first_relay]);
    assert_eq!(stage.carry(0, 7, 400), Some(true));
    assert_eq!(lar_requesters(&stage), [0, 1, 2, 5, 6]);
}

#[test]
fn lar_reports_a_break_and_floods_again_if_the_zone_has_no_route() {
    let mut stage = Stage::new(Router::Lar, &square(3));
    stage.cut.push([2, 5]);
    stage.cut.push([1, 4]);
    assert_eq!(stage.carry(0, 2, 400), Some(true));
    stage.cut = vec![[1, 2]];
    assert_eq!(stage.carry(0, 2, 10), Some(false));
    assert_eq!((stage.carry(0, 2, 490), lar_requesters(&stage)), (None, vec![0, 1]));
    assert!(matches!(stage.play(200).packet_pool.fates[..], [(_, Some(_))]));
}

#[test]
fn dream_floods_until_it_knows_the_way_and_again_where_the_way_ends() {
    let mut stage = Stage::new(DREAM, &square(5));
    assert_eq!((stage.carry(10, 14, 200), stage.carriers().len()), (Some(true), 24));
    assert_eq!((stage.play(26_000).carry(10, 14, 200), stage.carriers()), (Some(true), vec![10, 11, 12, 13]));
    stage.cut.push([12, 13]);
    assert_eq!(stage.carry(10, 14, 200), Some(true));
    assert!(stage.carriers().starts_with(&[10, 11, 12]) && stage.carriers().len() == 26);
}

#[test]
fn dream_tells_far_stations_seldom_and_a_fast_station_tells_more() {
    let start = |x| Track { start: [x, 0.0], moves: Vec::new() };
    let racer = Track { moves: vec![Move { at: Time::ZERO, to: [1e6, 0.0], speed: 100.0 }], ..start(5000.0) };
    let mobility = Mobility::Script(vec![start(0.0), start(200.0), racer]);
    let mut stage = Stage::moving(DREAM, &RadioSpec::for_tests(mobility, vec![StationSpec::default(); 3]));
    stage.play(1_000_000);
    let updates = |of: u32, by: u32| {
        let is_of = |header: &Header| matches!(header, Header::Dream(dream::Header::Location { of: found, .. }) if found.0 == of);
        stage.senders(is_of).iter().filter(|&&sender| sender == by).count()
    };
    // Each period is within a quarter of its mean, so 4 standard deviations of the count are 13 and 26.
    assert!(updates(0, 0).abs_diff(500) <= 13 && updates(2, 2).abs_diff(2000) <= 30);
    assert!(updates(0, 1).abs_diff(updates(0, 0) / 10) <= 1);
}
