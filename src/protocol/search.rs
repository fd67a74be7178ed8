//! Finding one request's reply among whatever an RTU line delivers.
//!
//! A frame is ended by its length and confirmed by its CRC, never by silence: USB adapters and
//! gateways put pauses inside frames and take them out from between frames.

use super::{EXCEPTION_FLAG, MAX_PDU, Request, Response, mbap, response::claimed_length, rtu};
use crate::error::{Error, ErrorKind, Hex};

/// How many of the bytes received are kept to explain a failure, and how many of those are shown.
const KEPT: usize = 600;
const SHOWN: usize = 48;

/// The search for the reply to one request. It holds at most one frame besides the last bytes fed.
#[derive(Debug)]
pub(crate) struct Search<'a> {
    request: &'a Request,
    sent: &'a [u8],
    /// Whether a copy of the request may yet come back from the adapter.
    echo_due: bool,
    echoed: bool,
    buffer: Vec<u8>,
    first_bytes: Vec<u8>,
    received: usize,
    discarded: usize,
    /// How many of the bytes discarded were whole frames of other units.
    foreign: usize,
    crc_errors: u64,
}

/// What the start of the buffer is.
enum Head {
    Undecided,
    Echo,
    Reply(usize),
    StrayFrame(usize),
    Noise { bad_crc: bool },
}

impl<'a> Search<'a> {
    /// `sent` is the frame of `request`. With `may_echo`, its first copy is not taken for a reply.
    pub fn new(request: &'a Request, sent: &'a [u8], may_echo: bool) -> Self {
        Self {
            request,
            sent,
            echo_due: may_echo,
            echoed: false,
            buffer: Vec::new(),
            first_bytes: Vec::new(),
            received: 0,
            discarded: 0,
            foreign: 0,
            crc_errors: 0,
        }
    }

    pub fn feed(&mut self, bytes: &[u8]) {
        self.received += bytes.len();
        self.first_bytes.extend(bytes.iter().take(KEPT - self.first_bytes.len()));
        self.buffer.extend(bytes);
    }

    /// The next frame that answers the request, or is an exception to it.
    pub fn next_reply(&mut self) -> Option<Vec<u8>> {
        self.scan(false)
    }

    /// Like [`next_reply`](Self::next_reply) once no more bytes will come: an exception that
    /// stands behind noise shaped like the start of a reply is then no part of that reply.
    pub fn last_reply(&mut self) -> Option<Vec<u8>> {
        self.scan(true)
    }

    fn scan(&mut self, ended: bool) -> Option<Vec<u8>> {
        let mut start = 0;
        let mut reply = None;
        while reply.is_none() && start < self.buffer.len() {
            let rest = &self.buffer[start..];
            start += match self.classify(rest) {
                Head::Undecided if !ended => break,
                Head::Echo => {
                    (self.echo_due, self.echoed) = (false, true);
                    self.sent.len()
                }
                Head::Reply(length) => {
                    reply = Some(rest[..length].to_vec());
                    length
                }
                Head::StrayFrame(length) => {
                    self.discarded += length;
                    self.foreign += if rest.first() == self.sent.first() { 0 } else { length };
                    length
                }
                head => {
                    self.crc_errors += u64::from(matches!(head, Head::Noise { bad_crc: true }));
                    self.discarded += 1;
                    1
                }
            };
        }
        self.buffer.drain(..start);
        reply
    }

    fn classify(&self, bytes: &[u8]) -> Head {
        // The echo goes first, because the start of some requests is a reply with a good CRC.
        if self.echo_due && bytes.starts_with(self.sent) {
            return Head::Echo;
        }
        if self.echo_due && self.sent.starts_with(bytes) {
            return Head::Undecided;
        }
        let expected = self.expected_length(bytes);
        let candidate = expected.and_then(|length| bytes.get(..length));
        if let Some(frame) = candidate.filter(|frame| self.answers(frame)) {
            return Head::Reply(frame.len());
        }
        if expected.is_some() && candidate.is_none() {
            return Head::Undecided;
        }
        match rtu::leading_reply(bytes) {
            Some(frame) => Head::StrayFrame(frame.len()),
            None => Head::Noise { bad_crc: candidate.is_some() },
        }
    }

    /// How long the reply is that `bytes` begin, at least, or `None` if they begin no reply.
    fn expected_length(&self, bytes: &[u8]) -> Option<usize> {
        let (unit, pdu) = bytes.split_first()?;
        let function = self.request.function();
        let length = match pdu {
            _ if Some(unit) != self.sent.first() => return None,
            [] => 2,
            [code, ..] if *code == function | EXCEPTION_FLAG => 2,
            [code, ..] if *code != function => return None,
            _ => self.request.reply_length().or_else(|| claimed_length(pdu)).unwrap_or(MAX_PDU),
        };
        // A byte count that is already wrong frees the search to look behind it.
        let counted = matches!(pdu.first(), Some(0x01..=0x04 | 0x17))
            && !matches!(self.request, Request::Custom { .. });
        match pdu.get(1) {
            Some(count) if counted && *count != (length - 2) as u8 => None,
            _ => Some(length + rtu::OVERHEAD),
        }
    }

    fn answers(&self, frame: &[u8]) -> bool {
        rtu::open(frame).is_some_and(|(_, pdu)| match Response::decode(self.request, pdu) {
            Ok(_) => true,
            Err(error) => error.exception().is_some(),
        })
    }

    /// Whether the bytes held may be the start of a reply.
    pub fn is_mid_frame(&self) -> bool {
        !self.buffer.is_empty()
    }

    /// Whether the line echoes, if this exchange shows it.
    pub fn line_echoes(&self) -> Option<bool> {
        // A damaged echo leaves about as many stray bytes as were sent.
        let clean = self.discarded < self.sent.len() / 2;
        (self.echoed || clean).then_some(self.echoed)
    }

    /// Whether anything came back besides the echo.
    pub fn heard_anything(&self) -> bool {
        self.received > if self.echoed { self.sent.len() } else { 0 }
    }

    pub fn discarded(&self) -> usize {
        self.discarded + self.buffer.len()
    }

    /// How many bytes were passed over that may have been a damaged reply.
    pub fn debris(&self) -> usize {
        self.discarded - self.foreign
    }

    pub fn crc_errors(&self) -> u64 {
        self.crc_errors
    }

    /// What was wrong with the bytes that came, if any did and none was the reply.
    pub fn fault(&self) -> Option<Error> {
        if !self.heard_anything() {
            return None;
        }
        let request = self.request;
        let more = if self.received > SHOWN { " ..." } else { "" };
        let kept = &self.first_bytes[..];
        let shown =
            format!("{} bytes: {}{more}", self.received, Hex(&kept[..kept.len().min(SHOWN)]));
        let corrupt = |what: &str| {
            Error::new(ErrorKind::Corrupt, format!("{what} in answer to {request} ({shown})"))
        };
        let stray = (0..kept.len())
            .filter_map(|start| rtu::leading_reply(&kept[start..]))
            .find(|frame| !self.sent.starts_with(frame))
            .and_then(rtu::open);
        Some(match stray {
            Some((unit, pdu)) if Some(&unit) == self.sent.first() => Response::decode(request, pdu)
                .err()
                .filter(|error| error.exception().is_none())
                .unwrap_or_else(|| {
                    corrupt("an earlier reply, then a damaged one,")
                        .with_hint("check for a repeater or gateway that sends frames twice")
                }),
            _ if self.crc_errors > 0 => corrupt("a wrong CRC")
                .with_hint("check the termination, the shield, and the parity and stop bits"),
            Some((unit, _)) => corrupt(&format!("only a frame from unit {unit}"))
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
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::protocol::{Span, hex};

    const REPLY: &str = "11 03 06 1388 03E7 03E9 7F04";

    fn read(address: u16, count: u16) -> Request {
        Request::ReadHoldingRegisters(Span::new(address, count))
    }

    /// Feeds `line` a byte at a time.
    fn find(request: &Request, line: &[u8]) -> Result<Vec<u8>, Option<Error>> {
        let sent = rtu::frame(0x11, |pdu| request.append_to(pdu));
        let mut search = Search::new(request, &sent, true);
        let found = line.iter().find_map(|byte| {
            search.feed(&[*byte]);
            search.next_reply()
        });
        found.or_else(|| search.last_reply()).ok_or_else(|| search.fault())
    }

    #[test]
    fn the_reply_is_found_behind_noise() {
        for noise in
            ["", "FF", "00 04 83 02 D0F0 00", "11 03 06", "11 83 02", "11 03 0130 0003 06A8"]
        {
            let line = hex(&format!("{noise} {REPLY}"));
            assert_eq!(find(&read(0x130, 3), &line).unwrap(), hex(REPLY), "{noise}");
        }
    }

    #[test]
    fn data_that_spells_an_exception_is_still_data() {
        let reply = rtu::frame(0x11, |pdu| pdu.extend(hex("03 06 11 83 02 C134 00")));
        assert!(rtu::open(&reply[3..8]).is_some());
        assert_eq!(find(&read(0, 3), &reply).unwrap(), reply);
    }

    #[test]
    fn an_exception_behind_a_false_start_is_found_at_the_end() {
        let line = hex("11 03 06 11 83 02 C134");
        assert_eq!(find(&read(0, 3), &line).unwrap(), line[3..]);
    }

    #[test]
    fn an_echo_and_a_zero_are_not_two_registers() {
        let request = read(0x0400, 2);
        let line = [rtu::frame(0x11, |pdu| request.append_to(pdu)), vec![0]].concat();
        assert!(rtu::open(&line).is_some(), "these nine bytes pass every other check");
        assert!(find(&request, &line).is_err());
    }

    #[test]
    fn endless_noise_takes_no_room() {
        let request = read(0, 125);
        let sent = rtu::frame(0x11, |pdu| request.append_to(pdu));
        let mut search = Search::new(&request, &sent, true);
        for _ in 0..1000 {
            search.feed(&hex("11 03 FA"));
            assert_eq!(search.next_reply(), None);
            assert!(search.buffer.len() < 256);
        }
    }

    #[test]
    fn faults_are_told_apart() {
        for (line, kind, words) in [
            ("11 03 06 1388 03E7 03E9 7F05", ErrorKind::Corrupt, "a wrong CRC"),
            ("11 03 06 1388", ErrorKind::Corrupt, "5 bytes: 11 03 06 13 88"),
            ("01 03 06 0DAC 0000 0000 B070", ErrorKind::WrongReply, "from unit 1"),
            ("11 01 01 02 D489", ErrorKind::WrongReply, "has function 0x01"),
            ("1103 0000 0003 11 83 02", ErrorKind::Corrupt, "use tcp://"),
        ] {
            let error = find(&read(0x130, 3), &hex(line)).unwrap_err().unwrap();
            assert_eq!(error.kind(), kind, "{error}");
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}
