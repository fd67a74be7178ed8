//! The Acuvim-L v3: its driver against literal words from the manual, and its simulator.

#![cfg(feature = "sim")]

mod alarms;
mod by_name;
mod calendar;
mod calendar_rules;
mod commands;
mod energy;
mod generations;
mod io;
mod literal;
mod measurements;
mod quality;
mod seal;
mod settings;
mod simulated;
mod statistics;
mod variants;
