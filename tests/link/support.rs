//! What the tests of the link share.

use std::{fmt::Debug, time::Duration};

use tokio::{runtime::Builder, task::JoinSet};
use wattbus::{
    Bus, Client, Error, ErrorKind, Result,
    protocol::Framing,
    sim::{Registers, Simulator},
};

use crate::peer::{Medium, Peer};

/// The two registers that a read gave, or how it failed.
pub type Outcome = Result<u32, ErrorKind>;

pub const TIMEOUT: Duration = ms(200);

/// RTU, Modbus TCP, Modbus TCP with pipelining, and ASCII.
pub const LINKS: [(Framing, &str); 4] =
    [(Framing::Rtu, ""), (Framing::Tcp, ""), (Framing::Tcp, "in_flight=8"), (Framing::Ascii, "")];

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// Reads two holding registers as one number.
pub async fn read(client: &Client, address: u16) -> Result<u32> {
    let words = client.read_holding_registers(address, 2).await?;
    Ok(u32::from(words[0]) << 16 | u32::from(words[1]))
}

pub async fn outcome(client: &Client, address: u16) -> Outcome {
    read(client, address).await.map_err(|error| error.kind())
}

/// Checks that a call failed in this way and with all these words.
#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, kind: ErrorKind, words: &[&str]) -> Error {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "no `{word}` in: {error}");
    }
    error
}

/// Reads unit 17 at addresses 0, 1, 2 and so on against a script, and checks each outcome.
async fn play(medium: Medium, framing: Framing, options: &str, script: &str, expected: &[Outcome]) {
    let (bus, peer) = Peer::start_on(medium, framing, options, script).await;
    let mut outcomes = Vec::new();
    for address in 0..expected.len() as u16 {
        outcomes.push(outcome(&bus.unit(17), address).await);
    }
    assert!(outcomes == expected, "{medium:?} {options}: {outcomes:08X?}, not {expected:08X?}");
    peer.finish().await;
}

/// Plays a script on a paused clock; one for Modbus TCP with and without pipelining.
pub fn in_memory(framing: Framing, script: &str, expected: &[Outcome]) {
    let runtime = Builder::new_current_thread().enable_time().start_paused(true).build().unwrap();
    for (_, options) in LINKS.iter().filter(|link| link.0 == framing) {
        runtime.block_on(play(Medium::Memory, framing, options, script, expected));
    }
}

/// Plays a script in memory, on a loopback socket and, if it is for a line, on a pseudo-terminal.
pub fn on_every_medium(framing: Framing, script: &str, expected: &[Outcome]) {
    in_memory(framing, script, expected);
    let mut media = vec![Medium::Socket];
    #[cfg(unix)]
    media.extend((framing != Framing::Tcp).then_some(Medium::Terminal));
    Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut runs = JoinSet::new();
        for medium in media {
            let (script, expected) = (script.to_owned(), expected.to_vec());
            runs.spawn(async move { play(medium, framing, "", &script, &expected).await });
        }
        runs.join_all().await;
    });
}

/// Units 1 and 2, each with 256 registers that hold the unit id and the address.
pub fn numbered_units() -> Simulator {
    let simulator = Simulator::new();
    for unit in [1, 2] {
        let words: Vec<u16> = (0..=255).map(|n| u16::from_be_bytes([unit, n])).collect();
        simulator.add(unit, Registers::new().with(0, &words));
    }
    simulator
}

/// What [`read`] gives on one of [`numbered_units`].
pub fn numbered(unit: u8, address: u16) -> u32 {
    u32::from_be_bytes([unit, address as u8, unit, address as u8 + 1])
}

/// A bus to a simulator, with `timeout=200ms&retries=0` and then the link's options.
pub async fn open(simulator: &Simulator, (framing, options): (Framing, &str)) -> Bus {
    let endpoint = simulator.endpoint(framing).timeout(TIMEOUT).retries(0);
    Bus::open(endpoint.with_options(options).unwrap()).await.unwrap()
}

/// Starts reads of unit 17 at addresses 0, 1, 2 and so on, all at once.
pub async fn read_together(bus: &Bus, count: u16) -> Vec<Outcome> {
    let start = |address| {
        let client = bus.unit(17);
        tokio::spawn(async move { outcome(&client, address).await })
    };
    let mut outcomes = Vec::new();
    for task in (0..count).map(start).collect::<Vec<_>>() {
        outcomes.push(task.await.unwrap());
    }
    outcomes
}
