//! The Acuvim II V3.

use std::time::Duration;

use jiff::civil::date;
use wattbus::{
    AcuvimII, AnyMeter, ErrorKind, Model,
    meters::{
        AcuvimIIV3, LineFormat,
        acuvim::{DemandMethod, Side, VoltageWiring},
        acuvim_ii_v3::{EnergyMode, Protocol},
    },
    protocol::{Request, Span},
    sim::{self, Registers},
    units::*,
};

use crate::{fails, floats, numbers, serve, set, settings, writes};

/// 63.5 V and 2 A on each phase, with this many VA, and 123,456 counts of energy.
pub fn loaded(apparent: f32) -> Registers {
    settings()
        .with_zeros(Span::inclusive(0x4000, 0x4059))
        .with(0x4000, &floats(&[50.0, 63.5, 63.5, 63.5]))
        .with(0x4012, &floats(&[2.0; 3]))
        .with(0x402C, &floats(&[apparent, apparent, apparent, 3.0 * apparent]))
        .with(0x4048, &[0x0001, 0xE240])
        .with(0xF000, &[0x4355, 0x3241])
}

async fn connect(words: Registers) -> AcuvimIIV3 {
    AcuvimIIV3::connect(serve(words).await.0).await.unwrap()
}

#[tokio::test]
async fn a_snapshot_is_one_request_and_on_the_primary_side() {
    let (client, device) = serve(loaded(127.0)).await;
    let meter = AcuvimIIV3::connect(client).await.unwrap();
    device.take_requests();
    let now = meter.snapshot().await.unwrap();
    assert_eq!((now.voltage.b, now.current.c), (Some(Volts(6350.0)), Some(Amperes(240.0))));
    assert_eq!(now.apparent_power_total, Some(VoltAmperes(4_572_000.0)));
    assert_eq!(device.take_requests(), [Request::ReadHoldingRegisters(Span::new(0x4000, 90))]);
}

#[tokio::test]
async fn energy_is_scaled_in_all_three_modes_and_a_fourth_is_refused() {
    for (mode, energy) in [(0, 12_345_600.0), (1, 1_481_472_000.0), (2, 123_456.0)] {
        let meter = connect(loaded(127.0).with(0x1019, &[mode])).await;
        assert_eq!(meter.energy().await.unwrap().active_import, WattHours(energy));
    }
    let client = serve(loaded(127.0).with(0x1019, &[3])).await.0;
    fails(AcuvimIIV3::connect(client).await, ErrorKind::WrongModel, "0, 1 or 2");
}

#[tokio::test(start_paused = true)]
async fn a_change_of_mode_at_the_panel_changes_no_value() {
    let (client, device) = serve(sim::AcuvimIIV3::new()).await;
    let meter = AcuvimIIV3::connect(client).await.unwrap();
    meter.snapshot().await.unwrap();
    use EnergyMode::*;
    for (mode, side) in [
        (PrimaryFine, Side::Primary),
        (Secondary, Side::Primary),
        (Secondary, Side::Secondary),
        (PrimaryFine, Side::Secondary),
        (Primary, Side::Primary),
    ] {
        device.with(|device| {
            device.change_settings(|s| (s.energy_mode, s.measurement_side) = (mode, side));
        });
        let now = meter.snapshot().await.unwrap();
        assert!((now.energy.active_import.unwrap().0 - 48_213_700.0).abs() < 120.0, "{mode}");
        assert!((10.0..600.0).contains(&now.current.a.unwrap().0), "{side}");
    }
}

#[tokio::test]
async fn powers_in_kilowatts_are_an_error_that_says_so() {
    let three_wire = loaded(0.0).with(0x4002, &floats(&[0.0, 0.0, 0.0, 0.0, 110.0, 110.0, 110.0]));
    for words in [loaded(0.127), three_wire.with(0x4032, &floats(&[0.381]))] {
        let meter = connect(words).await;
        fails(meter.snapshot().await, ErrorKind::InvalidData, "in kW");
        fails(meter.measurements().await, ErrorKind::InvalidData, "in kW");
        meter.energy().await.unwrap();
    }
    connect(loaded(0.0)).await.snapshot().await.unwrap();
}

#[tokio::test]
async fn settings_have_their_own_codes() {
    let words = loaded(127.0)
        .with(0x0FFE, &[2, 2, 1234, 17, 11_520, 4])
        .with(0x100D, &[10, 3])
        .with(0x102F, &[7680, 0, 9])
        .with(0xF040, &[0x4148, 0x3132, 0x3334, 0, 0, 0]);
    let meter = connect(words).await;
    let s = meter.settings().await.unwrap();
    assert_eq!((s.protocol, s.line_format), (Protocol::Bacnet, LineFormat::NoneTwoStop));
    assert_eq!((s.address, s.baud, s.voltage_wiring), (17, 115_200, VoltageWiring::OneLineLine));
    assert_eq!(
        (s.demand_window, s.demand_method),
        (Duration::from_secs(600), DemandMethod::Rolling)
    );
    assert_eq!(
        (s.second_baud, s.second_line_format, s.second_address),
        (76_800, LineFormat::Even, 9)
    );
    let information = meter.information().await.unwrap();
    assert_eq!((&*information.code, &*information.serial_number), ("CU2A", "AH1234"));
}

#[tokio::test]
async fn wiring_1_is_a_single_phase() {
    let words = loaded(127.0).with(0x1003, &[1]).with(0x4004, &[0; 4]).with(0x4014, &[0; 4]);
    let now = connect(words).await.snapshot().await.unwrap();
    assert_eq!((now.voltage.a, now.voltage.b, now.current.c), (Some(Volts(6350.0)), None, None));
}

#[tokio::test]
async fn the_clock_is_written_and_the_counters_are_read_only() {
    let (client, device) = serve(loaded(127.0)).await;
    let meter = AcuvimIIV3::connect(client).await.unwrap();
    meter.set_clock(date(2026, 3, 14).at(12, 30, 5, 0)).await.unwrap();
    assert_eq!(writes(&device), [Request::WriteRegisters(0x1040, vec![2026, 3, 14, 12, 30, 5])]);
    let by_name = AnyMeter::from(meter).prepare([("active_import", "0")]).await;
    fails(by_name, ErrorKind::InvalidInput, "read-only");
}

#[tokio::test]
async fn other_meters_are_refused_and_other_sellers_accepted() {
    let connect = async |device: Registers| AcuvimIIV3::connect(serve(device).await.0).await;
    connect(loaded(127.0).with(0xF000, &[0x4555, 0x3030])).await.unwrap();
    fails(
        connect(loaded(127.0).with(0xF000, &[0x4353, 0x3030])).await,
        ErrorKind::WrongModel,
        "ABB",
    );
    let v4 = settings().with_zeros(Span::new(0x2180, 84)).with(0x2180, &floats(&[50.0]));
    for v4 in [v4.clone(), v4.with_zeros(Span::new(0x4000, 90))] {
        fails(connect(v4).await, ErrorKind::WrongModel, "try acuvim-l-v4");
    }
    let earlier = AcuvimIIV3::connect(serve(sim::AcuvimLV3::new()).await.0).await;
    fails(earlier, ErrorKind::WrongModel, "try acuvim-l-v3");
}

#[tokio::test]
async fn the_driver_of_the_acuvim_ii_acknowledges_no_alarms_on_either() {
    for model in [Model::AcuvimIIV3, Model::AcuvimLV4] {
        let bus = sim::Simulator::with(1, model).connect().await.unwrap();
        let meter = AcuvimII::connect(bus.unit(1)).await.unwrap();
        fails(meter.acknowledge_alarms().await, ErrorKind::WrongModel, "not acknowledged");
    }
}

#[tokio::test]
async fn energy_by_phase_and_the_details_come_from_their_registers() {
    let words = loaded(127.0)
        .with(0x401A, &floats(&[0.25]))
        .with(0x4042, &floats(&[-290.0]))
        .with(0x405A, &[201, 202, 203, 0, 901, 902, 903, 0])
        .with(0x4620, &Vec::from_iter((1..=15).flat_map(|count| [0, count])));
    for (mode, step) in [(0, 100.0), (1, 12_000.0), (2, 1.0)] {
        let meter = connect(words.clone().with(0x1019, &[mode])).await;
        let energy = meter.phase_energy().await.unwrap();
        let found = [energy.active_export.b.0, energy.reactive_import.c.0, energy.apparent.a.0];
        assert_eq!(found, [4.0, 11.0, 13.0].map(|count| count * step));
        let (wh, first) =
            (|count: f64| Some(count * step), [30.0, 2.01, 2.02, 2.03, 9.01, 9.02, 9.03]);
        let mut expected = Vec::from(first.map(Some));
        expected.push(Some(-3_480_000.0));
        expected.extend([1.0, 3.0, 5.0, 2.0, 4.0, 6.0].map(wh));
        assert_eq!(numbers(&meter.details().await.unwrap()), expected);
    }
    let in_kilowatts = words.with(0x402C, &floats(&[0.127, 0.127, 0.127, 0.381]));
    fails(connect(in_kilowatts).await.details().await, ErrorKind::InvalidData, "in kW");
}

#[tokio::test]
async fn a_scale_that_differs_between_editions_is_taken_from_the_word() {
    let words = loaded(127.0)
        .with_zeros(Span::inclusive(0x405A, 0x429F))
        .with(0x4082, &[141])
        .with(0x40E8, &[135])
        .with(0x4109, &[13])
        .with(0x4191, &[50_030])
        .with(0x4240, &[4995]);
    let meter = connect(words).await;
    let (quality, extremes) =
        (meter.power_quality().await.unwrap(), meter.max_min().await.unwrap());
    assert_eq!((quality.crest_factor.a, quality.k_factor.b), (1.41, 1.3));
    assert!(quality.k_factor.a.is_nan());
    assert_eq!([extremes.max, extremes.min].map(|it| it.frequency.value.0), [50.03, 49.95]);
}

#[tokio::test]
async fn what_only_a_v3_understands_is_not_written_to_an_earlier_acuvim_ii() {
    let (client, device) = serve(loaded(127.0).with(0xF000, &[0, 0])).await;
    let meter = Model::AcuvimIIV3.connect(client).await.unwrap();
    for change in [
        ("voltage_wiring", "1ln"),
        ("demand_method", "rolling"),
        ("demand_step", "5 min"),
        ("energy_mode", "primary_fine"),
        ("clear_alarm_records", ""),
    ] {
        fails(set(&meter, &[change]).await, ErrorKind::WrongModel, "try acuvim-ii");
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn the_zeros_of_an_earlier_acuvim_ii_are_no_energy_by_phase() {
    let meter = connect(loaded(127.0).with_zeros(Span::inclusive(0x405A, 0xF001))).await;
    fails(meter.phase_energy().await, ErrorKind::Unsupported, "try acuvim-ii");
    assert_eq!(meter.details().await.unwrap().active_import.a, None);
}
