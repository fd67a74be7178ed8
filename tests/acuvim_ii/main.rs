//! The Acuvim II: literal words against the manual, and procedures against the simulator.

#![cfg(feature = "sim")]

mod alarms;
mod by_name;
mod commands;
mod io;
mod log_capture;
mod log_download;
mod log_settings;
mod measurements;
mod plain;
mod quality;
mod scaling;
mod settings;
mod simulated;
mod support;
