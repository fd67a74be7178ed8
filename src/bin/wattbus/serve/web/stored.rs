//! The routes of the API that read the history: a meter's samples, periods and events.

use std::{collections::HashMap, sync::Arc};

use axum::{
    Json, Router,
    extract::{self, Path, Query},
    http::header,
    response::{IntoResponse, Response},
    routing::get,
};
use wattbus::Error;

use super::{
    api::{find_meter, time_in_query},
    refusal::Refusal,
};
use crate::serve::{event::MeterEvent, history::export, state::State};

/// The limit on samples, periods or events in one reply.
const MOST_ROWS: usize = 10_000;
const DEFAULT_EVENTS: usize = 1000;

pub fn router(state: Arc<State>) -> Router {
    Router::new()
        .route("/api/meters/{name}/history", get(history))
        .route("/api/meters/{name}/events", get(events))
        .with_state(state)
}

/// The options in a URL's query.
#[derive(serde::Deserialize)]
#[serde(transparent)]
struct Options(HashMap<String, String>);

impl Options {
    fn allow(&self, known: &[&str]) -> Result<(), Refusal> {
        let Some(key) = self.0.keys().find(|key| !known.contains(&key.as_str())) else {
            return Ok(());
        };
        Err(Refusal::bad_request(Error::unknown_name("option", key, known.iter().copied())))
    }

    fn get(&self, key: &str) -> Option<&str> {
        self.0.get(key).map(String::as_str)
    }
}

async fn history(
    extract::State(state): extract::State<Arc<State>>,
    Path(name): Path<String>,
    Query(options): Query<Options>,
) -> Result<Response, Refusal> {
    find_meter(&state, &name)?;
    options.allow(&["from", "to", "per", "format"])?;
    let per = options.get("per").map(str::parse).transpose().map_err(Refusal::bad_request)?;
    let (is_csv, content_type) = match options.get("format").unwrap_or("json") {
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
    let time = |key, default| time_in_query(&state, options.get(key).unwrap_or(default));
    let range = time("from", if per.is_some() { "24h" } else { "1h" })?..time("to", "now")?;
    let rows = state
        .history
        .read(move |reader| export::rows(reader, &name, per, &range, is_csv, MOST_ROWS));
    Ok(([(header::CONTENT_TYPE, content_type)], rows.await?).into_response())
}

async fn events(
    extract::State(state): extract::State<Arc<State>>,
    Path(name): Path<String>,
    Query(options): Query<Options>,
) -> Result<Json<Vec<MeterEvent>>, Refusal> {
    find_meter(&state, &name)?;
    options.allow(&["from", "to", "limit"])?;
    let limit = match options.get("limit").map(str::parse) {
        None => DEFAULT_EVENTS,
        Some(Ok(limit @ 1..=MOST_ROWS)) => limit,
        Some(_) => {
            return Err(Refusal::bad_request(format!("`limit` must be from 1 to {MOST_ROWS}")));
        }
    };
    // By default no event is left out, even if the host's clock was wrong when it was received.
    let time = |key, default| time_in_query(&state, options.get(key).unwrap_or(default));
    let range = time("from", "1900-01-01")?..time("to", "8000-01-01")?;
    if range.end < range.start {
        return Err(Refusal::bad_request("the range ends before it begins"));
    }
    Ok(Json(state.history.read(move |reader| reader.events(&name, &range, limit)).await?))
}
