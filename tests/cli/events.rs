//! `wattbus events`.

use serde_json::Value;
use wattbus::{
    Model,
    meters::accura_3500::{EventKind, EventState},
    protocol::Span,
    sim::{self, Load},
};

use crate::support::*;

/// Two SOE records, the later one first, and between them in time an alarm on voltage A.
fn acuvim_with_records() -> sim::Registers {
    literal_acuvim()
        .with_zeros(Span::inclusive(0x42A9, 0x4348))
        .with_zeros(Span::inclusive(0x4399, 0x4439))
        .with(0x4399, &[2026, 3, 1, 8, 0, 3, 0, 0b00, 2026, 3, 1, 8, 0, 1, 250, 0b10])
        .with(0x42A9, &[1, 1, 700, 2026, 3, 1, 8, 0, 2, 0])
}

#[tokio::test]
async fn an_acuvims_alarm_and_soe_records_come_in_time_order() {
    let (site, _) = Site::with(acuvim_with_records()).await;
    let events = site.run("events URL --meter acuvim-ii --format json").await.json_lines();
    let origin = |event: &Value| format!("{} {}", event["time"], event["block"]).replace('"', "");
    assert_eq!(
        events.iter().map(origin).collect::<Vec<_>>(),
        [
            "2026-03-01T08:00:01.25 soe_records",
            "2026-03-01T08:00:02 alarm_records",
            "2026-03-01T08:00:03 soe_records",
        ]
    );
    assert_eq!(reading(&events[0], "input.2")["value"], true);

    let csv = site.run("events URL --meter acuvim-ii --format csv").await;
    assert_eq!(csv.lines()[0], "event,time,block,name,value,unit");
    assert!(csv.lines().contains(&"2,2026-03-01T08:00:02,alarm_records,value,7000,V"));
    let table = site.run("events URL --meter acuvim-ii").await;
    assert!(
        table.lines()[1].starts_with("2026-03-01 08:00:02")
            && table.lines()[1].ends_with("value 7.0000 kV")
    );
}

#[tokio::test]
async fn following_an_acuvim_prints_each_new_record_once_and_warns_of_an_overrun() {
    let (site, device) = Site::with(acuvim_with_records()).await;
    let mut events = site.start("events URL --meter acuvim-ii --follow");
    events.hear("waiting for events").await;
    // New ratios change the value of the stored alarm, but it must not count as a new alarm.
    device.with(|words| words.set(0x1007, &[1000]));
    site.simulator.hang_up();
    device.with(|words| words.set(0x43A9, &[2026, 3, 1, 8, 0, 4, 0, 1]));
    assert!(events.line().await.starts_with("2026-03-01 08:00:04"));

    device.with(|words| words.set(0x42A9, &[1, 1, 700, 2026, 3, 1, 8, 0, 5, 0]));
    assert!(events.line().await.starts_with("2026-03-01 08:00:05"));
    events.signal("INT").await;
    events.end().await.only_says(0, "`alarm_records` has been overwritten");
}

#[tokio::test]
async fn a_meter_with_no_records_prints_none_and_says_so() {
    for model in [Model::AcuvimII, Model::AcuvimLV3] {
        let (site, _) = Site::of(model).await;
        site.run(&format!("events URL --meter {model}")).await.only_says(0, "holds no events");
    }
}

#[tokio::test]
async fn an_accuras_stored_events_come_with_their_details() {
    let (site, _) = Site::of(Model::Accura3500).await;
    let events = site.run("events URL --meter accura-3500 --format json").await.json_lines();
    let value = |index: usize, name| reading(&events[index], name)["value"].clone();
    assert_eq!(events.len(), 2);
    assert_eq!(
        [value(0, "kind"), value(0, "state"), value(1, "state")],
        ["blackout", "start", "end"]
    );
    assert_eq!(value(1, "duration"), 42.5);
    events[1]["time"].as_str().unwrap().parse::<jiff::Timestamp>().unwrap();
}

#[tokio::test]
async fn following_an_accura_gives_new_events_and_the_stored_ones_only_on_request() {
    for (option, indexes) in [("", 2..3), ("--stored", 0..3)] {
        let (site, device) = Site::of(Model::Accura3500).await;
        let mut events =
            site.start(&format!("events URL -m accura-3500 --follow {option} -f json"));
        events.hear("waiting for events").await;
        device.set_load(Load::dead());
        for index in indexes {
            let event: Value = serde_json::from_str(&events.line().await).unwrap();
            assert_eq!(reading(&event, "index")["value"], index);
        }
        events.signal("INT").await;
        assert_eq!(events.end().await.ok(), "");
    }
}

#[tokio::test]
async fn an_overrun_of_an_accuras_buffer_is_reported() {
    let (site, device) = Site::with(sim::Accura3500::new()).await;
    let mut events = site.start("events URL --meter accura-3500 --follow");
    events.hear("waiting for events").await;
    device.with_context(|device, context| {
        for _ in 0..53 {
            device.raise_event(EventKind::FuseFail, EventState::Start, &[], context);
        }
    });
    events.hear("warning: gap in the events: 3 lost, from number 2").await;
    assert!(events.line().await.contains("index 5,"));
}

#[tokio::test]
async fn an_alarm_with_no_valid_date_is_printed_with_a_warning() {
    let words = acuvim_with_records().with(0x42A9, &[1, 1, 700, 2026, 2, 30, 8, 0, 2, 0]);
    let (site, _) = Site::with(words).await;
    let ended = site.run("events URL --meter acuvim-ii").await;
    assert!(ended.lines()[0].contains("state began"), "{}", ended.stdout);
    assert!(ended.stderr.contains("the time of event 1 is no valid date"), "{}", ended.stderr);
}
