//! What the RTU search and the ASCII search have in common.

use crate::{
    error::{Error, ErrorKind, Hex},
    protocol::{Request, Response, mbap},
};

/// How many of the bytes received are kept to explain a failure, and how many of those are shown.
const KEPT: usize = 600;
const SHOWN: usize = 48;

/// The search for the reply to one request. It holds at most one frame besides the last bytes fed.
pub(crate) trait Search: Send {
    fn feed(&mut self, bytes: &[u8]);

    /// The function code and data of the next frame that is a reply or an exception to the request.
    fn next_reply(&mut self) -> Option<Vec<u8>>;

    /// Like [`next_reply`](Self::next_reply), once no more bytes will come.
    fn last_reply(&mut self) -> Option<Vec<u8>> {
        self.next_reply()
    }

    /// Whether the bytes held are a whole reply of unknown length, if a silence follows.
    fn awaits_silence(&self) -> bool {
        false
    }

    /// Notes that such a silence has followed.
    fn note_silence(&mut self) {}

    /// Whether the bytes held may be the start of a reply.
    fn is_mid_frame(&self) -> bool;

    /// The number of the unfinished frame, if it begins like the reply and may have pauses in it.
    fn slow_reply(&self) -> Option<usize> {
        None
    }

    /// The error that describes the bytes received. `None` if nothing was received.
    fn fault(&self) -> Option<Error>;

    fn counts(&self) -> &ByteCounts;

    /// How many bytes were not part of a reply or an echo.
    fn discarded(&self) -> usize;
}

/// The bytes that a search has received and discarded.
#[derive(Debug, Default)]
pub(crate) struct ByteCounts {
    /// The length of the request's frame.
    pub(super) sent: usize,
    pub(super) echoed: bool,
    pub(super) first_bytes: Vec<u8>,
    pub(super) received: usize,
    pub(super) discarded: usize,
    /// How many of the bytes discarded were whole frames of other units.
    pub(super) foreign: usize,
    /// The frames whose CRC or LRC was wrong.
    pub crc_errors: u64,
}

impl ByteCounts {
    pub(super) fn note_received(&mut self, bytes: &[u8]) {
        self.received += bytes.len();
        self.first_bytes.extend(bytes.iter().take(KEPT - self.first_bytes.len()));
    }

    /// Whether the adapter echoes. `None` if this exchange does not show it.
    pub fn line_echoes(&self) -> Option<bool> {
        // A damaged echo leaves about as many stray bytes as were sent.
        let clean = self.discarded < self.sent / 2;
        (self.echoed || clean).then_some(self.echoed)
    }

    /// Whether anything came back besides the echo.
    pub fn received_anything(&self) -> bool {
        self.received > if self.echoed { self.sent } else { 0 }
    }

    /// How many of the discarded bytes may have been a damaged reply.
    pub fn damaged_bytes(&self) -> usize {
        self.discarded - self.foreign
    }

    /// The error that says that `what` was received, and shows its first bytes.
    pub(super) fn corrupt(&self, what: &str, request: &Request) -> Error {
        let (count, more) = (self.received, if self.received > SHOWN { " ..." } else { "" });
        let shown = Hex(&self.first_bytes[..self.first_bytes.len().min(SHOWN)]);
        let message = format!("{what} in answer to {request} ({count} bytes: {shown}{more})");
        Error::new(ErrorKind::Corrupt, message)
    }

    /// The error for a request to `unit` that got no reply. `stray` is the first whole frame other
    /// than the echo. `checksum` is the name of the frame's check.
    pub(super) fn fault(
        &self,
        unit: u8,
        request: &Request,
        stray: Option<(u8, &[u8])>,
        checksum: &str,
    ) -> Error {
        let corrupt = |what: &str| self.corrupt(what, request);
        let kept = &self.first_bytes[..];
        match stray {
            Some((sender, pdu)) if sender == unit => Response::decode(request, pdu)
                .err()
                .filter(|error| error.exception().is_none())
                .unwrap_or_else(|| {
                    corrupt("an earlier reply, then a damaged one,")
                        .with_hint("check for a repeater or gateway that sends frames twice")
                }),
            _ if self.crc_errors > 0 => corrupt(&format!("a wrong {checksum}"))
                .with_hint("check the termination, the shield, and the parity and stop bits"),
            Some((sender, _)) => corrupt(&format!("only a frame from unit {sender}"))
                .with_kind(ErrorKind::WrongReply)
                .with_hint("check the unit id, and that the line has no second master"),
            None if mbap::is_http(kept) => corrupt("HTTP").with_hint(mbap::HTTP_HINT),
            None if mbap::Header::read(kept)
                .is_some_and(|header| header.frame_length() == Some(self.received)) =>
            {
                corrupt("a Modbus TCP frame").with_hint("this peer uses MBAP framing: use tcp://")
            }
            None => corrupt("no whole frame")
                .with_hint("check the baud rate, the parity, the A/B wiring and the bias"),
        }
    }
}
