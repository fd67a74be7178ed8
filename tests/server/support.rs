//! A gateway in front of a simulator, and a master that sends literal bytes.

use std::time::Duration;

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
};
use wattbus::{
    Bus,
    protocol::{Framing, Request},
    server::{Gateway, GatewayOptions},
    sim::{Answer, Context, Handle, Registers, SimulatedDevice, Simulator},
};

/// Only a hang takes this long.
pub const PATIENCE: Duration = Duration::from_secs(60);
pub const BRIEF: Duration = Duration::from_millis(100);

pub struct Site {
    pub simulator: Simulator,
    /// Unit 1.
    pub device: Handle<Registers>,
    pub bus: Bus,
    pub gateway: Gateway,
}

impl Site {
    /// Units 1 and 2, each with 256 registers that hold the unit id and the address.
    pub async fn new(framing: Framing, timeout: Duration, options: GatewayOptions) -> Self {
        let simulator = Simulator::new();
        let [device, _] = [1, 2].map(|unit| {
            let words: Vec<u16> = (0..=255).map(|n| u16::from_be_bytes([unit, n])).collect();
            let registers = Registers::new().with(0, &words).with_coils(0, &[true, false]);
            simulator.add(
                unit,
                registers.with_file(4, 1, &[9]).with_queue(5, &[1, 2]).with_exception_status(0x6D),
            )
        });
        let bus = Bus::open(simulator.endpoint(framing).timeout(timeout)).await.unwrap();
        Self { simulator, device, gateway: listen(&bus, options).await, bus }
    }

    pub async fn with(options: GatewayOptions) -> Self {
        Self::new(Framing::Rtu, PATIENCE, options).await
    }

    pub async fn master(&self) -> Master {
        Master::of(&self.gateway).await
    }
}

/// It never answers. For a unit that is absent, a simulator on Modbus TCP answers exception 0B.
#[derive(Debug)]
pub struct Dead;

impl SimulatedDevice for Dead {
    fn answer(&mut self, _: &Request, _: &Context) -> Answer {
        Answer::Silence
    }
}

pub async fn listen(bus: &Bus, options: GatewayOptions) -> Gateway {
    Gateway::listen(([127, 0, 0, 1], 0).into(), bus.clone(), options).await.unwrap()
}

pub struct Master(pub TcpStream);

impl Master {
    pub async fn of(gateway: &Gateway) -> Self {
        let socket = TcpStream::connect(gateway.address()).await.unwrap();
        socket.set_nodelay(true).unwrap();
        Self(socket)
    }

    /// Sends a unit, a function code and data.
    pub async fn send(&mut self, transaction: u16, request: &str) {
        self.0.write_all(&frame(transaction, request)).await.unwrap();
    }

    pub async fn expect(&mut self, transaction: u16, reply: &str) {
        let mut received = vec![0; 6];
        in_time(self.0.read_exact(&mut received)).await.expect(reply);
        received.resize(6 + usize::from(received[5]), 0);
        in_time(self.0.read_exact(&mut received[6..])).await.expect(reply);
        assert!(
            received == frame(transaction, reply),
            "{received:02X?}, not {transaction} {reply}"
        );
    }

    pub async fn ask(&mut self, request: &str, reply: &str) {
        self.send(0xBEEF, request).await;
        self.expect(0xBEEF, reply).await;
    }

    pub async fn expect_the_end(&mut self) {
        let read = in_time(self.0.read_u8()).await;
        assert!(read.is_err(), "{read:?}");
    }
}

pub fn frame(transaction: u16, text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let all = format!("{transaction:04X}0000{:04X}{digits}", digits.len() / 2);
    (0..all.len()).step_by(2).map(|at| u8::from_str_radix(&all[at..at + 2], 16).unwrap()).collect()
}

pub async fn in_time<T>(work: impl Future<Output = T>) -> T {
    tokio::time::timeout(PATIENCE, work).await.expect("it hangs")
}

pub async fn until(mut condition: impl FnMut() -> bool) {
    in_time(async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(2)).await;
        }
    })
    .await;
}
