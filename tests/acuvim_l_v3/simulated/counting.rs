//! Measurements, counters, presets and clears.

use jiff::civil::date;
use wattbus::{
    AnyMeter,
    map::{Block, Value},
    meters::acuvim::Side,
    units::*,
};

use super::*;

#[tokio::test(start_paused = true)]
async fn it_starts_as_an_el_with_a_value_for_everything_and_both_forms_agree() {
    let (meter, _) = start(sim::AcuvimLV3::new()).await;
    let ratios = meter.ratios().await.unwrap();
    assert_eq!(
        [ratios.pt1.0, ratios.pt2.0, ratios.ct1.0, ratios.ct2.0],
        [400.0, 400.0, 600.0, 5.0]
    );

    let floats = meter.measurements().await.unwrap().readings();
    let integers = meter.integer_measurements().await.unwrap().readings();
    for (float, integer) in floats.iter().zip(&integers) {
        match float.value.as_f64().zip(integer.value.as_f64()) {
            Some((a, b)) => {
                assert!(a > 0.0 && (a - b).abs() < 0.07 + a / 100.0, "{float}, {integer}")
            }
            None => assert_eq!([&float.value, &integer.value], [&Value::Code("inductive"); 2]),
        }
    }
    let all = AnyMeter::from(meter).read_all().await.unwrap();
    let filled = ["power_quality", "harmonics", "max_min", "status", "clock"];
    for reading in all.iter().filter(|r| filled.iter().any(|block| r.name.starts_with(block))) {
        assert!(reading.value != Value::None && reading.value.as_f64() != Some(0.0), "{reading}");
    }
    for name in [
        "upper_harmonics.current.c.63",
        "daily_energy.days_ago.7.apparent",
        "tou_prior_increment.active_import.valley",
    ] {
        assert!(all.iter().any(|r| r.name == name && r.value.as_f64() > Some(0.0)), "{name}");
    }
}

#[tokio::test(start_paused = true)]
async fn energy_is_counted_in_the_quadrant_of_the_load() {
    let (meter, device) = fresh().await;
    // 48 kW and 36 kvar, for 1, 2, 3 and 4 hours.
    let angle = 0.6_f64.asin().to_degrees();
    for (lag, hours) in [angle, 180.0 - angle, 180.0 + angle, -angle].into_iter().zip(1..) {
        device.set_load(load(lag));
        device.fast_forward(hours * HOUR);
    }
    let readings = meter.energy().await.unwrap().readings();
    let kilo: Vec<_> = readings.iter().map(|r| r.value.as_f64().unwrap() / 1000.0).collect();
    assert_eq!(kilo[..8], [240.0, 240.0, 480.0, 0.0, 48.0, 96.0, 144.0, 192.0]);
    assert_eq!(kilo[8..16], [108.0, 252.0, 360.0, -144.0, 36.0, 72.0, 108.0, 144.0]);
    assert_eq!(kilo[16..], [300.0, 300.0, 600.0, 0.0, 60.0, 120.0, 180.0, 240.0]);
    let phases = meter.phase_energy().await.unwrap();
    assert_eq!(phases.active_export.b, WattHours(80_000.0));
    assert_eq!(phases.reactive_import.c, VarHours(36_000.0));
}

#[tokio::test(start_paused = true)]
async fn a_preset_counter_runs_on_and_wraps() {
    let (meter, device) = fresh().await;
    meter.preset_energy(|it| it.active_import = WattHours(99_999_990_000.0)).await.unwrap();
    meter.preset_phase_energy(|it| it.active_import.b = WattHours(5000.0)).await.unwrap();
    device.fast_forward(HOUR);
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(50_000.0));
    let phases = meter.phase_energy().await.unwrap().active_import;
    assert_eq!((phases.a, phases.b), (WattHours(20_000.0), WattHours(25_000.0)));
}

#[tokio::test(start_paused = true)]
async fn each_midnight_keeps_the_counters_for_seven_days() {
    let (meter, device) = fresh().await;
    device.fast_forward(9 * 24 * HOUR);
    let days = meter.daily_energy().await.unwrap().days_ago;
    let hours = days.map(|day| day.active_import.0 / 60_000.0);
    assert_eq!(hours, [204.0, 180.0, 156.0, 132.0, 108.0, 84.0, 60.0]);
}

#[tokio::test(start_paused = true)]
async fn changing_the_energy_mode_clears_the_counters_and_the_days() {
    let (meter, device) = fresh().await;
    device.fast_forward(24 * HOUR);
    meter.clear_energy_and_switch_side(Side::Secondary).await.unwrap();
    assert_eq!(meter.daily_energy().await.unwrap().days_ago[0].active_import, WattHours(0.0));
    device.fast_forward(HOUR);
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(60_000.0));
    assert_eq!(meter.displayed_energy().await.unwrap().energy.active_import, WattHours(500.0));
}

#[tokio::test(start_paused = true)]
async fn energy_is_not_cleared_without_the_enable() {
    let (meter, device) = fresh().await;
    device.fast_forward(HOUR);
    meter.client().write_registers(0x101A, &[0x0A]).await.unwrap();
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(60_000.0));
}

#[tokio::test(start_paused = true)]
async fn cleared_demand_climbs_back_over_its_window() {
    let (meter, device) = fresh().await;
    meter.clear_demand().await.unwrap();
    device.fast_forward(HOUR / 12);
    let now = meter.measurements().await.unwrap();
    assert_eq!(
        (now.active_demand, now.predicted_active_demand),
        (Watts(20_000.0), Watts(60_000.0))
    );
}

#[tokio::test(start_paused = true)]
async fn each_run_time_is_cleared_alone_and_the_load_time_needs_a_load() {
    let (meter, device) = fresh().await;
    meter.clear_total_run_time().await.unwrap();
    meter.clear_load_run_time().await.unwrap();
    device.fast_forward(HOUR);
    meter.clear_run_time().await.unwrap();
    device.set_load(Load::idle());
    device.fast_forward(2 * HOUR);
    let it = meter.status().await.unwrap();
    assert_eq!([it.total_run_time, it.load_run_time, it.run_time], [3.0, 1.0, 2.0].map(Hours));
}

#[tokio::test(start_paused = true)]
async fn maxima_and_minima_start_again_when_cleared() {
    let (meter, device) = fresh().await;
    device.fast_forward(HOUR);
    meter.clear_max_min().await.unwrap();
    device.fast_forward(HOUR);
    device.set_load(Load::dead());
    let it = meter.max_min().await.unwrap();
    let at = |hour| Some(date(2027, 1, 29).at(hour, 0, 0, 0));
    assert_eq!((it.max.voltage.a.value, it.max.voltage.a.time), (Volts(200.0), at(13)));
    assert_eq!((it.min.voltage.a.value, it.min.voltage.a.time), (Volts(0.0), at(14)));
    assert_eq!(meter.snapshot().await.unwrap().voltage.a, Some(Volts(0.0)));
}
