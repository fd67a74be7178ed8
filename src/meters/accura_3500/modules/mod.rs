//! The I/O modules.

pub(super) mod configure;
pub(super) mod ids;
pub(super) mod interval;
pub(super) mod kind;
pub(super) mod outputs;
pub(super) mod setup;
pub(super) mod statistics;
pub(super) mod values;
