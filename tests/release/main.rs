//! What the releases promised: their names, their flags, and the files that they wrote.
//!
//! `RELEASED=path/to/wattbus cargo test --all-features --test release` writes the fixtures of the
//! last release from its command. `.ci/release` runs that release's own tests and examples.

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

const LAST_RELEASE: &str = "ea496d6";
const RELEASES: [&str; 2] = ["5c7f96d", LAST_RELEASE];

fn fixture(release: &str, name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/release/fixtures").join(release).join(name)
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
