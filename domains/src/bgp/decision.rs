//! The choice of one route: RFC 4271, section 9.1.2, and RFC 4456, section 9.

use super::Origin;
use crate::units::{Asn, NodeId};
use std::cmp::Reverse;

/// What the decision process compares of a route, in the order of its steps.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Candidate {
    pub local_pref: u32,
    /// Of the AS_PATH.
    pub length: u32,
    pub origin: Origin,
    pub neighbour_as: Asn,
    pub med: u32,
    /// Whether it was learned by internal BGP.
    pub is_internal: bool,
    pub interior_cost: u64,
    /// The neighbour's id or, for a reflected route, the originator's.
    pub router: NodeId,
    pub cluster_list_length: u8,
    /// The session's end, which stands for the neighbour's address.
    pub end: usize,
}

/// Chooses a route. The steps are filters and not one comparison, since MEDs are comparable only within one
/// neighbouring AS.
pub(super) fn best(candidates: &mut Vec<Candidate>) -> Option<Candidate> {
    let rank = |candidate: &Candidate| (Reverse(candidate.local_pref), candidate.length, candidate.origin);
    let best_rank = candidates.iter().map(rank).min()?;
    candidates.retain(|candidate| rank(candidate) == best_rank);
    candidates.sort_unstable_by_key(|candidate| (candidate.neighbour_as, candidate.med));
    let by_neighbour = candidates.chunk_by(|a, b| a.neighbour_as == b.neighbour_as);
    let lowest_meds =
        by_neighbour.flat_map(|routes| routes.iter().filter(|route| route.med == routes[0].med));
    lowest_meds
        .min_by_key(|route| {
            (route.is_internal, route.interior_cost, route.router, route.cluster_list_length, route.end)
        })
        .copied()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_step_outweighs_all_later_ones() {
        let worsen: [fn(&mut Candidate); 9] = [
            |route| route.local_pref -= 1,
            |route| route.length += 1,
            |route| route.origin = Origin::Egp,
            |route| route.med += 1,
            |route| route.is_internal = true,
            |route| route.interior_cost += 1,
            |route| route.router.0 += 1,
            |route| route.cluster_list_length += 1,
            |route| route.end += 1,
        ];
        for step in 0..worsen.len() {
            let [mut winner, mut loser] = [Candidate { local_pref: 100, ..Candidate::default() }; 2];
            worsen[step](&mut loser);
            worsen[step + 1..].iter().for_each(|later| later(&mut winner));
            for mut routes in [vec![winner, loser], vec![loser, winner]] {
                assert_eq!(best(&mut routes).unwrap().end, winner.end, "step {step}");
            }
        }
    }

    #[test]
    fn meds_are_compared_within_a_neighbouring_as_in_any_order() {
        let route = |end, asn, med, interior_cost| Candidate {
            end,
            neighbour_as: Asn(asn),
            med,
            interior_cost,
            ..Candidate::default()
        };
        // Compared in pairs, each of these beats one of the others.
        let mut routes = vec![route(0, 1, 9, 1), route(1, 2, 5, 2), route(2, 1, 0, 3)];
        for _ in 0..3 {
            routes.rotate_left(1);
            assert_eq!(best(&mut routes.clone()).unwrap().end, 1);
        }
    }
}
