//! What a router does to the routes that it takes in and passes on.

use super::{End, Origin, Paths, Role, Route};
use crate::units::Asn;

/// What one AS is to another.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Relation {
    /// It pays for transit.
    #[default]
    Customer,
    /// The two exchange their customers' routes.
    Peer,
    /// It is paid for transit.
    Provider,
    /// The two exchange all routes.
    Sibling,
}

/// A change to the routes exchanged with one neighbour. Later rules override earlier ones.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Rule {
    /// It applies only to this AS's prefix.
    pub prefix: Option<Asn>,
    /// It applies only to routes with this AS path, before the router adds to it.
    pub path: Option<Vec<Asn>>,
    /// For routes from the neighbour.
    pub local_pref: Option<u32>,
    /// Whether routes from the neighbour are refused.
    pub reject: Option<bool>,
    /// For routes to the neighbour: extra copies of the router's AS number.
    pub prepend: Option<u8>,
    /// For routes to the neighbour.
    pub med: Option<u32>,
    /// For routes to the neighbour.
    pub origin: Option<Origin>,
}

impl Relation {
    /// The same relationship, seen from the other AS.
    pub fn reversed(self) -> Self {
        match self {
            Self::Customer => Self::Provider,
            Self::Provider => Self::Customer,
            Self::Peer | Self::Sibling => self,
        }
    }

    /// The LOCAL_PREF of routes from such a neighbour, unless a rule sets it. Only the order matters: a route that
    /// earns money goes before a free one, and that before one that costs.
    pub fn local_pref(self) -> u32 {
        match self {
            Self::Customer => 300,
            Self::Peer => 200,
            Self::Provider | Self::Sibling => 100,
        }
    }

    /// Whether such a neighbour is told every route, and its routes are told to everyone.
    fn gets_transit(self) -> bool {
        match self {
            Self::Customer | Self::Sibling => true,
            Self::Peer | Self::Provider => false,
        }
    }
}

/// One field of the last rule that applies to the route and sets that field.
fn rule_value<T>(
    rules: &[Rule],
    paths: &Paths,
    route: Route,
    field: impl Fn(&Rule) -> Option<T>,
) -> Option<T> {
    let applies =
        |rule: &&Rule| rule.path.as_ref().is_none_or(|path| paths.of(route).eq(path.iter().copied()));
    rules.iter().rev().filter(applies).find_map(field)
}

/// A route that came in at `end`, as the decision sees it.
pub(super) fn import(route: Route, end: &End, rules: &[Rule], paths: &Paths) -> Option<Route> {
    let Role::External(learned_from) = end.role else { return Some(route) };
    if rule_value(rules, paths, route, |rule| rule.reject) == Some(true) {
        return None;
    }
    let local_pref =
        rule_value(rules, paths, route, |rule| rule.local_pref).unwrap_or(learned_from.local_pref());
    Some(Route { local_pref, learned_from, entry: end.router, ..route })
}

/// The route as a router of AS `own` sends it from `end`, or `None` if it may not. `learned` is the role of the
/// neighbour that it came from, and `None` for the AS's own prefix.
pub(super) fn export(
    route: Route,
    learned: Option<Role>,
    own: Asn,
    end: &End,
    rules: &[Rule],
    paths: &mut Paths,
) -> Option<Route> {
    match (learned, end.role) {
        (_, Role::External(neighbour)) if neighbour.gets_transit() || route.learned_from.gets_transit() => {
            let copies = rule_value(rules, paths, route, |rule| rule.prepend).unwrap_or(0);
            let origin = rule_value(rules, paths, route, |rule| rule.origin).unwrap_or(route.origin);
            // RFC 4271, section 5.1.4: a MED goes no further than the next AS.
            let med = rule_value(rules, paths, route, |rule| rule.med).unwrap_or(0);
            let path = (0..=copies).fold(route.path, |path, _| paths.prepend(own, path));
            Some(Route { path, origin, med, ..Route::default() })
        }
        // No transit between peers and providers. Nor is an AS's own prefix sent within it, since all its routers
        // know it.
        (_, Role::External(_)) | (None, _) => None,
        (Some(Role::External(_)), _) => Some(route),
        // RFC 4456, section 6.
        (Some(Role::Client), _) | (_, Role::Client) => {
            Some(Route { cluster_list_length: route.cluster_list_length + 1, ..route })
        }
        // RFC 4271, section 9.2: a route from one internal peer is not passed to another.
        (Some(Role::Internal | Role::Reflector), Role::Internal | Role::Reflector) => None,
    }
}
