//! One request on a line, and the wait for its reply.

use std::time::Duration;

use tokio::time::Instant;

use super::recent::{Doubt, RecentReplies};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        MAX_PDU, Response, rtu,
        search::{self, Search},
    },
    transport::{endpoint::Endpoint, job::Job, link_state::LinkState},
};

/// The length of an RTU exception. Fewer stray bytes than this cannot have been a reply.
const SHORTEST_REPLY: usize = rtu::OVERHEAD + 2;

/// How far apart the characters of an ASCII frame may be.
const CHARACTER_GAP: Duration = Duration::from_secs(1);

/// The shortest silence that ends a reply of unknown length. USB adapters deliver a frame in pieces
/// that are up to 33 ms apart.
const END_OF_FRAME: Duration = Duration::from_millis(40);

pub(super) struct Exchange {
    pub job: Job,
    pub search: Box<dyn Search>,
    /// The connection that it was sent on.
    pub connection: u64,
    sent_at: Instant,
    deadline: Instant,
    /// The extra time for a reply that has begun by the deadline.
    overtime: Duration,
    /// An ASCII frame that began in time and may end late: its number, and when its next byte is
    /// due.
    slow_frame: Option<(usize, Instant)>,
    /// How long a doubtful reply is held, to see whether the real one follows.
    hold_time: Duration,
    held: Option<Held>,
    /// When a reply of unknown length has ended, if no more bytes arrive.
    silence_at: Option<Instant>,
}

/// A reply that may belong to an earlier request. It is held until the real one has had time to
/// start.
struct Held {
    pdu: Vec<u8>,
    doubt: Doubt,
    arrived: Instant,
    damaged_bytes: usize,
}

/// How the wait for a reply ended.
pub(super) enum WaitEnd {
    Reply { pdu: Vec<u8>, arrived: Instant },
    TwoReplies,
    NoReply,
}

impl Exchange {
    /// Sends the request. With `may_echo`, the first copy of the request is not taken for a reply.
    pub fn start(link: &mut LinkState, job: Job, may_echo: bool, hold_time: Duration) -> Self {
        let framing = link.endpoint().framing();
        link.send(&job, |job, output| {
            output.extend(search::frame(framing, job.unit(), &job.request));
        });
        let reply = search::frame_length(framing, job.request.reply_length().unwrap_or(MAX_PDU));
        let reply_time = link.endpoint().wire_time(reply);
        // Most requests of a scan get no reply, so it allows for the reply only once that has
        // begun.
        let (reply_time, overtime) = match link.endpoint().scan_input {
            Some(_) => (link.endpoint().wire_time(1), reply_time + END_OF_FRAME),
            None => (reply_time, Duration::ZERO),
        };
        Self {
            search: search::start(framing, job.unit(), &job.request, job.decoding(), may_echo),
            connection: link.status.connection(),
            sent_at: link.now,
            deadline: link.last_activity + job.timeout + reply_time,
            overtime,
            slow_frame: None,
            hold_time,
            held: None,
            silence_at: None,
            job,
        }
    }

    fn last_moment(&self) -> Instant {
        let overtime = if self.search.is_mid_frame() { self.overtime } else { Duration::ZERO };
        let deadline = self.deadline + overtime;
        self.slow_frame.map_or(deadline, |(_, due)| due.max(deadline))
    }

    /// Whether the wait ends with a silence that completes a frame, and not with a timeout.
    pub fn awaits_silence(&self) -> bool {
        self.silence_at.is_some()
    }

    pub fn note_silence(&mut self) {
        self.silence_at = None;
        self.search.note_silence();
    }

    /// When the wait ends, unless more bytes arrive.
    pub fn until(&self) -> Instant {
        if let Some(silence_at) = self.silence_at {
            return silence_at;
        }
        match self.held.as_ref().filter(|_| !self.search.is_mid_frame()) {
            Some(held) => self.deadline.min(held.arrived + self.hold_time),
            None => self.last_moment(),
        }
    }

    /// The end of the guard time, if this exchange fails.
    pub fn guard(&self, endpoint: &Endpoint) -> Instant {
        // A shorter timeout of one client does not make the device faster.
        let usual = self.job.timeout.max(endpoint.options.timeout);
        self.last_moment() + endpoint.options.guard.unwrap_or(usual)
    }

    /// Takes the link's input. Returns `Some` if that ends the wait.
    pub fn receive(&mut self, link: &mut LinkState, recent: &RecentReplies) -> Option<WaitEnd> {
        let input_was_empty = link.input.is_empty();
        self.search.feed(&link.input);
        link.input.clear();
        let arrived = link.now;
        while let Some(pdu) = self.search.next_reply() {
            link.health.note_reply(self.job.unit(), arrived);
            if let Some(first) = self.held.take() {
                let framing = link.endpoint().framing();
                link.note_discarded(search::frame_length(framing, first.pdu.len()));
                if first.doubt == Doubt::Late && first.pdu != pdu {
                    return Some(WaitEnd::TwoReplies);
                }
            }
            // Each doubtful reply is held in turn, so the last one is returned.
            match recent.doubt(&self.job.request, &pdu) {
                Some(doubt) => {
                    self.held = Some(Held {
                        pdu,
                        doubt,
                        arrived,
                        damaged_bytes: self.search.counts().damaged_bytes(),
                    });
                }
                None => return Some(WaitEnd::Reply { pdu, arrived }),
            }
        }
        let may_have_ended =
            !input_was_empty && arrived <= self.deadline && self.search.awaits_silence();
        self.silence_at =
            may_have_ended.then(|| arrived + END_OF_FRAME.max(link.endpoint().silence()));
        let began_in_time = |frame: &usize| {
            arrived <= self.deadline || self.slow_frame.is_some_and(|(known, _)| known == *frame)
        };
        let frame = self.search.slow_reply().filter(began_in_time);
        self.slow_frame = frame.map(|frame| (frame, arrived + CHARACTER_GAP.min(self.job.timeout)));
        None
    }

    /// The held reply, unless the bytes after it may have been the real reply, damaged.
    pub fn held_reply(&mut self) -> Option<WaitEnd> {
        let Held { pdu, arrived, damaged_bytes, .. } = self.held.take()?;
        let is_accepted = !self.search.is_mid_frame()
            && self.search.counts().damaged_bytes() < damaged_bytes + SHORTEST_REPLY;
        is_accepted.then_some(WaitEnd::Reply { pdu, arrived })
    }

    pub fn note_answered(
        &self,
        link: &LinkState,
        recent: &mut RecentReplies,
        pdu: &[u8],
        arrived: Instant,
    ) {
        let endpoint = link.endpoint();
        let on_the_wire = endpoint.wire_time(search::frame_length(endpoint.framing(), pdu.len()));
        let latency = (arrived - self.sent_at).saturating_sub(on_the_wire);
        recent.note_answered(&self.job.request, pdu, self.sent_at..link.now, latency);
    }

    /// The result for the caller. This also updates the link's statistics.
    pub fn outcome(&mut self, link: &mut LinkState, end: WaitEnd) -> Result<Response> {
        let (job, search) = (&self.job, &mut self.search);
        let pdu = match end {
            WaitEnd::Reply { pdu, .. } => Ok(pdu),
            WaitEnd::TwoReplies => {
                let message = format!("two different replies came to {}", job.request);
                Err(Error::new(ErrorKind::WrongReply, message).with_hint(
                    "one is a late reply to an earlier request: raise `timeout` or `guard`",
                ))
            }
            WaitEnd::NoReply => {
                link.note_timeout(job.unit());
                let last = search.last_reply();
                last.ok_or_else(|| search.fault().unwrap_or_else(|| job.timed_out(link.endpoint())))
            }
        };
        link.status.count(|stats| stats.crc_errors += search.counts().crc_errors);
        link.note_discarded(search.discarded());
        if search.counts().received_anything() {
            link.health.note_alive();
        }
        job.decode(&pdu?)
    }
}
