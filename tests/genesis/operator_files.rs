//! What operators and planning tools have: OSPF databases, pyNTM's and Repetita's files, and matrices by the line.

use crate::support::*;
use serde_json::Value;

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no {part} in\n{text}"));
}

#[test]
fn an_ospf_database_gives_one_map_whoever_printed_it() {
    let sandbox = Sandbox::with_samples();
    let text = sandbox.imported("ospf-cisco.txt");
    assert_eq!(
        [sandbox.imported("ospf-frr.txt"), sandbox.imported("ospf-junos.txt")],
        [text.clone(), text.clone()]
    );
    assert_has(
        &text,
        &[
            r#"("1.1.1.1", "2.2.2.2"), bandwidth: "1Gbps", delay: "1ms", weight: 10, back_weight: 30)"#,
            r#"("2.2.2.2", "net 10.0.9.3"), bandwidth: "1Gbps", delay: "1ms", weight: 6.5, back_weight: 0.5)"#,
            "split: true",
        ],
    );
    sandbox.genesis("info ospf-junos.txt").ended(0, &["Left out 1 link that only one end lists"]);

    // A pager's prompts, and an older copy of the database later in the log.
    let log = sandbox.read("ospf-cisco.txt");
    let paged = log
        .replace("    Link connected", " --More-- \x08\x08\x08   \x08\x08\x08    Link connected")
        .replace('\n', "\r\n");
    sandbox.write("log", paged + &log.replace("80000005", "80000004").replace(": 30", ": 99"));
    assert_eq!(sandbox.imported("log"), text);
    sandbox.write("log", log.replace(": 30", ": thirty"));
    sandbox.genesis("info log").refused(&["log:", "damaged"]);
    sandbox.write("log", "Router Link States (Area 0)\nLink ID ADV Router Age\n1.1.1.1 1.1.1.1 5\n");
    sandbox.genesis("info log").refused(&["show ip ospf database router"]);
}

#[test]
fn a_pyntm_model_keeps_its_circuits_and_lsps() {
    let sandbox = Sandbox::with_samples();
    let run = sandbox.run_command("whatif pyntm.csv --source cbr --duration 2s");
    let loads = |from: &str, to: &str| {
        let rows =
            run.rows("loads.csv").into_iter().filter(|row| (row.text("from"), row.text("to")) == (from, to));
        rows.map(|row| (row.number("bandwidth_bps") / 1e6, (row.number("demand_bps") / 1e6).round()))
            .collect::<Vec<_>>()
    };
    assert_eq!(loads("west", "east"), [(10.0, 4.0), (40.0, 4.0)]);
    // The LSP does not fit the cheap circuit, and the other costs more than the way by north.
    assert_eq!(
        [loads("east", "west"), loads("east", "north")],
        [vec![(10.0, 0.0), (40.0, 0.0)], vec![(40.0, 12.0)]]
    );
    sandbox.write("commas.csv", sandbox.read("pyntm.csv").replace('\t', ","));
    assert_eq!(sandbox.imported("commas.csv"), sandbox.imported("pyntm.csv"));
    sandbox.write("bad.csv", sandbox.read("pyntm.csv").replace("west\teast\t8", "west\teats\t8"));
    sandbox.genesis("info bad.csv").refused(&["bad.csv:20", "did you mean \"east\""]);
}

#[test]
fn repetitas_graph_and_demands_have_its_units() {
    let sandbox = Sandbox::with_samples();
    assert_has(
        &sandbox.imported("repetita.graph --demands repetita.demands"),
        &[
            r#"bandwidth: "100Mbps", back_bandwidth: "50Mbps", delay: "2.5ms", weight: 10, back_weight: 20)"#,
            r#"from: "1_Linz", to: "2_Gent", traffic: Poisson(size: 1000, rate: "1.5Mbps")"#,
        ],
    );
    sandbox.write("cut.graph", sandbox.read("repetita.graph").replace("edge_3 2 0 5 100000 1200\n", ""));
    sandbox.genesis("info cut.graph").refused(&["cut.graph:7", "has 3 rows"]);
    sandbox.write("far.demands", sandbox.read("repetita.demands").replace("1 2", "1 3"));
    sandbox.genesis("info repetita.graph --demands far.demands").refused(&["far.demands:3", "from 0 to 2"]);
}

#[test]
fn each_line_is_a_matrix_in_the_order_of_the_nodes_numbers() {
    let sandbox = Sandbox::with_samples();
    sandbox.write("numbered.csv", "from,to,speed\n2,0,1G\n0,1,1G\n");
    let imported =
        |demands| sandbox.imported(&format!("numbered.csv --demands {demands} --demand-unit kbps --step 1s"));
    assert_has(
        &imported("matrix-lines.txt"),
        &[
            r#"from: "0", to: "1", traffic: Poisson(size: 1000, rate: "125pps")"#,
            r#"(at: "1s", rate: "250pps")"#,
        ],
    );
    sandbox.write("no-diagonal", "1000,0,0,0,0,800\n2000,0,0,0,0,0\n");
    assert_eq!(imported("no-diagonal"), imported("matrix-lines.txt"));
    sandbox.write("short", sandbox.read("matrix-lines.txt") + "1 2 3\n");
    sandbox.genesis("info numbered.csv --demands short").refused(&["short:3", "9 values"]);
}

#[test]
fn a_maps_links_may_name_their_risk_groups() {
    let sandbox = Sandbox::new();
    sandbox.write("net.csv", "from,to,speed,SRLG\nb,a,1G,duct;bridge\na,b,2G,\na,c,1G,duct\nb,c,1G,\n");
    let groups = [
        r#"(name: "bridge", nth_links: [("a", "b", 2)])"#,
        r#"(name: "duct", links: [("a", "c")], nth_links"#,
    ];
    assert_has(&sandbox.imported("net.csv --unpaired").replace(r#""b", "a""#, r#""a", "b""#), &groups);
}

#[test]
fn demands_far_beyond_a_links_speed_are_warned_of_with_the_likely_unit() {
    let sandbox = Sandbox::with_samples();
    sandbox.write("d.csv", "from,to,rate (Mbps)\nZürich,c,900\n");
    let run = sandbox.run_command("run net.csv --demands d.csv --duration 1s");
    assert_has(
        &run.json("summary.json")["warnings"].to_string(),
        &["Zürich -> A&B 90 times", "kb/s that were read as Mb/s", "--scale 0.001"],
    );
    assert_eq!(run.printed.stderr.matches("warning: The demands").count(), 1);
    assert!(!sandbox.genesis("info net.csv --demands d.csv --scale 0.001").stderr.contains("warning"));
}

#[test]
fn traffic_is_fitted_to_the_network_before_its_failures() {
    let sandbox = Sandbox::new();
    sandbox.write("net.csv", backbone());
    let flows = |events: &str| {
        sandbox.write("s.ron", format!("Scenario(version: 1, topology: \"net.csv\", events: [{events}])"));
        sandbox.imported("s.ron").lines().filter(|line| line.contains("traffic:")).collect::<String>()
    };
    assert_eq!(flows(r#"LinkDown(between: ("r1", "r7"))"#), flows(""));
}

#[test]
fn an_undirected_graphs_demands_go_both_ways_and_an_older_baseline_says_so() {
    let sandbox = Sandbox::new();
    let graph = |directed| {
        format!(
            r#"{{"directed": {directed}, "graph": {{"demands": {{"a": {{"b": 5}}}}}}, "edges": [{{"source": "a", "target": "b"}}]}}"#
        )
    };
    // The first release read both as this one reads the first.
    sandbox.write("net.json", graph(true));
    assert_eq!(sandbox.run_command("run net.json --duration 20ms").rows("flows.csv").len(), 1);
    let mut summary: Value = serde_json::from_str(&sandbox.read("out0/summary.json")).unwrap();
    summary.as_object_mut().unwrap().remove("revision").unwrap();
    sandbox.write("out0/summary.json", summary.to_string());
    sandbox.write("net.json", graph(false));
    assert_eq!(sandbox.genesis("info net.json --json").json()["flows"], 2);
    sandbox.genesis("whatif net.json --baseline out0").refused(&[
        "earlier release",
        "both ways",
        "run the baseline again",
    ]);
}

#[test]
#[ignore = "needs ../shared/data"]
fn germany50_has_its_published_ecmp_loads() {
    let path = real_data("node-link-json").join("germany50.json");
    let graph: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let run =
        Sandbox::new().run_command(&format!("run {} --ecmp --source cbr --duration 500ms", path.display()));
    let links = run.rows("links.csv");
    let busiest = links.iter().map(|link| link.number("utilization")).fold(0.0, f64::max);
    let name = |node: &Value| graph["nodes"][node.as_u64().unwrap() as usize]["name"].as_str().unwrap();
    for edge in graph["edges"].as_array().unwrap() {
        let ends = (name(&edge["source"]), name(&edge["target"]));
        let link = links.iter().find(|link| (link.text("from"), link.text("to")) == ends).unwrap();
        assert_below(
            (100.0 * link.number("utilization") / busiest - edge["ecmp_fwd"]["org"].as_f64().unwrap()).abs(),
            1.5,
        );
    }
}

/// The loads from A to D, as pyNTM 5.0.0 computes them.
#[test]
#[ignore = "needs ../shared/data"]
fn pyntms_samples_have_its_loads_before_and_after_a_failure() {
    for (file, expected) in [
        ("igp_routing_topology.csv", [20.0, 40.0]),
        ("lsp_model_test_file.csv", [20.0, 40.0]),
        ("parallel_link_model_test_topology_igp_only.csv", [20.0, 90.0]),
        ("sample_network_model_file.csv", [120.0, 246.0]),
    ] {
        let path = real_data("pyntm").join(file);
        let run = Sandbox::new()
            .run_command(&format!("whatif {} --source cbr --duration 1s --fail-link A B", path.display()));
        let rows = run.rows("loads.csv");
        let row = rows.iter().find(|row| (row.text("from"), row.text("to")) == ("A", "D")).unwrap();
        for (column, megabits) in ["demand_before_bps", "demand_bps"].into_iter().zip(expected) {
            assert_near(row.number(column), megabits * 1e6, 0.002);
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_ospf_logs_and_abilenes_day_load() {
    let counts = |arguments: String| {
        let info = Sandbox::new().genesis(&format!("info {arguments} --json")).succeeded().json();
        ["nodes", "links", "components"].map(|field| info[field].as_u64().unwrap())
    };
    for (file, expected) in
        [("Cisco_ospf.txt", [2, 1, 1]), ("Juniper_ospf.txt", [4, 3, 1]), ("demo_LSDB.txt", [14, 24, 1])]
    {
        assert_eq!(counts(real_data("ospf").join(file).display().to_string()), expected);
    }
    assert_eq!(
        counts(format!("{0}/Abilene --demands {0}/AbileneTM-first-day", real_data("abilene").display())),
        [12, 15, 1]
    );
}
