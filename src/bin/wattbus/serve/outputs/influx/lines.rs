//! Samples in InfluxDB's line protocol.

use std::fmt::Write;

use crate::serve::{history::Sample, readings::READINGS};

/// A line for each sample that has a value. `tags` are added to every line.
pub fn of(samples: &[Sample], tags: &[(String, String)]) -> String {
    let tag = |(key, value): &(String, String)| format!(",{}={}", escaped(key), escaped(value));
    let tags: String = tags.iter().map(tag).collect();
    let (mut lines, mut fields) = (String::new(), String::new());
    for sample in samples {
        fields.clear();
        // With no suffix, even a whole number is a float, so a field keeps its type.
        let mut field = |name: &str, value: Option<f64>| {
            if let Some(value) = value.filter(|value| value.is_finite()) {
                let _ = write!(fields, ",{name}={value}");
            }
        };
        READINGS.iter().zip(sample.values).for_each(|(kind, value)| field(kind.name, value));
        if let Some(fields) = fields.strip_prefix(',') {
            let meter = escaped(&sample.source.meter);
            let _ = writeln!(lines, "wattbus,meter={meter}{tags} {fields} {}", sample.time);
        }
    }
    lines
}

/// Escapes a field's key, or a tag's key or value.
fn escaped(text: &str) -> String {
    text.replace(',', "\\,").replace('=', "\\=").replace(' ', "\\ ")
}
