//! The details that all models share.

use super::*;

#[tokio::test(start_paused = true)]
async fn thd_and_demand_come_from_their_registers() {
    let meter = meter(&[(148, &[11, 12, 13, 254, 255, 256]), (301, &[minus(1234), 100])]).await;
    assert_eq!(
        fields(meter.details().await.unwrap().readings()),
        [
            "neutral_current: none",
            "voltage_thd: 1.1 %, 1.2 %, 1.3 %",
            "current_thd: 25.4 %, 25.5 %, 25.6 %",
            "active_demand: -123400 W",
            "active_import: none, none, none",
            "active_export: none, none, none",
        ]
    );
}

#[tokio::test(start_paused = true)]
async fn the_phases_that_a_single_phase_meter_lacks_have_no_thd() {
    let meter = meter(&[(52, &[0]), (148, &[11, 0, 0, 254, 0, 0])]).await;
    let readings = wattbus::AnyMeter::from(meter).details().await.unwrap().readings();
    assert_eq!(
        fields(readings)[1..3],
        ["voltage_thd: 1.1 %, none, none", "current_thd: 25.4 %, none, none"]
    );
}
