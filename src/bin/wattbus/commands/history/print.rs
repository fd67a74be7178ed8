//! Samples and periods in each format.

use wattbus::{
    energy::Jump,
    jiff::{Timestamp, tz::TimeZone},
    map::Reading,
    units::Unit,
};

use crate::{
    failure::Outcome,
    output::{
        Format,
        grid::{self, Align},
        json_line, note,
        number::{Digits, show},
        print, printable,
    },
    serve::{
        history::{
            ExtraColumn, Period, Stored,
            export::{self, Object},
        },
        readings::{READINGS, instant, number},
    },
};

/// The readings that fit a line of the table, under their headings.
const COLUMNS: [(&str, &str); 8] = [
    ("VOLTAGE A", "voltage.a"),
    ("CURRENT A", "current.a"),
    ("B", "current.b"),
    ("C", "current.c"),
    ("POWER", "active_power_total"),
    ("PF", "power_factor_total"),
    ("IMPORT", "energy.active_import"),
    ("EXPORT", "energy.active_export"),
];

/// A line of `wattbus poll`.
#[derive(serde::Serialize)]
struct Line<'a> {
    meter: &'a str,
    unit: u8,
    time: Timestamp,
    readings: Vec<Reading>,
}

pub fn samples(
    samples: impl Iterator<Item = Outcome<Stored>>,
    extras: &[ExtraColumn],
    format: Format,
    zone: &TimeZone,
) -> Outcome {
    let row = |time: &str, cells: [String; COLUMNS.len()]| {
        let width = |(_, name): (_, &str)| if name.starts_with("energy") { 15 } else { 10 };
        let pad = |(cell, column)| format!("  {cell:>0$}", width(column));
        format!("{time:23}{}\n", cells.into_iter().zip(COLUMNS).map(pad).collect::<String>())
    };
    let mut samples = samples.peekable();
    if samples.peek().is_none() {
        note("there are no samples in this range");
    }
    print(&match format {
        Format::Table if samples.peek().is_some() => row("TIME", COLUMNS.map(|it| it.0.into())),
        Format::Csv => export::csv_header(extras)?,
        _ => String::new(),
    })?;
    samples.try_for_each(|stored| {
        let stored = stored?;
        let sample = &stored.sample;
        let (source, time) = (&sample.source, instant(sample.time));
        print(&match format {
            Format::Csv => export::csv_line(&stored, extras)?,
            Format::Json => {
                let readings = [sample.readings(), stored.extra_readings()].concat();
                json_line(&Line { meter: &source.model, unit: source.unit, time, readings })?
            }
            Format::Table => {
                let cell = |(_, name)| {
                    let found = READINGS.iter().zip(sample.values).find(|(it, _)| it.name == name);
                    found.map_or_else(String::new, |(kind, value)| shown(value, kind.unit))
                };
                row(&zone.to_datetime(time).strftime("%F %T%.3f").to_string(), COLUMNS.map(cell))
            }
        })
    })
}

pub fn periods(periods: &[Period], format: Format, zone: &TimeZone) -> Outcome {
    if periods.is_empty() {
        note("there are no samples in this range");
    }
    match format {
        Format::Csv => print(&export::periods_csv(periods, zone)?),
        Format::Json => {
            periods.iter().try_for_each(|it| print(&json_line(&Object::of_period(it, zone))?))
        }
        Format::Table if periods.is_empty() => Ok(()),
        Format::Table => {
            let header = ["START", "IMPORT", "EXPORT", "MEAN", "PEAK", "COVERAGE", ""];
            let rows = periods.iter().map(|period| period_row(period, zone));
            let rows: Vec<_> =
                [header.map(String::from).to_vec()].into_iter().chain(rows).collect();
            let align = |column| if (1..6).contains(&column) { Align::Right } else { Align::Left };
            print(&grid::render(&rows, align))
        }
    }
}

fn period_row(period: &Period, zone: &TimeZone) -> Vec<String> {
    let energy = |energy| shown(energy, Some(Unit::WattHour));
    let mut remarks = Vec::new();
    for (unplaced, verb) in period.unplaced.into_iter().zip(["imported", "exported"]) {
        if unplaced.is_some_and(|energy| energy > 0.0) {
            remarks.push(format!("{} more was {verb} in the gap before", energy(unplaced)));
        }
    }
    if period.filled > 0.0 {
        remarks.push(format!("{} is from the meter's log", percent(period.filled)));
    }
    match &period.jumps[..] {
        [] if period.counter_jumps > 0 => {
            remarks.push("a counter jumped or gave a false reading".into());
        }
        [] => {}
        [jump, others @ ..] => {
            let Jump { from, to, .. } = jump;
            let name = printable(jump.counter.name());
            remarks.push(format!("a counter jumped: {name} from {from:.0} to {to:.0}"));
            remarks.extend((!others.is_empty()).then(|| format!("{} more jump(s)", others.len())));
        }
    }
    let start = period.start.to_zoned_datetime(zone.clone());
    vec![
        start.strftime("%F %R %Z").to_string(),
        energy(period.active_import()),
        energy(period.active_export()),
        shown(period.mean_power, Some(Unit::Watt)),
        shown(period.peak_power, Some(Unit::Watt)),
        percent(period.coverage),
        remarks.join("; "),
    ]
}

/// Rounded down, so that only a whole period shows 100.
fn percent(share: f64) -> String {
    format!("{:.1} %", (share * 1000.0).floor() / 10.0)
}

fn shown(value: Option<f64>, unit: Option<Unit>) -> String {
    show(&number("", value, unit).value, None, Digits::Rounded).to_string()
}
