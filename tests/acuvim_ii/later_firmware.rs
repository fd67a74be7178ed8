//! An Acuvim II with later firmware than the manual's.

use wattbus::{
    AnyMeter, ErrorKind,
    map::Value,
    meters::{
        acuvim::{DemandMethod, VoltageWiring},
        acuvim_ii::{Log, LogSettings},
    },
    protocol::{Request, Span},
    sim::{self, Answer, Context, Registers, SimulatedDevice},
    units::*,
};

use crate::{by_name::set, measurements::loaded, support::*};

/// Its second port is at 38400 baud as unit 1, and its demand step is 1 minute.
pub fn later() -> Registers {
    loaded().with(0x1020, &[1]).with(0x102F, &[38_400, 3, 1])
}

/// Gives no reply for registers that it lacks.
struct Silent(Registers);

impl SimulatedDevice for Silent {
    fn answer(&mut self, request: &Request, context: &Context) -> Answer {
        match self.0.answer(request, context) {
            Answer::Refuse(_) => Answer::Silence,
            answer => answer,
        }
    }
}

#[tokio::test(start_paused = true)]
async fn any_one_sign_stops_the_acknowledging_of_alarms() {
    let signs: [(u16, &[u16], &str); 7] = [
        (0x102F, &[4800, 0, 247], "has later firmware"),
        (0x0FFD, &[0, 0, 3], "has later firmware"),
        (50_000, &[0x5375, 0x6E53], "has later firmware"),
        (0x3000, &[0x4248, 0x0000], "has later firmware"),
        (0x4620, &[7; 30], "has later firmware"),
        (0x102F, &[9, 0, 0], "may have later firmware"),
        (0x0FFD, &[0xFFFF; 3], "may have later firmware"),
    ];
    for (address, words, message) in signs {
        let (meter, device) = connect(Silent(literal().with(address, words))).await;
        fails(meter.acknowledge_alarms().await, ErrorKind::Unsupported, message);
        assert_eq!(writes(&device), []);
    }
    connect(Silent(literal())).await.0.acknowledge_alarms().await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_firmware_is_recognised_once_and_again_when_the_meter_is_replaced() {
    let (meter, device) = connect(loaded().with(0x1037, &[315])).await;
    meter.status().await.unwrap();
    device.take_requests();
    assert_eq!(meter.status().await.unwrap().temperature, Celsius(31.5));
    assert_eq!(device.take_requests().len(), 1);

    tokio::time::sleep(MINUTE).await;
    meter.status().await.unwrap();
    assert_eq!(device.take_requests()[1..], [read(0x101E, 26), read(0x102F, 3)]);

    device.with(|words| words.set(0x102F, &[38_400, 3, 1]));
    tokio::time::sleep(MINUTE).await;
    assert!(meter.status().await.unwrap().temperature.0.is_nan());
}

#[tokio::test]
async fn its_settings_are_no_alarms_and_its_reserved_word_no_temperature() {
    let (meter, _) = connect(later().with(0x101E, &[1, 0x0A]).with(0x1037, &[315])).await;
    assert_eq!(meter.status().await.unwrap().new_alarm, [false; 16]);
    let readings = AnyMeter::from(meter).get_all(&["new_alarm", "temperature"]).await.unwrap();
    assert_eq!(Vec::from_iter(readings.into_iter().map(|it| it.value)), vec![Value::None; 17]);
}

#[tokio::test]
async fn a_full_ring_begins_after_the_slot_that_is_counted_from_1() {
    // The clock was set back after each record, so only the ring gives the order.
    let alarms = (0..16).flat_map(|slot| [slot, 1, 700, 2026, 10, 25, 8, 30 - slot, 0, 0]);
    let events = (0..20).flat_map(|slot| [2026, 10, 25, 8, 30 - slot, 0, 0, 1]);
    let words = later().with(0x42A9, &Vec::from_iter(alarms)).with(0x4399, &Vec::from_iter(events));
    for (newest, oldest) in [([3, 3], [3, 27]), ([16, 20], [0, 30])] {
        let (meter, _) = connect(words.clone().with(0x1032, &newest)).await;
        let (alarms, events) = (meter.alarm_records().await, meter.soe_records().await);
        let minute = events.unwrap()[0].time.unwrap().minute() as u16;
        assert_eq!([alarms.unwrap()[0].status, minute], oldest);
    }
}

#[tokio::test(start_paused = true)]
async fn the_simulated_later_firmware_keeps_its_records_in_order() {
    let (meter, device) = connect(sim::AcuvimII::new().with_later_firmware()).await;
    for edge in 0..23 {
        device.fast_forward(MINUTE);
        device.with_context(|device, context| device.set_input(1, edge % 2 == 0, context)).unwrap();
    }
    assert_eq!(meter.status().await.unwrap().soe_group, 3);
    assert!(meter.soe_records().await.unwrap().is_sorted_by_key(|record| record.time));
    assert!(meter.phase_energy().await.unwrap().active_import.a > WattHours(16e6));
}

#[tokio::test]
async fn codes_have_names_only_where_the_firmware_has_them() {
    use {DemandMethod as Method, VoltageWiring as Wiring};
    for (device, codes, expected) in [
        (later(), [4, 0], (Wiring::OneLineLine, Method::Fixed)),
        (later(), [1, 3], (Wiring::Other(1), Method::Rolling)),
        (loaded(), [4, 0], (Wiring::Other(4), Method::Other(0))),
        (loaded(), [1, 3], (Wiring::TwoLineNeutral, Method::Other(3))),
    ] {
        let (meter, _) = connect(device.with(0x1003, &codes[..1]).with(0x100E, &codes[1..])).await;
        let settings = meter.settings().await.unwrap();
        assert_eq!((settings.voltage_wiring, settings.demand_method), expected);
    }
    let meter = AnyMeter::from(connect(later().with(0x1003, &[1])).await.0);
    assert_eq!(meter.get("voltage_wiring").await.unwrap()[0].value, Value::None);
}

#[tokio::test]
async fn each_firmware_takes_only_its_own_values() {
    use ErrorKind::{InvalidInput, Unsupported};
    // The setting, its register, its word, and the error on the early and on the later firmware.
    let cases = [
        ("voltage_wiring", "2ln", 0x1003, &[1][..], [None, Some(Unsupported)]),
        ("voltage_wiring", "1ll", 0x1003, &[4], [Some(InvalidInput), None]),
        ("demand_method", "fixed", 0x100E, &[0], [Some(InvalidInput), Some(Unsupported)]),
        ("active_pulse_constant", "60000", 0x100A, &[60_000], [Some(InvalidInput), None]),
        ("reactive_pulse_constant", "6001", 0x100B, &[6001], [Some(InvalidInput), None]),
        ("pt1", "49", 0x1005, &[0, 490], [None, Some(Unsupported)]),
        ("baud", "600", 0x1001, &[0, 600], [None, Some(Unsupported)]),
    ];
    for (name, value, address, words, errors) in cases {
        for (device, error) in [loaded(), later()].into_iter().zip(errors) {
            let (meter, device) = connect(device.with(0x100E, &[1])).await;
            let outcome = set(&meter.into(), &[(name, value)]).await;
            assert_eq!(outcome.err().map(|error| error.kind()), error, "{name}={value}");
            let expected = error.is_none().then(|| write(address, words));
            assert_eq!(writes(&device), Vec::from_iter(expected));
        }
    }
    // A meter that holds one of the two later methods has shown that it has them.
    let (meter, device) = connect(later()).await;
    meter.update_settings(|s| s.demand_method = DemandMethod::Rolling).await.unwrap();
    assert_eq!(writes(&device), [write(0x100E, &[3])]);
}

#[tokio::test]
async fn a_word_has_a_value_only_if_one_scale_is_possible() {
    let (meter, device) = connect(later().with_zeros(Span::inclusive(0x405A, 0x429F))).await;
    let meter = AnyMeter::from(meter);
    for (address, name, word, expected) in [
        (0x4191, "max.frequency.value", 50_000, Some(50.0)),
        (0x4191, "max.frequency.value", 6001, Some(60.01)),
        (0x4240, "min.frequency.value", 45_000, Some(45.0)),
        (0x4240, "min.frequency.value", 40_000, None),
        (0x4082, "crest_factor.a", 1414, Some(1.414)),
        (0x40C6, "crest_factor.c", 141, Some(1.41)),
        (0x40A4, "crest_factor.b", 600, None),
        (0x40E8, "k_factor.a", 99, Some(9.9)),
        (0x412A, "k_factor.c", 135, None),
        (0x412A, "k_factor.c", 0, Some(0.0)),
    ] {
        device.with(|words| words.set(address, &[word]));
        assert_eq!(meter.get(name).await.unwrap()[0].value.as_f64(), expected, "{name}: {word}");
    }
}

#[tokio::test(start_paused = true)]
async fn logged_factors_follow_the_same_rule() {
    let (meter, device) = connect(sim::AcuvimII::new().with_later_firmware()).await;
    let settings = LogSettings::new(["k_factor.a", "crest_factor.a"], MINUTE, 1);
    meter.erase_and_configure_log(Log::Two, &settings).await.unwrap();
    let mut distorted = load(100.0);
    distorted.distortion = Some(Percent(90.0));
    device.set_load(distorted);
    device.fast_forward(MINUTE);
    let readings = records(&meter, Log::Two, None).await.remove(0).readings;
    assert_eq!(readings[0].value, Value::None);
    within(0.05, [readings[1].value.as_f64().unwrap()], &[1.41]);
}

#[tokio::test(start_paused = true)]
async fn a_log_timer_is_neither_set_nor_shown() {
    let (meter, device) = connect(sim::AcuvimII::new().with_later_firmware()).await;
    let mut settings = LogSettings::new(["frequency"], MINUTE, 1);
    settings.timer = Some((noon(), noon() + MINUTE));
    let outcome = meter.erase_and_configure_log(Log::Two, &settings).await;
    fails(outcome, ErrorKind::Unsupported, "cannot have a timer");
    assert_eq!(writes(&device), []);

    let timer = [1, 0x1A03, 0x0E0C, 0x1E00, 0x1B01, 0x0203, 0x0405];
    meter.client().write_registers(0x1272, &timer).await.unwrap();
    assert_eq!(meter.log_settings(Log::Two).await.unwrap().timer, None);
    let shown = AnyMeter::from(meter).get("log_settings.2.timer_enabled").await.unwrap();
    assert_eq!(shown[0].value, Value::None);
}

#[tokio::test]
async fn energy_by_phase_comes_from_its_registers_and_only_on_later_firmware() {
    let counts = longs(&Vec::from_iter(70_001..=70_015));
    for (mode, step) in [(0, 100.0), (1, 12_000.0)] {
        let (meter, _) = connect(later().with(0x1019, &[mode]).with(0x4620, &counts)).await;
        let energy = meter.phase_energy().await.unwrap();
        let at = |places: [f64; 3]| places.map(|place| (70_000.0 + place) * step);
        same(energy.active_import, &at([1.0, 3.0, 5.0]));
        same(energy.active_export, &at([2.0, 4.0, 6.0]));
        same(energy.reactive_import, &at([7.0, 9.0, 11.0]));
        same(energy.reactive_export, &at([8.0, 10.0, 12.0]));
        same(energy.apparent, &at([13.0, 14.0, 15.0]));
    }
    let (early, _) = connect(loaded().with(0x4620, &[0; 30])).await;
    fails(early.phase_energy().await, ErrorKind::Unsupported, "only later firmware");
    let listed = AnyMeter::from(early).get("phase_energy").await.unwrap();
    assert!(listed.len() == 15 && listed.iter().all(|reading| reading.value == Value::None));
}
