//! The topologies and lists of transfers of htsim and HPCC.

use crate::support::*;

const HTSIM: &str = "htsim.topo --demands htsim.cm";
const HPCC: &str = "hpcc-topology.txt --demands hpcc-flows.txt";

#[test]
fn htsim_s_tiers_give_the_links_and_its_triggers_the_starts() {
    let sandbox = Sandbox::with_samples();
    assert_holds(&sandbox.imported(HTSIM), &["(between: ('0', 'tor0'), bandwidth: '10Gbps', delay: '1.1us'"]);
    let run = sandbox.run_command(&format!("run {HTSIM}"));
    assert_holds(&run.printed.stderr, &["Lossless Ethernet", "RDMA", "not modelled"]);
    // Each pod has 4 hosts' links, 4 between its switches, and 2 bundles of 2.
    assert_eq!(run.rows("links.csv").len(), 2 * 2 * 12);
    let rows = run.rows("transfers.csv");
    let times = |bytes: &str| {
        let row = rows.iter().find(|row| row.text("bytes") == bytes).unwrap();
        [row.number("start_s"), row.number("start_s") + row.number("completion_s")]
    };
    assert_eq!((rows.len(), times("300000")[0]), (7, 2e-6));
    for (waiting, awaited) in [("50000", "300000"), ("20000", "1000"), ("20001", "20000")] {
        assert_near(times(waiting)[0], times(awaited)[1] + 0.5e-6, 1e-9);
    }
    // This one waits for the data to arrive, and not for its ACK.
    assert!((times("50000")[0]..times("50000")[1]).contains(&times("1000")[0]));
}

#[test]
fn hpcc_s_files_are_read_as_far_as_their_counts_and_run_until_the_transfers_end() {
    let run = Sandbox::with_samples().run_command(&format!("run {HPCC}"));
    assert_holds(&run.printed.stderr, &["Left out 1 line after the 6 links", "after the 3 transfers"]);
    let rows = run.rows("transfers.csv");
    assert!(rows.iter().map(|row| row.text("path")).eq(["0>4>6>5>2", "1>4>6>5>2", "3>5>6>4>0"]));
    let last = rows.iter().map(|row| row.number("start_s") + row.number("completion_s")).fold(0.0, f64::max);
    assert!((last..last + 0.01).contains(&run.summary("duration_s")));
}

#[test]
fn what_is_imported_runs_as_its_files_do() {
    let sandbox = Sandbox::with_samples();
    for input in [HTSIM, HPCC] {
        sandbox.write("s.ron", sandbox.imported(input));
        let direct = sandbox.run_command(&format!("run {input} --sync sequential"));
        assert_eq!(direct.tables(), sandbox.run("--sync exact --workers 2 --domains 2").tables());
    }
}

#[test]
fn a_slip_is_refused_with_its_place() {
    let cases = [
        (HTSIM, "htsim.topo", "Podsize 4", "Podsize 3", "htsim.topo:4"),
        (HTSIM, "htsim.topo", "Bundle 2", "Bundle two", "expected a number"),
        (HTSIM, "htsim.cm", "0->4", "0->44", "htsim.cm:4"),
        (HTSIM, "htsim.cm", "Connections 7", "Connections 8", "promises 8"),
        (HTSIM, "htsim.cm", "trigger id 2 oneshot", "", "trigger 2 is not defined"),
        (HPCC, "hpcc-topology.txt", "7 3 6", "7 3 9", "promises"),
        (HPCC, "hpcc-flows.txt", "150000", "-1", "hpcc-flows.txt:3"),
    ];
    for (input, file, right, wrong, words) in cases {
        let sandbox = Sandbox::with_samples();
        sandbox.write(file, sandbox.read(file).replace(right, wrong));
        sandbox.genesis(&format!("run {input}")).refused(&[words]);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_published_files_run() {
    let cases = [("htsim", "fat_tree_1024.topo", "incast_128.cm", 127), ("hpcc", "fat.txt", "flow.txt", 2)];
    for (folder, topology, list, count) in cases {
        let [topology, list] =
            [topology, list].map(|name| real_data(folder).join(name).display().to_string());
        let run = Sandbox::new().run_command(&format!("run {topology} --demands {list}"));
        assert_eq!(run.rows("transfers.csv").len(), count);
    }
    let folder = real_data("flow-sizes");
    for name in names_in(&folder) {
        let workload = format!("(name: 'w', sizes: File({:?}), load: 0.3, count: 20)", folder.join(name));
        assert_eq!(
            data_centre("FatTree(k: 2)", &workload).run_command("run s.ron").rows("transfers.csv").len(),
            20
        );
    }
}
