//! Radio networks as written, and their checks.

mod propagation;
mod routing;

use super::checker::Checker;
use super::file::Text;
use crate::error::Result;
use crate::formats::movement::{self, MAX_METRES, MAX_SPEED};
use crate::formats::text::{Document, quantity};
use crate::network::radio::{DEFAULT_SETTINGS, MAX_STATIONS, Radio};
use genesis_domains::Span;
use genesis_domains::radio::{
    Access, Fading, Mobility, Move, Point, Reception, Settings, StationSpec, Track,
};
use serde::Deserialize;
use std::path::PathBuf;

/// These lower limits keep a slip of the unit from making a run endless, or a leg longer than the clock can count.
const MIN_STEP_TIME: Span = Span::millis(1);
const MIN_SPEED: f64 = 0.01;

#[derive(Debug, Deserialize)]
#[serde(rename = "Radio", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub struct RadioEntry<'a> {
    pub name: Text<'a>,
    #[serde(default)]
    stations: Vec<StationEntry<'a>>,
    count: Option<usize>,
    area: Option<Point>,
    mobility: Option<MobilityEntry<'a>>,
    propagation: Option<propagation::PathLossEntry>,
    fading: Option<Fading>,
    range: Option<f64>,
    sense_range: Option<f64>,
    reach: Option<f64>,
    sinr_db: Option<f64>,
    noise_db: Option<f64>,
    receiver: Option<Reception>,
    bandwidth: Option<Text<'a>>,
    mac: Option<AccessEntry>,
    queue: Option<u32>,
    routing: Option<routing::RouterEntry<'a>>,
    max_hops: Option<u8>,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Station", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct StationEntry<'a> {
    node: Text<'a>,
    at: Option<Point>,
    #[serde(default)]
    fixed: bool,
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Mobility", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
enum MobilityEntry<'a> {
    Still,
    Waypoint { speed: [f64; 2], pause: Option<Text<'a>> },
    Drunken { step: f64, every: Text<'a> },
    File(Text<'a>),
    Tracks(Vec<TrackEntry<'a>>),
}

#[derive(Debug, Deserialize)]
#[serde(rename = "Track", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
struct TrackEntry<'a> {
    start: Point,
    /// Each has a time, a point and a speed.
    #[serde(default)]
    moves: Vec<(Text<'a>, Point, f64)>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "Mac", deny_unknown_fields)]
enum AccessEntry {
    Csma,
    Maca,
    Macaw,
    Fama,
    Dcf { rts_threshold: Option<u32> },
}

/// A radio network whose stations are known only by name as yet.
pub struct Draft {
    pub names: Vec<String>,
    pub radio: Radio,
    /// What was assumed in reading its movement file.
    pub notes: Vec<String>,
}

pub fn check(entry: &RadioEntry, checker: Checker) -> Result<Draft> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let mut notes = Vec::new();
    let (mobility, movement_file) = check_mobility(entry, checker, &mut notes)?;
    let moving = entry.stations.iter().filter(|station| !station.fixed).count();
    let (tracks, roams_area) = match &mobility {
        Mobility::Still => (None, false),
        Mobility::Waypoint { .. } | Mobility::Drunken { .. } => (None, true),
        Mobility::Script(tracks) => (Some(tracks.len()), false),
    };
    let count = entry.count.or(tracks.map(|tracks| tracks.saturating_sub(moving))).unwrap_or(0);
    let all = count.saturating_add(entry.stations.len());
    require(
        (2..=MAX_STATIONS).contains(&all),
        "this radio network has too few stations, or too many",
        "give from 2 to 1,000,000, with `stations` or `count`",
    )?;
    let help = format!("the movement file has {} nodes", tracks.unwrap_or(0));
    require(
        tracks.is_none_or(|tracks| tracks == moving + count),
        "the number of stations that move does not fit",
        &help,
    )?;

    let mut stations: Vec<_> =
        entry.stations.iter().map(|station| StationSpec { at: station.at, fixed: station.fixed }).collect();
    stations.resize(all, StationSpec::default());
    let is_placed = |station: &StationSpec| station.at.is_some() || (tracks.is_some() && !station.fixed);
    let needs_area = !stations.iter().all(is_placed) || roams_area;
    require(
        entry.area.is_some() || !needs_area,
        "stations are placed or move at random, but on no area",
        "add one in metres, like `area: (1000, 500)`",
    )?;
    let area = entry.area.unwrap_or_default();
    let is_near = |point: &Point| point.iter().all(|value| value.abs() <= MAX_METRES);
    let fits = stations.iter().flat_map(|station| &station.at).chain([&area]).all(is_near)
        && area.iter().all(|&side| side >= 0.0);
    require(fits, "a place or the area is out of range", "give metres, up to 10,000,000")?;

    let (router, max_hops) = routing::check(entry, checker)?;
    let access = match entry.mac.unwrap_or(AccessEntry::Dcf { rts_threshold: None }) {
        AccessEntry::Csma => Access::Csma,
        AccessEntry::Maca => Access::Maca,
        AccessEntry::Macaw => Access::Macaw,
        AccessEntry::Fama => Access::Fama,
        AccessEntry::Dcf { rts_threshold } => Access::Dcf { rts_threshold: rts_threshold.unwrap_or(0) },
    };
    let bandwidth =
        checker.maybe(&entry.bandwidth, quantity::bandwidth)?.unwrap_or(DEFAULT_SETTINGS.bandwidth);
    let propagation = propagation::check(entry, checker)?;
    let settings = Settings {
        area,
        mobility,
        propagation,
        bandwidth,
        access,
        queue: entry.queue.unwrap_or(DEFAULT_SETTINGS.queue),
        router,
        max_hops,
    };
    let named = entry.stations.iter().map(|station| checker.name(&station.node));
    let names = named
        .chain((0..count).map(|number| Ok(format!("{}{number}", &*entry.name))))
        .collect::<Result<_>>()?;
    Ok(Draft {
        notes,
        names,
        radio: Radio {
            name: checker.name(&entry.name)?,
            settings,
            nodes: Vec::new(),
            stations,
            first_port: 0,
            movement_file,
        },
    })
}

/// The mobility model, and the path of its movement file if it has one.
fn check_mobility(
    entry: &RadioEntry,
    checker: Checker,
    notes: &mut Vec<String>,
) -> Result<(Mobility, Option<PathBuf>)> {
    let require_speed = |holds| {
        checker.require(
            holds,
            &entry.name,
            "the speed is out of range",
            "give from 0.01 to 10,000 metres a second, the lower first",
        )
    };
    let mobility = match &entry.mobility {
        None | Some(MobilityEntry::Still) => Mobility::Still,
        &Some(MobilityEntry::Waypoint { speed, ref pause }) => {
            require_speed(MIN_SPEED <= speed[0] && speed[0] <= speed[1] && speed[1] <= MAX_SPEED)?;
            Mobility::Waypoint { speed, pause: checker.maybe(pause, quantity::span)?.unwrap_or_default() }
        }
        &Some(MobilityEntry::Drunken { step, ref every }) => {
            let every = checker.read(every, quantity::positive_span)?;
            checker.require(
                every >= MIN_STEP_TIME,
                &entry.name,
                "the steps come too often",
                "make `every` at least \"1ms\"",
            )?;
            require_speed((MIN_SPEED..=MAX_SPEED).contains(&(step / every.seconds())))?;
            Mobility::Drunken { step, every }
        }
        Some(MobilityEntry::Tracks(tracks)) => {
            let track = |TrackEntry { start, moves }: &TrackEntry| {
                let moves =
                    moves.iter().map(|&(ref at, to, speed)| Ok(Move { at: checker.time(at)?, to, speed }));
                let track = Track { start: *start, moves: moves.collect::<Result<_>>()? };
                checker.read(&entry.name, |_| movement::checked(track))
            };
            Mobility::Script(tracks.iter().map(track).collect::<Result<_>>()?)
        }
        Some(MobilityEntry::File(file)) => {
            let path = checker.path(file);
            let tracks = checker.read(file, |_| movement::read(&Document::read(&path)?, notes))?;
            return Ok((Mobility::Script(tracks), std::path::absolute(path).ok()));
        }
    };
    Ok((mobility, None))
}
