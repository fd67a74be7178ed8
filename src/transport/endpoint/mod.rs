//! The address and the options of a bus, as a type and as a URL.

mod builder;
mod host;
mod line;
mod options;
mod place;
mod scan_input;
mod timing;
mod url;

pub use line::{Echo, Parity, StopBits};
pub(crate) use options::LONGEST;
pub use place::Endpoint;
pub(crate) use place::{Carrier, Observer, Target};
pub(crate) use scan_input::ScanInput;
