//! The stored events of a meter that has `events = true`. The meter is not asked.

use std::sync::Arc;

use axum::{
    Json,
    extract::{self, Path},
};
use serde_json::{Value, json};
use wattbus::jiff::Timestamp;

use crate::{
    output::number::{Digits, show},
    serve::{
        event::MeterEvent,
        readings::number,
        state::State,
        web::{api::find_meter, refusal::Refusal},
    },
};

const MOST_SHOWN: usize = 50;

pub async fn stored(
    extract::State(state): extract::State<Arc<State>>,
    Path(name): Path<String>,
) -> Result<Json<Value>, Refusal> {
    find_meter(&state, &name)?;
    let always = Timestamp::MIN..Timestamp::MAX;
    let events = state.history.read(move |it| it.events(&name, &always, MOST_SHOWN + 1)).await?;
    let shown: Vec<_> = events.iter().take(MOST_SHOWN).map(event).collect();
    Ok(Json(json!({"events": shown, "has_more": events.len() > MOST_SHOWN})))
}

/// The same shape as an event that is read on request.
fn event(event: &MeterEvent) -> Value {
    let fields: Vec<_> = event.readings.as_array().into_iter().flatten().map(field).collect();
    let time = event.time.as_ref().map(|time| time.replacen('T', " ", 1));
    json!({"time": time, "block": event.block, "fields": fields})
}

fn field(reading: &Value) -> Value {
    let unit = serde_json::from_value(reading["unit"].clone()).ok();
    let text = match &reading["value"] {
        Value::String(text) => text.clone(),
        Value::Number(value) if unit.is_some() || value.is_f64() => {
            show(&number("", value.as_f64(), unit).value, unit, Digits::Rounded).to_string()
        }
        other => other.to_string(),
    };
    json!([reading["name"], text])
}
