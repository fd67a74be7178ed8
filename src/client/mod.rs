//! `Bus` and `Client`: function codes, turns, retries and exclusive sequences.

mod bus;
mod call;
mod exclusive;
mod forward;
mod functions;
mod handle;
mod home;
mod submit;
mod turn;

pub use bus::Bus;
pub use exclusive::Exclusive;
#[allow(unused_imports, reason = "the gateway is about to use it")]
pub(crate) use forward::Forwarded;
pub use handle::{Client, Revision};
