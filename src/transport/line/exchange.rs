//! One request on a line, and the wait for its reply.

use std::time::Duration;

use tokio::time::Instant;

use super::history::{Doubt, History};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        MAX_PDU, Response, rtu,
        search::{self, Search},
    },
    transport::{endpoint::Endpoint, job::Job, link::Link},
};

/// The length of an RTU exception. Fewer stray bytes than this were no reply.
const SHORTEST_REPLY: usize = rtu::OVERHEAD + 2;

/// How far apart the characters of an ASCII frame may be.
const CHARACTER_GAP: Duration = Duration::from_secs(1);

pub(super) struct Exchange {
    pub job: Job,
    pub search: Box<dyn Search>,
    /// The connection that it was sent on.
    pub connection: u64,
    sent_at: Instant,
    deadline: Instant,
    /// A frame that began in time and may end late, by its number, and when its next byte is due.
    straggler: Option<(usize, Instant)>,
    /// How long the true reply may take to follow one that is held.
    patience: Duration,
    held: Option<Held>,
}

/// A reply that may be an earlier request's, kept until the true one has had time to start.
struct Held {
    pdu: Vec<u8>,
    doubt: Doubt,
    came: Instant,
    debris: usize,
}

/// How the wait for a reply ended.
pub(super) enum Heard {
    Reply { pdu: Vec<u8>, came: Instant },
    TwoReplies,
    NoReply,
}

impl Exchange {
    /// Sends the request. With `may_echo`, its first copy is not taken for a reply.
    pub fn start(link: &mut Link, mut job: Job, may_echo: bool, patience: Duration) -> Self {
        let framing = link.endpoint().framing();
        link.send(&mut job, |job, output| {
            output.extend(search::frame(framing, job.unit(), &job.request));
        });
        let reply = search::frame_length(framing, job.request.reply_length().unwrap_or(MAX_PDU));
        Self {
            search: search::start(framing, job.unit(), &job.request, may_echo),
            connection: link.shared.connection(),
            sent_at: link.now,
            deadline: link.last_activity + job.timeout + link.endpoint().wire_time(reply),
            straggler: None,
            patience,
            held: None,
            job,
        }
    }

    fn last_moment(&self) -> Instant {
        self.straggler.map_or(self.deadline, |(_, due)| due.max(self.deadline))
    }

    /// When the wait ends, unless more comes.
    pub fn until(&self) -> Instant {
        match self.held.as_ref().filter(|_| !self.search.is_mid_frame()) {
            Some(held) => self.deadline.min(held.came + self.patience),
            None => self.last_moment(),
        }
    }

    /// Until when the unit is left alone, if this exchange fails.
    pub fn guard(&self, endpoint: &Endpoint) -> Instant {
        // A client's own short time-out makes the device no quicker.
        let usual = self.job.timeout.max(endpoint.options.timeout);
        self.last_moment() + endpoint.options.guard.unwrap_or(usual)
    }

    /// Takes the link's input, and says if that ends the wait.
    pub fn receive(&mut self, link: &mut Link, history: &History) -> Option<Heard> {
        self.search.feed(&link.input);
        link.input.clear();
        let came = link.now;
        while let Some(pdu) = self.search.next_reply() {
            link.health.note_reply(self.job.unit(), came);
            if let Some(first) = self.held.take() {
                let framing = link.endpoint().framing();
                link.note_discarded(search::frame_length(framing, first.pdu.len()));
                if first.doubt == Doubt::Late && first.pdu != pdu {
                    return Some(Heard::TwoReplies);
                }
            }
            // Each copy is held afresh, so the last one that stands is what is returned.
            match history.doubt(&self.job.request, &pdu) {
                Some(doubt) => {
                    self.held =
                        Some(Held { pdu, doubt, came, debris: self.search.tally().debris() });
                }
                None => return Some(Heard::Reply { pdu, came }),
            }
        }
        let began_in_time = |frame: &usize| {
            came <= self.deadline || self.straggler.is_some_and(|(known, _)| known == *frame)
        };
        let frame = self.search.slow_reply().filter(began_in_time);
        self.straggler = frame.map(|frame| (frame, came + CHARACTER_GAP.min(self.job.timeout)));
        None
    }

    /// The reply that is held, unless what followed it may have been the true one, damaged.
    pub fn held_reply(&mut self) -> Option<Heard> {
        let Held { pdu, came, debris, .. } = self.held.take()?;
        let stands =
            !self.search.is_mid_frame() && self.search.tally().debris() < debris + SHORTEST_REPLY;
        stands.then_some(Heard::Reply { pdu, came })
    }

    pub fn note_answered(&self, link: &Link, history: &mut History, pdu: &[u8], came: Instant) {
        let endpoint = link.endpoint();
        let on_the_wire = endpoint.wire_time(search::frame_length(endpoint.framing(), pdu.len()));
        let latency = (came - self.sent_at).saturating_sub(on_the_wire);
        history.note_answered(&self.job.request, pdu, self.sent_at..link.now, latency);
    }

    /// What the caller gets. The link's counts are brought up to date.
    pub fn outcome(&mut self, link: &mut Link, heard: Heard) -> Result<Response> {
        let (job, search) = (&self.job, &mut self.search);
        let pdu = match heard {
            Heard::Reply { pdu, .. } => Ok(pdu),
            Heard::TwoReplies => {
                let message = format!("two different replies came to {}", job.request);
                Err(Error::new(ErrorKind::WrongReply, message).with_hint(
                    "one is a late reply to an earlier request: raise `timeout` or `guard`",
                ))
            }
            Heard::NoReply => {
                link.note_timeout(job.unit());
                let last = search.last_reply();
                last.ok_or_else(|| search.fault().unwrap_or_else(|| job.timed_out(link.endpoint())))
            }
        };
        link.shared.count(|stats| stats.crc_errors += search.tally().crc_errors);
        link.note_discarded(search.discarded());
        if search.tally().heard_anything() {
            link.health.note_alive();
        }
        Response::decode(&job.request, &pdu?)
    }
}
