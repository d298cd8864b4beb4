//! The direct method: the `SelfSimilar` source, fitting one to a trace, and `--border-traffic self-similar`.

use crate::support::*;
use genesis_analysis::hurst::{self, Fgn};
use serde_json::Value;

const SOURCE: &str = "SelfSimilar(size: 1000, rate: '5Mbps', deviation: '2Mbps', bin: '10ms', hurst: 0.8)";
const DIRECT: &str = "--border-traffic self-similar";

fn one_link(duration: &str, traffic: &str) -> String {
    scenario(
        duration,
        "a/west b/east",
        &["a b bandwidth: '1Gbps', delay: '1ms'"],
        &[&format!("a b {traffic}")],
    )
}

/// Eight flows cross from west to east over a fast link, and then meet a slow one.
fn crossing(duration: &str, traffic: &str) -> String {
    let links = [
        "a b bandwidth: '100Mbps', delay: '1ms'",
        "b c bandwidth: '100Mbps', delay: '1ms'",
        "c d bandwidth: '10Mbps', delay: '1ms'",
    ];
    scenario(duration, "a/west b/east c/east d/east", &links, &[&*format!("a d {traffic}"); 8])
}

fn bursty_crossing(duration: &str) -> String {
    crossing(
        duration,
        "SelfSimilar(size: 1000, rate: '1Mbps', deviation: '0.4Mbps', bin: '100ms', hurst: 0.75)",
    )
}

fn arrivals(run: &Run, from: &str) -> Vec<f64> {
    let rows = run.rows("link_series.csv");
    rows.iter().filter(|row| row.text("from") == from).map(|row| row.number("arrivals")).collect()
}

fn fitted(sandbox: &Sandbox, arguments: &str) -> Value {
    sandbox.genesis(&format!("hurst {arguments} --json")).succeeded().json()["source"].clone()
}

fn number(object: &Value, key: &str) -> f64 {
    object[key].as_f64().unwrap_or_else(|| panic!("no {key} in {object}"))
}

/// Three standard errors of the mean of so many bins of fractional Gaussian noise, as a share of that mean.
fn mean_tolerance(variation: f64, bins: usize, hurst: f64) -> f64 {
    3.0 * variation * (bins as f64).powf(hurst - 1.0)
}

#[test]
fn a_source_has_its_rate_deviation_and_h() {
    for h in [0.6, 0.7, 0.8, 0.9] {
        let sandbox = Sandbox::with(&one_link("1000s", &SOURCE.replace("0.8", &h.to_string())));
        let counts = arrivals(&sandbox.run("--sync sequential --watch-link a b --every 10ms"), "a");
        let found = hurst::analyse(&counts).unwrap();
        for estimate in [&found.whittle, &found.wavelet, &found.periodogram] {
            assert_below((estimate.h - h).abs(), 0.03);
        }
        assert_near(found.mean, 6.25, mean_tolerance(0.4, counts.len(), h));
        // The slowest swings are few, so the deviation is less sure the higher H is.
        assert_near(found.noise_fit().deviation, 2.5, if h < 0.85 { 0.05 } else { 0.1 });
        assert_eq!(hurst::fit_noise(&counts), Ok(found.noise_fit()));
    }
}

#[test]
fn schedules_and_scaling_move_the_deviation_with_the_rate() {
    let source = SOURCE.replace("0.8", "0.5");
    let traffic = format!("{source}, schedule: [(at: '100s', rate: '0pps'), (at: '110s', rate: '10Mbps')]");
    let run = Sandbox::with(&one_link("210s", &traffic))
        .run("--sync sequential --scale 2 --watch-link a b --every 10ms");
    let counts = arrivals(&run, "a");
    assert_eq!(counts[10_000..11_000].iter().sum::<f64>(), 0.0);
    for (bins, mean) in [(&counts[..10_000], 12.5), (&counts[11_000..], 25.0)] {
        let found = hurst::analyse(bins).unwrap();
        assert_near(found.mean, mean, mean_tolerance(0.4, bins.len(), 0.5));
        assert_near(found.deviation, 0.4 * mean, 0.03);
    }
}

#[test]
fn a_source_is_the_same_in_every_mode_and_after_import() {
    let sandbox = Sandbox::with(&bursty_crossing("20s"));
    let reference = sandbox.run("--sync sequential --load 0.77");
    assert_eq!(sandbox.run("--sync exact --load 0.77").text("flows.csv"), reference.text("flows.csv"));
    for mode in ["barrier", "fixed-point --check-checkpoints"] {
        let run = sandbox.run(&format!("--sync {mode} --load 0.77"));
        assert_eq!(run.summary("sent"), reference.summary("sent"));
        assert_near(run.link("b", "c").number("packets"), reference.link("b", "c").number("packets"), 0.001);
    }
    sandbox.write("scaled.ron", sandbox.imported("s.ron --load 0.77"));
    assert_eq!(
        sandbox.run_command("run scaled.ron --sync sequential").text("flows.csv"),
        reference.text("flows.csv")
    );
    assert_eq!(sandbox.imported("scaled.ron"), sandbox.read("scaled.ron"));
    assert!(
        Sandbox::with(&one_link("1s", SOURCE))
            .imported("s.ron")
            .contains(r#"deviation: "250pps", bin: "10ms""#)
    );

    let baseline = sandbox.run("--sync fixed-point");
    let halved = sandbox
        .run_command(&format!("whatif s.ron --baseline {} --scale-traffic 0.5", baseline.folder.display()));
    assert_near(halved.summary("sent"), baseline.summary("sent") / 2.0, 0.005);
}

#[test]
fn what_a_source_cannot_meet_is_refused() {
    for (from, to, problem) in [
        ("0.8", "0.4", "`hurst` is out of range"),
        ("0.8", "1.0", "`hurst` is out of range"),
        ("0.8", "NaN", "`hurst` is out of range"),
        ("10ms", "0s", "the bin is too short"),
        ("10ms", "1ms", "0.25 packets a bin"),
        ("2Mbps", "26Mbps", "more than 5 times the rate"),
        ("5Mbps", "0Mbps", "more than 5 times the rate"),
    ] {
        Sandbox::with(&one_link("1s", &SOURCE.replace(from, to)))
            .genesis("run s.ron")
            .refused(&[problem, "s.ron:"]);
    }
}

#[test]
fn a_fitted_source_repeats_the_rate_deviation_and_h_of_its_trace() {
    // The trace comes from exact fractional Gaussian noise, and so owes nothing to the source.
    const BINS: usize = 40_000;
    let packets = |(bin, noise): (usize, f64)| {
        let count = (10.0 + 3.0 * noise).round().max(0.0);
        (0..count as u32)
            .map(move |packet| format!("{:.6} 500\n", (bin as f64 + f64::from(packet) / count) / 100.0))
    };
    let sandbox = Sandbox::new();
    let trace: String = Fgn::new(0.75, BINS).sample(1).into_iter().enumerate().flat_map(packets).collect();
    sandbox.write("trace.txt", trace);
    let first = fitted(&sandbox, "trace.txt --bin 10ms");
    let ron = first["ron"].as_str().unwrap();
    assert!(sandbox.genesis("hurst trace.txt --bin 10ms --of bytes").succeeded().stdout.contains(ron));

    sandbox.write("s.ron", one_link("400s", ron));
    sandbox.run("--sync sequential --watch-link a b --every 10ms");
    let second = fitted(&sandbox, "out0/link_series.csv");
    for (found, rate, deviation, h) in [
        (&first, 4e6, 1.2e6, 0.75),
        (&second, number(&first, "rate_bps"), number(&first, "deviation_bps"), number(&first, "hurst")),
    ] {
        assert_eq!((number(found, "size"), number(found, "bin_s")), (500.0, 0.01));
        assert_near(number(found, "rate_bps"), rate, mean_tolerance(0.3, BINS, h));
        assert_near(number(found, "deviation_bps"), deviation, 0.05);
        assert_below((number(found, "hurst") - h).abs(), 0.03);
    }
}

#[test]
fn only_traffic_in_bins_of_known_width_is_fitted() {
    let (sandbox, noise) = (Sandbox::new(), Fgn::new(0.7, 1000).sample(2));
    let table = |heading: &str, deviation: f64| {
        let row = |(bin, noise): (usize, &f64)| format!("{bin},{}\n", 100.0 + deviation * noise);
        sandbox
            .write("t.csv", format!("{heading}\n") + &noise.iter().enumerate().map(row).collect::<String>());
    };
    table("time_s,packets", 10.0);
    let found = fitted(&sandbox, "t.csv");
    assert_near(number(&found, "rate_bps"), 8e5, mean_tolerance(0.1, 1000, 0.7));
    assert!(found["caveats"][0].as_str().unwrap().contains("1000 bytes are assumed"));
    for heading in ["time_s,queue", "index,packets"] {
        table(heading, 10.0);
        assert_eq!(fitted(&sandbox, "t.csv"), Value::Null);
    }
    table("time_s,packets", 0.1);
    assert!(sandbox.genesis("hurst t.csv").succeeded().stdout.contains("No source fits: the deviation is"));
}

#[test]
fn a_border_link_keeps_its_rate_deviation_and_h_but_not_its_packets() {
    let sandbox = Sandbox::with(&bursty_crossing("600s"));
    let watch = "--watch-link b c --every 100ms";
    let [exact, direct] = ["--sync sequential", DIRECT].map(|mode| sandbox.run(&format!("{mode} {watch}")));
    let [real, fake] = [&exact, &direct].map(|run| arrivals(run, "b"));
    assert_ne!(real[..100], fake[..100]);
    let [real, fake] = [real, fake].map(|counts| hurst::analyse(&counts).unwrap());
    assert_near(fake.mean, real.mean, 0.001);
    assert_near(fake.deviation, real.deviation, 0.1);
    assert_below((fake.whittle.h - real.whittle.h).abs(), 0.05);
    assert_eq!(direct.summary("sent"), exact.summary("sent"));
    assert_below(direct.flow_error(&exact, "delivered", 1.0), 0.01);
    // What is neither delivered nor dropped is in flight.
    assert_near(direct.summary("delivered") + direct.summary("dropped"), direct.summary("sent"), 0.001);

    let [fit] = &direct.rows("border_traffic.csv")[..] else { panic!("one link has traffic") };
    assert_eq!([fit.text("from"), fit.text("to"), fit.text("flows")], ["a", "b", "8"]);
    assert_near(fit.number("rate_bps"), real.mean * 8e4, 0.001);
    let over_100_ms =
        fit.number("deviation_bps") * (0.1 / fit.number("bin_s")).powf(fit.number("hurst") - 1.0);
    assert_near(over_100_ms, 0.4e6 * 8f64.sqrt(), 0.1);
    assert_below((fit.number("hurst") - 0.75).abs(), 0.03);
}

#[test]
fn a_schedule_is_kept_and_is_not_taken_for_burstiness() {
    let traffic = "Cbr(size: 1000, rate: '37pps'), schedule: [(at: '10s', rate: '111pps')]";
    let run = Sandbox::with(&crossing("20s", traffic)).run(&format!("{DIRECT} --watch-link b c --every 10s"));
    let fit = &run.rows("border_traffic.csv")[0];
    assert_below(fit.number("deviation_bps") / fit.number("rate_bps"), 0.1);
    for (found, rate) in arrivals(&run, "b").into_iter().zip([37.0, 111.0]) {
        assert_near(found, 8.0 * 10.0 * rate, 0.02);
    }
}

#[test]
fn a_flow_that_is_rerouted_is_summarised_on_each_of_its_border_links() {
    let links = ["a b", "b d", "a c", "c d"].map(|ends| format!("{ends} bandwidth: '100Mbps', delay: '1ms'"));
    let flow = format!("a d {SOURCE}");
    let square =
        scenario("20s", "a/west b/east c/east d/east", &links.each_ref().map(|link| &**link), &[&flow]);
    let events = "events: [NodeDown(at: '5s', node: 'b'), NodeUp(at: '9s', node: 'b'), NodeDown(at: '10s', node: 'c')]";
    let sandbox = Sandbox::with(&with_fields(&square, events));
    let [exact, direct] = ["--sync sequential", DIRECT].map(|mode| sandbox.run(mode));
    assert_eq!(direct.rows("border_traffic.csv").len(), 2);
    for node in ["b", "c"] {
        assert_near(direct.link(node, "d").number("packets"), exact.link(node, "d").number("packets"), 0.02);
    }
}

#[test]
fn tcp_is_untouched() {
    let sandbox = Sandbox::with(&crossing("5s", "Tcp()"));
    let [usual, direct] = ["--sync fixed-point", DIRECT].map(|mode| sandbox.run(mode));
    assert_eq!(direct.text("flows.csv"), usual.text("flows.csv"));
    assert!(
        direct.rows("border_traffic.csv").is_empty() && !usual.folder.join("border_traffic.csv").exists()
    );
}

#[test]
fn the_option_belongs_to_fixed_point_runs_and_a_what_if_inherits_it() {
    let sandbox = Sandbox::with(&bursty_crossing("20s"));
    let baseline = sandbox.run(DIRECT);
    assert_eq!(baseline.json("summary.json")["sync"], "fixed-point");
    for mode in ["sequential", "exact", "barrier"] {
        sandbox.genesis(&format!("run s.ron {DIRECT} --sync {mode}")).refused(&["--border-traffic", mode]);
    }
    sandbox.genesis(&format!("tune s.ron {DIRECT}")).refused(&["leave out --border-traffic"]);
    assert!(
        sandbox.run_command(&format!("validate s.ron {DIRECT}")).folder.join("border_traffic.csv").exists()
    );

    let answer = sandbox.run_command("whatif s.ron --baseline out0 --bandwidth c d 8Mbps");
    assert!(answer.printed.stderr.contains("Simulating everything"));
    sandbox.write("slower.ron", sandbox.read("s.ron").replace("10Mbps", "8Mbps"));
    assert_eq!(
        answer.text("flows.csv"),
        sandbox.run_command(&format!("run slower.ron {DIRECT}")).text("flows.csv")
    );
    sandbox
        .genesis("whatif s.ron --baseline out0 --bandwidth c d 8Mbps --border-traffic sources")
        .refused(&["another --border-traffic"]);
}

#[test]
fn a_run_resumes_only_with_the_same_option_and_to_the_same_bytes() {
    let sandbox = Sandbox::generated("hier27 --traffic poisson");
    let usual = "--sync fixed-point --duration 12s --interval 1s";
    let unbroken = sandbox.run(&format!("{usual} {DIRECT} --workers 1"));
    let kilobytes = std::fs::metadata(sandbox.path("out0/border.journal")).unwrap().len() / 2048;
    sandbox
        .shell(&format!("trap '' XFSZ; ulimit -f {kilobytes}; $GENESIS run s.ron {usual} {DIRECT} --out out"))
        .ended(1, &["--resume"]);
    let resume = |options: &str| sandbox.genesis(&format!("run s.ron {usual} {options} --out out --resume"));
    resume("").refused(&["--border-traffic has changed"]);
    let resumed = sandbox.results("out", resume(&format!("{DIRECT} --workers 3")).succeeded());
    assert!(resumed.summary("resumed_intervals") > 0.0);
    resumed.assert_same_files(&unbroken);
}
