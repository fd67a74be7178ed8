//! Naming a unit's model, and scanning a bus.

#![cfg(feature = "sim")]

mod devices;
mod every_model;
mod literal;
#[cfg(feature = "files")]
mod requests;
mod scan;
mod simulated;
