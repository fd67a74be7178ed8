//! Presets, and the commands that clear and reset.

use wattbus::{ErrorKind, meters::acuvim_ii::Module, units::*};

use crate::{measurements::loaded, settings::Deaf, support::*};

#[tokio::test]
async fn each_command_is_one_write() {
    let (meter, device) = connect(literal()).await;
    meter.clear_demand().await.unwrap();
    meter.clear_max_min().await.unwrap();
    meter.clear_run_time().await.unwrap();
    meter.clear_energy().await.unwrap();
    meter.restart_ethernet().await.unwrap();
    meter.erase_ethernet_settings().await.unwrap();
    meter.clear_pulse_counters(Module::Io31).await.unwrap();
    meter.acknowledge_alarms().await.unwrap();
    let expected = [
        write(0x100F, &[1]),
        write(0x1010, &[0x0A]),
        write(0x1011, &[1]),
        write(0x1016, &[1]),
        write(0x101A, &[1]),
        write(0x101A, &[2]),
        write(0x101C, &[3]),
        write(0x101E, &[0; 16]),
    ];
    assert_eq!(writes(&device), expected);
}

#[tokio::test]
async fn clearing_the_counters_of_no_module_sends_nothing() {
    let (meter, device) = connect(literal()).await;
    for module in [Module::None, Module::Other(7)] {
        fails(
            meter.clear_pulse_counters(module).await,
            ErrorKind::InvalidInput,
            "no pulse counters",
        );
    }
    assert_eq!(device.take_requests(), []);
}

#[tokio::test]
async fn a_preset_is_the_request_of_the_manual() {
    let (meter, device) = connect(loaded().with(0x4048, &[0, 0])).await;
    meter.preset_energy(|energy| energy.active_import = WattHours(17_807_783_300.0)).await.unwrap();
    let expected =
        [read(0x1003, 27), read(0x4048, 18), write(0x4048, &[0x0A9D, 0x4089]), read(0x4048, 2)];
    assert_eq!(device.take_requests(), expected);
}

#[tokio::test]
async fn a_preset_is_divided_by_the_ratios_in_secondary_mode() {
    let (meter, device) = connect(loaded().with(0x1019, &[1])).await;
    meter.preset_energy(|energy| energy.reactive_net = VarHours(-1.2e9)).await.unwrap();
    assert_eq!(writes(&device), [write(0x4056, &[0xFFFE, 0x7960])]);
}

#[tokio::test]
async fn a_preset_that_no_counter_can_hold_sends_nothing() {
    let (meter, device) = connect(loaded()).await;
    for value in [-100.0, 1e11, f64::INFINITY] {
        let outcome = meter.preset_energy(|energy| energy.active_export = WattHours(value)).await;
        fails(outcome, ErrorKind::InvalidInput, "active_export");
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_preset_that_the_meter_ignores_is_an_error() {
    let (meter, _) = connect(Deaf(loaded())).await;
    let outcome = meter.preset_energy(|energy| energy.active_import = WattHours(0.0)).await;
    fails(outcome, ErrorKind::NotApplied, "active_import");
}

#[tokio::test(start_paused = true)]
async fn simulated_counters_run_on_from_a_preset_and_wrap() {
    let (meter, device, _) = simulated().await;
    meter.preset_energy(|energy| energy.active_import = WattHours(99_999_990_000.0)).await.unwrap();
    device.fast_forward(60 * MINUTE);
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(59_000.0));
}

#[tokio::test(start_paused = true)]
async fn simulated_energy_and_run_time_start_again_from_zero() {
    let (meter, device, _) = simulated().await;
    meter.clear_energy().await.unwrap();
    meter.clear_run_time().await.unwrap();
    device.fast_forward(120 * MINUTE);
    let energy = meter.energy().await.unwrap();
    same([energy.active_import, energy.active_export, energy.active_net], &[138e3, 0.0, 138e3]);
    assert_eq!(meter.status().await.unwrap().run_time, Hours(2.0));
}

#[tokio::test(start_paused = true)]
async fn simulated_extremes_stay_until_they_are_cleared() {
    let (meter, device, _) = simulated().await;
    for amperes in [300.0, 60.0, 120.0] {
        device.fast_forward(MINUTE);
        device.set_load(load(amperes));
    }
    let block = meter.max_min().await.unwrap();
    let (max, min) = (block.max.current.b, block.min.current.b);
    assert_eq!((max.value, max.time), (Amperes(300.0), Some(noon() + MINUTE)));
    assert_eq!((min.value, min.time), (Amperes(60.0), Some(noon() + 2 * MINUTE)));

    meter.clear_max_min().await.unwrap();
    assert_eq!(meter.max_min().await.unwrap().max.current.b.value, Amperes(120.0));
    assert_eq!(meter.current_demand().await.unwrap().peak.b.value, Amperes(300.0));
    meter.clear_demand().await.unwrap();
    assert_eq!(meter.current_demand().await.unwrap().peak.b.value, Amperes(120.0));
}
