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
        readings::Flat,
        state::{Meter, State},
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
    }))
}

async fn status(extract::State(state): Shared) -> Json<Value> {
    let links = state.links.iter().map(|link| {
        let gateway = link.gateway.as_ref();
        let gateway = gateway.map(|it| json!({"address": it.address(), "stats": it.stats()}));
        json!({"name": link.name, "stats": link.bus.stats(), "gateway": gateway})
    });
    Json(json!({
        "version": env!("CARGO_PKG_VERSION"),
        "title": state.title,
        "simulated": state.is_simulated,
        "started": state.started,
        "timezone": state.history.storage.zone.iana_name(),
        "meters": state.meters.len(),
        "meters_up": state.meters.iter().filter(|meter| meter.status().is_up()).count(),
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
    readings: Option<Flat>,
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
            readings: status.snapshot.as_ref().map(Flat::of),
            error: status.error,
        }
    }
}

async fn meters(extract::State(state): Shared) -> Response {
    Json(state.meters.iter().map(Latest::of).collect::<Vec<_>>()).into_response()
}

async fn meter(extract::State(state): Shared, Path(name): Path<String>) -> Response {
    find(&state, &name).map(|meter| Json(Latest::of(meter))).into_response()
}

pub fn find<'a>(state: &'a State, name: &str) -> std::result::Result<&'a Meter, Refusal> {
    state.meter(name).ok_or_else(|| Refusal::not_found(format!("there is no meter `{name}`")))
}

async fn history(
    extract::State(state): Shared,
    Path(name): Path<String>,
    Query(query): Query<HashMap<String, String>>,
) -> std::result::Result<Response, Refusal> {
    const OPTIONS: [&str; 4] = ["from", "to", "per", "format"];
    find(&state, &name)?;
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
    let time = |key, default| {
        let text = query.get(key).map_or(default, String::as_str);
        // In a URL, the + of an offset reads as a space.
        let zone = &state.history.storage.zone;
        calendar::time(text, zone)
            .or_else(|error| calendar::time(&text.replace(' ', "+"), zone).map_err(|_| error))
            .map_err(Refusal::bad_request)
    };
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
