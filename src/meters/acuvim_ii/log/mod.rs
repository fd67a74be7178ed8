//! The three data logs of the Acuvim IIR.

mod columns;
mod configure;
mod download;
pub(super) mod layout;
mod logs;
pub(super) mod status;
mod window;

pub use logs::{Log, LogSettings, LogStatus};

pub use crate::driver::LogRecord;
