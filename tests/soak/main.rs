//! A million reads by 32 tasks from 8 units of one bus, with faults and cancellation.
//!
//! `cargo test --release --test soak -- --ignored --nocapture --test-threads=1`
//!
//! `SOAK_SEED` chooses other faults. The clock is paused, so time-outs take no real time.

#![cfg(feature = "sim")]

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    task::JoinSet,
    time::{Instant, timeout},
};
use wattbus::{
    Bus,
    protocol::Framing,
    sim::{Fault, Faults, Registers, Simulator},
};

const TASKS: u64 = 32;
const UNITS: u8 = 8;
const READS: u64 = 1_000_000;
const REGISTERS: u16 = 8192;
const FAULT_RATE: f64 = 0.05;
const CANCEL_RATE: f64 = 0.05;
const TIMEOUT: Duration = Duration::from_millis(200);

/// A read that takes longer hangs. Each of the others in the queue can take two time-outs.
const HANG: Duration = Duration::from_secs(30);

/// How far resident memory may move after the first tenth of the run.
const FLAT_KIB: u64 = 512;

#[derive(Debug, Default)]
struct Tally {
    right: u64,
    wrong: u64,
    failed: u64,
    cancelled: u64,
    slowest: Duration,
    /// After each tenth of the reads.
    resident_kib: Vec<u64>,
}

impl Tally {
    fn reads(&self) -> u64 {
        self.right + self.wrong + self.failed + self.cancelled
    }
}

/// No two registers of the bus hold the same word.
fn word(unit: u8, address: u16) -> u16 {
    u16::from(unit - 1) * REGISTERS + address
}

/// Known on Linux only.
fn resident_kib() -> Option<u64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let line = status.lines().find(|line| line.starts_with("VmRSS:"))?;
    line.split_whitespace().nth(1)?.parse().ok()
}

async fn read_and_check(bus: Bus, simulator: Simulator, seed: u64, tally: Arc<Mutex<Tally>>) {
    let mut rng = fastrand::Rng::with_seed(seed);
    for _ in 0..READS / TASKS {
        // Half of the reads have one length, so that a stale reply often has the right shape.
        let count = if rng.bool() { 6 } else { rng.u16(1..=125) };
        let (unit, address) = (rng.u8(1..=UNITS), rng.u16(..REGISTERS - count));
        let is_impatient = rng.f64() < CANCEL_RATE;
        let patience = if is_impatient { Duration::from_millis(rng.u64(..200)) } else { HANG };
        // Pipelined replies so overtake each other.
        simulator.set_latency(Duration::from_millis(rng.u64(..8)));

        let (client, start) = (bus.unit(unit), Instant::now());
        let outcome = timeout(patience, client.read_holding_registers(address, count)).await;

        let expected = (address..address + count).map(|address| word(unit, address));
        let mut tally = tally.lock().unwrap();
        match outcome {
            Ok(Ok(words)) if words.iter().copied().eq(expected) => tally.right += 1,
            Ok(Ok(words)) => {
                println!("wrong: unit {unit} at {address:#06X} gave {words:04X?}");
                tally.wrong += 1;
            }
            Ok(Err(_)) => tally.failed += 1,
            Err(_) if is_impatient => tally.cancelled += 1,
            Err(_) => panic!("a read hangs"),
        }
        tally.slowest = tally.slowest.max(start.elapsed());
        if tally.reads() % (READS / 10) == 0 {
            tally.resident_kib.extend(resident_kib());
        }
    }
}

async fn soak(framing: Framing, options: &str) {
    let seed: u64 = std::env::var("SOAK_SEED").map_or(1, |seed| seed.parse().unwrap());
    let simulator = Simulator::new();
    for unit in 1..=UNITS {
        let words: Vec<u16> = (0..REGISTERS).map(|address| word(unit, address)).collect();
        simulator.add(unit, Registers::new().with(0, &words));
    }
    simulator.set_faults(Faults::random(seed, FAULT_RATE, Fault::each_kind(TIMEOUT)));
    let endpoint = simulator.endpoint(framing).timeout(TIMEOUT).retries(0);
    let bus = Bus::open(endpoint.with_options(options).unwrap()).await.unwrap();

    let tally = Arc::new(Mutex::new(Tally::default()));
    let start =
        |task| read_and_check(bus.clone(), simulator.clone(), seed << 8 | task, tally.clone());
    (0..TASKS).map(start).collect::<JoinSet<_>>().join_all().await;

    let tally = tally.lock().unwrap();
    let faults = simulator.faults_injected();
    println!("\n{faults} faults\n{tally:?}\n{:?}", bus.stats());
    assert_eq!((tally.reads(), tally.wrong), (READS, 0));
    assert!(tally.right > READS * 8 / 10 && tally.cancelled > 0 && faults > READS / 25);
    if let Some(first) = tally.resident_kib.first() {
        assert!(tally.resident_kib.iter().all(|kib| *kib <= first + FLAT_KIB), "memory grows");
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn rtu_gives_no_wrong_value() {
    soak(Framing::Rtu, "").await;
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn tcp_gives_no_wrong_value() {
    soak(Framing::Tcp, "").await;
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn pipelined_tcp_gives_no_wrong_value() {
    soak(Framing::Tcp, "in_flight=8").await;
}
