//! Modbus TCP frames. They have no CRC, so a frame can be trusted only while the frame boundaries
//! in the stream are known. The code calls that alignment.

use super::{EXCEPTION_FLAG, MAX_PDU, Request, ascii, response::claimed_length, rtu};
use crate::error::{Error, ErrorKind, Hex, Result};

pub(crate) const HEADER: usize = 7;

/// The MBAP length of an exception: unit id, function code and exception code.
pub(super) const EXCEPTION_LENGTH: u16 = 3;

/// The most extra bytes after a reply's data that count as padding.
pub(crate) const MOST_PADDING: usize = 4;

pub(super) const HTTP_HINT: &str = "this is a web server: check the port, which is usually 502";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Header {
    pub transaction: u16,
    pub(super) protocol: u16,
    pub(super) length: u16,
    pub unit: u8,
}

impl Header {
    pub fn read(bytes: &[u8]) -> Option<Self> {
        let &[t0, t1, p0, p1, l0, l1, unit] = bytes.first_chunk()?;
        Some(Self {
            transaction: u16::from_be_bytes([t0, t1]),
            protocol: u16::from_be_bytes([p0, p1]),
            length: u16::from_be_bytes([l0, l1]),
            unit,
        })
    }

    /// The length of the whole frame, or `None` if this is not a Modbus header.
    pub fn frame_length(self) -> Option<usize> {
        (self.protocol == 0 && self.length >= 2).then(|| HEADER - 1 + usize::from(self.length))
    }
}

/// Appends a frame around whatever `append_pdu` writes.
#[inline]
pub(crate) fn append_frame(
    out: &mut Vec<u8>,
    transaction: u16,
    unit: u8,
    append_pdu: impl FnOnce(&mut Vec<u8>),
) {
    let start = out.len();
    out.extend(transaction.to_be_bytes());
    out.extend([0, 0, 0, 0, unit]);
    append_pdu(out);
    let length = (out.len() - start - (HEADER - 1)) as u16;
    out[start + 4..start + 6].copy_from_slice(&length.to_be_bytes());
}

/// The longest function code and data that may answer `request`.
#[inline]
pub(crate) fn longest_reply(request: &Request) -> usize {
    request.reply_length().unwrap_or(0).max(MAX_PDU)
}

/// The header and length of the frame that `bytes` begin with, once it is whole.
///
/// An error means that alignment is lost. `longest` is the longest reply that was asked for.
#[inline(always)]
pub(crate) fn leading_frame(bytes: &[u8], longest: usize) -> Result<Option<(Header, usize)>> {
    let Some(header) = Header::read(bytes) else {
        return Ok(None);
    };
    match header.frame_length() {
        Some(length) if length <= HEADER + longest => {
            Ok((bytes.len() >= length).then_some((header, length)))
        }
        _ => Err(impossible(header, bytes)),
    }
}

#[cold]
fn impossible(header: Header, bytes: &[u8]) -> Error {
    match header.protocol {
        0 => broken(&format!("an impossible length, {}", header.length), bytes),
        protocol => broken(&format!("protocol id {protocol:#06X}"), bytes),
    }
}

/// Whether a reply is as long as its own byte count says, so that its header can be trusted.
pub(crate) fn is_self_consistent(pdu: &[u8]) -> bool {
    claimed_length(pdu) == Some(pdu.len())
}

/// The header, function code and exception code that `bytes` begin with, if they are an exception
/// whose header has a wrong length.
#[inline]
pub(crate) fn misframed_exception(bytes: &[u8]) -> Option<(Header, &[u8])> {
    let pdu = bytes.get(HEADER..HEADER + 2).filter(|pdu| pdu[0] & EXCEPTION_FLAG != 0)?;
    let header = Header::read(bytes)?;
    // If more than padding follows, it may be a normal reply with a damaged function code.
    let stands_alone = bytes.len() <= HEADER + 2 + MOST_PADDING
        || header.frame_length().is_some_and(|length| length <= HEADER + 2 + MOST_PADDING);
    (header.protocol == 0 && header.length != EXCEPTION_LENGTH && stands_alone)
        .then_some((header, pdu))
}

/// The reply that is left when a few extra bytes are removed from the end of `pdu`.
pub(crate) fn without_padding(pdu: &[u8], is_reply: impl Fn(&[u8]) -> bool) -> Option<&[u8]> {
    let mut shorter =
        (1..=MOST_PADDING).filter_map(|spare| pdu.get(..pdu.len().checked_sub(spare)?));
    shorter.find(|data| is_reply(data))
}

/// The error for a frame that has `spare` bytes after its data.
pub(crate) fn padded(spare: usize, bytes: &[u8]) -> Error {
    let plural = if spare == 1 { "" } else { "s" };
    broken(&format!("a reply with {spare} spare byte{plural} after its data"), bytes)
        .with_hint("if this device always sends that, set ignore_padding=true")
}

pub(super) fn is_http(bytes: &[u8]) -> bool {
    bytes.starts_with(b"HTTP/") || bytes.starts_with(b"<!") || bytes.starts_with(b"<html")
}

/// The error for a stream that has lost its alignment. It names the protocol if the bytes are HTTP,
/// RTU or ASCII.
#[cold]
pub(crate) fn broken(fault: &str, bytes: &[u8]) -> Error {
    let (fault, hint) = if is_http(bytes) {
        ("HTTP in place of Modbus TCP", HTTP_HINT)
    } else if rtu::leading_reply(bytes).is_some() {
        ("an RTU frame in place of Modbus TCP", "this gateway passes raw RTU: use rtu+tcp://")
    } else if ascii::first_frame(bytes).is_some() {
        ("an ASCII frame in place of Modbus TCP", "this gateway passes ASCII: use ascii+tcp://")
    } else {
        (fault, "check that the peer speaks Modbus TCP")
    };
    let shown = Hex(&bytes[..bytes.len().min(32)]);
    Error::new(ErrorKind::Corrupt, format!("received {fault} ({shown})")).with_hint(hint)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Span, hex};

    const READ: Request = Request::ReadHoldingRegisters(Span::new(0, 3));

    #[test]
    fn frames_from_a_meters_manual() {
        let mut sent = Vec::new();
        append_frame(&mut sent, 1, 1, |pdu| READ.append_to(pdu));
        assert_eq!(sent, hex("0001 0000 0006 01 03 0000 0003"));

        let reply = hex("0001 0000 0009 01 03 06 0DAC 0000 0000");
        for end in 0..reply.len() {
            assert_eq!(leading_frame(&reply[..end], MAX_PDU).unwrap(), None);
        }
        let (header, length) = leading_frame(&reply, MAX_PDU).unwrap().unwrap();
        assert_eq!((header.transaction, header.unit, length), (1, 1, 15));
    }

    #[test]
    fn impossible_headers_are_refused_at_once() {
        for (bytes, words) in [
            (hex("0001 0001 0009 01"), "protocol id 0x0001"),
            (hex("0001 0000 FFFF 01"), "impossible length, 65535"),
            (hex("0001 0000 0000 01"), "impossible length, 0"),
            (hex("01 03 06 0DAC 0000 0000 B070"), "rtu+tcp://"),
            (b"HTTP/1.1 400".to_vec(), "web server"),
        ] {
            let error = leading_frame(&bytes, MAX_PDU).unwrap_err();
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}
