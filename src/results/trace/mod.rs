//! Packet traces, written as the run goes.
//!
//! A file holds both directions of a link. They may come from different workers, so each waits for the
//! other to have reached the same time.

pub mod ns2;
mod pcap;
mod stations;

use super::Staging;
use crate::engine::plan::Plan;
use crate::error::{Doing, Result};
use crate::network::Network;
use genesis_domains::{LinkId, NodeId, Span, Time, TraceBatch, TraceRecord, TracedPacket, Traffic};
use pcap_file::DataLink;
use stations::StationTap;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::sync::{Mutex, PoisonError};

/// Of each node's name in a file's name. Two stay well within the 255 bytes that file systems allow.
const MAX_NAME_CHARS: usize = 40;

pub struct TraceFiles<'a> {
    network: &'a Network,
    taps: Mutex<BTreeMap<LinkId, Tap>>,
    /// By their ports.
    stations: Mutex<BTreeMap<LinkId, StationTap<'a>>>,
}

/// The trace files of one link or station.
struct Files {
    name: String,
    pcap: Option<pcap::Writer>,
    ns2: Option<BufWriter<File>>,
}

/// Follows one duplex link.
struct Tap {
    files: Files,
    /// For each direction: the records not yet written, and the time up to which they are complete.
    pending: [(VecDeque<TraceRecord>, Time); 2],
}

impl<'a> TraceFiles<'a> {
    pub fn create(plan: &Plan<'a>, staging: &Staging) -> Result<Self> {
        let (network, watch) = (plan.network, &plan.watch);
        let (mut taps, mut stations) = (BTreeMap::new(), BTreeMap::new());
        // In lower case, since some file systems ignore case.
        let mut names = BTreeSet::new();
        for &link in watch.pcap.union(&watch.ns2_trace) {
            let [a, b] = network.link(link).ends.map(|end| file_safe(network.name_of(end)));
            let station = StationTap::station_of(network, link);
            let (mut name, layer) = match station {
                Some(_) => (format!("trace-{a}"), DataLink::IEEE802_11),
                None => (format!("trace-{a}-{b}"), DataLink::RAW),
            };
            while !names.insert(name.to_lowercase()) {
                name += &format!("-{}", link.duplex());
            }
            let create =
                |ending: &str| File::create(staging.path(&format!("{name}.{ending}"))).map(BufWriter::new);
            let pcap = watch
                .pcap
                .contains(&link)
                .then(|| create("pcap").and_then(|file| pcap::Writer::new(file, layer)))
                .transpose();
            let ns2 = watch.ns2_trace.contains(&link).then(|| create("tr")).transpose();
            let (pcap, ns2) = pcap.and_then(|pcap| Ok((pcap, ns2?))).doing(|| format!("create {name}"))?;
            let files = Files { name, pcap, ns2 };
            match station {
                Some(station) => _ = stations.insert(link, StationTap::new(network, station, files)),
                None => _ = taps.insert(link, Tap { files, pending: Default::default() }),
            }
        }
        Ok(Self { network, taps: Mutex::new(taps), stations: Mutex::new(stations) })
    }

    pub fn add(&self, batches: Vec<TraceBatch>) -> Result<()> {
        let mut taps = self.taps.lock().unwrap_or_else(PoisonError::into_inner);
        let mut stations = self.stations.lock().unwrap_or_else(PoisonError::into_inner);
        for TraceBatch { link, until, records, of_station } in batches {
            if let Some(tap) = stations.get_mut(&link) {
                tap.add(&of_station, until).doing(|| format!("write {}", tap.files.name))?;
            }
            // A script may follow links that have no file here.
            let Some(tap) = taps.get_mut(&link.first_direction()) else { continue };
            let (pending, complete) = &mut tap.pending[link.index() % 2];
            // A run that has started again sends its first records again.
            pending.extend(records.into_iter().filter(|record| record.time >= *complete));
            *complete = until.max(*complete);
            tap.write(self.network, link).doing(|| format!("write {}", tap.files.name))?;
        }
        Ok(())
    }

    pub fn finish(&self) -> Result<()> {
        let mut taps = self.taps.lock().unwrap_or_else(PoisonError::into_inner);
        let mut stations = self.stations.lock().unwrap_or_else(PoisonError::into_inner);
        let of_stations = stations.values_mut().map(|tap| &mut tap.files);
        taps.values_mut().map(|tap| &mut tap.files).chain(of_stations).try_for_each(Files::close)
    }
}

impl Files {
    fn close(&mut self) -> Result<()> {
        let mut files = self.pcap.take().map(pcap::Writer::into_file).into_iter().chain(self.ns2.take());
        files.try_for_each(|mut file| file.flush()).doing(|| format!("write {}", self.name))
    }
}

impl Tap {
    /// Writes the records of both directions in time order, as far as both are complete.
    fn write(&mut self, network: &Network, link: LinkId) -> io::Result<()> {
        let complete = self.pending[0].1.min(self.pending[1].1);
        loop {
            let next = |side: usize| self.pending[side].0.front().map_or(Time::NEVER, |record| record.time);
            let side = usize::from(next(1) < next(0));
            if next(side) >= complete {
                return Ok(());
            }
            let record = self.pending[side].0.pop_front().expect("it has a time");
            let link = LinkId::pair(link.duplex())[side];
            self.files.pcap.iter_mut().try_for_each(|pcap| pcap.write(network, &record))?;
            self.files.ns2.iter_mut().try_for_each(|out| ns2::write(out, network, link, &record, None))?;
        }
    }
}

/// The source and the destination of a packet's flow or transfer, and what it sends.
fn origin<'a>(network: &'a Network, packet: &TracedPacket) -> ([NodeId; 2], Cow<'a, Traffic>) {
    let Some(transfer) = packet.transfer else {
        let flow = &network.flows[packet.flow.index()];
        return ([flow.from, flow.to], Cow::Borrowed(&flow.traffic));
    };
    let tcp = network.workloads[transfer.workload.index()].tcp_for(transfer.bytes, Span::ZERO);
    (transfer.ends, Cow::Owned(Traffic::Tcp(tcp)))
}

/// Tells apart the connections of one flow or workload.
fn port(packet: &TracedPacket) -> u16 {
    packet.transfer.map_or(packet.session, |transfer| transfer.number as u16)
}

fn file_safe(name: &str) -> String {
    name.chars()
        .take(MAX_NAME_CHARS)
        .map(|c| if c.is_ascii_alphanumeric() || c == '.' { c } else { '_' })
        .collect()
}
