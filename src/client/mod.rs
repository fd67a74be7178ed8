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
pub(crate) use forward::Forwarded;
pub use handle::{Client, Revision};
pub(crate) use home::BoxTask;
