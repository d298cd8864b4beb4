//! What SNDlib's two forms share.

use crate::error::Result;
use crate::error::clipped;
use crate::formats::import::stamp;
use crate::formats::import::topology::{Direction, MapLink, Stated, Topology};
use crate::formats::text::quantity;

/// Takes in one entry of the META section, which comes before the links.
pub fn note_meta(topology: &mut Topology, name: &str, value: &str) {
    match name.trim() {
        "unit" => match quantity::rate_unit(value) {
            Ok(unit) => topology.matrix.unit = Some(unit),
            Err(_) if value.trim().is_empty() => {}
            Err(_) => topology.assume(&format!("Ignored the unknown unit \"{}\".", clipped(value.trim()))),
        },
        "time" => topology.matrix.time = stamp::seconds(value),
        "granularity" => topology.matrix.granularity = quantity::positive_span(value).ok(),
        _ => {}
    }
}

/// Adds a link with its installed capacity, or else that of its smallest module. Most of SNDlib's networks are
/// design problems, whose links have nothing installed yet.
pub fn add_link(topology: &mut Topology, ends: [&str; 2], installed: f64, modules: &[f64]) -> Result<()> {
    let smallest = modules.iter().copied().filter(|&capacity| capacity > 0.0).reduce(f64::min);
    if installed <= 0.0 && smallest.is_some() {
        topology.assume("Links with no installed capacity have that of their smallest module.");
    }
    let stated = |capacity: f64| match topology.matrix.unit {
        Some(unit) => quantity::checked_bandwidth(capacity * unit.0).map(Stated::WithUnit),
        None => Ok(Stated::Bare(capacity)),
    };
    let bandwidth = (installed > 0.0).then_some(installed).or(smallest).map(stated).transpose()?;
    let ends = [topology.find(ends[0])?, topology.find(ends[1])?];
    topology.links.push(MapLink { ends, bandwidth, direction: Direction::Unknown, ..MapLink::default() });
    Ok(())
}
