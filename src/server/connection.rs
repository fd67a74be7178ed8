//! One master's connection to a gateway.
//!
//! Its requests go to the bus one at a time and in order, and each reply gets the ids of its own
//! request. Connections share no table of transactions, so replies cannot be mixed up.

use std::{collections::VecDeque, io, sync::Arc};

use tokio::{
    io::{AsyncReadExt, AsyncWriteExt},
    net::TcpStream,
    sync::watch,
    task::JoinSet,
    time::{Instant, sleep_until, timeout},
};

use super::{
    forwarder::{Forwarder, Pending},
    requests::Requests,
};
use crate::protocol::Framing;

pub(super) struct Connection {
    socket: TcpStream,
    forwarder: Arc<Forwarder>,
    requests: Requests,
    queued: VecDeque<Pending>,
    /// The request that is being forwarded. It is a task of its own, so that a master that stops
    /// reading its replies cannot hold up the bus.
    current: JoinSet<Option<Vec<u8>>>,
    /// When the first bytes of an incomplete request arrived.
    partial_since: Option<Instant>,
    master_closed: watch::Sender<bool>,
    /// `None` while a request waits for its reply.
    pub unused_since: watch::Sender<Option<Instant>>,
}

impl Connection {
    pub fn new(socket: TcpStream, forwarder: Arc<Forwarder>) -> Self {
        Self {
            socket,
            forwarder,
            requests: Requests::new(Framing::Tcp),
            queued: VecDeque::new(),
            current: JoinSet::new(),
            partial_since: None,
            master_closed: watch::Sender::new(false),
            unused_since: watch::Sender::new(Some(Instant::now())),
        }
    }

    /// Answers requests until the master closes. An error is the reason to disconnect the master.
    pub async fn serve(&mut self) -> io::Result<()> {
        // A master that has closed only its sending side still gets its replies.
        let mut is_sending = true;
        while is_sending || !self.current.is_empty() {
            let options = &self.forwarder.options;
            let (deadline, reason) = match self.partial_since {
                Some(start) => (start + options.slow_close, "it left a request unfinished"),
                None => (Instant::now() + options.idle_close, "it was idle"),
            };
            let may_expire = self.partial_since.is_some() || self.current.is_empty();
            tokio::select! {
                biased;
                Some(reply) = self.current.join_next() => {
                    if let Some(frame) = reply? {
                        self.send(&frame).await?;
                    }
                    self.unused_since.send_replace(Some(Instant::now()));
                }
                read = self.socket.read_buf(&mut self.requests.input), if is_sending => {
                    is_sending = read? > 0;
                    self.take_requests().await?;
                    if !is_sending {
                        self.partial_since = None;
                        self.master_closed.send_replace(true);
                    }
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
            self.partial_since = None;
            self.forwarder.count(|stats| stats.requests += 1);
            if self.queued.len() + self.current.len() < self.forwarder.options.max_queued {
                let master_closed = self.master_closed.subscribe();
                self.queued.push_back(Pending { incoming, arrived: Instant::now(), master_closed });
            } else {
                let refusal = incoming.refusal(self.forwarder.overloaded());
                self.send(&incoming.framed(&refusal)).await?;
            }
        }
        if !self.requests.input.is_empty() {
            self.partial_since.get_or_insert_with(Instant::now);
        }
        Ok(())
    }

    fn start_next(&mut self) {
        if self.current.is_empty() {
            if let Some(pending) = self.queued.pop_front() {
                let forwarder = self.forwarder.clone();
                self.unused_since.send_replace(None);
                self.current.spawn(async move { forwarder.answer(pending).await });
            }
        }
    }

    async fn send(&mut self, frame: &[u8]) -> io::Result<()> {
        let sent = timeout(self.forwarder.options.slow_close, self.socket.write_all(frame)).await;
        sent.map_err(|_| io::Error::new(io::ErrorKind::TimedOut, "it does not read its replies"))?
    }
}
