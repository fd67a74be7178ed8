//! A million reads by 32 tasks from 8 units of one bus, with faults and cancellation.
//!
//! `cargo test --release --test soak -- --ignored --nocapture --test-threads=1`
//!
//! `SOAK_SEED` chooses other faults. The links in memory run on a paused clock, so their timeouts
//! take no real time. The UDP and TLS links need sockets and the real clock, so they make fewer
//! reads.

#![cfg(feature = "sim")]

#[cfg(feature = "tls")]
#[path = "../link/certificates.rs"]
#[allow(dead_code, reason = "the soak needs only a good certificate")]
mod certificates;

use std::{
    sync::{Arc, Mutex},
    time::Duration,
};

use tokio::{
    task::JoinSet,
    time::{Instant, timeout},
};
use wattbus::{
    Bus, Endpoint,
    protocol::Framing,
    sim::{Fault, Faults, Registers, Simulator},
};

const TASKS: u64 = 32;
const UNITS: u8 = 8;
const REGISTERS: u16 = 8192;
const FAULT_RATE: f64 = 0.05;
const CANCEL_RATE: f64 = 0.05;

/// How long a run is, and how fast its clock.
#[derive(Clone, Copy)]
struct Pace {
    reads: u64,
    timeout: Duration,
}

const IN_MEMORY: Pace = Pace { reads: 1_000_000, timeout: Duration::from_millis(200) };
const ON_SOCKETS: Pace = Pace { reads: 100_000, timeout: Duration::from_millis(50) };

/// A read that takes longer hangs. Each of the others in the queue can take two timeouts.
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

async fn read_and_check(
    bus: Bus,
    simulator: Simulator,
    pace: Pace,
    seed: u64,
    tally: Arc<Mutex<Tally>>,
) {
    let mut rng = fastrand::Rng::with_seed(seed);
    let timeout_ms = pace.timeout.as_millis() as u64;
    for _ in 0..pace.reads / TASKS {
        // Half of the reads have one length, so that a stale reply often has the right shape.
        let count = if rng.bool() { 6 } else { rng.u16(1..=125) };
        let (unit, address) = (rng.u8(1..=UNITS), rng.u16(..REGISTERS - count));
        let is_impatient = rng.f64() < CANCEL_RATE;
        let patience =
            if is_impatient { Duration::from_millis(rng.u64(..timeout_ms)) } else { HANG };
        // Pipelined replies so overtake each other.
        simulator.set_latency(Duration::from_millis(rng.u64(..timeout_ms / 25)));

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
        if tally.reads() % (pace.reads / 10) == 0 {
            tally.resident_kib.extend(resident_kib());
        }
    }
}

fn seed() -> u64 {
    std::env::var("SOAK_SEED").map_or(1, |seed| seed.parse().unwrap())
}

fn faulty_simulator(pace: Pace) -> Simulator {
    let simulator = Simulator::new();
    for unit in 1..=UNITS {
        let words: Vec<u16> = (0..REGISTERS).map(|address| word(unit, address)).collect();
        simulator.add(unit, Registers::new().with(0, &words));
    }
    simulator.set_faults(Faults::random(seed(), FAULT_RATE, Fault::each_kind(pace.timeout)));
    simulator
}

async fn soak_in_memory(framing: Framing, options: &str) {
    let simulator = faulty_simulator(IN_MEMORY);
    soak(&simulator, simulator.endpoint(framing).with_options(options).unwrap(), IN_MEMORY).await;
}

async fn soak(simulator: &Simulator, endpoint: Endpoint, pace: Pace) {
    let bus = Bus::open(endpoint.timeout(pace.timeout).retries(0)).await.unwrap();
    let (reads, seed) = (pace.reads, seed());
    let tally = Arc::new(Mutex::new(Tally::default()));
    let start = |task| {
        read_and_check(bus.clone(), simulator.clone(), pace, seed << 8 | task, tally.clone())
    };
    (0..TASKS).map(start).collect::<JoinSet<_>>().join_all().await;

    let tally = tally.lock().unwrap();
    let faults = simulator.faults_injected();
    println!("\n{faults} faults\n{tally:?}\n{:?}", bus.stats());
    assert_eq!((tally.reads(), tally.wrong), (reads, 0));
    assert!(tally.right > reads * 8 / 10 && tally.cancelled > 0 && faults > reads / 25);
    if let Some(first) = tally.resident_kib.first() {
        assert!(tally.resident_kib.iter().all(|kib| *kib <= first + FLAT_KIB), "memory grows");
    }
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn rtu_gives_no_wrong_value() {
    soak_in_memory(Framing::Rtu, "").await;
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn tcp_gives_no_wrong_value() {
    soak_in_memory(Framing::Tcp, "").await;
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn pipelined_tcp_gives_no_wrong_value() {
    soak_in_memory(Framing::Tcp, "in_flight=8").await;
}

#[tokio::test(start_paused = true)]
#[ignore = "a million reads"]
async fn ascii_gives_no_wrong_value() {
    soak_in_memory(Framing::Ascii, "").await;
}

#[tokio::test]
#[ignore = "a minute of reads"]
async fn udp_gives_no_wrong_value() {
    let simulator = faulty_simulator(ON_SOCKETS);
    let server = simulator.serve(&Endpoint::udp("127.0.0.1", 0)).await.unwrap();
    soak(&simulator, server.endpoint().clone().in_flight(8), ON_SOCKETS).await;
}

/// RTU has no transaction id, so a reply that a busy machine delays beyond the guard time would pass
/// for the next. That limit is documented, and the longer guard time keeps it out of this test.
async fn soak_rtu_over_udp(pace: Pace) {
    let simulator = faulty_simulator(pace);
    let server = simulator.serve(&Endpoint::rtu_over_udp("127.0.0.1", 0)).await.unwrap();
    soak(&simulator, server.endpoint().clone().guard(2 * pace.timeout), pace).await;
}

#[tokio::test]
#[ignore = "three minutes of reads"]
async fn rtu_over_udp_gives_no_wrong_value() {
    soak_rtu_over_udp(Pace { reads: 32_000, ..ON_SOCKETS }).await;
}

#[tokio::test]
#[ignore = "ten seconds of reads"]
async fn a_short_run_of_rtu_over_udp_gives_no_wrong_value() {
    soak_rtu_over_udp(Pace { reads: 1_600, ..ON_SOCKETS }).await;
}

#[cfg(feature = "tls")]
#[tokio::test]
#[ignore = "a minute of reads"]
async fn tls_gives_no_wrong_value() {
    let simulator = faulty_simulator(ON_SOCKETS);
    let authority = certificates::Authority::new("soak");
    let server = simulator.serve(&authority.issue("device", |_| {}).listening()).await.unwrap();
    let endpoint = server.endpoint().clone().ca(authority.file()).in_flight(8);
    soak(&simulator, endpoint, ON_SOCKETS).await;
}
