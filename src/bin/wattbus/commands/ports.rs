//! `wattbus ports`.

use wattbus::Endpoint;

use crate::{
    failure::Outcome,
    output::{FormatChoice, Rows, note, text},
};

const EXAMPLES: &str = "\
Examples:
  wattbus ports
  wattbus ports --format json";

/// List this machine's serial ports
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Ports {
    #[command(flatten)]
    output: FormatChoice,
}

impl Ports {
    pub fn run(self) -> Outcome {
        let (ports, format) = (wattbus::serial_ports()?, self.output.format);
        if ports.is_empty() {
            note("no serial ports were found; check that the adapter is plugged in");
        }
        let mut rows = Rows::new(&["port", "url", "description"]);
        for (name, description) in ports {
            rows.push([text(&name), text(Endpoint::rtu(&name)), format.or_blank(description)]);
        }
        rows.print(format)
    }
}
