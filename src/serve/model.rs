//! The live model: the network as last measured, and the latest forecast of it.

use super::failures::Ranking;
use super::history::History;
use crate::engine::plan::workload;
use crate::engine::sync::fixed_point::WarmStart;
use crate::error::{Error, Result};
use crate::formats::import;
use crate::formats::import::demands::{self, Names};
use crate::formats::text::Document;
use crate::network::show;
use crate::network::{Change, Event, Network, Scenario};
use crate::report::RunDigest;
use crate::results::Results;
use crate::simulation::{Host, Prepared, Settings};
use crate::studies::whatif::{Baseline, Difference, Question};
use genesis_domains::{LinkId, Span};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

/// Any request may imply this many packet-hops, which is of the order of a minute's work.
const ALLOWED_HOPS: f64 = 1e9;
/// A request may also imply this many times the packet-hops of the scenario itself. Chosen to allow a real surge,
/// and stop a unit that is wrong by a thousand.
const ALLOWED_GROWTH: f64 = 20.0;

pub struct Model {
    pub name: String,
    /// The most packet-hops that a measurement or a question may imply.
    max_hops: f64,
    pub(super) settings: Settings,
    history: Mutex<History>,
    pub(super) ranking: Mutex<Ranking>,
    state: Mutex<State>,
    /// Lets one measurement in at a time, without holding up those who only read.
    intake: Mutex<()>,
    /// Wakes [`Self::follow`] when a measurement has come.
    measured: Condvar,
    /// Wakes those who wait for the first forecast.
    forecasted: Condvar,
}

struct State {
    /// The latest traffic, and the links that are down.
    traffic: Scenario,
    down: BTreeSet<LinkId>,
    /// When the latest timed matrix was measured, in seconds.
    time: Option<f64>,
    /// Absent until the first is ready.
    forecast: Option<Arc<Forecast>>,
    status: Status,
}

pub struct Forecast {
    pub baseline: Baseline,
    pub digest: RunDigest,
    /// The number of the measurement that it is of; 0 for the scenario itself.
    pub measurement: u64,
    pub down: Vec<[String; 2]>,
    warm_start: WarmStart,
}

#[derive(Clone, Debug, Default, Serialize)]
pub struct Status {
    pub measurements: u64,
    /// The last measurement that has been dealt with.
    pub forecast_of: u64,
    pub forecasts: u64,
    /// Whether a forecast is being made now.
    pub computing: bool,
    /// Measurements that a later one overtook.
    pub skipped: u64,
    pub rejected: u64,
    pub questions: u64,
    pub forecast_wall_s: f64,
    /// Path portions whose first guess came from the forecast before.
    pub warm_segments: usize,
    /// Why the service is behind real time, if it is.
    pub behind: Option<String>,
    pub last_error: Option<String>,
    /// The same, until a later measurement is taken.
    pub problem: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct LinkEvents {
    link_down: Vec<[String; 2]>,
    link_up: Vec<[String; 2]>,
}

impl Status {
    fn note_problem(&mut self, problem: String) {
        (self.last_error, self.problem) = (Some(problem.clone()), Some(problem));
    }
}

impl Forecast {
    fn new(baseline: Baseline, measurement: u64, down: &BTreeSet<LinkId>) -> Self {
        let network = &baseline.results.scenario.0;
        let down = down
            .iter()
            .map(|&link| network.link(link).ends.map(|end| network.name_of(end).to_owned()))
            .collect();
        let warm_start = baseline.warm_start().unwrap_or_default();
        Self { digest: RunDigest::of(&baseline.results), baseline, measurement, down, warm_start }
    }
}

impl Model {
    /// It has no forecast until [`Self::follow`] makes one.
    pub fn new(name: String, traffic: Scenario, settings: Settings) -> Result<Self> {
        let hops =
            workload::hops_beyond(&Prepared::undivided(&traffic, &settings)?.plan(), 0.0).unwrap_or(0.0);
        let status = Status { computing: true, ..Status::default() };
        Ok(Self {
            name,
            max_hops: ALLOWED_HOPS.max(ALLOWED_GROWTH * hops),
            settings,
            state: Mutex::new(State { traffic, down: BTreeSet::new(), time: None, forecast: None, status }),
            history: Mutex::default(),
            ranking: Mutex::default(),
            intake: Mutex::default(),
            measured: Condvar::new(),
            forecasted: Condvar::new(),
        })
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(super) fn history(&self) -> MutexGuard<'_, History> {
        self.history.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn status(&self) -> Status {
        self.state().status.clone()
    }

    /// The latest, which at the start has to be waited for.
    pub fn forecast(&self) -> Arc<Forecast> {
        let state = self.forecasted.wait_while(self.state(), |state| state.forecast.is_none());
        state.unwrap_or_else(PoisonError::into_inner).forecast.clone().expect("the wait ends with one")
    }

    /// Answers a what-if question about the latest forecast. Returns that, the changed network's results, and how they
    /// differ.
    pub fn ask(&self, question: &Question) -> Result<(Arc<Forecast>, Results, Difference)> {
        let forecast = self.forecast();
        let base = &forecast.baseline.results;
        let changes = question.check(&base.scenario.0)?;
        let answer = forecast.baseline.ask(&changes, self.max_hops)?;
        self.state().status.questions += 1;
        let difference = Difference::between(base, &answer, &changes);
        Ok((forecast, answer.results, difference))
    }

    /// Takes in a matrix or link events, and returns the measurement's number. A bad one changes nothing.
    /// `time` is for a matrix that states none.
    pub fn measure(&self, document: &Document, time: Option<f64>) -> Result<u64> {
        let _alone = self.intake.lock().unwrap_or_else(PoisonError::into_inner);
        let is_events = document.text.trim_start().starts_with('{')
            && ["\"link_down\"", "\"link_up\""].iter().any(|key| document.text.contains(key));
        let taken = if is_events { self.take_events(document) } else { self.take_matrix(document, time) };
        let mut state = taken.map_err(|error| self.reject(document.whole(error)))?;
        state.status.measurements += 1;
        state.status.problem = None;
        self.measured.notify_one();
        Ok(state.status.measurements)
    }

    /// Counts a measurement as refused, and hands the error back.
    pub fn reject(&self, error: Error) -> Error {
        let status = &mut self.state().status;
        status.rejected += 1;
        status.note_problem(error.to_string());
        error
    }

    fn take_events(&self, document: &Document) -> Result<MutexGuard<'_, State>> {
        let events: LinkEvents =
            serde_json::from_str(&document.text).map_err(|error| Error::bad_input(error.to_string()))?;
        let network = self.state().traffic.0.clone();
        let links = |pairs: &[[String; 2]]| {
            pairs.iter().map(|[a, b]| network.links_named(a, b)).collect::<Result<Vec<_>>>()
        };
        let (down, up) = (links(&events.link_down)?, links(&events.link_up)?);
        let mut state = self.state();
        state.down.extend(down.concat());
        for link in up.concat() {
            state.down.remove(&link);
        }
        Ok(state)
    }

    fn take_matrix(&self, document: &Document, time: Option<f64>) -> Result<MutexGuard<'_, State>> {
        let (current, latest) = {
            let state = self.state();
            (state.traffic.0.clone(), state.time)
        };
        let (options, names) = (&current.provenance.options, Names::of(&current, &current.provenance.ids));
        let [matrix] = <[_; 1]>::try_from(demands::parse(document, &names, options, &mut Vec::new())?)
            .map_err(|_| Error::bad_input("a measurement is one matrix, and this has several times"))?;
        let time = matrix.time.or(time);
        if time.is_some() && time < latest {
            return Err(Error::bad_input("this matrix is older than the last one"));
        }
        let mut network = Network { assumptions: Vec::new(), warnings: Vec::new(), ..(*current).clone() };
        import::replace_traffic(&mut network, matrix, options)?;
        let prepared = Prepared::undivided(&network.into(), &self.settings)?;
        if let Some(hops) = workload::hops_beyond(&prepared.plan(), self.max_hops) {
            let problem =
                format!("this matrix implies {hops:.1e} packet-hops; the limit is {:.1e}", self.max_hops);
            return Err(Error::bad_input(problem).help("check its unit, or serve with a shorter --duration"));
        }
        let mut state = self.state();
        (state.traffic, state.time) = (prepared.scenario().clone(), time.or(latest));
        Ok(state)
    }

    /// Forecasts the latest measurement, or the scenario while there is none, and then each new one. Those that came
    /// between are skipped. It returns only if the first forecast fails.
    pub fn follow(&self, host: Host) -> Error {
        loop {
            let is_current = |state: &mut State| {
                state.forecast.is_some() && state.status.forecast_of == state.status.measurements
            };
            let mut state =
                self.measured.wait_while(self.state(), is_current).unwrap_or_else(PoisonError::into_inner);
            state.status.computing = true;
            let (number, last) = (state.status.measurements, state.forecast.clone());
            let (traffic, down) = (state.traffic.clone(), state.down.clone());
            drop(state);

            let began = Instant::now();
            let mut network = (*traffic.0).clone();
            network.events.splice(..0, down.iter().map(|&link| Event::initial(Change::LinkUp(link, false))));
            let made = match &last {
                Some(last) => {
                    last.baseline.successor(&network.into(), &last.warm_start, &self.settings, host)
                }
                None => Baseline::make(&network.into(), &self.settings, host),
            };
            match (made.map(|baseline| Forecast::new(baseline, number, &down)), last) {
                (Err(error), None) => return error,
                (made, last) => {
                    self.publish(made, last.as_deref(), number, began.elapsed().as_secs_f64(), host.warn)
                }
            }
        }
    }

    /// Takes the outcome of forecasting measurement `number`.
    fn publish(
        &self,
        made: Result<Forecast>,
        last: Option<&Forecast>,
        number: u64,
        wall_s: f64,
        warn: fn(&str),
    ) {
        let mut state = self.state();
        let skipped = (number - state.status.forecast_of).saturating_sub(1);
        // Measurements that were waiting at the start show nothing of the pace.
        let overtaken = (skipped > 0 && last.is_some())
            .then(|| format!("measurements come faster than forecasts; skipped {skipped}"));
        let duration = self.settings.duration.unwrap_or(state.traffic.0.duration);
        let behind = overtaken.or(slowness(wall_s, duration));
        if let Some(why) = &behind
            && state.status.behind.is_none()
        {
            warn(&format!("behind real time: {why}"));
        }
        state.status = Status {
            forecast_of: number,
            computing: false,
            skipped: state.status.skipped + skipped,
            forecast_wall_s: wall_s,
            behind,
            ..state.status.clone()
        };
        match made {
            Ok(forecast) => {
                self.history().add(number, &forecast.baseline.results);
                state.status.forecasts += 1;
                state.status.warm_segments =
                    last.map_or(0, |last| last.warm_start.known_of(&forecast.warm_start));
                state.forecast = Some(Arc::new(forecast));
                self.forecasted.notify_all();
            }
            Err(error) => {
                let message = format!("the forecast failed, and the last one stands: {error}");
                warn(&message);
                state.status.note_problem(message);
            }
        }
    }
}

/// A message, if a forecast took longer than the time that it covers.
fn slowness(wall_s: f64, duration: Span) -> Option<String> {
    (wall_s > duration.seconds())
        .then(|| format!("forecasting {} took {}", show::span(duration), show::seconds(wall_s)))
}
