//! Maps that are run directly.

use crate::support::*;

const MAP: &str = r#"<?xml version="1.0"?>
<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
  <key id="a" for="node" attr.name="Latitude"/><key id="o" for="node" attr.name="Longitude"/>
  <key id="l" for="node" attr.name="label"/><key id="s" for="edge" attr.name="LinkSpeedRaw"/>
  <graph edgedefault="undirected">
    <node id="0"><data key="l">Null Island</data><data key="a">0</data><data key="o">0</data></node>
    <node id="1"><data key="l">East</data><data key="a">0</data><data key="o">9</data></node>
    <node id="2"><data key="l">East</data></node>
    <node id="3"><data key="l">Alone</data></node>
    <edge source="0" target="1"><data key="s">10000000</data></edge>
    <edge source="1" target="2"/><edge source="2" target="1"/><edge source="2" target="2"/>
  </graph>
</graphml>"#;

#[test]
fn info_counts_parallel_links_but_not_loops() {
    let sandbox = Sandbox::new();
    sandbox.write("map.graphml", MAP);
    let info = sandbox.genesis("info map.graphml --json").succeeded().json();
    assert_eq!(
        ["nodes", "links", "flows", "components"].map(|field| info[field].as_u64().unwrap()),
        [4, 3, 6, 2]
    );
}

#[test]
fn a_map_gets_delays_from_coordinates_and_traffic_at_the_load_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("map.graphml", MAP);
    let run = sandbox.run_command("run map.graphml --domains 2 --load 0.1");
    let busiest = run.rows("links.csv").iter().map(|link| link.number("utilization")).fold(0.0, f64::max);
    assert_near(busiest, 0.1, 0.03);
    // Nine degrees of the equator are 1,001 km, and a packet takes 0.8 ms to send.
    assert_eq!(run.flow("f0").text("to"), "East#1");
    assert_near(run.flow("f0").number("mean_delay_s"), 0.005_004 + 0.0008, 0.007);
    run.printed.ended(
        0,
        &[
            "No speed for 2 of 3 links",
            "--default-delay",
            "gravity",
            "to itself",
            "unconnected",
            "--duration",
        ],
    );
}

#[test]
fn a_fault_in_a_map_is_placed() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "map.graphml",
        MAP.replace("target=\"2\"/><edge source=\"2\"", "target=\"22\"/><edge source=\"2\""),
    );
    sandbox.genesis("run map.graphml").refused(&["map.graphml:11:", "unknown node \"22\""]);
    sandbox.write("map.graphml", "<a>".repeat(100_000));
    sandbox.genesis("run map.graphml").refused(&["nested"]);
}

#[test]
fn the_shipped_examples_are_what_generate_writes() {
    for (network, shipped) in [
        ("hier64", include_str!("../../examples/hier64.ron")),
        ("bellcore", include_str!("../../examples/bellcore.ron")),
        ("two-router", include_str!("../../examples/two-router.ron")),
    ] {
        assert!(Sandbox::generated(network).read("s.ron") == shipped, "{network} differs");
    }
}
