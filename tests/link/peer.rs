//! A device that follows a script, in memory, on a loopback socket or on a pseudo-terminal.
//!
//! | Line | The peer |
//! | --- | --- |
//! | `> 11 03 0000 0002 crc` | expects exactly these bytes |
//! | `< 11 03 04 AAAA 0000 crc` | sends these bytes at once |
//! | `wait 300` | pauses for this many milliseconds |
//! | `flood 11 03` | sends these bytes every millisecond until the master closes |
//! | `close` | closes the connection |
//! | `eof` | expects the master to close it |
//!
//! `crc` stands for the CRC of the bytes since the start of the line or the last `|`, and `lrc`
//! makes an ASCII frame of them. A word that begins with `'` is text. After `close` or `eof`, the
//! next line waits for a new connection. `#` starts a comment.

use std::{future, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    net::TcpListener,
    sync::mpsc,
    task::{JoinHandle, JoinSet},
    time::{Instant, sleep, timeout},
};
use wattbus::{Bus, Endpoint, protocol::Framing};

trait Io: AsyncRead + AsyncWrite + Send + Unpin {}
impl<T: AsyncRead + AsyncWrite + Send + Unpin> Io for T {}

type Stream = Box<dyn Io>;
type Connections = mpsc::UnboundedReceiver<Stream>;

/// How long the peer waits for the master before the test fails.
const PATIENCE: Duration = Duration::from_secs(60);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Memory,
    Socket,
    #[cfg(unix)]
    Terminal,
}

impl Medium {
    /// Real media run on the real clock, so every time is stretched to allow for a busy machine.
    pub fn stretch(self) -> u64 {
        if self == Self::Memory { 1 } else { 3 }
    }
}

pub struct Peer {
    script: JoinHandle<(Vec<Duration>, Option<Stream>)>,
    bus: Bus,
    _listener: JoinSet<()>,
}

impl Peer {
    /// A bus in memory to a peer, with `timeout=200ms&retries=0` and then `options`.
    pub async fn start(framing: Framing, options: &str, script: &str) -> (Bus, Self) {
        Self::start_on(Medium::Memory, framing, options, script).await
    }

    pub async fn start_on(
        medium: Medium,
        framing: Framing,
        options: &str,
        script: &str,
    ) -> (Bus, Self) {
        let mut listener = JoinSet::new();
        let (endpoint, connections) = listen(medium, framing, &mut listener).await;
        let endpoint = endpoint.timeout(Duration::from_millis(200 * medium.stretch())).retries(0);
        let script = tokio::spawn(follow(script.to_owned(), connections, medium.stretch()));
        let bus = Bus::open(endpoint.with_options(options).unwrap()).await.unwrap();
        (bus.clone(), Self { script, bus, _listener: listener })
    }

    /// Checks that the script ran to its end and that nothing more was sent. Returns when each
    /// expected frame came, in milliseconds.
    pub async fn finish(self) -> Vec<u128> {
        let (times, stream) = self.script.await.expect("the script was not followed");
        let mut rest = Vec::new();
        if let Some(mut stream) = stream {
            let _ = timeout(Duration::from_millis(10), stream.read_buf(&mut rest)).await;
        }
        assert!(rest.is_empty(), "the master also sent {rest:02X?}");
        self.bus.close().await;
        times.iter().map(Duration::as_millis).collect()
    }
}

async fn listen(
    medium: Medium,
    framing: Framing,
    tasks: &mut JoinSet<()>,
) -> (Endpoint, Connections) {
    let (accepted, connections) = mpsc::unbounded_channel::<Stream>();
    let endpoint = match medium {
        Medium::Memory => Endpoint::dialer("the peer", framing, move || {
            let (near, far) = tokio::io::duplex(1 << 17);
            let _ = accepted.send(Box::new(far));
            future::ready(Ok(near))
        }),
        Medium::Socket => {
            let listener = TcpListener::bind("127.0.0.1:0").await.unwrap();
            let port = listener.local_addr().unwrap().port();
            tasks.spawn(async move {
                while let Ok((socket, _)) = listener.accept().await {
                    socket.set_nodelay(true).unwrap();
                    let _ = accepted.send(Box::new(socket));
                }
            });
            match framing {
                Framing::Tcp => Endpoint::tcp("127.0.0.1", port),
                Framing::Ascii => Endpoint::ascii_over_tcp("127.0.0.1", port),
                _ => Endpoint::rtu_over_tcp("127.0.0.1", port),
            }
        }
        #[cfg(unix)]
        Medium::Terminal => {
            use tokio_serial::{SerialPort, SerialStream};
            let (near, far) = SerialStream::pair().unwrap();
            let port = if framing == Framing::Ascii { Endpoint::ascii } else { Endpoint::rtu };
            let endpoint = port(far.name().unwrap());
            let _ = accepted.send(Box::new(near));
            tasks.spawn(async move {
                let _held_open = far;
                future::pending().await
            });
            endpoint
        }
    };
    (endpoint, connections)
}

async fn follow(
    script: String,
    mut connections: Connections,
    stretch: u64,
) -> (Vec<Duration>, Option<Stream>) {
    let start = Instant::now();
    let (mut times, mut open) = (Vec::new(), None);
    let lines = script.lines().map(|line| line.split('#').next().unwrap().trim());
    for line in lines.filter(|line| !line.is_empty()) {
        let step = async {
            let mut stream = match open.take() {
                Some(stream) => stream,
                None => connections.recv().await.unwrap(),
            };
            match line.split_once(' ').unwrap_or((line, "")) {
                (">", text) => {
                    let mut received = vec![0; bytes(text).len()];
                    stream.read_exact(&mut received).await.expect(line);
                    assert!(received == bytes(text), "`{line}`, but got {received:02X?}");
                    times.push(start.elapsed());
                }
                ("<", text) => stream.write_all(&bytes(text)).await.expect(line),
                ("wait", time) => {
                    sleep(Duration::from_millis(stretch * time.parse::<u64>().unwrap())).await
                }
                ("flood", text) => {
                    while stream.write_all(&bytes(text)).await.is_ok() {
                        sleep(Duration::from_millis(1)).await;
                    }
                    return None;
                }
                ("close", "") => return None,
                ("eof", "") => {
                    let read = stream.read_u8().await;
                    assert!(read.is_err(), "expected the end, but got {read:02X?}");
                    return None;
                }
                _ => panic!("no such step: {line}"),
            }
            Some(stream)
        };
        open = timeout(PATIENCE, step).await.unwrap_or_else(|_| panic!("stuck at `{line}`"));
    }
    (times, open)
}

/// The bytes that one line of a script lists.
pub fn bytes(text: &str) -> Vec<u8> {
    let mut all = Vec::new();
    for part in text.split('|') {
        let start = all.len();
        for word in part.split_whitespace() {
            if word == "crc" {
                all.extend(crc(&all[start..]).to_le_bytes());
            } else if word == "lrc" {
                let mut frame = all.split_off(start);
                frame.push(frame.iter().copied().fold(0, u8::wrapping_add).wrapping_neg());
                let digits: String = frame.iter().map(|byte| format!("{byte:02X}")).collect();
                all.extend(format!(":{digits}\r\n").bytes());
            } else if let Some(text) = word.strip_prefix('\'') {
                all.extend(text.bytes());
            } else {
                let byte = |at| u8::from_str_radix(&word[at..at + 2], 16).unwrap();
                all.extend((0..word.len()).step_by(2).map(byte));
            }
        }
    }
    all
}

/// Bit by bit, so that it shares nothing with the library's.
fn crc(bytes: &[u8]) -> u16 {
    let shift = |crc: u16, _| if crc & 1 == 1 { crc >> 1 ^ 0xA001 } else { crc >> 1 };
    bytes.iter().fold(0xFFFF, |crc, byte| (0..8).fold(crc ^ u16::from(*byte), shift))
}
