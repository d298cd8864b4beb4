//! Every refusal has status 2, the place, and the fix.

use crate::support::*;

fn good() -> String {
    let flows = ["berlin paris Cbr(size: 64, rate: '100pps')"];
    scenario("1s", "berlin paris island", &["berlin paris bandwidth: '1Mbps', delay: '10ms'"], &flows)
}

#[test]
fn a_fault_in_a_scenario_is_placed_and_explained() {
    let cases: &[(&str, &str, &[&str])] = &[
        (
            "to: \"paris\"",
            "to: \"pairs\"",
            &["s.ron:11:", "unknown node \"pairs\"", "did you mean \"paris\""],
        ),
        ("\"island\"", "\"berlin\"", &["s.ron:5:", "duplicate node name"]),
        ("\"10ms\"", "\"10\"", &["s.ron:8:", "no unit", "\"10ms\""]),
        ("\"10ms\"", "10", &["s.ron:8:", "with their unit"]),
        ("1Mbps", "0Mbps", &["s.ron:8:", "bandwidth is zero"]),
        ("bandwidth", "bandwith", &["s.ron:8:", "did you mean `bandwidth`"]),
        ("Cbr", "CBR", &["s.ron:11:", "did you mean `Cbr`"]),
        ("to: \"paris\"", "to: \"island\"", &["s.ron:11:", "no route", "add links"]),
        ("to: \"paris\"", "to: \"berlin\"", &["s.ron:11:", "ends where it starts"]),
        ("size: 64", "size: 0", &["s.ron:11:", "1 to 65535"]),
        (", delay: \"10ms\"", "", &["s.ron:8:", "`delay` is missing"]),
        ("\"10ms\"", "\"10ms\", loss: NaN", &["s.ron:8:", "loss"]),
        ("\"10ms\"", "\"10ms\", weight: 0", &["s.ron:8:", "weight"]),
        ("\"1s\"", "\"1e30s\"", &["s.ron:1:", "100 days"]),
        ("version: 1,", "version: 2, future: true,", &["s.ron:1:", "version 2", "upgrade"]),
    ];
    for (from, to, words) in cases {
        let sandbox = Sandbox::with(&good().replace(from, to));
        sandbox.genesis("run s.ron").refused(words);
        assert!(!sandbox.path("results").exists());
    }
}

#[test]
fn a_missing_link_has_one_message_wherever_it_is_named() {
    let words = ["no link joins \"berlin\" and \"island\"", "the neighbours of \"berlin\" include: paris"];
    for fields in [
        "events: [LinkDown(between: ('berlin', 'island'))]",
        "events: [LinkUp(between: ('berlin', 'island'), nth: 2)]",
        "events: [Link(between: ('berlin', 'island'), weight: 2)]",
        "watch: (links: [('berlin', 'island')])",
    ] {
        Sandbox::with(&with_fields(&good(), fields))
            .genesis("info s.ron")
            .refused(&words)
            .refused(&["s.ron:1:"]);
    }
    let sandbox = Sandbox::with(&good());
    sandbox.write("c.ron", r#"Changes(events: [LinkDown(between: ("berlin", "island"))])"#);
    for arguments in [
        "run s.ron --watch-link berlin island",
        "run s.ron --pcap berlin island",
        "run s.ron --ns2-trace berlin island",
        "whatif s.ron --fail-link berlin island",
        "whatif s.ron --bandwidth berlin island 1Mbps",
        "whatif s.ron --weight berlin island 2",
        "whatif s.ron --queue berlin island 50",
        "whatif s.ron --changes c.ron",
    ] {
        sandbox.genesis(arguments).refused(&words);
    }
}

#[test]
fn files_that_are_no_scenario_are_refused() {
    let sandbox = Sandbox::new();
    sandbox.genesis("run absent.ron").refused(&["absent.ron"]);
    for content in [&b""[..], b"hello", b"\x00\xff\x13\x00\x80", b"<html></html>", &good().as_bytes()[..90]] {
        sandbox.write("s.ron", content);
        sandbox.genesis("info s.ron").refused(&["s.ron"]);
    }
}

#[test]
fn senseless_options_are_refused() {
    let sandbox = Sandbox::with(&good());
    for option in [
        "--workers 0",
        "--domains 0",
        "--interval 5",
        "--interval 1ps",
        "--tolerance 7",
        "--sync fast",
        "--load 0",
        "--step 1s",
        "--source cbr",
        "--default-bandwidth 1G",
    ] {
        sandbox.genesis(&format!("run s.ron {option}")).refused(&[option[2..].split(' ').next().unwrap()]);
    }
}

#[test]
fn work_past_the_limits_is_refused_and_long_work_is_announced() {
    let sandbox = Sandbox::with(&good().replace("100pps", "1000Mpps"));
    sandbox.genesis("run s.ron --duration 50d").refused(&["packet-hops", "limit", "--duration"]);
    let announced = "$GENESIS run s.ron --sync sequential --duration 1h 2>log & \
        until grep -q warning log || ! kill -0 $!; do sleep 0.05; done; kill $!; cat log >&2";
    sandbox.shell(announced).ended(0, &["would take roughly 2 days"]);
    sandbox.shell("head -c 110000000 /dev/zero | gzip > bomb.gz").succeeded();
    sandbox.genesis("info bomb.gz").refused(&["unpacked", "limit"]);
    for nested in [format!("graph [ {}", "a [ ".repeat(9999)), format!("{{\"a\": {}", "[".repeat(9999))] {
        sandbox.write("deep", nested);
        sandbox.genesis("info deep").refused(&["nested"]);
    }
}
