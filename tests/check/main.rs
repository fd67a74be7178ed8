//! Judging a meter's readings.

#![cfg(feature = "sim")]

#[cfg(feature = "cli")]
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
#[cfg(feature = "cli")]
mod command;
#[cfg(feature = "files")]
mod homes;
mod literal;
mod over_time;
mod real;
mod seeded;
mod simulated;
mod support;
