//! What the page asks for each second. It reads neither the bus nor the disk.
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

use super::{groups, inspection::Subject, selection::Selection};
use crate::{
    output::number::{Digits, show},
    serve::{
        extras::Extra,
        readings::{self, COUNTERS, Flat, READINGS},
        state::{Meter, State, Status},
        web::{api::find_meter, refusal::Refusal},
    },
};

pub async fn site(
    extract::State(state): extract::State<Arc<State>>,
    Query(selection): Query<Selection>,
) -> Json<Value> {
    let site = state.site();
    let selected = selection.of(&site);
    let meters = selected.meters.iter().map(|(meter, status)| card(meter, status));
    let cards: Vec<_> =
        meters.chain(selected.groups.iter().map(|it| groups::card(&site, it))).collect();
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
    let meter = find_meter(&state, &name)?;
    let status = meter.status();
    let is_offered = |subject: &Subject| {
        let is_stored = *subject == Subject::Events && meter.features.events;
        !is_stored && status.model.as_ref().is_some_and(|model| subject.is_offered_by(model.map()))
    };
    let offers: Vec<_> = Subject::ALL.into_iter().filter(is_offered).collect();
    let extras = status.extras.as_ref().map(|extras| {
        let readings: Vec<_> = extras.readings.iter().map(extra).collect();
        json!({"read": extras.time.as_millisecond(), "readings": readings, "error": extras.error})
    });
    let events =
        json!({"new": status.events, "lost": status.event_losses, "error": status.event_error});
    Ok(Json(json!({
        "site": heading(&state),
        "has_extras": !meter.features.also.is_empty(),
        "extras": extras,
        "events": meter.features.events.then_some(events),
        "card": card(&meter, &status),
        "readings": status.snapshot.as_ref().map(Flat::of),
        "offers": offers,
        "rounds": {"samples": status.samples, "failures": status.failures, "skipped": status.skipped},
        "link": meter.link.bus.stats(),
    })))
}

pub async fn only_heading(extract::State(state): extract::State<Arc<State>>) -> Json<Value> {
    Json(json!({"site": heading(&state)}))
}

/// The name of an extra reading, and its value as text.
fn extra(extra: &Extra) -> Value {
    let reading = &extra.reading;
    let shown = match reading.value {
        wattbus::map::Value::None => extra.booked.map(|_| "in doubt".into()),
        ref value => Some(show(value, reading.unit, Digits::Rounded).to_string()),
    };
    json!([reading.name, shown])
}

/// The counters that have a booked total, but whose reading is withheld now.
fn in_doubt(status: &Status) -> Vec<&'static str> {
    let Some(values) = status.snapshot.as_ref().map(readings::values) else { return Vec::new() };
    let counters = COUNTERS.zip(status.booked);
    let doubted = counters.filter(|(index, booked)| booked.is_some() && values[*index].is_none());
    doubted.map(|(index, _)| READINGS[index].name.trim_start_matches("energy.")).collect()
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
        "in_doubt": in_doubt(status),
        "clock_offset": status.clock_offset.filter(|_| status.is_up()),
    })
}
