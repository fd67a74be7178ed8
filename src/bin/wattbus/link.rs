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
    /// For a command that carries on while the link is down. The first request connects.
    pub fn open_lazily(&self) -> Outcome<Bus> {
        Ok(Bus::open_lazily(self.endpoint.clone())?)
    }

    pub async fn open(&self) -> Outcome<Bus> {
        Ok(Bus::open(self.endpoint.clone()).await?)
    }
}
