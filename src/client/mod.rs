//! `Bus` and `Client`: function codes, turn-taking, retries and exclusive sequences.

mod bus;
mod call;
mod exclusive;
mod functions;
mod turn;

pub use bus::Bus;
pub use call::{Client, Revision};
pub use exclusive::Exclusive;
