//! `wattbus read --interval`, and what an interrupted read leaves in an Accura.

use std::time::Duration;

use jiff::Timestamp;
use serde_json::Value;
use wattbus::{
    Model,
    protocol::Request,
    sim::{self, Gateway},
};

use crate::support::*;

fn time(report: &Value, name: &str) -> Timestamp {
    reading(report, name)["value"].as_str().unwrap().parse().unwrap()
}

#[tokio::test]
async fn each_aggregation_is_read_by_its_length() {
    let (site, _) = Site::with(sim::Accura3500::new().with_telltale_values()).await;
    // The simulator's current is the aggregation's number plus 1.
    for (length, amperes) in [("5s", 3.0), ("1min", 4.0), ("5MIN", 5.0), ("1h", 6.0), ("6h", 7.0)] {
        let report =
            site.run(&format!("read URL -m accura-3500 --interval {length} -f json")).await.json();
        assert_eq!(reading(&report, "measurements.current.a")["value"], amperes, "{length}");
        assert!(reading(&report, "energy.active_import")["value"].is_number());
    }
    let ended = site.run("read URL -m accura-3500 --interval 1h --block settings").await;
    ended.only_says(2, "`settings` is not part of an interval");
    let ended = site.run("read URL -m accura-3500 --interval 1h --block harmonics").await;
    ended.only_says(2, "aggregation `1h` has no harmonics");
}

#[tokio::test]
async fn the_stored_intervals_follow_each_other_and_bear_their_own_times() {
    let (site, _) = Site::of(Model::Accura3500).await;
    let line = "read URL -m accura-3500 --interval 6h --stored --block max_min";
    let reports = site.run(&format!("{line} -f json")).await.json_lines();
    assert_eq!(reports.len(), 5);
    for pair in reports.windows(2) {
        assert_eq!(time(&pair[0], "interval.end"), time(&pair[1], "interval.start"));
        assert_eq!(pair[0]["time"], reading(&pair[0], "interval.end")["value"]);
        assert!(reading(&pair[0], "max_min.max.voltage.a.value")["value"].is_number());
    }
    let csv = site.run(&format!("{line} -f csv")).await;
    assert_eq!(csv.ok().matches("time,meter").count(), 1);
    assert_eq!(csv.ok().matches("interval.index").count(), 5);
}

#[tokio::test]
async fn following_prints_each_new_interval_until_ctrl_c() {
    let (site, _) = Site::of(Model::Accura3500).await;
    let mut read = site.start("read URL -m accura-3500 --interval 0.2s --follow -f json");
    let mut next = async || serde_json::from_str::<Value>(&read.line().await).unwrap();
    let (first, second) = (next().await, next().await);
    assert_eq!(time(&first, "interval.end"), time(&second, "interval.start"));
    read.signal("INT").await;
    read.end().await.ok();
}

#[tokio::test]
async fn ctrl_c_in_the_middle_of_a_read_still_restores_the_selection() {
    let (site, device) = Site::with(Gateway::serial(sim::Accura3500::new())).await;
    site.simulator.set_latency(Duration::from_millis(100));
    let waveform = site.start("waveform URL -m accura-3500");
    until(|| device.take_requests().iter().any(Request::is_write)).await;
    waveform.signal("INT").await;
    waveform.end().await.only_says(1, "interrupted");
    assert_eq!(site.client().await.read_holding_registers(19900, 2).await.unwrap(), [1, 1]);
}
