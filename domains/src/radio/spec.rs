//! What a radio network is made of, and what it counts.

use super::Propagation;
use crate::random::StreamKey;
use crate::units::{BitRate, RadioId, Span, StationId, Time};
use serde::{Deserialize, Serialize};

/// Metres east and north of a corner.
pub type Point = [f64; 2];

/// A channel with this many stations may be cut into regions. With fewer, the windows hold too little work.
pub const LARGE_CHANNEL: usize = 2000;

/// A radio network as a kernel sees it.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct RadioSpec {
    /// Its id in the whole network.
    pub id: RadioId,
    /// Names its random streams.
    pub stream: StreamKey,
    /// What all its stations share.
    pub settings: Settings,
    /// Its stations.
    pub stations: Vec<StationSpec>,
    /// For each station, when it goes down or comes up.
    pub outages: Vec<Vec<(Time, bool)>>,
    /// The stations whose frames are traced.
    pub traced: Vec<StationId>,
}

impl RadioSpec {
    pub(super) fn is_large(&self) -> bool {
        self.stations.len() >= LARGE_CHANNEL
    }
}

#[cfg(test)]
impl RadioSpec {
    pub(super) fn for_tests(mobility: Mobility, stations: Vec<StationSpec>) -> Self {
        let settings = Settings {
            area: [5000.0, 3000.0],
            mobility,
            propagation: Propagation::DEFAULT,
            bandwidth: BitRate(1e6),
            access: Access::Csma,
            queue: 1,
            router: Router::Dsr,
            max_hops: 1,
        };
        Self {
            id: Default::default(),
            stream: Default::default(),
            settings,
            stations,
            outages: Vec::new(),
            traced: Vec::new(),
        }
    }
}

/// A model for each layer.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Settings {
    /// The far corner of the ground on which stations are placed and roam.
    pub area: Point,
    /// How they move.
    pub mobility: Mobility,
    /// How signals travel.
    pub propagation: Propagation,
    /// The speed of data frames.
    pub bandwidth: BitRate,
    /// How stations share the channel.
    pub access: Access,
    /// The packets that may wait at a station.
    pub queue: u32,
    /// The routing protocol.
    pub router: Router,
    /// The most hops in a route.
    pub max_hops: u8,
}

/// One station.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StationSpec {
    /// Where it starts; at random if absent.
    pub at: Option<Point>,
    /// Whether it stays there.
    pub fixed: bool,
}

/// How stations move.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Mobility {
    /// Not at all.
    Still,
    /// Straight to one random point after another.
    Waypoint {
        /// The least and greatest speed, in metres a second.
        speed: [f64; 2],
        /// The rest at each point.
        pause: Span,
    },
    /// A step north, south, east or west, again and again.
    Drunken {
        /// Its length in metres.
        step: f64,
        /// The time that it takes.
        every: Span,
    },
    /// A track for each station that is not fixed.
    Script(Vec<Track>),
}

/// One station's part in a movement file.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Track {
    /// Where it begins.
    pub start: Point,
    /// In time order.
    pub moves: Vec<Move>,
}

/// An order to head for a point, which replaces any before it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Move {
    /// When it is given.
    pub at: Time,
    /// The point.
    pub to: Point,
    /// In metres a second; infinite for a jump.
    pub speed: f64,
}

impl Move {
    pub(super) fn is_jump(&self) -> bool {
        self.speed.is_infinite()
    }

    /// Where a station that obeys it `from` some point is at a later time.
    pub fn place_at(&self, time: Time, from: Point) -> Point {
        let (distance, covered) = (
            super::mobility::squared_distance(from, self.to).sqrt(),
            self.speed * (time - self.at).seconds(),
        );
        if self.is_jump() || covered >= distance {
            return self.to;
        }
        [0, 1].map(|axis| from[axis] + (self.to[axis] - from[axis]) * covered / distance)
    }
}

/// A protocol for access to the medium.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Access {
    /// Non-persistent carrier sensing.
    Csma,
    /// RTS and CTS, without sensing.
    Maca,
    /// MACA with DS and ACK frames, and a gentler backoff.
    Macaw,
    /// Sensing, and a CTS that outlasts any RTS.
    Fama,
    /// IEEE 802.11's distributed coordination function.
    Dcf {
        /// Packets of this many bytes or more are preceded by RTS and CTS.
        rts_threshold: u32,
    },
}

/// A routing protocol.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Router {
    /// None: each packet goes straight to its station, as in one cell.
    Direct,
    /// Every station repeats every packet once.
    Flooding,
    /// Distance vectors.
    BellmanFord {
        /// The time between whole tables.
        every: Span,
    },
    /// Dynamic source routing.
    Dsr,
    /// Ad hoc on-demand distance vectors.
    Aodv,
    /// Location-aided routing.
    Lar,
    /// The distance routing effect algorithm for mobility.
    Dream {
        /// The longest time between a station's location updates.
        every: Span,
    },
    /// The wireless routing protocol.
    Wrp {
        /// The time between hellos.
        every: Span,
    },
    /// Fisheye state routing.
    Fisheye {
        /// The time between updates.
        every: Span,
        /// Link states from more hops away than this are passed on less often.
        scope: u8,
    },
    /// OSPF.
    Ospf {
        /// The time between hellos.
        every: Span,
    },
}

impl Router {
    /// The time between the messages that each station sends whatever the traffic, if there are such.
    pub fn period(self) -> Option<Span> {
        match self {
            Self::BellmanFord { every }
            | Self::Dream { every }
            | Self::Wrp { every }
            | Self::Fisheye { every, .. }
            | Self::Ospf { every } => Some(every),
            Self::Direct | Self::Flooding | Self::Dsr | Self::Aodv | Self::Lar => None,
        }
    }

    /// The most hops that its headers have room for.
    pub fn hop_limit(self) -> u8 {
        // A source route is an option of up to 255 bytes. Elsewhere the count is a byte, whose top value means no route.
        if matches!(self, Self::Dsr | Self::Lar) { 63 } else { u8::MAX - 1 }
    }
}

/// How much one channel was used in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct ChannelTotals {
    /// How long a station sent or sensed a carrier, on average.
    pub mean_busy: Span,
    /// The same for the station at which that was longest.
    pub peak_busy: Span,
    /// The routing protocol's packets, and its headers on the flows' packets, counted at each hop.
    pub routing_bytes: u64,
}

/// What one station did in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct StationTotals {
    /// Frames of every kind that it sent.
    pub frames: u64,
    /// The time that it spent sending them.
    pub sending: Span,
    /// Attempts that got no answer.
    pub retries: u64,
    /// Frames for it that interference spoiled.
    pub collisions: u64,
    /// How often it gave up on a neighbour.
    pub link_failures: u64,
    /// Packets that found its queue full.
    pub queue_drops: u64,
    /// Packets that it dropped for want of a route.
    pub route_drops: u64,
    /// Packets of the routing protocol that it sent or passed on.
    pub routing_packets: u64,
}
