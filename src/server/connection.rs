//! One master's connection to a gateway.
//!
//! Its requests go to the bus one at a time and in order, and each reply is framed with the ids of
//! the request that it was awaited for. No table of transactions is shared, so none can be mixed up.

use std::{collections::VecDeque, io, sync::Arc};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    task::JoinSet,
    time::{Instant, sleep_until, timeout},
};

use super::{
    relay::Relay,
    requests::{Incoming, Requests},
};
use crate::protocol::Framing;

pub(super) struct Connection {
    socket: TcpStream,
    relay: Arc<Relay>,
    requests: Requests,
    /// Each request, and when it arrived.
    queued: VecDeque<(Incoming, Instant)>,
    /// The request whose turn it is. As a task, it cannot be held up by a master that stops reading.
    current: JoinSet<Option<Vec<u8>>>,
    /// When the first bytes came of a request that is not whole yet.
    begun: Option<Instant>,
}

impl Connection {
    pub fn new(socket: TcpStream, relay: Arc<Relay>) -> Self {
        let requests = Requests::new(Framing::Tcp);
        Self {
            socket,
            relay,
            requests,
            queued: VecDeque::new(),
            current: JoinSet::new(),
            begun: None,
        }
    }

    /// Answers until the master has finished. An error is the reason to disconnect it.
    pub async fn serve(&mut self) -> io::Result<()> {
        // A master that has shut down its sending side still gets its replies.
        let mut is_sending = true;
        while is_sending || !self.current.is_empty() {
            let options = &self.relay.options;
            let (deadline, reason) = match self.begun {
                Some(begun) => (begun + options.slow_close, "it left a request unfinished"),
                None => (Instant::now() + options.idle_close, "it was idle"),
            };
            let may_expire = self.begun.is_some() || self.current.is_empty();
            tokio::select! {
                biased;
                Some(reply) = self.current.join_next() => {
                    if let Some(frame) = reply? {
                        self.send(&frame).await?;
                    }
                }
                read = self.socket.read_buf(&mut self.requests.input), if is_sending => {
                    is_sending = read? > 0;
                    self.take_requests().await?;
                    self.begun = self.begun.filter(|_| is_sending);
                }
                () = sleep_until(deadline), if may_expire => {
                    return Err(io::Error::new(io::ErrorKind::TimedOut, reason));
                }
            }
            self.start_next();
        }
        Ok(())
    }

    /// Closes the connection. When this returns, none of its requests waits for the bus.
    pub async fn close(mut self) {
        self.current.shutdown().await;
    }

    async fn take_requests(&mut self) -> io::Result<()> {
        while let Some(incoming) = self.requests.take()? {
            self.begun = None;
            self.relay.count(|stats| stats.requests += 1);
            if self.queued.len() + self.current.len() < self.relay.options.max_queued {
                self.queued.push_back((incoming, Instant::now()));
            } else {
                let refusal = incoming.refusal(self.relay.overloaded());
                self.send(&incoming.framed(&refusal)).await?;
            }
        }
        if !self.requests.input.is_empty() {
            self.begun.get_or_insert_with(Instant::now);
        }
        Ok(())
    }

    fn start_next(&mut self) {
        if self.current.is_empty() {
            if let Some((incoming, arrived)) = self.queued.pop_front() {
                let relay = self.relay.clone();
                self.current.spawn(async move { relay.answer(&incoming, arrived).await });
            }
        }
    }

    async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        let sent = timeout(self.relay.options.slow_close, self.socket.write_all(frame)).await;
        sent.map_err(|_| io::Error::new(io::ErrorKind::TimedOut, "it does not read its replies"))?
    }
}
