//! The JSON API under `/api`.

use std::{collections::HashMap, sync::Arc};

use axum::{
    Json, Router,
    extract::{self, Path, Query},
    http::header,
    response::{IntoResponse, Response},
    routing::get,
};
use serde_json::{Value, json};
use wattbus::{Error, jiff::Timestamp};

use super::refusal::Refusal;
use crate::{
    failure::Outcome,
    serve::{
        history::{
            HistoryError, Per, Reader, Result, calendar,
            export::{self, Object},
        },
        outputs::published::Published,
        state::{Meter, State, Status},
    },
};

/// Samples or periods in one reply.
const MOST_ROWS: usize = 10_000;

type Shared = extract::State<Arc<State>>;

pub fn router(state: Arc<State>) -> Router {
    Router::new()
        .route("/api", get(index))
        .route("/api/", get(index))
        .route("/api/status", get(status))
        .route("/api/meters", get(meters))
        .route("/api/meters/{name}", get(meter))
        .route("/api/meters/{name}/history", get(history))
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

pub fn find_meter(state: &State, name: &str) -> std::result::Result<Arc<Meter>, Refusal> {
    let meter = state.site().meter(name).cloned();
    meter.ok_or_else(|| Refusal::not_found(format!("there is no meter `{name}`")))
}

pub fn find<'a>(state: &'a State, name: &str) -> std::result::Result<&'a Meter, Refusal> {
    state.meter(name).ok_or_else(|| Refusal::not_found(format!("there is no meter `{name}`")))
}

/// Reads a time as `wattbus history --from` does.
pub fn time_in_query(state: &State, text: &str) -> std::result::Result<Timestamp, Refusal> {
    let zone = &state.history.storage.zone;
    // In a URL, the + of an offset reads as a space.
    calendar::time(text, zone)
        .or_else(|error| calendar::time(&text.replace(' ', "+"), zone).map_err(|_| error))
        .map_err(Refusal::bad_request)
}

async fn history(
    extract::State(state): Shared,
    Path(name): Path<String>,
    Query(query): Query<HashMap<String, String>>,
) -> std::result::Result<Response, Refusal> {
    const OPTIONS: [&str; 4] = ["from", "to", "per", "format"];
    find_meter(&state, &name)?;
    if let Some(unknown) = query.keys().find(|key| !OPTIONS.contains(&key.as_str())) {
        return Err(Refusal::bad_request(Error::unknown_name("option", unknown, OPTIONS)));
    }
    let per = query.get("per").map(|per| per.parse()).transpose().map_err(Refusal::bad_request)?;
    let (is_csv, content_type) = match query.get("format").map_or("json", String::as_str) {
        "json" => (false, "application/json"),
        "csv" => (true, "text/csv; charset=utf-8"),
        other => {
            return Err(Refusal::bad_request(Error::unknown_name(
                "format",
                other,
                ["json", "csv"],
            )));
        }
    };
    let time = |key, default| time_in_query(&state, query.get(key).map_or(default, String::as_str));
    let range = time("from", if per.is_some() { "24h" } else { "1h" })?..time("to", "now")?;
    let body = state.history.read(move |reader| rows(reader, &name, per, &range, is_csv)).await?;
    Ok(([(header::CONTENT_TYPE, content_type)], body).into_response())
}

fn rows(
    reader: &Reader,
    name: &str,
    per: Option<Per>,
    range: &std::ops::Range<Timestamp>,
    is_csv: bool,
) -> Result<String> {
    let (meter, zone) = (reader.meter(name)?, &reader.zone);
    let csv =
        |csv: Outcome<String>| csv.map_err(|_| HistoryError::Failed("cannot write CSV".into()));
    let json = |json: serde_json::Result<String>| Ok(json.map_err(std::io::Error::from)?);
    if let Some(per) = per {
        let periods = meter.periods(per, range, MOST_ROWS)?;
        if is_csv {
            return csv(export::periods_csv(&periods, zone));
        }
        let objects: Vec<_> = periods.iter().map(|period| Object(period.columns(zone))).collect();
        return json(serde_json::to_string(&objects));
    }
    let samples: Vec<_> = meter.samples(range)?.take(MOST_ROWS + 1).collect::<Result<_>>()?;
    if samples.len() > MOST_ROWS {
        let why = format!("the range has over {MOST_ROWS} samples; shorten it, or give `per`");
        return Err(HistoryError::Refused(why));
    }
    if is_csv {
        let lines = samples.iter().map(export::sample_csv);
        return csv([export::samples_csv_header()].into_iter().chain(lines).collect());
    }
    json(serde_json::to_string(&samples.iter().map(|it| it.flat()).collect::<Vec<_>>()))
}
