//! `wattbus raw`.

mod function;
mod typed;

use wattbus::{
    Bus, Endpoint,
    map::Value,
    protocol::{Request, Response, Span},
};

use self::{function::Function, typed::Typed};
use crate::{
    failure::Outcome,
    interrupt::Interrupt,
    link::URL_HELP,
    output::{FormatChoice, Rows, integer, note, text},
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
    #[arg(value_name = "URL", help = URL_HELP)]
    endpoint: Endpoint,

    /// The unit id
    #[arg(short, long, global = true, value_parser = parse::unit, default_value = "1")]
    unit: u8,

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
        let request = self.function.request(self.typed)?;
        request.encode()?;
        let bus = interrupt.fails(async { Ok(Bus::open(self.endpoint.clone()).await?) }).await?;
        let exchange = async { Ok(self.exchange(&bus, &request).await) };
        let response =
            interrupt.fails(exchange).await.map_err(|failure| match request.is_write() {
                true => failure.with_advice("the outcome of the write is unknown"),
                false => failure,
            })??;
        match response {
            None => note("broadcast; no device confirms it"),
            Some(Response::Written) => note("written"),
            Some(response) => self.rows(&request, response)?.print(self.output.format)?,
        }
        Ok(())
    }

    async fn exchange(&self, bus: &Bus, request: &Request) -> wattbus::Result<Option<Response>> {
        match self.broadcast {
            true => bus.broadcast(request.clone()).await.map(|()| None),
            false => bus.unit(self.unit).call(request.clone()).await.map(Some),
        }
    }

    fn rows(&self, request: &Request, response: Response) -> Outcome<Rows> {
        let format = self.output.format;
        let mut rows;
        match response {
            Response::Bits(bits) => {
                rows = Rows::new(&["address", "value"]);
                let addresses = spans(request).iter().flat_map(|span| span.addresses());
                for (address, on) in addresses.zip(bits) {
                    rows.push([format.address(address), Value::Bool(on)]);
                }
            }
            Response::Registers(words) => {
                rows = Rows::new(&["address", "words", "value"]);
                let mut words = words.into_iter();
                for span in spans(request) {
                    let block: Vec<u16> = words.by_ref().take(span.count.into()).collect();
                    let width = self.typed.width().map_or(block.len().max(1), usize::from);
                    for (address, words) in span.addresses().step_by(width).zip(block.chunks(width))
                    {
                        let hex: Vec<_> = words.iter().map(|word| format!("{word:04X}")).collect();
                        let value = self.typed.decode(words)?;
                        rows.push([format.address(address), text(hex.join(" ")), value]);
                    }
                }
            }
            Response::Diagnostics(data) => {
                rows = Rows::new(&["words", "value"]);
                rows.push([text(format_args!("{data:04X}")), integer(data)]);
            }
            Response::Identification(identification) => {
                rows = Rows::new(&["object", "bytes", "text"]);
                for (object, bytes) in &identification.objects {
                    rows.push([integer(*object)].into_iter().chain(as_hex_and_text(bytes)));
                }
                if let Some(next) = identification.next_object {
                    note(format_args!("more objects follow: ask again from object {next}"));
                }
            }
            Response::Bytes(bytes) => {
                rows = Rows::new(&["bytes", "text"]);
                rows.push(as_hex_and_text(&bytes));
            }
            other => {
                rows = Rows::new(&["reply"]);
                rows.push([text(format_args!("{other:?}"))]);
            }
        }
        Ok(rows)
    }
}

/// What a request reads.
fn spans(request: &Request) -> &[Span] {
    match request {
        Request::ReadCoils(span)
        | Request::ReadDiscreteInputs(span)
        | Request::ReadHoldingRegisters(span)
        | Request::ReadHoldingRegistersLong(span)
        | Request::ReadInputRegisters(span)
        | Request::ReadWriteRegisters { read: span, .. } => std::slice::from_ref(span),
        Request::ReadBlocks(spans) => spans,
        _ => &[],
    }
}

fn as_hex_and_text(bytes: &[u8]) -> [Value; 2] {
    let hex: Vec<String> = bytes.iter().map(|byte| format!("{byte:02X}")).collect();
    let shown = |&byte: &u8| if (b' '..=b'~').contains(&byte) { char::from(byte) } else { '.' };
    [text(hex.join(" ")), text(bytes.iter().map(shown).collect::<String>())]
}
