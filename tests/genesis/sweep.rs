//! `genesis sweep` and `genesis compare`.

use crate::processes::wait_until;
use crate::support::*;
use std::process::Stdio;

/// A link that takes a millisecond for each packet, and has no delay of its own.
fn single_queue(traffic: &str) -> Sandbox {
    let link = "a b bandwidth: '8Mbps', delay: '0s', queue: DropTail(packets: 10000)";
    Sandbox::with(&scenario("20s", "a b", &[link], &[&format!("a b {traffic}(size: 1000, rate: '500pps')")]))
}

fn means(run: &Run, metric: &str) -> Vec<Row> {
    run.rows("sweep.csv").into_iter().filter(|row| row.text("metric") == metric).collect()
}

#[test]
fn intervals_cover_the_delay_of_an_md1_queue_at_their_stated_rate() {
    let run = single_queue("Poisson").run_command("sweep s.ron --set seed=0..1995:5 --seeds 5");
    // Pollaczek and Khinchine, at half load.
    let delay = 1e-3 * (1.0 + 0.5 / (2.0 * (1.0 - 0.5)));
    let rows = means(&run, "mean_delay_s");
    let covered = rows.iter().filter(|row| (row.number("low")..=row.number("high")).contains(&delay)).count();
    assert_eq!(rows.len(), 400);
    // Three standard deviations of a binomial count.
    assert_below((covered as f64 - 380.0).abs(), 3.0 * (400.0_f64 * 0.95 * 0.05).sqrt());
}

#[test]
fn each_run_is_that_of_the_run_command_whatever_the_workers() {
    let sandbox = single_queue("Poisson");
    let sweep = "sweep s.ron --set flows.f0.rate=1Mbps,0.5e7bps --set links.a-b.delay=1..4ms:x2 --seed 7 --seeds 2 --flow f0 --link a b";
    let [one, three] = [1, 3].map(|workers| sandbox.run_command(&format!("{sweep} --workers {workers}")));
    assert_eq!((one.tables(), one.text("report.html")), (three.tables(), three.text("report.html")));
    assert!(one.text("sweep.csv").starts_with("flows.f0.rate,links.a-b.delay,metric,mean,low,high"));
    let places: Vec<_> = means(&one, "links.a-b.utilization")
        .iter()
        .map(|row| [row.text("flows.f0.rate"), row.text("links.a-b.delay")].join(" "))
        .collect();
    assert_eq!(
        places,
        ["1Mbps 1ms", "1Mbps 2ms", "1Mbps 4ms", "0.5e7bps 1ms", "0.5e7bps 2ms", "0.5e7bps 4ms"]
    );

    let alone = sandbox.run("--sync exact --seed 8 --set flows.f0.rate=5Mbps --set links.a-b.delay=4ms");
    let last =
        one.rows("runs.csv").into_iter().rfind(|row| row.text("metric") == "flows.f0.mean_delay_s").unwrap();
    assert_eq!((last.text("run_seed"), last.number("value")), ("8", alone.flow("f0").number("mean_delay_s")));
}

#[test]
fn seeds_that_change_nothing_are_told_of_and_not_run() {
    let sandbox = single_queue("Cbr");
    let still = sandbox.run_command("sweep s.ron --set flows.f0.size=500,1000 --seeds 10");
    assert_holds(&still.printed.stderr, &["seeds change nothing", "start_spread"]);
    assert_eq!(still.summary("runs"), 2.0);
    assert!(still.rows("sweep.csv").iter().all(|row| row.number("low") == row.number("high")));
    let spread = sandbox.run_command("sweep s.ron --set flows.*.start_spread=1s --seeds 10");
    assert!(
        spread.printed.stderr.is_empty()
            && means(&spread, "sent")[0].number("low") < means(&spread, "sent")[0].number("high")
    );
    let unmoved = sandbox.run_command("sweep s.ron --set links.a-b.loss=1e-12 --seeds 3");
    assert_holds(&unmoved.printed.stderr, &["the seeds change nothing"]);
}

#[test]
fn a_killed_sweep_goes_on_to_the_same_tables() {
    let (sandbox, sweep) = (single_queue("Poisson"), "sweep s.ron --duration 200s --seeds 100 --workers 1");
    let mut command = sandbox.command(PROGRAM);
    let mut process =
        command.args(sweep.split(' ')).args(["--out", "cut"]).stdout(Stdio::null()).spawn().unwrap();
    let journal = sandbox.path(".cut.genesis-partial/sweep.journal");
    wait_until(|| std::fs::read_to_string(&journal).is_ok_and(|text| text.lines().count() > 3));
    process.kill().and_then(|()| process.wait()).unwrap();
    // As if it had died in the middle of a line.
    std::fs::write(&journal, std::fs::read_to_string(&journal).unwrap() + "\n{\"key\":1").unwrap();
    let resumed = sandbox.results("cut", sandbox.genesis(&format!("{sweep} --out cut --resume")).succeeded());
    assert_above(resumed.summary("resumed_runs"), 2.0);
    assert_eq!(resumed.tables(), sandbox.run_command(sweep).tables());
    assert!(!journal.exists());
}

#[test]
fn a_bad_sweep_is_refused_before_any_run() {
    let sandbox = single_queue("Poisson");
    for (options, words) in [
        ("--set flows.f0.rate=1Mbps,fast", "is not a rate"),
        ("--set flows.f0.size=9..1", "does not rise"),
        ("--set seed=1,2 --set seed=3", "twice"),
        ("--set seed=1..200 --set flows.f0.size=1..200", "10,000 combinations"),
        ("--flow f9", "unknown flow"),
        ("--watch-link a b", "keeps no time series"),
        ("--seeds 0", "--seeds"),
    ] {
        sandbox.genesis(&format!("sweep s.ron {options} --out never")).refused(&[words]);
    }
    assert_eq!(names_in(&sandbox.path("")), ["s.ron"]);
}

#[test]
fn two_folders_are_compared_by_name() {
    let sandbox = single_queue("Cbr");
    sandbox.write("s.ron", sandbox.read("s.ron").replace("\"f0\"", "\"=f\""));
    let _runs = ["", "--set flows.0.rate=250pps --seed 2"]
        .map(|change| sandbox.run(&format!("--sync exact {change}")));
    let found = sandbox.run_command("compare out0 out1");
    assert_holds(
        &found.printed.stdout,
        &["4 Mb/s", "2 Mb/s", "-50.00%", "1 of 1 flow and 1 of 2 link directions differ", " =f "],
    );
    assert_holds(&found.printed.stderr, &["The seeds differ: 1 and 2"]);
    let busy =
        found.rows("comparison.csv").into_iter().find(|row| row.text("metric") == "utilization").unwrap();
    assert_eq!([busy.number("a"), busy.number("b")], [0.5, 0.25]);
    assert!(!found.json("report.json")["atlas"]["before"].is_null());
    assert_eq!(
        sandbox.genesis("compare out0 out0 --json").succeeded().json()["differing"],
        serde_json::json!([0, 0])
    );
    sandbox.genesis("compare out0 out1 --out out1").refused(&["would replace"]);
    sandbox.genesis("compare out0 nowhere").refused(&["nowhere/flows.csv"]);
}
