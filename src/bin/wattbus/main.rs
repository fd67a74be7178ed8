//! The `wattbus` command. It uses the library's public API alone.

#![deny(clippy::unwrap_used, clippy::expect_used, clippy::panic)]

mod commands;
mod failure;
mod interrupt;
mod link;
mod models;
mod output;
mod parse;
mod plot;
mod record;
#[cfg(feature = "serve")]
mod serve;
mod target;

use std::{io, process::ExitCode};

use clap::{CommandFactory, Parser};
use tracing::Level;

use crate::commands::Command;

const EXAMPLES: &str = "\
Examples:
  wattbus ports
  wattbus scan rtu:///dev/ttyUSB0 --baud 9600,19200 --parity none,even
  wattbus read 'rtu:///dev/ttyUSB0?baud=9600' --meter acuvim-ii@17
  wattbus poll tcp://192.0.2.10 --meter accura-3500 --every 1s --format json
  wattbus check tcp://192.0.2.10 --meter auto
  wattbus sim

Exit status: 0 for success, 1 for a failure, 2 for wrong arguments.";

/// Reads, finds and configures Modbus power meters.
#[derive(Debug, Parser)]
#[command(name = "wattbus", bin_name = "wattbus", version, after_help = EXAMPLES)]
struct Cli {
    #[command(subcommand)]
    command: Command,

    /// Show every frame in hex, on standard error
    #[arg(short, long, global = true, display_order = 100)]
    verbose: bool,
}

fn main() -> ExitCode {
    let Cli { command, verbose } = Cli::parse();
    tracing_subscriber::fmt()
        .with_max_level(if verbose { Level::TRACE } else { Level::WARN })
        .with_timer(tracing_subscriber::fmt::time::uptime())
        .with_level(false)
        .with_target(false)
        .log_internal_errors(false)
        .with_writer(io::stderr)
        .init();
    let outcome = interrupt::supervise(|interrupt| command.run(interrupt, Cli::command));
    let Err(failure) = outcome.and(record::check_all()) else {
        return ExitCode::SUCCESS;
    };
    let (status, message) = failure.ending();
    if let Some(message) = message {
        output::note(format_args!("error: {message}"));
    }
    ExitCode::from(status)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_arguments_do_not_contradict_each_other() {
        Cli::command().debug_assert();
    }
}
