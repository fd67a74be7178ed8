//! Words that cannot be a value.

use wattbus::units::{Hertz, WattHours};

use super::*;

#[tokio::test]
async fn a_power_factor_beyond_one_is_none_and_the_rest_is_returned() {
    let factors = [0x7FFF, minus(1001), minus(1000), 1000, 5000];
    let meter = meter(&[(137, &factors), (9045, &factors)]).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(<[_; 3]>::from(snapshot.power_factor), [None, None, Some(-1.0)]);
    assert_eq!((snapshot.power_factor_total, snapshot.frequency), (Some(1.0), Some(Hertz(50.0))));
    assert!(meter.measurements().await.unwrap().power_factor.a.is_nan());
    assert!(meter.short_block().await.unwrap().power_factor.b.is_nan());
}

#[tokio::test]
async fn so_are_a_frequency_of_all_ones_a_negative_counter_and_a_count_beyond_12_bits() {
    let runs = [(7, &[3504][..]), (141, &[0xFFFF]), (146, &[0xFFFF; 2]), (1239, &[4095, 4096])];
    let meter = meter(&runs).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!((snapshot.frequency, snapshot.energy.apparent), (None, None));
    let inputs = meter.analog_inputs().await.unwrap().input;
    assert!(inputs[0].0 == 0.02 && inputs[1].0.is_nan());
    meter.preset_energy(|energy| energy.active_export = WattHours(1000.0)).await.unwrap();
}

#[tokio::test]
async fn a_meter_that_is_starting_up_is_an_error_and_a_true_reset_is_a_reading() {
    let running = || literal(&[(101, &[2300]), (109, &[1]), (157, &[0, 70])]);
    for word in [0, 0xFFFF] {
        let bench = Bench::new(running()).await;
        let import = async || bench.meter.snapshot().await.map(|it| it.energy.active_import);
        assert_eq!(import().await.unwrap(), Some(WattHours(70_000.0)));
        bench.device.with(|registers| registers.set(0, &[word; 1256]));
        assert!(import().await.is_err() && bench.meter.energy().await.is_err());
        bench.device.with(|registers| *registers = running().with(156, &[0, 0]));
        assert_eq!(import().await.unwrap(), Some(WattHours(0.0)));
    }
}
