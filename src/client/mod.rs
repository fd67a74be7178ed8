//! `Bus` and `Client`: function codes, turns, retries and exclusive sequences.

mod bus;
mod call;
mod exclusive;
mod forward;
mod functions;
mod home;
mod turn;

pub use bus::Bus;
pub use call::{Client, Revision};
pub use exclusive::Exclusive;
#[allow(unused_imports, reason = "the gateway is about to use it")]
pub(crate) use forward::Forwarded;
