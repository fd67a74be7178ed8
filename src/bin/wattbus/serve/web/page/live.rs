//! What the page asks for each second. It costs neither the bus nor the disk anything.
//!
//! Times are milliseconds since 1970, and come with the service's own `now`, since the browser's
//! clock may be wrong.

use std::sync::Arc;

use axum::{
    Json,
    extract::{self, Path, Query},
};
use serde_json::{Value, json};
use wattbus::jiff::Timestamp;

use super::{inspection::Subject, selection::Selection};
use crate::serve::{
    readings::Flat,
    state::{Meter, State, Status},
    web::{api::find, refusal::Refusal},
};

pub async fn site(
    extract::State(state): extract::State<Arc<State>>,
    Query(selection): Query<Selection>,
) -> Json<Value> {
    let site = state.site();
    let selected = selection.of(&site);
    let cards: Vec<_> = selected.meters.iter().map(|(meter, status)| card(meter, status)).collect();
    let (mut online, mut offline) = (0, 0);
    for meter in &site.meters {
        meter.with_status(|status| {
            online += usize::from(status.is_up());
            offline += usize::from(status.error.is_some());
        });
    }
    Json(json!({
        "site": heading(&state),
        "meters": site.meters.len(),
        "online": online,
        "offline": offline,
        "matches": selected.matches,
        "page": selected.page,
        "pages": selected.pages,
        "cards": cards,
    }))
}

pub async fn meter(
    extract::State(state): extract::State<Arc<State>>,
    Path(name): Path<String>,
) -> Result<Json<Value>, Refusal> {
    let meter = find(&state, &name)?;
    let status = meter.status();
    let is_offered = |subject: &Subject| {
        status.model.as_ref().is_some_and(|model| subject.is_offered_by(model.map()))
    };
    let offers: Vec<_> = Subject::ALL.into_iter().filter(is_offered).collect();
    Ok(Json(json!({
        "site": heading(&state),
        "card": card(meter, &status),
        "readings": status.snapshot.as_ref().map(Flat::of),
        "offers": offers,
        "rounds": {"samples": status.samples, "failures": status.failures, "skipped": status.skipped},
        "link": meter.link.bus.stats(),
    })))
}

/// What every view shows of the site.
fn heading(state: &State) -> Value {
    let outputs = state.outputs.iter().map(|output| output.condition());
    let failing: Vec<_> = outputs.filter(|output| output.error.is_some()).collect();
    json!({
        "title": state.site().title,
        "simulated": state.is_simulated,
        "zone": state.history.storage.zone.iana_name(),
        "now": Timestamp::now().as_millisecond(),
        "version": env!("CARGO_PKG_VERSION"),
        "failing_outputs": failing,
    })
}

fn card(meter: &Meter, status: &Status) -> Value {
    let snapshot = status.snapshot.as_ref();
    json!({
        "name": meter.name,
        "title": meter.title,
        "model": status.model.as_ref().map(|model| model.name()),
        "bus": meter.link.name,
        "unit": meter.unit,
        "every": meter.every.as_millis() as u64,
        "since": status.since.as_millisecond(),
        "error": status.error,
        "read": snapshot.map(|snapshot| snapshot.time.as_millisecond()),
        "power": snapshot.and_then(|snapshot| snapshot.active_power_total).map(|power| power.0),
    })
}
