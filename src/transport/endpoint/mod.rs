//! Where a bus leads and how it behaves, as a type and as a URL.

mod builder;
mod host;
mod line;
mod options;
mod place;
mod timing;
mod url;

pub use line::{Echo, Parity, StopBits};
pub(crate) use options::LONGEST;
pub use place::Endpoint;
pub(crate) use place::{Carrier, Io, Observer, Target};
