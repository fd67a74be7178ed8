//! The metrics of the meters' readings.

use std::fmt;

use prometheus_client::{
    encoding::DescriptorEncoder,
    metrics::MetricType::{self, Counter, Gauge},
};
use wattbus::{Details, units::Unit};

use super::encoder::{Series, family, optional_family};
use crate::serve::{
    extras::Extra,
    outputs::published::{Published, booked_name},
    readings::{COUNTERS, READINGS},
};

/// The name and the readings of each meter that is up.
type Meters<'a> = [(&'a str, Published)];

pub fn encode(out: &mut DescriptorEncoder, meters: &Meters) -> fmt::Result {
    snapshots(out, meters)?;
    let extras = meters.iter().flat_map(|(meter, it)| it.extras().map(|extra| (*meter, extra)));
    let (in_details, rest): (Vec<_>, Vec<_>) = extras.partition(|(_, it)| detail(it).is_some());
    details(out, &in_details)?;
    others(out, &rest)
}

fn snapshots(out: &mut DescriptorEncoder, meters: &Meters) -> fmt::Result {
    let metrics: Vec<_> = READINGS.iter().map(|it| Metric::of(it.name, it.unit)).collect();
    let indices: Vec<_> = (0..metrics.len()).collect();
    for phases in indices.chunk_by(|a, b| metrics[*a].name == metrics[*b].name) {
        let all = meters.iter().flat_map(|(meter, readings)| {
            phases.iter().filter_map(|at| metrics[*at].series(meter, readings.snapshot.values[*at]))
        });
        let Metric { name, kind, help, .. } = &metrics[phases[0]];
        family(out, name, *kind, help, all)?;
    }
    metrics[COUNTERS].iter().enumerate().try_for_each(|(at, metric)| {
        let all = meters.iter().filter_map(|(meter, it)| metric.series(meter, it.booked[at]));
        metric.encode_booked(out, all)
    })
}

/// Where an extra reading is in [`Details::FIELDS`]. A meter file may have a table `[details]` with
/// other names or units.
fn detail(extra: &Extra) -> Option<usize> {
    let name = extra.reading.name.strip_prefix("details.")?;
    let unit = extra.reading.unit?;
    Details::FIELDS.iter().position(|field| *field == (name, unit))
}

fn details(out: &mut DescriptorEncoder, extras: &[(&str, &Extra)]) -> fmt::Result {
    let metrics: Vec<_> =
        Details::FIELDS.iter().map(|(name, unit)| Metric::of(name, Some(*unit))).collect();
    let found = extras.iter().filter_map(|(meter, it)| Some((*meter, *it, &metrics[detail(it)?])));
    let extras: Vec<_> = found.collect();
    for metric in metrics.chunk_by(|a, b| a.name == b.name).map(|phases| &phases[0]) {
        let all = |value: fn(&Extra) -> Option<f64>| {
            let phases = extras.iter().filter(|(.., phase)| phase.name == metric.name);
            phases.filter_map(move |(meter, extra, phase)| phase.series(meter, value(extra)))
        };
        optional_family(out, &metric.name, metric.kind, &metric.help, all(Extra::number))?;
        metric.encode_booked(out, all(|extra| extra.booked))?;
    }
    Ok(())
}

fn others(out: &mut DescriptorEncoder, extras: &[(&str, &Extra)]) -> fmt::Result {
    let booked_names: Vec<_> =
        extras.iter().map(|(_, it)| it.booked.map(|_| booked_name(&it.reading.name))).collect();
    let all = extras.iter().zip(&booked_names).flat_map(|((meter, extra), booked_name)| {
        let unit = extra.reading.unit.map_or("", Unit::symbol);
        let values = [
            extra.number().map(|it| (&extra.reading.name, it)),
            booked_name.as_ref().zip(extra.booked),
        ];
        values.into_iter().flatten().map(move |(name, value)| {
            (vec![("meter", *meter), ("name", name.as_str()), ("unit", unit)], value)
        })
    });
    optional_family(out, "reading", Gauge, "A reading that the meter's `also` names.", all)
}

/// What a reading of the snapshot or of the details is called in Prometheus.
struct Metric {
    name: String,
    kind: MetricType,
    help: String,
    phase: Option<&'static str>,
}

impl Metric {
    fn of(reading: &'static str, unit: Option<Unit>) -> Self {
        let is_counter =
            matches!(unit, Some(Unit::WattHour | Unit::VarHour | Unit::VoltAmpereHour));
        // A total and its phases need different names, or `sum()` would count everything twice.
        let (quantity, phase) = match reading.split_once('.') {
            Some(("energy", counter)) => (counter.into(), None),
            Some((counter, phase)) if is_counter => (format!("phase_{counter}"), Some(phase)),
            Some((quantity, phase)) => (quantity.into(), Some(phase)),
            // `_total` at the end would mark a counter.
            None => match reading.strip_suffix("_total") {
                Some(quantity) => (format!("total_{quantity}"), None),
                None => (reading.into(), None),
            },
        };
        let unit = match unit {
            Some(Unit::Hertz) => "hertz",
            Some(Unit::Volt) => "volts",
            Some(Unit::Ampere) => "amperes",
            Some(Unit::Watt) => "watts",
            Some(Unit::Var) => "vars",
            Some(Unit::VoltAmpere) => "voltamperes",
            Some(Unit::WattHour) => "watthours",
            Some(Unit::VarHour) => "varhours",
            Some(Unit::VoltAmpereHour) => "voltamperehours",
            Some(Unit::Percent) => "percent",
            _ => "ratio",
        };
        let (kind, energy) = if is_counter { (Counter, " energy") } else { (Gauge, "") };
        let help = format!("The meter's {}{energy}.", quantity.replace('_', " "));
        Self { name: format!("{quantity}_{unit}"), kind, help, phase }
    }

    fn series<'a>(&self, meter: &'a str, value: Option<f64>) -> Option<Series<'a>> {
        let (value, phase) = (value?, self.phase.map(|phase| ("phase", phase)));
        Some(([("meter", meter)].into_iter().chain(phase).collect(), value))
    }

    fn encode_booked<'a>(
        &self,
        out: &mut DescriptorEncoder,
        all: impl Iterator<Item = Series<'a>>,
    ) -> fmt::Result {
        let help = "The counter without false readings and jumps. It never falls.";
        optional_family(out, &format!("booked_{}", self.name), Counter, help, all)
    }
}
