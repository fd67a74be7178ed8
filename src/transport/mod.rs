//! Serial ports and sockets: timing, recovery and reconnecting.
//!
//! Each framing is a state machine ([`Machine`](machine::Machine)) with no I/O and no clock. The
//! [`IoLoop`](io_loop::IoLoop) moves bytes between the machine and the stream. The [`SharedLink`]
//! decides who runs that loop: a single caller, or the bus task. Callers own none of the state, so
//! a dropped future cannot leave half a frame or an unread reply behind.
//!
//! The code for a good reply is inlined, and the code for faults is `#[cold]`. A reply is handled
//! right after a thread switch, when each extra call is a cache miss.

pub(crate) mod connect;
mod endpoint;
mod health;
mod io_loop;
mod job;
mod journal;
mod line;
mod link_state;
mod machine;
mod mbap;
mod pending;
mod replay;
#[cfg(feature = "serial")]
pub(crate) mod serial;
mod shared_link;
mod stats;
mod status;
mod stream;
mod task;
#[cfg(feature = "tls")]
pub(crate) mod tls;
mod udp;
mod unseen_input;
mod waker_proxy;

pub use endpoint::{Echo, Endpoint, Parity, StopBits};
pub(crate) use endpoint::{LONGEST, ScanInput};
pub(crate) use job::{Job, Jobs, QUEUE_LENGTH};
pub(crate) use journal::{ConnectionCounts, HostTime, Journal};
pub(crate) use pending::{ConnectionGuard, Destination, PendingRequest, ReplyHandle};
pub(crate) use replay::Replay;
pub(crate) use shared_link::{KeepOpen, SharedLink, Waiter};
pub use stats::Stats;
pub(crate) use status::Status;
pub(crate) use task::run;
