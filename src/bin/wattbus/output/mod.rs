//! All that is printed: data on standard output, and everything else on standard error.

pub mod csv;
pub mod grid;
pub mod number;
mod panel;
mod report;
mod rows;

use std::{
    fmt,
    io::{self, Write},
};

use indicatif::{ProgressBar, ProgressStyle};
pub use report::Report;
pub use rows::Rows;
use wattbus::map::Value;

use crate::failure::{Failure, Outcome};

/// What stands for an absent value, in every format.
pub const NULL: &str = "null";
pub const HIDDEN: &str = "(hidden)";

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    Table,
    Json,
    Csv,
}

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct FormatChoice {
    /// Tables round, and use prefixes such as kW; JSON and CSV are exact, in base units
    #[arg(short, long, global = true, value_enum, ignore_case = true, default_value = "table")]
    pub format: Format,
}

/// Writes data at once, so that a reader on a pipe sees it.
pub fn print(text: &str) -> Outcome {
    let mut out = io::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush()).map_err(|error| match error.kind() {
        io::ErrorKind::BrokenPipe => Failure::ClosedPipe,
        _ => Failure::failed(format!("cannot write the output: {error}")),
    })
}

/// Tells the user something. Unlike `eprintln!`, it survives a closed standard error.
pub fn note(message: impl fmt::Display) {
    let _ = io::stderr().write_all(format!("{}\n", printable(&message.to_string())).as_bytes());
}

/// A bar on standard error, drawn only if that is a terminal.
pub fn progress_bar() -> ProgressBar {
    let style = ProgressStyle::with_template("{bar:30} {pos}/{len}, {eta} left  {wide_msg}");
    ProgressBar::no_length()
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()))
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// One line of JSON.
pub fn json_line(value: &impl serde::Serialize) -> Outcome<String> {
    let json = serde_json::to_string(value)
        .map_err(|error| Failure::failed(format!("cannot write JSON: {error}")))?;
    // JSON escapes the control characters below a space, and no others.
    Ok(printable(&json) + "\n")
}

/// Replaces control characters, which a terminal could run as commands, and characters that reverse
/// the text direction.
pub fn printable(text: &str) -> String {
    let steers =
        |c: char| c.is_control() || matches!(c, '\u{2028}'..='\u{202E}' | '\u{2066}'..='\u{2069}');
    text.replace(steers, "\u{FFFD}")
}

pub fn text(text: impl ToString) -> Value {
    Value::Text(text.to_string())
}

pub fn integer(number: impl Into<i128>) -> Value {
    Value::Integer(number.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_that_steers_a_terminal_passes() {
        assert_eq!(printable("a\x1B[2J\u{9B}\u{202E}\n°"), "a\u{FFFD}[2J\u{FFFD}\u{FFFD}\u{FFFD}°");
        assert_eq!(json_line(&"\x1B\x7F").unwrap(), "\"\\u001b\u{FFFD}\"\n");
    }
}
