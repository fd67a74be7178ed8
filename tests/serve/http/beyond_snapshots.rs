//! Booked totals, extra readings and events in the API and the metrics.

use serde_json::{Value, json};

use super::{assert_promtool_accepts, own_meter::*};
use crate::{cli, support::*};

const IMPORT: &str = r#"wattbus_active_import_watthours_total{meter="main"}"#;

#[track_caller]
fn assert_has_lines(metrics: &str, lines: &[&str]) {
    for line in lines {
        assert!(metrics.lines().any(|it| it == *line), "{line}\n{metrics}");
    }
}

async fn until_reading(service: &Service, name: &str, value: Value) -> Value {
    let is_so = |it: &Value| it["readings"].get(name) == Some(&value);
    service.until("/api/meters/main", is_so).await["readings"].clone()
}

#[tokio::test]
async fn a_false_zero_is_not_published_and_the_booked_total_stands() {
    // The extra reading `energy.active_import` must not bring the zero back.
    let meter = OwnMeter::new(ALL_EXTRAS).await;
    let service = meter.folder.serve().await;
    until_reading(&service, "booked.active_import", json!(8e6)).await;
    meter.set_counter(0);
    let readings = until_reading(&service, "energy.active_import", Value::Null).await;
    assert_eq!(readings["booked.active_import"], 8e6);
    let metrics = service.get("/metrics").await.body;
    assert!(!metrics.contains(IMPORT) && !metrics.contains("energy.active_import"), "{metrics}");
    let booked = r#"wattbus_booked_active_import_watthours_total{meter="main"} 8000000.0"#;
    assert_has_lines(&metrics, &[booked]);

    meter.set_counter(8000);
    let readings = until_reading(&service, "energy.active_import", json!(8e6)).await;
    assert_eq!(readings["booked.active_import"], 8e6);
    service.until_delivered("history", 1).await;
    let periods = service.get("/api/meters/main/history?per=year&from=1m").await.json();
    let period = periods.as_array().unwrap().last().unwrap();
    assert_eq!(json!([period["closing_active_import"], period["jumps"]]), json!([8e6, []]));
    service.get("/api/meters/main/history?per=week&format=csv").await.says(200, ",opening_active");
}

#[tokio::test]
async fn extra_readings_reach_the_api_and_the_metrics() {
    let meter = OwnMeter::new(ALL_EXTRAS).await;
    let service = meter.folder.serve().await;
    let readings = until_reading(&service, "booked.active_import.a", json!(3e6)).await;
    let names = ["details.current_thd.a", "cabinet.temperature", "cabinet.door", "cabinet.mode"];
    assert_eq!(json!(names.map(|name| &readings[name])), json!([4.5, 21.5, true, "busy"]));
    assert_has_lines(
        &service.get("/metrics").await.body,
        &[
            r#"wattbus_current_thd_percent{meter="main",phase="a"} 4.5"#,
            r#"wattbus_phase_active_import_watthours_total{meter="main",phase="a"} 3000000.0"#,
            r#"wattbus_booked_phase_active_import_watthours_total{meter="main",phase="a"} 3000000.0"#,
            r#"wattbus_reading{meter="main",name="cabinet.temperature",unit="°C"} 21.5"#,
            r#"wattbus_reading{meter="main",name="cabinet.door",unit=""} 1"#,
        ],
    );

    meter.device.with(|words| *words = measurements());
    let latest = service.until("/api/meters/main", |it| it["also_error"].is_string()).await;
    assert_eq!(latest["readings"]["details.current_thd.a"], 4.5);
    assert!(!service.get("/metrics").await.body.contains("cabinet"));
}

#[tokio::test]
async fn without_also_and_events_only_the_booked_totals_are_new() {
    let meter = OwnMeter::new("").await;
    let service = meter.folder.serve().await;
    let readings = until_reading(&service, "booked.active_import", json!(8e6)).await;
    assert_eq!(readings.as_object().unwrap().len(), 1 + 31 + 5);
    let metrics = service.get("/metrics").await.body;
    for word in ["wattbus_reading", "thd", "also", "events", "clock"] {
        assert!(!metrics.contains(word), "{word}\n{metrics}");
    }
}

#[tokio::test]
async fn events_are_listed_and_counted() {
    let (site, device) = meter_with_event_logs().await;
    let folder = Folder::with_meter(&site.url, "events = true");
    (0..2).for_each(|second| raise_alarm(&device, second));
    let service = folder.serve().await;
    let events = service.until("/api/meters/main/events", |it| it[1].is_object()).await;
    assert_eq!(
        json!([events[0]["time"], events[1]["time"], events[0]["block"]]),
        json!(["2026-03-01T08:00:01", "2026-03-01T08:00:00", "alarm_records"])
    );
    assert_eq!(service.get("/api/meters/main/events?limit=1").await.json(), json!([events[0]]));
    assert_eq!(service.get("/api/meters/main/events?to=1h").await.json(), json!([]));
    service.get("/api/meters/main/events?limit=0").await.says(400, "from 1 to 10000");
    assert_has_lines(
        &service.get("/metrics").await.body,
        &[
            r#"wattbus_meter_events_total{meter="main"} 2.0"#,
            r#"wattbus_meter_lost_events_total{meter="main"} 0.0"#,
        ],
    );
}

#[tokio::test]
async fn a_damaged_history_answers_503_while_the_live_values_go_on() {
    let meter = OwnMeter::new("").await;
    meter.folder.write("site.db", [&b"SQLite format 3\0"[..], &[0xFF; 8176]].concat());
    let service = meter.folder.serve().await;
    let readings = until_reading(&service, "active_power_total", json!(3600.0)).await;
    assert_eq!(readings["booked.active_import"], Value::Null);
    service.until_output("history", |it| it["up"] == false && it["error"].is_string()).await;
    service.get("/api/meters/main/history").await.says(503, r#"{"error":"#);
}

#[tokio::test]
#[ignore = "needs promtool"]
async fn promtool_accepts_the_metrics_of_extra_readings_events_and_clocks() {
    let (other, _) = cli::Site::of(wattbus::Model::AcuvimII).await;
    let more = format!(
        "{ALL_EXTRAS}[bus.other]\nurl = '{}'\n{}also = ['details']\nevents = true\n",
        other.url,
        crate::support::meter("other", 1).replace("panel", "other"),
    );
    let meter = OwnMeter::new(&more).await;
    let service = meter.folder.serve().await;
    let names = ["wattbus_reading{", "booked_phase", "voltage_thd", "meter_events_up{"];
    let has_all = |metrics: &String| names.iter().all(|name| metrics.contains(name));
    let metrics =
        eventually(async || Some(service.get("/metrics").await.body).filter(has_all)).await;
    assert_promtool_accepts(&meter.folder, &metrics).await;
}
