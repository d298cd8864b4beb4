//! Maps and traffic that people already have. Each reader yields a [`Topology`](topology::Topology) or a
//! [`Matrix`], whose gaps are filled in one place.

mod attributes;
mod complete;
#[cfg(test)]
mod damage;
pub(crate) mod demands;
mod maps;
mod matrix;
pub(crate) mod models;
mod options;
mod repair;
mod topology;
pub(crate) mod transfers;

pub(crate) use maps::FORMAT_NAMES;
pub use options::ImportOptions;
pub(crate) use options::{LossUnit, MapOptions};

use crate::error::{Error, Result};
use crate::formats::text::Document;
use crate::network::demands::{Fitting, TrafficOptions};
use crate::network::show::counted;
use crate::network::{Flow, Network};
use demands::{Names, Resolved, Stated};
use matrix::Matrix;
use std::path::Path;

/// What a map file holds beside its network.
#[derive(Default)]
pub(crate) struct MapExtras {
    /// What the file calls each node, which may not be its name.
    pub ids: Vec<String>,
    /// The demands in the same file.
    pub matrix: Matrix,
    pub is_data_centre: bool,
    /// Whether it has no traffic only if it wants none, as with a script.
    pub states_its_traffic: bool,
}

/// Reads a map as a network without traffic. `None` if the document is no map.
pub(crate) fn read_map(
    document: &Document,
    path: &Path,
    options: &ImportOptions,
) -> Result<Option<(Network, MapExtras)>> {
    if let Some(network) = models::read(document, path, options)? {
        let states_its_traffic = network.watch.script.is_some() && options.traffic.load.is_none();
        return Ok(Some((network, MapExtras { states_its_traffic, ..MapExtras::default() })));
    }
    let options = &options.map;
    if transfers::recognises(&document.text) {
        let error = Error::bad_input("this is a list of transfers, with no links");
        return Err(document.whole(error.help("name a map or a scenario, and give this file with --demands")));
    }
    if let Some(network) = maps::read_whole(document, options)? {
        return Ok(Some((network, MapExtras { is_data_centre: true, ..MapExtras::default() })));
    }
    let Some(mut topology) = maps::read(document, path, options)? else { return Ok(None) };
    if topology.links.is_empty() && (topology.matrix.time.is_some() || !topology.matrix.demands.is_empty()) {
        let error = Error::bad_input("this is a traffic matrix, with no links");
        return Err(document.whole(error.help("name a map, and give this file with --demands")));
    }
    topology.assumptions.splice(..0, document.guess.clone());
    let ids = topology.nodes.iter().map(|node| node.id.clone()).collect();
    let extras = MapExtras {
        ids,
        matrix: std::mem::take(&mut topology.matrix),
        is_data_centre: topology.is_data_centre,
        states_its_traffic: false,
    };
    let network = complete::complete(topology, options).map_err(|error| document.whole(error))?;
    Ok(Some((network, extras)))
}

/// Reads the demands that the options or the map give, and adds flows for them. `extras` is absent if the network
/// is not from a map.
pub(crate) fn add_traffic(
    network: &mut Network,
    extras: Option<MapExtras>,
    options: &ImportOptions,
) -> Result<()> {
    let ImportOptions { ref traffic, duration, demands_follow, .. } = *options;
    traffic.check()?;
    if options.without_traffic {
        return Ok(());
    }
    let is_map = extras.is_some();
    let (MapExtras { ids, matrix, is_data_centre, states_its_traffic }, mut notes) =
        (extras.unwrap_or_default(), Vec::new());
    let names = || Names::of(network, &ids);
    let stated = match &traffic.demands {
        Some(path) => demands::read(path, &names(), traffic, &mut notes)?,
        None if matrix.demands.is_empty() => Stated::Nothing,
        None => Stated::Rates(demands::of_map(matrix, names(), traffic, &mut notes)?),
    };
    if traffic.step.is_some() && !matches!(&stated, Stated::Rates(series) if series.length.is_some()) {
        return Err(Error::bad_input("--step goes only with timed matrices in --demands"));
    }
    (network.provenance.ids, network.provenance.options) = (ids, traffic.clone());
    network.provenance.is_imported |= is_map || !matches!(stated, Stated::Nothing);
    network.assumptions.append(&mut notes);
    let (rates, traffic) = match stated {
        Stated::Rates(series) => (Some(series), traffic.clone()),
        Stated::Transfers(list) => (None, transfers::add_list(network, list, traffic)?),
        Stated::Nothing => {
            if is_data_centre && !demands_follow {
                transfers::add_example(network, traffic);
            }
            (None, traffic.clone())
        }
    };
    options.tcp.as_deref().map_or(Ok(()), |text| transfers::set_tcp(network, text))?;
    network.check_room_for_workloads()?;
    crate::network::demands::add(
        network,
        rates,
        &Fitting { traffic: &traffic, is_map: is_map && !states_its_traffic, duration, demands_follow },
    )?;
    let is_whole = |flow: &&Flow| network.bgp.is_some() || flow.rated().is_none();
    if let whole @ 1.. = network.flows.iter().filter(|_| network.interior.split).filter(is_whole).count() {
        network.assumptions.push(format!(
            "With TCP, a replay or BGP, a flow is not split: each of {} takes the equal path that its name picks.",
            counted(whole, "flow")
        ));
    }
    Ok(())
}

/// Puts a measured matrix in place of a network's flows.
pub(crate) fn replace_traffic(
    network: &mut Network,
    matrix: Resolved,
    options: &TrafficOptions,
) -> Result<()> {
    if !matrix.in_bits && !matrix.demands.is_empty() {
        return Err(Error::bad_input("the demands have no unit")
            .help("put one in the heading, or give --demand-unit"));
    }
    let series =
        demands::join(vec![matrix], &network.class_names, &TrafficOptions::default(), &mut Vec::new())?;
    crate::network::demands::replace(network, &series, options)
}
