//! The sequential kernel against theory and sums done by hand.

use crate::support::*;

fn one_link(duration: &str, link: &str, traffic: &str) -> Run {
    let link = format!("a b bandwidth: '8Mbps', delay: '10ms', {link}");
    Sandbox::with(&scenario(duration, "a b", &[&link], &[&format!("a b {traffic}")])).run("--sync sequential")
}

#[test]
fn an_md1_queue_has_the_pollaczek_khinchine_mean() {
    for load in [0.3, 0.6, 0.8] {
        let run = one_link(
            "5000s",
            "queue: DropTail(packets: 100000)",
            &format!("Poisson(size: 1000, rate: '{}pps')", load * 1000.0),
        );
        let wait = load / (2.0 * (1.0 - load)) * 1e-3;
        assert_near(run.flow("f0").number("mean_delay_s") - 0.010, wait + 1e-3, 0.005);
        assert_near(run.link("a", "b").number("mean_queue"), wait * load * 1000.0, 0.01);
        assert_near(run.link("a", "b").number("utilization"), load, 0.003);
    }
}

#[test]
fn a_run_ends_with_packets_in_flight() {
    let flow = one_link("1s", "", "Cbr(size: 1000, rate: '500pps')").flow("f0");
    let found =
        ["sent", "delivered", "dropped", "mean_delay_s", "p99_delay_s"].map(|column| flow.text(column));
    assert_eq!(found, ["500", "495", "0", "0.011", "0.011"]);
}

#[test]
fn a_limit_counts_what_waits_and_not_what_is_being_sent() {
    for queue in ["queue: DropTail(packets: 5)", "queue: DropTail(bytes: 5999)"] {
        let flow = one_link("1s", queue, "Cbr(size: 1000, rate: '1Mpps'), stop: '20us'").flow("f0");
        assert_eq!(["sent", "delivered", "dropped"].map(|column| flow.text(column)), ["20", "6", "14"]);
    }
}

#[test]
fn a_lossy_link_loses_its_share() {
    let run = one_link("400s", "loss: 0.1", "Cbr(size: 100, rate: '1000pps')");
    assert_near(run.flow("f0").number("dropped"), 40_000.0, 0.015);
    assert_eq!(run.link("a", "b").text("dropped"), run.flow("f0").text("dropped"));
}

#[test]
fn a_schedule_changes_the_rate() {
    let traffic =
        "Cbr(size: 100, rate: '10pps'), schedule: [(at: '1s', rate: '0pps'), (at: '2s', rate: '80kbps')]";
    assert_eq!(one_link("3s", "", traffic).flow("f0").text("sent"), "110");
}

#[test]
fn nothing_delivered_leaves_the_delays_empty() {
    let flow = one_link("5ms", "", "Cbr(size: 100, rate: '10pps')").flow("f0");
    assert_eq!([flow.text("mean_delay_s"), flow.text("p99_delay_s")], ["", ""]);
}

#[test]
fn routes_follow_weights() {
    let link = |ends: &str, weight| format!("{ends} bandwidth: '1Gbps', delay: '1ms', weight: {weight}");
    let links = [&*link("a c", 2.5), &link("a b", 1.0), &link("b c", 1.0)];
    let run = Sandbox::with(&scenario("1s", "a b c", &links, &["a c Cbr(size: 100, rate: '10pps')"])).run("");
    assert_eq!([run.link("a", "c").text("packets"), run.link("b", "c").text("packets")], ["0", "10"]);
}
