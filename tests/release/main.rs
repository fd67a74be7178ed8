//! What the last release promised: its names, its flags, and the files that it wrote.
//!
//! `RELEASED=path/to/wattbus cargo test --all-features --test release` writes the fixtures anew
//! from a released command. `.ci/release` runs the release's own tests and examples.

#![cfg(all(unix, feature = "cli"))]

mod logs;
mod names;
#[allow(dead_code)]
#[path = "../cli/support.rs"]
mod support;

use std::{
    ffi::OsString,
    path::{Path, PathBuf},
    process::Stdio,
};

use support::{Ended, Running};

fn fixture(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/fixtures").join(name)
}

/// The command to make the fixtures from, if they are to be made.
fn released() -> Option<OsString> {
    std::env::var_os("RELEASED")
}

async fn run_program(program: &OsString, line: &str) -> Ended {
    let mut command = tokio::process::Command::new(program);
    command.args(line.split_whitespace()).env("TZ", "UTC").env("NO_COLOR", "1");
    command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
    Running::start(command).end().await
}
