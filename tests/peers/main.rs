//! Against Modbus implementations that share no code with this crate.
//!
//! These tests are ignored unless asked for, since they need `mbpoll`, the built examples, and a
//! Python that has `requirements.txt` installed:
//!
//! ```text
//! cargo build --all-features --examples
//! WATTBUS_PYTHON=venv/bin/python cargo test --all-features --test peers -- --ignored
//! ```

#![cfg(all(unix, feature = "cli"))]

mod functions;
mod mbpoll;
mod pymodbus;
mod python;

use std::time::Duration;

use tokio::process::Command;

const PATIENCE: Duration = Duration::from_secs(60);

/// What a program prints, once it has succeeded.
async fn output_of(command: &mut Command) -> String {
    let output = tokio::time::timeout(PATIENCE, command.kill_on_drop(true).output()).await;
    let output = output.unwrap().unwrap_or_else(|error| panic!("cannot run {command:?}: {error}"));
    assert!(output.status.success(), "{command:?}: {output:?}");
    String::from_utf8(output.stdout).unwrap()
}
