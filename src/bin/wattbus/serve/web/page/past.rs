//! What the page shows of the history.

use std::{ops::Range, sync::Arc};

use axum::{
    Json,
    extract::{self, Path, Query},
};
use serde_json::{Map, Value, json};
use wattbus::{
    jiff::{SignedDuration, Timestamp, tz::TimeZone},
    units::Unit,
};

use super::{groups, selection::Selection, size::Size};
use crate::{
    plot::{self, Daily, Figure, Series},
    serve::{
        history::{self, Per, Period, Reader},
        state::State,
        web::{api::find_meter, refusal::Refusal},
    },
};

/// Five seconds each for an hour, and at most a quarter hour each for the other ranges, so that a
/// short gap is not averaged away.
const STEPS_OF_AN_HOUR: usize = 720;
const STEPS_OF_LONGER: usize = 30 * 96;
const MOST_MEMBERS_DRAWN: usize = 50;

type Shared = extract::State<Arc<State>>;
type Reply = Result<Json<Value>, Refusal>;

#[derive(Debug, Clone, Copy, serde::Deserialize)]
pub struct Last {
    hours: u16,
}

impl Last {
    const DAY: Self = Self { hours: 24 };
    const MONTH: Self = Self { hours: 30 * 24 };

    fn range(self) -> Range<Timestamp> {
        let (now, hours) = (Timestamp::now(), self.hours.clamp(1, Self::MONTH.hours));
        now.checked_sub(SignedDuration::from_hours(hours.into())).unwrap_or(now)..now
    }
}

/// Today's energy and a small curve for each card, by the name of its meter or group.
pub async fn cards(extract::State(state): Shared, Query(selection): Query<Selection>) -> Reply {
    let site = state.site();
    let (today, range) = (state.history.today().await?, Last::DAY.range());
    let draw = move |reader: &Reader| {
        let selected = selection.of(&site);
        let meters = selected.meters.iter().map(|(meter, _)| &meter.name);
        let mut cards = Map::new();
        for name in meters.chain(selected.groups.iter().map(|group| &group.name)) {
            // A meter is its own only member.
            let members = groups::members(&site.billing, name);
            let figure = Figure::inline("Power over the last 24 hours", 280, 56);
            let power = summed_power(reader, &members, &range)?;
            let svg = power.map(|power| plot::sparkline(figure, &power, Some(range.clone())));
            let today = groups::today(&members, &today).map(|today| day(&today, &reader.zone));
            cards.insert(name.clone(), json!({"today": today, "svg": svg}));
        }
        Ok(cards)
    };
    Ok(Json(state.history.read(draw).await?.into()))
}

/// A step that one member lacks is a gap. A very large group has no curve.
fn summed_power(
    reader: &Reader,
    members: &[(&str, f64)],
    range: &Range<Timestamp>,
) -> history::Result<Option<Series>> {
    let mut sum: Option<Series> = None;
    for (name, factor) in members.iter().filter(|_| members.len() <= MOST_MEMBERS_DRAWN) {
        let mut own = mean_power(&reader.meter(name)?.curve(range, STEPS_OF_LONGER)?, range);
        for (index, (_, power)) in own.points.iter_mut().enumerate() {
            let others = sum.as_ref().map_or(Some(0.0), |sum| sum.points.get(index)?.1);
            *power = power.zip(others).map(|(power, others)| others + factor * power);
        }
        sum = Some(own);
    }
    Ok(sum)
}

pub async fn power(
    extract::State(state): Shared,
    Path(name): Path<String>,
    Query(last): Query<Last>,
    Query(size): Query<Size>,
) -> Reply {
    find_meter(&state, &name)?;
    let steps = if last.hours <= 1 { STEPS_OF_AN_HOUR } else { STEPS_OF_LONGER };
    let draw = move |reader: &Reader| {
        let range = last.range();
        let curve = reader.meter(&name)?.curve(&range, steps)?;
        let series = [mean_power(&curve, &range)];
        let figure = size.figure("Active power over time");
        Ok(json!({
            "svg": plot::time_series(figure, &series, Some(range), Some(&reader.zone)),
            "least": curve.iter().filter_map(|step| step.least_power).reduce(f64::min),
            "peak": curve.iter().filter_map(|step| step.peak_power).reduce(f64::max),
        }))
    };
    Ok(Json(state.history.read(draw).await?))
}

pub async fn days(
    extract::State(state): Shared,
    Path(name): Path<String>,
    Query(size): Query<Size>,
) -> Reply {
    find_meter(&state, &name)?;
    let draw = move |reader: &Reader| {
        let periods = reader.meter(&name)?.periods(Per::Day, &Last::MONTH.range(), 32)?;
        let daily = |name: &str, energy: fn(&Period) -> Option<f64>| {
            let of_day = |day: &Period| (reader.zone.to_datetime(day.start).date(), energy(day));
            Daily { name: name.into(), days: periods.iter().map(of_day).collect() }
        };
        let import = daily("Import", Period::active_import);
        let export = daily("Export", Period::active_export);
        let figure = size.figure("Active energy by day");
        let days: Vec<_> = periods.iter().map(|period| day(period, &reader.zone)).collect();
        Ok(json!({
            "svg": plot::bars_by_day(figure, Some(Unit::WattHour), &import, Some(&export)),
            "days": days,
        }))
    };
    Ok(Json(state.history.read(draw).await?))
}

/// A point in the middle of each step. The first and last steps reach beyond the range.
fn mean_power(curve: &[Period], range: &Range<Timestamp>) -> Series {
    let length = |step: &Period| step.end.duration_since(step.start);
    let point = |step: &Period| {
        let middle = step.start.checked_add(length(step) / 2).unwrap_or(step.start);
        (middle.clamp(range.start, range.end), step.mean_power)
    };
    Series {
        name: "Active power".into(),
        unit: Some(Unit::Watt),
        points: curve.iter().map(point).collect(),
        every: curve.first().map(|step| length(step).unsigned_abs()),
    }
}

/// `missing` is the seconds so far with no readings, so that a partial day is not shown as whole.
fn day(day: &Period, zone: &TimeZone) -> Value {
    let seconds_until = |end: Timestamp| end.duration_since(day.start).as_secs_f64();
    let covered = (day.coverage + day.filled) * seconds_until(day.end);
    json!({
        "date": zone.to_datetime(day.start).date(),
        "import": day.active_import(),
        "export": day.active_export(),
        "unplaced_import": day.unplaced[0],
        "unplaced_export": day.unplaced[1],
        "missing": (seconds_until(day.end.min(Timestamp::now())) - covered).max(0.0),
        "counter_jumps": day.counter_jumps,
    })
}
