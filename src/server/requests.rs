//! Finding requests in the bytes that a master sends, and framing their replies.

use std::io;

use crate::{
    error::Exception,
    protocol::{EXCEPTION_FLAG, Framing, MAX_PDU, ascii, mbap, rtu},
};

/// The longest possible request: function 65 with 255 blocks.
const LONGEST_PDU: usize = 2 + 4 * 255;

/// A request as it was received.
#[derive(Debug, Clone)]
pub(crate) struct Incoming {
    pub framing: Framing,
    /// The transaction id. Only Modbus TCP has one.
    pub transaction: u16,
    pub unit: u8,
    /// Never empty.
    pub pdu: Vec<u8>,
}

impl Incoming {
    /// `pdu` in a frame with this request's ids.
    pub fn framed(&self, pdu: &[u8]) -> Vec<u8> {
        match self.framing {
            Framing::Rtu => rtu::frame(self.unit, |out| out.extend(pdu)),
            Framing::Ascii => ascii::frame(self.unit, |out| out.extend(pdu)),
            Framing::Tcp => {
                let mut frame = Vec::with_capacity(mbap::HEADER + pdu.len());
                mbap::append_frame(&mut frame, self.transaction, self.unit, |out| out.extend(pdu));
                frame
            }
        }
    }

    /// The function code and data of an exception reply to this request.
    pub fn refusal(&self, exception: Exception) -> Vec<u8> {
        vec![self.pdu[0] | EXCEPTION_FLAG, exception.code()]
    }
}

/// The requests of one master.
pub(crate) struct Requests {
    framing: Framing,
    /// Received bytes that are not yet a complete request. The caller appends to it.
    pub input: Vec<u8>,
    ascii: ascii::Deframer,
}

impl Requests {
    pub fn new(framing: Framing) -> Self {
        Self { framing, input: Vec::with_capacity(512), ascii: ascii::Deframer::default() }
    }

    /// Takes the next whole request. An error means that the master does not speak Modbus TCP.
    pub fn take(&mut self) -> io::Result<Option<Incoming>> {
        let framing = self.framing;
        let serial = |(unit, pdu)| Incoming { framing, transaction: 0, unit, pdu };
        Ok(match framing {
            Framing::Rtu => self.take_rtu().map(serial),
            Framing::Ascii => self.take_ascii().map(serial),
            Framing::Tcp => {
                let frame =
                    mbap::leading_frame(&self.input, LONGEST_PDU).map_err(io::Error::other)?;
                frame.map(|(header, length)| Incoming {
                    framing,
                    transaction: header.transaction,
                    unit: header.unit,
                    pdu: self.input.drain(..length).skip(mbap::HEADER).collect(),
                })
            }
        })
    }

    fn take_ascii(&mut self) -> Option<(u8, Vec<u8>)> {
        let mut used = 0;
        let frame = self.input.iter().find_map(|character| {
            used += 1;
            self.ascii.push(*character)?.ok()
        });
        self.input.drain(..used);
        frame.map(|frame| (frame.unit, frame.pdu))
    }

    /// A stream does not keep the silence between frames, so a request is found by length and CRC.
    fn take_rtu(&mut self) -> Option<(u8, Vec<u8>)> {
        let found = (0..self.input.len()).find_map(|start| {
            let bytes = &self.input[start..];
            let whole = (start == 0 && may_be_custom(bytes)).then_some(bytes.len());
            rtu_length(bytes).into_iter().chain(whole).find_map(|length| {
                let (unit, pdu) = rtu::open(bytes.get(..length)?)?;
                Some((start + length, (unit, pdu.to_vec())))
            })
        });
        let stale = self.input.len().saturating_sub(MAX_PDU + rtu::OVERHEAD);
        self.input.drain(..found.as_ref().map_or(stale, |(end, _)| *end));
        found.map(|(_, request)| request)
    }
}

fn rtu_length(frame: &[u8]) -> Option<usize> {
    let counted = |at: usize| Some(at + 3 + usize::from(*frame.get(at)?));
    match frame.get(1)? {
        0x01..=0x06 | 0x08 => Some(8),
        0x07 | 0x0B | 0x0C | 0x11 => Some(4),
        0x0F | 0x10 => counted(6),
        0x14 | 0x15 => counted(2),
        0x16 => Some(10),
        0x17 => counted(10),
        0x18 => Some(6),
        0x2B => Some(7),
        _ => None,
    }
}

/// Whether a device may give the frame's function a layout of its own.
fn may_be_custom(frame: &[u8]) -> bool {
    !matches!(frame.get(1), Some(0x01..=0x06 | 0x08 | 0x0F..=0x11 | 0x16 | 0x17 | 0x2B))
}
