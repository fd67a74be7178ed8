//! Requests, with their function codes, whether they write, and the length of their replies.

pub(super) mod bytes;
mod limits;

use std::fmt;

use super::{
    functions::{FileRecords, FileSpan},
    identification::IdentificationCategory,
    span::Span,
};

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
    /// 08: a serial line diagnostic. Sub-function 04 silences the device, and has no reply.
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
    /// 65: one vendor's read of up to 255 spans, on Modbus TCP only.
    ReadBlocks(Vec<Span>),
    /// Any other function. It counts as a write, so it is never retried.
    Custom {
        /// The function code, from 01 to 7F.
        function: u8,
        /// What follows the function code.
        data: Vec<u8>,
        /// How many bytes follow the function code in the reply. RTU needs this.
        reply_length: Option<usize>,
    },
    /// 07: eight status bits, whose meaning is the device's own.
    ReadExceptionStatus,
    /// 0B: how many requests the device has carried out.
    GetCommEventCounter,
    /// 0C: the device's counters and its last events on the line.
    GetCommEventLog,
    /// 14: up to 35 spans of records. One span may have 124, and each further span takes one away.
    ReadFileRecords(Vec<FileSpan>),
    /// 15: runs of records, as many as fit a request. One run may have 122.
    WriteFileRecords(Vec<FileRecords>),
    /// 18: the queue at this address, which reading does not empty.
    ReadFifoQueue(u16),
}

impl Request {
    /// The function code.
    #[inline]
    pub fn function(&self) -> u8 {
        match self {
            Self::ReadCoils(_) => 0x01,
            Self::ReadDiscreteInputs(_) => 0x02,
            Self::ReadHoldingRegisters(_) | Self::ReadHoldingRegistersLong(_) => 0x03,
            Self::ReadInputRegisters(_) => 0x04,
            Self::WriteCoil(..) => 0x05,
            Self::WriteRegister(..) => 0x06,
            Self::ReadExceptionStatus => 0x07,
            Self::Diagnostics { .. } => 0x08,
            Self::GetCommEventCounter => 0x0B,
            Self::GetCommEventLog => 0x0C,
            Self::WriteCoils(..) => 0x0F,
            Self::WriteRegisters(..) => 0x10,
            Self::ReportServerId => 0x11,
            Self::ReadFileRecords(_) => 0x14,
            Self::WriteFileRecords(_) => 0x15,
            Self::MaskWriteRegister { .. } => 0x16,
            Self::ReadWriteRegisters { .. } => 0x17,
            Self::ReadFifoQueue(_) => 0x18,
            Self::ReadDeviceIdentification(..) => 0x2B,
            Self::ReadBlocks(_) => 0x65,
            Self::Custom { function, .. } => *function,
        }
    }

    /// Whether the request may change the device. Such a request is never retried.
    #[inline]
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
                | Self::ReadExceptionStatus
                | Self::GetCommEventCounter
                | Self::GetCommEventLog
                | Self::ReadFileRecords(_)
                | Self::ReadFifoQueue(_)
        )
    }

    /// Whether a device replies to it. Only diagnostic 04, "force listen only mode", has no reply.
    #[inline]
    pub fn has_reply(&self) -> bool {
        !matches!(self, Self::Diagnostics { sub_function: 0x04, .. })
    }

    /// Whether nothing in the request or in its reply gives the length of the reply.
    #[inline]
    pub(crate) fn is_open_ended(&self) -> bool {
        matches!(self, Self::Custom { reply_length: None, .. })
    }

    /// Whether its RTU reply may begin with a copy of its frame, and so look like an adapter's
    /// echo.
    pub(crate) fn is_echoed(&self) -> bool {
        matches!(
            self,
            Self::WriteCoil(..)
                | Self::WriteRegister(..)
                | Self::ReadExceptionStatus
                | Self::Diagnostics { .. }
                | Self::WriteFileRecords(_)
                | Self::MaskWriteRegister { .. }
        )
    }

    /// The length of a normal reply's function code and data, if the request determines it.
    #[inline(always)]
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
            | Self::GetCommEventCounter
            | Self::WriteCoils(..)
            | Self::WriteRegisters(..) => 5,
            Self::ReadExceptionStatus => 2,
            Self::ReadFileRecords(spans) => {
                2 + spans.iter().map(|span| 2 + 2 * usize::from(span.records.count)).sum::<usize>()
            }
            Self::WriteFileRecords(runs) => {
                2 + runs.iter().map(|run| 7 + 2 * run.values.len()).sum::<usize>()
            }
            Self::MaskWriteRegister { .. } => 7,
            Self::ReadBlocks(spans) => 2 + 4 * spans.len() + 2 * total_count(spans),
            Self::Custom { reply_length, .. } => 1 + (*reply_length)?,
            Self::GetCommEventLog
            | Self::ReportServerId
            | Self::ReadFifoQueue(_)
            | Self::ReadDeviceIdentification(..) => return None,
        })
    }
}

pub(super) fn total_count(spans: &[Span]) -> usize {
    spans.iter().map(|span| usize::from(span.count)).sum()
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
            Self::ReadExceptionStatus => f.write_str("read exception status"),
            Self::GetCommEventCounter => f.write_str("get comm event counter"),
            Self::GetCommEventLog => f.write_str("get comm event log"),
            Self::ReadFileRecords(spans) => match spans[..] {
                [span] => write!(f, "read {span}"),
                _ => write!(f, "read {} spans of file records", spans.len()),
            },
            Self::WriteFileRecords(runs) => match &runs[..] {
                [run] => write!(f, "write {}", run.span()),
                _ => write!(f, "write {} spans of file records", runs.len()),
            },
            Self::ReadFifoQueue(address) => write!(f, "read FIFO queue {address:#06X}"),
        }
    }
}
