//! `--sync auto`, the default of `genesis run`: what it chooses, what it says, and what works after it.

use crate::support::*;

const CAMPUS: &str = include_str!("../../examples/campus.ron");

fn by_default(sandbox: &Sandbox, options: &str) -> Run {
    sandbox.run_command(&format!("run s.ron {options}"))
}

#[track_caller]
fn assert_chose(run: &Run, mode: &str, reason: &str) {
    let summary = run.json("summary.json");
    assert_eq!(summary["sync"], mode);
    let lines = summary["assumptions"].as_array().unwrap().iter().map(|line| line.as_str().unwrap());
    let choices: Vec<_> = lines.filter(|line| line.starts_with("Chose")).collect();
    assert!(matches!(choices[..], [line] if line.contains(mode) && line.contains(reason)), "{choices:?}");
    let printed = format!("{}{}", run.printed.stdout, run.printed.stderr);
    assert!(printed.contains(&format!("Chose {mode} mode")), "{printed}");
}

/// Two racks, each a domain. Every host sends short transfers to a host of the other rack, over one shared link.
fn racks(transfers: usize) -> String {
    let hosts = |rack| (0..8).map(move |host| (format!("{rack}{host}"), rack));
    let hosts: Vec<_> = hosts("a").chain(hosts("b")).collect();
    let nodes: String = hosts.iter().map(|(host, rack)| format!(" {host}/{rack}")).collect();
    let mut links: Vec<_> =
        hosts.iter().map(|(host, rack)| format!("{host} {rack} bandwidth: '10Gbps', delay: '1us'")).collect();
    links.push("a b bandwidth: '100Gbps', delay: '1us'".to_owned());
    let flow = |index: usize| {
        let (from, to, start) = (index % 8, index / 8 % 8, 10 * index);
        format!("a{from} b{to} Tcp(app: Transfer(bytes: 30000)), start: '{start}us'")
    };
    let flows: Vec<_> = (0..transfers).map(flow).collect();
    let [links, flows] = [&links, &flows].map(|lines| lines.iter().map(String::as_str).collect::<Vec<_>>());
    scenario(&format!("{}us", 10 * transfers + 2000), &format!("a/a b/b{nodes}"), &links, &flows)
}

#[test]
fn the_first_example_takes_fixed_point_reruns_and_is_right_within_two_percent() {
    let sandbox = Sandbox::with(CAMPUS);
    let (run, whole) = (by_default(&sandbox, "--workers 2"), sandbox.run("--sync sequential"));
    assert_chose(&run, "fixed-point", "times as fast as exact");
    assert_above(run.passes(), 1.0);
    assert_near(run.summary("delivered"), whole.summary("delivered"), 0.02);
    let total_delay = |run: &Run| {
        run.rows("flows.csv").iter().filter_map(|flow| flow.optional("mean_delay_s")).sum::<f64>()
    };
    assert_near(total_delay(&run), total_delay(&whole), 0.02);
    by_default(&sandbox, "--workers 1").assert_same_files(&run);
}

#[test]
fn short_transfers_are_simulated_exactly_whatever_the_workers() {
    let sandbox = Sandbox::with(&racks(400));
    let (run, whole) = (by_default(&sandbox, "--workers 2"), sandbox.run("--sync sequential"));
    assert_chose(&run, "exact", "transfers end too soon");
    for table in ["flows.csv", "links.csv"] {
        assert_eq!(run.text(table), whole.text(table));
    }
    let alone = by_default(&sandbox, "--workers 1");
    assert_eq!(alone.tables(), run.tables());
    assert_eq!(alone.text("report.html"), run.text("report.html"));
}

#[test]
fn fixed_point_warns_only_where_it_will_be_far_off() {
    let warns = |sandbox: Sandbox| sandbox.run("--duration 5ms").printed.stderr.contains("may be far off");
    assert!(warns(Sandbox::with(&racks(400))));
    assert!(!warns(Sandbox::generated("campus --nodes 500")));
}

#[test]
fn whatever_belongs_to_the_method_asks_for_it_and_gets_a_hint() {
    let (link, flow) = ("a b bandwidth: '1Mbps', delay: '1ms'", "a b Poisson(size: 100, rate: '100pps')");
    let small = scenario("2s", "a/west b/east", &[link], &[flow]);
    let sandbox = Sandbox::with(&small);
    assert_chose(&by_default(&sandbox, ""), "exact", "little or no time");
    for option in ["--interval 1s", "--tolerance 0.01", "--max-passes 10", "--strict", "--check-checkpoints"]
    {
        assert_chose(&by_default(&sandbox, option), "fixed-point", "--sync exact would likely do better");
    }
    let stated = Sandbox::with(&with_fields(&small, "interval: '1s'"));
    assert_chose(&by_default(&stated, ""), "fixed-point", "the scenario's `interval`");
}

#[test]
fn a_run_in_one_domain_is_not_called_approximate() {
    let sandbox = Sandbox::with(&racks(10));
    let is_approximate = |options| sandbox.run(options).printed.stdout.contains("pproximate");
    assert!(is_approximate(""));
    assert!(!is_approximate("--domains 1"));
    assert_chose(&by_default(&sandbox, "--domains 1"), "exact", "only one domain");
}

#[test]
fn what_ifs_build_on_a_run_that_chose_exact_mode() {
    let links = ["a b bandwidth: '2Mbps', delay: '1ms'", "b c bandwidth: '2Mbps', delay: '1ms'"];
    let flow = "a c Cbr(size: 1000, rate: '1Mbps')";
    let sandbox = Sandbox::with(&scenario("10s", "a/west b/east c/east", &links, &[flow]));
    let base = by_default(&sandbox, "");
    assert_chose(&base, "exact", "");
    let ask =
        |change| sandbox.run_command(&format!("whatif s.ron --baseline {} {change}", base.folder.display()));
    // Half of 1,250 packets pass.
    assert_near(ask("--bandwidth b c 500kbps").flow("f0").number("delivered"), 625.0, 0.01);
    assert_eq!(ask("--each-link").rows("failures.csv").len(), 2);
}

#[test]
fn a_scenario_can_generate_its_network() {
    let named = Sandbox::with("Scenario(version: 1, duration: \"1s\", generate: Campus(nodes: 300))");
    let listed = Sandbox::generated("campus --nodes 300");
    let [named, listed] = [named, listed].map(|sandbox| sandbox.run("--sync sequential --duration 1s"));
    assert_eq!(named.tables(), listed.tables());
    let empty = Sandbox::with("Scenario(version: 1, duration: \"1s\", generate: Campus(nodes: 0))");
    empty.genesis("run s.ron").refused(&["s.ron:1", "out of range"]);
}

#[test]
fn an_interval_records_only_the_transfers_that_are_alive_in_it() {
    let journal_bytes = |transfers| {
        let run = Sandbox::with(&racks(transfers)).run("--interval 1ms");
        std::fs::metadata(run.folder.join("border.journal")).unwrap().len() as f64
    };
    // Four times the transfers over four times the intervals would otherwise take sixteen times the room.
    assert_below(journal_bytes(4000) / journal_bytes(1000), 4.4);
}
