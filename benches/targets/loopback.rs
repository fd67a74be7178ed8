//! The cost of the library itself: reads over loopback TCP, and decoding.
//!
//! Client and server are pinned to one core, so that the ratios are of work and not of wake-ups.

use std::{
    hint::black_box,
    io::{Read, Write},
    net::{SocketAddr, TcpListener},
    process::Command,
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    runtime::Runtime,
    task::JoinSet,
    time::timeout,
};
use tokio_modbus::{Slave, client::Reader};
use wattbus::{
    Bus, Client,
    map::{Block, Factor, Linear, Scales, Words},
    meters::{
        acuvim_ii::{Energy, Measurements},
        driver::SnapshotMap,
    },
};

use crate::{report::*, words};

/// The clients take turns, so that changes in the load of the machine affect all alike.
const ROUNDS: usize = 151;
const READS: u32 = 1000;
const TASKS: u32 = 8;

const CHILD: &str = "loopback-pinned";

#[derive(Clone, Copy)]
enum Master {
    BareSocket,
    TokioModbus,
    /// The fair peer. tokio-modbus has no timeout of its own, so a program must wrap each call in
    /// one.
    TokioModbusWithTimeout,
    Wattbus,
    /// By [`TASKS`] tasks, with as many requests in flight.
    WattbusPipelined,
}

/// The first few reads are not timed: they wait for the server to take the connection.
macro_rules! seconds_a_read {
    ($read:expr) => {{
        let mut start = Instant::now();
        for read in 0..10 + READS {
            if read == 10 {
                start = Instant::now();
            }
            black_box($read);
        }
        start.elapsed().as_secs_f64() / f64::from(READS)
    }};
}

/// The seconds that one read takes, on a connection of its own.
async fn time(master: Master, address: SocketAddr) -> f64 {
    let connect = async || {
        let socket = tokio::net::TcpStream::connect(address).await.unwrap();
        socket.set_nodelay(true).unwrap();
        socket
    };
    match master {
        Master::BareSocket => {
            let mut socket = connect().await;
            seconds_a_read!({
                socket.write_all(&[0, 1, 0, 0, 0, 6, 1, 3, 0, 0, 0, 100]).await.unwrap();
                socket.read_exact(&mut [0; 209]).await.unwrap()
            })
        }
        Master::TokioModbus => {
            let mut peer = tokio_modbus::client::tcp::attach_slave(connect().await, Slave(1));
            seconds_a_read!(peer.read_holding_registers(0, 100).await.unwrap().unwrap())
        }
        Master::TokioModbusWithTimeout => {
            let mut peer = tokio_modbus::client::tcp::attach_slave(connect().await, Slave(1));
            let second = Duration::from_secs(1);
            seconds_a_read!(
                timeout(second, peer.read_holding_registers(0, 100))
                    .await
                    .unwrap()
                    .unwrap()
                    .unwrap()
            )
        }
        Master::Wattbus => {
            let bus = Bus::connect(&format!("tcp://{address}")).await.unwrap();
            let client = bus.unit(1);
            let taken = seconds_a_read!(client.read_holding_registers(0, 100).await.unwrap());
            bus.close().await;
            taken
        }
        Master::WattbusPipelined => {
            let bus = Bus::connect(&format!("tcp://{address}?in_flight={TASKS}")).await.unwrap();
            let read = |client: Client, reads| async move {
                for _ in 0..reads {
                    black_box(client.read_holding_registers(0, 100).await.unwrap());
                }
            };
            read(bus.unit(1), 10).await;
            let start = Instant::now();
            (0..TASKS).map(|_| read(bus.unit(1), READS)).collect::<JoinSet<_>>().join_all().await;
            let taken = start.elapsed().as_secs_f64() / f64::from(TASKS * READS);
            bus.close().await;
            taken
        }
    }
}

/// The seconds that a read took in each round, by [`Master`].
struct Rounds(Vec<[f64; 5]>);

impl Rounds {
    async fn measure(mut masters: Vec<Master>, address: SocketAddr) -> Self {
        let mut rounds = vec![[0.0; 5]; ROUNDS];
        for times in &mut rounds {
            masters.rotate_left(1);
            for &master in &masters {
                times[master as usize] = time(master, address).await;
            }
        }
        Self(rounds)
    }

    fn round_trip(&self, of: Master) -> f64 {
        median(self.0.iter().map(|times| times[of as usize]))
    }

    fn report(&self, what: &str, of: Master, over: Master, target: Target) {
        let rate = median(self.0.iter().map(|times| times[over as usize] / times[of as usize]));
        let [of, over] = [of, over].map(|master| 1e6 * self.round_trip(master));
        report(what, rate, target, format_args!("{of:.1} µs and {over:.1} µs"));
    }
}

/// Runs this program again under `taskset`, on the last core that it may use.
pub fn run() {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let cores = status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"));
    let pinned = cores.and_then(|cores| cores.trim().rsplit([',', '-']).next()).and_then(|core| {
        let program = std::env::current_exe().unwrap();
        Command::new("taskset").args(["-c", core]).arg(program).arg(CHILD).status().ok()
    });
    match pinned {
        Some(status) => assert!(status.success()),
        None => {
            println!("  not pinned to one core, because `taskset` is missing: wake-ups count too");
            measure();
        }
    }
}

/// Measures, if `arguments` say that this is the pinned copy.
pub fn run_as_child(arguments: &[String]) -> bool {
    (arguments == [CHILD]).then(measure).is_some()
}

fn measure() {
    use Master::*;
    let address = start_server();
    let rounds = |masters: &[Master]| Rounds::measure(masters.to_vec(), address);
    let current_thread =
        block_on(rounds(&[BareSocket, TokioModbus, TokioModbusWithTimeout, Wattbus]));
    let runtime = Runtime::new().unwrap();
    let in_main = runtime.block_on(rounds(&[TokioModbus, TokioModbusWithTimeout, Wattbus]));
    let spawned =
        runtime.spawn(rounds(&[TokioModbus, TokioModbusWithTimeout, Wattbus, WattbusPipelined]));
    let spawned = runtime.block_on(spawned).unwrap();

    let cases = [
        ("  on a current-thread runtime", &current_thread, Wattbus, 1.0),
        ("  in the body of #[tokio::main]", &in_main, Wattbus, 1.0),
        ("  in a spawned task", &spawned, Wattbus, 1.0),
        ("  by 8 tasks with in_flight=8", &spawned, WattbusPipelined, 1.7),
    ];
    println!("  100-register reads, over the rate of tokio-modbus with a timeout around each call");
    for (what, rounds, master, least) in cases {
        rounds.report(what, master, TokioModbusWithTimeout, Target::AtLeast(least));
    }
    println!("  the same, over the rate of tokio-modbus with no timeout");
    for (what, rounds, master, _) in cases {
        rounds.report(what, master, TokioModbus, Target::None);
    }
    for (what, of) in [
        ("wattbus, over a bare socket", Wattbus),
        ("tokio-modbus, over a bare socket", TokioModbus),
    ] {
        current_thread.report(what, of, BareSocket, Target::None);
    }
    decode(address);
}

fn decode(address: SocketAddr) {
    static MAP: LazyLock<SnapshotMap> =
        LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));
    let words = Words::from_run(0x4000, words::acuvim_ii().get(0x4000, 90).unwrap().to_vec());
    let scales = (0..16).fold(Scales::default(), |scales, slot| {
        scales.with(Factor::new(slot, ""), Linear::ratio(600.0, 5.0))
    });
    let now = jiff::Timestamp::now();
    let decode = || _ = black_box(MAP.decode(black_box(&words), &scales, now).unwrap());

    let round = async || {
        (seconds_each(20_000, async || decode()).await, time(Master::BareSocket, address).await)
    };
    let rounds: Vec<_> = (0..21).map(|_| block_on(round())).collect();
    let share = median(rounds.iter().map(|(decoding, round_trip)| decoding / round_trip));
    let taken = median(rounds.iter().map(|(decoding, _)| *decoding));
    let what = "decoding an Acuvim II snapshot, over a bare round trip";
    report(what, share, Target::Under(0.05), format_args!("{:.0} ns", 1e9 * taken));
    report(
        "  allocations",
        allocation_counter::measure(decode).count_total as f64,
        Target::Exactly(0.0),
        "",
    );
}

/// Answers every request with 100 registers. One thread serves all, so none gets a better core.
fn start_server() -> SocketAddr {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    thread::spawn(move || {
        let (mut request, mut reply) = ([0; 12], vec![0, 0, 0, 0, 0, 203, 1, 3, 200]);
        reply.extend(1..=200);
        for mut socket in listener.incoming().map(Result::unwrap) {
            socket.set_nodelay(true).unwrap();
            while socket.read_exact(&mut request).is_ok() {
                reply[..2].copy_from_slice(&request[..2]);
                socket.write_all(&reply).unwrap();
            }
        }
    });
    address
}
