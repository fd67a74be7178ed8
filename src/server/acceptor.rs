//! Accepts masters' connections, up to the gateway's limit.
//!
//! When the gateway is full, a new master replaces the connection that has been unused longest.
//! The new connection must first send something, so that a port scan or a health check does not
//! disconnect a working master.

use std::{collections::VecDeque, net::SocketAddr, sync::Arc, time::Duration};

use tokio::{
    net::{TcpListener, TcpStream},
    sync::watch,
    task::{AbortHandle, JoinSet},
    time::{Instant, timeout},
};

use super::{connection::Connection, forwarder::Forwarder, listener::accept};
use crate::client::BoxTask;

/// How long a connection to a full gateway has to send its first byte.
const FIRST_BYTE_TIMEOUT: Duration = Duration::from_secs(1);
/// How many connections may wait for their first byte. One more closes the oldest of them.
const MAX_CANDIDATES: usize = 64;
/// A connection that has been unused for this long is replaced even by one that has sent nothing.
const ABANDONED_AFTER: Duration = Duration::from_secs(10);

/// Accepts and serves connections until the sender of `stop` is dropped.
pub(super) async fn run(
    listener: TcpListener,
    forwarder: Arc<Forwarder>,
    mut stop: watch::Receiver<()>,
) {
    let mut acceptor = Acceptor {
        forwarder,
        stop: stop.clone(),
        tasks: JoinSet::new(),
        masters: Vec::new(),
        is_refusing: false,
    };
    let (mut candidates, mut by_age) = (JoinSet::new(), VecDeque::<AbortHandle>::new());
    loop {
        tokio::select! {
            biased;
            _ = stop.changed() => break,
            Some(_) = acceptor.tasks.join_next() => {}
            Some(candidate) = candidates.join_next() => match candidate {
                Ok(Some((socket, peer, min_unused))) if acceptor.make_room(min_unused) => {
                    acceptor.serve(socket, peer);
                }
                _ => acceptor.count_refusal(),
            },
            (socket, peer) = accept(&listener) => {
                if acceptor.has_room() {
                    acceptor.serve(socket, peer);
                    continue;
                }
                by_age.retain(|candidate| !candidate.is_finished());
                by_age.push_back(candidates.spawn(await_first_byte(socket, peer)));
                if by_age.len() > MAX_CANDIDATES {
                    by_age.pop_front().iter().for_each(AbortHandle::abort);
                }
            }
        }
    }
    drop(listener);
    candidates.shutdown().await;
    while acceptor.tasks.join_next().await.is_some() {}
}

/// Also gives how long another connection must have been unused for this one to replace it.
/// `None` if the peer has closed.
async fn await_first_byte(
    socket: TcpStream,
    peer: SocketAddr,
) -> Option<(TcpStream, SocketAddr, Duration)> {
    let peeked = timeout(FIRST_BYTE_TIMEOUT, socket.peek(&mut [0])).await;
    match peeked {
        Ok(Ok(1..)) => Some((socket, peer, Duration::ZERO)),
        Ok(_) => None,
        Err(_) => Some((socket, peer, ABANDONED_AFTER)),
    }
}

struct Acceptor {
    forwarder: Arc<Forwarder>,
    stop: watch::Receiver<()>,
    tasks: JoinSet<()>,
    masters: Vec<Master>,
    is_refusing: bool,
}

struct Master {
    task: AbortHandle,
    peer: SocketAddr,
    unused_since: watch::Receiver<Option<Instant>>,
}

impl Acceptor {
    fn has_room(&mut self) -> bool {
        self.masters.retain(|master| !master.task.is_finished());
        self.masters.len() < self.forwarder.options.max_connections
    }

    /// Closes the connection that has been unused longest, if that is needed and it has been unused
    /// for `min_unused`. Returns whether there is room now.
    fn make_room(&mut self, min_unused: Duration) -> bool {
        if self.has_room() {
            return true;
        }
        let masters = self.masters.iter().enumerate();
        let unused = masters.filter_map(|(index, it)| Some(((*it.unused_since.borrow())?, index)));
        let Some((_, index)) = unused.min().filter(|(since, _)| since.elapsed() >= min_unused)
        else {
            return false;
        };
        let Master { task, peer, .. } = self.masters.remove(index);
        tracing::debug!(%peer, "the gateway is full, and closed the connection unused longest");
        task.abort();
        true
    }

    fn serve(&mut self, socket: TcpStream, peer: SocketAddr) {
        self.is_refusing = false;
        self.forwarder.count(|stats| stats.connections += 1);
        let mut connection = Connection::new(socket, self.forwarder.clone());
        let (unused_since, mut stop) = (connection.unused_since.subscribe(), self.stop.clone());
        let serving: BoxTask = Box::pin(async move {
            tokio::select! {
                biased;
                _ = stop.changed() => {}
                served = connection.serve() => if let Err(reason) = served {
                    tracing::debug!(%peer, %reason, "the gateway disconnected a master");
                },
            }
            connection.close().await;
        });
        self.masters.push(Master { task: self.tasks.spawn(serving), peer, unused_since });
    }

    fn count_refusal(&mut self) {
        self.forwarder.count(|stats| stats.refused_connections += 1);
        if !std::mem::replace(&mut self.is_refusing, true) {
            let connected = self.masters.len();
            tracing::warn!(connected, "the gateway is full, and refuses connections");
        }
    }
}
