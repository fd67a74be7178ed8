//! Bus time on a serial line: a pseudo-terminal, whose far end answers at the pace of a wire.

use std::{
    sync::mpsc,
    thread,
    time::{Duration, Instant},
};

use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio_serial::{SerialPort, SerialStream};
use wattbus::{AcuvimII, Bus, Endpoint};

use crate::{report::*, words};

#[derive(Clone, Copy)]
struct Wire(u32);

impl Wire {
    fn time(self, bytes: usize) -> Duration {
        Duration::from_secs(10 * bytes as u64) / self.0
    }

    fn silence(self) -> Duration {
        if self.0 > 19_200 { Duration::from_micros(1750) } else { self.time(7) / 2 }
    }
}

pub fn run() {
    for (wire, reads, target) in [(Wire(9600), 30, 0.99), (Wire(115_200), 300, 0.95)] {
        let (path, silences) = start_meter(wire);
        block_on(async {
            let client = Bus::open(Endpoint::rtu(path).baud(wire.0)).await.unwrap().unit(1);
            let read = async || drop(client.read_holding_registers(0x4000, 98).await.unwrap());
            read().await;
            let taken = seconds_each(reads, read).await;
            let needed = (wire.time(8 + 201) + 2 * wire.silence()).as_secs_f64();
            let what = format!("line use for 98 registers at {} baud", wire.0);
            report(
                &what,
                needed / taken,
                Target::AtLeast(target),
                format_args!("{:.2} ms a read", 1e3 * taken),
            );

            let meter = AcuvimII::connect(client.clone()).await.unwrap();
            let addresses: Vec<u16> = meter
                .snapshot()
                .await
                .unwrap()
                .readings()
                .iter()
                .filter_map(|reading| reading.address)
                .collect();
            let together = seconds_each(3, async || _ = meter.snapshot().await.unwrap()).await;
            let apart = seconds_each(3, async || {
                for address in &addresses {
                    client.read_holding_registers(*address, 2).await.unwrap();
                }
            });
            let what = "  one request a quantity, over a snapshot";
            report(
                what,
                apart.await / together,
                Target::AtLeast(3.0),
                format_args!("{} quantities", addresses.len()),
            );

            let shortest = silences.try_iter().min().unwrap().as_secs_f64();
            let what = "  the shortest silence, over the required one";
            report(
                what,
                shortest / wire.silence().as_secs_f64(),
                Target::AtLeast(1.0),
                format_args!("{:.3} ms", 1e3 * shortest),
            );
        });
    }
}

/// Gives the port to open, and each silence that the meter has seen before a request.
fn start_meter(wire: Wire) -> (String, mpsc::Receiver<Duration>) {
    let ((send_path, path), (send_silence, silences)) = (mpsc::channel(), mpsc::channel());
    thread::spawn(move || {
        block_on(async {
            let (mut port, far_end) = SerialStream::pair().unwrap();
            send_path.send(far_end.name().unwrap()).unwrap();
            let (registers, mut request, mut last_byte) = (words::acuvim_ii(), [0; 8], None);
            while port.read_exact(&mut request).await.is_ok() {
                let arrived = Instant::now();
                last_byte.inspect(|sent| _ = send_silence.send(arrived - *sent));
                let [address, count] =
                    [2, 4].map(|at| u16::from_be_bytes([request[at], request[at + 1]]));
                let mut reply = vec![1, 3, 2 * count as u8];
                reply.extend(
                    registers
                        .get(address, count)
                        .unwrap()
                        .iter()
                        .flat_map(|word| word.to_be_bytes()),
                );
                reply.extend(
                    crc::Crc::<u16>::new(&crc::CRC_16_MODBUS).checksum(&reply).to_le_bytes(),
                );

                let mut due = arrived + wire.time(request.len()) + wire.silence();
                for piece in reply.chunks(32) {
                    due += wire.time(piece.len());
                    wait_exactly_until(due);
                    last_byte = Some(Instant::now());
                    port.write_all(piece).await.unwrap();
                }
            }
        });
    });
    (path.recv().unwrap(), silences)
}

fn wait_exactly_until(end: Instant) {
    thread::sleep(end.saturating_duration_since(Instant::now() + Duration::from_micros(300)));
    while Instant::now() < end {
        std::hint::spin_loop();
    }
}
