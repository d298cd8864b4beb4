//! A radio network's propagation and receivers as written.

use super::{Checker, RadioEntry};
use crate::error::Result;
use crate::formats::movement::MAX_METRES;
use crate::network::radio::usual_sense_range;
use genesis_domains::radio::{Building, Fading, Indoor, PathLoss, Propagation};
use serde::Deserialize;

/// Fading can lift a signal from beyond the range of sensing. Under two-ray loss, one from this many times as far
/// needs a gain of 10 dB, which Rayleigh fading gives once in 30,000 frames.
const FADING_REACH: f64 = 1.8;
/// Indoors the reach allows for that gain, and for a shadow that is this many standard deviations light.
const FADING_GAIN_DB: f64 = 10.0;
const SHADOW_DEVIATIONS: f64 = 1.0;
/// In metres. It is a choice; the buildings' measurements do not say how strong the radio is.
const INDOOR_RANGE: f64 = 50.0;

#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(rename = "PathLoss", deny_unknown_fields)]
pub enum PathLossEntry {
    FreeSpace,
    TwoRay,
    Indoor {
        building: Option<Building>,
        exponent: Option<f64>,
        shadowing_db: Option<f64>,
        correlation: Option<f64>,
        megahertz: Option<f64>,
    },
}

/// The path loss, with the range and the fading that usually go with it.
fn usual(entry: &RadioEntry, checker: Checker) -> Result<Propagation> {
    let (building, stated) = match entry.propagation {
        None | Some(PathLossEntry::TwoRay) => return Ok(Propagation::DEFAULT),
        Some(PathLossEntry::FreeSpace) => {
            return Ok(Propagation { path_loss: PathLoss::FreeSpace, ..Propagation::DEFAULT });
        }
        Some(PathLossEntry::Indoor { building, exponent, shadowing_db, correlation, megahertz }) => {
            (building.unwrap_or_default().channel(), [exponent, shadowing_db, correlation, megahertz])
        }
    };
    let figure = |name: &str, stated: Option<f64>, measured: f64, [least, most]: [f64; 2]| {
        let (value, help) = (stated.unwrap_or(measured), format!("give from {least} to {most}"));
        let problem = format!("`{name}` is out of range");
        checker.require((least..=most).contains(&value), &entry.name, &problem, &help).map(|()| value)
    };
    let [exponent, shadowing_db, correlation, megahertz] = stated;
    let indoor = Indoor {
        exponent: figure("exponent", exponent, building.exponent, [1.0, 6.0])?,
        shadowing_db: figure("shadowing_db", shadowing_db, building.shadowing_db, [0.0, 20.0])?,
        correlation: figure("correlation", correlation, building.correlation, [0.1, 10_000.0])?,
        megahertz: figure("megahertz", megahertz, building.megahertz, [10.0, 100_000.0])?,
    };
    let path_loss = PathLoss::Indoor(indoor);
    Ok(Propagation { path_loss, fading: Fading::Rayleigh, range: INDOOR_RANGE, ..Propagation::DEFAULT })
}

/// How many times the range of sensing a signal may still matter.
fn reach_factor(path_loss: PathLoss, fading: Fading) -> f64 {
    match (path_loss, fading != Fading::Off) {
        (PathLoss::Indoor(indoor), fades) => {
            let gain_db = SHADOW_DEVIATIONS * indoor.shadowing_db + if fades { FADING_GAIN_DB } else { 0.0 };
            libm::exp10(gain_db / (10.0 * indoor.exponent))
        }
        (PathLoss::FreeSpace | PathLoss::TwoRay, true) => FADING_REACH,
        (PathLoss::FreeSpace | PathLoss::TwoRay, false) => 1.0,
    }
}

pub fn check(entry: &RadioEntry, checker: Checker) -> Result<Propagation> {
    let require = |holds, problem: &str, help: &str| checker.require(holds, &entry.name, problem, help);
    let usual = usual(entry, checker)?;
    let (range, fading) = (entry.range.unwrap_or(usual.range), entry.fading.unwrap_or(usual.fading));
    let sense_range = entry.sense_range.unwrap_or(usual_sense_range(range));
    let reach = entry.reach.unwrap_or((sense_range * reach_factor(usual.path_loss, fading)).min(MAX_METRES));
    require(
        [1.0, range, sense_range, reach, MAX_METRES].is_sorted(),
        "the ranges are out of order",
        "give 1 <= `range` <= `sense_range` <= `reach` <= 10,000,000 metres",
    )?;
    let (sinr_db, noise_db) =
        (entry.sinr_db.unwrap_or(usual.sinr_db), entry.noise_db.unwrap_or(usual.noise_db));
    require(
        (0.0..=100.0).contains(&sinr_db) && noise_db.abs() <= 200.0,
        "a ratio is out of range",
        "give `sinr_db` from 0 to 100, and `noise_db` within 200",
    )?;
    match fading {
        Fading::Ricean { k } => require(
            (0.0..=1e6).contains(&k),
            "Ricean `k` is out of range",
            "give a ratio from 0 to 1,000,000",
        )?,
        Fading::Off | Fading::Rayleigh => {}
    }
    Ok(Propagation {
        path_loss: usual.path_loss,
        fading,
        range,
        sense_range,
        reach,
        sinr_db,
        noise_db,
        reception: entry.receiver.unwrap_or(usual.reception),
    })
}
