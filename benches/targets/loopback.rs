//! The cost of the library itself: reads over loopback TCP, and decoding.

use std::{
    hint::black_box,
    io::{Read, Write},
    net::{SocketAddr, TcpListener},
    sync::LazyLock,
    thread,
    time::{Duration, Instant},
};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    time::timeout,
};
use tokio_modbus::{Slave, client::Reader};
use wattbus::{
    Bus,
    map::{Block, Factor, Linear, Scales, Words},
    meters::{
        acuvim_ii::{Energy, Measurements},
        driver::SnapshotMap,
    },
};

use crate::{report::*, words};

/// The clients take turns, so that the machine's moods fall on all alike.
const ROUNDS: usize = 301;
const READS: u32 = 200;

#[derive(Clone, Copy)]
enum Master {
    BareSocket,
    TokioModbus,
    /// It has no time-out of its own, so a program must wrap each call in one.
    TokioModbusWithTimeout,
    Wattbus,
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
    }
}

pub fn run() {
    let address = start_server();
    let measure = async move {
        let mut rounds = vec![[0.0; 4]; ROUNDS];
        for (round, times) in rounds.iter_mut().enumerate() {
            let mut masters = [
                Master::BareSocket,
                Master::TokioModbus,
                Master::TokioModbusWithTimeout,
                Master::Wattbus,
            ];
            masters.rotate_left(round % 4);
            for master in masters {
                times[master as usize] = time(master, address).await;
            }
        }
        rounds
    };
    // In a task, as a program's reads are.
    let rounds = block_on(async { tokio::spawn(measure).await.unwrap() });
    let round_trip = |of: Master| median(rounds.iter().map(|times| times[of as usize]));
    for (what, of, over, target) in [
        ("tokio-modbus, over a bare socket", Master::TokioModbus, Master::BareSocket, Target::None),
        ("wattbus, over a bare socket", Master::Wattbus, Master::BareSocket, Target::None),
        ("wattbus, over tokio-modbus", Master::Wattbus, Master::TokioModbus, Target::AtLeast(1.0)),
        (
            "wattbus, over it with a time-out",
            Master::Wattbus,
            Master::TokioModbusWithTimeout,
            Target::None,
        ),
    ] {
        let rate = median(rounds.iter().map(|times| times[over as usize] / times[of as usize]));
        let times = format!("{:.1} µs and {:.1} µs", 1e6 * round_trip(of), 1e6 * round_trip(over));
        report(&format!("100-register reads: {what}"), rate, target, times);
    }
    decode(round_trip(Master::BareSocket));
}

fn decode(round_trip: f64) {
    static MAP: LazyLock<SnapshotMap> =
        LazyLock::new(|| SnapshotMap::new(Measurements::layout(), Some(Energy::layout())));
    let words = Words::from_run(0x4000, words::acuvim_ii().get(0x4000, 90).unwrap().to_vec());
    let scales = (0..16).fold(Scales::default(), |scales, slot| {
        scales.with(Factor::new(slot, ""), Linear::ratio(600.0, 5.0))
    });
    let time = jiff::Timestamp::now();
    let decode = || _ = black_box(MAP.decode(black_box(&words), &scales, time).unwrap());

    let taken = median((0..21).map(|_| block_on(seconds_each(20_000, async || decode()))));
    let what = "decoding an Acuvim II snapshot, over a bare round trip";
    report(what, taken / round_trip, Target::Under(0.05), format_args!("{:.0} ns", 1e9 * taken));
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
