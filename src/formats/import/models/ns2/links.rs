//! A script's nodes and links, and what happens to them. ns-2's links go one way, and are paired here.

use super::journal::Object;
use super::{Builder, queues};
use crate::error::{Error, Result};
use crate::formats::text::quantity;
use crate::network::{Change, Event, Link, LinkSettings, Node, Weight, show};
use genesis_domains::{BitRate, DomainId, LinkId, NodeId, Queue, Span, Time};
use std::collections::{BTreeMap, BTreeSet};

/// The weight of a direction that the script does not have.
pub const BARRED: Weight = Weight(1_000_000_000 * Weight::ONE.0);

/// One of ns-2's links.
struct Direction<'a> {
    link: &'a Object<'a>,
    /// Absent if its kind was refused.
    queue: Option<&'a Object<'a>>,
    loss: f64,
}

#[derive(Clone, Copy, PartialEq)]
struct State {
    bandwidth: BitRate,
    delay: Span,
    weight: Weight,
    queue: Queue,
}

impl Direction<'_> {
    fn state_at(&self, time: Time) -> Result<State> {
        let settings = self.link.settings_at(time);
        let bandwidth = quantity::checked_bandwidth(settings.get("bandwidth_"))?;
        // ns-2's RED works its settings out once, from the first speed.
        let first_bandwidth = BitRate(self.link.settings_at(Time::ZERO).get("bandwidth_"));
        Ok(State {
            bandwidth,
            delay: Span::from_seconds(settings.within("delay_", 0.0..=Span::MAX.seconds())?),
            weight: Weight::checked(settings.get("cost_"))?,
            queue: self.queue.map_or(Ok(queues::USUAL), |queue| queues::of(queue, time, first_bandwidth))?,
        })
    }

    /// The times and places of changes to it.
    fn changes(&self) -> impl Iterator<Item = (Time, &str)> {
        let histories = self.queue.into_iter().chain([self.link]).flat_map(|object| &object.history);
        histories.filter(|settings| settings.at > Time::ZERO).map(|settings| (settings.at, settings.place))
    }

    /// The times at which it comes up or goes down, with the places that say so.
    fn switches(&self) -> BTreeMap<(Time, bool), &str> {
        let calls = self.link.calls.iter().filter(|call| matches!(call.method, "up" | "down"));
        calls.map(|call| ((call.at, call.method == "up"), call.place)).collect()
    }
}

impl<'a> Builder<'a> {
    pub(super) fn add_nodes(&mut self) {
        for node in self.journal.objects("Node") {
            let id = NodeId::at(self.network.nodes.len());
            let names = &mut self.network.domain_names;
            let domain = node.calls_of("domain").last().map(|call| {
                let name = crate::error::clipped(call.argument(0)).replace(char::is_control, " ");
                DomainId::at(names.iter().position(|known| *known == name).unwrap_or_else(|| {
                    names.push(name);
                    names.len() - 1
                }))
            });
            self.network.nodes.push(Node { name: id.0.to_string(), domain, position: None, asn: None });
            self.nodes.insert(node.name, id);
            for call in node.calls.iter().filter(|call| matches!(call.method, "up" | "down")) {
                self.network
                    .events
                    .push(Event { at: call.at, change: Change::NodeUp(id, call.method == "up") });
            }
        }
        self.network.renumber_domains();
    }

    pub(super) fn add_links(&mut self) {
        // A later link between the same two nodes takes the place of an earlier one.
        let (mut directions, mut order) = (BTreeMap::new(), Vec::new());
        for link in self.journal.objects("SimpleLink") {
            let Some(joins) = link.calls_of("joins").next() else { continue };
            let [Some(&from), Some(&to)] = [0, 1].map(|end| self.nodes.get(joins.argument(end))) else {
                continue;
            };
            if joins.at > Time::ZERO {
                self.refusals.add(link.place, "a link that is made during the run");
            } else if from != to {
                let (queue, loss) = (self.journal.object(joins.argument(2)), self.loss_of(link));
                directions.insert([from, to], Direction { link, queue, loss });
                order.push([from, to]);
            }
        }
        for [from, to] in order {
            let Some(forth) = directions.remove(&[from, to]) else { continue };
            let delay = |way: &Direction| way.link.settings_at(Time::ZERO).get("delay_");
            // A link here has one delay, so directions that differ in it stay apart.
            let is_pair = directions.get(&[to, from]).is_some_and(|back| delay(back) == delay(&forth));
            let back = is_pair.then(|| directions.remove(&[to, from])).flatten();
            let added = self.add_link([from, to], &forth, back.as_ref());
            self.refusals.unless(forth.link.place, added);
        }
        self.network.events.sort_by_key(|event| event.at);
        self.set_routing();
    }

    fn loss_of(&mut self, link: &Object) -> f64 {
        let mut kept = 1.0;
        for call in link.calls_of("loses") {
            let Some(model) = self.journal.object(call.argument(0)) else { continue };
            if call.at > Time::ZERO {
                self.refusals.add(call.place, "an ErrorModel that is added during the run");
                continue;
            }
            let settings = model.steady_from(Time::ZERO, &[], &mut self.refusals);
            let rate = self.refusals.unless(model.place, settings.within("rate_", 0.0..=1.0));
            kept *= 1.0 - rate.filter(|_| settings.is_on("enable_")).unwrap_or(0.0);
        }
        crate::network::rates::round_to_digits(1.0 - kept, 12)
    }

    fn add_link(
        &mut self,
        ends: [NodeId; 2],
        forth: &Direction<'a>,
        back: Option<&Direction<'a>>,
    ) -> Result<()> {
        let states_at = |time| -> Result<_> {
            let there = forth.state_at(time)?;
            Ok([there, back.map_or(Ok(State { weight: BARRED, ..there }), |back| back.state_at(time))?])
        };
        let (mut before, ids) = (states_at(Time::ZERO)?, LinkId::pair(self.network.links.len()));
        let [there, other] = before;
        self.network.links.push(Link {
            back_bandwidth: Some(other.bandwidth).filter(|&own| own != there.bandwidth),
            queue: there.queue,
            back_queue: Some(other.queue).filter(|&own| own != there.queue).map(Box::new),
            weight: there.weight,
            back_weight: Some(other.weight).filter(|&own| own != there.weight),
            loss: forth.loss,
            back_loss: back.map(|back| back.loss).filter(|&own| own != forth.loss),
            ..Link::new(ends, there.bandwidth, there.delay)
        });
        let ways = || [forth].into_iter().chain(back);
        self.links.extend(ways().map(|way| way.link.name).zip(ids));
        for (at, place) in ways().flat_map(Direction::changes).collect::<BTreeMap<_, _>>() {
            let after = states_at(at)?;
            let change =
                self.refusals.unless(place, settings_between(std::mem::replace(&mut before, after), after));
            let change = change.filter(|&change| change != LinkSettings::default());
            self.network
                .events
                .extend(change.map(|change| Event { at, change: Change::Link(ids[0], change) }));
        }
        let switches: Vec<_> = ways().map(Direction::switches).collect();
        for switch @ (at, is_up) in
            switches.iter().flat_map(|own| own.keys().copied()).collect::<BTreeSet<_>>()
        {
            let places: Vec<_> = switches.iter().filter_map(|own| own.get(&switch)).collect();
            if places.len() == switches.len() {
                self.network.events.push(Event { at, change: Change::LinkUp(ids[0], is_up) });
            } else {
                self.refusals.add(places[0], "a failure of only one direction of a link");
            }
        }
        Ok(())
    }

    fn set_routing(&mut self) {
        self.network.interior.ties_by_order = true;
        if self.network.events.is_empty() {
            return;
        }
        let protocol =
            self.journal.objects("Simulator").flat_map(|simulator| simulator.calls_of("routes")).last();
        self.network.interior.convergence = match protocol.map_or("Static", |call| call.argument(0)) {
            "Static" => Span::MAX,
            "Session" => Span::ZERO,
            protocol => {
                // News of a failure mostly has to go a link or two.
                let convergence =
                    self.network.links.iter().map(|link| link.delay).max().unwrap_or_default().scaled(2.0);
                self.note(format!(
                    "In place of {protocol}'s messages, routes follow each change after {}.",
                    show::span(convergence)
                ));
                convergence
            }
        };
    }
}

/// An event sets a speed or a queue in both directions.
fn settings_between(before: [State; 2], after: [State; 2]) -> Result<LinkSettings> {
    fn change<T: PartialEq + Copy>(before: [T; 2], after: [T; 2], what: &str) -> Result<Option<T>> {
        match after {
            _ if before == after => Ok(None),
            [there, back] if there == back => Ok(Some(there)),
            _ => Err(Error::bad_input(format!(
                "changing a link's {what} in only one direction during the run"
            ))),
        }
    }
    if before.map(|state| state.delay) != after.map(|state| state.delay) {
        return Err(Error::bad_input("changing a link's delay during the run"));
    }
    let [old, new] = [before, after].map(|states| states.map(|state| state.weight));
    Ok(LinkSettings {
        bandwidth: change(before.map(|state| state.bandwidth), after.map(|state| state.bandwidth), "speed")?,
        weights: new.map(|weight| Some(weight).filter(|_| old != new)),
        queue: change(before.map(|state| state.queue), after.map(|state| state.queue), "queue")?,
    })
}
