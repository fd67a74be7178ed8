//! The config with which Home Assistant discovers a meter as a device.

use serde_json::{Map, Value, json};
use wattbus::{AnyModel, units::Unit};

use super::{
    sensors::{Kind, Sensor, Sensors},
    topics::{Topics, identifier},
};
use crate::serve::state::Meter;

/// A sensor expires after three rounds with no state, but no sooner than this many seconds.
const SOONEST_EXPIRY: u64 = 60;

pub fn config(topics: Topics, meter: &Meter, model: Option<&AnyModel>, sensors: &Sensors) -> Value {
    let id = topics.device_id(&meter.name);
    let expiry = (meter.every.as_secs() * 3).max(SOONEST_EXPIRY);
    let mut components = Map::new();
    for sensor in sensors.all() {
        let key = key(&sensor, &components);
        components.insert(key.clone(), component(&sensor, format!("{id}_{key}"), expiry));
    }
    // A component with nothing but its platform tells Home Assistant to delete it.
    for sensor in &sensors.removed {
        components.insert(key(sensor, &components), json!({"platform": platform(sensor)}));
    }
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
        "components": components,
    })
}

/// The name with `_` for `.`. If that is taken or has other signs, the name is escaped instead.
fn key(sensor: &Sensor, taken: &Map<String, Value>) -> String {
    let plain = sensor.name.replace('.', "_");
    let is_valid = plain.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
    if is_valid && !taken.contains_key(&plain) { plain } else { identifier(&sensor.name) }
}

fn platform(sensor: &Sensor) -> &'static str {
    if sensor.kind == Kind::Switch { "binary_sensor" } else { "sensor" }
}

fn component(sensor: &Sensor, unique_id: String, expiry: u64) -> Value {
    let (unit, state_class, (device_class, decimals)) = match sensor.kind {
        Kind::BookedTotal(unit) => (unit, Some("total_increasing"), class_of(unit)),
        // No ledger checks this counter. With `total`, a false reading is taken back by the next.
        Kind::Number(unit @ Some(Unit::WattHour | Unit::VarHour | Unit::VoltAmpereHour)) => {
            (unit, Some("total"), class_of(unit))
        }
        Kind::Number(unit) => (unit, Some("measurement"), class_of(unit)),
        Kind::PowerFactor => (None, Some("measurement"), (Some("power_factor"), Some(3))),
        Kind::Switch | Kind::Text => (None, None, (None, None)),
    };
    let is_switch = sensor.kind == Kind::Switch;
    let source = sensor.source.replace('\\', "\\\\").replace('\'', "\\'");
    without_nulls(json!({
        "platform": platform(sensor),
        "unique_id": unique_id,
        "name": title(&sensor.name),
        "value_template": format!("{{{{ value_json['{source}'] }}}}"),
        "unit_of_measurement": unit.map(Unit::symbol),
        "device_class": device_class,
        "state_class": state_class,
        "suggested_display_precision": decimals,
        // The template prints JSON's `true` as Python does.
        "payload_on": is_switch.then_some("True"),
        "payload_off": is_switch.then_some("False"),
        "expire_after": expiry,
    }))
}

/// The device class, and the decimals to show.
fn class_of(unit: Option<Unit>) -> (Option<&'static str>, Option<u8>) {
    let (class, decimals) = match unit {
        Some(Unit::Hertz) => ("frequency", 2),
        Some(Unit::Volt) => ("voltage", 1),
        Some(Unit::Ampere) => ("current", 2),
        Some(Unit::Watt) => ("power", 0),
        Some(Unit::Var) => ("reactive_power", 0),
        Some(Unit::VoltAmpere) => ("apparent_power", 0),
        Some(Unit::WattHour) => ("energy", 0),
        Some(Unit::VarHour) => ("reactive_energy", 0),
        Some(Unit::Celsius) => ("temperature", 1),
        Some(Unit::Second | Unit::Hour) => ("duration", 1),
        Some(Unit::VoltAmpereHour) => return (None, Some(0)),
        _ => return (None, None),
    };
    (Some(class), Some(decimals))
}

/// `Line voltage AB` for `line_voltage.ab`, `Active import energy` for `energy.active_import`, and
/// `Current THD A` for `details.current_thd.a`.
fn title(name: &str) -> String {
    let name = match name.split_once('.') {
        Some(("energy", counter)) => format!("{counter} energy"),
        Some(("details", detail)) => detail.into(),
        _ => name.into(),
    };
    let words = name.split(['.', '_']).map(|word| match word {
        "a" | "b" | "c" | "ab" | "bc" | "ca" | "thd" => word.to_uppercase(),
        _ => word.into(),
    });
    let mut title = words.collect::<Vec<_>>().join(" ");
    if let Some(first) = title.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    title
}

fn without_nulls(mut object: Value) -> Value {
    if let Some(entries) = object.as_object_mut() {
        entries.retain(|_, value| !value.is_null());
    }
    object
}
