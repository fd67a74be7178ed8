//! Writes a family of series in Prometheus's text format.

use std::fmt;

use prometheus_client::{
    encoding::{DescriptorEncoder, NoLabelSet},
    metrics::MetricType,
};

/// A series's labels and value.
pub type Series<'a> = (Vec<(&'static str, &'a str)>, f64);

/// `name` gets the prefix `wattbus_`, and for a counter the suffix `_total`.
pub fn family<'a>(
    out: &mut DescriptorEncoder,
    name: &str,
    kind: MetricType,
    help: &str,
    all: impl Iterator<Item = Series<'a>>,
) -> fmt::Result {
    let name = format!("wattbus_{name}");
    let mut family = out.encode_descriptor(&name, help, None, kind)?;
    for (labels, value) in all {
        let mut series = family.encode_family(&labels)?;
        match kind {
            MetricType::Counter => series.encode_counter::<NoLabelSet, _, f64>(&value, None)?,
            // So that a flag reads 1, and not 1.0.
            _ if value.fract() == 0.0 && value.abs() < 1e15 => {
                series.encode_gauge(&(value as i64))?
            }
            _ => series.encode_gauge(&value)?,
        }
    }
    Ok(())
}

/// Like [`family`], but not even the name is written if there is no series.
pub fn optional_family<'a>(
    out: &mut DescriptorEncoder,
    name: &str,
    kind: MetricType,
    help: &str,
    all: impl Iterator<Item = Series<'a>>,
) -> fmt::Result {
    let mut all = all.peekable();
    match all.peek() {
        Some(_) => family(out, name, kind, help, all),
        None => Ok(()),
    }
}
