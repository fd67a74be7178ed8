//! The function codes, and the request that each set of arguments makes.

use clap::{ArgAction, builder::BoolishValueParser};
use wattbus::protocol::{FileRecords, FileSpan, IdentificationCategory, Request, Span};

use super::typed::Typed;
use crate::{
    failure::{Failure, Outcome},
    parse::integer,
};

#[derive(Debug, clap::Subcommand)]
pub enum Function {
    /// Read coils
    #[command(visible_alias = "01")]
    ReadCoils(Range),
    /// Read discrete inputs
    #[command(visible_alias = "02")]
    ReadDiscrete(Range),
    /// Read holding registers
    #[command(visible_alias = "03")]
    ReadHolding {
        #[command(flatten)]
        range: Range,
        /// Allow up to 250 registers, as some meters do
        #[arg(long)]
        long: bool,
    },
    /// Read input registers
    #[command(visible_alias = "04")]
    ReadInput(Range),
    /// Switch one coil
    #[command(visible_alias = "05")]
    WriteCoil {
        #[command(flatten)]
        at: Address,
        /// on or off
        #[arg(action = ArgAction::Set, value_parser = BoolishValueParser::new())]
        state: bool,
    },
    /// Write one register
    #[command(visible_alias = "06", allow_negative_numbers = true)]
    WriteRegister {
        #[command(flatten)]
        at: Address,
        /// The value
        value: String,
    },
    /// Read the eight exception status bits
    #[command(visible_alias = "07")]
    ExceptionStatus,
    /// Run a diagnostic
    #[command(visible_alias = "08")]
    Diagnostics {
        /// Which one: 0 echoes, 1 restarts, and so on
        #[arg(value_parser = integer::<u16>)]
        sub_function: u16,
        /// Its argument
        #[arg(value_parser = integer::<u16>, default_value = "0")]
        data: u16,
    },
    /// Read the communication event counter
    #[command(visible_alias = "0B", alias = "0b")]
    EventCounter,
    /// Read the communication event log
    #[command(visible_alias = "0C", alias = "0c")]
    EventLog,
    /// Switch several coils
    #[command(visible_alias = "0F", alias = "0f")]
    WriteCoils {
        #[command(flatten)]
        at: Address,
        /// on or off, for each
        #[arg(required = true, value_parser = BoolishValueParser::new())]
        states: Vec<bool>,
    },
    /// Write several registers
    #[command(visible_alias = "10", allow_negative_numbers = true)]
    WriteRegisters {
        #[command(flatten)]
        at: Address,
        /// The values
        #[arg(required = true)]
        values: Vec<String>,
    },
    /// Ask the device to describe itself
    #[command(visible_alias = "11")]
    ServerId,
    /// Read file records
    #[command(visible_alias = "14")]
    ReadFile {
        /// What to read, as in 4:1+2
        #[arg(value_name = "FILE:RECORD+COUNT", required = true, value_parser = file_range)]
        spans: Vec<(u16, Range)>,
    },
    /// Write file records
    #[command(visible_alias = "15", allow_negative_numbers = true)]
    WriteFile {
        /// Where to write, as in 4:7
        #[arg(value_name = "FILE:RECORD", value_parser = file_record)]
        at: (u16, u16),
        /// The values
        #[arg(required = true)]
        values: Vec<String>,
    },
    /// Set a register to (old & AND) | (OR & !AND)
    #[command(visible_alias = "16")]
    MaskWrite {
        #[command(flatten)]
        at: Address,
        /// The bits to keep
        #[arg(value_parser = integer::<u16>)]
        and: u16,
        /// The state of the others
        #[arg(value_parser = integer::<u16>)]
        or: u16,
    },
    /// Write registers, and then read registers
    #[command(visible_alias = "17", allow_negative_numbers = true)]
    ReadWrite {
        /// What to read
        #[arg(value_name = "ADDRESS+COUNT", value_parser = range)]
        read: Range,
        #[command(flatten)]
        at: Address,
        /// The values to write there
        #[arg(required = true)]
        values: Vec<String>,
    },
    /// Read a FIFO queue
    #[command(visible_alias = "18")]
    ReadFifo {
        /// The queue's address
        #[arg(value_parser = integer::<u16>)]
        address: u16,
    },
    /// Read identification objects
    #[command(visible_alias = "2B", alias = "2b")]
    Identify {
        /// Which objects
        #[arg(value_enum, ignore_case = true, default_value = "basic")]
        category: Category,
        /// The object to start at
        #[arg(value_parser = integer::<u8>, default_value = "0")]
        object: u8,
    },
    /// Read several blocks at once, from a meter that has function 65H
    #[command(visible_alias = "65")]
    ReadBlocks {
        /// The blocks
        #[arg(value_name = "ADDRESS+COUNT", required = true, value_parser = range)]
        blocks: Vec<Range>,
    },
    /// Send any other function
    Custom {
        /// The function code, as in 0x41
        #[arg(value_parser = integer::<u8>)]
        function: u8,
        /// The data after the function code, as bytes in hex
        data: Vec<String>,
        /// How many bytes follow the function code in the reply. RTU needs it
        #[arg(long, value_name = "BYTES")]
        reply_length: Option<usize>,
    },
}

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Address {
    /// Where to write
    #[arg(value_parser = integer::<u16>)]
    address: u16,
}

#[derive(Debug, Clone, Copy, clap::Args)]
pub struct Range {
    /// The first address
    #[arg(value_parser = integer::<u16>)]
    address: u16,
    /// How many values
    #[arg(value_parser = integer::<u16>, default_value = "1")]
    count: u16,
}

#[derive(Debug, Clone, Copy, clap::ValueEnum)]
pub enum Category {
    Basic,
    Regular,
    Extended,
    Single,
}

fn range(text: &str) -> Result<Range, String> {
    let (address, count) = text.split_once('+').unwrap_or((text, "1"));
    Ok(Range { address: integer(address)?, count: integer(count)? })
}

fn file_range(text: &str) -> Result<(u16, Range), String> {
    let (file, records) = text.split_once(':').ok_or("write FILE:RECORD+COUNT, as in 4:1+2")?;
    Ok((integer(file)?, range(records)?))
}

fn file_record(text: &str) -> Result<(u16, u16), String> {
    let (file, record) = text.split_once(':').ok_or("write FILE:RECORD, as in 4:7")?;
    Ok((integer(file)?, integer(record)?))
}

impl Function {
    pub fn request(&self, typed: Typed) -> Outcome<Request> {
        let bits = |range: &Range| Span::new(range.address, range.count);
        let registers = |range: &Range| {
            Span::new(range.address, range.count.saturating_mul(typed.width().unwrap_or(1)))
        };
        Ok(match self {
            Self::ReadCoils(range) => Request::ReadCoils(bits(range)),
            Self::ReadDiscrete(range) => Request::ReadDiscreteInputs(bits(range)),
            Self::ReadHolding { range, long: false } => {
                Request::ReadHoldingRegisters(registers(range))
            }
            Self::ReadHolding { range, long: true } => {
                Request::ReadHoldingRegistersLong(registers(range))
            }
            Self::ReadInput(range) => Request::ReadInputRegisters(registers(range)),
            Self::WriteCoil { at, state } => Request::WriteCoil(at.address, *state),
            Self::WriteRegister { at, value } => {
                let [word] = typed.encode(std::slice::from_ref(value))?[..] else {
                    return Err(Failure::usage(format!(
                        "`{value}` does not fill exactly one register; use write-registers"
                    )));
                };
                Request::WriteRegister(at.address, word)
            }
            &Self::Diagnostics { sub_function, data } => {
                Request::Diagnostics { sub_function, data }
            }
            Self::WriteCoils { at, states } => Request::WriteCoils(at.address, states.clone()),
            Self::WriteRegisters { at, values } => {
                Request::WriteRegisters(at.address, typed.encode(values)?)
            }
            Self::ExceptionStatus => Request::ReadExceptionStatus,
            Self::EventCounter => Request::GetCommEventCounter,
            Self::EventLog => Request::GetCommEventLog,
            Self::ServerId => Request::ReportServerId,
            Self::ReadFile { spans } => {
                let span = |(file, range): &(u16, Range)| FileSpan {
                    file: *file,
                    records: registers(range),
                };
                Request::ReadFileRecords(spans.iter().map(span).collect())
            }
            Self::WriteFile { at: (file, record), values } => {
                Request::WriteFileRecords(vec![FileRecords::new(
                    *file,
                    *record,
                    &typed.encode(values)?,
                )])
            }
            Self::ReadFifo { address } => Request::ReadFifoQueue(*address),
            &Self::MaskWrite { at, and, or } => {
                Request::MaskWriteRegister { address: at.address, and, or }
            }
            Self::ReadWrite { read, at, values } => Request::ReadWriteRegisters {
                read: registers(read),
                address: at.address,
                values: typed.encode(values)?,
            },
            Self::Identify { category, object } => {
                let category = match category {
                    Category::Basic => IdentificationCategory::Basic,
                    Category::Regular => IdentificationCategory::Regular,
                    Category::Extended => IdentificationCategory::Extended,
                    Category::Single => IdentificationCategory::Single,
                };
                Request::ReadDeviceIdentification(category, *object)
            }
            Self::ReadBlocks { blocks } => {
                Request::ReadBlocks(blocks.iter().map(registers).collect())
            }
            Self::Custom { function, data, reply_length } => Request::Custom {
                function: *function,
                data: bytes(&data.join(" "))?,
                reply_length: *reply_length,
            },
        })
    }
}

/// `01 02` or `0102`.
fn bytes(text: &str) -> Outcome<Vec<u8>> {
    let digit = |digit: &u8| char::from(*digit).to_digit(16);
    let byte = |pair: &[u8]| match pair {
        [high, low] => u8::try_from(digit(high)? << 4 | digit(low)?).ok(),
        _ => None,
    };
    let pairs = text.split_whitespace().flat_map(|group| group.as_bytes().chunks(2));
    pairs.map(byte).collect::<Option<_>>().ok_or_else(|| {
        Failure::usage(format!("bad data `{text}`: write two hex digits a byte, as in 01 A0"))
    })
}
