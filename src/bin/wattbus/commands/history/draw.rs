//! The drawings of `--plot`.

use wattbus::{jiff::tz::TimeZone, units::Unit};

use crate::{
    plot::{self, Daily, Figure, Series},
    serve::history::{Per, Period},
};

type Column = (&'static str, Unit, fn(&Period) -> Option<f64>);

const MEAN_POWER: Column = ("mean_power", Unit::Watt, |period| period.mean_power);
const PEAK_POWER: Column = ("peak_power", Unit::Watt, |period| period.peak_power);
const IMPORT: Column = ("active_import", Unit::WattHour, Period::active_import);
const EXPORT: Column = ("active_export", Unit::WattHour, Period::active_export);

pub fn power(meter: &str, curve: &[Period], zone: &TimeZone) -> String {
    lines(&format!("{meter}: power"), &[MEAN_POWER], curve, zone)
}

pub fn periods(meter: &str, per: Per, periods: &[Period], zone: &TimeZone) -> String {
    if per != Per::Day {
        let columns = [MEAN_POWER, PEAK_POWER, IMPORT, EXPORT];
        return lines(&format!("{meter}: power and energy"), &columns, periods, zone);
    }
    let [import, export] = [IMPORT, EXPORT].map(|(name, _, read)| Daily {
        name: name.into(),
        days: periods.iter().map(|day| (zone.to_datetime(day.start).date(), read(day))).collect(),
    });
    let title = format!("{meter}: energy by day");
    plot::bars_by_day(Figure::file(&title), Some(Unit::WattHour), &import, Some(&export))
}

fn lines(title: &str, columns: &[Column], periods: &[Period], zone: &TimeZone) -> String {
    let series = |&(name, unit, read): &Column| Series {
        name: name.into(),
        unit: Some(unit),
        points: periods.iter().map(|period| (period.start, read(period))).collect(),
        every: None,
    };
    let series: Vec<_> = columns.iter().map(series).collect();
    plot::time_series(Figure::file(title), &series, None, Some(zone))
}
