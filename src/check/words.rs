//! Numbers and phases, as messages give them.

use super::Phase;

/// Three digits and a prefix: `43.9 kW`.
pub(super) fn amount(value: f64, unit: &str) -> String {
    let (scaled, prefix) = match value.abs() {
        0.0 => return format!("0 {unit}"),
        ..1e-3 | 1e12.. => return format!("{value:.2e} {unit}"),
        999.5e6.. => (value / 1e9, "G"),
        999.5e3.. => (value / 1e6, "M"),
        999.5.. => (value / 1e3, "k"),
        _ => (value, ""),
    };
    let decimals = [99.95, 9.995, 0.9995].iter().filter(|limit| scaled.abs() < **limit).count();
    format!("{scaled:.decimals$} {prefix}{unit}")
}

pub(super) fn name(input: usize) -> Phase {
    Phase::ALL[input % 3]
}

/// `a`, `a and c`, or `a, b and c`.
pub(super) fn names(inputs: &[usize]) -> String {
    list(inputs.iter().map(|input| name(*input).to_string()))
}

/// `phase a`, or `phases a and c`.
pub(super) fn phases(inputs: &[usize]) -> String {
    format!("{} {}", if inputs.len() == 1 { "phase" } else { "phases" }, names(inputs))
}

pub(super) fn list(items: impl Iterator<Item = String>) -> String {
    joined(items.collect())
}

fn joined(mut items: Vec<String>) -> String {
    match items.pop() {
        Some(last) if !items.is_empty() => format!("{} and {last}", items.join(", ")),
        last => last.unwrap_or_default(),
    }
}

/// Those that are known: `230 V, 0 V and 231 V`.
pub(super) fn amounts(values: [Option<f64>; 3], unit: &str) -> String {
    list(values.into_iter().flatten().map(|value| amount(value, unit)))
}
