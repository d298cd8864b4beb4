//! Radio networks against theory, and each layer as users combine them.

use crate::support::*;

const MACS: [&str; 6] = ["Csma", "Maca", "Macaw", "Fama", "Dcf()", "Dcf(rts_threshold: 3000)"];
pub const RELAYING: [&str; 9] =
    ["Flooding", "BellmanFord()", "Dsr", "Aodv()", "Lar()", "Dream()", "Wrp()", "Fisheye()", "Ospf()"];
const SATURATING: &str = "Poisson(size: 1000, rate: '400pps')";

/// Stations `s0`, `s1` and so on at fixed places, with flows between them.
pub fn still(places: &[[f64; 2]], settings: &str, flows: &[[usize; 2]], traffic: &str) -> String {
    let nodes: String = (0..places.len()).map(|number| format!("(name: 's{number}'),")).collect();
    let stations: String = (0..)
        .zip(places)
        .map(|(number, [x, y])| format!("(node: 's{number}', at: ({x:?}, {y:?})),"))
        .collect();
    let flow = |(number, [from, to]): (u32, &[usize; 2])| {
        format!(
            "(name: 'f{number}', from: 's{from}', to: 's{to}', traffic: {traffic}, start: '{}ms'),",
            5000 + 7 * number
        )
    };
    let flows: String = (0..).zip(flows).map(flow).collect();
    format!("Scenario(version: 1, duration: '65s', nodes: [{nodes}], radios: [(name: 'cell', stations: [{stations}], {settings})], flows: [{flows}])").replace('\'', "\"")
}

pub fn line(count: u32, spacing: f64) -> Vec<[f64; 2]> {
    (0..count).map(|number| [spacing * f64::from(number), 0.0]).collect()
}

pub fn run(scenario: &str) -> Run {
    Sandbox::with(scenario).run("--sync sequential")
}

pub fn delivery(run: &Run) -> f64 {
    run.summary("delivered") / run.summary("sent")
}

pub fn total(run: &Run, column: &str) -> f64 {
    run.rows("stations.csv").iter().map(|row| row.number(column)).sum()
}

/// Packets a second by Bianchi (IEEE JSAC 18(3), 2000), given the microseconds that a success and a collision take.
fn bianchi(stations: i32, success: f64, collision: f64) -> f64 {
    let attempt = |p: f64| 2.0 / (33.0 + 32.0 * p * (0..5).map(|stage| (2.0 * p).powi(stage)).sum::<f64>());
    let p = (0..2000).fold(0.1, |p, _| 0.9 * p + 0.1 * (1.0 - (1.0 - attempt(p)).powi(stations - 1)));
    let tau = attempt(p);
    let (idle, alone) =
        ((1.0 - tau).powi(stations), f64::from(stations) * tau * (1.0 - tau).powi(stations - 1));
    1e6 * alone / (20.0 * idle + alone * success + (1.0 - idle - alone) * collision)
}

#[test]
fn saturated_dcf_has_the_throughput_of_bianchis_model() {
    let (sifs, difs, rts, short) = (10.0, 50.0, 352.0, 304.0);
    // With the MAC's header, at 2 Mb/s.
    let data = 192.0 + (1000.0 + 28.0) * 4.0;
    let (basic, eifs) = (data + sifs + short + difs, sifs + short + difs);
    for (threshold, success, collision) in
        [(3000, basic, data + eifs), (0, rts + sifs + short + sifs + basic, rts + eifs)]
    {
        for stations in [2, 5, 10, 20, 50] {
            // The model has no capture, so all are equally far apart.
            let flows: Vec<_> = (0..stations).map(|from| [from, (from + 1) % stations]).collect();
            let found = run(&still(
                &vec![[0.0; 2]; stations],
                &format!("routing: Direct, mac: Dcf(rts_threshold: {threshold})"),
                &flows,
                SATURATING,
            ));
            let (found, model) =
                (found.summary("delivered") / 60.0, bianchi(stations as i32, success, collision));
            println!("threshold {threshold}, {stations} stations: {:+.1}%", 100.0 * (found / model - 1.0));
            assert_near(found, model, 0.015);
        }
    }
}

#[test]
fn hidden_terminals_ruin_throughput_and_rts_restores_most_of_it() {
    let delivered = |sense_range: u32, threshold: u32| {
        let settings =
            format!("routing: Direct, sense_range: {sense_range}, mac: Dcf(rts_threshold: {threshold})");
        run(&still(&line(3, 200.0), &settings, &[[0, 1], [2, 1]], SATURATING)).summary("delivered") / 60.0
    };
    let [heard, hidden, shaken] = [delivered(550, 3000), delivered(250, 3000), delivered(250, 0)];
    println!("{heard:.0}, {hidden:.0} and {shaken:.0} packets a second");
    assert_below(hidden / heard, 0.3);
    assert_above(shaken / heard, 0.8);
}

#[test]
fn every_mac_carries_light_traffic_over_three_hops_under_every_routing() {
    for (mac, routing) in
        MACS.iter().flat_map(|mac| ["Flooding", "BellmanFord()", "Dsr"].map(|routing| (mac, routing)))
    {
        let settings = format!("mac: {mac}, routing: {routing}");
        let datagrams = run(&still(&line(4, 200.0), &settings, &[[0, 3]], "Cbr(size: 500, rate: '5pps')"));
        println!("{settings}");
        assert_above(delivery(&datagrams), 0.99);
        assert!(datagrams.flow("f0").number("mean_delay_s") > 3.0 * 500.0 * 8.0 / 2e6, "{settings}");
        let transfer = run(&still(
            &line(4, 200.0),
            &settings,
            &[[0, 3]],
            "Tcp(window: 1, delayed_ack: false, app: Transfer(bytes: 50000))",
        ));
        let seconds = transfer.flow("f0").number("p50_completion_s");
        assert!(seconds > 0.6, "{settings}");
    }
}

#[test]
fn a_lone_sender_pays_for_the_frames_of_its_mac() {
    let (rts, short, data) = (352.0 + 10.0, 304.0 + 10.0, 192.0 + 1028.0 * 4.0);
    // The quiet, the mean backoff, and the exchange.
    for (mac, microseconds) in [
        ("Csma", 50.0 + 15.5 * 20.0 + data),
        ("Maca", 50.0 + 0.5 * rts + rts + short + data),
        ("Macaw", 50.0 + 0.5 * rts + rts + 3.0 * short + data),
        ("Fama", 50.0 + 15.5 * 20.0 + rts + (rts + 30.0) + data),
    ] {
        let found =
            run(&still(&line(2, 100.0), &format!("routing: Direct, mac: {mac}"), &[[0, 1]], SATURATING));
        assert_near(found.summary("delivered") / 60.0, 1e6 / microseconds, 0.002);
    }
}

#[test]
fn handshakes_protect_data_from_hidden_terminals_where_sensing_alone_does_not() {
    let delivered = |mac| {
        run(&still(
            &line(3, 200.0),
            &format!("routing: Direct, sense_range: 250, mac: {mac}"),
            &[[0, 1], [2, 1]],
            SATURATING,
        ))
        .summary("delivered")
            / 60.0
    };
    let found = ["Csma", "Maca", "Macaw", "Fama"].map(delivered);
    assert_below(found[0], 1.0);
    found[1..].iter().for_each(|&rate| assert_above(rate, 80.0));
}

#[test]
fn rayleigh_fading_loses_the_share_of_frames_that_the_mean_power_implies() {
    for (propagation, exponent) in [("FreeSpace", 2), ("TwoRay", 4)] {
        let settings = format!("propagation: {propagation}, fading: Rayleigh, mac: Csma, routing: Flooding");
        let found = run(&still(&line(2, 200.0), &settings, &[[0, 1]], "Cbr(size: 100, rate: '200pps')"));
        assert_near(delivery(&found), (-(200.0f64 / 250.0).powi(exponent)).exp(), 0.025);
    }
}

#[test]
fn nothing_arrives_beyond_the_range_or_the_hop_limit() {
    for routing in ["Flooding", "BellmanFord()", "Dsr"] {
        let delivered = |spacing, hops: u32| {
            delivery(&run(&still(
                &line(4, spacing),
                &format!("routing: {routing}, max_hops: {hops}"),
                &[[0, 3]],
                "Cbr(size: 100, rate: '2pps')",
            )))
        };
        assert_eq!([delivered(251.0, 3), delivered(249.0, 2)], [0.0; 2], "{routing}");
        assert_above(delivered(249.0, 3), 0.99);
    }
}

#[test]
fn routes_are_repaired_when_the_relay_fails() {
    let places = [[0.0, 0.0], [200.0, 0.0], [400.0, 0.0], [130.0, 190.0], [300.0, 190.0]];
    for routing in ["BellmanFord()", "Dsr"] {
        let scenario =
            still(&places, &format!("routing: {routing}"), &[[0, 2]], "Cbr(size: 100, rate: '10pps')");
        let found = run(&with_fields(&scenario, "events: [NodeDown(at: '20s', node: 's1')]"));
        assert_above(delivery(&found), 0.95);
        assert!(total(&found, "link_failures") > 0.0, "{routing}");
    }
}

#[test]
fn every_packet_is_delivered_dropped_or_still_held() {
    for (mac, routing) in MACS.iter().cycle().zip(RELAYING.iter().cycle().skip(1).take(RELAYING.len())) {
        let flows: String = (0..8).map(|from| format!("(name: 'f{from}', from: 'n{from}', to: 'n{}', traffic: Poisson(size: 500, rate: '30pps'), stop: '20s'),", from + 8)).collect();
        let radio = format!(
            "(name: 'n', count: 20, area: (1200, 600), mobility: Waypoint(speed: (10, 30)), fading: Ricean(k: 4), mac: {mac}, routing: {routing})"
        );
        let found =
            run(&format!("Scenario(version: 1, duration: '200s', radios: [{radio}], flows: [{flows}])")
                .replace('\'', "\""));
        assert!(found.summary("delivered") > 0.0 && found.summary("dropped") > 0.0);
        assert_eq!(
            found.summary("sent"),
            found.summary("delivered") + found.summary("dropped"),
            "{mac} {routing}"
        );
    }
}

const WALK: &str = "$node_(0) set X_ 0.0\n$node_(0) set Y_ 0.0\n$node_(0) set Z_ 0.0\n$node_(1) set X_ 50\n$node_(1) set Y_ 0\n\
    $god_ set-dist 0 1 1\n$ns_ at 10.0 \"$node_(1) setdest 900.0 0.0 10.0\"\n";
const SCRIPTED: &str = r#"Scenario(version: 1, duration: "60s",
    radios: [(name: "n", mobility: File("walk"), routing: Flooding)],
    flows: [(name: "f", from: "n0", to: "n1", traffic: Cbr(size: 100, rate: "10pps"))])"#;

#[test]
fn a_station_walks_out_of_range_when_its_movement_file_says() {
    let sandbox = Sandbox::with(SCRIPTED);
    sandbox.write("walk", WALK);
    assert_near(sandbox.run("").summary("delivered"), 300.0, 0.005);
}

#[test]
fn bad_radios_and_movement_files_are_refused_with_their_place() {
    let sandbox = Sandbox::with(SCRIPTED);
    for (walk, words) in [
        (WALK.replace("900.0", "far"), ["walk:7", "setdest"]),
        (WALK.replace("(1)", "(2)"), ["walk", "node 1 has no starting"]),
        ("hello".to_owned(), ["walk", "not an ns-2 movement file"]),
    ] {
        sandbox.write("walk", walk);
        sandbox.genesis("info s.ron").refused(&words);
    }
    sandbox.write("walk", WALK);
    for (fields, words) in [
        ("count: 3, mobility: File(\"walk\")", "has 2 nodes"),
        ("count: 2", "no area"),
        ("count: 1, area: (9, 9)", "too few"),
        ("count: 2, area: (9, 9), sense_range: 10", "out of order"),
        ("count: 2, area: (9, 9), mobility: Waypoint(speed: (0, 5))", "speed"),
        ("count: 2, area: (9, 9), max_hops: 255", "from 1 to 254"),
        ("count: 2, area: (9, 9), propagation: Indoor(exponent: 0)", "`exponent` is out of range"),
        ("count: 2, area: (9, 9), stations: [(node: \"n0\")]", "twice"),
    ] {
        sandbox.write("s.ron", SCRIPTED.replace("mobility: File(\"walk\")", fields));
        sandbox.genesis("info s.ron").refused(&["s.ron:2", words]);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_movement_files_run() {
    let folder = real_data("ns2");
    for (file, stations) in [("scen-3-test", 3), ("scen-670x670-50-600-20-0", 50)] {
        let found = run(&SCRIPTED.replace("walk", folder.join(file).to_str().unwrap()));
        assert_eq!(found.rows("stations.csv").len(), stations);
    }
}

#[test]
fn ten_thousand_mobile_stations_run() {
    let found = Sandbox::generated("ad-hoc --nodes 10000").run("--duration 8s");
    assert_eq!(found.rows("stations.csv").len(), 10_000);
    assert_above(delivery(&found), 0.98);
}

#[test]
fn indoors_a_still_link_keeps_its_luck_and_half_of_those_at_the_range_work() {
    let pairs = 300;
    let places: Vec<_> =
        (0..2 * pairs).map(|number| [50.0 * (number % 2) as f64, 2000.0 * (number / 2) as f64]).collect();
    let flows: Vec<_> = (0..pairs).map(|pair| [2 * pair, 2 * pair + 1]).collect();
    // A Rayleigh fade leaves at least the mean power once in e times.
    for (channel, share) in [("Indoor(), fading: Off", 0.5), ("Indoor(shadowing_db: 0)", (-1f64).exp())] {
        let settings = format!("routing: Flooding, propagation: {channel}");
        let found =
            run(&still(&places, &settings, &flows, "Cbr(size: 100, rate: '0.05pps')")).rows("flows.csv");
        let working = found.iter().filter(|flow| flow.number("delivered") > 0.0);
        assert!(working.clone().all(|flow| flow.number("dropped") == 0.0));
        assert_below((working.count() as f64 / pairs as f64 - share).abs(), 2.0 / (pairs as f64).sqrt());
    }
}

#[test]
fn a_far_sender_that_is_only_sensed_costs_ns2_s_receiver_its_frames() {
    // The third station is 500 m from the second, and hidden from the first.
    let places = [[0.0, 0.0], [200.0, 0.0], [700.0, 0.0], [900.0, 0.0]];
    let delivered = |receiver| {
        let settings = format!("routing: Direct, receiver: {receiver}");
        run(&still(&places, &settings, &[[0, 1], [2, 3]], SATURATING)).flow("f0").number("delivered") / 60.0
    };
    assert_above(delivered("Sinr"), 150.0);
    assert_below(delivered("Ns2"), 30.0);
}

#[test]
fn the_report_and_a_what_if_show_how_busy_a_channel_is() {
    let sandbox = Sandbox::with(&still(
        &line(2, 100.0),
        "routing: Direct",
        &[[0, 1]],
        "Cbr(size: 1000, rate: '50pps')",
    ));
    let light = sandbox.run("");
    // RTS, CTS, data and ACK, in microseconds, for 60 s of the 65.
    let busy = 50e-6 * (352.0 + 304.0 + 4304.0 + 304.0) * 60.0 / 65.0;
    assert_near(light.json("summary.json")["channels"][0]["mean_busy"].as_f64().unwrap(), busy, 0.002);
    assert_holds(&light.text("report.html"), &["Stations of cell", "The channel of cell is 24.3% busy"]);
    let heavy = sandbox.run_command("whatif s.ron --baseline out0 --scale-traffic 5");
    assert_holds(
        &heavy.text("report.html"),
        &["Radio channels, before and after", "24.3%", "Radio network cell"],
    );
}
