//! Table 1-1: what the CL, DL and KL lack, whether they refuse it or give zeros.

use wattbus::{
    AcuvimLV3, AnyMeter, ErrorKind,
    meters::acuvim_l_v3::TouPeriod,
    sim::Registers,
    units::{Amperes, Hertz, Percent, Volts, WattHours, Watts},
};

use crate::{calendar::two_tariffs, literal::*, measurements::measuring, quality::distorted};

fn dl(words: Registers) -> Literal {
    Literal::from(words).lacking(0x1100..=0x1897).lacking(0x3500..=0x3BC7)
}

fn cl(words: Registers) -> Literal {
    let upper = |device: Literal, n: u16| device.lacking(0x23FF + 62 * n..=0x241E + 62 * n);
    (0..7).fold(dl(words), upper)
}

fn refusing_kl() -> Literal {
    let basic = [0x2000..=0x2008, 0x201C..=0x2030, 0x2180..=0x2191, 0x21B8..=0x21E1];
    let blocks = [0x1900..=0x1912, 0x20B0..=0x2167, 0x23C0..=0x336F];
    basic.into_iter().chain(blocks).fold(dl(measuring()), Literal::lacking)
}

fn zero_giving_kl() -> Literal {
    let words = measuring().with(0x2000, &[0; 9]).with(0x201C, &[0; 21]);
    words.with(0x2180, &[0; 18]).with(0x21B8, &[0; 42]).into()
}

/// Which of the blocks that differ between variants `read_all` lists.
pub async fn optional_blocks(meter: AcuvimLV3) -> String {
    let readings = AnyMeter::from(meter).read_all().await.unwrap();
    let has = |block: &&str| readings.iter().any(|r| r.name.split('.').next() == Some(*block));
    let common = ["measurements", "integer_measurements", "energy", "daily_energy", "settings"];
    assert!(common.iter().chain(&["status", "clock"]).all(has));
    let optional = "phase_energy power_quality harmonics upper_harmonics max_min tou_current";
    optional.split(' ').filter(has).collect::<Vec<_>>().join(" ")
}

#[tokio::test]
async fn what_a_variant_lacks_does_not_stop_the_rest() {
    let cases = [
        (live().into(), "phase_energy power_quality harmonics upper_harmonics max_min tou_current"),
        (dl(live()), "phase_energy power_quality harmonics upper_harmonics max_min"),
        (cl(live()), "phase_energy power_quality harmonics max_min"),
        (refusing_kl(), ""),
        (zero_giving_kl(), ""),
    ];
    for (device, expected) in cases {
        assert_eq!(optional_blocks(connect(device).await.0).await, expected);
    }
}

#[tokio::test]
async fn a_cl_has_harmonics_to_the_31st() {
    let (meter, _) = connect(cl(distorted())).await;
    let harmonics = meter.harmonics().await.unwrap();
    assert_eq!(harmonics.voltage.b[2], Percent(10.55));
    assert_eq!(harmonics.neutral_current[31], Percent(13.94));
    assert_fails(meter.upper_harmonics().await, ErrorKind::Unsupported, "DL and EL");
}

#[tokio::test]
async fn time_of_use_on_a_dl_is_unsupported_and_not_blamed_on_the_seal() {
    let (meter, device) = connect(dl(live())).await;
    for outcome in [
        meter.tou_energy(TouPeriod::Prior).await.map(drop),
        meter.tou_faults().await.map(drop),
        meter.preset_tou_energy(TouPeriod::Current, |_| {}).await,
        meter.update_tou_calendar(two_tariffs).await,
        meter.update_holiday_years(|_| {}).await,
        meter.update_daylight_saving(|_| {}).await,
        meter.clear_tou_peak_demand(None).await,
        meter.erase_tou_calendar().await,
    ] {
        assert_fails(outcome, ErrorKind::Unsupported, "only the Acuvim-EL");
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test]
async fn a_missing_module_is_unsupported() {
    let (meter, _) = connect(words()).await;
    for outcome in [
        meter.digital_inputs().await.map(drop),
        meter.soe_records().await.map(drop),
        meter.soe_record(1).await.map(drop),
        meter.update_io_settings(|_| {}).await,
        meter.set_digital_output(1, true).await,
        meter.clear_pulse_counters().await,
    ] {
        assert_fails(outcome, ErrorKind::Unsupported, "I/O module");
    }
}

#[tokio::test]
async fn a_kl_gives_current_power_and_energy_and_no_zero_for_the_rest() {
    for device in [refusing_kl(), zero_giving_kl()] {
        let (meter, _) = connect(device).await;
        let now = meter.snapshot().await.unwrap();
        assert_eq!((now.frequency, now.voltage.a, now.line_voltage.ca), (None, None, None));
        assert_eq!((now.power_factor.a, now.power_factor_total), (None, None));
        assert_eq!(now.current.c, Some(Amperes(103.0)));
        assert_eq!(now.active_power_total, Some(Watts(-63_006.0)));
        assert_eq!(now.energy.active_import, Some(WattHours(10_000_100.0)));

        let floats = meter.measurements().await.unwrap();
        assert_eq!((floats.current_average, floats.load_nature), (Amperes(102.5), None));
        assert!(floats.current_demand.a.0.is_nan() && floats.current_unbalance.0.is_nan());
        let integers = meter.integer_measurements().await.unwrap();
        assert_eq!(integers.neutral_current, Amperes(30.0));
        assert!(integers.voltage.a.0.is_nan() && integers.active_demand.0.is_nan());
        assert_fails(meter.power_quality().await, ErrorKind::Unsupported, "KL");
    }
}

#[tokio::test]
async fn once_it_is_known_what_a_kl_refuses_its_snapshot_is_two_requests() {
    let (meter, device) = connect(refusing_kl()).await;
    let first = meter.snapshot().await.unwrap();
    device.take_requests();
    assert_eq!(meter.snapshot().await.unwrap().readings(), first.readings());
    assert_eq!(device.take_requests(), [read(0x2080, 38), read(0x2192, 38)]);
}

#[tokio::test]
async fn an_idle_kl_does_not_look_like_a_dead_circuit() {
    for device in [blank().into(), Literal::from(blank()).lacking(0x3000..=0x30DB)] {
        let now = connect(device).await.0.snapshot().await.unwrap();
        assert_eq!((now.voltage.a, now.frequency), (None, None));
        assert_eq!(now.current.a, Some(Amperes(0.0)));
        assert_eq!(now.energy.active_export, Some(WattHours(0.0)));
    }
}

#[tokio::test]
async fn a_dead_circuit_reads_zero_volts_on_a_meter_that_has_seen_voltage() {
    let (meter, _) = connect(blank().with(0x3000, &STAMP).with(0x3003, &[2300])).await;
    let now = meter.snapshot().await.unwrap();
    assert_eq!((now.voltage.a, now.frequency), (Some(Volts(0.0)), Some(Hertz(0.0))));
    assert_eq!(meter.power_quality().await.unwrap().voltage_thd.a, Percent(0.0));
}

#[tokio::test]
async fn the_details_come_from_their_registers_and_a_kl_has_only_the_neutral_current() {
    let words = live()
        .with(0x219A, &floats([4.25]))
        .with(0x21C6, &floats([-250_000.0]))
        .with(0x23C0, &[201, 202, 203, 0, 901, 902, 903])
        .with(0x20B0, &dwords([1, 2, 3, 4, 5, 0]));
    let (meter, device) = connect(words).await;
    let details = AnyMeter::from(meter).details().await.unwrap().readings();
    let expected = [4.25, 2.01, 2.02, 2.03, 9.01, 9.02, 9.03, -250_000.0];
    let expected = [&expected[..], &[100.0, 300.0, 500.0, 200.0, 400.0, 0.0]].concat();
    assert_eq!(Vec::from_iter(details.iter().filter_map(|it| it.value.as_f64())), expected);
    assert_eq!(device.take_requests().len(), 3);

    for kl in [refusing_kl(), zero_giving_kl()] {
        let mut details = connect(kl).await.0.details().await.unwrap();
        assert!(details.neutral_current.take().is_some());
        assert_eq!(details, Default::default());
    }
}
