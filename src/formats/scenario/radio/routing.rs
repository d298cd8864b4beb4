//! A radio network's routing protocol as written.

use super::{Checker, DEFAULT_SETTINGS, RadioEntry, Text};
use crate::error::Result;
use genesis_domains::Span;
use genesis_domains::radio::Router;
use serde::Deserialize;

/// Chosen far below the periods of wired routing, since stations move.
const DEFAULT_PERIOD: Span = Span::millis(2000);
/// This keeps a slip of the unit from making a run endless.
const MIN_PERIOD: Span = Span::millis(10);
/// In hops.
const DEFAULT_SCOPE: u8 = 2;

#[derive(Debug, Deserialize)]
#[serde(rename = "Routing", deny_unknown_fields, bound(deserialize = "'de: 'a"))]
pub enum RouterEntry<'a> {
    Direct,
    Flooding,
    BellmanFord { every: Option<Text<'a>> },
    Dsr,
    Aodv {},
    Lar {},
    Dream { every: Option<Text<'a>> },
    Wrp { every: Option<Text<'a>> },
    Fisheye { every: Option<Text<'a>>, scope: Option<u8> },
    Ospf { every: Option<Text<'a>> },
}

/// The protocol, and the most hops in a route.
pub fn check(entry: &RadioEntry, checker: Checker) -> Result<(Router, u8)> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let period = |every| checker.positive_span(every).map(|every| every.unwrap_or(DEFAULT_PERIOD));
    let router = match &entry.routing {
        None | Some(RouterEntry::Dsr) => Router::Dsr,
        Some(RouterEntry::Direct) => Router::Direct,
        Some(RouterEntry::Flooding) => Router::Flooding,
        Some(RouterEntry::Aodv {}) => Router::Aodv,
        Some(RouterEntry::Lar {}) => Router::Lar,
        Some(RouterEntry::BellmanFord { every }) => Router::BellmanFord { every: period(every)? },
        Some(RouterEntry::Dream { every }) => Router::Dream { every: period(every)? },
        Some(RouterEntry::Wrp { every }) => Router::Wrp { every: period(every)? },
        Some(RouterEntry::Ospf { every }) => Router::Ospf { every: period(every)? },
        Some(RouterEntry::Fisheye { every, scope }) => {
            Router::Fisheye { every: period(every)?, scope: scope.unwrap_or(DEFAULT_SCOPE) }
        }
    };
    let is_slow_enough = router.period().is_none_or(|every| every >= MIN_PERIOD);
    require(is_slow_enough, "the routing messages come too often", "make `every` at least \"10ms\"")?;
    let max_hops = entry.max_hops.unwrap_or(DEFAULT_SETTINGS.max_hops);
    let help = format!("with this routing, give from 1 to {}", router.hop_limit());
    require((1..=router.hop_limit()).contains(&max_hops), "`max_hops` is out of range", &help)?;
    Ok((router, max_hops))
}
