//! TCP agents, and what applications give them to send.

use super::Builder;
use super::agents::{Sending, Source};
use super::journal::{Object, Settings, number};
use super::sources::{CBR, ENDLESS};
use crate::error::{Error, Result};
use genesis_domains::{Algorithm, Application, PacketSize, Recovery, Span, Tcp, Time, Traffic};

const FULL_TCP: &str = "Agent/TCP/FullTcp";
const MAX_WINDOW: f64 = (1 << 20) as f64;
const TIMESTAMP_BYTES: f64 = 10.0;

/// An application, from one time until another.
type Write = (Application, [Time; 2]);

impl Builder<'_> {
    /// Each time that an application begins anew is a connection of its own.
    pub(super) fn connections(
        &mut self,
        agent: &Object,
        sink: &Object,
        sources: &[Source],
    ) -> Result<Vec<Sending>> {
        let asked = agent
            .calls
            .iter()
            .filter(|call| matches!(call.method, "send" | "advance" | "advanceby"))
            .map(|call| call.at);
        let start = asked
            .chain(sources.iter().flat_map(|source| source.periods.first()).map(|period| period[0]))
            .min()
            .unwrap_or_default();
        let settings = agent.steady_from(start, &["fid_"], &mut self.refusals);
        let (tcp, segment_bytes) = self.tcp_of(agent, settings, sink, start)?;
        let mut writes = direct_writes(agent, &tcp, segment_bytes);
        for source in sources {
            let streams = self.streams(source, segment_bytes);
            writes.extend(self.refusals.unless(source.application.place, streams).into_iter().flatten());
        }
        writes.retain(|(_, [start, stop])| start < stop);
        writes.sort_by_key(|(_, [start, _])| *start);
        if writes.len() > 1 {
            self.note("Where a TCP agent is given data more than once, each time gets a new connection, and a flow of its own.");
        }
        let sending = |(position, (application, [start, stop])): (usize, Write)| {
            let tcp = Tcp { application, handshake: tcp.handshake && position == 0, ..tcp };
            Sending { kind: "tcp", traffic: Traffic::Tcp(tcp), start, stop }
        };
        Ok(writes.into_iter().enumerate().map(sending).collect())
    }

    /// With the application's bytes in each segment.
    fn tcp_of(&mut self, agent: &Object, own: &Settings, sink: &Object, start: Time) -> Result<(Tcp, f64)> {
        let (is_full, is_linux) = (agent.class.starts_with(FULL_TCP), agent.class == "Agent/TCP/Linux");
        if !sink.class.starts_with(if is_full { FULL_TCP } else { "Agent/TCPSink" }) {
            return Err(Error::bad_input(format!("an {} that sends to an {}", agent.class, sink.class)));
        }
        if is_full {
            self.note("FullTcp runs as one-way TCP: it never closes, and its ACKs do not ride on data.");
        } else if is_linux {
            self.note("Agent/TCP/Linux runs as Genesis's own CUBIC or SACK.");
        }
        if own.is_on("timestamps_") {
            self.note("TCP's timestamps add to the packets' size, but one segment is timed at once.");
        }
        let far = sink.steady_from(start, &["fid_"], &mut self.refusals);
        let segment_bytes =
            own.within(if is_full { "segsize_" } else { "packetSize_" }, 1.0..=65_000.0)?.floor();
        let headers = f64::from(Tcp::HEADERS.0) + TIMESTAMP_BYTES * own.get("timestamps_");
        let size = segment_bytes + if is_full || own.is_on("useHeaders_") { headers } else { 0.0 };
        let limit = Some(own.get("maxcwnd_")).filter(|&limit| limit >= 1.0).unwrap_or(MAX_WINDOW);
        let sack = (is_linux || agent.class.contains("Sack")) && sink.class.contains("Sack");
        let algorithm = match agent.calls_of("select_ca").last().map(|call| call.argument(0)) {
            Some("cubic") => Algorithm::Cubic,
            _ if is_linux => Algorithm::Reno,
            _ => Algorithm::Classic,
        };
        let delayed_ack = sink.class.ends_with("DelAck") || far.get("segsperack_") > 1.0;
        let tcp = Tcp {
            size: PacketSize((size as u16).max(Tcp::HEADERS.0 + 1)),
            algorithm,
            sack,
            recovery: match agent.class {
                "Agent/TCP" | "Agent/TCP/FullTcp/Tahoe" => Recovery::Tahoe,
                class if sack || is_linux || class.ends_with("Newreno") => Recovery::NewReno,
                _ => Recovery::Reno,
            },
            handshake: algorithm == Algorithm::Classic && (is_full || own.is_on("syn_")),
            window: own.within("window_", 1.0..=f64::MAX)?.min(limit).min(MAX_WINDOW) as u32,
            initial_window: own.within("windowInit_", 1.0..=MAX_WINDOW)? as u32,
            delayed_ack,
            ack_delay: match delayed_ack {
                true => Span::from_seconds(far.within("interval_", 1e-6..=Tcp::MAX_ACK_DELAY.seconds())?),
                false => Tcp::DEFAULT.ack_delay,
            },
            // No timeout is shorter than two ticks of ns-2's clock.
            min_rto: Span::from_seconds(own.within("minrto_", 0.0..=60.0)?.max(0.02)),
            ecn: own.is_on("ecn_"),
            ..Tcp::DEFAULT
        };
        if tcp.handshake && !own.is_on("delay_growth_") {
            self.refusals.add(agent.place, "syn_ without delay_growth_");
        }
        Ok((tcp, segment_bytes))
    }

    fn streams(
        &mut self,
        Source { application, periods }: &Source,
        segment_bytes: f64,
    ) -> Result<Vec<Write>> {
        let Some(&[first, _]) = periods.first() else { return Ok(Vec::new()) };
        let settings = application.steady_from(first, &[], &mut self.refusals);
        let (bytes, gap_s, is_random) = match application.class {
            "Application/Telnet" if !settings.is_on("interval_") => {
                return Err(Error::bad_input("Telnet with tcplib's gaps (interval_ 0)"));
            }
            "Application/Telnet" => (segment_bytes, settings.get("interval_"), true),
            CBR => {
                let bytes = settings.within("packetSize_", 1.0..=1e9)?.floor();
                (bytes, 8.0 * bytes / settings.get("rate_"), false)
            }
            class => return Err(Error::bad_input(format!("{class} over TCP"))),
        };
        if settings.is_on("random_") {
            self.note("CBR over TCP writes at even gaps, whatever its random_.");
        }
        let every = Span::from_seconds(gap_s).clamp(Span::micros(1), Span::MAX);
        let limit = Some(settings.get("maxpkts_")).filter(|&count| !is_random && count < ENDLESS);
        let stream = |&[start, stop]: &[Time; 2]| {
            let start = if is_random { start + self.first_pause(application, gap_s) } else { start };
            let until = limit.map_or(stop, |count| stop.min(start + every.scaled(count)));
            let segments = (bytes / segment_bytes).ceil() as u32;
            (start < until)
                .then_some((Application::Stream { segments, every, is_random, until }, [start, Time::NEVER]))
        };
        Ok(periods.iter().filter_map(stream).collect())
    }
}

/// What FTP and the script itself give an agent.
fn direct_writes(agent: &Object, tcp: &Tcp, segment_bytes: f64) -> Vec<Write> {
    // Each has its segments, which are infinite if it has no end.
    let (mut writes, mut given) = (Vec::<(f64, [Time; 2])>::new(), 0.0);
    for call in &agent.calls {
        let segments = match (call.method, number(call.argument(0)).unwrap_or(0.0).trunc()) {
            ("send", ..0.0) => f64::INFINITY,
            ("send", bytes) => (bytes / segment_bytes).ceil(),
            ("advanceby", count) => count,
            ("advance", 0.0) => {
                writes.iter_mut().for_each(|(_, [_, stop])| *stop = call.at.min(*stop));
                continue;
            }
            ("advance", total) => total - given,
            _ => continue,
        };
        match writes.last_mut() {
            _ if segments <= 0.0 => continue,
            Some((earlier, [start, Time::NEVER])) if *start == call.at || *earlier >= ENDLESS => {
                *earlier += segments
            }
            _ => writes.push((segments, [call.at, Time::NEVER])),
        }
        given += if segments < ENDLESS { segments } else { 0.0 };
    }
    let application = |segments: f64| match segments < ENDLESS {
        true => Application::Transfer { bytes: segments as u64 * tcp.payload() },
        false => Application::Endless,
    };
    writes.into_iter().map(|(segments, period)| (application(segments), period)).collect()
}
