//! How long to simulate, where nobody has said.

use super::Fitting;
use crate::network::Network;
use crate::network::show;
use genesis_domains::Span;

/// A round figure, for a map with flows of its own and no duration.
pub const WITHOUT_DEMANDS: Span = Span::millis(10_000);
/// The packet-hops of a default run: about a second's work.
const DEFAULT_HOPS: f64 = 3e7;
/// A run should last this many times the longest path's delay. No flow then ends with over 5% of its packets in flight.
const MIN_PATH_DELAYS: f64 = 20.0;

/// Gives a network that has no duration the run's, or else that of its transfers, or else `fallback` after the warm-up.
pub fn set_if_missing(network: &mut Network, options: &Fitting, fallback: Span) {
    if network.duration == Span::ZERO && (options.duration.is_some() || !network.end_with_transfers()) {
        network.duration = options.duration.unwrap_or_else(|| {
            let duration = network.warm_up + fallback;
            network
                .assumptions
                .push(format!("No duration: simulating {} (--duration).", show::span(duration)));
            duration
        });
    }
}

/// The longest round figure from 10 ms to a minute that is little work, unless the paths need more.
pub fn for_work(hops_per_second: f64, longest_delay: Span) -> Span {
    let choices = [60_000, 30_000, 20_000, 10_000, 5000, 2000, 1000, 500, 200, 100, 50, 20].map(Span::millis);
    let cheap = choices.into_iter().find(|choice| choice.seconds() <= DEFAULT_HOPS / hops_per_second);
    cheap.unwrap_or(Span::millis(10)).max(long_enough(longest_delay))
}

/// Rounded up to two digits.
fn long_enough(longest_delay: Span) -> Span {
    let least = longest_delay.scaled(MIN_PATH_DELAYS).min(Span::MAX).0;
    Span(least.next_multiple_of(10u64.pow(least.max(10).ilog10() - 1)))
}

/// A warning, if so much of a flow's traffic may still be in flight at the end that the figures mislead.
pub fn too_short(duration: Span, longest_delay: Span) -> Option<String> {
    (duration < longest_delay.scaled(MIN_PATH_DELAYS)).then(|| {
        format!(
            "The run of {} is short beside the longest path's delay of {}, so many packets are still in flight at \
             its end. Give --duration {} or more.",
            show::span(duration),
            show::span(longest_delay),
            show::span(long_enough(longest_delay)).replace(' ', "")
        )
    })
}
