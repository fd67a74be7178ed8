//! Judging a meter's readings.

#![cfg(feature = "sim")]

#[cfg(feature = "cli")]
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
#[cfg(feature = "cli")]
mod command;
mod literal;
mod over_time;
mod seeded;
mod simulated;
mod support;
