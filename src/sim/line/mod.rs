//! One connection to the simulator: requests in, replies out at their time.

mod framer;
mod spoil;

use std::{collections::VecDeque, io, time::Duration};

use tokio::{
    io::{AsyncRead, AsyncReadExt, AsyncWrite, AsyncWriteExt},
    time::{Instant, sleep, sleep_until},
};

use super::{Answer, Fault, Simulator};
use crate::{
    Exception,
    protocol::{EXCEPTION_FLAG, Framing, Request},
};
use framer::Incoming;

/// A client that sends without reading is held back once so many replies wait.
const MOST_WAITING: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Medium {
    Socket,
    /// It cannot be closed.
    #[cfg(feature = "serial")]
    Port,
}

/// Bytes that go out together, and the pause after each piece.
struct Transmission {
    pieces: Vec<Vec<u8>>,
    pause: Duration,
}

struct Line {
    simulator: Simulator,
    framing: Framing,
    medium: Medium,
    connection: u64,
    is_deaf: bool,
    /// In order of time.
    waiting: VecDeque<(Instant, Transmission)>,
}

/// Answers requests until the stream ends, or has to be closed.
pub(super) fn serve(
    simulator: Simulator,
    framing: Framing,
    medium: Medium,
    mut stream: impl AsyncRead + AsyncWrite + Unpin,
) -> impl Future<Output = io::Result<()>> {
    let mut hang_ups = simulator.hang_ups();
    let connection = if framing == Framing::Tcp { simulator.open_connection() } else { 0 };
    let mut line =
        Line { simulator, framing, medium, connection, is_deaf: false, waiting: VecDeque::new() };
    async move {
        let mut input = Vec::with_capacity(512);
        loop {
            while let Some(due) = line.take_due() {
                transmit(&mut stream, due).await?;
            }
            let next = line.waiting.front().map(|(at, _)| *at);
            tokio::select! {
                biased;
                _ = hang_ups.changed(), if medium == Medium::Socket => return Ok(()),
                read = stream.read_buf(&mut input), if line.waiting.len() < MOST_WAITING => {
                    if read? == 0 {
                        return Ok(());
                    }
                    while let Some(incoming) = framer::take_request(framing, &mut input)? {
                        line.exchange(&incoming)?;
                    }
                }
                () = async { sleep_until(next.unwrap_or_else(Instant::now)).await }, if next.is_some() => {}
            }
        }
    }
}

async fn transmit(stream: &mut (impl AsyncWrite + Unpin), due: Transmission) -> io::Result<()> {
    for (index, piece) in due.pieces.iter().enumerate() {
        if index > 0 {
            sleep(due.pause).await;
        }
        stream.write_all(piece).await?;
    }
    Ok(())
}

impl Line {
    fn take_due(&mut self) -> Option<Transmission> {
        let is_due = self.waiting.front()?.0 <= Instant::now();
        is_due.then(|| self.waiting.pop_front())?.map(|(_, transmission)| transmission)
    }

    /// An error closes the connection.
    fn exchange(&mut self, incoming: &Incoming) -> io::Result<()> {
        if self.is_deaf {
            return Ok(());
        }
        let (fault, mut delay) = {
            let mut state = self.simulator.state();
            (state.injector.next(), state.latency)
        };
        let request = Request::decode(&incoming.pdu);
        let answer = match (fault.as_ref().map(|(fault, _)| *fault), &request) {
            (Some(Fault::LostRequest), _) => Answer::Silence,
            (Some(Fault::HalfOpen), _) => {
                self.is_deaf = self.medium == Medium::Socket;
                Answer::Silence
            }
            (Some(Fault::Refused(exception)), _) => Answer::Refuse(exception),
            (_, None) if self.framing == Framing::Rtu && !self.simulator.has(incoming.unit) => {
                Answer::Silence
            }
            (_, None) => Answer::Refuse(Exception::IllegalValue),
            (fault, Some(request)) => {
                let answer =
                    self.simulator.answer(incoming.unit, request, self.connection, self.framing);
                if fault == Some(Fault::Disconnect) { Answer::HangUp } else { answer }
            }
        };
        let pdu = match (answer, &request) {
            (Answer::Reply(response), Some(request)) => response.encode(request),
            (Answer::Refuse(exception), _) => {
                vec![incoming.pdu[0] | EXCEPTION_FLAG, exception.code()]
            }
            (Answer::HangUp, _) if self.medium == Medium::Socket => {
                return Err(io::ErrorKind::ConnectionAborted.into());
            }
            _ => return Ok(()),
        };
        let transmission = match fault {
            Some((fault, rng)) => {
                if let Fault::Late(late) = fault {
                    delay = late;
                }
                spoil::spoiled(fault, rng, incoming, pdu)
            }
            None => Transmission::whole(incoming.framed(&pdu)),
        };
        if let Some(at) = Instant::now().checked_add(delay) {
            let place = self.waiting.partition_point(|(other, _)| *other <= at);
            self.waiting.insert(place, (at, transmission));
        }
        Ok(())
    }
}

impl Drop for Line {
    fn drop(&mut self) {
        if self.framing == Framing::Tcp {
            self.simulator.close_connection(self.connection);
        }
    }
}

impl Transmission {
    fn whole(bytes: Vec<u8>) -> Self {
        Self { pieces: vec![bytes], pause: Duration::ZERO }
    }
}
