//! Workloads: when transfers start, how large they are, and their slowdown.

use crate::browser::{Browser, installed};
use crate::support::*;

const SMALL: &str = "FatTree(k: 4)";

fn transfers(workloads: &str) -> Vec<Row> {
    data_centre(SMALL, workloads).run("--sync sequential").rows("transfers.csv")
}

fn column(rows: &[Row], name: &str) -> Vec<f64> {
    rows.iter().map(|row| row.number(name)).collect()
}

fn end(row: &Row) -> f64 {
    row.number("start_s") + row.number("completion_s")
}

#[test]
fn arrivals_have_the_load_and_the_spread_asked_for() {
    // The deviation of the logarithm of an exponential gap is π / √6.
    for (arrivals, deviation) in [("Poisson", 1.2825), ("LogNormal(sigma: 0.5)", 0.5)] {
        let rows = transfers(&format!(
            "(name: 'w', sizes: Bytes(1000), load: 0.2, count: 20000, arrivals: {arrivals})"
        ));
        let starts = column(&rows, "start_s");
        assert_near(8000.0 * 20_000.0 / starts[19_999], 0.2 * 16.0 * 10e9, 0.03);
        let logs = starts.windows(2).map(|pair| (pair[1] - pair[0]).max(1e-12).ln());
        let moment = |power| logs.clone().map(|log| log.powi(power)).sum::<f64>() / 19_999.0;
        assert_near((moment(2) - moment(1).powi(2)).sqrt(), deviation, 0.03);
    }
}

#[test]
fn sizes_follow_their_file() {
    let sandbox = Sandbox::with_samples();
    sandbox.write(
        "s.ron",
        data_centre(SMALL, "(name: 'w', sizes: File('sizes.txt'), load: 0.2, count: 10000)").read("s.ron"),
    );
    let sizes = column(&sandbox.run("--sync sequential").rows("transfers.csv"), "bytes");
    for (bytes, share) in [(1000.0, 0.5), (5000.0, 0.7), (9000.0, 0.9), (50_000.0, 1.0)] {
        assert_near(sizes.iter().filter(|&&size| size <= bytes).count() as f64 / 1e4, share, 0.04);
    }
}

#[test]
fn a_transfer_that_meets_no_other_has_a_slowdown_of_one() {
    for tcp in ["Tcp()", "Tcp(variant: Bbr)", "Tcp(variant: NewReno, ecn: false, window: 8)"] {
        let rows = transfers(&format!(
            "(name: 'w', sizes: Hadoop, from: ['h0'], to: ['h1..h4'], rounds: 300, traffic: {tcp})"
        ));
        assert_eq!(rows.len(), 300);
        column(&rows, "slowdown").into_iter().for_each(|slowdown| assert_near(slowdown, 1.0, 0.002));
    }
}

#[test]
fn an_incast_lasts_as_long_as_its_receiver_s_link_needs() {
    let rows = transfers("(name: 'w', sizes: Bytes(1460000), pattern: Incast(senders: 10))");
    assert!(rows.len() == 10 && rows.iter().all(|row| row.text("to") == rows[0].text("to")));
    assert_near(rows.iter().map(end).fold(0.0, f64::max), 10.0 * 1000.0 * 12_000.0 / 10e9, 0.01);
}

#[test]
fn a_transfer_or_a_workload_starts_when_those_that_it_waits_for_have_finished() {
    let rows = transfers(
        "(name: 'first', transfers: [
            (from: 'h0', to: 'h5', bytes: 100000, name: 'x'), (from: 'h1', to: 'h9', bytes: 900000, name: 'y'),
            (from: 'h5', to: 'h0', bytes: 1, after: ['x', 'y'])]),
         (name: 'second', after: ['first'], start: '1ms', sizes: Bytes(5000), hosts: ['h2..h4'], pattern: AllToAll, rounds: 2)",
    );
    assert_eq!(rows.len(), 3 + 2 * 6);
    // News of a finish takes the least delay of any link.
    assert_near(rows[2].number("start_s"), end(&rows[1]) + 1e-6, 1e-9);
    assert_near(rows[3].number("start_s"), end(&rows[2]) + 1e-6 + 1e-3, 1e-9);
    assert_near(rows[9].number("start_s"), rows[3..9].iter().map(end).fold(0.0, f64::max) + 1e-6, 1e-9);
}

#[test]
fn starts_and_paths_follow_the_seed_and_not_the_transport() {
    let sandbox = data_centre(SMALL, "(name: 'w', sizes: Hadoop, load: 0.5, count: 300)");
    let plan = |options: &str| -> Vec<_> {
        let rows = sandbox.run_command(&format!("run s.ron {options}")).rows("transfers.csv");
        rows.iter().map(|row| ["start_s", "bytes", "path"].map(|name| row.text(name).to_owned())).collect()
    };
    assert_eq!(plan(""), plan("--tcp cubic"));
    assert_ne!(plan(""), plan("--seed 2"));
}

#[test]
fn the_summary_and_the_report_give_the_quantiles_of_the_table() {
    let sandbox = data_centre(SMALL, "(name: 'w', sizes: Hadoop, load: 0.6, count: 3000)");
    let run = sandbox.run_command("run s.ron");
    assert!(run.text("transfers.csv").starts_with("from,to,bytes,start_s,completion_s,slowdown"));
    assert_holds(&run.printed.stdout, &["3,000 of 3,000 finished", "median slowdown", "10 kB to 100 kB"]);
    let (rows, summary) = (run.rows("transfers.csv"), run.json("summary.json"));
    for band in summary["workloads"][0]["by_size"].as_array().unwrap() {
        let sizes = band["min_bytes"].as_f64().unwrap()..=band["max_bytes"].as_f64().unwrap_or(f64::MAX);
        let inside = rows.iter().filter(|row| sizes.contains(&row.number("bytes")));
        let mut slowdowns: Vec<_> = inside.map(|row| row.number("slowdown")).collect();
        slowdowns.sort_by(f64::total_cmp);
        assert_eq!(band["transfers"], slowdowns.len());
        for (field, share) in [("p50_slowdown", 0.5), ("p99_slowdown", 0.99)] {
            let rank = (share * slowdowns.len() as f64).ceil() as usize;
            assert_near(band[field].as_f64().unwrap(), slowdowns[rank - 1], 0.005);
        }
    }
    if installed("chromium") {
        let url = format!("file://{}", run.folder.join("report.html").display());
        let shown = Browser::start(&sandbox).visit(&url, "return document.body.textContent");
        assert_holds(shown.as_str().unwrap(), &["Slowdown", "p99"]);
    }
}

#[test]
fn transfers_go_round_a_failure_and_wait_out_one_that_leaves_no_path() {
    let sandbox = data_centre(SMALL, "(name: 'w', sizes: Bytes(200000), load: 0.3, count: 400)");
    let events = "routing: (ecmp: true, convergence: '100us'), events: [NodeDown(at: '3ms', node: 'core0'),
        LinkDown(at: '3ms', between: ('h0', 'tor0')), LinkUp(at: '30ms', between: ('h0', 'tor0'))]";
    sandbox.write("s.ron", with_fields(&sandbox.read("s.ron"), events));
    let run = sandbox.run("--sync sequential");
    let rows = run.rows("transfers.csv");
    assert_eq!(rows.len(), 400);
    for row in rows.iter().filter(|row| row.number("start_s") > 0.0032) {
        assert!(!row.text("path").contains("core0"));
        assert!(![row.text("from"), row.text("to")].contains(&"h0") || end(row) > 0.03);
    }
    assert_eq!(run.tables(), sandbox.run("--sync exact --workers 3").tables());
}

#[test]
fn a_run_that_is_cut_short_counts_the_unfinished_transfers() {
    let sandbox = data_centre(SMALL, "(name: 'w', sizes: Bytes(5000000), pattern: Permutation)");
    let run = sandbox.run_command("run s.ron --duration 1ms");
    assert_holds(&run.printed.stdout, &["0 of 16 finished"]);
    assert_holds(&run.printed.stderr, &["warning", "finish"]);
}

#[test]
fn fixed_point_mode_gives_way_to_exact_with_a_warning() {
    let run = data_centre(SMALL, "(name: 'w', sizes: Bytes(5000))").run("--sync fixed-point");
    assert_eq!(run.json("summary.json")["sync"], "exact");
    assert_holds(&run.printed.stderr, &["warning", "workloads"]);
}

#[test]
fn a_what_if_compares_the_slowdown_of_the_same_transfers() {
    let sandbox = data_centre(SMALL, "(name: 'w', sizes: Bytes(100000), load: 0.4, count: 1000)");
    let before = sandbox.run_command("run s.ron");
    let after = sandbox.run_command("whatif s.ron --baseline out0 --fail-node core0");
    assert_holds(&after.printed.stdout, &["1,000 -> 1,000", "p99 time"]);
    let [old, new] = [&before, &after].map(|run| run.rows("transfers.csv"));
    assert_eq!(column(&old, "start_s"), column(&new, "start_s"));
    assert_above(column(&new, "slowdown").iter().sum(), column(&old, "slowdown").iter().sum());
}

#[test]
fn senseless_workloads_are_refused() {
    let cases = [
        ("", "not clear what"),
        ("sizes: Bytes(0)", "byte"),
        ("sizes: WebSearch, load: 0", "load"),
        ("sizes: WebSearch, load: 0.5", "duration"),
        ("sizes: WebSearch, count: 5", "need a `load`"),
        ("sizes: WebSearch, hosts: ['h1']", "two different hosts"),
        ("sizes: WebSearch, hosts: ['x*']", "names no node"),
        ("sizes: WebSearch, pattern: Incast(senders: 16)", "from 1 to 15"),
        ("sizes: WebSearch, after: ['w']", "listed before"),
        ("sizes: Points([(10, 0.5), (5, 1.0)])", "fall"),
        ("sizes: File('absent.txt')", "absent.txt"),
        ("transfers: [(from: 'h0', to: 'h1', bytes: 1, after: ['nobody'])]", "nobody"),
    ];
    for (fields, words) in cases {
        data_centre(SMALL, &format!("(name: 'w', {fields})")).genesis("run s.ron").refused(&[words]);
    }
}
