//! `wattbus raw`.

mod function;
mod reply;
mod typed;

use wattbus::{
    Bus,
    protocol::{Request, Response},
};

use self::{function::Function, typed::Typed};
use crate::{
    failure::{Failure, Outcome},
    interrupt::Interrupt,
    link::Link,
    output::{FormatChoice, note},
    parse,
};

const EXAMPLES: &str = "\
Examples:
  wattbus raw tcp://192.0.2.10 --unit 17 read-holding 0x4000 3 --as f32
  wattbus raw rtu:///dev/ttyUSB0 04 601 --as u32 --order cdab
  wattbus raw tcp://192.0.2.10 write-registers 1008H 600 5
  wattbus raw tcp://192.0.2.10 custom 0x41 '01 02' --reply-length 4

A function goes by its name or its code in hex. Addresses count from 0, and are written as
16384, 0x4000 or 4000H. Writes are sent as they are, with no check and no question.";

/// Send any Modbus request, to any device
#[derive(Debug, clap::Args)]
#[command(after_help = EXAMPLES, subcommand_value_name = "FUNCTION")]
#[command(subcommand_help_heading = "Functions", disable_help_subcommand = true)]
pub struct Raw {
    #[command(flatten)]
    link: Link,

    /// The unit id [default: 1]
    #[arg(short, long, global = true, value_parser = parse::unit)]
    unit: Option<u8>,

    /// Send a write to every device of an RTU line. None of them answers
    #[arg(long, global = true, conflicts_with = "unit")]
    broadcast: bool,

    #[command(flatten)]
    typed: Typed,

    #[command(flatten)]
    output: FormatChoice,

    #[command(subcommand)]
    function: Function,
}

impl Raw {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        // clap sees a conflict only between flags on the same side of the function.
        if self.broadcast && self.unit.is_some() {
            return Err(Failure::usage(
                "the argument '--unit <UNIT>' cannot be used with '--broadcast'",
            ));
        }
        let request = self.function.request(self.typed)?;
        request.encode()?;
        let bus = interrupt.fails(self.link.open()).await?;
        let exchange = async { Ok(self.exchange(&bus, &request).await) };
        let response =
            interrupt.fails(exchange).await.map_err(|failure| match request.is_write() {
                true => failure.with_advice("the outcome of the write is unknown"),
                false => failure,
            })??;
        match response {
            None => note("broadcast; no device confirms it"),
            Some(Response::Written) => note("written"),
            Some(_) if !request.has_reply() => note("sent; this request has no reply"),
            Some(response) => {
                let format = self.output.format;
                reply::rows(&request, response, self.typed, format)?.print(format)?;
            }
        }
        Ok(())
    }

    async fn exchange(&self, bus: &Bus, request: &Request) -> wattbus::Result<Option<Response>> {
        match self.broadcast {
            true => bus.broadcast(request.clone()).await.map(|()| None),
            false => bus.unit(self.unit.unwrap_or(1)).call(request.clone()).await.map(Some),
        }
    }
}
