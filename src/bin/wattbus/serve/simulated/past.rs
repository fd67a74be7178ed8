//! An invented history that leads up to what a simulated meter reads now.

use std::time::Duration;

use wattbus::{Snapshot, jiff::tz::TimeZone, units::Unit};

use super::circuits::{Circuit, HOUR};
use crate::serve::{
    history::{Per, SampleRow, Source, calendar},
    readings::{self, COUNTERS, POWER, READINGS, Values},
    site::MeterEntry,
};

/// The samples in parts, oldest first. `full` is a snapshot at the circuit's full load.
pub fn samples(
    meter: &MeterEntry,
    model: &str,
    circuit: &Circuit,
    full: &Snapshot,
    zone: &TimeZone,
) -> Vec<Vec<SampleRow>> {
    let now = full.time.as_millisecond();
    // The default report is of the last whole month.
    let this_month = calendar::period(Per::Month, now, zone).0;
    let last_month = calendar::period(Per::Month, this_month - 1, zone).0;
    let oldest = ((now - last_month) / HOUR + 2).max(32 * 24);
    // Each part: its start and end in hours ago, and the seconds between its samples. The hours
    // between the last two parts are an outage.
    let spans = [(2, 0, 15), (71, 2, 900), (oldest, 80, 900)];

    let full_values = readings::values(full);
    let (mut time, mut values, mut parts) = (now, full_values, Vec::new());
    // Each step back is the interval of the later sample, so that the parts join with no gap.
    let mut step = 1000;
    for (from, to, seconds) in spans {
        let source =
            Source::new(&meter.name, model, meter.unit, Duration::from_secs(seconds), full);
        let mut samples = Vec::new();
        while time > now - from * HOUR {
            time -= step;
            values = earlier(&values, &full_values, circuit.share(time, zone), step);
            step = source.every;
            if time < now - to * HOUR {
                samples.push(SampleRow {
                    source: source.clone(),
                    time,
                    interrupted: false,
                    values,
                });
            }
        }
        samples.reverse();
        parts.insert(0, samples);
    }
    parts
}

/// The readings this many milliseconds before `later`, at this share of the `full` load.
fn earlier(later: &Values, full: &Values, share: f64, milliseconds: i64) -> Values {
    let mut values = *full;
    for (value, kind) in values.iter_mut().zip(READINGS) {
        if matches!(kind.unit, Some(Unit::Ampere | Unit::Watt | Unit::Var | Unit::VoltAmpere)) {
            *value = value.map(|value| (value * share * 100.0).round() / 100.0 + 0.0);
        }
    }
    // Each total comes four places after the one before.
    let [active, reactive, apparent] = [0, 4, 8].map(|step| values[POWER + step].unwrap_or(0.0));
    for (index, power) in COUNTERS.zip([active, -active, reactive, -reactive, apparent]) {
        let energy = power.max(0.0) * milliseconds as f64 / HOUR as f64;
        values[index] = later[index].map(|counter| (counter - energy).max(0.0));
    }
    values
}
