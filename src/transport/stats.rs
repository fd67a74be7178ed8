//! The statistics of a bus.

/// What a bus has counted since it was opened. Get it from [`Bus::stats`](crate::Bus::stats).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Stats {
    /// Requests sent. Each retry counts as one.
    pub requests: u64,
    /// Requests that got no valid reply within the timeout.
    pub timeouts: u64,
    /// RTU or ASCII frames that began like the expected reply, but had a wrong CRC or LRC.
    pub crc_errors: u64,
    /// Bytes that were not part of an expected reply: noise, repeated replies and late replies.
    pub discarded_bytes: u64,
    /// Connections opened after the first.
    pub reconnects: u64,
}
