//! `wattbus history`.

use crate::failure::{Failure, Outcome};

/// Not built yet
#[derive(Debug, clap::Args)]
pub struct History {}

impl History {
    pub fn run(self) -> Outcome {
        Err(Failure::usage("not built yet"))
    }
}
