//! Prometheus's `/metrics`.

use std::{fmt, sync::Arc};

use axum::{Router, http::header, routing::get};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, NoLabelSet, prometheus_text},
    metrics::MetricType::{self, Counter, Gauge},
    registry::Registry,
};
use tokio::sync::Mutex;
use wattbus::{Stats, server::GatewayStats, units::Unit};

use super::refusal::Refusal;
use crate::serve::{
    health::Condition,
    readings::{self, Kind, READINGS},
    state::{State, Status},
};

pub fn router(state: Arc<State>) -> Router {
    let mut registry = Registry::default();
    registry.register_collector(Box::new(Metrics(state)));
    // One scrape at a time, and on another thread, since that of a large site takes a while.
    let registry = Arc::new(Mutex::new(registry));
    let scrape = async move || {
        let registry = registry.lock_owned().await;
        let text = tokio::task::spawn_blocking(move || {
            let mut text = String::new();
            prometheus_text::encode(&mut text, &registry).map(|()| text)
        });
        let text = text.await.map_err(Refusal::failed)?.map_err(Refusal::failed)?;
        Ok::<_, Refusal>(([(header::CONTENT_TYPE, prometheus_text::CONTENT_TYPE)], text))
    };
    Router::new().route("/metrics", get(scrape))
}

/// A metric's name, type and help, and how it is read from a `T`.
type Metric<T> = (&'static str, MetricType, &'static str, fn(&T) -> u64);

const OF_METERS: [Metric<Status>; 4] = [
    ("meter_up", Gauge, "Whether the meter's last round gave readings.", |it| it.is_up().into()),
    ("meter_samples", Counter, "Rounds that gave readings.", |it| it.samples),
    ("meter_failures", Counter, "Rounds that gave no readings.", |it| it.failures),
    ("meter_skipped_rounds", Counter, "Rounds that the bus had no time for.", |it| it.skipped),
];

const OF_BUSES: [Metric<Stats>; 5] = [
    ("bus_requests", Counter, "Requests sent, with each retry.", |it| it.requests),
    ("bus_timeouts", Counter, "Requests with no good reply in time.", |it| it.timeouts),
    ("bus_crc_errors", Counter, "Replies that failed their CRC.", |it| it.crc_errors),
    ("bus_discarded_bytes", Counter, "Noise, repeats and late replies.", |it| it.discarded_bytes),
    ("bus_reconnects", Counter, "Connections opened after the first.", |it| it.reconnects),
];

const OF_GATEWAYS: [Metric<GatewayStats>; 4] = [
    ("gateway_requests", Counter, "Requests from other masters.", |it| it.requests),
    ("gateway_refused_writes", Counter, "Requests that may write.", |it| it.refused_writes),
    ("gateway_overloads", Counter, "Requests that got no turn.", |it| it.overloads),
    ("gateway_refused_connections", Counter, "Masters turned away.", |it| it.refused_connections),
];

const OF_OUTPUTS: [Metric<Condition>; 3] = [
    ("output_up", Gauge, "Whether the output works.", |it| it.up.into()),
    ("output_delivered_samples", Counter, "Samples that the output took.", |it| it.delivered),
    ("output_dropped_samples", Counter, "Samples that the output will never get.", |it| it.dropped),
];

#[derive(Debug)]
struct Metrics(Arc<State>);

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let (state, out) = (&self.0, &mut encoder);
        let meters: Vec<_> = state.meters.iter().map(|it| (&*it.name, it.status())).collect();
        let buses: Vec<_> = state.links.iter().map(|it| (&*it.name, it.bus.stats())).collect();
        let outputs = state.outputs.iter().map(|output| output.condition());
        let outputs: Vec<_> = outputs.map(|condition| (condition.name, condition)).collect();
        table(out, &OF_METERS, "meter", &meters)?;
        table(out, &OF_BUSES, "bus", &buses)?;
        let gateways =
            state.links.iter().filter_map(|it| Some((&*it.name, it.gateway.as_ref()?.stats())));
        table(out, &OF_GATEWAYS, "bus", &gateways.collect::<Vec<_>>())?;
        table(out, &OF_OUTPUTS, "output", &outputs)?;

        let info = state.meters.iter().zip(&meters).map(|(meter, (name, status))| {
            let model = status.model.as_ref().map_or("auto", |model| model.name());
            let (title, bus) = (&*meter.title, &*meter.link.name);
            (vec![("meter", *name), ("title", title), ("model", model), ("bus", bus)], 1.0)
        });
        family(out, "meter_info", Gauge, "The meter's title, model and bus.", info)?;

        let up = meters.iter().filter_map(|(name, it)| Some((*name, it.snapshot.as_ref()?)));
        let up: Vec<_> = up.map(|(name, snapshot)| (name, readings::values(snapshot))).collect();
        let series: Vec<_> = READINGS.iter().map(Series::of).enumerate().collect();
        for phases in series.chunk_by(|(_, a), (_, b)| a.name == b.name) {
            let values = up.iter().flat_map(|(meter, values)| {
                phases.iter().filter_map(|(index, series)| {
                    let phase = series.phase.map(|phase| ("phase", phase));
                    Some(([("meter", *meter)].into_iter().chain(phase).collect(), values[*index]?))
                })
            });
            let Series { name, kind, help, .. } = &phases[0].1;
            family(out, name, *kind, help, values)?;
        }
        Ok(())
    }
}

/// What a reading is called here.
struct Series {
    name: String,
    kind: MetricType,
    help: String,
    phase: Option<&'static str>,
}

impl Series {
    fn of(reading: &Kind) -> Self {
        let (quantity, phase, kind) = match reading.name.split_once('.') {
            Some(("energy", counter)) => (counter, None, Counter),
            Some((quantity, phase)) => (quantity, Some(phase), Gauge),
            None => (reading.name, None, Gauge),
        };
        // The sum of the phases has a name of its own, and `_total` at the end marks a counter.
        let quantity = match quantity.strip_suffix("_total") {
            Some(quantity) => format!("total_{quantity}"),
            None => quantity.into(),
        };
        let unit = match reading.unit {
            Some(Unit::Hertz) => "hertz",
            Some(Unit::Volt) => "volts",
            Some(Unit::Ampere) => "amperes",
            Some(Unit::Watt) => "watts",
            Some(Unit::Var) => "vars",
            Some(Unit::VoltAmpere) => "voltamperes",
            Some(Unit::WattHour) => "watthours",
            Some(Unit::VarHour) => "varhours",
            Some(Unit::VoltAmpereHour) => "voltamperehours",
            _ => "ratio",
        };
        let energy = if matches!(kind, Counter) { " energy" } else { "" };
        let help = format!("The meter's {}{energy}.", quantity.replace('_', " "));
        Self { name: format!("{quantity}_{unit}"), kind, help, phase }
    }
}

fn table<T>(
    out: &mut DescriptorEncoder,
    metrics: &[Metric<T>],
    label: &'static str,
    rows: &[(&str, T)],
) -> fmt::Result {
    metrics.iter().try_for_each(|(name, kind, help, read)| {
        let values = rows.iter().map(|(name, row)| (vec![(label, *name)], read(row) as f64));
        family(out, name, *kind, help, values)
    })
}

fn family<'a>(
    out: &mut DescriptorEncoder,
    name: &str,
    kind: MetricType,
    help: &str,
    values: impl Iterator<Item = (Vec<(&'static str, &'a str)>, f64)>,
) -> fmt::Result {
    let name = format!("wattbus_{name}");
    let mut family = out.encode_descriptor(&name, help, None, kind)?;
    for (labels, value) in values {
        let mut series = family.encode_family(&labels)?;
        match kind {
            Counter => series.encode_counter::<NoLabelSet, _, f64>(&value, None)?,
            // So that a flag reads 1, and not 1.0.
            _ if value.fract() == 0.0 && value.abs() < 1e15 => {
                series.encode_gauge(&(value as i64))?
            }
            _ => series.encode_gauge(&value)?,
        }
    }
    Ok(())
}
