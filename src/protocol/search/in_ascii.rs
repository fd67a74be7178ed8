//! The search on an ASCII line, where a colon begins each frame and CR LF ends it.

use std::collections::VecDeque;

use super::finder::{ByteCounts, Search};
use crate::{
    error::Error,
    protocol::{
        Decoding, EXCEPTION_FLAG, Request,
        ascii::{self, Damage, Deframer, Frame},
        rtu,
    },
};

pub(super) struct AsciiSearch {
    request: Request,
    decoding: Decoding,
    sent: Frame,
    /// Whether the adapter's echo of the request may still arrive.
    echo_due: bool,
    unread: VecDeque<u8>,
    deframer: Deframer,
    /// How many characters of the unfinished frame have been read.
    pending: usize,
    frames_begun: usize,
    /// The first whole frame that was not the echo.
    first_frame: Option<Frame>,
    counts: ByteCounts,
}

impl AsciiSearch {
    pub fn new(unit: u8, request: &Request, decoding: Decoding, may_echo: bool) -> Self {
        let mut pdu = Vec::new();
        request.append_to(&mut pdu);
        Self {
            request: request.clone(),
            decoding,
            counts: ByteCounts { sent: ascii::frame_length(pdu.len()), ..ByteCounts::default() },
            sent: Frame { unit, pdu },
            echo_due: may_echo,
            unread: VecDeque::new(),
            deframer: Deframer::default(),
            pending: 0,
            frames_begun: 0,
            first_frame: None,
        }
    }

    /// Takes a whole frame. Returns its function code and data if it is the reply.
    fn judge(&mut self, frame: Frame) -> Option<Vec<u8>> {
        if self.echo_due && frame == self.sent {
            (self.echo_due, self.counts.echoed) = (false, true);
            return None;
        }
        self.first_frame.get_or_insert_with(|| frame.clone());
        if frame.unit == self.sent.unit && self.decoding.accepts(&self.request, &frame.pdu) {
            return Some(frame.pdu);
        }
        let length = ascii::frame_length(frame.pdu.len());
        self.counts.discarded += length;
        self.counts.foreign += if frame.unit == self.sent.unit { 0 } else { length };
        None
    }
}

impl Search for AsciiSearch {
    fn feed(&mut self, bytes: &[u8]) {
        self.counts.note_received(bytes);
        self.unread.extend(bytes);
    }

    fn next_reply(&mut self) -> Option<Vec<u8>> {
        while let Some(character) = self.unread.pop_front() {
            if character == b':' {
                self.frames_begun += 1;
                self.counts.discarded += std::mem::take(&mut self.pending);
            }
            self.pending += 1;
            match self.deframer.push(character) {
                Some(Ok(frame)) => {
                    self.pending = 0;
                    if let Some(reply) = self.judge(frame) {
                        return Some(reply);
                    }
                }
                Some(Err(Damage::Lrc)) => self.counts.crc_errors += 1,
                _ => {}
            }
            if !self.deframer.is_mid_frame() {
                self.counts.discarded += std::mem::take(&mut self.pending);
            }
        }
        None
    }

    fn is_mid_frame(&self) -> bool {
        self.deframer.is_mid_frame()
    }

    fn slow_reply(&self) -> Option<usize> {
        let begins_well = match self.deframer.so_far() {
            [] => true,
            [unit] => *unit == self.sent.unit,
            [unit, function, data @ ..] => {
                (*unit, function & !EXCEPTION_FLAG) == (self.sent.unit, self.request.function())
                    && self.request.reply_length().is_none_or(|length| data.len() <= length.max(2))
            }
        };
        (self.is_mid_frame() && begins_well).then_some(self.frames_begun)
    }

    fn fault(&self) -> Option<Error> {
        let (counts, request) = (&self.counts, &self.request);
        if rtu::leading_reply(&counts.first_bytes).is_some() {
            let hint = "this peer uses RTU framing: use rtu:// or rtu+tcp://";
            return Some(counts.corrupt("an RTU frame", request).with_hint(hint));
        }
        let stray = self.first_frame.as_ref().map(|frame| (frame.unit, &frame.pdu[..]));
        counts.received_anything().then(|| counts.fault(self.sent.unit, request, stray, "LRC"))
    }

    fn counts(&self) -> &ByteCounts {
        &self.counts
    }

    fn discarded(&self) -> usize {
        self.counts.discarded + self.pending + self.unread.len()
    }
}
