//! Home Assistant's device discovery.

use serde_json::{Map, Value, json};
use wattbus::{AnyModel, units::Unit};

use super::topics::Topics;
use crate::serve::{readings::Kind, state::Meter};

/// A sensor expires after three rounds with no state, and no sooner than so many seconds.
const SOONEST_EXPIRY: u64 = 60;

/// The config of a meter that has these readings.
pub fn config(
    topics: Topics,
    meter: &Meter,
    model: Option<&AnyModel>,
    readings: impl Iterator<Item = Kind>,
) -> Value {
    let id = topics.device_id(&meter.name);
    let expiry = (meter.every.as_secs() * 3).max(SOONEST_EXPIRY);
    let component = |reading: Kind| {
        let key = reading.name.replace('.', "_");
        let (device_class, state_class, decimals) = classes(reading.unit);
        let sensor = json!({
            "platform": "sensor",
            "unique_id": format!("{id}_{key}"),
            "name": title(reading.name),
            "value_template": format!("{{{{ value_json['{}'] }}}}", reading.name),
            "unit_of_measurement": reading.unit.map(Unit::symbol),
            "device_class": device_class,
            "state_class": state_class,
            "suggested_display_precision": decimals,
            "expire_after": expiry,
        });
        (key, without_nulls(sensor))
    };
    json!({
        "device": without_nulls(json!({
            "identifiers": [id],
            "name": meter.title,
            "model": model.map(AnyModel::name),
            "manufacturer": model.and_then(AnyModel::maker),
        })),
        "origin": {"name": "wattbus", "sw_version": env!("CARGO_PKG_VERSION")},
        "state_topic": topics.state(&meter.name),
        "availability": [{"topic": topics.status()}, {"topic": topics.availability(&meter.name)}],
        "availability_mode": "all",
        "components": readings.map(component).collect::<Map<_, _>>(),
    })
}

/// The device class, the state class, and the decimals to show.
fn classes(unit: Option<Unit>) -> (Option<&'static str>, &'static str, u8) {
    let measurement = |class, decimals| (Some(class), "measurement", decimals);
    let counter = |class| (class, "total_increasing", 0);
    match unit {
        Some(Unit::Hertz) => measurement("frequency", 2),
        Some(Unit::Volt) => measurement("voltage", 1),
        Some(Unit::Ampere) => measurement("current", 2),
        Some(Unit::Watt) => measurement("power", 0),
        Some(Unit::Var) => measurement("reactive_power", 0),
        Some(Unit::VoltAmpere) => measurement("apparent_power", 0),
        Some(Unit::WattHour) => counter(Some("energy")),
        Some(Unit::VarHour) => counter(Some("reactive_energy")),
        Some(Unit::VoltAmpereHour) => counter(None),
        _ => measurement("power_factor", 3),
    }
}

/// `Line voltage AB` for `line_voltage.ab`, and `Active import energy` for `energy.active_import`.
fn title(name: &str) -> String {
    let mut words = match name.split_once('.') {
        Some(("energy", counter)) => format!("{counter} energy"),
        Some((quantity, phase)) => format!("{quantity} {}", phase.to_uppercase()),
        None => name.into(),
    };
    words[..1].make_ascii_uppercase();
    words.replace('_', " ")
}

fn without_nulls(mut object: Value) -> Value {
    if let Some(entries) = object.as_object_mut() {
        entries.retain(|_, value| !value.is_null());
    }
    object
}
