//! Writes Tcplib's applications. A distribution that is not the usual one is written as its points.

use super::super::conversations::{DEFAULT_IDLE, parts, usual};
use super::{Fields, span};
use genesis_domains::Conversations;

pub fn write(users: &Conversations) -> String {
    let (mut own, (name, mut model)) = (users.service.clone(), usual(&users.service));
    let mut fields = Fields::default()
        .with("sessions", users.sessions)
        .maybe("idle", (users.idle != DEFAULT_IDLE).then(|| span(users.idle)));
    for ((field, measure, own), (.., usual)) in parts(&mut own).into_iter().zip(parts(&mut model)) {
        let point = |&(value, share): &(u64, f64)| (value as f64 / measure.usual_unit(), share);
        let points = || format!("Points({:?})", own.0.iter().map(point).collect::<Vec<_>>());
        fields = fields.maybe(field, (own != usual).then(points));
    }
    fields.named(name)
}
