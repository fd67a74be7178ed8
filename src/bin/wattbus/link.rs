//! Which link a command is about, and opening it.

use wattbus::{Bus, Endpoint};

use crate::failure::Outcome;

pub const URL_HELP: &str = "tcp://HOST[:502], rtu:///dev/ttyUSB0, rtu://COM3 or \
                            rtu+tcp://HOST:PORT, then options as in ?baud=9600&parity=even";

/// `URL`, for every command that opens a bus.
#[derive(Debug, clap::Args)]
pub struct Link {
    #[arg(value_name = "URL", help = URL_HELP)]
    endpoint: Endpoint,
}

impl Link {
    pub async fn open(&self) -> Outcome<Bus> {
        Ok(Bus::open(self.endpoint.clone()).await?)
    }
}
