//! What `tune` may change, and how it steps from one setting to another.

use crate::error::{Error, Result};
use crate::network::{Change, Changes, Event, LinkSettings, Network, Weight};
use crate::results::Results;
use genesis_domains::bgp::Rule;
use genesis_domains::{Asn, LinkId, Queue, Random, Red, Time};
use std::collections::{BTreeMap, BTreeSet};

/// The LOCAL_PREF of a chosen exit. It is above that of any relationship.
const PREFERRED: u32 = 1000;
/// A weight or a RED parameter moves in steps of √2, and at most this many either way: a factor of 32.
const MAX_STEPS: i32 = 10;
/// One move takes up to this many steps, a factor of 4. Chosen because a small change of weight seldom moves a
/// path.
const MAX_JUMP: usize = 4;
/// How often a move raises the busiest link's weight. An even split between that guess and blind search.
const BUSIEST_CHANCE: f64 = 0.5;
/// The chance that a move ends after each knob. Some gains need two changes at once, such as a swap, so this is
/// chosen to leave two moves in five with more than one.
const STOP_CHANCE: f64 = 0.6;

#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub enum Kind {
    /// The exit of one AS for each destination AS
    LocalPref,
    /// Routing weights
    Weights,
    /// The thresholds and drop chance of RED queues
    Red,
}

/// One thing that can be changed. Its setting is a whole number, and zero leaves it as it is.
enum Knob {
    /// The exit towards one AS. A setting of n prefers the nth of these links.
    Exit(Asn, Vec<LinkId>),
    Weight(LinkId),
    /// A RED queue's `min`, the gap from that to `max`, or its `max_p`. A queue has three such knobs, in this
    /// order.
    Red(LinkId, Red),
}

pub struct Knobs(Vec<Knob>);

/// The value of each knob that is not at zero, by the knob's position.
pub type Setting = BTreeMap<usize, i32>;

impl Knobs {
    /// With no `kinds`: LOCAL_PREF if BGP runs and weights if not, and RED where there is any.
    pub fn new(base: &Results, kinds: &[Kind], asn: Option<Asn>) -> Result<Self> {
        let (network, plan) = (&*base.scenario.0, base.plan());
        let usual = [if network.bgp.is_some() { Kind::LocalPref } else { Kind::Weights }, Kind::Red];
        let mut knobs = Vec::new();
        for kind in if kinds.is_empty() { &usual } else { kinds } {
            let links = network.wired_link_ids().step_by(2);
            match kind {
                Kind::LocalPref if network.bgp.is_some() => knobs.extend(exits(base, asn)?),
                Kind::LocalPref => {
                    return Err(Error::bad_input("LOCAL_PREF needs BGP, which the scenario does not run"));
                }
                Kind::Weights => {
                    let mut degrees = vec![0; network.nodes.len()];
                    network.link_ids().for_each(|id| degrees[network.tail(id).index()] += 1);
                    let has_choice = |id: &LinkId| {
                        let link = network.link(*id);
                        link.ends.iter().all(|end| degrees[end.index()] > 1)
                            && !(network.bgp.is_some() && network.is_external(link))
                    };
                    knobs.extend(links.filter(has_choice).map(Knob::Weight));
                }
                Kind::Red => {
                    for id in links {
                        match plan.link_at(id, Time::ZERO).queue {
                            Queue::Red(red) => knobs.extend((0..3).map(|_| Knob::Red(id, red))),
                            Queue::DropTailPackets(_)
                            | Queue::DropTailDeparturesFirst(_)
                            | Queue::DropTailBytes(_)
                            | Queue::DropTailTime(_)
                            | Queue::CoDel(_)
                            | Queue::Threshold(_)
                            | Queue::Priority(_)
                            | Queue::Drr(_)
                            | Queue::FqCoDel(_) => {}
                        }
                    }
                }
            }
        }
        if knobs.is_empty() {
            return Err(Error::bad_input("there is nothing to tune")
                .help("it takes an AS with several exits, a choice of paths, or RED queues"));
        }
        Ok(Self(knobs))
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Whether it moves traffic, which the analytic estimate can judge.
    pub fn routes(&self, knob: usize) -> bool {
        match self.0[knob] {
            Knob::Exit(..) | Knob::Weight(_) => true,
            Knob::Red(..) => false,
        }
    }

    /// A random setting near `from`, which differs in some of the knobs `among`. It favours raising the weight of
    /// the `busiest` link, if that is a knob.
    pub fn step(
        &self,
        from: &Setting,
        among: &[usize],
        busiest: Option<LinkId>,
        random: &mut Random,
    ) -> Setting {
        let mut setting = from.clone();
        let busiest_knob = among
            .iter()
            .copied()
            .find(|&knob| matches!(self.0[knob], Knob::Weight(id) if Some(id) == busiest));
        loop {
            let relieves_busiest = busiest_knob.is_some() && random.chance(BUSIEST_CHANCE);
            let knob =
                busiest_knob.filter(|_| relieves_busiest).unwrap_or_else(|| among[random.below(among.len())]);
            let now = setting.get(&knob).copied().unwrap_or(0);
            let size = 1 + random.below(MAX_JUMP) as i32;
            let next = match &self.0[knob] {
                Knob::Exit(_, exits) => {
                    (now + 1 + random.below(exits.len()) as i32) % (exits.len() as i32 + 1)
                }
                Knob::Weight(_) | Knob::Red(..) if relieves_busiest || random.chance(0.5) => {
                    (now + size).min(MAX_STEPS)
                }
                Knob::Weight(_) | Knob::Red(..) => (now - size).max(-MAX_STEPS),
            };
            if next == 0 {
                setting.remove(&knob);
            } else {
                setting.insert(knob, next);
            }
            if random.chance(STOP_CHANCE) {
                return setting;
            }
        }
    }

    /// The changes to the network that a setting stands for.
    pub fn changes(&self, base: &Results, setting: &Setting) -> Changes {
        let (network, mut changes) = (&*base.scenario.0, Vec::new());
        let factor = |knob: usize| libm::exp2(f64::from(setting.get(&knob).copied().unwrap_or(0)) / 2.0);
        for (&knob, &value) in setting {
            let change = match self.0[knob] {
                Knob::Exit(prefix, ref exits) => {
                    let exit = exits[value as usize - 1];
                    let rule = Rule { prefix: Some(prefix), local_pref: Some(PREFERRED), ..Rule::default() };
                    Change::Policy([network.tail(exit), network.head(exit)], rule)
                }
                Knob::Weight(id) => {
                    let present = base.routing.states.at(network, id, Time::ZERO).weights;
                    let weights = present.map(|weight| Weight::ospf_cost(weight.value() * factor(knob)));
                    if weights == present {
                        continue;
                    }
                    Change::Link(id, LinkSettings { weights: weights.map(Some), ..LinkSettings::default() })
                }
                Knob::Red(id, red) => {
                    let first = self
                        .0
                        .iter()
                        .position(|other| matches!(other, Knob::Red(own, _) if *own == id))
                        .unwrap_or(knob);
                    let min = three_digits(red.min * factor(first)).min(f64::from(red.packets) / 2.0);
                    let max = three_digits(min + ((red.max - red.min) * factor(first + 1)).max(1.0))
                        .min(red.packets.into());
                    let queue = Queue::Red(Red {
                        min,
                        max,
                        max_p: three_digits(red.max_p * factor(first + 2)).min(1.0),
                        ..red
                    });
                    Change::Link(id, LinkSettings { queue: Some(queue), ..LinkSettings::default() })
                }
            };
            changes.push(Event::initial(change));
        }
        // The knobs of one RED queue each give the same event.
        changes.dedup();
        Changes { events: changes, ..Changes::default() }
    }
}

/// Rounds to three significant digits, so that the changes are easy to read.
fn three_digits(value: f64) -> f64 {
    format!("{value:.2e}").parse().unwrap_or(value)
}

/// A knob for each AS that the chosen one sends to. By default that is the multi-homed AS that sends most.
fn exits(base: &Results, chosen: Option<Asn>) -> Result<Vec<Knob>> {
    let network: &Network = &base.scenario.0;
    let asn = |node: genesis_domains::NodeId| network.nodes[node.index()].asn.unwrap_or_default();
    let mut exits: BTreeMap<Asn, Vec<LinkId>> = BTreeMap::new();
    for id in network.link_ids().filter(|&id| network.is_external(network.link(id))) {
        let own = exits.entry(asn(network.tail(id))).or_default();
        // Parallel links share their policy.
        if own.iter().all(|&other| network.link(other).ends != network.link(id).ends) {
            own.push(id);
        }
    }
    exits.retain(|_, own| own.len() > 1);
    let mut sent: BTreeMap<Asn, f64> = BTreeMap::new();
    for (flow, totals) in
        network.flows.iter().zip(&base.measured.flows).filter(|(flow, _)| asn(flow.from) != asn(flow.to))
    {
        *sent.entry(asn(flow.from)).or_default() += totals.sent as f64 * flow.traffic.packet_size().bits();
    }
    let busiest = || {
        sent.iter()
            .filter(|(own, _)| exits.contains_key(own))
            .max_by(|a, b| a.1.total_cmp(b.1))
            .map(|(&own, _)| own)
    };
    chosen.iter().try_for_each(|&own| network.require_as(own))?;
    let Some((own, exits)) = chosen.or_else(busiest).and_then(|own| Some((own, exits.get(&own)?))) else {
        return Ok(Vec::new());
    };
    let plan = base.plan();
    let leaving = plan.routes().filter(|(_, flow, path)| {
        asn(flow.to) != own && path.iter().any(|&link| asn(network.tail(link)) == own)
    });
    let prefixes: BTreeSet<Asn> = leaving.map(|(_, flow, _)| asn(flow.to)).collect();
    Ok(prefixes.into_iter().map(|prefix| Knob::Exit(prefix, exits.clone())).collect())
}
