//! Finding requests in the bytes that a master sends.

use std::io;

use crate::protocol::{Framing, MAX_PDU, mbap, rtu};

/// The longest request there is: function 65 with 255 blocks.
const LONGEST_PDU: usize = 2 + 4 * 255;

#[derive(Clone)]
pub(super) struct Incoming {
    /// RTU has none.
    pub transaction: Option<u16>,
    pub unit: u8,
    /// Never empty.
    pub pdu: Vec<u8>,
}

impl Incoming {
    /// `pdu` in a frame with this request's ids.
    pub fn framed(&self, pdu: &[u8]) -> Vec<u8> {
        let Some(transaction) = self.transaction else {
            return rtu::frame(self.unit, |out| out.extend(pdu));
        };
        let mut frame = Vec::with_capacity(mbap::HEADER + pdu.len());
        mbap::append_frame(&mut frame, transaction, self.unit, |out| out.extend(pdu));
        frame
    }
}

/// Takes the next whole request out of `input`. An error means that it is not Modbus TCP.
pub(super) fn take_request(framing: Framing, input: &mut Vec<u8>) -> io::Result<Option<Incoming>> {
    if framing == Framing::Rtu {
        return Ok(take_rtu(input));
    }
    let frame = mbap::leading_frame(input, LONGEST_PDU).map_err(io::Error::other)?;
    Ok(frame.map(|(header, length)| Incoming {
        transaction: Some(header.transaction),
        unit: header.unit,
        pdu: input.drain(..length).skip(mbap::HEADER).collect(),
    }))
}

/// Streams keep no silences, so a request is known by its length and CRC.
fn take_rtu(input: &mut Vec<u8>) -> Option<Incoming> {
    let found = (0..input.len()).find_map(|start| {
        let bytes = &input[start..];
        let length = rtu_length(bytes).or((start == 0).then_some(bytes.len()))?;
        let (unit, pdu) = rtu::open(bytes.get(..length)?)?;
        Some((start + length, Incoming { transaction: None, unit, pdu: pdu.to_vec() }))
    });
    let stale = input.len().saturating_sub(MAX_PDU + rtu::OVERHEAD);
    input.drain(..found.as_ref().map_or(stale, |(end, _)| *end));
    found.map(|(_, incoming)| incoming)
}

fn rtu_length(frame: &[u8]) -> Option<usize> {
    let counted = |at: usize| Some(at + 3 + usize::from(*frame.get(at)?));
    match frame.get(1)? {
        0x01..=0x06 | 0x08 => Some(8),
        0x0F | 0x10 => counted(6),
        0x11 => Some(4),
        0x16 => Some(10),
        0x17 => counted(10),
        0x2B => Some(7),
        _ => None,
    }
}
