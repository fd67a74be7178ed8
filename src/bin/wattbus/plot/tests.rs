//! With `PLOTS=FOLDER`, each drawing is saved there to be looked at.

#![allow(clippy::unwrap_used)]

use std::time::Duration;

use jiff::{Timestamp, ToSpan, civil::date, tz::TimeZone};
use wattbus::{
    Registry, check,
    sim::{Load, Simulator},
    units::{Percent, Unit},
};

use super::*;

const TITLE: &str = "Süd <b> & \u{1}\"co\"";

/// Draws for a file and for a phone, checks what holds for every drawing, and returns the first.
fn drawn(name: &str, draw: impl Fn(Figure) -> String) -> String {
    let [file, phone] = [Figure::file(TITLE), Figure::inline(TITLE, 358, 240)].map(draw);
    for (svg, size) in [(&file, "file"), (&phone, "phone")] {
        if let Ok(folder) = std::env::var("PLOTS") {
            std::fs::write(format!("{folder}/{name}-{size}.svg"), svg).unwrap();
        }
        assert!(svg.contains("<title>Süd &lt;b&gt; &amp; \u{FFFD}\"co\"</title>"), "{name}");
        assert!(svg.contains(" viewBox=\"0 0 "), "{name}");
        for barred in ["<b>", "style", "script", " id=", "href", "NaN", "inf"] {
            assert!(!svg.contains(barred), "{name} holds {barred}");
        }
    }
    file
}

fn has_text(svg: &str, text: &str) -> bool {
    svg.contains(&format!(">{text}</text>"))
}

/// Without the line in the legend.
fn lines(svg: &str) -> usize {
    svg.matches("class=\"series-1 line\"").count() - 1
}

fn power(minutes: impl Iterator<Item = i64>, watts: impl Fn(f64) -> Option<f64>) -> Series {
    let start: Timestamp = "2026-03-28T12:00:00Z".parse().unwrap();
    let point = |minute: i64| (start.checked_add(minute.minutes()).unwrap(), watts(minute as f64));
    let points = minutes.map(point).collect();
    Series { name: "Power <b>".into(), unit: Some(Unit::Watt), points, every: None }
}

fn load_curve(minute: f64) -> Option<f64> {
    Some(
        52e3 + 28e3 * (minute / 229.0).cos()
            + 4e3 * (minute / 17.0).sin()
            + 2e3 * (minute / 3.1).sin(),
    )
}

#[test]
fn a_line_breaks_at_a_pause_an_absent_value_and_a_step_back() {
    let zone = TimeZone::posix("CET-1CEST,M3.5.0,M10.5.0/3").unwrap();
    let draw = |series: Series| {
        move |figure: Figure| time_series(figure, std::slice::from_ref(&series), None, None)
    };
    assert_eq!(lines(&drawn("whole", draw(power(0..60, load_curve)))), 1);
    assert_eq!(lines(&drawn("absent", draw(power(0..60, |m| (m != 30.0).then_some(m))))), 2);
    assert_eq!(lines(&drawn("back", draw(power((0..60).chain(30..90), load_curve)))), 2);

    let day = [power((0..500).chain([560]).chain(620..1440), load_curve)];
    let svg = drawn("day", |figure| time_series(figure, &day, None, Some(&zone)));
    assert_eq!((lines(&svg), svg.matches("<circle").count()), (2, 1));
    // Daylight saving skips 02:00 that night.
    assert!(["80 kW", "29 Mar", "04:00"].iter().all(|text| has_text(&svg, text)), "{svg}");
    assert!(!has_text(&svg, "02:00"));
}

#[test]
fn a_long_series_stays_small_and_keeps_its_peak() {
    let series = [power(0..200_000, |minute| Some(if minute == 77_777.0 { 9e6 } else { 1e6 }))];
    let svg = drawn("long", |figure| time_series(figure, &series, None, None));
    assert!(svg.len() < 60_000 && has_text(&svg, "10 MW"));
    let line = svg.lines().rfind(|line| line.contains("series-1 line")).unwrap();
    let points = line.split('"').nth(3).unwrap().split(' ');
    let levels: std::collections::HashSet<_> =
        points.map(|point| point.split(',').nth(1)).collect();
    assert_eq!(levels.len(), 2);
}

#[test]
fn each_unit_has_a_panel_and_each_phase_its_dashes() {
    let named = |name: &str, unit, scale: f64, offset: f64| Series {
        name: name.into(),
        unit: Some(unit),
        ..power((0..10_080).step_by(30), |m| Some(load_curve(m + offset)? * scale + offset))
    };
    let series = [
        named("current.a", Unit::Ampere, 1.5e-3, 0.0),
        named("current.b", Unit::Ampere, 1.1e-3, 9.0),
        named("current.c", Unit::Ampere, 1.7e-3, 22.0),
        named("frequency", Unit::Hertz, 1e-6, 49.95),
    ];
    let svg = drawn("week", |figure| time_series(figure, &series, None, None));
    assert!(["100 A", "50.00 Hz"].iter().all(|text| has_text(&svg, text)), "{svg}");
    assert!(
        ["none", "7 3", "2 2.5"].iter().all(|dashes| svg.contains(&format!("array=\"{dashes}")))
    );
}

#[test]
fn odd_data_draws_no_nonsense() {
    for value in [0.0, -5.0, 1e-300, 1e30, f64::MAX, f64::NAN, f64::INFINITY] {
        for count in [0, 1, 3] {
            let series = [power(0..count, |_| Some(value))];
            drawn("odd", |figure| time_series(figure, &series, None, None));
            drawn("odd", |figure| {
                time_series(figure, &series, Some(Timestamp::MIN..Timestamp::MAX), None)
            });
            drawn("odd", |figure| sparkline(figure, &series[0], None));
            let values = (0..count as u32).map(|number| (number, value)).collect();
            let channels = [Channel { name: "<b>".into(), unit: None, values }];
            drawn("odd", |figure| waveform(figure, &channels));
            drawn("odd", |figure| spectrum(figure, &channels));
            let daily = Daily {
                name: "<b>".into(),
                days: vec![(date(2026, 1, 1), Some(value)); count as usize],
            };
            drawn("odd", |figure| bars_by_day(figure, None, &daily, Some(&daily)));
        }
    }
}

#[test]
fn a_day_that_is_unknown_is_marked_and_has_no_bar() {
    let daily = |name: &str, size: f64| {
        let amount =
            |day: i8| size * if day % 7 < 2 { 0.4 } else { 1.0 + f64::from(day % 4) / 10.0 };
        let days = (1..=28).map(|day| (date(2026, 2, day), (day != 9).then(|| amount(day))));
        Daily { name: name.into(), days: days.collect() }
    };
    let (import, export) = (daily("Import", 600e3), daily("Export", 90e3));
    let svg =
        drawn("days", |figure| bars_by_day(figure, Some(Unit::WattHour), &import, Some(&export)));
    assert_eq!((svg.matches(" area\"").count(), svg.matches(">?<").count()), (54, 1));
    assert!(svg.contains("<title>Tue 3 Feb 2026, Import: 780.0 kWh</title>"));
}

#[test]
fn a_card_has_a_curve_and_no_text() {
    let series = power((0..500).chain(620..1440), load_curve);
    let svg = drawn("card", |_| sparkline(Figure::inline(TITLE, 240, 48), &series, None));
    assert_eq!((lines(&svg) + 1, svg.contains("<text")), (2, false));
}

#[tokio::test(start_paused = true)]
async fn every_model_draws_what_it_has() {
    for model in Registry::new().models() {
        let simulator = Simulator::new();
        let mut load = Load::default();
        load.distortion = Some(Percent(24.0));
        let device = simulator.add_any_model(1, model);
        device.set_load(load);
        device.fast_forward(Duration::from_secs(2));
        let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        let seen = check::observe(&meter, Duration::ZERO).await.unwrap();
        let arrows = check::phasors(&seen).unwrap();
        let svg = drawn(&format!("phasors-{model}"), |figure| phasors(figure, &arrows));
        if seen.snapshots[0].voltage.a.is_none() {
            assert!(svg.contains("No voltage or current"), "{model}");
            continue;
        }
        assert!(has_text(&svg, "Va"), "{model}");
        assert_eq!(svg.contains("taken as 120°"), seen.angles.is_none(), "{model}");

        if model.map().block("harmonics").is_ok() {
            let channels = Channel::all(&meter.read_block("harmonics").await.unwrap());
            let svg = drawn(&format!("spectrum-{model}"), |figure| spectrum(figure, &channels));
            assert_eq!(svg.matches(">Current b<").count(), 1, "{model}");
            assert!(svg.contains("most at order 5: 15."), "{model}");
        }
        if let Some(block) = model.map().waveform() {
            let channels = Channel::all(&meter.read_block(block.name()).await.unwrap());
            let svg = drawn(&format!("waveform-{model}"), |figure| waveform(figure, &channels));
            assert_eq!(svg.matches("class=\"phase-b line\"").count(), 4, "{model}");
        }
    }
}
