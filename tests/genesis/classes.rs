//! Traffic classes: the queues that serve them, and results by class.

use crate::support::*;

fn one_link(queue: &str, flows: &[&str]) -> Run {
    let link = format!("a b bandwidth: '8Mbps', delay: '0s', queue: {queue}");
    let text = with_fields(&scenario("200s", "a b", &[&link], flows), "classes: ['bulk', 'voice']");
    Sandbox::with(&text).run("--sync sequential")
}

#[test]
fn strict_priority_has_the_waits_of_cobham_s_formula() {
    let flows =
        ["a b Poisson(size: 1000, rate: '300pps'), class: 1", "a b Poisson(size: 1000, rate: '400pps')"];
    let classes = one_link("Priority(packets: 1000)", &flows).rows("classes.csv");
    assert!(classes.iter().map(|row| row.text("name")).eq(["voice", "bulk"]));
    // Each packet takes 1 ms, so an arrival finds 0.7 × 0.5 ms left of the one being sent.
    for (class, wait) in classes.iter().zip([0.35 / 0.7, 0.35 / 0.7 / 0.3]) {
        assert_near(1e3 * class.number("mean_delay_s") - 1.0, wait, 0.05);
    }
}

#[test]
fn deficit_round_robin_shares_bytes_by_weight_and_wastes_nothing() {
    let flows = [
        "a b Cbr(size: 200, rate: '8Mbps')",
        "a b Cbr(size: 1500, rate: '8Mbps'), class: 1",
        "a b Cbr(size: 500, rate: '400kbps'), class: 2",
    ];
    let run = one_link("Drr(weights: [1, 3, 4])", &flows);
    for (flow, rate) in [("f0", 1.9e6), ("f1", 5.7e6), ("f2", 0.4e6)] {
        assert_near(run.flow(flow).number("throughput_bps"), rate, 0.005);
    }
}

#[test]
fn a_failure_is_reported_by_the_class_that_each_demand_carries() {
    let sandbox = Sandbox::new();
    sandbox.write("net.csv", "from,to,speed,delay\na,b,10M,1ms\na,c,10M,1ms\nc,b,10M,1ms\n");
    sandbox.write("demands.csv", "from,to,rate,class\na,b,4Mbps,EF\na,c,8Mbps,BE\na,c,1Mbps,EF\n");
    let input = "net.csv --demands demands.csv --queues Priority(packets:50) --duration 20s";
    let run = sandbox.run_command(&format!("whatif {input} --fail-link a b"));
    let [urgent, plain] = &run.rows("changed_classes.csv")[..] else { panic!("there are two classes") };
    assert_eq!([urgent.text("class"), urgent.text("name"), urgent.text("loss")], ["5", "EF", "0"]);
    assert_eq!(plain.number("loss_before"), 0.0);
    // 5 Mb/s are left for its 8.
    assert_near(plain.number("loss"), 3.0 / 8.0, 0.05);
    assert_holds(&run.printed.stdout, &["5 (EF)", "0 (BE)"]);

    let failures = sandbox.run_command(&format!("whatif {input} --each-link")).rows("failures.csv");
    assert!(failures.iter().all(|failure| failure.number("class_5_lost_bps") == 0.0));
    assert_near(failures[0].number("class_0_lost_bps"), 3e6, 0.05);
}
