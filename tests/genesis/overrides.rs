//! `--set`, and random starts.

use crate::support::*;

const DUMBBELL: &str = include_str!("../../examples/dumbbell.ron");

/// The scenario that results, as `import` writes it, without the notes above it.
fn after(sandbox: &Sandbox, file: &str, changes: &[&str]) -> String {
    let mut command = sandbox.command(PROGRAM);
    command.args(["import", file]).args(changes.iter().flat_map(|change| ["--set", change]));
    let written = Finished::from(command.output().unwrap()).succeeded().stdout;
    written[written.find("Scenario(").unwrap()..].to_owned()
}

#[test]
fn a_change_gives_the_scenario_that_an_edit_would() {
    let cases = [
        ("duration=30s", "duration: '20s'", "duration: '30s'"),
        ("seed=9", "version: 1,", "version: 1, seed: 9,"),
        ("routing.ecmp=true", "version: 1,", "version: 1, routing: (ecmp: true),"),
        ("flows.call.rate=2Mbps", "50pps", "2Mbps"),
        ("flows.2.traffic.size=900", "size: 200", "size: 900"),
        ("flows.*.variant=bbr", "Tcp()", "Tcp(variant: Bbr)"),
        ("flows.c*.stop=\"9s\"", "name: 'call',", "name: 'call', stop: '9s',"),
        ("links.right-left.packets=7", "packets: 50", "packets: 7"),
        ("links.left-right.queue=CoDel", "DropTail(packets: 50)", "CoDel()"),
        ("links.left-right.weight=3", "delay: '10ms',", "delay: '10ms', weight: 3,"),
        ("links.far-left.queue.packets=3", "'20ms'", "'20ms', queue: DropTail(packets: 3)"),
    ];
    for (change, old, new) in cases {
        let edited = Sandbox::with(&DUMBBELL.replace(&old.replace('\'', "\""), &new.replace('\'', "\"")));
        let changed = after(&Sandbox::with(DUMBBELL), "s.ron", &[change]);
        assert_eq!(changed, after(&edited, "s.ron", &[]), "{change}");
        assert_ne!(changed, after(&Sandbox::with(DUMBBELL), "s.ron", &[]), "{change}");
    }
}

#[test]
fn maps_generated_networks_and_names_with_dots_can_be_changed() {
    let sandbox = Sandbox::with("Scenario(version: 1, duration: \"1s\", generate: Campus(nodes: 100))");
    let campus = after(&sandbox, "s.ron", &["generate.nodes=200", "links.c1n0-c0n0.loss=0.25"]);
    assert_eq!((campus.matches("domain:").count(), campus.matches("loss: 0.25").count()), (200, 1));

    sandbox.write("net.csv", "from,to,speed\n10.0.0.1,10.0.0.2,10M\n10.0.0.2,x,10M\n");
    let map = after(&sandbox, "net.csv", &["import.load=0.5", "links.10.0.0.1-10.0.0.2.delay=7ms"]);
    assert_eq!(map.matches("delay: \"7ms\"").count(), 1);
    let run =
        sandbox.run_command("run net.csv --duration 60s --set import.load=0.5 --set links.*.queue=CoDel()");
    assert_near(
        run.rows("links.csv").iter().map(|link| link.number("utilization")).fold(0.0, f64::max),
        0.5,
        0.03,
    );
}

#[test]
fn a_bad_change_is_explained() {
    for (change, words) in [
        ("flows.lon.rate=1", &["--set flows.lon.rate", "did you mean \"long\""][..]),
        ("flows.call.rat=1", &["did you mean \"rate\""]),
        ("durration=1s", &["did you mean \"duration\""]),
        ("flows.call.rate=fast", &["s.ron with --set:", "\"fast\" is not a rate"]),
        ("flows.long.variant=Vegas", &["unknown kind", "Cubic"]),
        ("flows.long.app.sessions=3", &["no `app`", "set it whole"]),
        ("flows.call.rate=1),(", &["is not a rate"]),
        ("duration", &["PATH=VALUE"]),
        ("duration=1s --duration 9s", &["--duration would overrule"]),
    ] {
        Sandbox::with(DUMBBELL).genesis(&format!("run s.ron --set {change}")).refused(words);
    }
}

#[test]
fn random_starts_are_uniform_follow_the_seed_and_hold_for_a_what_if() {
    let flows = vec!["a b Cbr(size: 100, rate: '100pps'), start: '1s', start_spread: '2s'"; 400];
    let sandbox =
        Sandbox::with(&scenario("3s", "a/west b/east", &["a b bandwidth: '1Gbps', delay: '1ms'"], &flows));
    let [first, other] = [1, 2].map(|seed| sandbox.run(&format!("--sync sequential --seed {seed}")));
    let mut sent: Vec<_> = first.rows("flows.csv").iter().map(|flow| flow.number("sent")).collect();
    sent.sort_by(f64::total_cmp);
    let distance = (0..)
        .zip(&sent)
        .map(|(rank, sent)| (sent / 200.0 - f64::from(rank) / 400.0).abs())
        .fold(0.0, f64::max);
    // Kolmogorov and Smirnov's bound at 1%.
    assert_below(distance, 1.63 / 20.0);
    assert_ne!(first.tables(), other.tables());
    assert_eq!(sandbox.run("--sync exact --seed 2").tables(), other.tables());
    let asked = sandbox.run_command("whatif s.ron --baseline out1 --weight a b 2");
    assert_eq!(asked.text("flows.csv"), other.text("flows.csv"));
}
