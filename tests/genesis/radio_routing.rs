//! The radio routing protocols over a real channel. Their own rules are tested beside them.

use crate::radio::{RELAYING, delivery, line, run, still, total};
use crate::support::*;

const EXAMPLE: &str = include_str!("../../examples/ad-hoc-routing.ron");

fn forty(routing: &str) -> String {
    EXAMPLE.replace("Aodv()", routing)
}

fn routing_bytes(run: &Run) -> f64 {
    run.json("summary.json")["channels"][0]["routing_bytes"].as_f64().unwrap()
}

#[test]
fn every_protocol_delivers_most_packets_among_forty_slow_stations() {
    for routing in RELAYING {
        println!("{routing}");
        assert_above(delivery(&run(&forty(routing))), 0.85);
    }
}

#[test]
fn fisheye_sends_fewer_bytes_than_ospf() {
    for mobility in ["Still", "Waypoint(speed: (0.5, 1))"] {
        let bytes =
            |routing| routing_bytes(&run(&forty(routing).replace("Waypoint(speed: (0.5, 1))", mobility)));
        assert_below(bytes("Fisheye()") / bytes("Ospf()"), 1.0);
    }
}

#[test]
fn lar_sends_fewer_requests_than_a_flood_for_each_search_would() {
    let places: Vec<_> =
        (0..49).map(|number| [number % 7, number / 7].map(|step| 200.0 * f64::from(step))).collect();
    let scenario = still(&places, "routing: Lar()", &[[0, 8]], "Cbr(size: 100, rate: '2pps')");
    let first = total(&run(&scenario), "routing_packets");
    let with_failure = |node| {
        let found = run(&with_fields(&scenario, &format!("events: [NodeDown(at: '20s', node: '{node}')]")));
        assert_above(delivery(&found), 0.99);
        total(&found, "routing_packets") - first
    };
    // One of the two is the relay. The source and the other ask again, and the reply takes two hops.
    assert_above(first, 40.0);
    assert_eq!(with_failure("s1") + with_failure("s7"), 4.0);
}

#[test]
fn routes_have_as_many_hops_as_are_allowed_and_no_more() {
    for routing in RELAYING {
        let delivered = |hops: u32| {
            let settings =
                format!("routing: {}, max_hops: {hops}", routing.replace("eye()", "eye(every: '200ms')"));
            let scenario = still(&line(21, 200.0), &settings, &[[0, 20]], "Cbr(size: 100, rate: '1pps')");
            run(&scenario.replace("5000ms", "30s")).summary("delivered")
        };
        println!("{routing}");
        assert_eq!(delivered(19), 0.0);
        assert_above(delivered(20), 0.85 * 35.0);
    }
}

#[test]
fn every_protocol_survives_being_written_out_and_split() {
    let hybrid = include_str!("../../examples/hybrid.ron");
    for (routing, channel) in
        RELAYING[3..].iter().zip(["receiver: Ns2", "propagation: Indoor(), range: 300"].iter().cycle())
    {
        let sandbox =
            Sandbox::with(&hybrid.replace("routing: Dsr", &format!("routing: {routing}, {channel}")));
        let whole = sandbox.run("--sync sequential --duration 8s");
        assert_above(routing_bytes(&whole), 1.0);
        sandbox.write("s.ron", sandbox.imported("s.ron"));
        assert_eq!(
            sandbox.run("--sync exact --workers 2 --duration 8s").tables(),
            whole.tables(),
            "{routing}"
        );
    }
}
