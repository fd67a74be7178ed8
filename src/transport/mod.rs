//! Serial ports and sockets: timing, recovery and reconnecting.
//!
//! Each framing is a [`Machine`](machine::Machine) with no I/O and no clock. One
//! [`Driver`](driver::Driver) moves bytes between any machine and its stream, and the [`Hub`] decides
//! who runs the driver: a lone caller, or the bus's task. All state is the driver's and none a
//! caller's, so a dropped future cannot leave half a frame or an unclaimed reply behind.
//!
//! The path of a good reply is inlined, and those of faults are `#[cold]`: it runs straight after a
//! switch between threads, when each call costs a miss in the processor's caches.

pub(crate) mod dial;
mod driver;
mod endpoint;
mod health;
mod hub;
mod instant;
mod job;
mod line;
mod link;
mod machine;
mod mbap;
mod pace;
mod relay;
mod replay;
#[cfg(feature = "serial")]
pub(crate) mod serial;
mod shared;
mod stats;
mod task;
mod ticket;
mod timer;
#[cfg(feature = "tls")]
pub(crate) mod tls;
mod udp;

pub(crate) use endpoint::LONGEST;
pub use endpoint::{Echo, Endpoint, Parity, StopBits};
pub(crate) use hub::{Hub, KeepOpen, Waiter};
pub(crate) use job::{Job, Jobs, QUEUE_LENGTH};
pub(crate) use replay::Replay;
pub(crate) use shared::Shared;
pub use stats::Stats;
pub(crate) use task::run;
pub(crate) use ticket::{Claim, Destination, Ticket, Tie};
