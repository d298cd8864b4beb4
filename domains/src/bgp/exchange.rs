//! The routers' messages and timers, for one prefix.

use super::decision::{self, Candidate};
use super::{Exit, History, Input, Peering, Role, Route, Rule, Update, ordered, policy};
use crate::random::{Purpose, Random, StreamKey};
use crate::units::{Asn, NodeId, Span, Time};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::num::NonZeroU32;

/// A router that changes its route this often after one input is taken never to settle. Chosen far above what path
/// exploration should need.
const MAX_CHANGES: u32 = 1000;
/// When that happens, the routers that have changed more often than this are named as taking part.
const OSCILLATING_CHANGES: u32 = MAX_CHANGES / 10;

/// The simulation of one prefix. Its clock starts before the run's, so that the routers can settle first.
pub(super) struct Exchange<'a> {
    peering: &'a Peering,
    prefix: Asn,
    /// Whether the prefix's own AS announces it.
    is_announced: bool,
    ends: Vec<EndState>,
    routers: Vec<RouterState>,
    /// The policy rules at each session end.
    rules: FxHashMap<usize, Vec<Rule>>,
    /// Interior costs that inputs have changed from those of the `Peering`.
    changed_costs: FxHashMap<[NodeId; 2], Option<u64>>,
    /// The routes that have been sent, each once.
    routes: Vec<Route>,
    route_ids: FxHashMap<Route, RouteId>,
    /// What is due, in the order of time and then of scheduling.
    agenda: BinaryHeap<Reverse<(Time, u64, Task)>>,
    /// How many tasks have been scheduled.
    scheduled: u64,
    now: Time,
    /// What the clock showed at the run's time zero, once that has come.
    zero: Option<Time>,
    /// Scratch space for decisions.
    candidates: Vec<Candidate>,
    random: Random,
    history: History,
}

/// One more than a position in `Exchange::routes`.
type RouteId = NonZeroU32;

/// One router's state for one session.
#[derive(Clone, Copy, Default)]
struct EndState {
    /// The route last received.
    adj_rib_in: Option<RouteId>,
    /// The route last sent.
    adj_rib_out: Option<RouteId>,
    /// The time that a message takes; `None` while the session is down.
    delay: Option<Span>,
    /// Whether the link has failed and the routers have not yet noticed.
    is_silent: bool,
    /// How often the session has broken. A message sent before the last break is lost.
    breaks: u32,
    /// When the MRAI timer next allows an announcement.
    mrai_expiry: Time,
    is_offer_scheduled: bool,
    /// When the last message sent from here arrives.
    last_arrival: Time,
}

#[derive(Clone, Copy, Default)]
struct RouterState {
    /// The Loc-RIB: a route, and the end that it came in at.
    best: Option<(Route, Option<u32>)>,
    is_decision_scheduled: bool,
    /// How often its route has changed since the last input.
    changes: u32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Task {
    Receive {
        end: u32,
        breaks: u32,
        route: Option<RouteId>,
    },
    Decide(NodeId),
    /// An MRAI timer runs out.
    Offer(u32),
}

impl<'a> Exchange<'a> {
    pub fn new(peering: &'a Peering, prefix: Asn, seed: u64) -> Self {
        Self {
            peering,
            prefix,
            is_announced: false,
            ends: peering
                .ends
                .iter()
                .map(|end| EndState { delay: end.delay, ..EndState::default() })
                .collect(),
            routers: vec![RouterState::default(); peering.asns.len()],
            rules: FxHashMap::default(),
            changed_costs: FxHashMap::default(),
            routes: Vec::new(),
            route_ids: FxHashMap::default(),
            agenda: BinaryHeap::new(),
            scheduled: 0,
            now: Time::ZERO,
            zero: None,
            candidates: Vec::new(),
            random: Random::new(seed, Purpose::Routing, StreamKey(prefix.0.into())),
            history: History::default(),
        }
    }

    pub fn run(mut self, script: &[(Time, Input)]) -> History {
        let (initial, later) = script.split_at(script.partition_point(|&(time, _)| time == Time::ZERO));
        self.apply(&Input::Originate(self.prefix, true));
        initial.iter().for_each(|(_, input)| self.apply(input));
        self.work_until(Time::NEVER, Time::ZERO);
        if self.agenda.is_empty() {
            // Lets every MRAI timer run out before the run begins.
            self.now = self.now + self.peering.timers.mrai.max(self.peering.timers.internal_mrai);
        }
        let zero = *self.zero.insert(self.now);
        self.history.exits = self.routers.iter().map(|router| self.exit(router.best)).collect();

        let mut latest = Time::ZERO;
        for inputs in later.chunk_by(|a, b| a.0 == b.0) {
            self.work_until(zero + inputs[0].0.elapsed(), latest);
            latest = inputs[0].0;
            self.now = zero + latest.elapsed();
            inputs.iter().for_each(|(_, input)| self.apply(input));
        }
        self.work_until(Time::NEVER, latest);
        History { routes: self.routers.iter().map(|router| Some(router.best?.0)).collect(), ..self.history }
    }

    /// Does the tasks due before `limit`. `since` is the time of the last input. Routers that never settle are left
    /// as they are until the next one.
    fn work_until(&mut self, limit: Time, since: Time) {
        self.routers.iter_mut().for_each(|router| router.changes = 0);
        while let Some(&Reverse((time, _, task))) = self.agenda.peek().filter(|next| next.0.0 < limit) {
            self.agenda.pop();
            self.now = self.now.max(time);
            match task {
                Task::Receive { end, breaks, route } if breaks == self.ends[end as usize].breaks => {
                    self.receive(end as usize, route)
                }
                Task::Receive { .. } => {}
                Task::Offer(end) => {
                    self.ends[end as usize].is_offer_scheduled = false;
                    self.offer(end as usize);
                }
                Task::Decide(router) => {
                    self.decide(router);
                    if self.routers[router.index()].changes >= MAX_CHANGES {
                        let oscillating = (0..)
                            .zip(&self.routers)
                            .filter(|(_, router)| router.changes > OSCILLATING_CHANGES)
                            .map(|(id, _)| NodeId(id));
                        self.history.unsettled.get_or_insert((since, oscillating.collect()));
                        return;
                    }
                }
            }
        }
    }

    fn apply(&mut self, input: &Input) {
        let peering = self.peering;
        let both_ends = |session: usize| {
            let first = peering.first_ends[session] as usize;
            [first, peering.ends[first].opposite as usize]
        };
        match *input {
            Input::Silence(session) => {
                for end in both_ends(session) {
                    self.ends[end].is_silent = true;
                    self.ends[end].breaks += 1;
                }
            }
            Input::Close(session) => {
                for end in both_ends(session) {
                    let EndState { breaks, is_offer_scheduled, .. } = self.ends[end];
                    self.ends[end] =
                        EndState { breaks: breaks + 1, is_offer_scheduled, ..EndState::default() };
                    self.reconsider(peering.ends[end].router);
                }
            }
            Input::Open(session, delay) => {
                for end in both_ends(session) {
                    self.ends[end].delay = Some(delay);
                    self.offer(end);
                }
            }
            Input::Cost(pair, cost) => {
                self.changed_costs.insert(ordered(pair), cost);
                pair.into_iter().for_each(|router| self.reconsider(router));
            }
            Input::Policy([router, neighbour], ref rule)
                if rule.prefix.is_none_or(|asn| asn == self.prefix) =>
            {
                for end in peering.ends_of(router).filter(|&end| peering.ends[end].neighbour == neighbour) {
                    self.rules.entry(end).or_default().push(rule.clone());
                    self.offer(end);
                }
                self.reconsider(router);
            }
            Input::Originate(asn, is_announced) if asn == self.prefix => {
                self.is_announced = is_announced;
                for (router, &own) in peering.asns.iter().enumerate() {
                    if own == asn {
                        self.reconsider(NodeId::at(router));
                    }
                }
            }
            Input::Policy(..) | Input::Originate(..) => {}
        }
    }

    fn schedule(&mut self, time: Time, task: Task) {
        self.scheduled += 1;
        self.agenda.push(Reverse((time, self.scheduled, task)));
    }

    /// Schedules a decision after 0.5 to 1.5 times the processing time. One decision serves all the updates that
    /// arrive before it.
    fn reconsider(&mut self, router: NodeId) {
        if !std::mem::replace(&mut self.routers[router.index()].is_decision_scheduled, true) {
            let wait = self.peering.timers.processing.scaled(0.5 + self.random.uniform());
            self.schedule(self.now + wait, Task::Decide(router));
        }
    }

    /// The time on the run's clock; `None` while the routers are still settling before it.
    fn run_time(&self) -> Option<Time> {
        self.zero.map(|zero| Time::ZERO + (self.now - zero))
    }

    fn route(&self, id: RouteId) -> Route {
        self.routes[id.get() as usize - 1]
    }

    fn receive(&mut self, at: usize, id: Option<RouteId>) {
        let end = &self.peering.ends[at];
        let route = id.map(|id| self.route(id));
        if let Some(time) = self.run_time() {
            self.history.updates.push(Update { time, ends: [end.neighbour, end.router], route });
        }
        // RFC 4271, section 9.1.2, and RFC 4456, section 8.
        let loops = |route: Route| match end.role {
            Role::External(_) => {
                self.history.paths.of(route).any(|asn| asn == self.peering.asns[end.router.index()])
            }
            Role::Internal | Role::Client | Role::Reflector => route.entry == end.router,
        };
        self.ends[at].adj_rib_in = id.filter(|_| !route.is_some_and(loops));
        self.reconsider(end.router);
    }

    /// The route received at a session end, after the import policy.
    fn imported(&self, at: usize) -> Option<Route> {
        let route = self.route(self.ends[at].adj_rib_in?);
        policy::import(
            route,
            &self.peering.ends[at],
            self.rules.get(&at).map_or(&[], Vec::as_slice),
            &self.history.paths,
        )
    }

    fn candidate(&self, at: usize) -> Option<Candidate> {
        let route = self.imported(at)?;
        let end = &self.peering.ends[at];
        let paths = &self.history.paths;
        let is_internal = route.entry != end.router;
        let pair = ordered([end.router, route.entry]);
        let cost = || {
            self.changed_costs.get(&pair).copied().unwrap_or_else(|| self.peering.costs.get(&pair).copied())
        };
        Some(Candidate {
            local_pref: route.local_pref,
            length: paths.length(route.path),
            origin: route.origin,
            neighbour_as: paths.of(route).next()?,
            med: route.med,
            is_internal,
            // RFC 4271, section 9.1.2.1: a next hop out of reach rules a route out.
            interior_cost: if is_internal { cost()? } else { 0 },
            router: if is_internal { route.entry } else { end.neighbour },
            cluster_list_length: route.cluster_list_length,
            end: at,
        })
    }

    fn decide(&mut self, router: NodeId) {
        let best = if self.is_announced && self.peering.asns[router.index()] == self.prefix {
            Some((Route::default(), None))
        } else {
            let mut candidates = std::mem::take(&mut self.candidates);
            candidates.clear();
            candidates.extend(self.peering.ends_of(router).filter_map(|end| self.candidate(end)));
            let chosen = decision::best(&mut candidates);
            self.candidates = candidates;
            chosen.and_then(|chosen| Some((self.imported(chosen.end)?, Some(chosen.end as u32))))
        };
        let state = &mut self.routers[router.index()];
        state.is_decision_scheduled = false;
        let before = std::mem::replace(&mut state.best, best);
        if best == before {
            return;
        }
        state.changes += 1;
        if let Some(time) = self.run_time().filter(|_| self.exit(best) != self.exit(before)) {
            self.history.changes.push((time, router, self.exit(best)));
        }
        self.peering.ends_of(router).for_each(|end| self.offer(end));
    }

    fn exit(&self, best: Option<(Route, Option<u32>)>) -> Option<Exit> {
        let (route, end) = best?;
        Some(match end.map(|end| &self.peering.ends[end as usize]) {
            None => Exit::Home,
            Some(end) if route.entry == end.router => Exit::Across(end.session as usize),
            Some(_) => Exit::Through(route.entry),
        })
    }

    /// Tells a neighbour the best route, if that is news and the MRAI timer allows.
    fn offer(&mut self, at: usize) {
        let (end, state) = (&self.peering.ends[at], self.ends[at]);
        let Some(delay) = state.delay.filter(|_| !state.is_silent) else { return };
        // A route is never sent back over the session that it came from.
        let best = self.routers[end.router.index()].best.filter(|&(_, learned)| learned != Some(at as u32));
        let route = best.and_then(|(route, learned)| {
            let learned = learned.map(|learned| self.peering.ends[learned as usize].role);
            let rules = self.rules.get(&at).map_or(&[][..], Vec::as_slice);
            policy::export(
                route,
                learned,
                self.peering.asns[end.router.index()],
                end,
                rules,
                &mut self.history.paths,
            )
        });
        let route = route.map(|route| {
            *self.route_ids.entry(route).or_insert_with(|| {
                self.routes.push(route);
                RouteId::new(self.routes.len() as u32).expect("the list has just grown")
            })
        });
        if route == state.adj_rib_out {
            return;
        }
        // Withdrawals do not wait for the timer.
        if route.is_some() {
            if self.now < state.mrai_expiry {
                if !std::mem::replace(&mut self.ends[at].is_offer_scheduled, true) {
                    self.schedule(state.mrai_expiry, Task::Offer(at as u32));
                }
                return;
            }
            let timers = self.peering.timers;
            let mrai = if matches!(end.role, Role::External(_)) { timers.mrai } else { timers.internal_mrai };
            // RFC 4271, section 10: jitter multiplies the timer by 0.75 to 1.
            self.ends[at].mrai_expiry = self.now + mrai.scaled(0.75 + 0.25 * self.random.uniform());
        }
        // A session delivers in order, even if its path has become shorter.
        let arrival = state.last_arrival.max(self.now + delay);
        self.ends[at].adj_rib_out = route;
        self.ends[at].last_arrival = arrival;
        self.schedule(arrival, Task::Receive { end: end.opposite, breaks: state.breaks, route });
    }
}
