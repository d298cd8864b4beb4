//! Generated fat trees and leaf-spines.

use crate::support::*;
use std::collections::BTreeMap;

const SHORT_TRANSFERS: &str = "(name: 'w', sizes: Bytes(1000), load: 0.1, count: 8000)";

#[test]
fn fabrics_have_the_sizes_that_their_shapes_give() {
    let cases = [
        ("fat-tree -k 4", 36, 48),
        ("fat-tree --hosts 128", 208, 384),
        ("fat-tree -k 4 --oversubscription 3", 68, 80),
        ("leaf-spine --leaves 4 --spines 2 --hosts 32", 38, 40),
    ];
    for (shape, nodes, links) in cases {
        let info = Sandbox::generated(shape).genesis("info s.ron --json").succeeded().json();
        assert_eq!([&info["nodes"], &info["links"]], [nodes, links], "{shape}");
    }
    Sandbox::new().genesis("generate fat-tree --hosts 100").refused(&["54", "128"]);
    Sandbox::new().genesis("generate fat-tree -k 5").refused(&["even"]);
}

#[test]
fn a_leaf_s_uplinks_carry_its_hosts_over_the_oversubscription() {
    let fabric = "LeafSpine(leaves: 2, spines: 2, hosts: 16, oversubscription: 4, bandwidth: '25Gbps')";
    let run = data_centre(fabric, SHORT_TRANSFERS).run("--sync sequential");
    assert_eq!(run.link("leaf0", "spine1").number("bandwidth_bps"), 8.0 * 25e9 / 4.0 / 2.0);
}

#[test]
fn transfers_take_shortest_paths_and_spread_evenly_over_the_core() {
    let run = data_centre("FatTree(k: 4)", SHORT_TRANSFERS).run("--sync sequential");
    let mut by_core = BTreeMap::<String, f64>::new();
    for row in run.rows("transfers.csv") {
        let [from, to] = ["from", "to"].map(|end| row.text(end)[1..].parse::<u32>().unwrap());
        let path: Vec<_> = row.text("path").split('>').collect();
        assert_eq!(path.len(), 3 + 2 * usize::from(from / 2 != to / 2) + 2 * usize::from(from / 4 != to / 4));
        if path.len() == 7 {
            *by_core.entry(path[3].into()).or_default() += 1.0;
        }
    }
    assert_eq!(by_core.len(), 4);
    // Twelve of a host's fifteen peers lie in other pods. The bound is four standard errors.
    by_core.values().for_each(|&count| assert_near(count, 8000.0 * 0.8 / 4.0, 0.09));
}

#[test]
fn the_written_form_runs_as_the_one_line_does() {
    let sandbox = data_centre("FatTree(k: 4)", SHORT_TRANSFERS);
    sandbox.write("long.ron", sandbox.imported("s.ron"));
    assert_eq!(sandbox.run_command("run long.ron").tables(), sandbox.run_command("run s.ron").tables());
}

#[test]
fn a_fabric_large_enough_for_regions_is_exact() {
    let workload = "(name: 'w', sizes: Hadoop, load: 0.5, stop: '100us')";
    let sandbox = data_centre("FatTree(k: 16, queue: Threshold(packets: 30, mark: 10))", workload);
    let whole = sandbox.run("--sync sequential --duration 400us");
    assert_above(whole.summary("dropped"), 0.0);
    assert_eq!(whole.tables(), sandbox.run("--sync exact --workers 2 --duration 400us").tables());
}
