//! Samples in InfluxDB's line protocol.

use std::fmt::Write;

use crate::serve::{history::Stored, outputs::published::is_reserved, readings::READINGS};

/// A line for each sample that has a value. Counters in doubt are left out. `tags` are added to every line.
pub fn of(samples: &[Stored], tags: &[(String, String)]) -> String {
    let tag = |(key, value): &(String, String)| format!(",{}={}", escaped(key), escaped(value));
    let tags: String = tags.iter().map(tag).collect();
    let (mut lines, mut fields) = (String::new(), String::new());
    for stored in samples {
        fields.clear();
        // With no suffix, even a whole number is a float, so a field keeps its type.
        let mut field = |name: &str, value: Option<f64>| {
            if let Some(value) = value.filter(|value| value.is_finite()) {
                let _ = write!(fields, ",{name}={value}");
            }
        };
        READINGS
            .iter()
            .zip(stored.trusted_values())
            .for_each(|(kind, value)| field(kind.name, value));
        for extra in stored.trusted_extras().iter().filter(|it| !is_reserved(&it.reading.name)) {
            field(&escaped(&extra.reading.name), extra.number());
        }
        if let Some(fields) = fields.strip_prefix(',') {
            let (meter, time) = (escaped(&stored.sample.source.meter), stored.sample.time);
            let _ = writeln!(lines, "wattbus,meter={meter}{tags} {fields} {time}");
        }
    }
    lines
}

/// Escapes a field's key, or a tag's key or value.
fn escaped(text: &str) -> String {
    text.replace(',', "\\,").replace('=', "\\=").replace(' ', "\\ ")
}
