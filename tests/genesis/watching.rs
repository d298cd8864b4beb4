//! Time series and packet traces.

use crate::support::*;
use crate::tcp::three_domains;

fn mixed(queue: &str) -> Sandbox {
    let flows =
        ["a b Tcp(ecn: true)", "a b Tcp(app: Web(sessions: 3))", "b a Poisson(size: 300, rate: '100pps')"];
    three_domains("10s", &format!("queue: {queue}, loss: 0.001"), &flows)
}

#[test]
fn series_and_traces_add_up_to_the_totals_even_after_reruns() {
    for (sync, queue) in
        [("sequential", "DropTail(packets: 20)"), ("exact", "CoDel()"), ("fixed-point", "Red()")]
    {
        let watch = "--watch-link s r --ns2-trace r s --watch-flow f0 --every 500ms";
        let run = mixed(queue).run(&format!("--sync {sync} --check-checkpoints {watch}"));
        let (link, series) = (run.link("r", "s"), run.rows("link_series.csv"));
        let sum = |column| {
            series.iter().filter(|row| row.text("from") == "r").map(|row| row.number(column)).sum::<f64>()
        };
        assert_eq!((series.len(), sum("dropped")), (40, link.number("dropped")));
        assert_near(sum("utilization") / 20.0, link.number("utilization"), 1e-4);
        assert_near(sum("mean_queue") / 20.0, link.number("mean_queue"), 1e-4);

        let trace = run.text("trace-r-s.tr");
        let lines: Vec<Vec<&str>> = trace.lines().map(|line| line.split(' ').collect()).collect();
        let count = |event| lines.iter().filter(|line| line[0] == event && line[2] == "1").count() as f64;
        assert_eq!(["+", "-", "d"].map(count), [sum("arrivals"), link.number("packets"), sum("dropped")]);
        assert!(lines.iter().all(|line| line.len() == 12));
        assert!(lines.is_sorted_by_key(|line| line[1].parse::<f64>().unwrap()));

        let windows = run.rows("flow_series.csv");
        assert_eq!((windows.len(), windows[19].text("time_s")), (20, "10"));
        assert!(windows.iter().all(|row| row.number("cwnd") >= 1.0 && row.number("srtt_s") > 0.04));
    }
}

#[test]
fn watching_changes_no_result() {
    let sandbox = mixed("DropTail(packets: 20)");
    let [plain, watched] =
        ["", "--watch-link a r --pcap t b --watch-flow f1"].map(|watch| sandbox.run(watch));
    assert_eq!(
        [plain.text("flows.csv"), plain.text("links.csv")],
        [watched.text("flows.csv"), watched.text("links.csv")]
    );
}

#[test]
fn tshark_reads_a_capture_without_complaint() {
    let sandbox = mixed("Red(ecn: true)");
    if !crate::browser::installed("tshark") {
        return;
    }
    let run = sandbox.run("--sync sequential --pcap r s");
    let count = |filter: &str| {
        let checks = "-o ip.check_checksum:TRUE -o tcp.check_checksum:TRUE";
        sandbox
            .shell(&format!("tshark -r out0/*.pcap {checks} -Y '{filter}'"))
            .succeeded()
            .stdout
            .lines()
            .count()
    };
    assert_eq!(
        count("tcp || udp") as f64,
        run.link("r", "s").number("packets") + run.link("s", "r").number("packets")
    );
    assert_eq!(count("_ws.malformed || _ws.expert.severity == error"), 0);
    assert!(count("tcp.options.sack_le") > 0 && count("ip.dsfield.ecn == 3") > 0);
}

#[test]
fn a_scenario_can_say_what_to_watch() {
    let sandbox = mixed("Red()");
    let watch = "watch: (every: \"3s\", links: [(\"a\", \"r\")], pcap: [(\"t\", \"b\")]), nodes:";
    sandbox.write("s.ron", sandbox.read("s.ron").replace("nodes:", watch));
    let run = sandbox.run("");
    assert!(
        run.rows("link_series.csv")
            .iter()
            .map(|row| row.number("time_s"))
            .eq([3.0, 6.0, 9.0, 10.0].repeat(2))
    );
    assert!(run.folder.join("trace-t-b.pcap").exists());
}

#[test]
fn only_what_exists_can_be_watched() {
    let sandbox = mixed("Red()");
    sandbox.genesis("run s.ron --pcap a b").refused(&["no link joins", "neighbours"]);
    sandbox.genesis("run s.ron --watch-flow f2").refused(&["not TCP"]);
    sandbox.genesis("run s.ron --watch-link a r --every 1ns").refused(&["--every"]);
}
