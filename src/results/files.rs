//! The tables of a results folder.

use super::{Cell, Results, Staging, TcpResult};
use crate::error::Result;
use genesis_domains::NodeId;

impl Results {
    pub(crate) fn write_tables(&self, staging: &Staging) -> Result<()> {
        let (links, rest) = rayon::join(
            || self.write_links(staging),
            || self.write_flows(staging).and(self.write_nodes(staging)),
        );
        links
            .and(rest)
            .and_then(|()| self.write_classes(staging))
            .and_then(|()| self.write_series(staging))
            .and_then(|()| self.write_routing(staging))
            .and_then(|()| self.write_stations(staging))
            .and_then(|()| self.write_border_traffic(staging))
    }

    fn write_flows(&self, staging: &Staging) -> Result<()> {
        let header = "flow,from,to,sent,delivered,dropped,mean_delay_s,p99_delay_s,throughput_bps,p50_delay_s,\
             retransmitted,timeouts,marked,transfers,mean_completion_s,p50_completion_s,p99_completion_s";
        let mut table = staging.table("flows.csv", header)?;
        for flow in self.flows() {
            let count =
                |count: fn(TcpResult) -> u64| flow.tcp.map_or(Cell::Empty, |tcp| Cell::Count(count(tcp)));
            let time = |time: fn(TcpResult) -> Option<f64>| Cell::seconds(flow.tcp.and_then(time));
            table.row(&[
                Cell::Text(flow.flow),
                Cell::Text(flow.from),
                Cell::Text(flow.to),
                Cell::Count(flow.sent),
                Cell::Count(flow.delivered),
                Cell::Count(flow.dropped),
                Cell::seconds(flow.mean_delay_s),
                Cell::seconds(flow.p99_delay_s),
                Cell::Real(flow.throughput_bps),
                Cell::seconds(flow.p50_delay_s),
                count(|tcp| tcp.retransmitted),
                count(|tcp| tcp.timeouts),
                count(|tcp| tcp.marked),
                count(|tcp| tcp.transfers),
                time(|tcp| tcp.mean_completion_s),
                time(|tcp| tcp.p50_completion_s),
                time(|tcp| tcp.p99_completion_s),
            ])?;
        }
        table.finish()
    }

    fn write_links(&self, staging: &Staging) -> Result<()> {
        let mut table = staging
            .table("links.csv", "from,to,packets,dropped,utilization,mean_queue,bandwidth_bps,marked")?;
        for link in self.links() {
            table.row(&[
                Cell::Text(link.from),
                Cell::Text(link.to),
                Cell::Count(link.packets),
                Cell::Count(link.dropped),
                Cell::Real(link.utilization),
                Cell::Real(link.mean_queue),
                Cell::Real(link.bandwidth_bps),
                Cell::Count(link.marked),
            ])?;
        }
        table.finish()
    }

    /// This file is tab-separated because it describes the split. The CSV files hold only what was simulated, and
    /// so can be compared between runs that were split differently.
    fn write_nodes(&self, staging: &Staging) -> Result<()> {
        let mut table = staging.table("nodes.tsv", "node,domain,latitude,longitude")?;
        for (index, node) in self.scenario.0.real_nodes().iter().enumerate() {
            let domain = &self.partition.names[self.partition.of(NodeId::at(index)).index()];
            let [latitude, longitude] =
                node.position.map_or([Cell::Empty; 2], |at| [at.latitude, at.longitude].map(Cell::Real));
            table.row(&[Cell::Text(&node.name), Cell::Text(domain), latitude, longitude])?;
        }
        table.finish()
    }
}
