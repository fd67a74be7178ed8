//! The built `wattbus` command, against the simulator.

#![cfg(all(unix, feature = "cli"))]

mod catalog;
mod endings;
mod errors;
mod events;
mod log;
mod log_resume;
mod poll;
mod raw;
mod read;
mod scan;
mod set;
mod set_broken;
mod sim;
mod support;
mod waveform;
