//! Failures, other changes to links, and equal-cost multipath.

use crate::support::*;

/// From a to d through b, or else through c.
fn square(fields: &str, flows: &[&str]) -> Sandbox {
    let links = ["a b", "b d", "a c", "c d"].map(|ends| {
        format!("{ends} bandwidth: '10Mbps', delay: '{}ms'", if ends.contains('b') { 5 } else { 10 })
    });
    let text = scenario("10s", "a/w b/n c/s d/e", &links.each_ref().map(String::as_str), flows);
    Sandbox::with(&with_fields(&text, fields))
}

const STEADY: &str = "a d Cbr(size: 125, rate: '1000pps')";

fn in_every_mode(sandbox: &Sandbox, check: impl Fn(&Run)) {
    let whole = sandbox.run("--sync sequential");
    check(&whole);
    assert_eq!(sandbox.run("--sync exact --workers 3").tables(), whole.tables());
    ["", "--interval 3s --check-checkpoints"].iter().for_each(|options| check(&sandbox.run(options)));
}

#[test]
fn packets_are_lost_until_routes_converge_and_return_after_a_repair() {
    let events = "[LinkDown(at: '2s', between: ('d', 'b')), LinkUp(at: '7s', between: ('b', 'd'))]";
    in_every_mode(&square(&format!("routing: (convergence: '500ms'), events: {events}"), &[STEADY]), |run| {
        let flow = run.flow("f0");
        assert_eq!(flow.number("sent"), 10_000.0);
        // Half a second, and the ten on their way.
        assert_near(flow.number("dropped"), 510.0, 0.002);
        assert_near(run.link("b", "d").number("dropped"), 510.0, 0.002);
        assert_near(run.link("c", "d").number("packets"), 5000.0, 0.0002);
        assert_near(flow.number("mean_delay_s"), (4480.0 * 0.0102 + 5000.0 * 0.0202) / 9480.0, 0.0005);
        assert_near(flow.number("p99_delay_s"), 0.0202, 0.005);
        let paths: Vec<_> = run
            .rows("paths.csv")
            .iter()
            .map(|row| format!("{} {}", row.text("from_s"), row.text("path")))
            .collect();
        assert_eq!(paths, ["0 a > b > d", "2 a > b", "2.5 a > c > d", "7.5 a > b > d"]);
        assert!(run.rows("events.csv").iter().all(|event| event.number("convergence_s") == 0.5));
    });
}

#[test]
fn a_failed_node_strands_its_own_flows_and_diverts_the_rest() {
    let flows = [STEADY, "b a Cbr(size: 125, rate: '100pps')", "a b Tcp(window: 4)"];
    in_every_mode(&square("events: [NodeDown(at: '4s', node: 'b')]", &flows), |run| {
        assert_near(run.flow("f0").number("dropped"), 210.0, 0.05);
        assert_near(run.flow("f1").number("dropped"), 600.0, 0.01);
        assert_near(run.flow("f2").number("delivered"), 1290.0, 0.1);
        assert_eq!(run.json("summary.json")["routing"]["stranded_flows"], 2);
    });
    let from_the_start = square("events: [NodeDown(node: 'b')]", &[STEADY]).run("");
    assert_eq!(
        [from_the_start.summary("dropped"), from_the_start.link("a", "b").number("packets")],
        [0.0; 2]
    );
}

#[test]
fn speeds_queues_and_weights_change_on_time() {
    let events = "events: [Link(at: '2s', between: ('a', 'b'), bandwidth: '500kbps', queue: DropTail(packets: 10)),
        Link(at: '4s', between: ('a', 'b'), queue: CoDel(packets: 20)), Link(at: '5.8s', between: ('b', 'd'), weight: 9)]";
    in_every_mode(&square(events, &[STEADY]), |run| {
        assert_near(run.flow("f0").number("dropped"), 1990.0, 0.005);
        assert_near(run.link("a", "c").number("packets"), 4000.0, 0.0003);
        assert_below(run.flow("f0").number("p99_delay_s"), 0.053);
    });
}

#[test]
fn a_connection_survives_a_change_of_path() {
    let sandbox = square(
        "events: [LinkDown(at: '3s', between: ('b', 'd'))]",
        &["a d Tcp(window: 8, delayed_ack: false)"],
    );
    in_every_mode(&sandbox, |run| {
        // A window for each round trip, for 3 s on the short path and about 6.7 s on the long one.
        assert_near(run.flow("f0").number("delivered"), 8.0 * (3.0 / 0.0225 + 6.7 / 0.0425), 0.08);
        assert!(
            run.link("c", "d").number("packets") > 1000.0 && run.link("d", "c").number("packets") > 1000.0
        );
    });
}

#[test]
fn ecmp_spreads_flows_and_keeps_each_on_one_path() {
    let flows = ["a d Cbr(size: 125, rate: '10pps')"; 200];
    assert_eq!(square("seed: 1", &flows).run("").link("a", "c").number("packets"), 0.0);
    in_every_mode(&square("routing: (ecmp: true)", &flows), |run| {
        let packets = run.link("a", "c").number("packets");
        assert_near(packets, 10_000.0, 0.2);
        assert_eq!(packets % 100.0, 0.0);
    });
}

#[test]
fn faulty_events_are_placed() {
    for (fields, words) in [
        ("events: [LinkDown(at: '1s', between: ('a', 'd'))]", "no link joins \"a\" and \"d\""),
        ("events: [LinkDown(between: ('a', 'b'), nth: 2)]", "no link number 2"),
        ("events: [NodeDown(at: '1', node: 'a')]", "no unit"),
        ("events: [Link(between: ('a', 'b'))]", "changes nothing"),
        ("events: [Policy(router: 'a', neighbour: 'b', local_pref: 1)]", "needs BGP"),
        ("bgp: ()", "no `asn`"),
    ] {
        square(fields, &[STEADY]).genesis("info s.ron").refused(&["s.ron:", words]);
    }
}
