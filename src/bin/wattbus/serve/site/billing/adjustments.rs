//! The sections `[[adjustment]]`.

use std::collections::HashMap;

use wattbus::{
    Error,
    energy::billing::Adjustment,
    jiff::{Timestamp, civil::DateTime, tz::TimeZone},
    units::WattHours,
};

use super::super::table::{Parsed, Table};

const KEYS: [&str; 5] = ["meter", "at", "active_import", "active_export", "note"];
const MOST_WATT_HOURS: f64 = 1e15;

/// The adjustments of each meter that has some.
pub fn read(
    root: Table,
    meters: Table,
    zone: &TimeZone,
) -> Parsed<HashMap<String, Vec<Adjustment>>> {
    let mut all = HashMap::<_, Vec<_>>::new();
    for item in root.items("adjustment", "[[adjustment]], with double brackets")? {
        let table = item.table("adjustment")?.allow(&KEYS)?;
        let meter = table.required("meter", |name| {
            let unknown = || Error::unknown_name("meter", name, meters.keys());
            meters.item(name).map(|_| name).ok_or_else(unknown)
        })?;
        let at = table.item("at").ok_or_else(|| table.mistake("", "`adjustment` lacks `at`"))?;
        let note = table.string("note")?.unwrap_or_default();
        let mut adjustment = Adjustment::new(meter, at.time(|text| time(text, zone))?, note);
        let import = table.text("active_import", energy)?;
        let export = table.text("active_export", energy)?;
        if import.or(export).is_none() {
            return Err(table.mistake("", "`adjustment` lacks `active_import` or `active_export`"));
        }
        adjustment.active_import = import.unwrap_or_default();
        adjustment.active_export = export.unwrap_or_default();
        all.entry(meter.to_owned()).or_default().push(adjustment);
    }
    Ok(all)
}

/// A time with an offset, or a time or date in `zone`.
fn time(text: &str, zone: &TimeZone) -> Result<Timestamp, String> {
    const ADVICE: &str = "write a time, as in 2026-03-10T12:00:00";
    if let Ok(time) = text.parse() {
        return Ok(time);
    }
    let local: DateTime = text.parse().map_err(|_| ADVICE)?;
    let time = zone.to_ambiguous_timestamp(local);
    if time.is_ambiguous() && local != local.start_of_day() {
        return Err(format!("the clocks change at {local}; add the offset, as in +01:00"));
    }
    Ok(time.compatible().map_err(|_| ADVICE)?)
}

fn energy(text: &str) -> Result<WattHours, &'static str> {
    let text = text.replace('−', "-");
    let number = text.trim_end().trim_end_matches(char::is_alphabetic);
    let scale = match text[number.len()..].trim() {
        unit if unit.eq_ignore_ascii_case("Wh") => Some(1.0),
        unit if unit.eq_ignore_ascii_case("kWh") => Some(1e3),
        "MWh" => Some(1e6),
        "GWh" => Some(1e9),
        _ => None,
    };
    let energy = number.trim().parse::<f64>().ok().zip(scale).map(|(number, scale)| number * scale);
    let energy = energy.filter(|energy| energy.abs() <= MOST_WATT_HOURS).map(WattHours);
    energy.ok_or("write a number and Wh, kWh or MWh, as in \"40 kWh\" or \"-1.5 MWh\"")
}
