//! Serial ports and sockets: timing, recovery and reconnecting.
//!
//! Each bus has one task that owns the wire and takes [`Job`]s from a queue. Callers only wait
//! for the result, so a dropped future cannot leave half a frame or an unclaimed reply behind.

mod connection;
mod endpoint;
mod history;
mod job;
mod rtu;
#[cfg(feature = "serial")]
pub(crate) mod serial;
mod stats;
mod tcp;
#[cfg(feature = "tls")]
pub(crate) mod tls;
mod transactions;

pub(crate) use connection::Connection;
pub(crate) use endpoint::LONGEST;
pub use endpoint::{Echo, Endpoint, Parity, StopBits};
pub(crate) use job::{Destination, Job, Jobs, QUEUE_LENGTH, Shared};
pub use stats::Stats;

use crate::protocol::Framing;

/// Carries out jobs until the queue closes.
pub(crate) async fn run(connection: Connection, jobs: Jobs) {
    // Boxed, so that a task holds the state of its own framing only.
    match connection.endpoint().framing() {
        Framing::Rtu | Framing::Ascii => Box::pin(rtu::run(connection, jobs)).await,
        Framing::Tcp => Box::pin(tcp::run(connection, jobs)).await,
    }
}
