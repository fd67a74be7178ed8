//! The meter's ring buffers of intervals and events.

mod buffers;
pub(super) mod follower;
pub(super) mod ring;
