//! The section about radio networks: their channels, and their stations on the ground.

use super::page::{self, Cell, Tone, card};
use crate::error::clipped;
use crate::network::show::{self, percent, significant};
use crate::results::{ChannelResult, RadioTotals, Results};
use genesis_analysis::top;
use genesis_domains::radio::{StationTotals, trails};
use genesis_domains::{RadioId, Time};
use maud::{Markup, html};
use serde::{Deserialize, Serialize};

/// These three limits keep the page small.
const MAX_GROUNDS: usize = 4;
const MAX_STATIONS: usize = 400;
const TRAIL_STEPS: u64 = 20;
/// In pixels.
const FRAME: [f64; 2] = [640.0, 420.0];
const MARGIN: f64 = 14.0;
/// The time in which the page plays a whole run.
const PLAYING_TIME: &str = "20s";

/// One radio network's stations, and where they went.
#[derive(Debug, Serialize, Deserialize)]
pub struct Ground {
    name: String,
    /// In metres.
    range: f64,
    station_count: usize,
    /// Those that sent most.
    stations: Vec<Station>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Station {
    name: String,
    /// A share of the time.
    sending: f32,
    /// Its places at equal steps of time, in metres; only one if it stays there.
    trail: Vec<[f32; 2]>,
}

pub fn grounds(results: &Results) -> Vec<Ground> {
    let network = &results.scenario.0;
    let times: Vec<_> = (0..=TRAIL_STEPS).map(|step| Time(results.end.0 / TRAIL_STEPS * step)).collect();
    let ground = |(&id, totals): (&RadioId, &Vec<StationTotals>)| {
        let radio = &network.radios[id.index()];
        let shown = top(MAX_STATIONS, 0..totals.len(), |&index| totals[index].sending);
        let station = |(&index, places): (&usize, Vec<[f64; 2]>)| {
            let steps = if places.iter().all(|place| *place == places[0]) { 1 } else { places.len() };
            Station {
                name: clipped(network.name_of(radio.nodes[index])),
                sending: (totals[index].sending.seconds() / results.end.seconds()) as f32,
                trail: places[..steps].iter().map(|place| place.map(|metres| metres as f32)).collect(),
            }
        };
        let trails = trails(&radio.spec(id), results.summary.seed, &shown, &times);
        Ground {
            name: clipped(&radio.name),
            range: radio.settings.propagation.range,
            station_count: totals.len(),
            stations: shown.iter().zip(trails).map(station).collect(),
        }
    };
    results.measured.radios.iter().take(MAX_GROUNDS).map(ground).collect()
}

fn figure(ground: &Ground) -> Markup {
    let places =
        || ground.stations.iter().flat_map(|station| &station.trail).map(|place| place.map(f64::from));
    let [low, high] = bounds(places());
    let extent = [0, 1].map(|axis| (high[axis] - low[axis]).max(ground.range));
    let scale = ((FRAME[0] - 2.0 * MARGIN) / extent[0]).min((FRAME[1] - 2.0 * MARGIN) / extent[1]);
    let bottom = (extent[1] * scale + MARGIN).round();
    // North is up.
    let pixel = |&[x, y]: &[f32; 2]| {
        format!(
            "{:.0},{:.0}",
            MARGIN + (f64::from(x) - low[0]) * scale,
            bottom - (f64::from(y) - low[1]) * scale
        )
    };
    let trails: Vec<Vec<_>> =
        ground.stations.iter().map(|station| station.trail.iter().map(pixel).collect()).collect();
    let most = ground.stations.iter().map(|station| station.sending).fold(f32::MIN_POSITIVE, f32::max);
    let scale_bar = bottom + 2.0 * MARGIN;
    html! {
        figure {
            figcaption {
                "Stations of " (ground.name)
                @if ground.stations.len() < ground.station_count { ": the " (ground.stations.len()) " that sent most" }
            }
            svg.map role="img" aria-label="Stations and their movement" viewBox={ "0 0 " (FRAME[0]) " " (scale_bar + 4.0) } {
                @for trail in trails.iter().filter(|trail| trail.len() > 1) {
                    polyline points=(trail.join(" ")) fill="none" stroke="#9fb4c7" stroke-opacity="0.45" {}
                }
                @for (station, trail) in ground.stations.iter().zip(&trails) {
                    circle r=((2.5 + 5.0 * (station.sending / most).sqrt()).round()) fill="#31608f" stroke="#fff"
                        transform={ "translate(" (trail.first().map_or("0", String::as_str)) ")" } {
                        title { (station.name) ": sends for " (percent(station.sending.into())) " of the time" }
                        @if trail.len() > 1 {
                            animateTransform attributeName="transform" type="translate" values=(trail.join(";"))
                                dur=(PLAYING_TIME) repeatCount="indefinite" {}
                        }
                    }
                }
                line x1=(MARGIN) x2=((MARGIN + ground.range * scale).round()) y1=(scale_bar) y2=(scale_bar) stroke="#555" {}
                text x=(MARGIN) y=(scale_bar - 4.0) { "range: " (significant(ground.range)) " m" }
            }
        }
    }
}

pub fn busiest(channels: &[ChannelResult]) -> Option<&ChannelResult> {
    channels.iter().max_by(|a, b| a.peak_busy.total_cmp(&b.peak_busy))
}

pub fn congestion(question: &str, channel: &ChannelResult) -> Markup {
    let (name, [mean, peak]) = (clipped(&channel.name), [channel.mean_busy, channel.peak_busy].map(percent));
    let detail = format!("The channel of {name} is {mean} busy, and {peak} at its busiest station.");
    match channel.is_congested() {
        true => card(Tone::Bad, question, &format!("Radio network {name}"), &detail),
        false => card(Tone::Good, question, "Nothing", &detail),
    }
}

fn figures(channel: &ChannelResult) -> [Cell; 3] {
    [
        Cell::of(channel.mean_busy, percent),
        Cell::of(channel.peak_busy, percent),
        Cell::of(channel.routing_bytes as f64, show::bytes),
    ]
}

pub fn section(radios: &[RadioTotals], channels: &[ChannelResult], grounds: &[Ground]) -> Markup {
    let counts = |radio: &RadioTotals| {
        [Cell::text(&radio.name), Cell::count(radio.stations as u64)]
            .into_iter()
            .chain(radio.counts.map(Cell::count))
            .collect()
    };
    let usage = |channel: &ChannelResult| {
        [Cell::text(&clipped(&channel.name))].into_iter().chain(figures(channel)).collect()
    };
    html! {
        @if !radios.is_empty() {
            h2 { "Radio networks" }
            @if !grounds.is_empty() {
                div.grid.pairs { @for ground in grounds { (figure(ground)) } }
                p.note { "The stations move through the whole run, again and again. A larger dot sends for more of the time." }
            }
            @if !channels.is_empty() {
                (page::table(&["Channel", "Busy", "At the busiest station", "Routing overhead"], channels.iter().take(radios.len()).map(usage)))
            }
            (page::table(&[&["network", "stations"][..], &RadioTotals::HEADINGS].concat(), radios.iter().map(counts)))
            p.note { "On a map with wires, each is a star around a dot that stands for its channel. stations.csv has every station." }
        }
    }
}

pub fn changes(pairs: &[[ChannelResult; 2]]) -> Markup {
    let row = |[before, after]: &[ChannelResult; 2]| {
        let both = figures(before).into_iter().zip(figures(after)).flat_map(<[Cell; 2]>::from);
        [Cell::text(&clipped(&after.name))].into_iter().chain(both).collect()
    };
    html! {
        @if !pairs.is_empty() {
            h2 { "Radio channels, before and after" }
            (page::table(&["Channel", "Busy before", "after", "Busiest station before", "after", "Routing before", "after"], pairs.iter().map(row)))
        }
    }
}

/// The corners of the box around some points.
fn bounds(points: impl Iterator<Item = [f64; 2]>) -> [[f64; 2]; 2] {
    points.fold([[f64::MAX; 2], [f64::MIN; 2]], |[low, high], [x, y]| {
        [[low[0].min(x), low[1].min(y)], [high[0].max(x), high[1].max(y)]]
    })
}
