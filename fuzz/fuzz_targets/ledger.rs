//! Any bytes as a stored ledger, and as a series of readings and times. The booked total never
//! falls, and the ledger can always be stored and restored.

#![no_main]

use std::time::Duration;

use wattbus::{
    Snapshot,
    energy::{Counter, Ledger, Periods},
    jiff::Timestamp,
    units::{WattHours, Watts},
};

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let every = Duration::from_secs(60);
    let mut ledger = Ledger::from_bytes(input).unwrap_or_else(|_| Ledger::new(every));
    let (mut periods, mut second) = (Periods::new(Duration::from_secs(900)), 1_800_000_000);
    for step in input.chunks_exact(11) {
        let float = |at: usize| f64::from(f32::from_le_bytes(step[at..at + 4].try_into().unwrap()));
        second += i64::from(step[0] as i8) << (step[1] % 24);
        let Ok(time) = Timestamp::from_second(second) else { return };
        match step[2] {
            0 => ledger.note_restart(),
            1 => ledger.note_failure(),
            2 => ledger.note_new_meter(),
            3 | 4 => ledger.note_clock(step[2] == 3),
            5 => ledger = Ledger::from_bytes(&ledger.to_bytes()).unwrap(),
            _ => {}
        }
        let mut snapshot = Snapshot::empty(time);
        snapshot.energy.active_import = Some(WattHours(float(3)));
        snapshot.active_power_total = Some(Watts(float(7)));
        let before = ledger.booked(&Counter::ActiveImport);
        periods.add(&ledger.record(&snapshot));
        periods.take_until(ledger.settled_until());
        assert!(ledger.booked(&Counter::ActiveImport) >= before);
    }
});
