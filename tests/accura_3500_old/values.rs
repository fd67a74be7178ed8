use wattbus::{MeterOptions, units::*};

use super::*;

/// Registers 101 to 168.
#[rustfmt::skip]
const MEASUREMENTS: &[u16] = &[
    222, 223, 224, 225, 385, 386, 387, 40_000, 10,
    302, 303, 304, 305, 296, 297, 298, 50_000, 100,
    601, minus(602), 603, 1000, minus(1804), 100,
    201, 202, minus(203), 1, minus(604), 1000,
    701, 702, 703, 10, 2104, 1,
    901, minus(902), 903, minus(904), 6000,
    0xFFFE, 0x7960, 0x0001, 0x0002, 0x0003, 0x0004,
    11, 12, 13, 214, 215, 216, 117, 118, 119,
    0x0002, 0x0001, 0x8000, 0x0002, 0x0004, 0x0003, 0x0005, 0x0004, 0x0006, 0x0005, 0x0007, 0x0006,
];

#[tokio::test]
async fn the_manuals_examples_of_each_scale_come_out() {
    let runs: [(u16, &[u16]); 4] = [(101, &[222]), (109, &[10, 302]), (118, &[10]), (141, &[6000])];
    let now = meter(&runs).await.measurements().await.unwrap();
    assert_eq!((now.voltage.a, now.current.a), (Volts(222.0), Amperes(3.02)));
    assert_eq!(now.frequency, Hertz(60.0));
}

#[tokio::test]
async fn each_measurement_takes_its_own_scale() {
    assert_eq!(
        fields(meter(&[(101, MEASUREMENTS)]).await.measurements().await.unwrap().readings()),
        [
            "voltage: 222 V, 223 V, 224 V",
            "voltage_average: 225 V",
            "line_voltage: 385 V, 386 V, 387 V",
            "line_voltage_average: 40000 V",
            "current: 30.2 A, 30.3 A, 30.4 A",
            "current_average: 30.5 A",
            "fundamental_current: 29.6 A, 29.7 A, 29.8 A",
            "fundamental_current_average: 5000 A",
            "active_power: 601000 W, -602000 W, 603000 W",
            "active_power_total: -180400 W",
            "reactive_power: 201 var, 202 var, -203 var",
            "reactive_power_total: -604000 var",
            "apparent_power: 7010 VA, 7020 VA, 7030 VA",
            "apparent_power_total: 2104 VA",
            "power_factor: 0.901, -0.902, 0.903",
            "power_factor_total: -0.904",
            "frequency: 60 Hz",
        ]
    );
}

#[tokio::test]
async fn energy_is_in_whole_kilowatt_hours_and_only_the_net_is_signed() {
    assert_eq!(
        fields(meter(&[(101, MEASUREMENTS)]).await.energy().await.unwrap().readings()),
        [
            "active_import: 131073000 Wh",
            "active_export: 2147483650000 Wh",
            "active_total: 262147000 Wh",
            "active_net: -100000000 Wh",
            "reactive_import: 327684000 varh",
            "reactive_export: 393221000 varh",
            "reactive_total: 458758000 varh",
            "reactive_net: 65538000 varh",
            "apparent: 196612000 VAh",
        ]
    );
}

#[tokio::test]
async fn thd_is_in_tenths_and_the_k_factor_in_hundredths() {
    assert_eq!(
        fields(meter(&[(101, MEASUREMENTS)]).await.power_quality().await.unwrap().readings()),
        [
            "voltage_thd: 1.1 %, 1.2 %, 1.3 %",
            "current_thd: 21.4 %, 21.5 %, 21.6 %",
            "k_factor: 1.17, 1.18, 1.19",
        ]
    );
}

#[tokio::test]
async fn a_snapshot_is_one_request_and_has_every_value() {
    let Bench { device, meter, .. } = Bench::new(literal(&[(101, MEASUREMENTS)])).await;
    let snapshot = meter.snapshot().await.unwrap();
    assert_eq!(device.take_requests(), [read(101, 66)]);
    assert!(!snapshot.to_string().contains("none"), "{snapshot}");
    assert_eq!(snapshot.line_voltage.ca, Some(Volts(387.0)));
    assert_eq!(snapshot.active_power_total, Some(Watts(-180_400.0)));
    assert_eq!(snapshot.energy.reactive_export, Some(VarHours(393_221_000.0)));
}

#[tokio::test]
async fn a_phase_that_is_not_wired_has_no_value_but_a_dead_one_has() {
    let voltages = async |wiring, words: &[u16]| {
        let snapshot = meter(&[(52, &[wiring]), (101, words), (109, &[10])]).await.snapshot().await;
        <[_; 3]>::from(snapshot.unwrap().voltage.map(|volts| volts.map(Measure::get)))
    };
    assert_eq!(voltages(0, &[230]).await, [Some(230.0), None, None]);
    assert_eq!(voltages(2, &[0, 0, 0, 0, 400, 400, 400]).await, [None; 3]);
    assert_eq!(voltages(3, &[230]).await, [Some(230.0), Some(0.0), Some(0.0)]);
}

#[tokio::test]
async fn a_scale_that_is_no_power_of_ten_is_an_error() {
    for scale in [0, 5, 10_000] {
        let error =
            meter(&[(101, MEASUREMENTS), (118, &[scale])]).await.snapshot().await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidData);
        assert!(error.to_string().contains(&format!("`current.a`, holds {scale},")), "{error}");
    }
}

#[tokio::test]
async fn a_lower_request_limit_never_parts_a_value_from_its_scale() {
    let simulator = Simulator::new();
    let device = simulator.add(1, literal(&[(101, MEASUREMENTS)]));
    let client = simulator.connect().await.unwrap().unit(1);
    let connect = |limit| {
        Accura3500Old::connect_with(client.clone(), MeterOptions::default().max_read(limit))
    };
    let meter = connect(10).await.unwrap();
    device.take_requests();
    meter.measurements().await.unwrap();
    let requests = [read(101, 9), read(110, 9), read(119, 10), read(129, 10), read(139, 3)];
    assert_eq!(device.take_requests(), requests);

    let error = connect(8).await.unwrap().measurements().await.unwrap_err();
    assert!(error.to_string().contains("belong together"), "{error}");
}

#[tokio::test]
async fn demand_and_its_peaks_take_their_own_scales() {
    #[rustfmt::skip]
    let words = [
        minus(101), 10, minus(102), 100, 103, 1000, 104, 105, 40_006, 7, 1,
        minus(201), 100, 202, 1000, 203, 1, 204, 205, 206, 7, 10,
    ];
    assert_eq!(
        fields(meter(&[(301, &words)]).await.demand().await.unwrap().readings()),
        [
            "active_demand: -1010 W",
            "reactive_demand: -10200 var",
            "apparent_demand: 103000 VA",
            "current_demand: 0.104 A, 0.105 A, 40.006 A",
            "peak.active_demand: -20100 W",
            "peak.reactive_demand: 202000 var",
            "peak.apparent_demand: 203 VA",
            "peak.current_demand: 2.04 A, 2.05 A, 2.06 A",
        ]
    );
}

#[tokio::test]
async fn maxima_and_minima_take_their_own_scales() {
    #[rustfmt::skip]
    let words = [
        2401, 2402, 2403, 2404, 4105, 4106, 4107, 4108, 1,
        501, 502, 503, 504, 505, 506, 507, 508, 1000,
        601, 602, minus(603), 10, minus(604), 100,
        701, minus(702), 703, 1000, minus(704), 1,
        801, 802, 803, 100, 804, 10,
        201, 202, 203, 204, 305, 306, 307, 308, 100,
    ];
    assert_eq!(
        fields(meter(&[(323, &words)]).await.max_min().await.unwrap().readings()),
        [
            "max.voltage: 240.1 V, 240.2 V, 240.3 V",
            "max.voltage_average: 240.4 V",
            "max.line_voltage: 410.5 V, 410.6 V, 410.7 V",
            "max.line_voltage_average: 410.8 V",
            "max.current: 501 A, 502 A, 503 A",
            "max.current_average: 504 A",
            "max.fundamental_current: 505 A, 506 A, 507 A",
            "max.fundamental_current_average: 508 A",
            "max.active_power: 6010 W, 6020 W, -6030 W",
            "max.active_power_total: -60400 W",
            "max.reactive_power: 701000 var, -702000 var, 703000 var",
            "max.reactive_power_total: -704 var",
            "max.apparent_power: 80100 VA, 80200 VA, 80300 VA",
            "max.apparent_power_total: 8040 VA",
            "min.voltage: 2010 V, 2020 V, 2030 V",
            "min.voltage_average: 2040 V",
            "min.line_voltage: 3050 V, 3060 V, 3070 V",
            "min.line_voltage_average: 3080 V",
        ]
    );
}

#[tokio::test]
async fn harmonics_run_from_dc_to_the_31st() {
    // Each register holds its own number.
    let words: Vec<u16> = (401..=592).collect();
    let harmonics = meter(&[(401, &words)]).await.harmonics().await.unwrap();
    let inputs = harmonics.voltage.into_iter().chain(harmonics.current);
    assert_eq!(
        inputs.map(|series| [0, 1, 31].map(|order| series[order].0)).collect::<Vec<_>>(),
        [
            [40.1, 40.2, 43.2],
            [43.3, 43.4, 46.4],
            [46.5, 46.6, 49.6],
            [49.7, 49.8, 52.8],
            [52.9, 53.0, 56.0],
            [56.1, 56.2, 59.2],
        ]
    );
}

#[tokio::test]
async fn the_vector_diagram_has_x_and_y_for_each_input() {
    let words = [230, 1, minus(115), minus(199), minus(116), 198, 7, 90, minus(40), 3, 4, 5, 6];
    let phasors = meter(&[(593, &words)]).await.phasors().await.unwrap();
    let voltage = phasors.voltage.into_iter().flatten().map(Measure::get);
    assert_eq!(voltage.collect::<Vec<_>>(), [230.0, 1.0, -115.0, -199.0, -116.0, 198.0]);
    let current = phasors.current.into_iter().flatten().map(Measure::get);
    assert_eq!(current.collect::<Vec<_>>(), [90.0, -40.0, 3.0, 4.0, 5.0, 6.0]);
}

#[tokio::test]
async fn the_short_block_has_floats_in_kilowatts() {
    #[rustfmt::skip]
    let floats: [f32; 22] = [
        220.1, 220.2, 220.3, 380.1, 380.2, 380.3, 10.1, 10.2, 10.3, 99.0,
        2.1, -2.2, 2.3, -2.4, 0.51, 0.52, -0.53, 0.54, 3.1, 3.2, 3.3, 3.4,
    ];
    let floats = floats.map(|float| [(float.to_bits() >> 16) as u16, float.to_bits() as u16]);
    let rest = [901, minus(902), 903, 904, 5998, 0xFFFE, 0x7960, 1, 2, 11, 12, 13, 214, 215, 216];
    let bench = Bench::new(literal(&[(9001, floats.as_flattened()), (9045, &rest)])).await;
    assert_eq!(
        fields(bench.meter.short_block().await.unwrap().readings())[..16],
        [
            "voltage: 220.1 V, 220.2 V, 220.3 V",
            "line_voltage: 380.1 V, 380.2 V, 380.3 V",
            "current: 10.1 A, 10.2 A, 10.3 A",
            "active_power: 2100 W, -2200 W, 2300 W",
            "active_power_total: -2400 W",
            "reactive_power: 510 var, 520 var, -530 var",
            "reactive_power_total: 540 var",
            "apparent_power: 3100 VA, 3200 VA, 3300 VA",
            "apparent_power_total: 3400 VA",
            "power_factor: 0.901, -0.902, 0.903",
            "power_factor_total: 0.904",
            "frequency: 59.98 Hz",
            "active_net: -100000000 Wh",
            "reactive_net: 65538000 varh",
            "voltage_thd: 1.1 %, 1.2 %, 1.3 %",
            "current_thd: 21.4 %, 21.5 %, 21.6 %",
        ]
    );
    assert_eq!(bench.device.take_requests(), [read(1, 12), read(9001, 98)]);
}
