//! The cost of the library itself: reads over loopback TCP, and decoding.

use std::{
    hint::black_box,
    io::{Read, Write},
    net::{SocketAddr, TcpListener},
    sync::LazyLock,
    thread,
    time::Instant,
};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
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
        let mut rounds = vec![[0.0; 3]; ROUNDS];
        for (round, times) in rounds.iter_mut().enumerate() {
            let mut masters = [Master::BareSocket, Master::TokioModbus, Master::Wattbus];
            masters.rotate_left(round % 3);
            for master in masters {
                times[master as usize] = time(master, address).await;
            }
        }
        rounds
    };
    // In a task, as a program's reads are.
    let rounds = block_on(async { tokio::spawn(measure).await.unwrap() });
    let rate = |of: usize, over: usize| median(rounds.iter().map(|times| times[over] / times[of]));
    let round_trip = |of: usize| median(rounds.iter().map(|times| times[of]));
    let each = |of| format!("{:.1} µs a read", 1e6 * round_trip(of));
    report(
        "100-register reads: tokio-modbus, over a bare socket",
        rate(1, 0),
        Target::None,
        each(1),
    );
    report("100-register reads: wattbus, over a bare socket", rate(2, 0), Target::None, each(2));
    report("100-register reads: wattbus, over tokio-modbus", rate(2, 1), Target::AtLeast(1.0), "");
    decode(round_trip(0));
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
