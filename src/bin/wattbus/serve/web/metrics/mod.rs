//! Prometheus's `/metrics`.

mod encoder;
mod readings;

use std::{fmt, sync::Arc};

use axum::{Router, http::header, routing::get};
use encoder::{family, optional_family};
use prometheus_client::{
    collector::Collector,
    encoding::{DescriptorEncoder, prometheus_text},
    metrics::MetricType::{self, Counter, Gauge},
    registry::Registry,
};
use tokio::sync::Mutex;
use wattbus::{Stats, server::GatewayStats};

use super::refusal::Refusal;
use crate::serve::{
    health::Condition,
    outputs::published::Published,
    site::Features,
    state::{State, Status},
};

pub fn router(state: Arc<State>) -> Router {
    let mut registry = Registry::default();
    registry.register_collector(Box::new(Metrics(state)));
    // One scrape at a time, and on another thread, because a large site takes a while.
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

const OF_OUTPUTS_WITH_EVENTS: [Metric<Condition>; 1] =
    [("output_dropped_events", Counter, "Events that the output will never get.", |it| {
        it.dropped_events
    })];

/// A metric that only a meter with a certain key in the site file has.
type OptionalMetric =
    (&'static str, MetricType, &'static str, fn(&Features, &Status) -> Option<f64>);

const OF_SOME_METERS: [OptionalMetric; 5] = [
    ("meter_also_failures", Counter, "Reads of `also` in which something failed.", |has, it| {
        (!has.also.is_empty()).then_some(it.extra_failures as f64)
    }),
    ("meter_events", Counter, "New alarms, SOE records and events.", |has, it| {
        has.events.then_some(it.events as f64)
    }),
    ("meter_lost_events", Counter, "Events that were lost before they were read.", |has, it| {
        has.events.then_some(it.event_losses as f64)
    }),
    ("meter_events_up", Gauge, "Whether the meter's events can be read.", |has, it| {
        has.events.then(|| u8::from(it.is_up() && it.event_error.is_none()).into())
    }),
    ("meter_clock_offset_seconds", Gauge, "How far the meter's clock is ahead.", |_, it| {
        it.clock_offset.filter(|_| it.is_up())
    }),
];

#[derive(Debug)]
struct Metrics(Arc<State>);

impl Collector for Metrics {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        let (site, out) = (self.0.site(), &mut encoder);
        let meters: Vec<_> = site.meters.iter().map(|it| (&*it.name, it.status())).collect();
        let buses: Vec<_> = site.links.iter().map(|it| (&*it.name, it.bus.stats())).collect();
        let gateways = site.links.iter().filter_map(|it| Some((&*it.name, it.gateway()?.1)));
        let outputs = self.0.outputs.iter().map(|output| output.condition());
        let outputs: Vec<_> = outputs.map(|condition| (condition.name, condition)).collect();
        table(out, &OF_METERS, "meter", &meters)?;
        table(out, &OF_BUSES, "bus", &buses)?;
        table(out, &OF_GATEWAYS, "bus", &gateways.collect::<Vec<_>>())?;
        table(out, &OF_OUTPUTS, "output", &outputs)?;
        if site.meters.iter().any(|meter| meter.features.events) {
            table(out, &OF_OUTPUTS_WITH_EVENTS, "output", &outputs)?;
        }

        let statuses = || site.meters.iter().zip(meters.iter().map(|(_, status)| status));
        for (name, kind, help, read) in OF_SOME_METERS {
            let all = statuses().filter_map(|(meter, status)| {
                let value = read(&meter.features, status)?;
                Some((vec![("meter", &*meter.name)], value))
            });
            optional_family(out, name, kind, help, all)?;
        }
        let info = statuses().map(|(meter, status)| {
            let model = status.model.as_ref().map_or("auto", |model| model.name());
            let (name, title, bus) = (&*meter.name, &*meter.title, &*meter.link.name);
            (vec![("meter", name), ("title", title), ("model", model), ("bus", bus)], 1.0)
        });
        family(out, "meter_info", Gauge, "The meter's title, model and bus.", info)?;

        let up = meters.iter().filter_map(|(name, it)| Some((*name, Published::of(it)?)));
        readings::encode(out, &up.collect::<Vec<_>>())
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
