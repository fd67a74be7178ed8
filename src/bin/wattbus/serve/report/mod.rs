//! The report: a line for each meter or group and period, for the command and the API alike.

pub mod csv;
mod json;
mod line;
mod notes;
mod plan;
mod source;

pub use line::Line;
pub use plan::{Plan, Request};
