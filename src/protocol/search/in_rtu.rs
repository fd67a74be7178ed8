//! The search on an RTU line.
//!
//! A frame is ended by its length and confirmed by its CRC. Silence is not reliable: USB adapters
//! and gateways add pauses inside frames, and remove them between frames. Only a vendor function
//! that the gateway forwards has no known length. Its reply ends with a valid CRC and then a
//! silence.

use super::finder::{ByteCounts, Search};
use crate::{
    error::Error,
    protocol::{Decoding, EXCEPTION_FLAG, MAX_PDU, Request, ascii, response::claimed_length, rtu},
};

pub(super) struct RtuSearch {
    unit: u8,
    request: Request,
    decoding: Decoding,
    sent: Vec<u8>,
    /// Whether the adapter's echo of the request may still arrive.
    echo_due: bool,
    buffer: Vec<u8>,
    /// Whether a silence has ended the bytes in the buffer.
    is_silent: bool,
    counts: ByteCounts,
}

/// What the start of the buffer is.
enum Head {
    Undecided,
    Echo,
    Reply(usize),
    StrayFrame(usize),
    Noise { bad_crc: bool },
}

impl Search for RtuSearch {
    fn feed(&mut self, bytes: &[u8]) {
        self.counts.note_received(bytes);
        self.buffer.extend(bytes);
    }

    fn next_reply(&mut self) -> Option<Vec<u8>> {
        let is_silent = std::mem::take(&mut self.is_silent);
        self.scan(is_silent)
    }

    /// This finds an exception behind noise that looked like the start of a longer reply.
    fn last_reply(&mut self) -> Option<Vec<u8>> {
        self.scan(true)
    }

    fn awaits_silence(&self) -> bool {
        (0..self.buffer.len()).any(|start| self.is_open_ended_reply(&self.buffer[start..]))
    }

    fn note_silence(&mut self) {
        self.is_silent = true;
    }

    fn is_mid_frame(&self) -> bool {
        !self.buffer.is_empty()
    }

    fn fault(&self) -> Option<Error> {
        let (counts, kept) = (&self.counts, &self.counts.first_bytes[..]);
        if ascii::first_frame(kept).is_some() {
            let hint = "this peer uses ASCII framing: use ascii:// or ascii+tcp://";
            return Some(counts.corrupt("an ASCII frame", &self.request).with_hint(hint));
        }
        let stray = (0..kept.len())
            .filter_map(|start| rtu::leading_reply(&kept[start..]))
            .find(|frame| !self.sent.starts_with(frame))
            .and_then(rtu::open);
        counts.received_anything().then(|| counts.fault(self.unit, &self.request, stray, "CRC"))
    }

    fn counts(&self) -> &ByteCounts {
        &self.counts
    }

    fn discarded(&self) -> usize {
        self.counts.discarded + self.buffer.len()
    }
}

impl RtuSearch {
    pub fn new(unit: u8, request: &Request, decoding: Decoding, may_echo: bool) -> Self {
        let sent = rtu::frame(unit, |pdu| request.append_to(pdu));
        let counts = ByteCounts { sent: sent.len(), ..ByteCounts::default() };
        Self {
            unit,
            request: request.clone(),
            decoding,
            sent,
            echo_due: may_echo,
            buffer: Vec::new(),
            is_silent: false,
            counts,
        }
    }

    fn scan(&mut self, ended: bool) -> Option<Vec<u8>> {
        let mut start = 0;
        let mut reply = None;
        while reply.is_none() && start < self.buffer.len() {
            let rest = &self.buffer[start..];
            start += match self.classify(rest) {
                Head::Undecided if !ended => break,
                Head::Undecided if self.is_open_ended_reply(rest) => {
                    reply = Some(rest[1..rest.len() - 2].to_vec());
                    rest.len()
                }
                Head::Echo => {
                    (self.echo_due, self.counts.echoed) = (false, true);
                    self.sent.len()
                }
                Head::Reply(length) => {
                    reply = Some(rest[1..length - 2].to_vec());
                    length
                }
                Head::StrayFrame(length) => {
                    self.counts.discarded += length;
                    self.counts.foreign +=
                        if rest.first() == self.sent.first() { 0 } else { length };
                    length
                }
                head => {
                    self.counts.crc_errors +=
                        u64::from(matches!(head, Head::Noise { bad_crc: true }));
                    self.counts.discarded += 1;
                    1
                }
            };
        }
        self.buffer.drain(..start);
        reply
    }

    fn classify(&self, bytes: &[u8]) -> Head {
        // Test for the echo first, because some requests begin with a valid reply, CRC included.
        if self.echo_due && bytes.starts_with(&self.sent) {
            return Head::Echo;
        }
        if self.echo_due && self.sent.starts_with(bytes) {
            return Head::Undecided;
        }
        let expected = self.expected_length(bytes);
        let candidate = expected.and_then(|length| bytes.get(..length));
        if let Some(frame) = candidate.filter(|frame| self.is_reply(frame)) {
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

    /// The shortest length of the reply that `bytes` begin, or `None` if they cannot begin the
    /// reply.
    fn expected_length(&self, bytes: &[u8]) -> Option<usize> {
        let (unit, pdu) = bytes.split_first()?;
        let function = self.request.function();
        let length = match pdu {
            _ if Some(unit) != self.sent.first() => return None,
            [] => 2,
            [code, ..] if *code == function | EXCEPTION_FLAG => 2,
            [code, ..] if *code != function => return None,
            // One more than any frame has, so that only a silence can end it.
            _ if self.request.is_open_ended() => MAX_PDU + 1,
            _ => self.request.reply_length().or_else(|| claimed_length(pdu)).unwrap_or(MAX_PDU),
        };
        // If the byte count is wrong, this is noise, and the search can go on behind it at once.
        let counted = matches!(pdu.first(), Some(0x01..=0x04 | 0x17))
            && !matches!(self.request, Request::Custom { .. });
        match pdu.get(1) {
            Some(count) if counted && *count != (length - 2) as u8 => None,
            _ => Some(length + rtu::OVERHEAD),
        }
    }

    fn is_reply(&self, frame: &[u8]) -> bool {
        rtu::open(frame).is_some_and(|(_, pdu)| self.decoding.accepts(&self.request, pdu))
    }

    fn is_open_ended_reply(&self, bytes: &[u8]) -> bool {
        self.request.is_open_ended() && bytes.starts_with(&self.sent[..2]) && self.is_reply(bytes)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{
        error::ErrorKind,
        protocol::{Span, hex},
    };

    const REPLY: &str = "11 03 06 1388 03E7 03E9 7F04";

    fn read(address: u16, count: u16) -> Request {
        Request::ReadHoldingRegisters(Span::new(address, count))
    }

    /// Feeds `line` a byte at a time.
    fn find(request: &Request, line: &[u8]) -> Result<Vec<u8>, Option<Error>> {
        let mut search = RtuSearch::new(0x11, request, Decoding::Checked, true);
        let found = line.iter().find_map(|byte| {
            search.feed(&[*byte]);
            search.next_reply()
        });
        let found = found.or_else(|| search.last_reply());
        found.map(|reply| rtu::frame(0x11, |pdu| pdu.extend(reply))).ok_or_else(|| search.fault())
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
        let mut search = RtuSearch::new(0x11, &request, Decoding::Checked, true);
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
