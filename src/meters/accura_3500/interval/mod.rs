//! Intervals: what they hold, and how one is fetched.

mod driver;
pub(super) mod fetch;
pub(super) mod header;
pub(super) mod measurements;
pub(super) mod parts;
pub(super) mod statistics;
pub(super) mod waveform;
