//! What a driver tells the ledger.

#![cfg(feature = "sim")]

use std::time::Duration;

use wattbus::{
    MeterOptions, Model,
    energy::{Counter, Entry, JumpCause, Ledger},
    protocol::Span,
    sim::{Registers, Simulator},
};

/// An Acuvim II on 400 V/400 V and 100 A/5 A has 1,000 counts. Then its CT ratio is doubled.
async fn after_a_new_ratio(energy_mode: u16) -> (Option<f64>, Vec<Entry>) {
    let words = Registers::new()
        .with_zeros(Span::inclusive(0x1000, 0x10C5))
        .with_zeros(Span::inclusive(0x4000, 0x412A))
        .with(0x1005, &[0, 4000, 4000, 100, 5])
        .with(0x1019, &[energy_mode])
        .with(0x4000, &[0x4248, 0, 0x4366, 0])
        .with(0x4048, &[0, 1000]);
    let simulator = Simulator::new();
    let (device, bus) = (simulator.add(1, words), simulator.connect().await.unwrap());
    let options = MeterOptions::default().refresh(Duration::ZERO);
    let meter = Model::AcuvimII.connect_with(bus.unit(1), options).await.unwrap();

    let mut ledger = Ledger::new(Duration::from_secs(1));
    ledger.record(&meter.snapshot().await.unwrap());
    device.with(|words| words.set(0x1008, &[200]));
    let mut entries = ledger.record(&meter.snapshot().await.unwrap());
    entries.retain(|entry| *entry.counter() == Counter::ActiveImport);
    assert!(!ledger.is_in_doubt(&Counter::ActiveImport));
    (ledger.booked(&Counter::ActiveImport), entries)
}

#[tokio::test(start_paused = true)]
async fn a_new_ratio_is_a_known_jump_only_if_it_scales_the_counters() {
    let (booked, secondary) = after_a_new_ratio(1).await;
    let [Entry::Jump(jump)] = &secondary[..] else { panic!("{secondary:?}") };
    assert_eq!((jump.from, jump.to, jump.cause), (20e3, 40e3, JumpCause::Rescaled));
    assert_eq!(booked, Some(20e3));

    let (booked, primary) = after_a_new_ratio(0).await;
    assert!(booked == Some(100e3) && matches!(primary[..], [Entry::Rise(_)]), "{primary:?}");
}
