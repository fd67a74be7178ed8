//! Each command's register, and the check of its effect.

use wattbus::{
    AcuvimLV3, ErrorKind, Result,
    meters::{acuvim::Side, acuvim_l_v3::Tariff},
    sim::Registers,
};

use crate::literal::*;

/// A meter with something in everything that can be cleared.
pub fn in_service() -> Registers {
    let record = [&STAMP[..], &[500]].concat();
    live()
        .with(0x21CA, &floats([65_000.0]))
        .with(0x2080, &dwords(70_001..=70_024))
        .with(0x2160, &dwords([1, 2, 3, 4]))
        .with(0x2287, &dwords([70_000; 3]))
        .with(0x3000, &record.repeat(55))
        .with(0x3300, &STAMP)
        .with(0x3B00, &record.repeat(50))
}

/// Calls the method that ought to write to the command register at `address`.
pub async fn clear(meter: &AcuvimLV3, address: u16) -> Result<()> {
    match address {
        0x1018 => meter.clear_demand().await,
        0x101A => meter.clear_energy().await,
        0x101B => meter.clear_total_run_time().await,
        0x101C => meter.clear_load_run_time().await,
        0x101D => meter.clear_run_time().await,
        0x101F => meter.clear_tou_peak_demand(Some(Tariff::Sharp)).await,
        0x1020 => meter.clear_tou_peak_demand(Some(Tariff::Peak)).await,
        0x1021 => meter.clear_tou_peak_demand(Some(Tariff::Valley)).await,
        0x1022 => meter.clear_tou_peak_demand(Some(Tariff::Normal)).await,
        0x1023 => meter.clear_tou_peak_demand(None).await,
        0x1024 => meter.clear_max_min().await,
        0x1902 => meter.clear_pulse_counters().await,
        0x1911 => meter.clear_alarm_records().await,
        _ => unreachable!(),
    }
}

/// Each command register, and the runs that it zeroes.
pub fn clears() -> Vec<(u16, Vec<(u16, usize)>)> {
    let peaks = |first: u16| (0..10).map(|quantity| (first + 20 * quantity, 4)).collect();
    vec![
        (0x1018, vec![(0x21C6, 28)]),
        (0x101A, vec![(0x2080, 48)]),
        (0x101B, vec![(0x2287, 2)]),
        (0x101C, vec![(0x2289, 2)]),
        (0x101D, vec![(0x228B, 2)]),
        (0x101F, peaks(0x3B00)),
        (0x1020, peaks(0x3B04)),
        (0x1021, peaks(0x3B08)),
        (0x1022, peaks(0x3B0C)),
        (0x1023, peaks(0x3B10)),
        (0x1024, vec![(0x3000, 220)]),
        (0x1902, vec![(0x2160, 8)]),
        (0x1911, vec![(0x3300, 112)]),
    ]
}

#[tokio::test(start_paused = true)]
async fn each_clear_writes_0a_to_its_own_register_and_sees_its_own_effect() {
    for (command, runs) in clears() {
        let zero = |device: Literal, (at, count)| device.on_write(command, at, vec![0; count]);
        let device = runs.into_iter().fold(in_service().with(0x1019, &[1]).into(), zero);
        let (meter, device) = connect(device).await;
        clear(&meter, command).await.unwrap();
        assert_eq!(writes(&device), [write(command, &[0x0A])]);
    }
}

#[tokio::test(start_paused = true)]
async fn clearing_energy_is_enabled_only_for_the_moment() {
    let running_on = dwords([1; 24]);
    let (meter, device) =
        connect(Literal::from(in_service()).on_write(0x101A, 0x2080, running_on)).await;
    meter.clear_energy().await.unwrap();
    assert_eq!(writes(&device), [write(0x1019, &[1]), write(0x101A, &[0x0A]), write(0x1019, &[0])]);
}

#[tokio::test(start_paused = true)]
async fn maxima_count_as_cleared_when_their_times_are_new_or_were_of_this_moment() {
    // The clock stands at this time.
    let renewed = [0x1A03, 0x0405, 0x0607, 500].repeat(55);
    let (meter, _) = connect(Literal::from(in_service()).on_write(0x1024, 0x3000, renewed)).await;
    meter.clear_max_min().await.unwrap();
    meter.clear_max_min().await.unwrap();
}

#[tokio::test(start_paused = true)]
async fn the_other_commands_are_one_write_each() {
    let (meter, device) = connect(in_service()).await;
    meter.check_wiring().await.unwrap();
    meter.erase_tou_calendar().await.unwrap();
    meter.clear_energy_and_switch_side(Side::Secondary).await.unwrap();
    assert_eq!(writes(&device), [write(0x102A, &[0x0A]), write(0x1128, &[1]), write(0x1013, &[1])]);
    assert_eq!(meter.displayed_energy().await.unwrap().side, Side::Secondary);
}

#[tokio::test(start_paused = true)]
async fn the_side_in_use_and_unknown_codes_are_not_written() {
    let (meter, device) = connect(in_service()).await;
    meter.clear_energy_and_switch_side(Side::Primary).await.unwrap();
    let side = meter.clear_energy_and_switch_side(Side::Other(2)).await;
    assert_fails(side, ErrorKind::InvalidInput, "`side` cannot be 2");
    let tariff = meter.clear_tou_peak_demand(Some(Tariff::Other(4))).await;
    assert_fails(tariff, ErrorKind::InvalidInput, "no tariff 4");
    assert_eq!(writes(&device), []);
}
