//! What the map shows of one run.

use super::extent::Extent;
use crate::error::clipped;
use crate::results::{FlowResult, Results};
use genesis_domains::{FlowId, LinkId, Time};
use serde::{Deserialize, Serialize};

/// These three keep a page small. The second is of the hops of all listed flows together.
const MAX_FLOWS: usize = 3000;
const MAX_HOPS: usize = 80_000;
const MAX_NAME_BYTES: usize = 300_000;
/// Before any direction lists more flows than this, each gets this many of its largest.
const FLOWS_FOR_EACH: u8 = 3;

/// In ten-thousandths.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Share(u16);

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct State {
    /// Of each direction.
    pub busy: Vec<Share>,
    pub lost: Vec<Share>,
    /// The flows that cross it, whether listed or not.
    flow_counts: Vec<u32>,
    /// The links that are down at the end.
    down: Vec<usize>,
    flows: Vec<MappedFlow>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct MappedFlow {
    name: String,
    ends: [String; 2],
    /// In Mb/s.
    rate: f32,
    lost: Share,
    /// In seconds.
    delay: Option<f32>,
    /// The directions that it takes at the end; absent if it has no route.
    path: Option<Vec<u32>>,
}

impl Share {
    /// Anything above zero stays so.
    pub fn of(share: f64) -> Self {
        Self(((share * 1e4).round() as u16).max((share > 0.0).into()))
    }

    pub fn value(self) -> f64 {
        f64::from(self.0) / 1e4
    }
}

pub fn is_down(results: &Results, link: LinkId) -> bool {
    !results.routing.states.at(&results.scenario.0, link, Time(results.end.0 - 1)).up
}

/// Those of a split flow's paths together, each once.
fn directions(results: &Results, flow: FlowId, extent: &Extent) -> Vec<u32> {
    let mut found: Vec<_> =
        results.last_paths(flow).flatten().filter_map(|&link| extent.direction(link)).collect();
    if results.last_paths(flow).nth(1).is_some() {
        found.sort_unstable();
        found.dedup();
    }
    found
}

/// The flows to list, in the scenario's order. If not all fit, those that have moved or lose packets come first, and then
/// the largest.
pub fn choose_flows(results: &Results, before: Option<&Results>, extent: &Extent) -> Vec<FlowId> {
    let has_moved = |id: FlowId| {
        before.is_some_and(|before| {
            id.index() >= before.flows().len() || !results.routing.is_same_for(id, &before.routing)
        })
    };
    let rank = |(id, flow): (FlowId, FlowResult)| {
        let name_bytes = flow.flow.len() + flow.from.len() + flow.to.len();
        (std::cmp::Reverse((has_moved(id) || flow.is_lossy(), flow.throughput_bps.to_bits())), id, name_bytes)
    };
    let mut waiting: Vec<_> = (0..).map(FlowId).zip(results.flows()).map(rank).collect();
    waiting.sort_unstable();
    let (mut chosen, mut listed) = (Vec::new(), vec![0_u8; 2 * extent.links.len()]);
    let (mut hops, mut bytes) = (0, 0);
    for wanted in [FLOWS_FOR_EACH, u8::MAX] {
        waiting.retain(|&(_, id, name_bytes)| {
            if chosen.len() >= MAX_FLOWS || hops >= MAX_HOPS || bytes >= MAX_NAME_BYTES {
                return false;
            }
            let path = directions(results, id, extent);
            if wanted < u8::MAX && !path.is_empty() && path.iter().all(|&own| listed[own as usize] >= wanted)
            {
                return true;
            }
            path.iter().for_each(|&own| listed[own as usize] = listed[own as usize].saturating_add(1));
            (hops, bytes) = (hops + path.len(), bytes + name_bytes);
            chosen.push(id);
            false
        });
    }
    chosen.sort_unstable();
    chosen
}

impl State {
    pub fn of(results: &Results, extent: &Extent, flows: &[FlowId]) -> Self {
        let count = 2 * extent.links.len();
        let mut state = Self {
            busy: vec![Share(0); count],
            lost: vec![Share(0); count],
            flow_counts: vec![0; count],
            ..Self::default()
        };
        for (id, link) in (0..).map(LinkId).zip(results.links()) {
            if let Some(at) = extent.direction(id) {
                (state.busy[at as usize], state.lost[at as usize]) =
                    (Share::of(link.utilization), Share::of(link.loss()));
            }
        }
        state.down = (0..extent.links.len())
            .filter(|&at| is_down(results, LinkId::pair(extent.links[at])[0]))
            .collect();
        for (id, flow) in (0..).map(FlowId).zip(results.flows()) {
            let path = directions(results, id, extent);
            path.iter().for_each(|&at| state.flow_counts[at as usize] += 1);
            if flows.binary_search(&id).is_ok() {
                state.flows.push(MappedFlow {
                    name: clipped(flow.flow),
                    ends: [flow.from, flow.to].map(clipped),
                    rate: (flow.throughput_bps / 1e6) as f32,
                    lost: Share::of(flow.loss()),
                    delay: flow.mean_delay_s.map(|delay| delay as f32),
                    path: results.last_paths(id).next().map(|_| path),
                });
            }
        }
        state
    }
}
