//! Split runs against sequential ones.

use crate::support::*;

fn both(sandbox: &Sandbox, options: &str) -> (Run, Run) {
    (sandbox.run(options), sandbox.run(&format!("--sync sequential {options}")))
}

/// Two congested links in a row, in a flow that leaves the west and comes back.
fn detour() -> Sandbox {
    let link = |ends: &str, speed: &str| {
        format!("{ends} bandwidth: '{speed}', delay: '2ms', queue: DropTail(packets: 30)")
    };
    let links =
        [&*link("a b", "10Mbps"), &link("b c", "2Mbps"), &link("c d", "10Mbps"), &link("d e", "3Mbps")];
    let bursts = "ExponentialOnOff(size: 500, rate: '3Mbps', on: '100ms', off: '400ms')";
    let flows = ["a e Poisson(size: 500, rate: '1Mbps')", &format!("b c {bursts}"), &format!("d e {bursts}")];
    Sandbox::with(&scenario("200s", "a/west b/east c/south d/west e/west", &links, &flows))
}

#[test]
fn sastrys_networks_agree_with_sequential_runs() {
    for network in ["hier27", "hier64", "hier64 --traffic poisson"] {
        let (split, whole) = both(&Sandbox::generated(network), "");
        assert_near(split.summary("delivered"), whole.summary("delivered"), 0.002);
        assert_near(split.summary("dropped"), whole.summary("dropped"), 0.002);
        assert_eq!(split.summary("sent"), whole.summary("sent"));
        for column in ["delivered", "mean_delay_s"] {
            assert_below(split.flow_error(&whole, column, 0.5), 0.005);
            if network.contains("poisson") {
                assert_below(split.flow_error(&whole, column, 0.95), 0.03);
            }
        }
        assert_below(split.passes(), 1.7);
        assert_eq!(split.summary("unconverged_intervals"), 0.0);
    }
}

#[test]
fn campuses_agree_with_sequential_runs() {
    let (split, whole) = both(&Sandbox::generated("campus --nodes 2000"), "");
    assert_below(split.flow_error(&whole, "delivered", 0.95), 0.02);
    assert_below(split.flow_error(&whole, "mean_delay_s", 0.95), 0.01);
    assert_below(split.flow_error(&whole, "p99_delay_s", 0.5), 0.01);
    assert_below(split.passes(), 1.2);
}

#[test]
fn a_flow_that_leaves_and_comes_back_is_measured_end_to_end() {
    let (split, whole) = both(&detour(), "");
    for (column, share) in [("delivered", 0.015), ("mean_delay_s", 0.02), ("p99_delay_s", 0.07)] {
        assert_near(split.flow("f0").number(column), whole.flow("f0").number(column), share);
    }
    assert_below(split.summary("border_mismatch"), 0.005);
}

#[test]
fn the_tables_do_not_depend_on_workers_or_on_how_domains_share_processes() {
    let sandbox = Sandbox::generated("hier27");
    let options = "--duration 8s --interval 4s";
    let one = sandbox.run(&format!("{options} --workers 1"));
    assert!(one.passes() > 1.1, "the case must have reruns");
    assert_eq!(sandbox.run(&format!("{options} --workers 5")).tables(), one.tables());
    let crowded =
        sandbox.shell(&format!("ulimit -n 14; $GENESIS run s.ron {options} --out crowded")).succeeded();
    assert_eq!(sandbox.results("crowded", crowded).tables(), one.tables());
    assert_ne!(sandbox.run(&format!("{options} --seed 2")).tables(), one.tables());
}

#[test]
fn a_pass_resumed_from_its_checkpoint_repeats_exactly() {
    let sandbox = detour();
    assert_eq!(sandbox.run("--check-checkpoints").tables(), sandbox.run("").tables());
}

#[test]
fn one_domain_is_the_sequential_run() {
    let (split, whole) = both(&detour(), "--domains 1 --interval 7s");
    assert_eq!(
        [split.text("flows.csv"), split.text("links.csv")],
        [whole.text("flows.csv"), whole.text("links.csv")]
    );
}

#[test]
fn reaching_the_cap_is_counted_logged_and_fatal_when_strict() {
    let (sandbox, options) = (detour(), "--max-passes 1 --interval 100s");
    let run = sandbox.run(options);
    assert!(run.summary("unconverged_intervals") >= 1.0 && run.printed.stderr.contains("had not converged"));
    assert_eq!(run.rows("convergence.csv")[0].text("outcome"), "unconverged");
    assert!(run.summary("border_mismatch") > sandbox.run("--interval 100s").summary("border_mismatch"));
    sandbox.genesis(&format!("run s.ron {options} --strict")).ended(1, &["--strict"]);
}

#[test]
fn only_domains_whose_inputs_moved_run_again() {
    let run = detour().run("--interval 100s");
    let simulated: Vec<f64> =
        run.rows("convergence.csv").iter().map(|row| row.number("domains_simulated")).collect();
    assert_eq!(simulated[..2], [3.0, 2.0]);
    assert_eq!(simulated.iter().sum::<f64>(), run.summary("domain_passes"));
}

#[test]
fn chosen_intervals_end_where_the_traffic_changes() {
    let links = ["a b bandwidth: '1Mbps', delay: '1ms'", "b c bandwidth: '1Mbps', delay: '1ms'"];
    let flows = ["a c Poisson(size: 500, rate: '500kbps'), schedule: [(at: '37s', rate: '3Mbps')]"];
    let run = Sandbox::with(&scenario("100s", "a/x b/y c/y", &links, &flows)).run("");
    let ends: Vec<f64> = run.rows("convergence.csv").iter().map(|row| row.number("end_s")).collect();
    assert!(ends.contains(&37.0) && ends.len() < 10, "{ends:?}");
}

#[test]
fn any_number_of_domains_can_be_asked_for() {
    let sandbox = Sandbox::generated("hier27");
    for (asked, made) in [(2, 2), (7, 7), (26, 26), (40, 27)] {
        let run = sandbox.run(&format!("--duration 1s --domains {asked}"));
        let names: std::collections::HashSet<_> =
            run.rows("nodes.tsv").iter().map(|row| row.text("domain").to_owned()).collect();
        assert_eq!((run.summary("domains"), names.len()), (made as f64, made));
    }
}
