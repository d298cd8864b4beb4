//! Traffic from files.

use crate::support::*;

#[test]
fn lists_and_matrices_give_the_same_demands() {
    let sandbox = Sandbox::with_samples();
    let rates = |demands: &str| {
        let run =
            sandbox.run_command(&format!("run net.csv --source cbr --duration 20s --demands {demands}"));
        ["Zürich->A&B", "Zürich->c", "c->A&B"].map(|flow| run.flow(flow).number("throughput_bps"))
    };
    for (name, content) in [
        ("units", "zürich,A&B,1.5 Mbit/s\nZürich,c,250.5k\nc,A&B,800kbps\n"),
        (
            "excel",
            "Demands;;\nSource;Destination;Volume\nZürich;A&B;1.000\nZürich;c;250,5\nc;A&B;800\nZürich;A&B;500\n",
        ),
        ("bare", "0 1500 250.5\n0 0 0\n0 800 0\n"),
        ("ids", ",2,0,1\n0,250.5,0,1500\n2,0,0,800\n1,0,0,0\n"),
    ] {
        sandbox.write(name, content);
    }
    for demands in
        ["demands.csv", "matrix.csv", "units", "excel --demand-unit kbps", "bare --demand-unit kbps"]
    {
        rates(demands)
            .into_iter()
            .zip([1.5e6, 250.5e3, 8e5])
            .for_each(|(found, rate)| assert_near(found, rate, 0.001));
    }
    assert!(
        sandbox
            .imported("net.gml --demands ids --demand-unit kbps")
            .contains("to: \"c\", traffic: Poisson(size: 1000, rate: \"250.5kbps\")")
    );
    sandbox.genesis("info net.csv --demands bare").ended(0, &["no unit (--demand-unit)", "80"]);
}

#[test]
fn faults_in_demands_are_placed() {
    let sandbox = Sandbox::with_samples();
    for (content, words) in [
        ("from,to,rate\nc,Zurich,1\n", &["d:2:3", "did you mean \"Zürich\""][..]),
        ("from,to,rate\nc,A&B,-1\n", &["d:2:7", "negative"]),
        ("from,to,rate\nc,A&B,1M\nA&B,c,5\n", &["d:3:7", "--demand-unit"]),
        ("from,to,rate (furlongs)\nc,A&B,1\n", &["not a unit"]),
        ("1,2\n3,4\n", &["neither a list"]),
    ] {
        sandbox.write("d", content);
        sandbox.genesis("info net.csv --demands d").refused(words);
    }
}

#[test]
fn every_kind_of_source_offers_the_load_asked_for() {
    let sandbox = Sandbox::with_samples();
    // The means of heavy-tailed bursts and transfers settle slowly.
    for (source, share) in
        [("poisson", 0.005), ("cbr", 1e-4), ("exponential", 0.02), ("pareto", 0.04), ("tcp", 0.17)]
    {
        let run = sandbox.run_command(&format!(
            "run sndlib.txt --load 0.2 --source {source} --duration 2000s --sync sequential"
        ));
        assert_near(run.link("west", "mid").number("utilization"), 0.2, share);
    }
    sandbox.write("s.ron", sandbox.imported("sndlib.txt"));
    assert_near(sandbox.run("--load 0.6").link("west", "mid").number("utilization"), 0.6, 0.01);
}

#[test]
fn timed_matrices_become_a_schedule() {
    let sandbox = Sandbox::with_samples();
    let demand = "<demand><source>west</source><target>east</target><demandValue>8</demandValue></demand>";
    // Their names are out of order, one is empty, and one is missing.
    for (name, time, demands) in [("b", "2355", demand), ("c", "0000", ""), ("a", "0010", &demand.repeat(2))]
    {
        let day = if name == "b" { "20240229" } else { "20240301" };
        let meta = format!("<meta><time>{day}-{time}</time><unit>KBITPERSEC</unit></meta>");
        sandbox.write(
            &format!("day/{name}.xml"),
            format!("<network>{meta}<demands>{demands}</demands></network>"),
        );
    }
    sandbox.write("day/README", "Measured at night.");
    let text = sandbox.imported("sndlib.txt --demands day");
    assert!(
        text.contains(r#"schedule: [(at: "300s", rate: "0pps"), (at: "900s", rate: "2pps")]"#)
            && text.contains("1200s"),
        "{text}"
    );
    sandbox.write("list", "time (min),from,to,kbps\n0,west,east,8\n15,west,east,16\n5,west,east,0\n");
    assert_eq!(sandbox.imported("sndlib.txt --demands list"), text);
    let run = sandbox.run_command("run sndlib.txt --demands day --step 1s --scale 100 --source cbr");
    assert_near(run.summary("sent"), 300.0, 0.005);
    sandbox.genesis("info day/a.xml").refused(&["--demands"]);
}
