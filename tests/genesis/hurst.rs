//! `genesis hurst`, on published series, simulated traffic and each kind of file.

use crate::support::*;
use genesis_analysis::hurst::Fgn;
use serde_json::Value;

fn hurst(sandbox: &Sandbox, arguments: &str) -> Value {
    sandbox.genesis(&format!("hurst {arguments} --json")).succeeded().json()
}

#[track_caller]
fn assert_h(found: &Value, estimator: &str, expected: f64, tolerance: f64) {
    let h = found[estimator]["h"].as_f64().unwrap();
    println!("{estimator} gives {h} for {expected}");
    assert_below((h - expected).abs(), tolerance);
}

/// Many sources over one fast link.
fn sources(count: usize, duration: &str, traffic: &str) -> Sandbox {
    let flow = format!("a b {traffic}");
    Sandbox::with(&scenario(duration, "a b", &["a b bandwidth: '1Gbps', delay: '1ms'"], &vec![&*flow; count]))
}

#[test]
#[ignore = "needs ../shared/data"]
fn published_values_are_reproduced() {
    let folder = real_data("timeseries");
    let sandbox = Sandbox::new();
    let [nile, video] = ["NileMin.txt", "videoVBR.txt"].map(|name| {
        sandbox.write(name, std::fs::read(folder.join(name)).unwrap());
        hurst(&sandbox, name)
    });
    assert_h(&nile, "whittle", 0.837, 0.003);
    assert_h(&nile, "periodogram", 0.872, 0.001);
    assert_h(&video, "periodogram", 0.856, 0.001);
}

#[test]
fn pareto_sources_are_self_similar_and_poisson_sources_are_not() {
    // H is a limit, which such sources approach only in bins that hold many bursts.
    let pareto = "ParetoOnOff(size: 500, rate: '100pps', on: '10ms', off: '10ms', shape: 1.4)";
    for (traffic, h) in [(pareto, 0.8), ("Poisson(size: 500, rate: '10pps')", 0.5)] {
        let sandbox = sources(50, "4000s", traffic);
        sandbox.run("--sync sequential --watch-link a b --every 1s");
        let found = hurst(&sandbox, "out0/link_series.csv");
        for estimator in ["whittle", "wavelet", "rs", "variance"] {
            assert_h(&found, estimator, h, 0.05);
        }
    }
}

#[test]
fn every_record_of_one_link_gives_the_same_traffic() {
    let sandbox = sources(1, "20.005s", "Poisson(size: 500, rate: '500pps')");
    sandbox.run("--sync sequential --watch-link a b --every 10ms --pcap a b --ns2-trace a b");
    let trace = sandbox.read("out0/trace-a-b.tr");
    let arrivals =
        trace.lines().filter(|line| line.starts_with('+')).map(|line| line.split(' ').nth(1).unwrap());
    let rows: String = arrivals.map(|time| format!("{};500\n", time.parse::<f64>().unwrap() * 1e3)).collect();
    sandbox.write("t.csv", format!("Time (ms);Length\n{}", rows.replace('.', ",")));
    sandbox.shell("gzip -k out0/trace-a-b.pcap").succeeded();
    let reference = hurst(&sandbox, "out0/link_series.csv --link a b --bin 20ms --of bytes");
    for file in ["out0/trace-a-b.tr", "out0/trace-a-b.pcap", "out0/trace-a-b.pcap.gz", "t.csv"] {
        let found = hurst(&sandbox, &format!("{file} --bin 20ms --of bytes"));
        assert_h(&found, "whittle", reference["whittle"]["h"].as_f64().unwrap(), 0.001);
        assert_near(found["mean"].as_f64().unwrap(), 5000.0, 0.03);
        let gaps = hurst(&sandbox, &format!("{file} --of gaps"));
        assert_near(gaps["mean"].as_f64().unwrap(), 0.002, 0.03);
    }
    sandbox.genesis("hurst out0/link_series.csv --link a c").refused(&["no link", "\"a\" to \"b\""]);
    sandbox.genesis("hurst out0/link_series.csv --bin 15ms").refused(&["multiple", "10 ms"]);
    sandbox.genesis("hurst t.csv --bin 1s").refused(&["too short", "--bin"]);
}

#[test]
fn a_column_is_chosen_and_its_analysis_saved() {
    let sandbox = Sandbox::new();
    let rows =
        Fgn::new(0.8, 4096).sample(1).into_iter().enumerate().map(|(at, load)| format!("{at},{load},7\n"));
    sandbox.write("t.csv", format!("time_ms,Load,limit\n{}", rows.collect::<String>()));
    sandbox.genesis("hurst t.csv").refused(&["Load, limit", "--column"]);
    sandbox.genesis("hurst t.csv --column laod").refused(&["try \"Load\""]);
    sandbox.genesis("hurst t.csv --column 3").refused(&["constant"]);
    let printed = sandbox.genesis("hurst t.csv --column load --out saved").succeeded();
    assert!(printed.stdout.contains("4,096 bins of 1 ms"), "{}", printed.stdout);
    let saved: Value = serde_json::from_str(&sandbox.read("saved/report.json")).unwrap();
    assert_eq!(saved["format"], 1);
    assert_h(&saved["hurst"]["analysis"], "whittle", 0.8, 0.03);
    sandbox.genesis("hurst t.csv --column load --report page.html").succeeded();
    assert!(sandbox.read("page.html") == sandbox.read("saved/report.html"));
}

#[test]
fn unusable_files_are_refused_with_the_cause() {
    let sandbox = Sandbox::new();
    for (content, cause) in [
        ("", "empty"),
        ("1\n2\n3\n", "too short"),
        ("1\n2\nthree\n4\n", "f:3:1: \"three\" is not a number"),
        ("one\ntwo\nthree\n", "not a number"),
        ("1,5\n2,5\n", "two columns, or one"),
        ("$node_(0) set X_ 1.0\n", "movement file"),
        ("\0\0\0\0", "binary"),
    ] {
        sandbox.write("f", content);
        sandbox.genesis("hurst f").refused(&[cause]);
    }
}
