//! DCTCP, BBR, TCP's timers and FQ-CoDel, against what their designs promise.

use crate::support::*;
use crate::tcp::three_domains;

fn shared(bottleneck: &str, flows: &[&str]) -> Run {
    let flows: Vec<_> = flows.iter().map(|flow| format!("a b {flow}")).collect();
    let flows: Vec<_> = flows.iter().map(String::as_str).collect();
    three_domains("60s", bottleneck, &flows).run("--sync sequential --warm-up 20s")
}

#[test]
fn dctcp_fills_the_link_with_its_queue_near_the_threshold() {
    for mark in [15, 40] {
        let run =
            shared(&format!("queue: Threshold(packets: 300, mark: {mark})"), &["Tcp(variant: Dctcp)"; 2]);
        let link = run.link("r", "s");
        assert_above(link.number("utilization"), 0.99);
        assert_eq!(link.number("dropped"), 0.0);
        // It swings by half the square root of 2N(C × RTT + K), and reaches K + N.
        let swing = (4.0 * (34.0 + f64::from(mark))).sqrt() / 2.0;
        assert_above(link.number("mean_queue"), f64::from(mark) + 2.0 - swing);
        assert_below(link.number("mean_queue"), f64::from(mark) + 2.0);
    }
}

#[test]
fn classic_ecn_halves_its_window_and_so_leaves_a_short_threshold_idle() {
    let busy = |variant: &str| {
        let run = shared(
            "queue: Threshold(packets: 300, mark: 8)",
            &[&format!("Tcp(variant: {variant}, ecn: true)")],
        );
        run.link("r", "s").number("utilization")
    };
    assert_above(busy("Dctcp"), 0.98);
    assert_below(busy("Sack"), 0.95);
}

#[test]
fn bbr_fills_a_deep_queue_s_link_but_not_the_queue() {
    let link = shared("queue: DropTail(packets: 500)", &["Tcp(variant: Bbr)"]).link("r", "s");
    // ProbeRTT takes 200 ms and a round trip from every 10 s.
    assert_above(link.number("utilization"), 0.96);
    // Probing adds a quarter of the 34 segments that the path holds.
    assert_below(link.number("mean_queue"), 8.5);
}

#[test]
fn random_loss_holds_cubic_back_but_not_bbr() {
    let rate = |tcp| shared("loss: 0.01", &[tcp]).flow("f0").number("throughput_bps");
    assert_above(rate("Tcp(variant: Bbr)"), 9e6);
    assert_below(rate("Tcp()"), 5e6);
}

#[test]
fn a_lost_last_segment_waits_for_the_least_timeout() {
    let links = ["a b bandwidth: '1Gbps', delay: '10us', queue: DropTail(packets: 2)"];
    for (min_rto, seconds) in [("2ms", 0.002), ("200ms", 0.2)] {
        let flow = format!("a b Tcp(min_rto: '{min_rto}', app: Transfer(bytes: 5840))");
        let flow =
            Sandbox::with(&scenario("1s", "a b", &links, &[&flow])).run("--sync sequential").flow("f0");
        assert_eq!(flow.number("timeouts"), 1.0);
        assert_above(flow.number("mean_completion_s"), seconds);
        assert_below(flow.number("mean_completion_s"), 1.3 * seconds);
    }
}

#[test]
fn a_lone_segment_waits_for_the_ack_delay() {
    let links = ["a b bandwidth: '100Gbps', delay: '1us'"];
    let run = Sandbox::with(&scenario("1s", "a b", &links, &["a b Tcp(window: 1, ack_delay: '1ms')"]))
        .run("--sync sequential");
    assert_near(run.flow("f0").number("delivered"), 1000.0, 0.005);
}

#[test]
fn fq_codel_shares_a_link_evenly_and_lets_a_sparse_flow_through() {
    let flows = [
        "Cbr(size: 1000, rate: '20Mbps')",
        "Cbr(size: 300, rate: '7Mbps')",
        "Poisson(size: 200, rate: '50pps')",
    ];
    let run = shared("queue: FqCoDel()", &flows);
    assert_near(run.flow("f0").number("throughput_bps"), run.flow("f1").number("throughput_bps"), 0.01);
    assert_eq!(run.flow("f2").number("dropped"), 0.0);
    // The path's 20 ms, its own sending times, and at most one packet ahead of it.
    assert_below(run.flow("f2").number("mean_delay_s"), 0.020 + 0.000_21 + 0.000_8);
}

#[test]
fn a_fixed_point_run_warns_of_models_whose_error_is_not_measured() {
    for (queue, tcp, word) in [
        ("queue: FqCoDel()", "Tcp()", "schedules"),
        ("", "Tcp(variant: Bbr)", "BBR"),
        ("", "Tcp(variant: Dctcp)", "DCTCP"),
    ] {
        let sandbox = three_domains("2s", queue, &[&format!("a b {tcp}")]);
        assert_holds(&sandbox.run("").printed.stderr, &["warning", word]);
        assert_eq!(sandbox.run("--sync auto").json("summary.json")["sync"], "exact");
    }
}

#[test]
fn senseless_settings_are_refused() {
    let cases = [
        ("queue: Threshold(packets: 10, mark: 20)", "Tcp()", "mark"),
        ("queue: Drr(weights: [1, 0])", "Tcp()", "weight"),
        ("queue: FqCoDel(quantum: 0)", "Tcp()", "quantum"),
        ("", "Tcp(min_rto: '0s')", "min_rto"),
        ("", "Tcp(variant: Dctcp, ecn: false)", "ECN"),
        ("", "Tcp(), class: 8", "class"),
    ];
    for (queue, tcp, word) in cases {
        three_domains("1s", queue, &[&format!("a b {tcp}")]).genesis("run s.ron").refused(&[word]);
    }
}
