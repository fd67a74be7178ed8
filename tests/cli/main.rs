//! The built `wattbus` command, against the simulator.

#![cfg(all(unix, feature = "cli"))]

mod catalog;
mod endings;
mod errors;
mod events;
mod intervals;
mod log;
mod log_resume;
mod poll;
mod raw;
mod read;
mod scan;
mod set;
mod set_broken;
mod set_clock;
mod settings_file;
mod settings_round_trip;
mod sim;
mod support;
mod waveform;
