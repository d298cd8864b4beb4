//! An external domain as the farmer sees it: a kernel, whose links are the partner's.

use super::items::{self, Catalogue};
use super::messages::{self, Advanced, Packet, Ready, Registration, Request, Totals, VERSION};
use super::partner::Partner;
use crate::error::{Error, Result};
use crate::network::External;
use genesis_domains::{
    BorderInputs, BorderTallies, ExternalPacket, FlowId, Kernel, LinkChange, LinkTotals, Outcome, Slice,
    Span, Time,
};
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use serde_json::json;
use std::collections::{BTreeMap, BTreeSet};

/// The stride is adapted to keep a message near this many packets. Chosen so that a message costs little for each
/// packet, and still takes only about a megabyte.
const PACKETS_PER_MESSAGE: usize = 10_000;
/// Chosen short, so that even a fast network's first message is small. The stride can double with each message.
const FIRST_STRIDE: Span = Span::micros(10);

/// What a worker needs, beside the slice, to run an external domain.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Assignment {
    pub(super) external: External,
    pub(super) registration: Registration,
    pub(super) catalogue: Catalogue,
    /// For each link of the slice, the names of its nodes.
    pub(super) link_ends: Vec<[String; 2]>,
    /// For each flow, its name, source and destination.
    pub(super) flows: BTreeMap<FlowId, [String; 3]>,
}

/// Runs the domain's sources and sinks in a kernel, and lends each packet to the partner for the links between.
pub struct Proxy {
    assignment: Assignment,
    slice: Slice,
    partner: Partner,
    /// The ids of the items that the partner knows.
    known: BTreeSet<u16>,
    paths: FxHashMap<u32, Path>,
    /// The least time from a packet's last departure to an event that it causes in the kernel.
    lookahead: Span,
    state: State,
    /// In fixed-point mode, the state at the last freeze, if the partner can rewind.
    checkpoint: Option<State>,
    /// Each interval's inputs, end and tallies, for a replay. With a checkpoint, only the last is kept.
    history: Vec<(BorderInputs, Time, BorderTallies)>,
}

/// A run of the partner's links that some packets take.
#[derive(Clone, Copy)]
struct Path {
    /// What the partner calls it.
    number: usize,
    /// The propagation delay of all its links, and of the last one.
    delay: Span,
    last_delay: Span,
    /// Whether an arrival causes further events, here or in another domain, and so must not lie in the past.
    is_awaited: bool,
}

#[derive(Clone)]
struct State {
    kernel: Kernel,
    /// The packets that the partner has, by id.
    lent: FxHashMap<u64, ExternalPacket>,
    /// The id of the last packet lent.
    lent_so_far: u64,
    /// The time up to which both simulators have run.
    reached: Time,
    /// The time of the partner's next event.
    partner_next: Time,
    /// The most simulated time that one message covers.
    stride: Span,
}

impl Proxy {
    pub fn start(assignment: Assignment, slice: Slice) -> Result<Self> {
        let (mut partner, registration) = Partner::start(&assignment.external, messages::Half::Lower)?;
        if registration != assignment.registration {
            return Err(partner.fault("registered otherwise when it was started again"));
        }
        let kernel = Kernel::new(slice.clone());
        // The partner numbers only its own links. This maps a position in the slice to that number.
        let numbers: BTreeMap<u32, usize> = (0..)
            .zip(&slice.links)
            .filter(|(_, link)| link.external)
            .map(|(position, _)| position)
            .zip(0..)
            .collect();
        let mut paths = FxHashMap::default();
        let mut listed = Vec::new();
        let mut lookahead = Span::MAX;
        for path in kernel.external_paths() {
            let delays = path.links.iter().map(|&link| slice.links[link as usize].delay);
            let (delay, last_delay) =
                delays.fold((Span::ZERO, Span::ZERO), |(sum, _), delay| (sum + delay, delay));
            if path.feeds_back {
                lookahead = lookahead.min(last_delay);
            }
            paths.insert(
                path.id,
                Path {
                    number: listed.len(),
                    delay,
                    last_delay,
                    is_awaited: path.feeds_back || path.is_exported,
                },
            );
            listed.push(path.links.iter().map(|link| numbers[link]).collect());
        }
        if lookahead == Span::ZERO {
            return Err(partner.fault("has a link with no delay at the end of a TCP flow's path through it"));
        }
        let describe = |&position: &u32| {
            let link = &slice.links[position as usize];
            let [from, to] = &assignment.link_ends[position as usize];
            let change = |change: &LinkChange| json!({"at": change.at, "up": change.up, "bandwidth": change.bandwidth, "queue": messages::queue(change.queue, change.bandwidth)});
            let changes: Vec<_> = link.changes.iter().map(change).collect();
            json!({"from": from, "to": to, "bandwidth": link.bandwidth, "delay": link.delay, "queue": messages::queue(link.queue, link.bandwidth), "loss": link.loss, "changes": changes})
        };
        let items: BTreeMap<_, _> = assignment.catalogue.known_to(&registration).collect();
        let known = items.values().copied().collect();
        let links = numbers.keys().map(describe).collect();
        let (domain, seed, end) = (&*assignment.external.domain, slice.seed, slice.end);
        partner.ask::<Ready>(&Request::Setup {
            protocol: VERSION,
            domain,
            seed,
            end,
            items,
            links,
            paths: listed,
        })?;
        let state = State {
            kernel,
            lent: FxHashMap::default(),
            lent_so_far: 0,
            reached: Time::ZERO,
            partner_next: Time::NEVER,
            stride: FIRST_STRIDE,
        };
        Ok(Self {
            assignment,
            slice,
            partner,
            known,
            paths,
            lookahead,
            state,
            checkpoint: None,
            history: Vec::new(),
        })
    }

    pub fn kernel(&mut self) -> &mut Kernel {
        &mut self.state.kernel
    }

    /// The earliest time at which either simulator has something to do.
    pub fn quiet_until(&self) -> Time {
        self.state.kernel.quiet_until().min(self.state.partner_next).max(self.state.reached)
    }

    /// One exchange with the partner. Returns the time reached, unless that is the limit.
    pub fn run_a_while(&mut self, limit: Time) -> Result<Option<Time>> {
        let until = limit.min(self.quiet_until() + self.lookahead.min(self.state.stride));
        let state = &mut self.state;
        let from = std::mem::replace(&mut state.reached, until);
        state.kernel.run_until(until);
        let entering = state.kernel.take_external_packets();
        if entering.is_empty() && state.partner_next >= until && until < self.slice.end {
            return Ok((until < limit).then_some(until));
        }
        let factor = (PACKETS_PER_MESSAGE as f64 / entering.len().max(1) as f64).clamp(0.5, 2.0);
        state.stride = state.stride.scaled(factor).clamp(Span(1), Span::MAX);
        let mut packets = Vec::with_capacity(entering.len());
        for packet in entering {
            state.lent_so_far += 1;
            let id = state.lent_so_far;
            let items = items::export(&packet, &self.assignment.flows[&packet.flow], &self.known);
            packets.push(Packet { id, time: packet.time(), path: self.paths[&packet.path()].number, items });
            state.lent.insert(id, packet);
        }
        let request = Request::Advance { until, packets };
        let answer = self.partner.ask(&request)?;
        self.take_back(answer, from).map_err(|problem| self.partner.fault(&problem))?;
        Ok((until < limit).then_some(until))
    }

    /// Checks the partner's answer, and returns its packets to the kernel. `from` is where this exchange began.
    fn take_back(&mut self, Advanced { arrivals, drops, next }: Advanced, from: Time) -> Result<(), String> {
        let State { kernel, lent, reached, partner_next, .. } = &mut self.state;
        let mut take = |id| lent.remove(&id).ok_or(format!("returned packet {id}, which it does not have"));
        for arrival in arrivals {
            let mut packet = take(arrival.id)?;
            let path = self.paths[&packet.path()];
            let earliest_allowed = if path.is_awaited { *reached } else { from };
            let soonest = (from + path.last_delay).max(packet.time() + path.delay).max(earliest_allowed);
            if arrival.time < soonest {
                return Err(format!(
                    "sent into the past: packet {} arrives at {} ps, and none can before {} ps",
                    arrival.id, arrival.time.0, soonest.0
                ));
            }
            let marked = items::import(&mut packet, arrival.items, &self.known)?;
            kernel.return_external_packet(packet, arrival.time, marked);
        }
        for id in drops {
            kernel.drop_external_packet(take(id)?);
        }
        *partner_next = if lent.is_empty() { Time::NEVER } else { next.unwrap_or_default() };
        Ok(())
    }

    /// A first pass over an interval. `is_wanted` fails once the farmer has gone.
    pub fn advance(
        &mut self,
        inputs: BorderInputs,
        until: Time,
        is_wanted: &dyn Fn() -> Result<()>,
    ) -> Result<BorderTallies> {
        if self.assignment.registration.checkpoints && self.state.kernel.has_fake_links() {
            self.partner.ask::<Ready>(&Request::Checkpoint)?;
            self.checkpoint = Some(self.state.clone());
        }
        self.pass(inputs, until, is_wanted)
    }

    /// Makes the last pass again with other inputs. A partner that cannot rewind is started anew, and given the
    /// accepted intervals once more.
    pub fn rerun(
        &mut self,
        inputs: BorderInputs,
        is_wanted: &dyn Fn() -> Result<()>,
    ) -> Result<BorderTallies> {
        let (_, until, _) =
            self.history.pop().ok_or_else(|| Error::failed("there is no pass to make again"))?;
        if let Some(checkpoint) = &self.checkpoint {
            self.partner.ask::<Ready>(&Request::Rewind)?;
            self.state = checkpoint.clone();
        } else {
            let history = std::mem::take(&mut self.history);
            *self = Self::start(self.assignment.clone(), self.slice.clone())?;
            for (inputs, until, tallies) in history {
                if self.pass(inputs, until, is_wanted)? != tallies {
                    return Err(self
                        .partner
                        .fault("did not repeat itself when it was replayed")
                        .help("it must draw only from the seed that it is given"));
                }
            }
        }
        self.pass(inputs, until, is_wanted)
    }

    fn pass(
        &mut self,
        inputs: BorderInputs,
        until: Time,
        is_wanted: &dyn Fn() -> Result<()>,
    ) -> Result<BorderTallies> {
        self.state.kernel.set_fake_links(&inputs);
        while self.run_a_while(until)?.is_some() {
            is_wanted()?;
        }
        let tallies = self.state.kernel.take_border_tallies(until);
        if self.checkpoint.is_some() {
            self.history.clear();
        }
        self.history.push((inputs, until, tallies.clone()));
        Ok(tallies)
    }

    pub fn finish(mut self) -> Result<Outcome> {
        let Totals { links: reports } = self.partner.ask(&Request::Finish)?;
        let links = self.slice.links.iter().filter(|link| link.external);
        if reports.len() != links.clone().count()
            || reports.iter().any(|report| report.busy > self.slice.end.elapsed() || report.waited < 0.0)
        {
            return Err(self.partner.fault("sent totals that do not fit its links"));
        }
        let totals =
            reports.into_iter().map(|messages::LinkReport { packets, dropped, marked, busy, waited }| {
                LinkTotals { packets, dropped, marked, busy, waited }
            });
        Ok(Outcome { links: links.map(|link| link.id).zip(totals).collect(), ..self.state.kernel.finish() })
    }
}
