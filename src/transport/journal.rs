//! The hooks through which a recording saves, and a replay restores, what is not on the wire.
//!
//! The replies alone do not decide what a program sends next. Reconnects and the clock do too. A
//! replay asks for the same requests as the recorded run only if it sees the same of those.

use jiff::{Timestamp, tz::Offset};

/// A time, and the offset from UTC of the clock that is to show it.
pub(crate) type HostTime = (Timestamp, Offset);

/// How many connections of a bus have ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) struct ConnectionCounts {
    /// All that have ended. This is also the number of the open connection, or of the next one.
    pub ended: u64,
    /// Those that were lost. It leaves out a close that directly follows the only reply.
    pub lost: u64,
}

/// Each method gets the live value that a client of `unit` is about to see. A recorder saves the
/// value and returns it unchanged. A replay returns the value that was saved.
pub(crate) trait Journal: Send + Sync {
    fn connection_counts(&self, unit: u8, live: ConnectionCounts) -> ConnectionCounts;

    fn decision(&self, unit: u8, name: &'static str, live: bool) -> bool;

    fn host_time(&self, unit: u8, live: HostTime) -> HostTime;
}
