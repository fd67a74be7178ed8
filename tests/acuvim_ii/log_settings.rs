//! A log's status and settings.

use std::time::Duration;

use jiff::civil::date;
use tokio::time::Instant;
use wattbus::{
    ErrorKind,
    meters::acuvim_ii::{Log, LogSettings},
    protocol::Span,
    sim::{Fault, Registers},
};

use crate::{settings::Deaf, support::*};

fn idle_logs() -> Registers {
    let status = [0, 0, 0, 1, 14, 0, 0, 0, 0, 0, 0, 0];
    let device = literal().with_zeros(Span::inclusive(0x1100, 0x133F)).with(0x6001, &[0xBB]);
    device.with(0x6100, &status).with(0x6200, &status).with(0x6300, &status)
}

fn voltages(sectors: u8) -> LogSettings {
    LogSettings::new(["voltage.a", "voltage.b", "voltage.c"], MINUTE, sectors)
}

fn padded(words: &[u16], length: usize) -> Vec<u16> {
    words.iter().copied().chain(std::iter::repeat(0)).take(length).collect()
}

#[tokio::test]
async fn each_status_comes_from_its_own_block() {
    for (log, address) in Log::ALL.into_iter().zip([0x6100, 0x6200, 0x6300]) {
        let words =
            [0x0004, 0x923C, 0x0001, 0x0002, 14, 0, 0x190C, 0x0813, 0x1100, 0x1A01, 0x1F17, 0x3B00];
        let status =
            connect(literal().with(address, &words)).await.0.log_status(log).await.unwrap();
        assert_eq!((status.capacity, status.used, status.record_size), (299_580, 65_538, 14));
        assert_eq!(status.first, Some(date(2025, 12, 8).at(19, 17, 0, 0)));
        assert_eq!(status.last, Some(date(2026, 1, 31).at(23, 59, 0, 0)));
    }
}

#[tokio::test]
async fn settings_are_read_as_names() {
    let device = idle_logs()
        .with(0x11C0, &[0x0314, 1440, 0x4048, 0x4049, 0x405E, 0xFFFF])
        .with(0x1272, &[1, 0x1A03, 0x0E0C, 0x1E00, 0x1B01, 0x0203, 0x0405]);
    let settings = connect(device).await.0.log_settings(Log::Two).await.unwrap();
    assert_eq!(settings.quantities, ["energy.active_import", "power_quality.current_thd.a"]);
    assert_eq!((settings.interval, settings.sectors), (1440 * MINUTE, 20));
    assert_eq!(settings.timer, Some((noon() + 30 * MINUTE, date(2027, 1, 2).at(3, 4, 5, 0))));
}

#[tokio::test]
async fn configuring_writes_the_words_of_the_manuals_example() {
    let (meter, device) = connect(idle_logs()).await;
    meter.erase_and_configure_log(Log::One, &voltages(10)).await.unwrap();
    let expected = [
        write(0x1102, &padded(&[0x4002, 0x4003, 0x4004, 0x4005, 0x4006, 0x4007], 117)),
        write(0x1177, &padded(&[0x0202, 0x0200], 66)),
        write(0x1100, &[0x060A, 0x0001]),
    ];
    assert_eq!(writes(&device), expected);
}

#[tokio::test]
async fn the_timer_follows_the_descriptors() {
    let (meter, device) = connect(idle_logs()).await;
    let mut settings = LogSettings::new(["k_factor.a", "frequency"], 15 * MINUTE, 1);
    settings.timer = Some((noon(), date(2027, 1, 2).at(3, 4, 5, 0)));
    meter.erase_and_configure_log(Log::Three, &settings).await.unwrap();
    let held = |address, count| device.with(|device| device.get(address, count).unwrap().to_vec());
    assert_eq!(held(0x1280, 6), [0x0301, 15, 0x40E8, 0x4000, 0x4001, 0]);
    assert_eq!(held(0x12F7, 2), [0x0102, 0]);
    assert_eq!(held(0x1332, 7), [1, 0x1A03, 0x0E0C, 0x0000, 0x1B01, 0x0203, 0x0405]);
}

#[tokio::test]
async fn settings_that_the_meter_cannot_hold_erase_nothing() {
    let named = |names: &[&str]| LogSettings::new(names.iter().copied(), MINUTE, 1);
    let every = |interval| LogSettings::new(["frequency"], interval, 1);
    let mut backwards = voltages(1);
    backwards.timer = Some((noon(), noon() - MINUTE));
    let cases = [
        (named(&["voltag.a"]), "voltag.a"),
        (named(&["settings.ct1"]), "settings.ct1"),
        (named(&["max_min.max.frequency.value"]), "max_min"),
        (named(&[]), "no quantity"),
        (named(&["frequency"; 59]), "118 registers"),
        (every(Duration::from_secs(90)), "whole minutes"),
        (every(1441 * MINUTE), "up to a day"),
        (voltages(65), "the meter has 64"),
        (voltages(5), "the other logs hold 60 of 64"),
        (backwards, "and end at"),
    ];
    let (meter, device) =
        connect(idle_logs().with(0x11C0, &[0x0228]).with(0x1280, &[0x0214])).await;
    for (settings, message) in cases {
        let outcome = meter.erase_and_configure_log(Log::One, &settings).await;
        fails(outcome, ErrorKind::InvalidInput, message);
    }
    assert_eq!(writes(&device), []);
}

#[tokio::test(start_paused = true)]
async fn erasing_that_never_ends_times_out() {
    let (meter, _) = connect(idle_logs().with(0x6001, &[0xAA])).await;
    let start = Instant::now();
    let outcome = meter.erase_and_configure_log(Log::One, &voltages(1)).await;
    fails(outcome, ErrorKind::Timeout, "still erasing");
    assert_eq!(start.elapsed().as_secs(), 120);
}

#[tokio::test]
async fn settings_that_the_meter_ignores_are_an_error() {
    let (meter, _) = connect(Deaf(idle_logs())).await;
    let outcome = meter.erase_and_configure_log(Log::One, &voltages(1)).await;
    fails(outcome, ErrorKind::NotApplied, "do not read back");
}

#[tokio::test(start_paused = true)]
async fn a_failure_half_way_lists_what_was_written() {
    let (meter, _, simulator) = connect_on_bus(idle_logs()).await;
    simulator.inject_after(5, Fault::LostRequest);
    let error = meter.erase_and_configure_log(Log::One, &voltages(1)).await.unwrap_err();
    assert_eq!(error.written(), Vec::from_iter(0x1102..=0x1176));
    assert!(error.is_outcome_unknown());
}

#[tokio::test(start_paused = true)]
async fn configuring_erases_that_log_alone() {
    let (meter, device, _) = simulated().await;
    meter.erase_and_configure_log(Log::Two, &voltages(3)).await.unwrap();
    device.fast_forward(10 * MINUTE);
    assert_eq!(meter.log_status(Log::One).await.unwrap().used, 96);

    meter.erase_and_configure_log(Log::One, &LogSettings::default()).await.unwrap();
    assert_eq!(records(&meter, Log::One, None).await, []);
    let status = meter.log_status(Log::Two).await.unwrap();
    assert_eq!((status.capacity, status.used, status.record_size), (3 * 2730, 10, 24));
    assert_eq!((status.first, status.last), (Some(noon() + MINUTE), Some(noon() + 10 * MINUTE)));
}

#[tokio::test(start_paused = true)]
async fn a_simulated_timer_bounds_the_log_and_stops_it_when_full() {
    let (meter, device, _) = simulated().await;
    for (log, end) in [(Log::Two, 20), (Log::Three, 9000)] {
        let mut settings = voltages(1);
        settings.timer = Some((noon() + 10 * MINUTE, noon() + end * MINUTE));
        meter.erase_and_configure_log(log, &settings).await.unwrap();
    }
    device.fast_forward(10_000 * MINUTE);
    for (log, used) in [(Log::Two, 11), (Log::Three, 2730)] {
        let status = meter.log_status(log).await.unwrap();
        assert_eq!((status.used, status.first), (used, Some(noon() + 10 * MINUTE)));
    }
}
