//! An RS-485 line and a gateway in memory, with the timing of real ones, for a paused clock.

use std::{
    collections::BTreeMap,
    future,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::Duration,
};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWriteExt, DuplexStream, duplex, split},
    sync::mpsc,
    time::{Instant, sleep, sleep_until, timeout},
};
use wattbus::{
    Endpoint,
    protocol::Framing,
    scan::{Finding, Scan},
    sim::Simulator,
};

pub const fn ms(milliseconds: u64) -> Duration {
    Duration::from_millis(milliseconds)
}

/// The time of one character at 9600 baud.
const CHARACTER: Duration = Duration::from_micros(1042);

/// A half-duplex line at 9600 baud, with the response time of each unit.
///
/// While the master sends, it hears nothing. A request that overlaps a reply is lost, and two
/// replies that overlap damage each other.
#[derive(Clone, Default)]
pub struct Line {
    pub simulator: Simulator,
    pub response_times: BTreeMap<u8, Duration>,
    /// What the master's adapter adds after each request, as an unbiased line does.
    pub glitch: Option<u8>,
    pub echoes: bool,
}

impl Line {
    pub fn endpoint(&self) -> Endpoint {
        let line = self.clone();
        let connect = move || {
            let (near, far) = duplex(1 << 16);
            tokio::spawn(line.clone().carry(far));
            future::ready(Ok(near))
        };
        Endpoint::dialer("the line", Framing::Rtu, connect).baud(9600)
    }

    async fn carry(self, mut master: DuplexStream) -> std::io::Result<()> {
        let (mut devices, far) = duplex(1 << 16);
        tokio::spawn(self.simulator.serve_stream(Framing::Rtu, far));
        let (start, mut request, mut reply) = (Instant::now(), [0; 256], [0; 256]);
        let now = || (start.elapsed().as_micros() / CHARACTER.as_micros()) as u32;
        // The bytes for the master, by the character time at whose end they arrive.
        let (mut coming, mut request_end) = (BTreeMap::<u32, u8>::new(), 0);
        loop {
            let next = coming.first_key_value().map(|(time, _)| start + CHARACTER * *time);
            tokio::select! {
                biased;
                () = sleep_until(next.unwrap_or(start)), if next.is_some() => {
                    master.write_all(&[coming.pop_first().unwrap().1]).await?;
                }
                count = devices.read(&mut reply) => {
                    let delay = self.response_times.get(&reply[0]).copied().unwrap_or(ms(10));
                    let first = request_end + 1 + (delay.as_micros() / CHARACTER.as_micros()) as u32;
                    for (time, byte) in (first..).zip(&reply[..count?]) {
                        coming.entry(time).and_modify(|other| *other &= byte).or_insert(*byte);
                    }
                }
                count = master.read(&mut request) => {
                    let (count @ 1.., first) = (count?, now() + 1) else { return Ok(()) };
                    request_end = first + count as u32 - 1;
                    let overlapped = (first..=request_end).filter(|time| coming.remove(time).is_some());
                    if overlapped.count() == 0 {
                        devices.write_all(&request[..count]).await?;
                    }
                    coming.extend((first..).zip(request).take(if self.echoes { count } else { 0 }));
                    coming.extend(self.glitch.map(|byte| (request_end + 1, byte)));
                }
            }
        }
    }
}

/// A Modbus TCP gateway that works on one request at a time, and never reports an absent unit.
#[derive(Clone, Default)]
pub struct Gateway {
    pub simulator: Simulator,
    /// How long it waits for an absent unit.
    pub wait: Duration,
    pub response_time: Duration,
    /// It drops a request if it holds this many.
    pub room: usize,
    pub connections: Arc<AtomicUsize>,
    pub most_held: Arc<AtomicUsize>,
}

impl Gateway {
    pub fn endpoint(&self) -> Endpoint {
        let gateway = self.clone();
        Endpoint::dialer("the gateway", Framing::Tcp, move || {
            gateway.connections.fetch_add(1, Relaxed);
            let (near, far) = duplex(1 << 16);
            tokio::spawn(gateway.clone().carry(far));
            future::ready(Ok(near))
        })
    }

    async fn carry(self, master: DuplexStream) -> Option<()> {
        let ((mut requests, mut replies), (mut devices, far)) = (split(master), duplex(1 << 16));
        tokio::spawn(self.simulator.serve_stream(Framing::Tcp, far));
        let ((queue, mut queued), held) = (mpsc::unbounded_channel(), AtomicUsize::new(0));
        let receive = async {
            loop {
                let request = frame(&mut requests).await?;
                if held.load(Relaxed) < self.room {
                    self.most_held.fetch_max(held.fetch_add(1, Relaxed) + 1, Relaxed);
                    queue.send(request).ok()?;
                }
            }
        };
        let work = async {
            loop {
                let end = {
                    let request: Vec<u8> = queued.recv().await?;
                    devices.write_all(&request).await.ok()?;
                    Instant::now() + self.wait
                };
                match timeout(ms(1), frame(&mut devices)).await {
                    Ok(Some(reply)) if reply[7..] != [0x83, 0x0B] => {
                        sleep(self.response_time).await;
                        replies.write_all(&reply).await.ok()?;
                    }
                    _ => sleep_until(end).await,
                }
                held.fetch_sub(1, Relaxed);
            }
        };
        tokio::select! { ended = receive => ended, ended = work => ended }
    }
}

async fn frame(stream: &mut (impl AsyncRead + Unpin)) -> Option<Vec<u8>> {
    let mut frame = vec![0; 6];
    stream.read_exact(&mut frame).await.ok()?;
    frame.resize(6 + usize::from(u16::from_be_bytes([frame[4], frame[5]])), 0);
    stream.read_exact(&mut frame[6..]).await.ok()?;
    Some(frame)
}

/// The result of a whole scan.
#[derive(Debug, Default)]
pub struct Timed {
    /// The model of each unit, and the seconds until the model was reported.
    pub found: BTreeMap<u8, (String, f64)>,
    /// The seconds until each unit was first announced, with or without its model.
    pub announced: BTreeMap<u8, f64>,
    pub unclear: Vec<u8>,
    pub seconds: f64,
}

pub async fn timed(scan: Scan) -> Timed {
    let (start, mut feed, mut timed) = (Instant::now(), scan.start().unwrap(), Timed::default());
    let mut left = None;
    while let Some(step) = feed.next().await {
        let step = step.unwrap();
        left = Some(step.total - step.done);
        if matches!(step.finding, Finding::Device(_) | Finding::Replied) {
            timed.announced.entry(step.unit).or_insert(start.elapsed().as_secs_f64());
        }
        match step.finding {
            Finding::Device(model) => {
                let found = (model.to_string(), start.elapsed().as_secs_f64());
                assert!(timed.found.insert(step.unit, found).is_none());
            }
            Finding::Unclear(_) => timed.unclear.push(step.unit),
            _ => {}
        }
    }
    assert_eq!(left, Some(0));
    Timed { seconds: start.elapsed().as_secs_f64(), ..timed }
}
