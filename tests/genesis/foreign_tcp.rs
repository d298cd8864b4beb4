//! A partner as the upper half of the stack.

use crate::support::*;

const EXAMPLES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/examples/backplane");

/// Two flows whose windows never change, beside Poisson traffic.
fn network() -> String {
    let links = ["a b bandwidth: '10Mbps', delay: '3ms'", "b c bandwidth: '2Mbps', delay: '7ms'"];
    let tcp = |window| format!("Tcp(window: {window}, initial_window: {window}, delayed_ack: false)");
    scenario(
        "3s",
        "a b c",
        &links,
        &[
            &format!("a c {}", tcp(5)),
            "a c Poisson(size: 500, rate: '300kbps')",
            &format!("c a {}, start: '1s'", tcp(2)),
        ],
    )
}

fn with_partner(change: (&str, &str)) -> Sandbox {
    let sandbox = Sandbox::with(&with_fields(&network(), "external_tcp: (command: ['python3', 'upper.py'])"));
    sandbox.write(
        "upper.py",
        std::fs::read_to_string(format!("{EXAMPLES}/window.py")).unwrap().replace(change.0, change.1),
    );
    sandbox
}

#[test]
fn a_partner_that_sends_as_genesis_would_gets_the_same_results() {
    let sandbox = with_partner(("", ""));
    sandbox.genesis("run s.ron").refused(&["upper.py", "--allow-external"]);
    let native = Sandbox::with(&network()).run("--sync sequential");
    assert_eq!(sandbox.run_command("run s.ron --allow-external").tables(), native.tables());
    assert_holds(&sandbox.imported("s.ron"), &["external_tcp: (command: ['python3', 'upper.py']"]);
}

#[test]
fn a_faulty_upper_half_ends_the_run_and_is_named() {
    let cases = [
        (("\"time\": time", "\"time\": 0"), "may only from"),
        (("\"flow\": flow", "\"flow\": 9"), "flow 9"),
        (("\"half\": \"upper\"", "\"items\": []"), "other half"),
        (("\"bytes\": count", "\"bytes\": 10**18"), "do not fit"),
    ];
    for (change, words) in cases {
        with_partner(change).genesis("run s.ron --allow-external").ended(1, &["the partner for TCP", words]);
    }
}

#[test]
#[ignore = "needs libns3-dev"]
fn ns3_s_tcp_fills_a_wire_and_finishes_a_transfer_over_radios() {
    let sandbox = Sandbox::new();
    sandbox
        .shell(&format!("sh {EXAMPLES}/build-ns3-tcp.sh ns3-tcp && cp {EXAMPLES}/ns3-tcp.ron s.ron"))
        .succeeded();
    let run = sandbox.run_command("run s.ron --allow-external");
    assert_above(run.link("server", "router").number("utilization"), 0.97);
    assert_eq!(
        [run.flow("wireless").number("transfers"), run.flow("wireless").number("delivered")],
        [1.0, 343.0]
    );
    assert_near(run.flow("wired").number("retransmitted"), run.flow("wired").number("dropped"), 0.05);
}
