//! Modes that are changed without the driver's knowledge.

use std::time::Duration;

use wattbus::{
    Model,
    sim::{Registers, Simulator},
    units::*,
};

use crate::{floats, literal, longs, polled};

fn show_floats(words: &mut Registers, mode: u16, volts: f32, amperes: f32) {
    words.set(0x101D, &[mode]);
    words.set(0x4002, &floats(&[volts; 3]));
    words.set(0x4012, &floats(&[amperes; 3]));
}

#[tokio::test(start_paused = true)]
async fn floats_that_change_sides_keep_their_value_in_snapshots_and_blocks() {
    let (meter, device) = polled(literal()).await;
    device.with(|words| show_floats(words, 1, 6350.0, 300.0));
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(6350.0)));
    device.with(|words| show_floats(words, 0, 63.5, 2.5));
    let now = meter.measurements().await.unwrap();
    assert_eq!((now.voltage.a, now.current.a), (Volts(6350.0), Amperes(300.0)));
}

#[tokio::test(start_paused = true)]
async fn a_ratio_near_1_is_noticed_too() {
    let (meter, device) = polled(literal().with(0x1005, &[0, 4400, 4000, 5, 5])).await;
    device.with(|words| show_floats(words, 1, 69.85, 2.5));
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(69.85)));
}

#[tokio::test(start_paused = true)]
async fn a_change_while_nothing_flows_is_noticed_with_the_first_current() {
    let idle = literal().with(0x1005, &[0, 4000, 4000]).with(0x4012, &[0; 6]);
    let (meter, device) = polled(idle).await;
    device.with(|words| show_floats(words, 1, 63.5, 0.0));
    meter.snapshot().await.unwrap();
    device.with(|words| show_floats(words, 1, 63.5, 300.0));
    assert_eq!(meter.snapshot().await.unwrap().current.a, Some(Amperes(300.0)));
}

#[tokio::test(start_paused = true)]
async fn energy_that_changes_sides_keeps_its_value() {
    // With no voltage transformer, a secondary count is 120 Wh, close to the primary's 100.
    for (pt1, secondary) in [([1, 0xADB0], 100_000), ([0, 1100], 10_000_000)] {
        let (meter, device) = polled(literal().with(0x1005, &pt1)).await;
        for (mode, counts) in [(1, secondary), (0, 12_000_000)] {
            device.with(|words| words.set(0x1019, &[mode]));
            device.with(|words| words.set(0x4048, &longs(&[counts])));
            assert_eq!(meter.energy().await.unwrap().active_import, WattHours(1.2e9));
        }
    }
}

#[tokio::test(start_paused = true)]
async fn a_load_that_swings_and_net_energy_that_falls_cost_no_request() {
    let (meter, device) = polled(literal().with(0x4052, &longs(&[5000]))).await;
    for (step, amperes) in [4.9, 0.9, 3.0, 0.5].into_iter().enumerate() {
        device.with(|words| {
            show_floats(words, 0, 60.0 + amperes, amperes);
            words.set(0x4052, &longs(&[4000 - step as u32]));
        });
        meter.snapshot().await.unwrap();
        meter.energy().await.unwrap();
        assert_eq!(device.take_requests().len(), 2);
    }
}

#[tokio::test(start_paused = true)]
async fn every_simulated_meter_costs_the_same_for_each_further_snapshot() {
    for &model in Model::ALL {
        let simulator = Simulator::new();
        let device = simulator.add_model(1, model);
        let meter = model.connect(simulator.connect().await.unwrap().unit(1)).await.unwrap();
        meter.snapshot().await.unwrap();
        device.take_requests();
        let mut costs = Vec::new();
        for _ in 0..25 {
            tokio::time::sleep(Duration::from_secs(2)).await;
            meter.snapshot().await.unwrap();
            costs.push(device.take_requests().len());
        }
        assert_eq!(costs, [costs[0]; 25], "{model}");
    }
}
