//! TCP and active queues against theory, and split against whole.

use crate::support::*;

/// A 10 Mb/s bottleneck in the middle one of three domains, and a round trip of 40 ms.
pub fn three_domains(duration: &str, bottleneck: &str, flows: &[&str]) -> Sandbox {
    let links = [
        "a r bandwidth: '100Mbps', delay: '8ms', queue: DropTail(packets: 1000)",
        &format!("r s bandwidth: '10Mbps', delay: '4ms', {bottleneck}"),
        "s t bandwidth: '100Mbps', delay: '7ms'",
        "t b bandwidth: '100Mbps', delay: '1ms'",
    ];
    Sandbox::with(&scenario(duration, "a/west r/middle s/middle t/east b/east", &links, flows))
}

fn whole(duration: &str, bottleneck: &str, flow: &str) -> Run {
    three_domains(duration, bottleneck, &[&format!("a b {flow}")]).run("--sync sequential")
}

#[test]
fn every_variant_fills_a_link_with_a_round_trip_of_buffer() {
    for variant in ["variant: NewReno", "variant: Sack", "", "sack: false", "variant: Dctcp"] {
        let run = whole("100s", "queue: DropTail(packets: 40)", &format!("Tcp({variant})"));
        assert_near(run.flow("f0").number("throughput_bps"), 10e6, 0.015);
        assert!(run.flow("f0").number("retransmitted") >= run.flow("f0").number("dropped") - 2.0);
    }
}

#[test]
fn the_receive_window_caps_the_rate() {
    let run = whole("20s", "", "Tcp(size: 1000, window: 10, delayed_ack: false)");
    assert_near(run.flow("f0").number("throughput_bps"), 10.0 * 8000.0 / 0.041_082, 0.002);
}

#[test]
fn reno_follows_the_square_root_law() {
    let run = whole("2000s", "loss: 0.005", "Tcp(size: 500, variant: Sack, delayed_ack: false)");
    assert_near(run.flow("f0").number("delivered") / 2000.0, 1.31 / 0.0406 / 0.005f64.sqrt(), 0.1);
}

#[test]
fn a_short_transfer_takes_a_round_trip_and_its_sending_time() {
    let flow = whole("1s", "", "Tcp(app: Transfer(bytes: 960))").flow("f0");
    assert_eq!([flow.text("transfers"), flow.text("mean_completion_s")], ["1", "0.0410816"]);
    assert_near(flow.number("throughput_bps"), 8000.0 / 0.041_081_6, 1e-6);
}

#[test]
fn a_stopped_transfer_is_not_complete() {
    let flow = whole("10s", "", "Tcp(app: Transfer(bytes: 100000000)), stop: '1s'").flow("f0");
    assert_eq!([flow.text("transfers"), flow.text("mean_completion_s")], ["0", ""]);
    assert_above(flow.number("delivered"), 750.0);
    assert_below(flow.number("delivered"), 900.0);
}

#[test]
fn users_keep_their_mean_rates() {
    let typed = whole("500s", "", "Tcp(app: Interactive(sessions: 20, gap: '500ms', shape: 3))");
    assert_near(typed.flow("f0").number("throughput_bps"), 40.0 * 41.0 * 8.0, 0.02);
    let web = whole("500s", "", "Tcp(app: Web(sessions: 20, mean_bytes: 10000, think: '2s', shape: 3))");
    assert_near(web.flow("f0").number("transfers"), 5000.0, 0.03);
}

#[test]
fn active_queues_stay_short_and_with_ecn_lose_nothing() {
    let standing = whole("60s", "", "Tcp()").link("r", "s").number("mean_queue");
    for queue in ["Red(weight: 0.01, ecn: true)", "CoDel(ecn: true)"] {
        let [dropping, marking] = [false, true]
            .map(|ecn| whole("60s", &format!("queue: {queue}"), &format!("Tcp(ecn: {ecn}, window: 60)")));
        for link in [dropping.link("r", "s"), marking.link("r", "s")] {
            assert_below(link.number("mean_queue") / standing, 0.06);
            assert_above(link.number("utilization"), 0.9);
        }
        assert!(dropping.summary("dropped") > 10.0 && dropping.flow("f0").number("marked") == 0.0);
        assert!(marking.summary("dropped") == 0.0 && marking.flow("f0").number("marked") > 10.0);
    }
}

#[test]
fn fake_links_carry_marks() {
    let flows = ["a b Tcp(ecn: true, window: 60)"; 3];
    let run = three_domains("60s", "queue: CoDel(ecn: true)", &flows).run("");
    // Without marks the copies beside the bottleneck would each fill it.
    assert_near(run.link("a", "r").number("packets"), run.link("r", "s").number("packets"), 0.03);
    assert_eq!(run.summary("dropped"), 0.0);
}

#[test]
fn a_transfer_crosses_every_domain_whole_and_is_reported_once() {
    let sandbox =
        three_domains("20s", "", &["a b Tcp(window: 80, app: Transfer(bytes: 7300000)), start: '3s'"]);
    let (split, whole) = (sandbox.run("--interval 1s"), sandbox.run("--sync sequential"));
    for (from, to) in [("a", "r"), ("r", "s"), ("t", "b")] {
        assert_eq!(split.link(from, to).number("packets"), 5000.0);
    }
    assert_eq!(["delivered", "transfers"].map(|column| split.flow("f0").number(column)), [5000.0, 1.0]);
    assert!(split.flow_error(&whole, "mean_completion_s", 1.0) < 0.02);
}

#[test]
fn web_sessions_across_three_domains_finish_as_in_a_whole_run() {
    let sandbox = three_domains("300s", "", &["a b Tcp(app: Web(sessions: 35, think: '2s'))"]);
    let (split, whole) = (sandbox.run("--check-checkpoints"), sandbox.run("--sync sequential"));
    assert!(whole.summary("dropped") > 1000.0);
    for (column, limit) in [("transfers", 0.01), ("p50_completion_s", 0.05), ("p99_completion_s", 0.15)] {
        assert!(split.flow_error(&whole, column, 1.0) < limit, "{column}");
    }
}

#[test]
fn many_crossing_flows_settle_near_the_whole_run() {
    let sandbox = Sandbox::generated("hier27 --traffic tcp");
    let (split, whole) = (sandbox.run(""), sandbox.run("--sync sequential"));
    assert_near(split.summary("delivered"), whole.summary("delivered"), 0.01);
    assert!(split.flow_error(&whole, "delivered", 0.5) < 0.1);
    assert!(split.passes() <= 2.0);
}

#[test]
fn a_period_of_one_microsecond_is_accepted() {
    let flow = whole("100ms", "", "Tcp(app: Periodic(bytes: 960, every: '1us'))").flow("f0");
    // Each takes a round trip, and those that fall due meanwhile are passed over.
    assert_eq!(flow.number("transfers"), 2.0);
}

#[test]
fn senseless_settings_are_refused() {
    let faults = [
        ("", "Tcp(window: 0)", "window"),
        ("", "Tcp(size: 40)", "size"),
        ("", "Tcp(variant: Cubik)", "`Cubic`"),
        ("", "Tcp", "Tcp()"),
        ("", "Tcp(app: Transfer(bytes: 0))", "nothing to send"),
        ("", "Tcp(app: Web(sessions: 70000))", "sessions"),
        ("", "Tcp(app: Periodic(bytes: 1000, every: '999ns'))", "at least \"1us\""),
        ("", "Tcp(), schedule: [(at: '1s', rate: '1pps')]", "schedule"),
        ("queue: Red(min: 9, max: 3)", "Tcp()", "`min` < `max`"),
        ("queue: CoDel(target: '0s')", "Tcp()", "above zero"),
    ];
    for (queue, traffic, word) in faults {
        three_domains("1s", queue, &[&format!("a b {traffic}")])
            .genesis("run s.ron")
            .refused(&[word, "s.ron:"]);
    }
}
