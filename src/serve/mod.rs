//! The service: a live model of the network behind a JSON API and one page.

mod failures;
pub mod folder;
mod guard;
mod history;
mod metrics;
mod model;

pub use guard::Guard;
pub use model::Model;

use crate::error::{Doing, ErrorKind, Result};
use crate::formats::text::Document;
use crate::report;
use crate::report::{Atlas, Report};
use crate::studies::whatif::{Question, Totals};
use axum::extract::{Path, Request, State};
use axum::http::{HeaderValue, StatusCode, header};
use axum::middleware::{self, Next};
use axum::response::{Html, IntoResponse, Response};
use axum::routing::{get, post};
use axum::{Json, Router};
use serde_json::{Value, json};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;

/// Chosen to hold a full matrix for several hundred nodes.
const MAX_MEASUREMENT_BYTES: usize = 16_000_000;
/// Chosen to hold some hundreds of changes.
const MAX_QUESTION_BYTES: usize = 16_000;
/// How many questions may be under way, and how many measurements. Chosen small, since each holds a copy of the
/// network.
const MAX_QUEUED: usize = 4;
/// The same for requests that only read the forecast, which are cheap.
const MAX_QUEUED_VIEWS: usize = 32;
/// Keeps a stalled client from holding its place. The largest body needs 13 Mb/s to arrive in this time.
const BODY_TIMEOUT: Duration = Duration::from_secs(10);
/// As many as a report lists.
const LISTED_LINKS: usize = 300;
/// The content security policy: the page may talk only to this service, and may not be framed.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'; img-src data:; connect-src 'self'; frame-ancestors 'none'";

struct Service {
    model: Arc<Model>,
    guard: Guard,
    questions: Arc<Semaphore>,
    measurements: Arc<Semaphore>,
    views: Arc<Semaphore>,
}

type Shared = State<Arc<Service>>;

/// Answers requests until the process ends.
pub fn listen(listener: std::net::TcpListener, model: Arc<Model>, guard: Guard) -> Result<()> {
    let [questions, measurements, views] =
        [MAX_QUEUED, MAX_QUEUED, MAX_QUEUED_VIEWS].map(|places| Arc::new(Semaphore::new(places)));
    let service = Arc::new(Service { model, guard, questions, measurements, views });
    let routes = Router::new()
        .route("/", get(async || Html(live_page())))
        .route("/api/status", get(async |State(service): Shared| Json(service.model.status())))
        .route(
            "/api/forecast",
            get(async |State(service): Shared| work(&service, &service.views, None, forecast).await),
        )
        .route("/api/measurements", post(measure))
        .route(
            "/api/whatif",
            post(async |State(service): Shared, request| ask(&service, request, false).await),
        )
        .route(
            "/api/whatif/map",
            post(async |State(service): Shared, request| ask(&service, request, true).await),
        )
        .route(
            "/api/map",
            get(async |State(service): Shared| work(&service, &service.views, None, map).await),
        )
        .route("/api/history", get(async |State(service): Shared| Json(service.model.history().of_network())))
        .route("/api/history/{link}", get(link_history))
        .route(
            "/api/failures",
            get(async |State(service): Shared| work(&service, &service.views, None, worst_failures).await),
        )
        .route(
            "/report",
            get(async |State(service): Shared| work(&service, &service.views, None, page).await),
        )
        .route(
            "/metrics",
            get(async |State(service): Shared| {
                work(&service, &service.views, None, |model, _| Ok(metrics::text(model))).await
            }),
        )
        .fallback(async || refusal(StatusCode::NOT_FOUND, "there is no such route"))
        .layer(middleware::from_fn_with_state(service.clone(), admit))
        .with_state(service);
    let serve = || {
        listener.set_nonblocking(true)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        runtime.block_on(async { axum::serve(tokio::net::TcpListener::from_std(listener)?, routes).await })
    };
    serve().doing(|| "serve".to_owned())
}

async fn admit(State(service): Shared, request: Request, next: Next) -> Response {
    // The page holds no data, and asks for the token itself.
    let mut response = match service.guard.admit(request.headers(), request.uri().path() != "/") {
        Ok(()) => next.run(request).await,
        Err((status, why)) => refusal(status, why),
    };
    let fixed = [
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
        (header::CACHE_CONTROL, "no-store"),
    ];
    response.headers_mut().extend(fixed.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

fn refusal(status: StatusCode, why: &str) -> Response {
    (status, Json(json!({ "error": why }))).into_response()
}

/// Runs a job on a thread of its own, if its queue has a free place. `body` is the request whose body the job
/// needs, with the most bytes allowed.
async fn work<T: IntoResponse + Send + 'static>(
    service: &Service,
    queue: &Arc<Semaphore>,
    body: Option<(Request, usize)>,
    job: impl FnOnce(&Arc<Model>, Vec<u8>) -> Result<T> + Send + 'static,
) -> Response {
    let Ok(place) = queue.clone().try_acquire_owned() else {
        return refusal(StatusCode::TOO_MANY_REQUESTS, "too much is queued already; try again");
    };
    let mut bytes = Vec::new();
    if let Some((request, limit)) = body {
        bytes = match tokio::time::timeout(BODY_TIMEOUT, axum::body::to_bytes(request.into_body(), limit))
            .await
        {
            Ok(Ok(bytes)) => bytes.into(),
            Ok(Err(_)) => {
                return refusal(
                    StatusCode::PAYLOAD_TOO_LARGE,
                    &format!("the body is cut short, or above {limit} bytes"),
                );
            }
            Err(_) => return refusal(StatusCode::REQUEST_TIMEOUT, "the body came too slowly"),
        };
    }
    let model = service.model.clone();
    let task = move || {
        // The place is held until the work ends, even if the client leaves.
        let _place = place;
        job(&model, bytes)
    };
    match tokio::task::spawn_blocking(task).await {
        Ok(Ok(answer)) => answer.into_response(),
        Ok(Err(error)) if error.kind() == ErrorKind::BadInput => {
            refusal(StatusCode::BAD_REQUEST, &error.to_string())
        }
        Ok(Err(error)) => refusal(StatusCode::INTERNAL_SERVER_ERROR, &error.to_string()),
        Err(_) => refusal(StatusCode::INTERNAL_SERVER_ERROR, "the work failed; the model is unharmed"),
    }
}

async fn measure(State(service): Shared, request: Request) -> Response {
    let job = |model: &Arc<Model>, bytes| {
        let number = model.measure(&Document::from_bytes("measurement".to_owned(), bytes), None)?;
        Ok((StatusCode::ACCEPTED, Json(json!({ "measurement": number }))))
    };
    work(&service, &service.measurements, Some((request, MAX_MEASUREMENT_BYTES)), job).await
}

async fn ask(service: &Service, request: Request, with_map: bool) -> Response {
    let job = move |model: &Arc<Model>, bytes: Vec<u8>| {
        let question: Question =
            serde_json::from_slice(&bytes).map_err(|error| crate::Error::bad_input(error.to_string()))?;
        let (forecast, found, difference) = model.ask(&question)?;
        let mut answer = json!(difference);
        answer["measurement"] = forecast.measurement.into();
        if with_map {
            answer["map"] = json!(Atlas::of(&found, Some(&forecast.baseline.results)));
        }
        Ok(Json(answer))
    };
    work(service, &service.questions, Some((request, MAX_QUESTION_BYTES)), job).await
}

fn forecast(model: &Arc<Model>, _: Vec<u8>) -> Result<Json<Value>> {
    let forecast = model.forecast();
    let results = &forecast.baseline.results;
    let link = |link: &crate::LinkResult| json!({"from": link.from, "to": link.to, "bandwidth_bps": link.bandwidth_bps, "utilization": link.utilization, "loss": link.loss()});
    Ok(Json(json!({
        "name": model.name,
        "measurement": forecast.measurement,
        "duration_s": results.summary.duration_s,
        "totals": Totals::of(results),
        "down": forecast.down,
        "links": results.busiest_links(LISTED_LINKS).iter().map(link).collect::<Vec<_>>(),
        "flows": forecast.digest.flows,
        "warnings": results.summary.warnings,
    })))
}

fn map(model: &Arc<Model>, _: Vec<u8>) -> Result<Json<Atlas>> {
    Ok(Json(Atlas::of(&model.forecast().baseline.results, None)))
}

async fn link_history(State(service): Shared, Path(link): Path<String>) -> Response {
    let found = link.parse().ok().and_then(|link| service.model.history().of_link(link));
    found.map_or_else(
        || refusal(StatusCode::NOT_FOUND, "there is no link of that number"),
        |found| Json(found).into_response(),
    )
}

fn worst_failures(model: &Arc<Model>, _: Vec<u8>) -> Result<Json<failures::Ranking>> {
    Ok(Json(failures::latest(model)))
}

fn live_page() -> String {
    let script = [report::MAP_SCRIPT, include_str!("page.js")].concat();
    include_str!("page.html").replace("/* STYLE */", report::STYLE).replace("/* SCRIPT */", &script)
}

fn page(model: &Arc<Model>, _: Vec<u8>) -> Result<Html<String>> {
    let mut report = Report::named(&model.name);
    report.add_run(&model.forecast().baseline.results, None);
    Ok(Html(report.html()))
}
