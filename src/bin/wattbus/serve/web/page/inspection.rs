//! What is read from a meter only when a page asks. All pages share each read.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::Duration,
};

use axum::{
    Json, Router,
    extract::{self, Path, Query},
    routing::get,
};
use serde_json::{Value, json};
use wattbus::{
    AnyMeter, ErrorKind,
    check::{self, Observations},
    driver::{Event, RegisterMap},
    jiff::Timestamp,
    map::Reading,
    units::Amperes,
};

use super::{shared_reads::SharedReads, size::Size};
use crate::{
    output::number::{Digits, show},
    plot::{self, Channel},
    serve::{
        health::lock,
        state::{Meter, State},
        web::{api::find_meter, refusal::Refusal},
    },
};

const RECENT_EVENTS: usize = 50;
const OFFLINE: &str = "the meter is offline";

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Subject {
    Check,
    Harmonics,
    Waveform,
    Events,
}

enum Found {
    Check(Box<Observations>),
    Harmonics(Vec<Channel>),
    Waveform(Vec<Channel>),
    Events(Vec<Event>),
}

impl Subject {
    pub const ALL: [Self; 4] = [Self::Check, Self::Harmonics, Self::Waveform, Self::Events];

    pub fn is_offered_by(self, map: &RegisterMap) -> bool {
        match self {
            Self::Check => true,
            Self::Harmonics => harmonic_blocks(map).next().is_some(),
            Self::Waveform => map.waveform().is_some(),
            Self::Events => map.event_blocks().next().is_some(),
        }
    }

    /// How long the result of a read is shared. An open page repeats the check at this interval.
    fn hold(self) -> Duration {
        Duration::from_secs(if self == Self::Check { 30 } else { 10 })
    }

    async fn read(self, meter: &AnyMeter) -> wattbus::Result<Found> {
        Ok(match self {
            Self::Check => Found::Check(Box::new(check::observe(meter, Duration::ZERO).await?)),
            Self::Harmonics => Found::Harmonics(Channel::all(&harmonics(meter).await?)),
            Self::Waveform => Found::Waveform(Channel::all(&meter.read_block("waveform").await?)),
            Self::Events => Found::Events(meter.events().await?),
        })
    }
}

fn harmonic_blocks(map: &RegisterMap) -> impl Iterator<Item = &'static str> {
    map.blocks().iter().map(|block| block.name()).filter(|name| name.ends_with("harmonics"))
}

/// A variant may have the lower orders and lack the upper ones.
async fn harmonics(meter: &AnyMeter) -> wattbus::Result<Vec<Reading>> {
    let blocks: Vec<_> = harmonic_blocks(meter.map()).collect();
    let mut readings = Vec::new();
    for block in blocks {
        match meter.read_block(block).await {
            Ok(more) => readings.extend(more),
            Err(error) if error.kind() == ErrorKind::Unsupported && !readings.is_empty() => {}
            Err(error) => return Err(error),
        }
    }
    Ok(readings)
}

impl Found {
    /// Adds what the site file and the history know, and the meter cannot say.
    fn with_context(mut self, state: &State, meter: &Meter) -> Self {
        if let Self::Check(seen) = &mut self {
            let highest = state.history.meter(&meter.name).highest_currents();
            seen.highest_current = highest.map(|current| current.map(Amperes)).into();
            seen.generates = meter.features.generates;
        }
        self
    }

    fn shown(&self, size: Size) -> Value {
        match self {
            Self::Check(seen) => {
                let figure = size.figure("Phasors of the voltages and currents");
                let svg = check::phasors(seen).map(|phasors| plot::phasors(figure, &phasors));
                json!({"svg": svg, "report": check::judge(seen)})
            }
            Self::Harmonics(channels) => {
                json!({"svg": plot::spectrum(size.figure("Harmonic spectrum"), channels)})
            }
            Self::Waveform(channels) => {
                json!({"svg": plot::waveform(size.figure("Waveform"), channels)})
            }
            Self::Events(events) => {
                let recent: Vec<_> = events.iter().rev().take(RECENT_EVENTS).map(event).collect();
                json!({"events": recent, "held": events.len()})
            }
        }
    }
}

fn event(event: &Event) -> Value {
    let field =
        |it: &Reading| json!([it.name, show(&it.value, it.unit, Digits::Rounded).to_string()]);
    let fields: Vec<_> = event.readings.iter().map(field).collect();
    let has_time = event.time != wattbus::map::Value::None;
    let time = has_time.then(|| show(&event.time, None, Digits::All).to_string());
    json!({"time": time, "block": event.block, "fields": fields})
}

struct Inspector {
    state: Arc<State>,
    /// By meter and subject: the time of the read, and its result. A failure is shared too.
    reads: SharedReads<(String, Subject), (Timestamp, Result<Found, String>)>,
    /// By bus. Reads run one at a time, so that polling continues.
    turns: Mutex<HashMap<String, Arc<tokio::sync::Mutex<()>>>>,
}

pub fn router(state: Arc<State>) -> Router {
    let inspector = Inspector { state, reads: SharedReads::new(), turns: Mutex::default() };
    let path = "/page/meters/{name}/read/{subject}";
    Router::new().route(path, get(inspect)).with_state(Arc::new(inspector))
}

/// A failure of the meter is not an HTTP error. The reply is then `{"error": "…"}`.
async fn inspect(
    extract::State(inspector): extract::State<Arc<Inspector>>,
    Path((name, subject)): Path<(String, Subject)>,
    Query(size): Query<Size>,
) -> Result<Json<Value>, Refusal> {
    let meter = find_meter(&inspector.state, &name)?;
    let status = meter.status();
    let is_up = status.is_up();
    let Some(driver) = status.driver.filter(|_| is_up) else {
        return Ok(Json(json!({"error": OFFLINE})));
    };
    if !subject.is_offered_by(driver.map()) {
        return Err(Refusal::not_found(format!("the {} does not offer that", driver.map().name())));
    }
    let turn = lock(&inspector.turns).entry(meter.link.name.clone()).or_default().clone();
    let state = inspector.state.clone();
    let read = async move {
        let _turn = turn.lock().await;
        let found = subject.read(&driver).await.map_err(|error| error.to_string());
        let found = found.map(|found| found.with_context(&state, &meter));
        (Timestamp::now(), found)
    };
    let outcome = inspector.reads.get((name, subject), subject.hold(), read).await;
    let (time, found) = &*outcome.ok_or_else(|| Refusal::failed("the read was aborted"))?;
    let mut reply = match found {
        Ok(found) => found.shown(size),
        Err(error) => json!({"error": error}),
    };
    reply["read"] = time.as_millisecond().into();
    Ok(Json(reply))
}
