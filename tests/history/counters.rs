//! Counters that misbehave, through the whole service.

use std::time::Duration;

use serde_json::{Value, json};

use crate::{cli, meter::*};

fn readings(samples: &[Value]) -> Vec<f64> {
    let reading = |it| cli::reading(it, "energy.active_import")["value"].as_f64().unwrap();
    samples.iter().map(reading).collect()
}

#[tokio::test]
async fn false_readings_are_stored_as_they_came_and_book_nothing() {
    let site = Site::new("").await;
    let service = site.folder.serve().await;
    for shows in [|it| it, |_| 8e6, |it| it, |_| 0.0, |_| 5e5, |_| f64::MAX, |it| it] {
        site.show(&service, 1, shows).await;
    }
    cli::until(|| service.log().contains("active_import gave the false reading 8000000")).await;
    service.stop().await;

    let (periods, readings) = (site.periods("year").await, readings(&site.folder.samples().await));
    assert!([0.0, 5e5, 8e6].iter().all(|it| readings.contains(it)));
    assert!((energy(&periods) - (readings.last().unwrap() - readings[0])).abs() < 0.01);
    assert_eq!((sum(&periods, "counter_jumps"), &periods[0]["jumps"]), (2.0, &json!([])));
}

#[tokio::test]
async fn a_meter_that_is_replaced_across_a_kill_is_a_listed_jump_and_its_total_goes_on() {
    let site = Site::new("").await;
    let service = site.folder.serve().await;
    site.show(&service, 3, |it| it).await;
    let booked = |meter: &Value| meter["readings"]["booked.active_import"].as_f64();
    let before = booked(&service.get("/api/meters/main").await.json()).unwrap();
    service.kill().await;

    site.meter.with(|meter| meter.shows = |it| it + 900e3);
    let service = site.folder.serve().await;
    let after = booked(&service.until("/api/meters/main", |it| booked(it).is_some()).await);
    assert!((before..before + A_LITTLE).contains(&after.unwrap()), "{before} {after:?}");
    cli::until(|| service.log().contains("main: active_import jumped by +900")).await;
    service.stop().await;

    let periods = site.periods("15min").await;
    assert!((0.1..A_LITTLE).contains(&energy(&periods)));
    let jumps: Vec<_> = periods.iter().flat_map(|it| it["jumps"].as_array().unwrap()).collect();
    let size = jumps[0]["to"].as_f64().unwrap() - jumps[0]["from"].as_f64().unwrap();
    assert!(jumps.len() == 1 && (900e3..900e3 + A_LITTLE).contains(&size), "{jumps:?}");
}

/// A history of samples each five minutes from this time, with 500 Wh between them.
async fn past(start: &str, samples: i64, falsify: impl Fn(i64, f64) -> Option<f64>) -> Site {
    let site = Site::new("[site]\ntimezone = 'UTC'\n[history]\nkeep = '1s'\n").await;
    let text = std::fs::read_to_string(site.folder.path("site.toml")).unwrap();
    site.folder.write("site.toml", text.replace("unit = 1", "unit = 2"));
    site.folder.serve().await.stop().await;
    let start = start.parse::<wattbus::jiff::Timestamp>().unwrap().as_millisecond();
    let db = site.folder.database();
    db.execute_batch("BEGIN; INSERT INTO sources VALUES (1, 1, 'acm', 1, 300000, '[]')").unwrap();
    for index in 0..samples {
        let insert = "INSERT INTO samples (source, time, interrupted, active_power_total,
                      energy_active_import) VALUES (1, ?, 0, 6000, ?)";
        let counter = falsify(index, 5e6 + 500.0 * index as f64);
        db.execute(insert, (start + index * 300_000, counter)).unwrap();
    }
    db.execute_batch("COMMIT").unwrap();
    site
}

fn columns(periods: &[Value], keys: &[&str]) -> Value {
    periods.iter().map(|it| keys.iter().map(|key| it[key].clone()).collect::<Value>()).collect()
}

#[tokio::test]
async fn coverage_follows_the_counter_and_the_readings_outlive_the_samples() {
    for false_reading in [None, Some(0.0)] {
        let falsify = |index, it| if (5..10).contains(&index) { false_reading } else { Some(it) };
        let site = past("2025-01-10T00:00Z", 13, falsify).await;
        let range = "15min --to 2025-01-10T01:00";
        let before = site.periods(range).await;
        let service = site.folder.serve().await;
        crate::support::eventually(async || site.folder.samples().await.is_empty().then_some(()))
            .await;
        service.stop().await;
        assert_eq!(site.periods(range).await, before);

        let keys = ["opening_active_import", "active_import", "unplaced_active_import", "coverage"];
        assert_eq!(
            columns(&before, &keys),
            json!([
                [5_000_000.0, 1500.0, null, 1.0],
                [5_001_500.0, 500.0, null, 1.0 / 3.0],
                [5_002_000.0, null, null, 0.0],
                [5_002_000.0, 1000.0, 3000.0, 2.0 / 3.0],
            ])
        );
        assert_eq!((energy(&before), sum(&before, "mean_power")), (6000.0, 24_000.0));
        let inside = site.periods("15min --from 2025-01-10T00:30 --to 2025-01-10T00:45").await;
        let later = site.periods("day --from 2025-02-01 --to 2025-02-02").await;
        assert_eq!(
            [&inside[0], &later[0]].map(|it| &it["closing_active_import"]),
            [5_002_000.0, 5_006_000.0]
        );
    }
}

#[tokio::test]
async fn a_meter_with_no_counter_is_covered_by_its_samples() {
    let site = past("2025-01-10T00:00Z", 13, |_, _| None).await;
    let hour = site.periods("hour --to 2025-01-10T01:00").await;
    assert_eq!(columns(&hour, &["coverage", "opening_active_import"]), json!([[1.0, null]]));
}

#[tokio::test]
async fn weeks_begin_on_monday_and_years_in_january() {
    let site = past("2023-12-31T23:00Z", 37, |_, it| Some(it)).await;
    for (per, first) in
        [("week", "2023-12-25T00:00:00+00:00"), ("year", "2023-01-01T00:00:00+00:00")]
    {
        let periods = site.periods(&format!("{per} --to 2024-01-02")).await;
        assert_eq!(
            columns(&periods, &["start", "active_import"]),
            json!([[first, 6000.0], ["2024-01-01T00:00:00+00:00", 12_000.0]])
        );
    }
    let csv = site.folder.run("history", "-m main --per year --to 2024-01-02 -f csv").await;
    let added = "unplaced_apparent (VAh),opening_active_import (Wh),closing_active_import (Wh),";
    assert!(csv.lines()[0].contains(added), "{}", csv.lines()[0]);
}

#[tokio::test]
async fn extra_readings_are_stored_and_their_counters_go_through_the_ledger() {
    let site = Site::new("also = ['more']\n").await;
    let service = site.folder.serve().await;
    for shows in [|it| it, |_| 8e6, |it| it] {
        site.show(&service, 1, shows).await;
    }
    site.meter.fast_forward(Duration::from_secs(5));
    site.show(&service, 1, |it| it).await;
    let api = service.get("/api/meters/main/history").await.json();
    assert_eq!(api[0]["more.temperature"], 21.5);
    service.stop().await;

    assert_eq!(cli::reading(&site.folder.samples().await[0], "more.temperature")["value"], 21.5);
    let csv = site.folder.run("history", "-m main -f csv").await;
    assert!(csv.lines()[0].ends_with("more.phase_a (Wh),more.temperature"));
    assert!(csv.lines()[1].ends_with(",21.5"));
    let query = "SELECT max(value) FROM extra_readings WHERE name = 'more.phase_a' AND unit = 'Wh'";
    assert_eq!(site.folder.database().query_row(query, [], |row| row.get(0)), Ok(8e6));

    let periods = site.periods("year").await;
    let phase = sum(&periods, "more.phase_a") + sum(&periods, "unplaced_more.phase_a");
    assert!((5.0..A_LITTLE).contains(&phase), "{periods:?}");
    assert!(periods[0]["opening_more.phase_a"].as_f64() >= Some(800e3));
}
