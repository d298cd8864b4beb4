//! The worst link failures of the latest forecast. They are worked out on one core, and only while someone asks.

use super::Model;
use super::model::Forecast;
use crate::engine::Method;
use crate::engine::sync::SyncMode;
use crate::error::Result;
use crate::network::Changes;
use crate::simulation::Settings;
use crate::studies::whatif::Failure;
use crate::studies::whatif::failures::Sweep;
use genesis_domains::Time;
use serde::Serialize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, MutexGuard, PoisonError};

const LISTED: usize = 10;
/// Where each failure needs a run, only this many are tried.
const MAX_RUNS: usize = 20;

#[derive(Clone, Default, Serialize)]
pub struct Ranking {
    /// The measurement that it is of; absent until the first is ready.
    measurement: Option<u64>,
    /// Whether a newer one is being made.
    computing: bool,
    /// How many links' failures were tried, of how many.
    tried: usize,
    links: usize,
    failures: Vec<Failure>,
    error: Option<String>,
}

fn ranking(model: &Model) -> MutexGuard<'_, Ranking> {
    model.ranking.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The last ranking. If there is a newer forecast, it also begins the next.
pub fn latest(model: &Arc<Model>) -> Ranking {
    let forecast = model.forecast();
    let mut last = ranking(model);
    if !last.computing && last.measurement != Some(forecast.measurement) {
        let model = model.clone();
        let renew = move || {
            let made = catch_unwind(AssertUnwindSafe(|| {
                rank(&forecast, &model.settings).map_err(|error| error.to_string())
            }));
            let made = made.unwrap_or_else(|_| Err("the work failed".to_owned()));
            let made = made.unwrap_or_else(|error| Ranking { error: Some(error), ..Ranking::default() });
            *ranking(&model) = Ranking { measurement: Some(forecast.measurement), ..made };
        };
        last.computing = std::thread::Builder::new().spawn(renew).is_ok();
    }
    last.clone()
}

fn rank(forecast: &Forecast, settings: &Settings) -> Result<Ranking> {
    let method = Method { sync: SyncMode::Auto, workers: Some(1), ..settings.method.clone() };
    let settings = Settings { method, ..settings.clone() };
    let trials =
        Sweep::new(&forecast.baseline, Changes::default(), Time::ZERO, &settings)?.run_quickly(MAX_RUNS)?;
    let (tried, links) = (trials.len(), forecast.baseline.results.scenario.link_count());
    let harmful = trials.into_iter().map(|trial| trial.failure).filter(|failure| failure.lost_bps > 0.0);
    Ok(Ranking { tried, links, failures: harmful.take(LISTED).collect(), ..Ranking::default() })
}
