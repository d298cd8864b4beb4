//! Checks what a flow sends.

use super::check::Checker;
use super::file::{FlowEntry, TrafficEntry};
use crate::error::Result;
use crate::input::quantity;
use genesis_domains::{Datagrams, PacketSize, Pattern, RateChange, Span, Traffic};

const DEFAULT_SHAPE: f64 = 1.5;

pub fn check(flow: &FlowEntry, checker: Checker) -> Result<Traffic> {
    let on_off = |on: &str, off: &str, shape| {
        let (mean_on, mean_off) = (checker.read(on, quantity::span)?, checker.read(off, quantity::span)?);
        checker.require(
            mean_on >= Span::micros(1),
            on,
            "the bursts are too short",
            "make `on` at least \"1us\"",
        )?;
        Ok(Pattern::OnOff { on: mean_on, off: mean_off, shape })
    };
    let (size, rate, pattern) = match &flow.traffic {
        TrafficEntry::Cbr { size, rate, jitter } => {
            let jitter = jitter.unwrap_or(0.0);
            let help = "give a share of the gap between packets, from 0 to 1";
            checker.require((0.0..=1.0).contains(&jitter), rate, "the jitter is out of range", help)?;
            (size, rate, Pattern::Constant { jitter })
        }
        TrafficEntry::Poisson { size, rate } => (size, rate, Pattern::Poisson),
        TrafficEntry::ExponentialOnOff { size, rate, on, off } => (size, rate, on_off(on, off, None)?),
        TrafficEntry::ParetoOnOff { size, rate, on, off, shape } => {
            let shape = check_shape(*shape, DEFAULT_SHAPE, off, checker)?;
            (size, rate, on_off(on, off, Some(shape))?)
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
    Ok(Traffic::Datagrams(Datagrams { size, pattern, rate: read_rate(rate)?, changes }))
}

fn check_shape(shape: Option<f64>, default: f64, near: &str, checker: Checker) -> Result<f64> {
    let shape = shape.unwrap_or(default);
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
