//! Checks Tcplib's applications.

use super::checker::Checker;
use super::file::Text;
use crate::error::Result;
use crate::formats::distribution::{self, Measure};
use crate::formats::text::Document;
use crate::network::Flow;
use genesis_domains::{Application, Distribution, Service, Span};
use serde::Deserialize;
use std::collections::BTreeSet;

pub const DEFAULT_IDLE: Span = Span::millis(10_000);

/// Times are in milliseconds, as in Tcplib's files.
#[derive(Debug, Deserialize)]
#[serde(rename = "Distribution", bound(deserialize = "'de: 'a"))]
pub enum DistributionEntry<'a> {
    Fixed(f64),
    Points(Vec<(f64, f64)>),
    File(Text<'a>),
}

/// A distribution that a scenario may give in place of the usual one.
pub type Given<'a> = Option<Box<DistributionEntry<'a>>>;

/// Each distribution of a service, with its field's name and what it measures.
pub fn parts(service: &mut Service) -> Vec<(&'static str, Measure, &mut Distribution)> {
    match service {
        Service::Telnet { duration, gap } => {
            vec![("duration", Measure::Time, duration), ("gap", Measure::Time, gap)]
        }
        Service::Ftp { items, bytes, gap } => {
            vec![
                ("items", Measure::Count, items),
                ("bytes", Measure::Bytes, bytes),
                ("gap", Measure::Time, gap),
            ]
        }
        Service::Smtp { bytes } => vec![("bytes", Measure::Bytes, bytes)],
        Service::Nntp { items, bytes } => {
            vec![("items", Measure::Count, items), ("bytes", Measure::Bytes, bytes)]
        }
    }
}

/// The name of a service's kind, and the usual model of that.
pub fn usual(service: &Service) -> (&'static str, Service) {
    match service {
        Service::Telnet { .. } => ("Telnet", Service::telnet()),
        Service::Ftp { .. } => ("Ftp", Service::ftp()),
        Service::Smtp { .. } => ("Smtp", Service::smtp()),
        Service::Nntp { .. } => ("Nntp", Service::nntp()),
    }
}

/// `given` is in the order of the service's [`parts`].
pub fn check(
    mut service: Service,
    given: &[&Given],
    near: &str,
    checker: Checker,
    notes: &mut Vec<String>,
) -> Result<Service> {
    for ((_, measure, part), entry) in parts(&mut service).into_iter().zip(given) {
        let of_points =
            |points: &[(f64, f64)]| checker.read(near, |_| distribution::of_points(points, measure));
        *part = match entry.as_deref() {
            None => continue,
            Some(&DistributionEntry::Fixed(value)) => of_points(&[(value, 1.0)])?,
            Some(DistributionEntry::Points(points)) => of_points(points)?,
            Some(DistributionEntry::File(file)) => checker.read(file, |file| {
                distribution::read(&Document::read(&checker.path(file))?, measure, notes)
            })?,
        };
    }
    Ok(service)
}

/// What was assumed in reading the flows' distributions.
pub fn notes(flows: &[Flow]) -> BTreeSet<String> {
    let of_flow = |flow: &Flow| {
        let Application::Conversations(users) = &flow.traffic.tcp()?.application else { return None };
        Some(users.notes.clone())
    };
    flows.iter().filter_map(of_flow).flatten().collect()
}
