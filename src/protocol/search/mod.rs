//! Finding the reply to one request among the bytes that a serial line delivers.

mod finder;
mod in_ascii;
mod in_rtu;

pub(crate) use finder::Search;

use super::{Decoding, Framing, Request, ascii, rtu};

/// The frame of a request on a line.
pub(crate) fn frame(framing: Framing, unit: u8, request: &Request) -> Vec<u8> {
    match framing {
        Framing::Ascii => ascii::frame(unit, |pdu| request.append_to(pdu)),
        _ => rtu::frame(unit, |pdu| request.append_to(pdu)),
    }
}

/// How long a frame is on a line, if its function code and data are `pdu` bytes long.
pub(crate) fn frame_length(framing: Framing, pdu: usize) -> usize {
    match framing {
        Framing::Ascii => ascii::frame_length(pdu),
        _ => pdu + rtu::OVERHEAD,
    }
}

/// Starts a search. With `may_echo`, the first copy of the request is not taken for a reply.
pub(crate) fn start(
    framing: Framing,
    unit: u8,
    request: &Request,
    decoding: Decoding,
    may_echo: bool,
) -> Box<dyn Search> {
    match framing {
        Framing::Ascii => Box::new(in_ascii::AsciiSearch::new(unit, request, decoding, may_echo)),
        _ => Box::new(in_rtu::RtuSearch::new(unit, request, decoding, may_echo)),
    }
}
