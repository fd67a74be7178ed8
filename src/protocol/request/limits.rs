//! The counts and addresses that each request may have.

use super::{Request, total_count};
use crate::{
    error::{Error, Result},
    protocol::{EXCEPTION_FLAG, FileRecords, FileSpan, MAX_PDU, Span},
};

impl Request {
    #[inline]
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
            Self::ReadFileRecords(spans) => self.check_files(spans.iter().copied(), 124),
            Self::WriteFileRecords(runs) => {
                self.check_files(runs.iter().map(FileRecords::span), 122)
            }
            _ => Ok(()),
        };
        checked.map_err(|error| error.with_context(format_args!("cannot {self}")))
    }

    /// Whether the request is invalid because of its addresses (exception 02) and not its count
    /// (03).
    pub(crate) fn runs_past_the_last_address(&self) -> bool {
        let span = match self {
            Self::ReadCoils(span)
            | Self::ReadDiscreteInputs(span)
            | Self::ReadHoldingRegisters(span)
            | Self::ReadInputRegisters(span) => *span,
            Self::WriteCoils(address, states) => Span::covering(*address, states),
            Self::WriteRegisters(address, values) => Span::covering(*address, values),
            _ => return false,
        };
        span.end() > 0x1_0000
    }

    /// File 0 and records above 9999 are allowed. The specification has none, but some devices do.
    fn check_files(
        &self,
        mut spans: impl ExactSizeIterator<Item = FileSpan>,
        most: u16,
    ) -> Result<()> {
        if !(1..=35).contains(&spans.len()) {
            return Err(Error::invalid_input("there must be from 1 to 35 spans"));
        }
        spans.try_for_each(|span| check_span(span.records, most))?;
        match self.reply_length() {
            Some(length) if length > MAX_PDU => Err(Error::invalid_input(format!(
                "together they take {length} bytes, and a frame holds {MAX_PDU}"
            ))),
            _ => Ok(()),
        }
    }
}

#[inline(always)]
fn check_span(span: Span, most: u16) -> Result<()> {
    if !(1..=most).contains(&span.count) {
        Err(wrong_count(most))
    } else if span.end() > 0x1_0000 {
        Err(Error::invalid_input("it runs past the last address, 0xFFFF"))
    } else {
        Ok(())
    }
}

#[cold]
fn wrong_count(most: u16) -> Error {
    Error::invalid_input(format!("the count must be from 1 to {most}"))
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

#[cfg(test)]
mod tests {
    use super::{Request::*, *};

    #[test]
    fn limits_are_checked_on_both_sides() {
        let span = Span::new;
        let read_files = |count, spans| ReadFileRecords(vec![FileSpan::new(1, 0, count); spans]);
        let write_files =
            |count, runs| WriteFileRecords(vec![FileRecords::new(1, 0, &vec![0; count]); runs]);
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
            (read_files(124, 1), read_files(125, 1)),
            (read_files(61, 2), read_files(62, 2)),
            (read_files(1, 35), read_files(1, 36)),
            (read_files(1, 1), read_files(1, 0)),
            (write_files(122, 1), write_files(123, 1)),
            (write_files(1, 27), write_files(1, 28)),
            (write_files(1, 1), write_files(0, 1)),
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
