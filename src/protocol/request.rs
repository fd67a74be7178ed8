//! Requests: their limits, their bytes, and the length of their replies.

use std::fmt;

use super::{EXCEPTION_FLAG, IdentificationCategory, MAX_PDU, Span, identification::MEI_TYPE};
use crate::error::{Error, Result};

/// A Modbus request. Function codes are given in hexadecimal.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Request {
    /// 01: up to 2000 coils.
    ReadCoils(Span),
    /// 02: up to 2000 discrete inputs.
    ReadDiscreteInputs(Span),
    /// 03: up to 125 registers.
    ReadHoldingRegisters(Span),
    /// 03 beyond the specification: up to 250 registers, with a byte count that overflows.
    ReadHoldingRegistersLong(Span),
    /// 04: up to 125 registers.
    ReadInputRegisters(Span),
    /// 05: an address, and the state to set.
    WriteCoil(u16, bool),
    /// 06: an address, and the value to write.
    WriteRegister(u16, u16),
    /// 08: a serial line diagnostic.
    Diagnostics {
        /// Which one: 0 echoes, 1 restarts, and so on.
        sub_function: u16,
        /// Its argument.
        data: u16,
    },
    /// 0F: the first address, and up to 1968 states.
    WriteCoils(u16, Vec<bool>),
    /// 10: the first address, and up to 123 values.
    WriteRegisters(u16, Vec<u16>),
    /// 11: the device's own description of itself.
    ReportServerId,
    /// 16: sets a register to `(old & and) | (or & !and)`.
    MaskWriteRegister {
        /// The register.
        address: u16,
        /// The bits to keep.
        and: u16,
        /// The state of the other bits.
        or: u16,
    },
    /// 17: a write, then a read.
    ReadWriteRegisters {
        /// Up to 125 registers to read.
        read: Span,
        /// The first address to write.
        address: u16,
        /// Up to 121 values to write.
        values: Vec<u16>,
    },
    /// 2B/0E: a category, and the object to start at.
    ReadDeviceIdentification(IdentificationCategory, u8),
    /// 65: the Accura's read of up to 255 spans, on Modbus TCP only.
    ReadBlocks(Vec<Span>),
    /// Any other function. It counts as a write, so it is never retried.
    Custom {
        /// The function code, from 01 to 7F.
        function: u8,
        /// What follows the function code.
        data: Vec<u8>,
        /// How many bytes follow the function code in the reply. Only Modbus TCP can do without.
        reply_length: Option<usize>,
    },
}

impl Request {
    /// The function code.
    pub fn function(&self) -> u8 {
        match self {
            Self::ReadCoils(_) => 0x01,
            Self::ReadDiscreteInputs(_) => 0x02,
            Self::ReadHoldingRegisters(_) | Self::ReadHoldingRegistersLong(_) => 0x03,
            Self::ReadInputRegisters(_) => 0x04,
            Self::WriteCoil(..) => 0x05,
            Self::WriteRegister(..) => 0x06,
            Self::Diagnostics { .. } => 0x08,
            Self::WriteCoils(..) => 0x0F,
            Self::WriteRegisters(..) => 0x10,
            Self::ReportServerId => 0x11,
            Self::MaskWriteRegister { .. } => 0x16,
            Self::ReadWriteRegisters { .. } => 0x17,
            Self::ReadDeviceIdentification(..) => 0x2B,
            Self::ReadBlocks(_) => 0x65,
            Self::Custom { function, .. } => *function,
        }
    }

    /// Whether it may change the device, and so is never sent twice.
    pub fn is_write(&self) -> bool {
        !matches!(
            self,
            Self::ReadCoils(_)
                | Self::ReadDiscreteInputs(_)
                | Self::ReadHoldingRegisters(_)
                | Self::ReadHoldingRegistersLong(_)
                | Self::ReadInputRegisters(_)
                | Self::ReportServerId
                | Self::ReadDeviceIdentification(..)
                | Self::ReadBlocks(_)
        )
    }

    /// The function code and data, or an error if a count or address is out of range.
    pub fn encode(&self) -> Result<Vec<u8>> {
        self.check()?;
        let mut pdu = Vec::new();
        self.append_to(&mut pdu);
        Ok(pdu)
    }

    pub(crate) fn check(&self) -> Result<()> {
        let checked = match self {
            Self::ReadCoils(span) | Self::ReadDiscreteInputs(span) => check_span(*span, 2000),
            Self::ReadHoldingRegisters(span) | Self::ReadInputRegisters(span) => {
                check_span(*span, 125)
            }
            Self::ReadHoldingRegistersLong(span) => check_span(*span, 250),
            Self::WriteCoils(address, states) => check_span(Span::covering(*address, states), 1968),
            Self::WriteRegisters(address, values) => {
                check_span(Span::covering(*address, values), 123)
            }
            Self::ReadWriteRegisters { read, address, values } => {
                check_span(*read, 125).and(check_span(Span::covering(*address, values), 121))
            }
            Self::ReadBlocks(spans) => check_blocks(spans),
            Self::Custom { function, data, reply_length } => {
                check_custom(*function, data.len().max(reply_length.unwrap_or(0)))
            }
            _ => Ok(()),
        };
        checked.map_err(|error| error.with_context(format_args!("cannot {self}")))
    }

    /// Appends the function code and data of a request that has passed [`check`](Self::check).
    pub(crate) fn append_to(&self, out: &mut Vec<u8>) {
        out.push(self.function());
        match self {
            Self::ReadCoils(span)
            | Self::ReadDiscreteInputs(span)
            | Self::ReadHoldingRegisters(span)
            | Self::ReadHoldingRegistersLong(span)
            | Self::ReadInputRegisters(span) => put_words(out, &[span.address, span.count]),
            Self::WriteCoil(address, on) => put_words(out, &[*address, coil_word(*on)]),
            Self::WriteRegister(address, value) => put_words(out, &[*address, *value]),
            Self::Diagnostics { sub_function, data } => put_words(out, &[*sub_function, *data]),
            Self::WriteCoils(address, states) => {
                put_words(out, &[*address, states.len() as u16]);
                put_counted_bits(out, states);
            }
            Self::WriteRegisters(address, values) => {
                put_words(out, &[*address, values.len() as u16]);
                put_counted_words(out, values);
            }
            Self::ReportServerId => {}
            Self::MaskWriteRegister { address, and, or } => put_words(out, &[*address, *and, *or]),
            Self::ReadWriteRegisters { read, address, values } => {
                put_words(out, &[read.address, read.count, *address, values.len() as u16]);
                put_counted_words(out, values);
            }
            Self::ReadDeviceIdentification(category, object) => {
                out.extend([MEI_TYPE, *category as u8, *object]);
            }
            Self::ReadBlocks(spans) => {
                out.push(spans.len() as u8);
                for span in spans {
                    put_words(out, &[span.address, span.count]);
                }
            }
            Self::Custom { data, .. } => out.extend(data),
        }
    }

    /// The length of a good reply's function code and data, where the request decides it.
    pub(crate) fn reply_length(&self) -> Option<usize> {
        Some(match self {
            Self::ReadCoils(span) | Self::ReadDiscreteInputs(span) => {
                2 + usize::from(span.count).div_ceil(8)
            }
            Self::ReadHoldingRegisters(span)
            | Self::ReadHoldingRegistersLong(span)
            | Self::ReadInputRegisters(span)
            | Self::ReadWriteRegisters { read: span, .. } => 2 + 2 * usize::from(span.count),
            Self::WriteCoil(..)
            | Self::WriteRegister(..)
            | Self::Diagnostics { .. }
            | Self::WriteCoils(..)
            | Self::WriteRegisters(..) => 5,
            Self::MaskWriteRegister { .. } => 7,
            Self::ReadBlocks(spans) => 2 + 4 * spans.len() + 2 * total_count(spans),
            Self::Custom { reply_length, .. } => 1 + (*reply_length)?,
            Self::ReportServerId | Self::ReadDeviceIdentification(..) => return None,
        })
    }
}

fn check_span(span: Span, most: u16) -> Result<()> {
    if !(1..=most).contains(&span.count) {
        Err(Error::invalid_input(format!("the count must be from 1 to {most}")))
    } else if span.end() > 0x1_0000 {
        Err(Error::invalid_input("it runs past the last address, 0xFFFF"))
    } else {
        Ok(())
    }
}

fn check_blocks(spans: &[Span]) -> Result<()> {
    if !(1..=255).contains(&spans.len()) {
        return Err(Error::invalid_input("there must be from 1 to 255 blocks"));
    }
    // What the 16-bit length of an MBAP header leaves room for.
    let most = 32766 - 2 * spans.len();
    if total_count(spans) > most {
        return Err(Error::invalid_input(format!("a reply holds at most {most} registers")));
    }
    spans.iter().try_for_each(|span| check_span(*span, most as u16))
}

fn check_custom(function: u8, longest: usize) -> Result<()> {
    if function == 0 || function & EXCEPTION_FLAG != 0 {
        Err(Error::invalid_input("a function code must be from 0x01 to 0x7F"))
    } else if longest >= MAX_PDU {
        Err(Error::invalid_input("at most 252 bytes may follow a function code"))
    } else {
        Ok(())
    }
}

pub(super) fn total_count(spans: &[Span]) -> usize {
    spans.iter().map(|span| usize::from(span.count)).sum()
}

pub(super) fn coil_word(on: bool) -> u16 {
    if on { 0xFF00 } else { 0x0000 }
}

pub(super) fn put_words(out: &mut Vec<u8>, words: &[u16]) {
    out.extend(words.iter().flat_map(|word| word.to_be_bytes()));
}

pub(super) fn put_counted_words(out: &mut Vec<u8>, words: &[u16]) {
    out.push((2 * words.len()) as u8);
    put_words(out, words);
}

pub(super) fn put_counted_bits(out: &mut Vec<u8>, bits: &[bool]) {
    out.push(bits.len().div_ceil(8) as u8);
    let pack = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    out.extend(bits.chunks(8).map(pack));
}

impl fmt::Display for Request {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::ReadCoils(span) => write!(f, "read coils {span}"),
            Self::ReadDiscreteInputs(span) => write!(f, "read discrete inputs {span}"),
            Self::ReadHoldingRegisters(span) | Self::ReadHoldingRegistersLong(span) => {
                write!(f, "read holding registers {span}")
            }
            Self::ReadInputRegisters(span) => write!(f, "read input registers {span}"),
            Self::WriteCoil(address, _) => write!(f, "write coil {address:#06X}"),
            Self::WriteRegister(address, _) => write!(f, "write register {address:#06X}"),
            Self::Diagnostics { sub_function, .. } => {
                write!(f, "run diagnostic {sub_function:#06X}")
            }
            Self::WriteCoils(address, states) => {
                write!(f, "write coils {}", Span::covering(*address, states))
            }
            Self::WriteRegisters(address, values) => {
                write!(f, "write registers {}", Span::covering(*address, values))
            }
            Self::ReportServerId => f.write_str("report server id"),
            Self::MaskWriteRegister { address, .. } => {
                write!(f, "mask write register {address:#06X}")
            }
            Self::ReadWriteRegisters { read, address, values } => {
                write!(f, "write registers {} and read {read}", Span::covering(*address, values))
            }
            Self::ReadDeviceIdentification(..) => f.write_str("read device identification"),
            Self::ReadBlocks(spans) => {
                write!(f, "read {} registers in {} blocks", total_count(spans), spans.len())
            }
            Self::Custom { function, .. } => write!(f, "call function {function:#04X}"),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::{Request::*, *};

    #[test]
    fn limits_are_checked_on_both_sides() {
        let span = Span::new;
        let cases = [
            (ReadCoils(span(0, 2000)), ReadCoils(span(0, 2001))),
            (ReadInputRegisters(span(0, 1)), ReadInputRegisters(span(0, 0))),
            (ReadHoldingRegisters(span(0, 125)), ReadHoldingRegisters(span(0, 126))),
            (ReadHoldingRegisters(span(0xFFFF, 1)), ReadHoldingRegisters(span(0xFFFF, 2))),
            (ReadHoldingRegistersLong(span(0, 250)), ReadHoldingRegistersLong(span(0, 251))),
            (WriteCoils(0, vec![true; 1968]), WriteCoils(0, vec![true; 1969])),
            (WriteRegisters(0, vec![0; 123]), WriteRegisters(0, vec![0; 124])),
            (WriteRegisters(0, vec![0]), WriteRegisters(0, vec![0; 65537])),
            (ReadBlocks(vec![span(0, 1); 255]), ReadBlocks(vec![span(0, 1); 256])),
            (ReadBlocks(vec![span(0, 16381); 2]), ReadBlocks(vec![span(0, 16382); 2])),
        ];
        for (allowed, refused) in cases {
            assert!(allowed.encode().is_ok(), "{allowed}");
            assert!(refused.encode().is_err(), "{refused}");
        }
    }

    #[test]
    fn a_refusal_names_the_request_and_the_limit() {
        assert_eq!(
            ReadHoldingRegisters(Span::new(0x4000, 200)).encode().unwrap_err().to_string(),
            "cannot read holding registers 0x4000+200: the count must be from 1 to 125"
        );
    }
}
