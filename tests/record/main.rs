//! Recording a bus, and replaying it with no meter.

#![cfg(all(unix, feature = "cli"))]

mod command;
mod library;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;
