//! One radio channel on several cores, and the traces of stations.

use crate::radio::{line, still};
use crate::support::*;

/// 2,000 fast stations on a strip 30 km long, behind a gateway. Neighbours at the start exchange TCP and datagrams.
fn long_field() -> Sandbox {
    let station =
        |number: u32| format!("(node: 's{number}', at: ({}, {})),", number / 2 * 30, number % 2 * 200);
    let flow = |number: u32| {
        let traffic = ["Tcp(window: 4)", "Poisson(size: 500, rate: '20pps')"][number as usize % 2];
        format!(
            "(name: 'f{number}', from: 's{}', to: 's{}', traffic: {traffic}),",
            50 * number,
            50 * number + 21
        )
    };
    let (stations, flows): (String, String) = ((0..2000).map(station).collect(), (0..39).map(flow).collect());
    let text = format!(
        "Scenario(version: 1, duration: '1s', warm_up: '200ms', nodes: [(name: 'server', domain: 'wires')],
         links: [(between: ('server', 's1000'), bandwidth: '10Mbps', delay: '2ms')],
         radios: [(name: 'field', stations: [{stations}], area: (30000, 200), mobility: Waypoint(speed: (50, 200)), max_hops: 4)],
         flows: [{flows} (name: 'down', from: 'server', to: 's990', traffic: Tcp(window: 4))])"
    );
    Sandbox::with(
        &text.replace('\'', "\"").replace("nodes: [", "nodes: [(name: \"s1000\", domain: \"field\"), "),
    )
}

#[test]
fn regions_give_the_bytes_of_a_sequential_run() {
    let (sandbox, traces) = (long_field(), "--ns2-trace-station s1000 --pcap-station s971");
    let whole = sandbox.run(&format!("--sync sequential {traces}"));
    let [one, two] = [1, 2].map(|workers| sandbox.run(&format!("--sync exact --workers {workers} {traces}")));
    assert_above(whole.summary("delivered"), 300.0);
    let cores = std::thread::available_parallelism().unwrap().get();
    assert_eq!([&one, &two].map(|run| run.summary("regions")), [1.0, cores.min(2) as f64]);
    two.assert_same_files(&one);
    assert_eq!((two.tables(), two.text("trace-s1000.tr")), (whole.tables(), whole.text("trace-s1000.tr")));
}

#[test]
fn the_trace_of_a_station_adds_up_to_its_counts_and_changes_none() {
    let chain =
        still(&line(4, 200.0), "routing: Aodv(), queue: 5", &[[0, 3]], "Poisson(size: 500, rate: '200pps')");
    let sandbox = Sandbox::with(&with_fields(
        &chain,
        "watch: (ns2_trace_stations: ['s0', 's3'], pcap_stations: ['s1'])",
    ));
    sandbox.write("s.ron", sandbox.imported("s.ron"));
    let run = sandbox.run("--sync sequential --duration 8s");
    assert_eq!(run.tables(), Sandbox::with(&chain).run("--sync sequential --duration 8s").tables());
    let count = |station: &str, event: &str, layer: &str| {
        let trace = run.text(&format!("trace-{station}.tr"));
        let lines: Vec<Vec<_>> = trace.lines().map(|line| line.split_whitespace().collect()).collect();
        assert!(lines.is_sorted_by_key(|line| line[1].parse::<f64>().unwrap()));
        lines.iter().filter(|line| (line[0], line[3]) == (event, layer)).count() as f64
    };
    let stations = run.rows("stations.csv");
    assert_eq!(count("s0", "s", "AGT"), run.summary("sent"));
    assert_eq!(count("s3", "r", "AGT"), run.summary("delivered"));
    assert_eq!(count("s0", "s", "MAC"), stations[0].number("frames"));
    assert_eq!(count("s0", "D", "IFQ"), stations[0].number("queue_drops"));
    assert_above(stations[0].number("queue_drops"), 0.0);

    if crate::browser::installed("tshark") {
        let frames = |filter: &str| {
            let pcap = run.folder.join("trace-s1.pcap");
            let printed = sandbox.shell(&format!("tshark -r {} -Y '{filter}'", pcap.display())).succeeded();
            printed.stdout.lines().count() as f64
        };
        assert_eq!(frames("_ws.malformed"), 0.0);
        assert_above(frames("udp && wlan.ta == 02:00:0a:00:00:02"), run.summary("delivered") - 1.0);
    }
}

#[test]
fn only_a_station_can_be_traced_as_one() {
    long_field().genesis("run s.ron --pcap-station server").refused(&["no radio station"]);
}
