//! Checking that a Modbus TCP frame really ends where its header says.
//!
//! If a frame was cut short, the next frame supplies its missing bytes, and it would decode to
//! wrong values. There are only two signs of that: a header inside the frame, or bytes after it
//! that are not a header.

use super::{
    EXCEPTION_FLAG, Request,
    mbap::{EXCEPTION_LENGTH, HEADER, Header},
};

/// The bytes of the transaction id and the protocol id.
const IDS: usize = 4;

/// The expected header and function code of the reply to one request.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signature {
    pub transaction: u16,
    unit: u8,
    function: u8,
    length: Option<u16>,
}

impl Signature {
    #[inline]
    pub fn new(transaction: u16, unit: u8, request: &Request) -> Self {
        let length = request.reply_length().and_then(|length| (length + 1).try_into().ok());
        Self { transaction, unit, function: request.function(), length }
    }

    /// Whether `header` and `function` belong to this reply. One wrong field is allowed, unless the
    /// transaction id is that of the `enclosing` frame.
    fn resembles(self, header: Header, function: u8, enclosing: u16, any_id: bool) -> bool {
        let length = match function ^ self.function {
            0 => self.length,
            EXCEPTION_FLAG => Some(EXCEPTION_LENGTH),
            _ => return false,
        };
        let fields =
            [header.protocol == 0, Some(header.length) == length, header.unit == self.unit];
        let right = fields.into_iter().filter(|right| *right).count();
        match header.transaction == self.transaction {
            true => right == 3 || right == 2 && self.transaction != enclosing,
            false => right == 3 && any_id,
        }
    }

    #[inline(never)]
    fn lies_in(self, bytes: &[u8], enclosing: u16, any_id: bool) -> bool {
        bytes.windows(HEADER + 1).any(|window| {
            Header::read(window)
                .is_some_and(|header| self.resembles(header, window[HEADER], enclosing, any_id))
        })
    }

    /// A fast filter for [`lies_in`](Self::lies_in). It looks for the function code after the unit
    /// id, or after a protocol id of 0. It runs on every byte received, so it has no branches and
    /// is vectorised.
    #[inline]
    fn may_lie_in(self, bytes: &[u8]) -> bool {
        let scan = |bytes: &[u8]| {
            let from = |offset: usize| bytes.get(offset..).unwrap_or_default();
            let fields = from(HEADER).iter().zip(from(HEADER - 1)).zip(from(IDS - 1));
            let found = fields.fold(0, |found, ((&function, &unit), &protocol)| {
                found
                    | u8::from(
                        (function & !EXCEPTION_FLAG == self.function)
                            & ((unit == self.unit) | (protocol == 0)),
                    )
            });
            found != 0
        };
        // Scanning one more block that overlaps the others is faster than the remaining bytes one
        // by one.
        const BLOCK: usize = 32;
        match bytes.last_chunk::<{ HEADER + BLOCK }>() {
            Some(last) => scan(&bytes[..bytes.len() - (bytes.len() - HEADER) % BLOCK]) | scan(last),
            None => scan(bytes),
        }
    }

    /// Whether `bytes` begin with exactly this header and function code.
    pub fn heads(self, bytes: &[u8]) -> bool {
        let head = Header::read(bytes).zip(bytes.get(HEADER));
        head.is_some_and(|(header, &function)| {
            let length =
                if function == self.function { self.length } else { Some(EXCEPTION_LENGTH) };
            (header.transaction, header.protocol, header.unit) == (self.transaction, 0, self.unit)
                && function & !EXCEPTION_FLAG == self.function
                && length.is_none_or(|length| length == header.length)
        })
    }

    /// Whether `bytes` could be the start of this reply, by its transaction id and protocol id.
    pub fn begins_with(self, bytes: &[u8]) -> bool {
        self.agreement(bytes) == bytes.len().min(IDS)
    }

    /// Whether the last bytes of the frame of `length` bytes could be the start of this reply's
    /// header. [`is_aligned`] cannot see so few bytes. `latest` is how many of `bytes` came with
    /// the last read.
    #[inline]
    pub fn may_begin_in(self, bytes: &[u8], length: usize, latest: usize) -> bool {
        let [first, _] = self.transaction.to_be_bytes();
        if bytes[length - HEADER..length].iter().all(|byte| *byte != first) {
            return false;
        }
        // Short matches are common in data, so they count only if a read began there.
        let significant = if self.transaction > 0xFF { 2 } else { 3 };
        (1..=HEADER).any(|inside| {
            let rest = &bytes[length - inside..];
            let agreed = self.agreement(rest);
            agreed >= inside.min(IDS) && (agreed >= significant || latest <= rest.len())
        })
    }

    fn agreement(self, bytes: &[u8]) -> usize {
        let [high, low] = self.transaction.to_be_bytes();
        bytes.iter().zip([high, low, 0, 0]).take_while(|(byte, wanted)| *byte == wanted).count()
    }
}

/// Whether the frame in the first `length` of `bytes` has no header inside it, and only a header
/// after it.
///
/// `known` are the replies that may arrive. With `any_id`, a header with any transaction id counts.
#[inline]
pub(crate) fn is_aligned(
    bytes: &[u8],
    length: usize,
    known: impl Iterator<Item = Signature>,
    any_id: bool,
) -> bool {
    let behind = &bytes[length..];
    let followed_well = match Header::read(behind) {
        Some(header) => header.frame_length().is_some(),
        None => behind.iter().skip(2).take(2).all(|&byte| byte == 0),
    };
    let enclosing = u16::from_be_bytes([bytes[0], bytes[1]]);
    let inside = &bytes[1..bytes.len().min(length + HEADER)];
    // Most replies have the same unit and function as the one before, so one scan clears both.
    let mut cleared = None;
    for reply in known {
        if cleared == Some((reply.unit, reply.function)) || !reply.may_lie_in(inside) {
            cleared = Some((reply.unit, reply.function));
        } else if reply.lies_in(inside, enclosing, any_id) {
            return false;
        }
    }
    followed_well
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Span, hex};

    const FIRST: &str = "0001 0000 0013 01 03 10 1111 2222 3333 4444 5555 6666 7777 8888";
    const SECOND: &str = "0002 0000 0009 01 03 06 0000 0000 0005";
    const LENGTH: usize = 25;

    fn signatures() -> [Signature; 2] {
        let read = |count| Request::ReadHoldingRegisters(Span::new(0, count));
        [Signature::new(1, 1, &read(8)), Signature::new(2, 1, &read(3))]
    }

    fn aligned(bytes: &[u8]) -> bool {
        is_aligned(bytes, LENGTH, signatures().into_iter(), true)
    }

    #[test]
    fn whole_frames_are_aligned() {
        assert!(aligned(&hex(FIRST)) && aligned(&[hex(FIRST), hex(SECOND)].concat()));
    }

    #[test]
    fn a_frame_filled_up_by_the_next_is_not_even_if_that_is_damaged() {
        for second in [
            SECOND,
            "8002 0000 0009 01 03 06 0000 0000 0005",
            "0002 0400 0009 01 03 06 0000 0000 0005",
            "0002 0000 000B 01 03 08 0000 0000 0005 0006",
            "0002 0000 0009 07 03 06 0000 0000 0005",
        ] {
            for kept in 10..LENGTH {
                let bytes = [&hex(FIRST)[..kept], &hex(second)].concat();
                assert!(!aligned(&bytes), "{second} at {kept}");
            }
        }
    }

    #[test]
    fn a_header_is_found_wherever_it_lies_in_a_frame_of_any_length() {
        let [_, second] = signatures();
        for length in HEADER + 1..120 {
            for start in 0..length - HEADER {
                let mut bytes = vec![0x55; length];
                bytes[start..=start + HEADER].copy_from_slice(&hex(SECOND)[..=HEADER]);
                assert!(second.may_lie_in(&bytes), "at {start} of {length}");
            }
        }
    }

    #[test]
    fn part_of_a_header_at_the_end_is_noticed() {
        let [_, second] = signatures();
        for missing in 1..=HEADER {
            let bytes = [&hex(FIRST)[..LENGTH - missing], &hex(SECOND)[..missing]].concat();
            assert!(second.may_begin_in(&bytes, LENGTH, missing));
            assert_eq!(second.may_begin_in(&bytes, LENGTH, LENGTH), missing >= 3);
        }
        assert!(!second.may_begin_in(&hex(FIRST), LENGTH, 1));
    }
}
