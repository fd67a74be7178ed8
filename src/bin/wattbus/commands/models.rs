//! `wattbus models`.

use crate::failure::{Failure, Outcome};

/// Not built yet
#[derive(Debug, clap::Args)]
pub struct Models {}

impl Models {
    pub fn run(self) -> Outcome {
        Err(Failure::usage("not built yet"))
    }
}
