//! `/api/report`.

use std::sync::Arc;

use axum::{
    Router,
    extract::{self, Query},
    http::header,
    response::{IntoResponse, Response},
    routing::get,
};
use wattbus::Error;

use super::{api::time_in_query, refusal::Refusal};
use crate::serve::{
    history::{self, HistoryError, Reader},
    report::{Plan, Request, csv::Csv},
    site::Billing,
    state::State,
};

/// Enough for one period of the largest site.
const MOST_LINES: usize = 20_000;
const OPTIONS: [&str; 5] = ["from", "to", "per", "meter", "format"];

pub fn router(state: Arc<State>) -> Router {
    Router::new().route("/api/report", get(report)).with_state(state)
}

async fn report(
    extract::State(state): extract::State<Arc<State>>,
    Query(query): Query<Vec<(String, String)>>,
) -> Result<Response, Refusal> {
    let (request, is_csv) = request(query, &state)?;
    let billing = state.site().billing.clone();
    let body = state.history.read(move |reader| body(reader, &billing, &request, is_csv)).await?;
    let content_type = if is_csv { "text/csv; charset=utf-8" } else { "application/json" };
    Ok(([(header::CONTENT_TYPE, content_type)], body).into_response())
}

/// The request, and whether it asks for CSV.
fn request(query: Vec<(String, String)>, state: &State) -> Result<(Request, bool), Refusal> {
    let unknown = |what, name, known: &[&str]| {
        Refusal::bad_request(Error::unknown_name(what, name, known.iter().copied()))
    };
    let (mut request, mut is_csv) = (Request::default(), false);
    for (key, value) in &query {
        match (key.as_str(), value.as_str()) {
            ("from", text) => request.from = Some(time_in_query(state, text)?),
            ("to", text) => request.to = Some(time_in_query(state, text)?),
            ("per", per) => request.per = Some(per.parse().map_err(Refusal::bad_request)?),
            ("meter", name) => request.names.push(name.into()),
            ("format", format @ ("json" | "csv")) => is_csv = format == "csv",
            ("format", other) => return Err(unknown("format", other, &["json", "csv"])),
            (other, _) => return Err(unknown("option", other, &OPTIONS)),
        }
    }
    Ok((request, is_csv))
}

fn body(
    reader: &Reader,
    billing: &Billing,
    request: &Request,
    is_csv: bool,
) -> history::Result<String> {
    let plan = Plan::new(request, billing, &reader.zone).and_then(|plan| plan.limit(MOST_LINES));
    let plan = plan.map_err(|error| HistoryError::Refused(error.to_string()))?;
    let (mut csv, mut body) = (Csv::new(&plan), String::new());
    for line in plan.lines(reader)? {
        let line = line?;
        if is_csv {
            body += &csv.row(&line).map_err(|_| HistoryError::Failed("cannot write CSV".into()))?;
        } else {
            body += if body.is_empty() { "" } else { "," };
            body += &serde_json::to_string(&line).map_err(std::io::Error::from)?;
        }
    }
    Ok(if is_csv { body } else { format!("[{body}]") })
}
