//! `border_traffic.csv`: what stood for the traffic on each border link, with `--border-traffic self-similar`.

use super::{Cell, Results, Staging};
use crate::engine::sync::fixed_point::BorderFit;
use crate::error::Result;

impl Results {
    pub(super) fn write_border_traffic(&self, staging: &Staging) -> Result<()> {
        let (network, Some(fits)) = (&self.scenario.0, &self.measured.border_fits) else { return Ok(()) };
        let mut table =
            staging.table("border_traffic.csv", "from,to,flows,rate_bps,deviation_bps,bin_s,hurst")?;
        for &BorderFit { link, flows, rate, modulation } in fits {
            table.row(&[
                Cell::Text(network.name_of(network.tail(link))),
                Cell::Text(network.name_of(network.head(link))),
                Cell::Count(flows as u64),
                Cell::Real(rate.0),
                Cell::Real(rate.0 * f64::from(modulation.variation)),
                Cell::Seconds(Some(modulation.bin)),
                Cell::Real(modulation.hurst),
            ])?;
        }
        table.finish()
    }
}
