//! BGP between ASes, and the traffic that follows it.

use crate::support::*;
use std::collections::{BTreeMap, BinaryHeap};

const MULTIHOMED: &str = include_str!("../../examples/multihomed.ron");

fn multihomed(events: &str) -> Sandbox {
    Sandbox::with(&with_fields(MULTIHOMED, &format!("events: [{events}]")))
}

#[test]
fn losing_a_provider_in_mid_interval_gives_one_log_in_every_mode() {
    let sandbox = multihomed(
        "LinkDown(at: '7.3s', between: ('north', 'isp1-edge')), LinkUp(at: '15.1s', between: ('north', 'isp1-edge'))",
    );
    let whole = sandbox.run("--sync sequential");
    assert_eq!(sandbox.run("--sync exact").tables(), whole.tables());
    let updates = whole.rows("updates.csv");
    assert!(updates.iter().any(|row| (row.text("router"), row.text("prefix"), row.text("update"))
        == ("isp1-core", "100", "withdraw")));
    assert_above(updates[0].number("time_s"), 7.35);
    assert_above(whole.link("south", "isp2-edge").number("packets"), 14_000.0);
    for options in ["--interval 5s --check-checkpoints", "", "--domains 7 --interval 20s"] {
        let split = sandbox.run(options);
        ["updates.csv", "events.csv", "paths.csv"]
            .iter()
            .for_each(|file| assert_eq!(split.text(file), whole.text(file)));
        assert_below(split.flow_error(&whole, "delivered", 1.0), 0.01);
    }
    sandbox.write("again.ron", sandbox.imported("s.ron"));
    assert_eq!(sandbox.run_command("run again.ron --sync sequential").tables(), whole.tables());
}

#[test]
fn traffic_follows_policy_into_other_exits_and_black_holes() {
    let events = "Policy(router: 'south', neighbour: 'isp2-edge', prefix: 11, local_pref: 150), Withdraw(at: '10s', asn: 14)";
    let sandbox = multihomed(events);
    let run = sandbox.run("");
    assert_near(run.link("south", "isp2-edge").number("utilization"), 9.0 / 15.0, 0.02);
    assert_near(run.flow("mail").number("dropped"), run.flow("mail").number("sent") / 2.0, 0.03);
    assert_eq!(run.flow("video").number("dropped"), 0.0);
    assert_eq!(sandbox.genesis("routes s.ron --to 14").succeeded().stdout, "as,path\n");
    assert!(
        sandbox
            .genesis("routes s.ron --to AS11 --at 1s")
            .succeeded()
            .stdout
            .ends_with("15,15 1 11\n100,100 2 11\n")
    );
    sandbox.genesis("routes s.ron --to 99").refused(&["no AS 99"]);
}

#[test]
fn a_reflector_gives_the_same_exits_as_a_mesh() {
    let sandbox = multihomed("Policy(router: 'south', neighbour: 'isp2-edge', local_pref: 150)");
    let meshed = sandbox.run("").text("paths.csv");
    sandbox.write("s.ron", sandbox.read("s.ron").replace("bgp: (", "bgp: (reflectors: [\"north\"],"));
    assert_eq!(sandbox.run("").text("paths.csv"), meshed);
    assert!(meshed.contains("campus > south > isp2-edge"));
}

#[test]
fn a_policy_that_never_settles_is_reported() {
    let sandbox = Sandbox::new();
    sandbox.write("ring", "1|2|2\n2|3|2\n3|1|2\n9|1|2\n9|2|2\n9|3|2\n");
    let prefer = [(1, 2), (2, 3), (3, 1)].map(|(own, via)| {
        format!("Policy(at: '1s', router: '{own}', neighbour: '{via}', path: [{via}, 9], local_pref: 200)")
    });
    let fields = format!(
        "topology: 'ring', flows: [(name: 'f', from: '1', to: '9', traffic: Cbr(size: 99, rate: '9pps'))], events: [{}]",
        prefer.join(",")
    );
    sandbox.write("s.ron", with_fields("Scenario(version: 1,)", &fields));
    sandbox.genesis("routes s.ron --to 9").ended(1, &["never settles", "1, 2, 3"]);
    let run = sandbox.run("--duration 100s");
    assert_eq!(run.rows("events.csv")[0].text("convergence_s"), "");
    run.printed.ended(0, &["warning: BGP never settles"]);
}

/// Each AS's route class (0 by a customer, 1 by a peer, 2 by a provider) and hops, by a search of valley-free paths.
fn valley_free(neighbours: &BTreeMap<u32, BTreeMap<u32, u8>>, to: u32) -> BTreeMap<u32, (u8, usize)> {
    let (mut found, mut frontier) = (BTreeMap::new(), BinaryHeap::from([std::cmp::Reverse((0, 0, to))]));
    while let Some(std::cmp::Reverse((class, hops, asn))) = frontier.pop() {
        if *found.entry(asn).or_insert((u8::MAX, 0)) == (u8::MAX, 0) {
            found.insert(asn, (class, hops));
            let told = neighbours[&asn].iter().filter(|&(_, &relation)| class == 0 || relation == 0);
            frontier
                .extend(told.map(|(&other, relation)| std::cmp::Reverse((2 - relation, hops + 1, other))));
        }
    }
    found
}

fn assert_valley_free(sandbox: &Sandbox, file: &str, text: &str, stride: usize) {
    let mut neighbours: BTreeMap<u32, BTreeMap<u32, u8>> = BTreeMap::new();
    for fields in
        text.lines().filter(|line| !line.starts_with('#')).map(|line| line.split('|').collect::<Vec<_>>())
    {
        let ([a, b], relation) = ([0, 1].map(|at| fields[at].parse().unwrap()), u8::from(fields[2] == "0"));
        neighbours.entry(a).or_default().insert(b, relation);
        neighbours.entry(b).or_default().insert(a, 2 - relation);
    }
    for &to in neighbours.keys().step_by(stride) {
        let printed = sandbox.genesis(&format!("routes {file} --to {to}")).succeeded().stdout;
        let route = |line: &str| {
            let path: Vec<u32> = line.split([',', ' ']).skip(1).map(|asn| asn.parse().unwrap()).collect();
            assert!(
                path.ends_with(&[to]) && path.windows(2).all(|hop| neighbours[&hop[0]].contains_key(&hop[1]))
            );
            (path[0], (path.get(1).map_or(0, |next| neighbours[&path[0]][next]), path.len() - 1))
        };
        assert!(printed.lines().skip(1).map(route).eq(valley_free(&neighbours, to)), "{file}, to {to}");
    }
}

#[test]
fn routes_in_a_made_up_internet_are_valley_free() {
    let mut random = genesis_domains::Random::new(1, genesis_domains::Purpose::Scenario, Default::default());
    let mut links = BTreeMap::new();
    for asn in (1..200).flat_map(|asn| [asn; 3]) {
        links.insert((random.below(asn), asn), if random.chance(0.3) { 0 } else { -1 });
    }
    let text: String =
        links.iter().map(|((a, b), code)| format!("{}|{}|{code}|bgp\n", a * 999, b * 999)).collect();
    let sandbox = Sandbox::new();
    sandbox.write("as-rel", &text);
    assert_valley_free(&sandbox, "as-rel", &text, 20);
}

#[test]
#[ignore = "needs ../shared/data"]
fn real_caida_routes_are_valley_free() {
    let folder = real_data("caida");
    let sandbox = Sandbox::new();
    for file in names_in(&folder).iter().map(|name| folder.join(name).display().to_string()) {
        let text = sandbox.shell(&format!("bzcat -f {file}")).succeeded().stdout;
        assert_valley_free(&sandbox, &file, &text, if text.len() > 1 << 20 { 30_000 } else { 300 });
    }
}

#[test]
fn a_spreadsheet_error_in_a_relationship_file_is_not_taken_for_a_comment() {
    let sandbox = Sandbox::new();
    sandbox.write("as-rel.txt", "# source\n1|2|-1\n#N/A|3|0\n");
    sandbox.genesis("routes as-rel.txt --to 2").refused(&["as-rel.txt:3", "two AS numbers"]);
}
