//! `wattbus serve`.

use crate::failure::{Failure, Outcome};

/// Not built yet
#[derive(Debug, clap::Args)]
pub struct Serve {}

impl Serve {
    pub async fn run(self, _: crate::interrupt::Interrupt) -> Outcome {
        Err(Failure::usage("not built yet"))
    }
}
