//! The seam for congestion control.
//!
//! The sender finds losses, runs the timers and repairs. An algorithm is told what happened, and answers with a
//! window and perhaps a pacing rate. `docs/extending.md` adds one step by step.

mod bbr;
mod classic;
mod cubic;
mod dctcp;
mod reno;
#[cfg(test)]
pub(super) mod scalable;

use super::Tcp;
use super::delivery_rate::RateSample;
use crate::units::{PacketRate, Span, Time};
use serde::{Deserialize, Serialize};

/// The floor under the slow-start threshold, in segments (RFC 5681, equation 4).
const MIN_SSTHRESH: f64 = 2.0;

/// One connection's congestion control. Windows and `flight_size` are in segments.
pub(crate) trait CongestionControl {
    /// The state at the start of a connection.
    fn new(tcp: &Tcp) -> Self;

    /// The congestion window.
    fn cwnd(&self) -> f64;

    /// How fast segments may leave. Without a rate, they leave as soon as the window allows.
    fn pacing_rate(&self) -> Option<PacketRate> {
        None
    }

    /// Whether ACKs must come with rate samples, which cost a record for each segment in flight.
    fn needs_rate_samples(&self) -> bool {
        false
    }

    /// Whether it never paces, takes no rate samples and ignores [`Self::on_sent`]. The usual ACK then costs less.
    fn needs_only_acks(&self) -> bool {
        false
    }

    /// How the receiver must report ECN marks.
    fn ecn_feedback() -> EcnFeedback {
        EcnFeedback::UntilReduced
    }

    /// A segment has been sent.
    fn on_sent(&mut self, _now: Time, _flight_size: u64) {}

    /// An ACK has arrived, duplicates included.
    fn on_ack(&mut self, ack: &AckEvent);

    /// Fast recovery begins. It is called once for each window of data.
    fn on_loss(&mut self, flight_size: u64);

    /// The receiver has echoed a mark. It is called once for each window of data (RFC 3168, section 6.1.2).
    fn on_mark(&mut self, flight_size: u64) {
        self.on_loss(flight_size);
    }

    /// Fast recovery without SACK has ended (RFC 6582, section 3.2, step 3).
    fn on_recovered(&mut self, flight_size: u64);

    /// The retransmission timer has run out. `is_repeat` is set if this segment had timed out already.
    fn on_timeout(&mut self, flight_size: u64, is_repeat: bool);

    /// There is data again after more than a timeout of silence (RFC 5681, section 4.1).
    fn on_idle_restart(&mut self, restart_window: f64);
}

/// What one ACK tells an algorithm.
#[derive(Clone, Copy, Debug)]
pub(crate) struct AckEvent {
    pub now: Time,
    /// The segments by which its number has advanced.
    pub acked: u64,
    /// The segments that it is the first to report, by number or in SACK blocks.
    pub delivered: u64,
    /// The segments that its blocks are the first to show as lost.
    pub lost: u64,
    /// The segments that it leaves unacknowledged, and those of them that are thought to be in the network.
    pub flight_size: u64,
    pub pipe: u64,
    /// Whether losses are still being repaired, in fast recovery or after a timeout.
    pub is_repairing: bool,
    /// Whether it has the ECE flag.
    pub ecn_echo: bool,
    pub growth: Growth,
    /// The smoothed round-trip time; zero before the first sample.
    pub srtt: Span,
    /// Present if the algorithm asks for samples, and the ACK gives one.
    pub rate_sample: Option<RateSample>,
}

/// Whether an ACK may grow a window that follows RFC 5681.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Growth {
    /// It counts for this many segments, and the window may reach `max_cwnd`.
    Allowed { segments: f64, max_cwnd: f64 },
    /// It acknowledges new data, but echoes a mark, or the window was not full. `elapsed` is the time since the
    /// last such ACK of any kind.
    Withheld { elapsed: Span },
    /// It is a duplicate, or comes during fast recovery.
    Repairing,
}

/// When a receiver sets ECE.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum EcnFeedback {
    /// From a mark until the sender answers with CWR (RFC 3168, section 6.1.3).
    UntilReduced,
    /// On the ACKs of marked segments only, so that the sender can count them (RFC 8257, section 3.2).
    PerAck,
}

/// The two variables of RFC 5681, and the rules that its descendants share.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct Window {
    cwnd: f64,
    ssthresh: f64,
}

impl Window {
    fn new(tcp: &Tcp) -> Self {
        Self { cwnd: tcp.initial_window.min(tcp.window).into(), ssthresh: f64::INFINITY }
    }

    fn is_in_slow_start(self) -> bool {
        self.cwnd < self.ssthresh
    }

    fn grow(&mut self, segments: f64, max_cwnd: f64) {
        // Not `min`, whose care for NaN costs five instructions.
        let grown = self.cwnd + segments;
        self.cwnd = if grown < max_cwnd { grown } else { max_cwnd };
    }

    /// `FlightSize`, without the segments that duplicate ACKs let out (section 3.2, step 2).
    fn used(self, flight_size: u64) -> f64 {
        (flight_size as f64).min(self.cwnd.floor())
    }

    fn reduce_to(&mut self, segments: f64) {
        self.ssthresh = segments.max(MIN_SSTHRESH);
        self.cwnd = self.ssthresh;
    }

    /// A mark may take the window below the floor that a loss has (RFC 9438, section 4.6).
    fn reduce_for_mark(&mut self, segments: f64) {
        self.reduce_to(segments);
        self.cwnd = segments.max(1.0);
    }

    /// Keeps the end of fast recovery from letting out a burst.
    fn deflate(&mut self, flight_size: u64) {
        self.cwnd = self.ssthresh.min(flight_size.max(1) as f64 + 1.0);
    }

    /// Goes back to slow start.
    fn restart_from(&mut self, segments: f64) {
        self.cwnd = self.cwnd.min(segments);
    }
}

/// Makes [`Algorithm`], which names an algorithm, and [`Controller`], which runs one without a pointer or a
/// virtual call.
macro_rules! algorithms {
    ($($(#[$doc:meta])* $name:ident => $state:ty,)*) => {
        /// A congestion control algorithm.
        #[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
        pub enum Algorithm {
            $($(#[$doc])* $name,)*
        }

        impl Algorithm {
            #[inline]
            pub(crate) fn ecn_feedback(self) -> EcnFeedback {
                match self { $(Self::$name => <$state>::ecn_feedback(),)* }
            }
        }

        /// The state of whichever algorithm a connection uses.
        #[derive(Clone, Debug, Serialize, Deserialize)]
        pub(crate) enum Controller {
            $($name($state),)*
        }

        impl CongestionControl for Controller {
            fn new(tcp: &Tcp) -> Self {
                match tcp.algorithm { $(Algorithm::$name => Self::$name(CongestionControl::new(tcp)),)* }
            }
            #[inline]
            fn cwnd(&self) -> f64 {
                match self { $(Self::$name(state) => state.cwnd(),)* }
            }
            #[inline]
            fn pacing_rate(&self) -> Option<PacketRate> {
                match self { $(Self::$name(state) => state.pacing_rate(),)* }
            }
            #[inline]
            fn needs_rate_samples(&self) -> bool {
                match self { $(Self::$name(state) => state.needs_rate_samples(),)* }
            }
            #[inline]
            fn needs_only_acks(&self) -> bool {
                match self { $(Self::$name(state) => state.needs_only_acks(),)* }
            }
            #[inline]
            fn on_sent(&mut self, now: Time, flight_size: u64) {
                match self { $(Self::$name(state) => state.on_sent(now, flight_size),)* }
            }
            #[inline(always)]
            fn on_ack(&mut self, ack: &AckEvent) {
                match self { $(Self::$name(state) => state.on_ack(ack),)* }
            }
            fn on_loss(&mut self, flight_size: u64) {
                match self { $(Self::$name(state) => state.on_loss(flight_size),)* }
            }
            fn on_mark(&mut self, flight_size: u64) {
                match self { $(Self::$name(state) => state.on_mark(flight_size),)* }
            }
            fn on_recovered(&mut self, flight_size: u64) {
                match self { $(Self::$name(state) => state.on_recovered(flight_size),)* }
            }
            fn on_timeout(&mut self, flight_size: u64, is_repeat: bool) {
                match self { $(Self::$name(state) => state.on_timeout(flight_size, is_repeat),)* }
            }
            fn on_idle_restart(&mut self, restart_window: f64) {
                match self { $(Self::$name(state) => state.on_idle_restart(restart_window),)* }
            }
        }
    };
}

algorithms! {
    /// One segment more each round trip, and half after a loss.
    Reno => reno::Reno,
    /// The same as ns-2 reckons it.
    Classic => classic::Classic,
    /// A cubic function of the time since the last loss.
    Cubic => cubic::Cubic,
    /// Reno, but a window with marks is cut in proportion to their share.
    Dctcp => dctcp::Dctcp,
    /// Paces at the measured rate of the bottleneck.
    Bbr => bbr::Bbr,
}
