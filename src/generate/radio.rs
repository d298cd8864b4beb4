//! Radio networks made by rule. They are composed as text, so that they get the defaults that a user's file would.

use crate::error::Result;
use crate::scenario::Scenario;
use genesis_domains::{Purpose, Random, StreamKey};

/// Between neighbours at the start, in metres. That leaves about a dozen in range.
const SPACING: f64 = 120.0;
const STATIONS_PER_FLOW: usize = 10;
/// How many rows and columns apart the ends of a flow start at most.
const NEARBY: usize = 3;

/// Stations that start on a jittered square lattice, and walk.
struct Field {
    name: String,
    count: usize,
    columns: usize,
}

impl Field {
    fn new(name: String, count: usize) -> Self {
        Self { name, count, columns: (count as f64).sqrt().ceil() as usize }
    }

    fn station(&self, number: usize) -> String {
        format!("{}{number}", self.name)
    }

    fn radio(&self, gateway: Option<String>, random: &mut Random) -> String {
        let [width, height] =
            [self.columns, self.count.div_ceil(self.columns)].map(|cells| SPACING * cells as f64);
        let mut stations = String::new();
        stations.extend(
            gateway.map(|node| {
                format!("(node: {node:?}, at: ({}, {}), fixed: true),", width / 2.0, height / 2.0)
            }),
        );
        stations.extend((0..self.count).map(|number| {
            let [x, y] = [number % self.columns, number / self.columns]
                .map(|cell| (SPACING * (cell as f64 + random.uniform())).floor());
            format!("(node: {:?}, at: ({x}, {y})),", self.station(number))
        }));
        let mobility = r#"Drunken(step: 20, every: "4s")"#;
        format!(
            "(name: {:?}, area: ({width}, {height}), mobility: {mobility}, stations: [{stations}]),",
            self.name
        )
    }

    fn senders(&self) -> impl Iterator<Item = usize> {
        (0..self.count).step_by(STATIONS_PER_FLOW)
    }

    fn near(&self, number: usize, random: &mut Random) -> usize {
        loop {
            let [column, row] = [number % self.columns, number / self.columns]
                .map(|cell| (cell + random.below(2 * NEARBY + 1)).saturating_sub(NEARBY));
            let other = row * self.columns + column;
            if column < self.columns && other < self.count && other != number {
                return other;
            }
        }
    }
}

fn flow([from, to]: [String; 2], traffic: &str, random: &mut Random) -> String {
    let start = random.below(5000);
    format!(r#"(name: "{from}->{to}", from: {from:?}, to: {to:?}, traffic: {traffic}, start: "{start}ms"),"#)
}

fn assemble(nodes: &str, links: &str, radios: &str, flows: &str) -> Result<Scenario> {
    Scenario::from_ron(&format!(
        r#"Scenario(version: 1, duration: "60s", nodes: [{nodes}], links: [{links}], radios: [{radios}], flows: [{flows}])"#
    ))
}

/// One channel at constant density. Every tenth station sends to one nearby.
pub fn ad_hoc(stations: usize, seed: u64) -> Result<Scenario> {
    let (field, random) = (
        Field::new("m".to_owned(), stations),
        &mut Random::new(seed, Purpose::Scenario, StreamKey::default()),
    );
    let radio = field.radio(None, random);
    let send = |from| {
        let ends = [from, field.near(from, random)].map(|number| field.station(number));
        flow(ends, r#"Cbr(size: 512, rate: "2pps", jitter: 0.5)"#, random)
    };
    assemble("", "", &radio, &field.senders().map(send).collect::<String>())
}

/// Four radio networks, each behind one router of a full mesh. The share `local` of the file transfers stay at home.
pub fn islands(stations: usize, local: f64, seed: u64) -> Result<Scenario> {
    let fields = ["a", "b", "c", "d"].map(|name| Field::new(name.to_owned(), stations.div_ceil(4).max(2)));
    let random = &mut Random::new(seed, Purpose::Scenario, StreamKey::default());
    let [mut nodes, mut links, mut radios, mut flows] = <[String; 4]>::default();
    let link = |from: &str, to: &str| {
        format!(r#"(between: ({from:?}, {to:?}), bandwidth: "10Mbps", delay: "10ms"),"#)
    };
    let mut planned = 0.0_f64;
    for (index, field) in fields.iter().enumerate() {
        let [gateway, router] = ["gateway", "router"].map(|role| format!("{}-{role}", field.name));
        nodes += &format!(r#"(name: {router:?}, domain: "backbone"),"#);
        links += &link(&gateway, &router);
        links.extend(fields[..index].iter().map(|other| link(&format!("{}-router", other.name), &router)));
        radios += &field.radio(Some(gateway), random);
        for from in field.senders() {
            // Counted off, not drawn, so that a few flows still have the share that was asked for.
            let stays = ((planned + 1.0) * local).round() > (planned * local).round();
            let there = &fields[(index + if stays { 0 } else { 1 + random.below(3) }) % 4];
            let ends = [field.station(from), there.station(field.near(from, random))];
            flows += &flow(
                ends,
                r#"Tcp(size: 1040, window: 8, app: Web(mean_bytes: 50000, think: "10s"))"#,
                random,
            );
            planned += 1.0;
        }
    }
    assemble(&nodes, &links, &radios, &flows)
}
