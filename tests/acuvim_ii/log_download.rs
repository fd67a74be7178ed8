//! Downloads from the simulator, while sectors are erased and the link fails.

use std::time::Duration;

use tokio::time::{Instant, sleep};
use wattbus::{
    AcuvimII, Bus, ErrorKind,
    meters::{
        Streamed,
        acuvim_ii::{Log, LogSettings},
    },
    protocol::Framing,
    sim::{self, Fault, Faults, Handle, Simulator},
};

use crate::support::*;

/// Records of 146 bytes, so that a sector holds 448, as in the manual's example.
const SECTOR: u32 = 448;

/// Log 2, with three sectors and one record a minute for this many minutes.
async fn filled(minutes: u32) -> (AcuvimII, Handle<sim::AcuvimII>, Simulator) {
    let (meter, device, simulator) = simulated().await;
    let names = ["current.a", "active_import"].into_iter().chain(["analog_inputs.input.1"; 63]);
    meter.erase_and_configure_log(Log::Two, &LogSettings::new(names, MINUTE, 3)).await.unwrap();
    device.fast_forward(minutes * MINUTE);
    (meter, device, simulator)
}

/// Reads to the end, checks that every number from `next` on comes once, as a record or in a gap,
/// and returns the gaps and the last number.
async fn rest(download: &mut Download, mut next: u32) -> (Vec<(u32, u32)>, u32) {
    let mut gaps = Vec::new();
    while let Some(item) = download.next().await {
        match item.unwrap() {
            Streamed::Item(record) => {
                assert_eq!((record.number, record.time), (next, Some(noon() + next * MINUTE)));
                assert!(record.crc_ok);
                next += 1;
            }
            Streamed::Gap(gap) => {
                assert_eq!(gap.first, next);
                gaps.push((gap.first, gap.count.unwrap()));
                next += gap.count.unwrap();
            }
        }
    }
    (gaps, next - 1)
}

/// Takes this many records, and then lets the download read ahead as far as it can.
async fn take(download: &mut Download, count: u32) {
    for _ in 0..count {
        next_record(download).await.unwrap();
    }
    sleep(Duration::from_secs(1)).await;
}

#[tokio::test(start_paused = true)]
async fn a_new_simulator_has_a_day_in_log_one() {
    let (meter, _) = connect(sim::AcuvimII::new()).await;
    let records = records(&meter, Log::One, None).await;
    let counts = records.iter().map(|record| (record.number, record.remaining));
    assert_eq!(
        Vec::from_iter(counts),
        Vec::from_iter((1..=96).map(|number| (number, 96 - number)))
    );
    for pair in records.windows(2) {
        assert_eq!(pair[0].time.unwrap() + 15 * MINUTE, pair[1].time.unwrap());
        within(0.02, [values(&pair[1])[4] - values(&pair[0])[4]], &[19_400.0]);
    }
    assert_eq!(values(&records[95])[4], meter.energy().await.unwrap().active_import.0);
}

#[tokio::test(start_paused = true)]
async fn records_hold_the_load_of_their_time() {
    let (meter, device, _) = filled(2).await;
    device.set_load(load(200.0));
    device.fast_forward(2 * MINUTE);
    let rows = Vec::from_iter(records(&meter, Log::Two, None).await.iter().map(values));
    same(rows.iter().map(|row| row[0]), &[100.0, 100.0, 200.0, 200.0]);
    same([rows[3][1] - rows[2][1]], &[2300.0]);
}

#[tokio::test(start_paused = true)]
async fn a_download_resumes_from_a_number() {
    let (meter, _, _) = filled(30).await;
    for (from, first) in [(0, 1), (1, 1), (17, 17), (30, 30), (31, 31)] {
        let mut download = meter.download_log(Log::Two, Some(from)).await.unwrap();
        assert_eq!(rest(&mut download, first).await, (vec![], 30));
    }
    fails(
        meter.download_log(Log::Two, Some(32)).await,
        ErrorKind::InvalidData,
        "ends at record 30",
    );
    fails(meter.download_log(Log::Three, Some(32)).await, ErrorKind::InvalidData, "is empty");
}

#[tokio::test(start_paused = true)]
async fn resuming_from_an_erased_record_begins_with_a_gap() {
    let (meter, _, _) = filled(3 * SECTOR + 1).await;
    let status = meter.log_status(Log::Two).await.unwrap();
    assert_eq!((status.capacity, status.used), (1344, 2 * SECTOR + 1));
    let mut download = meter.download_log(Log::Two, Some(400)).await.unwrap();
    assert_eq!(rest(&mut download, 400).await, (vec![(400, 49)], 1345));
}

#[tokio::test(start_paused = true)]
async fn erasing_a_sector_that_was_read_loses_and_repeats_nothing() {
    let (meter, device, _) = filled(1340).await;
    let mut download = meter.download_log(Log::Two, None).await.unwrap();
    take(&mut download, 500).await;
    device.fast_forward(10 * MINUTE);
    assert_eq!(rest(&mut download, 501).await, (vec![], 1340));
}

#[tokio::test(start_paused = true)]
async fn erasing_the_sector_that_is_being_read_is_a_gap() {
    let (meter, device, _) = filled(1340).await;
    let mut download = meter.download_log(Log::Two, None).await.unwrap();
    take(&mut download, 100).await;
    device.fast_forward(10 * MINUTE);
    // Two records had been read ahead.
    assert_eq!(rest(&mut download, 101).await, (vec![(103, SECTOR - 102)], 1340));
}

#[tokio::test(start_paused = true)]
async fn a_gap_reaches_no_further_than_the_download() {
    let (meter, device, _) = filled(50).await;
    let mut download = meter.download_log(Log::Two, None).await.unwrap();
    take(&mut download, 10).await;
    device.fast_forward(5000 * MINUTE);
    assert_eq!(rest(&mut download, 11).await, (vec![(13, 38)], 50));
}

#[tokio::test(start_paused = true)]
async fn a_log_that_is_set_up_again_ends_the_download_though_its_numbers_fit() {
    let (meter, device, _) = filled(50).await;
    let mut download = meter.download_log(Log::Two, None).await.unwrap();
    take(&mut download, 10).await;
    let names = ["voltage.a", "active_export"].into_iter().chain(["analog_inputs.input.1"; 63]);
    meter.erase_and_configure_log(Log::Two, &LogSettings::new(names, MINUTE, 3)).await.unwrap();
    device.fast_forward(100 * MINUTE);
    take(&mut download, 2).await;
    fails(
        download.next().await.unwrap(),
        ErrorKind::InvalidData,
        "has changed during the download",
    );
}

#[tokio::test(start_paused = true)]
async fn a_link_that_drops_at_any_point_loses_nothing() {
    for exchanges in 0..24 {
        let (meter, _, simulator) = filled(8).await;
        simulator.inject_after(exchanges, Fault::Disconnect);
        let mut download = meter.download_log(Log::Two, None).await.unwrap();
        assert_eq!(rest(&mut download, 1).await, (vec![], 8));
        assert_eq!(simulator.faults_injected(), 1);
    }
}

#[tokio::test(start_paused = true)]
async fn random_faults_neither_repeat_nor_skip_a_record() {
    let timeout = Duration::from_millis(200);
    for (framing, seed) in
        [(Framing::Tcp, 1), (Framing::Tcp, 2), (Framing::Rtu, 3), (Framing::Rtu, 4)]
    {
        let (_, _, simulator) = filled(300).await;
        let bus = Bus::open(simulator.endpoint(framing).timeout(timeout)).await.unwrap();
        let meter = AcuvimII::connect(bus.unit(17)).await.unwrap();
        simulator.set_faults(Faults::random(seed, 0.05, Fault::each_kind(timeout)));
        let mut download = meter.download_log(Log::Two, None).await.unwrap();
        assert_eq!(rest(&mut download, 1).await, (vec![], 300));
        assert!(simulator.faults_injected() > 30);
    }
}

#[tokio::test(start_paused = true)]
async fn a_meter_that_stays_away_ends_the_download_which_can_then_resume() {
    let (meter, _, simulator) = filled(20).await;
    let mut download = meter.download_log(Log::Two, None).await.unwrap();
    take(&mut download, 5).await;
    simulator.set_faults(Faults::random(0, 1.0, [Fault::LostRequest]));
    take(&mut download, 2).await;
    fails(download.next().await.unwrap(), ErrorKind::Timeout, "no reply");
    assert!(download.next().await.is_none());

    simulator.set_faults(Faults::none());
    let mut download = meter.download_log(Log::Two, Some(8)).await.unwrap();
    assert_eq!(rest(&mut download, 8).await, (vec![], 20));
}

#[tokio::test(start_paused = true)]
async fn a_slow_window_is_waited_for_within_a_deadline() {
    let (meter, device, _) = filled(3).await;
    device.with(|device| device.set_window_delay(Duration::from_secs(9)));
    assert_eq!(records(&meter, Log::Two, None).await.len(), 3);

    device.with(|device| device.set_window_delay(Duration::MAX));
    let start = Instant::now();
    fails(meter.download_log(Log::Two, None).await, ErrorKind::Timeout, "not ready within 10s");
    assert_eq!(start.elapsed().as_secs(), 52);
}

#[tokio::test(start_paused = true)]
async fn two_downloads_and_a_reader_share_the_meter() {
    let (meter, _, _) = filled(40).await;
    let mut second = meter.download_log(Log::Two, None).await.unwrap();
    let (first, second, snapshot) =
        tokio::join!(records(&meter, Log::One, None), rest(&mut second, 1), meter.snapshot());
    assert_eq!((first.len(), second), (98, (vec![], 40)));
    assert!(first.iter().all(|record| record.crc_ok) && snapshot.is_ok());
}

#[tokio::test(start_paused = true)]
async fn the_widest_record_is_read_in_two_parts() {
    let (meter, device, _) = simulated().await;
    let names = ["k_factor.a"].into_iter().chain(["current.a"; 57]).chain(["voltage.a"]);
    meter.erase_and_configure_log(Log::Three, &LogSettings::new(names, MINUTE, 1)).await.unwrap();
    device.fast_forward(2 * MINUTE);
    let records = records(&meter, Log::Three, None).await;
    let found = records.iter().map(|record| (values(record)[58], record.crc_ok));
    assert_eq!(Vec::from_iter(found), [(230.0, true); 2]);
    assert!(device.take_requests().ends_with(&[
        read(0x6000, 124),
        read(0x607C, 3),
        read(0x6000, 4)
    ]));
}

async fn largest() -> (AcuvimII, Handle<sim::AcuvimII>) {
    let (meter, device, _) = simulated().await;
    let settings = LogSettings::new(["phase_angles.voltage_b"], MINUTE, 64);
    meter.erase_and_configure_log(Log::One, &settings).await.unwrap();
    device.with(|device| device.set_window_delay(Duration::ZERO));
    device.fast_forward(299_580 * MINUTE);
    (meter, device)
}

#[tokio::test(start_paused = true)]
async fn the_largest_log_is_read_no_further_ahead_than_one_window() {
    let (meter, device) = largest().await;
    let mut download = meter.download_log(Log::One, None).await.unwrap();
    device.take_requests();
    assert_eq!(next_record(&mut download).await.unwrap().remaining, 299_579);
    sleep(Duration::from_secs(5)).await;
    assert_eq!(writes(&device), [write(0x6000, &[0, 17 << 8, 0, 0])]);
}

#[tokio::test(start_paused = true)]
async fn the_end_of_the_largest_log_is_reached_by_a_32_bit_offset() {
    let (meter, device) = largest().await;
    let mut download = meter.download_log(Log::One, Some(299_001)).await.unwrap();
    assert_eq!(rest(&mut download, 299_001).await, (vec![], 299_580));
    assert_eq!(writes(&device).last(), Some(&write(0x6000, &[0, 2 << 8, 0x0004, 0x923A])));
}

#[tokio::test(start_paused = true)]
#[ignore = "takes half a minute without optimisation"]
async fn the_whole_of_the_largest_log_is_streamed() {
    let (meter, _) = largest().await;
    let mut download = meter.download_log(Log::One, None).await.unwrap();
    assert_eq!(rest(&mut download, 1).await, (vec![], 299_580));
}
