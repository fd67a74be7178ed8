//! The meter's own settings.

mod clock;
pub(super) mod groups;
pub(super) mod measurement;
pub(super) mod network;
pub(super) mod system;
