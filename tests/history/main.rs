//! The service's history when meters, clocks and disks misbehave.

#![cfg(all(target_os = "linux", feature = "serve"))]

#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod cli;
mod clock;
mod counters;
mod disk;
mod host_clock;
mod meter;
mod migration;
#[allow(dead_code)]
#[path = "../serve/support.rs"]
mod support;
