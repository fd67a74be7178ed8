//! The details that all models share, from literal words.

use wattbus::{AnyMeter, map::Value};

use crate::support::*;

/// A meter in this wiring mode, whose floats hold their own register numbers.
fn bank(wiring: u16) -> Bank {
    Bank::new()
        .numbered(20001, 20133)
        .numbered(20459, 20521)
        .with(16002, &[0x8000, wiring])
        .with(18101, &[0x8000])
        // Each phase has 28 registers, which begin with its import and its export in Wh.
        .with(18102, &[0, 1, 0, 2, 0, 0, 0, 3])
        .with(18130, &[0, 0, 0, 40, 0, 0, 0, 50])
        .with(18158, &[0, 0, 0, 600, 0, 0, 0, 700])
}

#[tokio::test(start_paused = true)]
async fn each_detail_comes_from_its_register() {
    let meter = AnyMeter::from(bank(0).meter().await);
    Checklist::new(meter.get("details").await.unwrap())
        .row("details.neutral_current", ONE, 20027, "A")
        .row("details.voltage_thd", ABC, 20059, "%")
        .row("details.current_thd", ABC, 20071, "%")
        .row("details.active_demand", ONE, 20505, "kW")
        .is("details.active_import.a", "4294967298 Wh")
        .is("details.active_import.b", "40 Wh")
        .is("details.active_import.c", "600 Wh")
        .is("details.active_export.a", "3 Wh")
        .is("details.active_export.b", "50 Wh")
        .is("details.active_export.c", "700 Wh")
        .done();
}

async fn lacking(bank: Bank) -> Vec<String> {
    let readings = bank.meter().await.details().await.unwrap().readings();
    readings.into_iter().filter(|it| it.value == Value::None).map(|it| it.name).collect()
}

#[tokio::test(start_paused = true)]
async fn what_the_wiring_leaves_unmeasured_has_no_value() {
    let three_wire = bank(1).floats(20059, &[0.0; 3]);
    assert_eq!(
        lacking(three_wire).await,
        ["neutral_current", "voltage_thd.a", "voltage_thd.b", "voltage_thd.c"]
    );
    let one_phase = bank(2).floats(20063, &[0.0]).floats(20075, &[0.0]).with(18158, &[0; 8]);
    assert_eq!(
        lacking(one_phase).await,
        ["voltage_thd.c", "current_thd.c", "active_import.c", "active_export.c"]
    );
}

#[tokio::test(start_paused = true)]
async fn an_invalid_interval_leaves_only_the_energy() {
    let lacking = lacking(bank(0).with(19930, &[0xFFFF])).await;
    assert_eq!(lacking.len(), 8);
    assert!(!lacking.iter().any(|name| name.contains("port")), "{lacking:?}");
}
