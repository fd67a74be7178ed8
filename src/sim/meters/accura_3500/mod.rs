//! A simulated Accura 3500. Its procedures follow the manual, and registers have the manual's
//! numbers.

mod buffer;
mod connection;
mod defaults;
mod events;
mod intervals;
mod meter;
mod modules;
mod requests;
mod settings;
mod values;

pub use meter::Accura3500;
