//! Finding late replies in the bytes that a scan has received.
//!
//! A late reply is only a reason to ask its unit again. It never counts as a finding by itself.

use crate::{
    Exception,
    protocol::{EXCEPTION_FLAG, Framing, MAX_PDU, ascii, mbap, rtu},
};

/// A valid frame that answers a read of holding registers.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct LateReply {
    pub unit: u8,
    /// The length of the frame in bytes.
    pub length: usize,
    /// Whether it is a gateway's exception that says that the unit is not there.
    pub is_from_gateway: bool,
}

pub(super) fn replies_in(framing: Framing, mut bytes: &[u8]) -> Vec<LateReply> {
    let mut replies = Vec::new();
    while !bytes.is_empty() {
        let reply = leading_reply(framing, bytes);
        bytes = bytes.get(reply.map_or(1, |reply| reply.length)..).unwrap_or_default();
        replies.extend(reply);
    }
    replies
}

fn leading_reply(framing: Framing, bytes: &[u8]) -> Option<LateReply> {
    match framing {
        Framing::Rtu => {
            let frame = rtu::leading_reply(bytes)?;
            let (unit, pdu) = rtu::open(frame)?;
            reply(unit, pdu, frame.len())
        }
        Framing::Ascii => {
            let rest = bytes.strip_prefix(b":")?;
            let end = rest.iter().position(|character| *character == b':').unwrap_or(rest.len());
            let frame = ascii::first_frame(&bytes[..=end])?;
            reply(frame.unit, &frame.pdu, ascii::frame_length(frame.pdu.len()))
        }
        Framing::Tcp => {
            let header = mbap::Header::read(bytes)?;
            let length =
                header.frame_length().filter(|length| *length <= mbap::HEADER + MAX_PDU)?;
            reply(header.unit, bytes.get(mbap::HEADER..length)?, length)
        }
    }
}

fn reply(unit: u8, pdu: &[u8], length: usize) -> Option<LateReply> {
    let is_from_gateway = match *pdu {
        [function, code] if function == 0x03 | EXCEPTION_FLAG => {
            matches!(code.into(), Exception::GatewayNoPath | Exception::GatewayNoResponse)
        }
        // The byte count tells a reply from the echo of a request.
        [0x03, count, ref data @ ..] if count % 2 == 0 && usize::from(count) == data.len() => false,
        _ => return None,
    };
    Some(LateReply { unit, length, is_from_gateway })
}
