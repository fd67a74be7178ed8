//! Tables 5-14 to 5-16, and the snapshot.

use wattbus::{
    AcuvimLV3, ErrorKind, MeterOptions, Ratios,
    sim::Registers,
    units::{Amperes, VoltAmpereHours, Volts, WattHours, Watts},
};

use crate::literal::*;

#[rustfmt::skip]
const INTEGERS: [i32; 49] = [
    4998, 999, 1001, 1003, 1002, 1731, 1732, 1733, 1734,  // 2000H
    4001, 4002, 40_003, 7777, 250, 48_006, 16_002,        // 2009H
    -301, -302, -303, -906, -101, -102, -103, -306,       // 2010H
    401, 402, 403, 41_206, -751, -752, -753, -754,        // 2018H
    12, 345, 67,                                          // 2020H
    -801, -201, 40_901, 3001, 3002, 3003, 150,            // 2023H
    -802, -202, 40_902, 3004, 3005, 3006, 160,            // 202AH
];

#[rustfmt::skip]
const FLOATS: [f32; 49] = [
    49.98, 230.1, 230.2, 230.3, 230.4, 398.1, 398.2, 398.3, 398.4,  // 2180H
    101.0, 102.0, 103.0, 7777.0, 4.5, 306.0, 102.5,                 // 2192H
    -21_001.0, -21_002.0, -21_003.0, -63_006.0,                     // 21A0H
    -7001.0, -7002.0, -7003.0, -21_006.0,                           // 21A8H
    23_001.0, 23_002.0, 23_003.0, 69_006.0,                         // 21B0H
    -0.91, -0.92, -0.93, -0.94, 0.012, 0.345, 76.0,                 // 21B8H
    -60_001.0, -20_001.0, 65_001.0, 91.0, 92.0, 93.0, 3.5,          // 21C6H
    -60_002.0, -20_002.0, 65_002.0, 94.0, 95.0, 96.0, 3.25,         // 21D4H
];

pub fn measuring() -> Registers {
    let energy = dwords((1..=24).map(|counter| 100_000 + counter));
    let integers = INTEGERS.map(|number| number as u16);
    blank().with(0x2000, &integers).with(0x2180, &floats(FLOATS)).with(0x2080, &energy)
}

#[tokio::test]
async fn the_integers_are_scaled_by_the_ratios() {
    let (meter, device) = connect(measuring()).await;
    assert_reads(
        &meter.integer_measurements().await.unwrap(),
        "frequency = 49.98 Hz
        voltage.a = 9990 V; voltage.b = 10010 V; voltage.c = 10030 V; voltage_average = 10020 V
        line_voltage.ab = 17310 V; line_voltage.bc = 17320 V; line_voltage.ca = 17330 V
        line_voltage_average = 17340 V
        current.a = 480.12 A; current.b = 480.24 A; current.c = 4800.36 A; neutral_current = 30 A
        current_total = 5760.72 A; current_average = 1920.24 A
        active_power.a = -3612000 W; active_power.b = -3624000 W; active_power.c = -3636000 W
        active_power_total = -10872000 W
        reactive_power.a = -1212000 var; reactive_power.b = -1224000 var
        reactive_power.c = -1236000 var; reactive_power_total = -3672000 var
        apparent_power.a = 4812000 VA; apparent_power.b = 4824000 VA
        apparent_power.c = 4836000 VA; apparent_power_total = 494472000 VA
        power_factor.a = -0.751; power_factor.b = -0.752; power_factor.c = -0.753
        power_factor_total = -0.754
        voltage_unbalance = 1.2 %; current_unbalance = 34.5 %; load_nature = capacitive
        active_demand = -9612000 W; reactive_demand = -2412000 var; apparent_demand = 490812000 VA
        current_demand.a = 360.12 A; current_demand.b = 360.24 A; current_demand.c = 360.36 A
        neutral_current_demand = 18 A
        predicted_active_demand = -9624000 W; predicted_reactive_demand = -2424000 var
        predicted_apparent_demand = 490824000 VA
        predicted_current_demand.a = 360.48 A; predicted_current_demand.b = 360.6 A
        predicted_current_demand.c = 360.72 A; predicted_neutral_current_demand = 19.2 A",
    );
    assert_eq!(device.take_requests(), [read(0x2000, 49)]);
}

#[tokio::test]
async fn the_floats_are_primary_already() {
    let (meter, device) = connect(measuring()).await;
    assert_reads(
        &meter.measurements().await.unwrap(),
        "frequency = 49.98 Hz
        voltage.a = 230.1 V; voltage.b = 230.2 V; voltage.c = 230.3 V; voltage_average = 230.4 V
        line_voltage.ab = 398.1 V; line_voltage.bc = 398.2 V; line_voltage.ca = 398.3 V
        line_voltage_average = 398.4 V
        current.a = 101 A; current.b = 102 A; current.c = 103 A; neutral_current = 4.5 A
        current_total = 306 A; current_average = 102.5 A
        active_power.a = -21001 W; active_power.b = -21002 W; active_power.c = -21003 W
        active_power_total = -63006 W
        reactive_power.a = -7001 var; reactive_power.b = -7002 var; reactive_power.c = -7003 var
        reactive_power_total = -21006 var
        apparent_power.a = 23001 VA; apparent_power.b = 23002 VA; apparent_power.c = 23003 VA
        apparent_power_total = 69006 VA
        power_factor.a = -0.91; power_factor.b = -0.92; power_factor.c = -0.93
        power_factor_total = -0.94
        voltage_unbalance = 1.2 %; current_unbalance = 34.5 %; load_nature = inductive
        active_demand = -60001 W; reactive_demand = -20001 var; apparent_demand = 65001 VA
        current_demand.a = 91 A; current_demand.b = 92 A; current_demand.c = 93 A
        neutral_current_demand = 3.5 A
        predicted_active_demand = -60002 W; predicted_reactive_demand = -20002 var
        predicted_apparent_demand = 65002 VA
        predicted_current_demand.a = 94 A; predicted_current_demand.b = 95 A
        predicted_current_demand.c = 96 A; predicted_neutral_current_demand = 3.25 A",
    );
    assert_eq!(device.take_requests(), [read(0x2180, 98)]);
}

#[tokio::test]
async fn a_measured_neutral_has_its_own_ratio_in_every_integer_block() {
    let words = measuring()
        .with(0x100D, &[1])
        .with(0x3027, &[300])
        .with(0x307B, &[400])
        .with(0x30A3, &[20])
        .with(0x3BB7, &[500])
        .with(0x190A, &[14, 1, 600, 41, 1, 700]);
    let (meter, _) = connect(words).await;
    let now = meter.integer_measurements().await.unwrap();
    let extremes = meter.max_min().await.unwrap();
    let neutral = [
        now.neutral_current,
        now.neutral_current_demand,
        now.predicted_neutral_current_demand,
        extremes.max.neutral_current.value,
        extremes.max_neutral_current_demand.value,
        extremes.min.neutral_current.value,
        meter.tou_peak_demand().await.unwrap().neutral_current.sharp.value,
    ];
    assert_eq!(neutral, [2.5, 1.5, 1.6, 3.0, 4.0, 0.2, 5.0].map(Amperes));
    let channels = meter.alarm_settings().await.unwrap().channel;
    assert_eq!(channels.map(|channel| channel.setpoint.to_string()), ["6 A", "7 A"]);
    assert_eq!(now.current.a, Amperes(480.12));
}

#[tokio::test]
async fn millivolt_and_milliampere_inputs_divide_as_one() {
    for code in [1, 80, 100, 200, 333] {
        let (meter, _) = connect(measuring().with(0x100A, &[code, 50, code, 1])).await;
        let now = meter.integer_measurements().await.unwrap();
        assert_eq!((now.current.a, now.neutral_current), (Amperes(2400.6), Amperes(12.5)));
    }
}

#[tokio::test]
async fn an_unknown_input_code_needs_supplied_ratios_and_leaves_the_neutral_without_a_value() {
    let (client, _) = serve(measuring().with(0x100A, &[668, 50, 668, 1])).await;
    let refused = AcuvimLV3::connect(client.clone()).await;
    assert_fails(refused, ErrorKind::WrongModel, "CT2 (register 0x100A) holds 668");

    let ratios = Ratios::new(Volts(400.0), Volts(400.0), Amperes(200.0), Amperes(1.0)).unwrap();
    let options = MeterOptions::default().ratios(ratios);
    let meter = AcuvimLV3::connect_with(client, options).await.unwrap();
    let now = meter.integer_measurements().await.unwrap();
    assert_eq!((now.voltage.a, now.current.a), (Volts(99.9), Amperes(800.2)));
    assert!(now.neutral_current.0.is_nan());
    // What the meter has scaled itself stays as it is.
    assert_eq!(meter.measurements().await.unwrap().current.a, Amperes(101.0));
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(10_000_100.0));
}

#[tokio::test]
async fn a_snapshot_is_two_requests() {
    let (meter, device) = connect(measuring()).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(device.take_requests(), [read(0x2080, 38), read(0x2180, 64)]);
    assert_eq!(snapshot.line_voltage.ca, Some(Volts(398.3)));
    assert_eq!(snapshot.active_power_total, Some(Watts(-63_006.0)));
    assert_eq!(snapshot.energy.active_export, Some(WattHours(10_000_200.0)));
    assert_eq!(snapshot.energy.apparent, Some(VoltAmpereHours(10_001_900.0)));
    assert!(snapshot.readings().iter().all(|reading| reading.value.as_f64().is_some()));
}

#[tokio::test]
async fn a_float_that_is_no_number_is_absent_from_a_snapshot() {
    let (meter, _) = connect(measuring().with(0x2194, &[0x7FC0, 0])).await;
    let current = meter.snapshot().await.unwrap().current;
    assert_eq!((current.a, current.b), (Some(Amperes(101.0)), None));
}

#[tokio::test]
async fn phases_that_the_wiring_lacks_are_absent_from_a_snapshot() {
    let present = async |wiring, voltages: [f32; 3]| {
        let words = blank().with(0x1004, &[wiring]).with(0x2182, &floats(voltages));
        let now = connect(words).await.0.snapshot().await.unwrap();
        let count = |flags: [bool; 3]| flags.iter().filter(|is_some| **is_some).count();
        [
            count(now.voltage.map(|value| value.is_some()).into()),
            count(now.line_voltage.map(|value| value.is_some()).into()),
            count(now.active_power.map(|value| value.is_some()).into()),
        ]
    };
    assert_eq!(present(3, [230.0, 0.0, 0.0]).await, [1, 0, 1]);
    assert_eq!(present(4, [120.0, 120.0, 0.0]).await, [2, 1, 2]);
    // On three phases, a lost phase is a reading.
    assert_eq!(present(0, [230.0, 0.0, 0.0]).await, [3, 3, 3]);
}

#[tokio::test]
async fn words_that_cannot_be_a_value_are_none_and_their_neighbours_are_read() {
    let words = live()
        .with(0x201C, &[0x7FFF, 1000, (-1001_i16) as u16, (-1000_i16) as u16])
        .with(0x2080, &dwords([0xFFFF_FFFF, 999_999_999, 1_000_000_000, -1_000_000_000]))
        .with(0x2287, &dwords([0xFFFF_FFFF, 100]))
        .with(0x3037, &[0x7FFF]);
    let meter = wattbus::AnyMeter::from(connect(words).await.0);
    for (name, expected) in [
        ("integer_measurements.power_factor.a", "none"),
        ("integer_measurements.power_factor.b", "1"),
        ("integer_measurements.power_factor.c", "none"),
        ("integer_measurements.power_factor_total", "-1"),
        ("energy.active_import", "none"),
        ("energy.active_export", "99999999900 Wh"),
        ("energy.active_total", "none"),
        ("energy.active_net", "none"),
        ("status.total_run_time", "none"),
        ("status.load_run_time", "1 h"),
        ("max_min.max.power_factor_total", "none"),
    ] {
        assert_eq!(meter.get(name).await.unwrap()[0].value.to_string(), expected, "{name}");
    }
    let snapshot = meter.snapshot().await.unwrap();
    assert!(snapshot.energy.active_import.is_none() && snapshot.voltage.a.is_some());
}

#[tokio::test]
async fn a_change_of_energy_side_at_the_panel_or_a_restart_gives_no_wrong_counter() {
    let (meter, device) = connect(live().with(0x2080, &dwords([70_000]))).await;
    let import = async || meter.snapshot().await.map(|it| it.energy.active_import.map(|it| it.0));
    assert_eq!(import().await.unwrap(), Some(7e6));

    device.with(|device| {
        device.words.set(0x1013, &[1]);
        device.words.set(0x2080, &dwords([5]));
    });
    assert_eq!(import().await.unwrap(), Some(60_000.0));

    device.with(|device| device.words = blank().with(0x1000, &[0; 46]));
    assert!(import().await.is_err());
}
