//! Writing a request, and the fields that replies share with it.

use super::Request;
use crate::{
    error::Result,
    protocol::{FileSpan, functions::FILE_REFERENCE, identification::MEI_TYPE},
};

impl Request {
    /// The function code and data.
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) if a count or address is out of range.
    pub fn encode(&self) -> Result<Vec<u8>> {
        self.check()?;
        let mut pdu = Vec::new();
        self.append_to(&mut pdu);
        Ok(pdu)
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
            Self::ReadExceptionStatus
            | Self::GetCommEventCounter
            | Self::GetCommEventLog
            | Self::ReportServerId => {}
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
            Self::ReadFileRecords(spans) => put_counted(out, |out| {
                spans.iter().for_each(|span| put_file_span(out, *span));
            }),
            Self::WriteFileRecords(runs) => put_counted(out, |out| {
                for run in runs {
                    put_file_span(out, run.span());
                    put_words(out, &run.values);
                }
            }),
            Self::ReadFifoQueue(address) => put_words(out, &[*address]),
        }
    }
}

pub fn coil_word(on: bool) -> u16 {
    if on { 0xFF00 } else { 0x0000 }
}

pub fn put_words(out: &mut Vec<u8>, words: &[u16]) {
    out.reserve(2 * words.len());
    for word in words {
        out.extend_from_slice(&word.to_be_bytes());
    }
}

pub fn put_counted_words(out: &mut Vec<u8>, words: &[u16]) {
    out.push((2 * words.len()) as u8);
    put_words(out, words);
}

pub fn put_counted_bits(out: &mut Vec<u8>, bits: &[bool]) {
    out.push(bits.len().div_ceil(8) as u8);
    let pack = |bits: &[bool]| bits.iter().rev().fold(0, |byte, &bit| byte << 1 | u8::from(bit));
    out.extend(bits.chunks(8).map(pack));
}

/// A byte count, then whatever `append` writes.
pub fn put_counted(out: &mut Vec<u8>, append: impl FnOnce(&mut Vec<u8>)) {
    let start = out.len();
    out.push(0);
    append(out);
    out[start] = (out.len() - start - 1) as u8;
}

fn put_file_span(out: &mut Vec<u8>, span: FileSpan) {
    out.push(FILE_REFERENCE);
    put_words(out, &[span.file, span.records.address, span.records.count]);
}
