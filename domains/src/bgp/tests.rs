//! Small internets whose routes are known.

use super::*;

const SIBLING: Role = Role::External(Relation::Sibling);
const CUSTOMER: Role = Role::External(Relation::Customer);
const PEER: Role = Role::External(Relation::Peer);
const HOP: Span = Span::millis(10);

/// The prefix is that of AS 0. Within an AS, the cost between two routers is the difference of their numbers.
fn simulate(asns: &[u32], sessions: &[(u32, u32, Role)], script: &[(u64, Input)], seed: u64) -> History {
    let session = |&(a, b, role)| Session { ends: [NodeId(a), NodeId(b)], role, delay: Some(HOP) };
    let routers = 0..asns.len() as u32;
    let costs = routers.flat_map(|a| (0..a).map(move |b| ([NodeId(a), NodeId(b)], u64::from(a - b))));
    let timers =
        Timers { mrai: Span::millis(30_000), internal_mrai: Span::ZERO, processing: Span::millis(1) };
    let sessions: Vec<_> = sessions.iter().map(session).collect();
    let script: Vec<_> = script.iter().map(|(second, input)| (at(*second), input.clone())).collect();
    Peering::new(asns.iter().copied().map(Asn).collect(), &sessions, costs, timers).simulate(
        Asn(0),
        &script,
        seed,
    )
}

fn at(second: u64) -> Time {
    Time::ZERO + Span::millis(1000 * second)
}

fn paths(history: &History) -> Vec<String> {
    let digits = |route: Route| history.paths.of(route).map(|asn| asn.0.to_string()).collect();
    history.routes.iter().map(|route| route.map_or("-".to_owned(), digits)).collect()
}

fn rule(router: u32, neighbour: u32, rule: Rule) -> (u64, Input) {
    (0, Input::Policy([NodeId(router), NodeId(neighbour)], rule))
}

/// Each of the given ASes links to AS 0, and prefers the direct route of the one named beside it.
fn gadget(preferences: &[(u32, u32)], seed: u64) -> History {
    let mut sessions: Vec<_> = (1..=3).map(|router| (0, router, SIBLING)).collect();
    sessions.extend([(1, 2, SIBLING), (2, 3, SIBLING), (3, 1, SIBLING)]);
    let prefer = |&(router, via)| {
        rule(
            router,
            via,
            Rule { path: Some(vec![Asn(via), Asn(0)]), local_pref: Some(200), ..Rule::default() },
        )
    };
    simulate(&[0, 1, 2, 3], &sessions, &preferences.iter().map(prefer).collect::<Vec<_>>(), seed)
}

#[test]
fn the_good_gadget_has_one_solution_disagree_has_two_and_the_bad_gadget_none() {
    let mut solutions = std::collections::BTreeSet::new();
    for seed in 0..20 {
        let [good, disagree] = [gadget(&[(1, 2), (2, 3)], seed), gadget(&[(1, 2), (2, 1)], seed)];
        assert_eq!(paths(&good), ["", "0", "30", "0"]);
        assert!(good.unsettled.is_none() && disagree.unsettled.is_none());
        solutions.insert(paths(&disagree).join(" "));
        assert_eq!(
            gadget(&[(1, 2), (2, 3), (3, 1)], seed).unsettled,
            Some((Time::ZERO, [1, 2, 3].map(NodeId).to_vec()))
        );
    }
    assert_eq!(Vec::from_iter(solutions), [" 0 10 0", " 20 0 0"]);
}

#[test]
fn only_customers_get_transit_and_their_routes_are_preferred() {
    let sessions = [
        (1, 0, CUSTOMER),
        (2, 1, CUSTOMER),
        (2, 0, PEER),
        (2, 3, PEER),
        (3, 4, PEER),
        (3, 5, CUSTOMER),
        (6, 3, CUSTOMER),
    ];
    assert_eq!(
        paths(&simulate(&[0, 1, 2, 3, 4, 5, 6], &sessions, &[], 1)),
        ["", "0", "10", "210", "-", "3210", "-"]
    );
}

#[test]
fn an_internal_route_goes_no_further_unless_it_is_reflected() {
    let chain =
        |first, second| simulate(&[0, 1, 1, 1], &[(0, 1, SIBLING), (2, 1, first), (2, 3, second)], &[], 1);
    assert_eq!(paths(&chain(Role::Internal, Role::Internal)), ["", "0", "0", "-"]);
    for (first, second) in
        [(Role::Client, Role::Internal), (Role::Internal, Role::Client), (Role::Client, Role::Client)]
    {
        assert_eq!(chain(first, second).exits[3], Some(Exit::Through(NodeId(1))));
    }
}

#[test]
fn rules_and_interior_costs_choose_between_two_exits() {
    let sessions = [
        (0, 1, SIBLING),
        (0, 4, SIBLING),
        (1, 2, Role::Internal),
        (2, 4, Role::Internal),
        (1, 4, Role::Internal),
    ];
    let exit =
        |script: &[(u64, Input)]| simulate(&[0, 1, 1, 1, 1], &sessions, script, 1).routes[2].unwrap().entry.0;
    assert_eq!(exit(&[]), 1);
    let none = Rule::default;
    for change in [
        rule(4, 0, Rule { local_pref: Some(101), ..none() }),
        rule(1, 0, Rule { reject: Some(true), ..none() }),
        rule(0, 1, Rule { prepend: Some(1), ..none() }),
        rule(0, 1, Rule { origin: Some(Origin::Incomplete), ..none() }),
        rule(0, 1, Rule { med: Some(1), ..none() }),
        (0, Input::Cost([NodeId(1), NodeId(2)], Some(3))),
        (0, Input::Cost([NodeId(1), NodeId(2)], None)),
        (0, Input::Close(0)),
    ] {
        assert_eq!(
            [exit(&[(5, change.1.clone())]), exit(std::slice::from_ref(&change))],
            [4, 4],
            "{change:?}"
        );
    }
    assert_eq!(exit(&[rule(4, 0, Rule { local_pref: Some(101), prefix: Some(Asn(9)), ..none() })]), 1);
}

#[test]
fn a_withdrawal_clears_a_ring_and_leaves_no_loop() {
    let ring = [(0, 1, SIBLING), (1, 2, SIBLING), (2, 3, SIBLING), (3, 1, SIBLING)];
    let history = simulate(&[0, 1, 2, 3], &ring, &[(5, Input::Originate(Asn(0), false))], 1);
    assert_eq!(paths(&history), ["-"; 4]);
    let first = history.updates[0];
    assert_eq!((first.ends, first.route), ([NodeId(0), NodeId(1)], None));
    assert!((HOP..HOP + Span::millis(2)).contains(&(first.time - at(5))));
}

#[test]
fn announcements_wait_for_the_mrai_timer_and_withdrawals_do_not() {
    let script = [1, 2, 3, 4].map(|second| (second, Input::Originate(Asn(0), second % 2 == 0)));
    let updates = simulate(&[0, 1], &[(0, 1, SIBLING)], &script, 1).updates;
    let seen: Vec<_> =
        updates.iter().map(|update| (update.time.seconds() as u64, update.route.is_some())).collect();
    assert!(matches!(seen[..], [(1, false), (2, true), (3, false), (24..=32, true)]), "{seen:?}");
}

#[test]
fn a_lost_session_is_routed_around_once_noticed_and_used_again_once_back() {
    let script = [(1, Input::Silence(0)), (3, Input::Close(0)), (60, Input::Open(0, HOP))];
    let history = simulate(&[0, 1, 2], &[(0, 1, SIBLING), (0, 2, SIBLING), (1, 2, SIBLING)], &script, 1);
    let changes: Vec<_> =
        history.changes.iter().map(|&(time, router, exit)| (time.seconds() as u64, router.0, exit)).collect();
    assert_eq!(changes, [(3, 1, Some(Exit::Across(2))), (60, 1, Some(Exit::Across(0)))]);
}
