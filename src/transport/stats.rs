//! What a bus counts.

/// Counts since the bus was opened, from [`Bus::stats`](crate::Bus::stats).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Stats {
    /// Requests sent. Each retry is one.
    pub requests: u64,
    /// Requests whose deadline passed with no good reply.
    pub timeouts: u64,
    /// RTU frames that began like the awaited reply and failed their CRC.
    pub crc_errors: u64,
    /// Bytes that were no part of an awaited reply: noise, repeats and late replies.
    pub discarded_bytes: u64,
    /// Connections opened after the first.
    pub reconnects: u64,
}
