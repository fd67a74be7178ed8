//! `Bus` and `Client`: function codes, turn-taking, retries and exclusive sequences.

mod bus;
mod call;
mod exclusive;
mod functions;

pub use bus::Bus;
pub use call::Client;
pub(crate) use call::Revision;
pub use exclusive::Exclusive;
