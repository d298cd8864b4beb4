//! Tcplib's applications.

use crate::support::*;

/// One flow over a link that is fast enough to be no limit.
fn users(duration: &str, app: &str) -> Sandbox {
    let flow = format!("a b Tcp(app: {app})");
    Sandbox::with(&scenario(duration, "a/west b/east", &["a b bandwidth: '1Gbps', delay: '1ms'"], &[&flow]))
}

#[test]
fn each_service_sends_what_its_distributions_say() {
    // With 100 users, and cycles of a second on average, there are 10,000 conversations, give or take 100 at most.
    let cases = [
        ("Smtp(sessions: 100, idle: '1s', bytes: Fixed(2000))", 2.0),
        ("Nntp(sessions: 100, idle: '1s', items: Fixed(3), bytes: Fixed(1460))", 3.0),
        ("Ftp(sessions: 100, idle: '600ms', items: Fixed(5), bytes: Fixed(100), gap: Fixed(100))", 5.0),
        ("Telnet(sessions: 100, idle: '500ms', duration: Fixed(500), gap: Fixed(60))", 9.0),
    ];
    for (app, segments) in cases {
        assert_near(
            users("100s", app).run("--sync sequential").summary("delivered"),
            10_000.0 * segments,
            0.04,
        );
    }
}

#[test]
fn files_that_overlap_lose_no_byte() {
    let app = "Ftp(idle: '7000000s', items: Fixed(1000), bytes: Fixed(146), gap: Fixed(0.001))";
    let run = users("1s", app).run("--sync sequential");
    // The first ten fill the first window with short segments, and the rest wait for room and are packed.
    assert_eq!(run.summary("delivered"), 10.0 + 99.0);
}

#[test]
fn the_usual_models_run_in_every_mode_and_survive_being_written_out() {
    let flows = [
        "Telnet(sessions: 30)",
        "Ftp(sessions: 9)",
        "Smtp(sessions: 9)",
        "Nntp(sessions: 9, items: Points([(1, 0.5), (4, 1)]))",
    ];
    let flows = flows.map(|app| format!("a b Tcp(app: {app})"));
    let links = ["a b bandwidth: '10Mbps', delay: '5ms'"];
    let sandbox =
        Sandbox::with(&scenario("60s", "a/west b/east", &links, &flows.each_ref().map(|flow| &**flow)));
    let whole = sandbox.run("--sync sequential");
    assert!(whole.rows("flows.csv").iter().all(|flow| flow.number("delivered") > 30.0));
    assert_near(sandbox.run("").summary("delivered"), whole.summary("delivered"), 0.02);
    sandbox.write("s.ron", sandbox.imported("s.ron"));
    assert_eq!(sandbox.run("--sync exact").tables(), whole.tables());
}

#[test]
fn tcplib_s_own_tables_are_read() {
    let sandbox = users(
        "100s",
        "Ftp(sessions: 100, idle: '1s', items: File('ftp.nitems'), bytes: File('sizes.csv'), gap: File('gap.txt'))",
    );
    let counts = "Total Articles\t% Conversation\tRunning Sum\tCounts\n2.000\t0.0000\t0\t0\n3.000\t0.5000\t7\t7\n4.000\t1.0000\t14\t7\n";
    sandbox.write("ftp.nitems", counts);
    sandbox.write("sizes.csv", "size (kB),percent\n1,100\n");
    sandbox.write("gap.txt", "100 1\n");
    let run = sandbox.run("--sync sequential");
    // Two or three files, 100 ms apart.
    assert_near(run.summary("delivered"), 10_000.0 * 2.5 / 1.15, 0.04);
    assert_holds(&run.printed.stderr, &["four columns", "as milliseconds"]);
    sandbox.write("gap.txt", "100 0.5\nsoon 1\n");
    sandbox.genesis("run s.ron").refused(&["gap.txt:2", "not a time"]);
}

#[test]
fn scaling_the_traffic_scales_the_conversations() {
    let sandbox = users(
        "200s",
        "Ftp(sessions: 25, idle: '100ms', items: Fixed(5), bytes: Fixed(100), gap: Fixed(100))",
    );
    let scaled = sandbox.run_command("whatif s.ron --sync sequential --scale-traffic 0.1");
    assert_near(scaled.summary("delivered"), 0.1 * 25.0 * 200.0 * 5.0 / 0.5, 0.04);
}
