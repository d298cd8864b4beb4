//! Checks what a flow sends.

use super::checker::Checker;
use super::file::{ApplicationEntry, FlowEntry, Text, TrafficEntry, Variant};
use super::{conversations, parse, replay, self_similar};
use crate::error::{Error, Result, clipped};
use crate::formats::text::{Document, quantity};
use crate::network::show;
use crate::network::workloads::usual_ack_delay;
use genesis_domains::{
    Algorithm, Application, Constant, Conversations, Datagrams, OnOff, PacketSize, Pattern, Poisson,
    RateChange, Recovery, Service, Span, Tcp, Time, Traffic, TrafficClass,
};

const DEFAULT_SHAPE: f64 = 1.5;
const DEFAULT_OBJECT_BYTES: u64 = 50_000;
const DEFAULT_PAUSE: Span = Span::millis(1000);
const MAX_WINDOW: u32 = 1 << 20;
/// No timeout is longer.
const MAX_MIN_RTO: Span = Span::millis(60_000);
/// One byte of data.
const KEYSTROKE: u16 = Tcp::HEADERS.0 + 1;

pub fn check(flow: &FlowEntry, checker: Checker) -> Result<Traffic> {
    let on_off = |on: &str, off: &str, shape| {
        let (mean_on, mean_off) = (checker.read(on, quantity::span)?, checker.read(off, quantity::span)?);
        checker.require(
            mean_on >= Span::micros(1),
            on,
            "the bursts are too short",
            "make `on` at least \"1us\"",
        )?;
        Ok(Pattern::OnOff(OnOff { on: mean_on, off: mean_off, shape }))
    };
    let (size, rate, pattern) = match &flow.traffic {
        TrafficEntry::Cbr { size, rate, jitter } => {
            let jitter = jitter.unwrap_or(0.0);
            let help = "give a share of the gap between packets, from 0 to 1";
            checker.require((0.0..=1.0).contains(&jitter), rate, "the jitter is out of range", help)?;
            (size, rate, Pattern::Constant(Constant { jitter }))
        }
        TrafficEntry::Tcp { .. } => {
            let near = &*flow.name;
            let tcp = check_tcp(&flow.traffic, Tcp::DEFAULT, near, checker)?;
            let help = "a schedule changes a `rate`; use `start` and `stop`, or several flows";
            checker.require(flow.schedule.is_empty(), near, "a TCP flow cannot have a schedule", help)?;
            return Ok(Traffic::Tcp(tcp));
        }
        TrafficEntry::Replay { file, size, speed, repeat } => {
            let size = size.map(|size| check_size(size, 1, file, checker)).transpose()?;
            let speed = speed.unwrap_or(1.0);
            let help = "give a factor from 0.000001 to 1,000,000";
            checker.require((1e-6..=1e6).contains(&speed), file, "the speed is out of range", help)?;
            checker.require(
                flow.schedule.is_empty(),
                file,
                "a replay cannot have a schedule",
                "use `start` and `stop`",
            )?;
            let source =
                |file: &str| replay::source(&checker.path(file), size, speed, repeat.unwrap_or(false));
            return checker.read(file, source).map(Traffic::Datagrams);
        }
        TrafficEntry::Poisson { size, rate } => (size, rate, Pattern::Poisson(Poisson)),
        TrafficEntry::ExponentialOnOff { size, rate, on, off } => (size, rate, on_off(on, off, None)?),
        TrafficEntry::ParetoOnOff { size, rate, on, off, shape } => {
            let shape = check_shape(*shape, off, checker)?;
            (size, rate, on_off(on, off, Some(shape))?)
        }
        TrafficEntry::SelfSimilar { size, rate, deviation, bin, hurst } => {
            let packet = check_size(*size, 1, rate, checker)?;
            let read_rate = |text: &str| checker.read(text, |text| quantity::packet_rate(text, packet));
            let (mean, spread, bin) =
                (read_rate(rate)?, read_rate(deviation)?, checker.read(bin, quantity::span)?);
            let model = checker.read(deviation, |_| self_similar::model(mean, spread, bin, *hurst))?;
            (size, rate, Pattern::SelfSimilar(model))
        }
    };
    let size = check_size(*size, 1, rate, checker)?;
    let read_rate = |text: &str| checker.read(text, |text| quantity::packet_rate(text, size));
    let mut changes: Vec<RateChange> = Vec::with_capacity(flow.schedule.len());
    for change in &flow.schedule {
        let at = checker.time(&change.at)?;
        let in_order = changes.last().is_none_or(|last| last.at < at);
        checker.require(
            in_order,
            &change.at,
            "the schedule is out of order",
            "list each change after the one before",
        )?;
        changes.push(RateChange { at, rate: read_rate(&change.rate)? });
    }
    Ok(Traffic::Datagrams(Datagrams { size, pattern, first_gap: 0.0, rate: read_rate(rate)?, changes }))
}

/// What the entry leaves out is as in `usual`.
fn check_tcp(entry: &TrafficEntry, usual: Tcp, near: &str, checker: Checker) -> Result<Tcp> {
    let &TrafficEntry::Tcp {
        size,
        variant,
        sack,
        classic,
        handshake,
        window,
        initial_window,
        delayed_ack,
        ref ack_delay,
        ref min_rto,
        ecn,
        ref app,
    } = entry
    else {
        return Err(checker
            .0
            .at_part(near, Error::bad_input("transfers need TCP").help("write Tcp(...) here")));
    };
    let (sack, ecn) = match variant {
        Some(variant) => (sack.unwrap_or(variant.uses_sack()), ecn.unwrap_or(variant.needs_ecn())),
        None => (sack.unwrap_or(usual.sack), ecn.unwrap_or(usual.ecn)),
    };
    let variant = variant.unwrap_or(Variant::of(&usual));
    let application =
        app.as_ref().map_or(Ok(usual.application.clone()), |app| check_application(app, near, checker))?;
    let typed = application.is_typed();
    let size = size.unwrap_or(if typed { KEYSTROKE } else { usual.size.0 }.into());
    let timer = |text: &Option<Box<Text>>, longest: Span| {
        let read = |text: &str| {
            let help = format!("give from 1 us to {}", show::span(longest));
            let span = Some(quantity::span(text)?).filter(|span| (Span::micros(1)..=longest).contains(span));
            span.ok_or_else(|| Error::bad_input("this timer is out of range").help(help))
        };
        text.as_ref().map(|text| checker.read(text, read)).transpose()
    };
    let min_rto = timer(min_rto, MAX_MIN_RTO)?;
    let tcp = Tcp {
        size: check_size(size, KEYSTROKE, near, checker)?,
        algorithm: if classic == Some(true) { Algorithm::Classic } else { variant.algorithm() },
        sack,
        recovery: variant.recovery(),
        handshake: handshake.unwrap_or(false),
        window: window.unwrap_or(usual.window),
        initial_window: initial_window.unwrap_or(usual.initial_window),
        delayed_ack: delayed_ack.unwrap_or(usual.delayed_ack),
        ack_delay: timer(ack_delay, Tcp::MAX_ACK_DELAY)?
            .or(min_rto.map(usual_ack_delay))
            .unwrap_or(usual.ack_delay),
        min_rto: min_rto.unwrap_or(usual.min_rto),
        handshake_rtt: Span::ZERO,
        ecn,
        application,
    };
    let fit = [tcp.window, tcp.initial_window].iter().all(|window| (1..=MAX_WINDOW).contains(window));
    checker.require(fit, near, "this flow's window is out of range", "give from 1 to 1048576 segments")?;
    checker.require(tcp.ecn || !variant.needs_ecn(), near, "DCTCP needs ECN", "leave out `ecn: false`")?;
    let is_classic = tcp.algorithm == Algorithm::Classic;
    let fit = Variant::of(&tcp).algorithm() == variant.algorithm()
        && classic.is_none_or(|classic| classic == is_classic)
        && (is_classic || !tcp.handshake)
        && (tcp.recovery == Recovery::NewReno || !sack);
    let help =
        "Tahoe and Reno are `classic`, and have no SACK; NewReno and Sack may be; and a `handshake` needs it";
    checker.require(fit, near, "these settings do not go with this variant", help)?;
    Ok(tcp)
}

/// A variant's name, or settings as a scenario writes them.
pub fn parse_tcp(text: &str, usual: Tcp) -> Result<Tcp> {
    let variant =
        Variant::ALL.into_iter().find(|variant| format!("{variant:?}").eq_ignore_ascii_case(text.trim()));
    let text = variant.map_or(text.to_owned(), |variant| format!("Tcp(variant: {variant:?})"));
    let document = Document::from_text("--tcp", &text);
    let entry = parse::options().from_str(&document.text).map_err(|_| {
        Error::bad_input(format!("\"{}\" is not a kind of TCP", clipped(&text))).help(
            "give cubic, dctcp, bbr, sack or newreno, or the like of 'Tcp(variant: Dctcp, min_rto: \"1ms\")'",
        )
    })?;
    check_transfer_tcp(&entry, usual, &document.text, Checker(&document, "".as_ref()))
}

pub fn check_transfer_tcp(entry: &TrafficEntry, usual: Tcp, near: &str, checker: Checker) -> Result<Tcp> {
    let has_app = matches!(entry, TrafficEntry::Tcp { app: Some(_), .. });
    checker.require(!has_app, near, "a workload's TCP has no `app`", "the workload says what is sent")?;
    let tcp = check_tcp(entry, usual, near, checker)?;
    checker.require(!tcp.handshake, near, "a workload's TCP has no handshake", "leave it out").map(|()| tcp)
}

pub fn check_class(class: Option<u64>, near: &str, checker: Checker) -> Result<TrafficClass> {
    let (class, help) = (class.unwrap_or(0), "give from 0, the default, to 7, the most urgent");
    checker.require(class < TrafficClass::COUNT as u64, near, "the class is out of range", help)?;
    Ok(TrafficClass(class as u8))
}

fn check_application(entry: &ApplicationEntry, near: &str, checker: Checker) -> Result<Application> {
    let count = |sessions: Option<u32>| {
        let count = u16::try_from(sessions.unwrap_or(1)).unwrap_or(0);
        let help = "give from 1 to 65535 `sessions`; for more, add flows";
        checker.require(count > 0, near, "this flow's sessions are out of range", help).map(|()| count)
    };
    let amount = |bytes: u64| {
        checker
            .require(bytes > 0, near, "this flow has nothing to send", "give at least 1 byte")
            .map(|()| bytes)
    };
    let long_enough = |pause: Span| {
        checker
            .require(
                pause >= Span::micros(1),
                near,
                "this flow's pauses are too short",
                "give at least \"1us\"",
            )
            .map(|()| pause)
    };
    let pause = |text: &Option<Text>| long_enough(checker.positive_span(text)?.unwrap_or(DEFAULT_PAUSE));
    let users = |sessions, idle: &Option<Text>, usual, given: &[&conversations::Given]| -> Result<_> {
        let mut notes = Vec::new();
        let service = conversations::check(usual, given, near, checker, &mut notes)?;
        let idle = long_enough(checker.positive_span(idle)?.unwrap_or(conversations::DEFAULT_IDLE))?;
        Ok(Application::Conversations(
            Conversations { sessions: count(sessions)?, idle, service, notes }.into(),
        ))
    };
    Ok(match *entry {
        ApplicationEntry::Telnet { sessions, ref idle, ref duration, ref gap } => {
            users(sessions, idle, Service::telnet(), &[duration, gap])?
        }
        ApplicationEntry::Ftp { sessions, ref idle, ref items, ref bytes, ref gap } => {
            users(sessions, idle, Service::ftp(), &[items, bytes, gap])?
        }
        ApplicationEntry::Smtp { sessions, ref idle, ref bytes } => {
            users(sessions, idle, Service::smtp(), &[bytes])?
        }
        ApplicationEntry::Nntp { sessions, ref idle, ref items, ref bytes } => {
            users(sessions, idle, Service::nntp(), &[items, bytes])?
        }
        ApplicationEntry::Endless => Application::Endless,
        ApplicationEntry::Transfer { bytes } => Application::Transfer { bytes: amount(bytes)? },
        ApplicationEntry::Periodic { bytes, ref every } => Application::Periodic {
            bytes: amount(bytes)?,
            every: long_enough(checker.read(every, quantity::positive_span)?)?,
        },
        ApplicationEntry::Web { sessions, mean_bytes, ref think, shape } => Application::Web {
            sessions: count(sessions)?,
            mean_bytes: amount(mean_bytes.unwrap_or(DEFAULT_OBJECT_BYTES))?,
            think: pause(think)?,
            shape: check_shape(shape, near, checker)?,
        },
        ApplicationEntry::Interactive { sessions, ref gap, shape } => Application::Interactive {
            sessions: count(sessions)?,
            gap: pause(gap)?,
            shape: check_shape(shape, near, checker)?,
        },
        ApplicationEntry::Stream { ref every, segments, random, ref until } => Application::Stream {
            segments: amount(segments.unwrap_or(1).into())? as u32,
            every: long_enough(checker.read(every, quantity::positive_span)?)?,
            is_random: random.unwrap_or(false),
            until: until.as_ref().map_or(Ok(Time::NEVER), |text| checker.time(text))?,
        },
    })
}

fn check_shape(shape: Option<f64>, near: &str, checker: Checker) -> Result<f64> {
    let shape = shape.unwrap_or(DEFAULT_SHAPE);
    let help = "give a shape from 1.01 to 1000; at 1 or below, a Pareto distribution has no mean";
    checker.require((1.01..=1000.0).contains(&shape), near, "the shape is out of range", help).map(|()| shape)
}

fn check_size(size: u64, least: u16, near: &str, checker: Checker) -> Result<PacketSize> {
    let fits = u16::try_from(size).ok().filter(|&size| size >= least);
    if fits.is_none() {
        let help = format!("give a `size` from {least} to 65535 bytes");
        checker.require(false, near, "the packet size is out of range", &help)?;
    }
    Ok(PacketSize(fits.unwrap_or(least)))
}
