use std::time::Duration;

use wattbus::{meters::accura_3500_old::*, units::*};

use super::*;

type Change = fn(&mut Settings);

#[tokio::test]
async fn every_setting_is_read() {
    let meter = meter(&[(51, &[17, 2, 2082, 400, 9, 7, 1, 1, 9, 9, 9, 1, 30])]).await;
    assert_eq!(
        fields(meter.settings().await.unwrap().readings()),
        [
            "address: 17",
            "wiring: 3p3w",
            "pt_ratio: 208.2",
            "ct_ratio: 400",
            "baud: 115200",
            "parity: odd",
            "stop_bits: two",
            "calculation_method: method-2",
            "demand_window: 1800 s",
        ]
    );
}

#[tokio::test]
async fn an_unknown_code_fails_nothing() {
    let meter = meter(&[(52, &[9])]).await;
    assert_eq!(meter.settings().await.unwrap().wiring, Wiring::Other(9));
}

#[tokio::test]
async fn every_setting_is_written_to_its_own_register() {
    let cases: [(Change, u16, &[u16]); 11] = [
        (|s| s.address = 247, 51, &[247]),
        (|s| s.wiring = Wiring::SinglePhaseTwoWire, 52, &[0]),
        (|s| s.wiring = Wiring::SinglePhaseThreeWire, 52, &[1]),
        (|s| s.wiring = Wiring::ThreePhaseThreeWire, 52, &[2]),
        (|s| s.pt_ratio = 999.9, 53, &[9999]),
        (|s| s.ct_ratio = 5000, 54, &[5000]),
        (|s| s.baud = BitRate::B1200, 56, &[0, 2, 0]),
        (|s| s.parity = SerialParity::None, 56, &[3, 0, 0]),
        (|s| s.stop_bits = SerialStopBits::Two, 56, &[3, 2, 1]),
        (|s| s.calculation_method = CalculationMethod::Method2, 62, &[1]),
        (|s| s.demand_window = Duration::from_secs(3600), 63, &[60]),
    ];
    for (change, number, words) in cases {
        let bench = Bench::new(literal(&[])).await;
        bench.meter.update_settings(change).await.unwrap();
        assert_eq!(bench.writes(), [write(number, words)]);
    }
}

#[tokio::test]
async fn the_address_is_written_last() {
    let bench = Bench::new(literal(&[])).await;
    bench.meter.update_settings(|s| (s.address, s.ct_ratio) = (9, 80)).await.unwrap();
    assert_eq!(bench.writes(), [write(54, &[80]), write(51, &[9])]);
}

#[tokio::test]
async fn a_value_out_of_range_is_named_and_nothing_is_written() {
    let cases: [(Change, &str); 10] = [
        (|s| s.address = 0, "`address`"),
        (|s| s.address = 248, "`address`"),
        (|s| s.wiring = Wiring::Other(4), "`wiring`"),
        (|s| s.pt_ratio = 1000.0, "`pt_ratio`"),
        (|s| s.pt_ratio = f64::NAN, "`pt_ratio`"),
        (|s| s.ct_ratio = 5001, "`ct_ratio`"),
        (|s| s.baud = BitRate::Other(8), "`baud`"),
        (|s| s.demand_window = Duration::ZERO, "`demand_window`"),
        (|s| s.demand_window = Duration::from_secs(3660), "`demand_window`"),
        (|s| (s.address, s.baud) = (2, BitRate::B19200), "`address` cannot be changed together"),
    ];
    let bench = Bench::new(literal(&[])).await;
    for (change, text) in cases {
        let error = bench.meter.update_settings(change).await.unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(error.to_string().contains(text), "{error}");
        assert_eq!(bench.writes(), []);
    }
}

#[tokio::test]
async fn a_setting_that_does_not_stick_is_an_error() {
    let bench = Bench::new(Deaf(literal(&[]))).await;
    let error = bench.meter.update_settings(|s| s.ct_ratio = 80).await.unwrap_err();
    assert_eq!(error.kind(), ErrorKind::NotApplied);
}

#[tokio::test]
async fn a_preset_writes_only_the_counters_that_it_names() {
    let bench = Bench::new(literal(&[])).await;
    let preset = bench.meter.preset_energy(|energy| {
        energy.reactive_net = VarHours(-100_000_000.0);
        energy.active_export = WattHours(70_000_000.0);
    });
    preset.await.unwrap();
    assert_eq!(bench.writes(), [write(144, &[0xFFFE, 0x7960]), write(159, &[0x0001, 0x1170])]);
}

#[tokio::test]
async fn a_total_or_a_negative_counter_cannot_be_preset() {
    let changes: [fn(&mut Energy); 3] = [
        |energy| energy.active_total = WattHours(1000.0),
        |energy| energy.active_import = WattHours(-1000.0),
        |energy| energy.apparent = VoltAmpereHours(-1000.0),
    ];
    let bench = Bench::new(literal(&[])).await;
    for change in changes {
        let error = bench.meter.preset_energy(change).await.unwrap_err();
        assert_eq!((error.kind(), bench.writes()), (ErrorKind::InvalidInput, vec![]));
    }
}

#[tokio::test]
async fn each_reset_writes_00ffh_to_its_register() {
    let bench = Bench::new(literal(&[])).await;
    bench.meter.clear_active_energy().await.unwrap();
    bench.meter.clear_reactive_energy().await.unwrap();
    bench.meter.clear_apparent_energy().await.unwrap();
    bench.meter.clear_demand().await.unwrap();
    bench.meter.clear_peak_demand().await.unwrap();
    bench.meter.clear_max_min().await.unwrap();
    assert_eq!(bench.writes(), [1101, 1102, 1103, 1104, 1105, 1106].map(|at| write(at, &[0xFF])));
    bench.meter.clear_energy().await.unwrap();
    assert_eq!(bench.writes(), [write(1101, &[0xFF; 3])]);
}
