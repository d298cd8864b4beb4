//! The time series of watched links and flows.

use super::{Cell, Results, Staging};
use crate::error::Result;
use genesis_domains::{Span, Time};

impl Results {
    /// When a bin ends, and its length. The last may be short.
    pub(crate) fn bin_at(&self, index: usize) -> (Span, Span) {
        let start = Time(self.bin().0 * index as u64);
        let end = self.end.min(start + self.bin());
        (end.elapsed(), end - start)
    }

    pub(super) fn write_series(&self, staging: &Staging) -> Result<()> {
        if !self.measured.link_series.is_empty() {
            self.write_link_series(staging)?;
        }
        if self.measured.flows.iter().flat_map(|flow| &flow.tcp).any(|tcp| !tcp.series.is_empty()) {
            self.write_flow_series(staging)?;
        }
        Ok(())
    }

    fn write_link_series(&self, staging: &Staging) -> Result<()> {
        let network = &self.scenario.0;
        let header = "from,to,time_s,arrivals,bytes,dropped,utilization,mean_queue";
        let mut table = staging.table("link_series.csv", header)?;
        for (&link, samples) in &self.measured.link_series {
            for (index, sample) in samples.iter().enumerate() {
                let (end, length) = self.bin_at(index);
                table.row(&[
                    Cell::Text(network.name_of(network.tail(link))),
                    Cell::Text(network.name_of(network.head(link))),
                    Cell::Seconds(Some(end)),
                    Cell::Count(sample.arrivals),
                    Cell::Count(sample.bytes),
                    Cell::Count(sample.dropped),
                    Cell::Real(sample.busy.seconds() / length.seconds()),
                    Cell::Real(sample.waited / length.0 as f64),
                ])?;
            }
        }
        table.finish()
    }

    fn write_flow_series(&self, staging: &Staging) -> Result<()> {
        let mut table = staging.table("flow_series.csv", "flow,time_s,cwnd,srtt_s,acknowledged")?;
        for (flow, totals) in self.scenario.0.flows.iter().zip(&self.measured.flows) {
            for (index, sample) in totals.tcp.iter().flat_map(|tcp| &tcp.series).enumerate() {
                table.row(&[
                    Cell::Text(&flow.name),
                    Cell::Seconds(Some(self.bin_at(index).0)),
                    Cell::Real(sample.window),
                    Cell::Seconds(sample.round_trip),
                    Cell::Count(sample.acknowledged),
                ])?;
            }
        }
        table.finish()
    }
}
