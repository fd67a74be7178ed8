//! Axes, their ticks, and the frame of a chart.

use std::ops::Range;

use jiff::{Timestamp, ToSpan, civil, tz::TimeZone};
use wattbus::units::Unit;

use super::canvas::{Anchor, Area, Canvas, LINE, Point, width_of};

/// A span of numbers, and the labels along it.
#[derive(Debug, Clone)]
pub struct Axis {
    pub least: f64,
    pub most: f64,
    pub ticks: Vec<(f64, String)>,
}

impl Axis {
    /// An axis of `length` pixels that includes all values, with round ticks that show the unit.
    pub fn of_values(values: impl Iterator<Item = f64>, unit: Option<Unit>, length: f64) -> Self {
        let (mut least, mut most) = extent(values).unwrap_or((0.0, 1.0));
        let size = least.abs().max(most.abs());
        if most - least <= 1e-9 * size {
            let room = if size == 0.0 { 1.0 } else { size / 100.0 };
            (least, most) = (if size == 0.0 { 0.0 } else { least - room }, most + room);
        }
        let step = round_step((most - least) / (length / 36.0).clamp(2.0, 8.0));
        let (first, last) = ((least / step).floor(), (most / step).ceil());
        let (scale, symbol) = prefixed(size, unit);
        let decimals = (-(step / scale).log10() - 1e-9).ceil().max(0.0) as usize;
        let tick = |index: u8| {
            let value = (first + f64::from(index)) * step + 0.0;
            let number = match decimals > 9 || size / scale >= 1e9 {
                true => format!("{:.2e}", value / scale),
                false => format!("{:.decimals$}", value / scale),
            };
            (value, format!("{} {symbol}", number.replace('-', "−")).trim_end().to_owned())
        };
        let ticks = (0..=(last - first) as u8).map(tick).collect();
        Self { least: first * step, most: last * step, ticks }
    }

    /// Whole numbers, with a label about each `spacing` pixels.
    pub fn of_counts(least: f64, most: f64, length: f64, spacing: f64) -> Self {
        let step = round_step((most - least) / (length / spacing).max(1.0)).max(1.0);
        let counts =
            ((least / step).ceil() as i64..=(most / step).floor() as i64).map(|n| n as f64);
        Self { least, most, ticks: counts.map(|n| (n * step, (n * step).to_string())).collect() }
    }

    /// A time axis with round ticks in `zone`. Its values come from [`seconds`].
    pub fn of_times(range: &Range<Timestamp>, zone: &TimeZone, length: f64) -> Self {
        const DAY: i64 = 86_400;
        const STEPS: [i64; 18] = [
            1,
            2,
            5,
            15,
            30,
            60,
            120,
            300,
            600,
            900,
            1800,
            3600,
            7200,
            10_800,
            21_600,
            43_200,
            DAY,
            2 * DAY,
        ];
        let (least, most) = (seconds(range.start), seconds(range.end));
        let wanted = (most - least) / (length / 66.0).max(2.0);
        let start = zone.to_datetime(range.start).date();
        let step = STEPS.into_iter().chain([7 * DAY, 14 * DAY]).find(|step| *step as f64 >= wanted);
        let months = [1, 2, 3, 6].into_iter().find(|months| (months * 31 * DAY) as f64 >= wanted);
        let years = round_step(wanted / (365 * DAY) as f64).clamp(1.0, 5000.0) as i64;
        let (first, stride, format) = match (step, months) {
            (Some(step @ DAY..), _) => (start, (step / DAY).days(), "%-d %b"),
            (Some(step @ 60..), _) => (start, step.seconds(), "%H:%M"),
            (Some(step), _) => (start, step.seconds(), "%H:%M:%S"),
            (None, Some(months)) => (start.first_of_year(), months.months(), "%b %Y"),
            (None, None) => (start.first_of_year(), years.years(), "%Y"),
        };
        let label = |time: civil::DateTime| {
            let is_new_day = time.time() == civil::Time::midnight() && format.starts_with("%H");
            time.strftime(if is_new_day { "%-d %b" } else { format }).to_string()
        };
        let ticks = (first.at(0, 0, 0, 0).series(stride))
            .filter_map(|time| Some((seconds(zone.to_timestamp(time).ok()?), time)))
            .skip_while(|(at, _)| *at < least)
            .take_while(|(at, _)| *at <= most)
            // Daylight saving skips an hour.
            .filter(|(at, time)| {
                Timestamp::from_second(*at as i64).is_ok_and(|at| zone.to_datetime(at) == *time)
            })
            .map(|(at, time)| (at, label(time)))
            .collect();
        Self { least, most, ticks }
    }

    /// The position of a value, from 0 at the axis's start to 1 at its end.
    pub fn share(&self, value: f64) -> f64 {
        if self.most > self.least { (value - self.least) / (self.most - self.least) } else { 0.5 }
    }

    /// The width of its labels, in pixels.
    pub fn gutter(&self) -> f64 {
        self.ticks.iter().map(|(_, label)| width_of(label)).fold(0.0, f64::max) + 14.0
    }
}

/// Two axes, and the area that they span.
pub struct Frame<'a> {
    pub area: Area,
    pub x: &'a Axis,
    pub y: &'a Axis,
}

impl<'a> Frame<'a> {
    /// Draws the grid and the labels within `outer`, with `gutter` pixels for those on the left.
    pub fn draw(canvas: &mut Canvas, outer: Area, gutter: f64, x: &'a Axis, y: &'a Axis) -> Self {
        let (left, right) = (outer.left + gutter, outer.right - 4.0);
        let area = Area { left, right, bottom: outer.bottom - LINE - 12.0, ..outer };
        let frame = Self { area, x, y };
        for (value, label) in &y.ticks {
            let (_, level) = frame.at(x.least, *value);
            canvas.rule((left, level), (right, level), *value == 0.0);
            canvas.text((left - 6.0, level), Anchor::End, label);
        }
        let mut free_from = outer.left;
        for (value, label) in &x.ticks {
            let ((across, _), half) = (frame.at(*value, y.least), width_of(label) / 2.0);
            canvas.rule((across, area.bottom), (across, area.bottom + 4.0), true);
            let middle = across.min(outer.right - half);
            if middle - half >= free_from {
                canvas.text((middle, area.bottom + 14.0), Anchor::Middle, label);
                free_from = middle + half + 2.0;
            }
        }
        frame
    }

    pub fn at(&self, x: f64, y: f64) -> Point {
        let Area { left, bottom, .. } = self.area;
        (left + self.x.share(x) * self.area.width(), bottom - self.y.share(y) * self.area.height())
    }
}

pub fn seconds(time: Timestamp) -> f64 {
    time.as_millisecond() as f64 / 1000.0
}

/// Whether a value is finite, and small enough that sums and differences stay finite.
pub fn is_drawable(value: &f64) -> bool {
    value.abs() < 1e100
}

pub fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    let ends = values.filter(is_drawable).map(|value| (value, value));
    ends.reduce(|all, one| (all.0.min(one.0), all.1.max(one.1)))
}

/// Three or four digits and a prefix: `27.9 kW`.
pub fn amount(value: f64, unit: Option<Unit>) -> String {
    let (scale, symbol) = prefixed(value.abs(), unit);
    let scaled = value / scale;
    let decimals = if scaled.abs() < 10.0 { 2 } else { 1 };
    format!("{scaled:.decimals$} {symbol}").replace('-', "−").trim_end().into()
}

/// The divisor and the prefixed symbol for numbers of this size, such as 1000 and `kW`.
fn prefixed(size: f64, unit: Option<Unit>) -> (f64, String) {
    use Unit::*;
    let takes_prefix = matches!(
        unit,
        Some(Volt | Ampere | Watt | Var | VoltAmpere | WattHour | VarHour | VoltAmpereHour)
    );
    let (scale, prefix) = match size {
        _ if !takes_prefix => (1.0, ""),
        1e9.. => (1e9, "G"),
        1e6.. => (1e6, "M"),
        1e3.. => (1e3, "k"),
        1e-6..0.1 => (1e-3, "m"),
        _ => (1.0, ""),
    };
    (scale, format!("{prefix}{}", unit.map_or("", Unit::symbol)))
}

/// The next of 1, 2, 5, 10, 20 and so on.
fn round_step(least: f64) -> f64 {
    let power = 10_f64.powf(least.max(1e-100).log10().floor());
    [1.0, 2.0, 5.0]
        .into_iter()
        .map(|n| n * power)
        .find(|step| *step >= least)
        .unwrap_or(10.0 * power)
}
