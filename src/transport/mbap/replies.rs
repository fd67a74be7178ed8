//! Matching incoming Modbus TCP frames to the requests that wait for them.

use super::transactions::{InFlight, Stray, Transactions};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        MAX_PDU, Request, Response, alignment,
        mbap::{self, HEADER, Header},
    },
    transport::link_state::LinkState,
};

pub(super) struct Replies {
    pub transactions: Transactions,
    /// The longest reply that has been asked for. A longer frame is broken.
    longest: usize,
}

impl Replies {
    pub fn new() -> Self {
        Self { transactions: Transactions::default(), longest: MAX_PDU }
    }

    #[inline]
    pub fn make_room_for(&mut self, request: &Request) {
        self.longest = self.longest.max(mbap::longest_reply(request));
    }

    #[inline(always)]
    fn leading_frame(&self, link: &LinkState) -> Result<Option<(Header, usize)>> {
        let padding = if link.endpoint().options.ignore_padding { mbap::MOST_PADDING } else { 0 };
        mbap::leading_frame(&link.input, self.longest + padding)
    }

    /// Delivers every whole frame in the input. The last `latest` bytes have just arrived.
    ///
    /// An error means that the frame boundaries in the stream are lost.
    #[inline]
    pub fn take_frames(&mut self, link: &mut LinkState, latest: usize) -> Result<()> {
        while !link.input.is_empty() {
            if let Some((index, refusal)) = self.misframed_exception(link) {
                let why = "an exception under a wrong length";
                let error = mbap::broken(why, &link.input);
                let job = self.transactions.in_flight.remove(index).job;
                link.health.note_reply(job.unit(), link.now);
                link.close_after_reply(why);
                job.finish(Err(refusal));
                return Err(error);
            }
            let (header, length) = match self.leading_frame(link) {
                Ok(Some(frame)) => frame,
                Ok(None) => break,
                Err(error) => {
                    let greeting = self.greeting_length(link).ok_or(error)?;
                    link.note_discarded(greeting);
                    link.input.drain(..greeting);
                    continue;
                }
            };
            link.health.note_reply(header.unit, link.now);
            match self.find_request(link, header) {
                Some(index) => self.answer(link, index, length, latest)?,
                None => link.note_discarded(length),
            }
            link.input.drain(..length);
        }
        Ok(())
    }

    /// Delivers the input if it is exactly one frame. A bad datagram does not affect the next one.
    pub fn take_datagram(&mut self, link: &mut LinkState) {
        let frame = self.leading_frame(link).and_then(|frame| {
            let frame = frame.filter(|(_, length)| *length == link.input.len());
            frame.ok_or_else(|| mbap::broken("a datagram that is not one frame", &link.input))
        });
        let answer = match (self.misframed_exception(link), frame) {
            (Some((index, refusal)), _) => Some((index, Err(refusal))),
            (None, Ok((header, length))) => {
                link.health.note_reply(header.unit, link.now);
                self.find_request(link, header)
                    .map(|index| (index, self.decode(link, index, length)))
            }
            (None, Err(error)) => {
                for flight in &mut self.transactions.in_flight {
                    flight.stray = Some(Stray::Broken(error.clone()));
                }
                None
            }
        };
        let Some((index, result)) = answer else { return link.discard_input() };
        link.health.note_alive();
        link.input.clear();
        self.transactions.answer(index, result, |_| false);
    }

    /// How many bytes precede the first reply of a connection, if the input holds its exact header.
    #[cold]
    fn greeting_length(&self, link: &LinkState) -> Option<usize> {
        let starts_reply = |start: &usize| {
            self.transactions.awaited().any(|reply| reply.heads(&link.input[*start..]))
        };
        (1..link.input.len()).find(starts_reply).filter(|_| !link.health.has_replied())
    }

    /// If the input is a whole exception with a wrong MBAP length: its request, and the exception.
    #[inline]
    fn misframed_exception(&self, link: &LinkState) -> Option<(usize, Error)> {
        let (header, pdu) = mbap::misframed_exception(&link.input)?;
        let options = &link.endpoint().options;
        if options.ignore_padding && matches!(self.leading_frame(link), Ok(Some(_))) {
            return None;
        }
        let index = self.awaiting(link, header)?;
        let job = &self.transactions.in_flight[index].job;
        let refusal = Response::decode(&job.request, pdu).err()?;
        let is_its_own = header.unit == job.unit() || options.ignore_unit_id;
        (is_its_own && refusal.exception().is_some()).then_some((index, refusal))
    }

    fn awaiting(&self, link: &LinkState, header: Header) -> Option<usize> {
        let any_id = link.endpoint().options.ignore_transaction_id;
        let awaits_it = |flight: &InFlight| {
            flight.held.is_none() && (any_id || flight.signature.transaction == header.transaction)
        };
        self.transactions.in_flight.iter().position(awaits_it)
    }

    /// The request in flight that a frame answers. If there is none, the frame is noted as a stray.
    #[inline]
    fn find_request(&mut self, link: &LinkState, header: Header) -> Option<usize> {
        let Some(index) = self.awaiting(link, header) else {
            self.transactions.note_stray(header.transaction);
            return None;
        };
        let flight = &mut self.transactions.in_flight[index];
        if header.unit != flight.job.unit() && !link.endpoint().options.ignore_unit_id {
            flight.stray = Some(Stray::Unit(header.unit));
            return None;
        }
        Some(index)
    }

    #[inline]
    fn decode(&self, link: &LinkState, index: usize, length: usize) -> Result<Response> {
        let job = &self.transactions.in_flight[index].job;
        let pdu = &link.input[HEADER..length];
        let is_reply = |data: &[u8]| job.decoding().accepts(&job.request, data);
        job.decode(pdu).or_else(|error| match mbap::without_padding(pdu, is_reply) {
            None => Err(error),
            Some(data) if link.endpoint().options.ignore_padding => job.decode(data),
            Some(data) => Err(mbap::padded(pdu.len() - data.len(), &link.input)),
        })
    }

    #[inline]
    fn answer(
        &mut self,
        link: &LinkState,
        index: usize,
        length: usize,
        latest: usize,
    ) -> Result<()> {
        let input = &link.input[..];
        let result = self.decode(link, index, length);
        let is_pipelined = link.endpoint().options.in_flight > 1;
        let is_aligned =
            alignment::is_aligned(input, length, self.transactions.known(), is_pipelined);
        let is_trusted = match result.as_ref().map_err(|error| (error.kind(), error)) {
            Err((ErrorKind::Corrupt, padded)) if is_aligned => return Err(padded.clone()),
            Ok(_) | Err((ErrorKind::Exception(_), _)) => is_aligned,
            Err(_) => is_aligned && mbap::is_self_consistent(&input[HEADER..length]),
        };
        if !is_trusted {
            return Err(mbap::broken("a frame whose length is not what follows", input));
        }
        self.transactions.answer(index, result, |other| other.may_begin_in(input, length, latest));
        Ok(())
    }
}
