//! The Acuvim II: literal words against the manual, and procedures against the simulator.

#![cfg(feature = "sim")]

mod alarms;
mod by_name;
mod commands;
mod details;
mod events;
mod io;
mod later_firmware;
mod later_models;
mod log_by_name;
mod log_capture;
mod log_download;
mod log_settings;
mod measurements;
mod plain;
mod quality;
mod scaling;
mod second_master;
mod settings;
mod simulated;
mod support;
mod task_tables;
