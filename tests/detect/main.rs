//! Naming a unit's model, and scanning a bus.

#![cfg(feature = "sim")]

mod devices;
mod every_model;
mod literal;
mod scan;
mod simulated;
