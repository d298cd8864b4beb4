//! CBR, exponential and Pareto traffic over UDP.

use super::Builder;
use super::agents::{Sending, Source};
use super::journal::{Object, Settings};
use crate::error::{Error, Result};
use crate::network::rates::{checked_packet_rate, snap_to_whole};
use genesis_domains::{
    Constant, Datagrams, OnOff, PacketRate, PacketSize, Pattern, Poisson, Purpose, Random, RateChange, Span,
    StreamKey, Time, Traffic,
};

pub const CBR: &str = "Application/Traffic/CBR";
/// With `random_`, each of CBR's gaps varies by this share either way.
const JITTER: f64 = 0.5;
/// An on/off source whose bursts are all but single packets, and take under this share of the time, is Poisson.
const NEGLIGIBLE: f64 = 0.01;
/// ns-2's `maxpkts_` stands for no limit from here on.
pub const ENDLESS: f64 = (1 << 28) as f64;

impl<'a> Builder<'a> {
    pub(super) fn datagrams(&mut self, agent: &Object, sources: &[Source]) -> Result<Vec<Sending>> {
        let mut sendings = Vec::new();
        for source @ Source { application, periods } in sources {
            let Some(&[start, _]) = periods.first() else { continue };
            let largest = agent
                .steady_from(start, &["fid_"], &mut self.refusals)
                .within("packetSize_", 1.0..=u16::MAX.into())?;
            let changeable: &[_] = if application.class == CBR { &["rate_"] } else { &[] };
            let settings = application.steady_from(start, changeable, &mut self.refusals);
            let made = self.datagrams_of(source, settings, largest as u16);
            sendings.extend(self.refusals.unless(application.place, made).into_iter().flatten());
        }
        Ok(sendings)
    }

    /// UDP cuts what is larger than its own size into several packets, each of which is a flow here.
    fn datagrams_of(&self, source: &Source, settings: &Settings, largest: u16) -> Result<Vec<Sending>> {
        let Source { application, periods } = source;
        if application.class == "Application/Telnet" {
            return Err(Error::bad_input("Telnet over UDP"));
        }
        let bytes = settings.within("packetSize_", 1.0..=u16::MAX.into())? as u16;
        let rate_at = |time| {
            Ok(snap_to_whole(
                application.settings_at(time).within("rate_", 0.0..=f64::MAX)? / PacketSize(bytes).bits(),
            ))
        };
        let (mut start, mut stop) = (periods[0][0], periods[periods.len() - 1][1]);
        let (kind, pattern, steady_rate) = match application.class {
            CBR => (
                "cbr",
                Pattern::Constant(Constant { jitter: if settings.is_on("random_") { JITTER } else { 0.0 } }),
                None,
            ),
            _ => {
                let (kind, pattern, rate) = on_off(application, settings, rate_at(start)?)?;
                start = (start + self.first_pause(application, settings.get("idle_time_"))).min(stop);
                (kind, pattern, Some(rate))
            }
        };
        let changes =
            application.history.iter().map(|settings| settings.at).chain(periods.iter().flatten().copied());
        let mut times: Vec<_> = changes.filter(|&at| start < at && at < stop).chain([start]).collect();
        times.sort();
        let step = |at| -> Result<_> {
            let is_running = periods.iter().any(|&[from, until]| (from..until).contains(&at));
            let rate = if is_running { steady_rate.map_or_else(|| rate_at(at), Ok)? } else { 0.0 };
            Ok(RateChange { at, rate: checked_packet_rate(rate)? })
        };
        let mut changes = times.into_iter().map(step).collect::<Result<Vec<_>>>()?;
        changes.dedup_by_key(|change| change.rate);
        if application.class == CBR && settings.get("maxpkts_") < ENDLESS {
            stop = stop.min(time_for(settings.get("maxpkts_").floor(), &changes));
        }
        let rate = changes.remove(0).rate;
        if bytes > largest && pattern != Pattern::EVEN {
            return Err(Error::bad_input("a random source whose packetSize_ is above its UDP agent's"));
        }
        let sizes = (0..bytes).step_by(largest.into()).map(|sent| PacketSize(largest.min(bytes - sent)));
        let part = |size| Datagrams {
            size,
            pattern: pattern.clone(),
            rate,
            changes: changes.clone(),
            first_gap: 0.0,
        };
        Ok(sizes.map(|size| Sending { kind, traffic: Traffic::Datagrams(part(size)), start, stop }).collect())
    }

    /// ns-2's random sources begin with a silence, and Genesis's with a packet.
    pub(super) fn first_pause(&self, application: &Object, mean_s: f64) -> Span {
        let mut random =
            Random::new(self.network.seed(), Purpose::Scenario, StreamKey::of_name(application.name));
        Span::micros((1e6 * (mean_s * random.exponential()).min(Span::MAX.seconds() / 2.0)) as u64)
    }
}

/// A time between that of the last of so many packets and that of the next.
fn time_for(packets: f64, changes: &[RateChange]) -> Time {
    let mut gaps = (packets - 0.5).max(0.0);
    for (position, &RateChange { at, rate: PacketRate(rate) }) in changes.iter().enumerate() {
        let seconds = (changes.get(position + 1).map_or(Time(Span::MAX.0), |next| next.at) - at).seconds();
        if gaps < rate * seconds {
            return at + Span::from_seconds(gaps / rate);
        }
        gaps -= rate * seconds;
    }
    Time::NEVER
}

/// ns-2 rounds each burst to whole packets, and sends at least one. The mean burst here makes up for that.
fn on_off(application: &Object, settings: &Settings, rate: f64) -> Result<(&'static str, Pattern, f64)> {
    let seconds = |name| settings.within(name, 0.0..=Span::MAX.seconds());
    let (packets, off_s) = (seconds("burst_time_")? * rate, seconds("idle_time_")?);
    let (kind, shape, packets) = if application.class.ends_with("Pareto") {
        ("pareto", Some(settings.within("shape_", 1.01..=1000.0)?), packets.max(1.0))
    } else {
        ("exp", None, 1.0 + libm::exp(-1.5 / packets) / -libm::expm1(-1.0 / packets))
    };
    let on_s = packets / rate;
    Ok(match shape {
        _ if rate == 0.0 || off_s == 0.0 => (kind, Pattern::EVEN, rate),
        None if packets < 1.0 + NEGLIGIBLE && on_s < NEGLIGIBLE * off_s => {
            (kind, Pattern::Poisson(Poisson), 1.0 / (on_s + off_s))
        }
        _ => {
            let [on, off] =
                [on_s, off_s].map(|seconds| Span::from_seconds(seconds).clamp(Span::micros(1), Span::MAX));
            (kind, Pattern::OnOff(OnOff { on, off, shape }), rate)
        }
    })
}
