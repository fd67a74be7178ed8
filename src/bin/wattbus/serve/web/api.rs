//! The routes of the JSON API that give the live state.

use std::sync::Arc;

use axum::{
    Json, Router,
    extract::{self, Path},
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::{Value, json};
use wattbus::jiff::Timestamp;

use super::refusal::Refusal;
use crate::serve::{
    history::calendar,
    outputs::published::Published,
    state::{Meter, State, Status},
};

type Shared = extract::State<Arc<State>>;

pub fn router(state: Arc<State>) -> Router {
    Router::new()
        .route("/api", get(index))
        .route("/api/", get(index))
        .route("/api/status", get(status))
        .route("/api/meters", get(meters))
        .route("/api/meters/{name}", get(meter))
        .with_state(state)
}

async fn index() -> Json<Value> {
    Json(json!({
        "status": "/api/status",
        "meters": "/api/meters",
        "meter": "/api/meters/{name}",
        "history": "/api/meters/{name}/history{?from,to,per,format}",
        "events": "/api/meters/{name}/events{?from,to,limit}",
        "report": "/api/report{?from,to,per,meter,format}",
    }))
}

async fn status(extract::State(state): Shared) -> Json<Value> {
    let site = state.site();
    let links = site.links.iter().map(|link| {
        let gateway = link.gateway();
        let gateway = gateway.map(|(address, stats)| json!({"address": address, "stats": stats}));
        json!({"name": link.name, "stats": link.bus.stats(), "gateway": gateway})
    });
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "title": site.title,
        "simulated": state.is_simulated,
        "started": state.started,
        "timezone": state.history.storage.zone.iana_name(),
        "meters": site.meters.len(),
        "meters_up": site.meters.iter().filter(|meter| meter.with_status(Status::is_up)).count(),
        "buses": links.collect::<Vec<_>>(),
        "outputs": state.outputs.iter().map(|output| output.condition()).collect::<Vec<_>>(),
    }))
}

#[derive(serde::Serialize)]
struct Latest<'a> {
    name: &'a str,
    title: &'a str,
    model: Option<&'static str>,
    bus: &'a str,
    unit: u8,
    up: bool,
    since: Timestamp,
    error: Option<String>,
    readings: Option<Published>,
    #[serde(skip_serializing_if = "Option::is_none")]
    also_time: Option<Timestamp>,
    #[serde(skip_serializing_if = "Option::is_none")]
    also_error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    events_error: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    clock_offset: Option<f64>,
}

impl<'a> Latest<'a> {
    fn of(meter: &'a Meter) -> Self {
        let status = meter.status();
        Self {
            name: &meter.name,
            title: &meter.title,
            model: status.model.as_ref().map(|model| model.name()),
            bus: &meter.link.name,
            unit: meter.unit,
            up: status.is_up(),
            since: status.since,
            readings: Published::of(&status),
            also_time: status.extras.as_ref().map(|extras| extras.time),
            also_error: status.extras.as_ref().and_then(|extras| extras.error.clone()),
            events_error: status.event_error,
            clock_offset: status.clock_offset,
            error: status.error,
        }
    }
}

async fn meters(extract::State(state): Shared) -> Response {
    let site = state.site();
    Json(site.meters.iter().map(|meter| Latest::of(meter)).collect::<Vec<_>>()).into_response()
}

async fn meter(extract::State(state): Shared, Path(name): Path<String>) -> Response {
    find_meter(&state, &name).map(|meter| Json(Latest::of(&meter)).into_response()).into_response()
}

pub fn find_meter(state: &State, name: &str) -> Result<Arc<Meter>, Refusal> {
    let meter = state.site().meter(name).cloned();
    meter.ok_or_else(|| Refusal::not_found(format!("there is no meter `{name}`")))
}

/// Reads a time as `wattbus history --from` does.
pub fn time_in_query(state: &State, text: &str) -> Result<Timestamp, Refusal> {
    let zone = &state.history.storage.zone;
    // In a URL, the + of an offset reads as a space.
    calendar::time(text, zone)
        .or_else(|error| calendar::time(&text.replace(' ', "+"), zone).map_err(|_| error))
        .map_err(Refusal::bad_request)
}
