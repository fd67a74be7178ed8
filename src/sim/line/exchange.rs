//! Answering requests, and scheduling each reply. There is no I/O here.

use std::{collections::VecDeque, future, io};

use tokio::time::{Instant, sleep_until};

use super::faulty::{self, Transmission};
use crate::{
    Exception,
    protocol::{Framing, Request},
    server::requests::Incoming,
    sim::{Answer, Fault, Simulator},
};

/// At this many unsent replies, the simulator stops reading requests from that master.
const MOST_WAITING: usize = 1024;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Medium {
    Socket,
    /// A serial port or a UDP port, which has no connection to close.
    Port,
}

pub(super) struct Line {
    simulator: Simulator,
    framing: Framing,
    medium: Medium,
    connection: u64,
    is_deaf: bool,
    /// In order of time.
    waiting: VecDeque<(Instant, Transmission)>,
}

impl Line {
    pub fn new(simulator: Simulator, framing: Framing, medium: Medium) -> Self {
        let connection = if framing == Framing::Tcp { simulator.open_connection() } else { 0 };
        Self { simulator, framing, medium, connection, is_deaf: false, waiting: VecDeque::new() }
    }

    pub fn is_full(&self) -> bool {
        self.waiting.len() >= MOST_WAITING
    }

    pub fn next_due(&self) -> Option<Instant> {
        self.waiting.front().map(|(at, _)| *at)
    }

    pub fn take_due(&mut self) -> Option<Transmission> {
        let is_due = self.next_due()? <= Instant::now();
        is_due.then(|| self.waiting.pop_front())?.map(|(_, transmission)| transmission)
    }

    /// Carries out a request, and queues its reply. An error closes the connection.
    pub fn exchange(&mut self, incoming: &Incoming) -> io::Result<()> {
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
            (_, None) if self.framing != Framing::Tcp && !self.simulator.has(incoming.unit) => {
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
            (Answer::Refuse(exception), _) => incoming.refusal(exception),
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
                faulty::with_fault(fault, rng, incoming, pdu)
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

/// Waits until `time`, or for ever.
pub(super) async fn until(time: Option<Instant>) {
    match time {
        Some(time) => sleep_until(time).await,
        None => future::pending().await,
    }
}
