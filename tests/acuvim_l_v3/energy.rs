//! Tables 5-24 to 5-27.

use wattbus::{
    ErrorKind,
    map::Block,
    meters::{acuvim::Side, acuvim_l_v3::TouPeriod},
    units::{VarHours, VoltAmpereHours, WattHours},
};

use crate::literal::*;

/// The 24 counters in the manual's order, with their units.
fn counters() -> Vec<(String, &'static str)> {
    let rows = "_import _export _total _net _quadrant.1 _quadrant.2 _quadrant.3 _quadrant.4";
    let kinds = [("active", "Wh"), ("reactive", "varh"), ("apparent", "VAh")];
    let name = |kind, row| format!("{kind}{row}").replace("apparent_total", "apparent");
    let of_kind = |(kind, unit)| rows.split(' ').map(move |row| (name(kind, row), unit));
    kinds.into_iter().flat_map(of_kind).collect()
}

/// Distinct counts from `first`, negative for net energy, and how they read at `step` Wh a count.
fn table(names: Vec<(String, &str)>, first: i64, step: i64) -> (Vec<u16>, String) {
    let signed = |name: &str, count: i64| if name.contains("_net") { -count } else { count };
    let rows = || names.iter().zip(first..).map(|((name, unit), n)| (name, unit, signed(name, n)));
    let text = rows().map(|(name, unit, count)| format!("{name} = {} {unit}\n", count * step));
    (dwords(rows().map(|(.., count)| count)), text.collect())
}

#[tokio::test]
async fn primary_counters_are_tenths_of_a_kilowatt_hour() {
    let (words, expected) = table(counters(), 999_999_900, 100);
    let (meter, device) = connect(blank().with(0x2080, &words)).await;
    assert_reads(&meter.energy().await.unwrap(), &expected);
    assert_eq!(device.take_requests(), [read(0x2080, 48)]);
    let displayed = meter.displayed_energy().await.unwrap();
    assert_eq!(displayed.side, Side::Primary);
    assert_reads(&displayed.energy, &expected);
}

#[tokio::test]
async fn secondary_counters_are_watt_hours_times_both_ratios() {
    let (words, expected) = table(counters(), 70_000, 12_000);
    let (meter, _) = connect(blank().with(0x1013, &[1]).with(0x2080, &words)).await;
    assert_reads(&meter.energy().await.unwrap(), &expected);
    let displayed = meter.displayed_energy().await.unwrap();
    assert_eq!(displayed.side, Side::Secondary);
    assert_reads(&displayed.energy, &table(counters(), 70_000, 1).1);
}

#[tokio::test]
async fn the_clear_enable_is_not_taken_for_the_energy_mode() {
    let (meter, _) = connect(blank().with(0x1019, &[1]).with(0x2080, &[0x0A9D, 0x4089])).await;
    assert_eq!(meter.energy().await.unwrap().active_import, WattHours(17_807_783_300.0));
}

#[tokio::test]
async fn each_phase_has_its_import_and_export_side_by_side() {
    let (meter, _) = connect(blank().with(0x20B0, &dwords(70_001..=70_018))).await;
    assert_reads(
        &meter.phase_energy().await.unwrap(),
        "active_import.a = 7000100 Wh; active_import.b = 7000300 Wh; active_import.c = 7000500 Wh
        active_export.a = 7000200 Wh; active_export.b = 7000400 Wh; active_export.c = 7000600 Wh
        reactive_import.a = 7000700 varh; reactive_import.b = 7000900 varh
        reactive_import.c = 7001100 varh; reactive_export.a = 7000800 varh
        reactive_export.b = 7001000 varh; reactive_export.c = 7001200 varh
        apparent_import.a = 7001300 VAh; apparent_import.b = 7001500 VAh
        apparent_import.c = 7001700 VAh; apparent_export.a = 7001400 VAh
        apparent_export.b = 7001600 VAh; apparent_export.c = 7001800 VAh",
    );
}

#[tokio::test]
async fn seven_days_hold_the_24_counters_each() {
    let addresses = [0x3C00, 0x3C30, 0x3C60, 0x3C90, 0x3CC0, 0x3CF0, 0x3D20];
    let day = |address: u16| table(counters(), 100 * i64::from(address), 12_000);
    let mut words = blank().with(0x1013, &[1]);
    addresses.into_iter().for_each(|address| words.set(address, &day(address).0));
    let daily = connect(words).await.0.daily_energy().await.unwrap();
    for (energy, address) in daily.days_ago.iter().zip(addresses) {
        assert_reads(energy, &day(address).1);
    }
    assert_eq!(daily.readings()[0].address, Some(0x3C00));
}

const PERIODS: [(TouPeriod, u16); 4] = [
    (TouPeriod::Current, 0x3500),
    (TouPeriod::Prior, 0x35F0),
    (TouPeriod::CurrentIncrement, 0x3800),
    (TouPeriod::PriorIncrement, 0x38F0),
];

#[tokio::test]
async fn both_months_in_both_forms_hold_five_tariffs_of_each_counter() {
    let by_tariff = |(name, unit)| {
        ["sharp", "peak", "valley", "normal", "total"].map(|to| (format!("{name}.{to}"), unit))
    };
    for (mode, step) in [(0, 100), (1, 12_000)] {
        let month = |address: u16| {
            let names = counters().into_iter().flat_map(by_tariff).collect();
            table(names, 100 * i64::from(address), step)
        };
        let mut words = blank().with(0x1013, &[mode]);
        PERIODS.into_iter().for_each(|(_, address)| words.set(address, &month(address).0));
        let (meter, _) = connect(words).await;
        for (period, address) in PERIODS {
            assert_reads(&meter.tou_energy(period).await.unwrap(), &month(address).1);
        }
    }
}

#[tokio::test]
async fn a_preset_writes_only_the_counters_that_change_and_reads_them_back() {
    let (meter, device) = connect(blank()).await;
    let preset = meter.preset_energy(|energy| {
        energy.active_import = WattHours(17_807_783_300.0);
        energy.reactive_net = VarHours(-200.0);
    });
    preset.await.unwrap();
    let import = write(0x2080, &[0x0A9D, 0x4089]);
    let net = write(0x2096, &[0xFFFF, 0xFFFE]);
    let ratios = read(0x1004, 16);
    assert_eq!(device.take_requests(), [ratios, read(0x2080, 48), import, net, read(0x2080, 24)]);
}

#[tokio::test]
async fn a_preset_on_the_secondary_side_is_divided_by_the_ratios() {
    let (meter, device) = connect(blank().with(0x1013, &[1])).await;
    let value = VoltAmpereHours(840_000_000.0);
    meter.preset_phase_energy(|energy| energy.apparent_export.b = value).await.unwrap();
    assert_eq!(writes(&device), [write(0x20CE, &[0x0001, 0x1170])]);
}

#[tokio::test]
async fn each_time_of_use_period_is_preset_at_its_own_address() {
    let (meter, device) = connect(blank()).await;
    for ((period, _), address) in PERIODS.into_iter().zip([0x350C, 0x35FC, 0x380C, 0x38FC]) {
        let value = WattHours(7_000_000.0);
        meter.preset_tou_energy(period, |energy| energy.active_export.peak = value).await.unwrap();
        assert_eq!(writes(&device), [write(address, &[0x0001, 0x1170])]);
    }
}

#[tokio::test]
async fn a_preset_outside_the_counter_is_not_sent() {
    let (meter, device) = connect(blank()).await;
    for value in [-100.0, 100_000_000_000.0, f64::NAN] {
        let outcome = meter.preset_energy(|energy| energy.active_export = WattHours(value)).await;
        assert_fails(outcome, ErrorKind::InvalidInput, "`active_export` cannot be");
    }
    assert_eq!(writes(&device), []);
}
