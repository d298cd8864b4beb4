//! ns-2's scripts. Figures that are said to be ns-2's are what ns-2.35 gives for the same script.

use crate::browser::installed;
use crate::support::*;
use std::collections::HashMap;

const EXAMPLE: &str = include_str!("../../examples/dumbbell.tcl");

/// A sandbox with `s.tcl`, which has a simulator `$ns`, unless there is no Tcl to evaluate it.
pub fn script(body: &str) -> Option<Sandbox> {
    let sandbox = Sandbox::new();
    sandbox.write("s.tcl", format!("set ns [new Simulator]\n{body}\n"));
    installed("tclsh").then_some(sandbox)
}

/// `$a` and `$b` are the ends of a bottleneck, `$host` hangs off `$a`, and `udp KIND` starts a source from `$host`.
fn dumbbell(queue: &str, body: &str, seconds: u32) -> Option<Sandbox> {
    script(&format!(
        "set a [$ns node]; set b [$ns node]; set host [$ns node]
        $ns duplex-link $a $b 2Mb 20.137ms {queue}; $ns duplex-link $host $a 10Mb 5ms DropTail
        proc udp {{kind}} {{
            set source [[$::ns create-connection UDP $::host LossMonitor $::b 7] attach-app Traffic/$kind]
            $::ns at 0 \"$source start\"
            return $source
        }}
        {body}
        $ns at {seconds} exit
        $ns run"
    ))
}

fn run(sandbox: &Sandbox) -> Run {
    sandbox.run_command("run s.tcl")
}

#[test]
fn each_tcp_agent_delivers_what_it_does_in_ns2() {
    let cases = [
        ("TCP", "TCPSink", 4323.0),
        ("TCP/Reno", "TCPSink", 3652.0),
        ("TCP/Reno", "TCPSink/DelAck", 3732.0),
        ("TCP/Newreno", "TCPSink", 4697.0),
        ("TCP/Sack1", "TCPSink/Sack1", 4988.0),
    ];
    for (agent, sink, in_ns2) in cases {
        let body = format!(
            "$ns queue-limit $a $b 4; $ns at 0 \"[[$ns create-connection {agent} $host {sink} $b 0] attach-app FTP] start\""
        );
        let Some(sandbox) = dumbbell("DropTail", &body, 30) else { return };
        assert_near(run(&sandbox).summary("delivered"), in_ns2, 0.02);
    }
}

#[test]
fn ns2_s_defaults_are_used_and_the_imported_scenario_runs_alike() {
    let body = "$ns queue-limit $a $b 10; udp Exponential; udp Pareto
        set loss [new ErrorModel]; $loss set rate_ 0.01; $ns lossmodel $loss $b $a
        foreach kind {FTP Telnet} {$ns at 1 \"[[$ns create-connection TCP $host TCPSink $b 0] attach-app $kind] start\"}";
    let Some(sandbox) = dumbbell("RED", body, 10) else { return };
    let text = sandbox.imported("s.tcl");
    let red = "queue: Red(packets: 10, min: 5, max: 15, max_p: 0.1, weight: 0.001998";
    let tcp =
        "Tcp(size: 1040, variant: Tahoe, handshake: true, window: 20, initial_window: 2, delayed_ack: false)";
    assert_holds(
        &text,
        &[
            red,
            "length_in_bytes: true",
            "back_queue: Red(packets: 50",
            "back_loss: 0.01",
            "DropTail(packets: 49)",
            tcp,
        ],
    );
    sandbox.write("s.ron", text);
    let whole = sandbox.run_command("run s.tcl --sync sequential");
    assert_eq!(whole.tables(), sandbox.run("--sync exact --domains 2").tables());
    assert_eq!(whole.link("2", "0").number("dropped"), 0.0);
    assert_near(whole.link("1", "0").number("dropped"), 0.01 * whole.link("1", "0").number("packets"), 0.7);
}

#[test]
fn sources_keep_ns2_s_rates_limits_and_fragments() {
    let body = "set cbr [udp CBR]; $cbr set packetSize_ 2500; $cbr set interval_ 100ms
        $ns at 9.95 \"$cbr stop\"; $ns at 20 \"$cbr set rate_ 400kb; $cbr start\"; $ns at 29.99 \"$cbr stop\"
        [udp CBR] set maxpkts_ 123
        set bursts [udp Exponential]; $bursts set burst_time_ 20ms; $bursts set idle_time_ 50ms";
    let Some(sandbox) = dumbbell("DropTail", body, 1000) else { return };
    let run = run(&sandbox);
    assert_eq!(
        ["cbr0", "cbr0.2", "cbr0.3", "cbr1"].map(|flow| run.flow(flow).number("delivered")),
        [300.0, 300.0, 300.0, 123.0]
    );
    // A burst has 1.191 packets on average, 26.25 ms apart.
    assert_near(run.flow("exp2").number("sent"), 1000.0 * 1.191 / (0.05 + 1.191 * 0.026_25), 0.03);
}

#[test]
fn a_failed_link_is_avoided_only_with_dynamic_routing() {
    let detour =
        "set c [$ns node]; $ns duplex-link $a $c 2Mb 1ms DropTail; $ns duplex-link $c $b 2Mb 1ms DropTail
        udp CBR; $ns rtmodel-at 2 down $a $b; $ns rtmodel-at 7 up $a $b";
    for (routing, share) in
        [("", 0.5), ("$ns rtproto Session", 1.0), ("$ns rtproto DV", 1.0), ("$ns cost $a $b 3", 1.0)]
    {
        let Some(sandbox) = dumbbell("DropTail", &format!("{detour}; {routing}"), 10) else { return };
        assert_near(run(&sandbox).summary("delivered"), share * 10.0 / 0.003_75, 0.02);
    }
}

#[test]
fn equal_paths_go_by_the_lower_node_and_domains_are_kept() {
    let body = "for {set i 0} {$i < 4} {incr i} {set n($i) [$ns node]}
        foreach {x y delay} {0 2 1ms 2 3 1ms 0 1 9ms 1 3 9ms} {$ns duplex-link $n($x) $n($y) 1Mb $delay DropTail}
        Domain $n(0) $n(1); Domain east [list $n(2) $n(3)]
        $ns at 0 \"[$ns create-connection TCP $n(0) TCPSink $n(3) 0] send 9000\"; $ns run";
    let Some(sandbox) = script(body) else { return };
    let run = run(&sandbox);
    assert_eq!([run.link("0", "1").number("packets"), run.link("0", "2").number("packets")], [10.0, 0.0]);
    assert!(run.rows("nodes.tsv").iter().map(|row| row.text("domain")).eq(["d0", "d0", "east", "east"]));
}

#[test]
fn a_trace_follows_each_packet_and_counters_agree_with_it() {
    let Some(sandbox) = script("") else { return };
    sandbox.write("s.tcl", EXAMPLE);
    let run = sandbox.run_command("run s.tcl --sync sequential");
    let trace = run.text("out.tr");
    // As ns-2 begins.
    assert!(trace.starts_with(
        "+ 0 2 0 tcp 40 ------- 0 2.0 1.0 0 0\n- 0 2 0 tcp 40 ------- 0 2.0 1.0 0 0\nr 0.002032 2 0 tcp 40 "
    ));
    let (mut sent_at, mut delays) = (HashMap::new(), Vec::new());
    for words in trace
        .lines()
        .map(|line| line.split(' ').collect::<Vec<_>>())
        .filter(|words| words[4] == "tcp" && words[7] == "1")
    {
        let time: f64 = words[1].parse().unwrap();
        let began = *sent_at.entry(words[11]).or_insert(time);
        delays.extend((words[0] == "r" && words[3] == "1").then_some(time - began));
    }
    assert_near(
        delays.iter().sum::<f64>() / delays.len() as f64,
        run.flow("tcp1").number("mean_delay_s"),
        1e-4,
    );
    let cbr = run.flow("cbr2");
    assert_holds(
        &run.printed.stdout,
        &[&format!("delivered {} packets, and lost {}.", cbr.text("delivered"), cbr.text("dropped"))],
    );
    // These are ns-2's too.
    assert!(run.text("cwnd.txt").starts_with("0.0 1\n0.1 4\n0.2 10\n0.3 20.5433\n0.4 21.4959\n0.5 10\n"));
    let split = sandbox.run_command("run s.tcl --sync exact --domains 3 --workers 3");
    assert!(["out.tr", "cwnd.txt", "script.log"].iter().all(|file| run.text(file) == split.text(file)));
    assert_eq!(sandbox.genesis("info s.tcl --json -- 5").succeeded().json()["flows"], 6);
}

#[test]
fn counters_can_be_read_and_reset_during_the_run() {
    let body = "set pair [$ns create-connection-list UDP $host LossMonitor $b 0]; set sink [lindex $pair 1]
        set cbr [[lindex $pair 0] attach-app Traffic/CBR]; $cbr set packetSize_ 1000; $cbr set rate_ 4Mb
        set queue [$ns monitor-queue $a $b \"\"]
        proc record {} {
            puts \"[$::sink set bytes_] [expr {[$::queue set parrivals_] - [$::queue set pdepartures_] - [$::queue set pdrops_]}]\"
            $::sink set bytes_ 0
        }
        $ns at 0 \"$cbr start\"; foreach time {1 2 4} {$ns at $time record}";
    let Some(sandbox) = dumbbell("DropTail", body, 5) else { return };
    assert_eq!(run(&sandbox).text("script.log"), "243000 49\n250000 49\n500000 49\n");
}

#[test]
fn a_script_draws_ns2_s_random_numbers_and_may_have_classes_of_its_own() {
    let body = "source parts/classes.tcl; set rng [new RNG]; $rng seed 99; puts \"[$rng integer 100] [$rng next-random]\"
        set size [new RandomVariable/Pareto]; $rng seed 9; $size use-rng $rng; puts [$size value]; puts [[new Pair 3] total]";
    let Some(sandbox) = dumbbell("DropTail", body, 1) else { return };
    let classes =
        "Class One; One instproc init {n} {$self instvar n_; set n_ $n}; One instproc total {} {$self set n_}
        Class Pair -superclass One; Pair instproc total {} {expr {2 * [$self next]}}";
    sandbox.write("parts/classes.tcl", classes);
    assert_eq!(run(&sandbox).text("script.log"), "60 68642574\n1.597527e+01\n6\n");
}

#[test]
fn all_that_is_not_modelled_is_refused_at_once_or_skipped_with_warnings() {
    let body = "udp CBR\nnew Agent/TCP/Vegas\n[new Agent/TCP] set overhead_ 0.001\nsource more.tcl\n$ns at 1 \"$ns delay $a $b 1ms duplex\"";
    let Some(sandbox) = dumbbell("SFQ", body, 2) else { return };
    sandbox.write("more.tcl", "proc join-group {} {\n$::a join-group 1\n}\njoin-group");
    let places = [
        "s.tcl:3: Queue/SFQ",
        "s.tcl:10: Agent/TCP/Vegas",
        "s.tcl:11: overhead_ 0.001",
        "more.tcl:2: `join-group` of Node",
        "s.tcl:13: changing a link",
    ];
    sandbox.genesis("run s.tcl").refused(&places).refused(&["--skip-unsupported"]);
    let run = sandbox.run_command("run s.tcl --skip-unsupported");
    assert_holds(&run.json("summary.json")["warnings"].to_string(), &places);
    assert_above(run.summary("delivered"), 500.0);
}

#[test]
fn a_script_that_steers_by_its_counters_is_refused() {
    let body = "set tcp [$ns create-connection TCP $host TCPSink $b 0]; set ftp [$tcp attach-app FTP]; $ns at 0 \"$ftp start\"
        $ns at 1 {if {[$tcp set ack_] > 50} {$ftp stop}}";
    let Some(sandbox) = dumbbell("DropTail", body, 2) else { return };
    sandbox.genesis("run s.tcl").refused(&["s.tcl:10", "steers"]);
}

#[test]
fn errors_name_their_line_and_those_in_the_closing_sums_only_warn() {
    let Some(sandbox) = dumbbell("DropTail", "udp CBR\nset x $y", 1) else { return };
    sandbox.genesis("run s.tcl").refused(&["s.tcl:10", "can't read \"y\""]);
    let sandbox = dumbbell(
        "DropTail",
        "udp CBR; proc finish {} {exec awk x > sums; open sums; exit}; $ns at 1 finish",
        9,
    )
    .unwrap();
    let run = run(&sandbox);
    assert_eq!(run.summary("duration_s"), 1.0);
    assert_holds(&run.printed.stderr, &["Did not run awk", "cut short", "no file"]);
    sandbox.write("s.tcl", sandbox.read("s.tcl").replace("$ns at 1 finish", "").replace("$ns at 9 exit", ""));
    sandbox.genesis("run s.tcl").refused(&["never ends", "--duration"]);
    assert_eq!(sandbox.run_command("run s.tcl --duration 3s").summary("sent"), 800.0);
}

#[test]
fn mobile_nodes_become_a_radio_network() {
    let body = "$ns node-config -adhocRouting DSR -macType Mac/802_11 -propType Propagation/TwoRayGround -ifqLen 20
        foreach i {0 1 2} {set n($i) [$ns node]; $n($i) set X_ [expr {200 * $i}]}
        set cbr [[$ns create-connection UDP $n(0) Null $n(2) 0] attach-app Traffic/CBR]; $cbr set interval_ 0.1
        $ns at 0 \"$cbr start\"; $ns at 5 \"$n(2) setdest 2000 0 10\"; $ns at 20 exit; $ns run";
    let Some(sandbox) = script(body) else { return };
    // The last node leaves the 250 m range after 10 s.
    let run = run(&sandbox);
    assert_near(run.summary("delivered"), 100.0, 0.02);
    sandbox.write("s.ron", sandbox.imported("s.tcl"));
    assert_eq!(sandbox.run("--sync sequential").text("flows.csv"), run.text("flows.csv"));
}

#[test]
fn a_scenario_can_build_on_a_script() {
    let Some(sandbox) = script("") else { return };
    sandbox.write("s.tcl", EXAMPLE);
    sandbox.write("s.ron", r#"Scenario(version: 1, topology: "s.tcl", import: (arguments: ["1"]), links: [(between: ("0", "1"), bandwidth: "9Mbps")])"#);
    let run = sandbox.run_command("run s.ron");
    assert_eq!(
        (run.summary("duration_s"), run.rows("flows.csv").len(), run.summary("dropped")),
        (20.0, 2, 0.0)
    );
    assert_holds(
        &sandbox.run_command("whatif s.tcl --bandwidth 0 1 9Mbps").printed.stdout,
        &["before", "after"],
    );
}
