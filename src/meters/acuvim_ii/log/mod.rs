//! The three data logs of the Acuvim IIR. The Acuvim-L V4 shares the parts that read them.

mod by_name;
pub(crate) mod columns;
mod configure;
pub(crate) mod download;
pub(super) mod layout;
pub(crate) mod listing;
mod logs;
mod quantities;
mod reading;
pub(crate) mod status;
mod window;

pub use logs::{Log, LogSettings, LogStatus};

pub use crate::driver::LogRecord;
