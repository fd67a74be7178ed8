//! From the addresses that a log records to named, scaled values.

use super::layout::record_crc;
use crate::{
    Result,
    codec::{self, ByteOrder, TimeLayout},
    driver::LogRecord,
    map::{Layout, Reading, Register, Scales, Value, Words},
    meters::acuvim_ii::io::IoSettings,
    protocol::Span,
};

const ANALOG_OUTPUTS: Span = Span::inclusive(0x438A, 0x4391);

/// The registers of `blocks` that a log can list, each under the name of its block.
pub(crate) fn quantities_of(blocks: &[(&str, &Layout)]) -> Layout {
    let all: Layout = blocks.iter().map(|(name, layout)| layout.placed(name, 0)).collect();
    all.registers().iter().filter(|register| register.span().count <= 2).cloned().collect()
}

/// The meaning of a log's data words.
#[derive(Debug)]
pub(super) struct Columns(Vec<Column>);

#[derive(Debug)]
enum Column {
    Quantity(&'static Register),
    /// A register that the manual does not list, or half of a value.
    Raw(u16),
}

impl Columns {
    pub fn new(mut addresses: &[u16], quantities: &'static Layout) -> Self {
        let mut columns = Vec::new();
        while let Some(&first) = addresses.first() {
            let starts_here = |register: &&Register| {
                let span = register.span();
                addresses
                    .get(..span.count.into())
                    .is_some_and(|listed| span.addresses().eq(listed.iter().copied()))
            };
            let column = quantities
                .registers()
                .iter()
                .find(starts_here)
                .map_or(Column::Raw(first), Column::Quantity);
            addresses = &addresses[column.width()..];
            columns.push(column);
        }
        Self(columns)
    }

    pub fn names(&self) -> Vec<String> {
        self.0.iter().map(Column::name).collect()
    }

    pub fn has_analog_outputs(&self) -> bool {
        self.0.iter().any(
            |column| matches!(column, Column::Quantity(r) if ANALOG_OUTPUTS.contains(r.span())),
        )
    }

    /// Decodes one whole record. `io` gives the ranges of the analog outputs, if any are logged.
    pub fn record(
        &self,
        raw: &RawRecord<'_>,
        scales: &Scales,
        io: Option<&IoSettings>,
    ) -> Result<LogRecord> {
        let mut data = raw.time_and_data.iter().copied().skip(3);
        let mut reading = |column: &Column| {
            let cells: Vec<u16> = data.by_ref().take(column.width()).collect();
            let register = match column {
                Column::Quantity(register) => register,
                Column::Raw(address) => {
                    let value =
                        cells.first().map_or(Value::None, |word| Value::Integer((*word).into()));
                    return Ok(Reading::derived(column.name(), value).at(Some(*address)));
                }
            };
            let span = register.span();
            let mut value = register.decode(&Words::from_run(span.address, cells), 0, scales)?;
            if ANALOG_OUTPUTS.contains(span) {
                let index = usize::from(span.address - ANALOG_OUTPUTS.address) / 2;
                let output =
                    io.zip(value.as_f64()).and_then(|(io, held)| io.analog_output(index, held));
                value = output.map_or(Value::None, Value::Quantity);
            }
            Ok(register.reading(value))
        };
        let readings = self.0.iter().map(&mut reading).collect::<Result<_>>()?;
        let mut record = LogRecord::new(raw.number, raw.time(), readings);
        record.crc_ok = record_crc(raw.number, raw.time_and_data) == raw.crc;
        Ok(record)
    }
}

impl Column {
    fn width(&self) -> usize {
        match self {
            Self::Quantity(register) => register.span().count.into(),
            Self::Raw(_) => 1,
        }
    }

    fn name(&self) -> String {
        match self {
            Self::Quantity(register) => register.name().to_owned(),
            Self::Raw(address) => format!("raw.{address:#06x}"),
        }
    }
}

/// A record's words, split into its parts.
pub(super) struct RawRecord<'a> {
    pub number: u32,
    time_and_data: &'a [u16],
    crc: u16,
}

impl<'a> RawRecord<'a> {
    pub fn new(words: &'a [u16]) -> Option<Self> {
        let [high, low, time_and_data @ .., crc] = words else {
            return None;
        };
        let number = codec::decode(&[*high, *low], ByteOrder::Abcd).ok()?;
        Some(Self { number, time_and_data, crc: *crc })
    }

    pub fn time(&self) -> Option<jiff::civil::DateTime> {
        TimeLayout::Bytes.decode(self.time_and_data.get(..3)?)
    }
}
