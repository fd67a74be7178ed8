//! `wattbus raw`.

mod flags;
mod function;
mod reply;
mod typed;

use wattbus::protocol::Response;

use self::flags::{Call, Choices, Flags};
use crate::{failure::Outcome, interrupt::Interrupt, link::LinkArgs, output::note};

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
    link: LinkArgs,

    #[command(flatten)]
    flags: Flags,

    #[command(subcommand)]
    call: Call,
}

impl Raw {
    pub async fn run(self, interrupt: &Interrupt) -> Outcome {
        let Choices { unit, typed, format } = self.flags.and(self.call.flags)?;
        let request = self.call.function.request(typed)?;
        request.encode()?;
        if self.link.is_recorded() {
            note("warning: a raw recording can hold passwords");
        }
        let bus = interrupt.fails(self.link.open()).await?;
        let exchange = async {
            Ok(match unit {
                Some(unit) => bus.unit(unit).call(request.clone()).await.map(Some),
                None => bus.broadcast(request.clone()).await.map(|()| None),
            })
        };
        let response =
            interrupt.fails(exchange).await.map_err(|failure| match request.is_write() {
                true => failure.with_advice("the outcome of the write is unknown"),
                false => failure,
            })??;
        match response {
            None => note("broadcast; no device confirms it"),
            Some(Response::Written) => note("written"),
            Some(_) if !request.has_reply() => note("sent; this request has no reply"),
            Some(response) => reply::rows(&request, response, typed, format)?.print(format)?,
        }
        Ok(())
    }
}
