//! The state machine for Modbus TCP frames, on a stream or in datagrams, with or without
//! pipelining.

mod greeting;
mod replies;
mod transactions;

use tokio::time::Instant;

use super::{
    job::Job,
    link_state::LinkState,
    machine::{Machine, Need, earliest},
};
use crate::{
    error::{Error, ErrorKind},
    protocol::{alignment::Signature, mbap},
};
use greeting::Greeting;
use replies::Replies;
use transactions::InFlight;

pub(super) struct Mbap {
    replies: Replies,
    greeting: Greeting,
    /// A request that has no reply. It is finished when it has been written.
    unanswered: Option<Job>,
    /// The latest deadline so far. Input after it does not restart the `gap`.
    last_deadline: Instant,
    /// Whether a connection has been opened for the next job already.
    has_connected: bool,
}

impl Machine for Mbap {
    fn receive(&mut self, link: &mut LinkState, latest: usize) {
        if link.health.is_unused() {
            self.greeting.note_received(link.now);
            link.discard_input();
        } else if link.endpoint().is_udp() {
            self.replies.take_datagram(link);
        } else if let Err(error) = self.replies.take_frames(link, latest) {
            self.greeting.note_broken(link, self.replies.transactions.awaited());
            self.close_and_fail(link, &error);
        }
    }

    fn advance(&mut self, link: &mut LinkState) -> Need {
        if self.is_idle() && link.queue.is_empty() {
            return Need::Wait(None);
        }
        self.expire(link);
        if let Some(job) = self.unanswered.take_if(|_| !link.is_writing()) {
            job.finish_unanswered();
        }
        let may_send = !link.queue.is_empty() && !link.is_writing();
        match if may_send { self.send_what_is_due(link) } else { Need::Wait(None) } {
            Need::Wait(until) => {
                let deadlines = self.in_flight().iter().map(|flight| flight.deadline);
                Need::Wait(earliest(until, deadlines.min()))
            }
            need => need,
        }
    }

    fn lost(&mut self, link: &mut LinkState, error: &Error) {
        self.close_and_fail(link, error);
        if self.has_connected {
            self.not_opened(link, error.clone());
        }
    }

    fn not_opened(&mut self, link: &mut LinkState, error: Error) {
        self.has_connected = false;
        link.queue.retain(|job| !job.is_abandoned());
        if let Some(job) = link.queue.pop_front() {
            job.finish(Err(error));
        }
    }

    fn is_idle(&self) -> bool {
        self.in_flight().is_empty() && self.unanswered.is_none()
    }
}

impl Mbap {
    pub fn new(link: &LinkState) -> Self {
        Self {
            replies: Replies::new(),
            greeting: Greeting::default(),
            unanswered: None,
            last_deadline: link.now + link.endpoint().options.timeout,
            has_connected: false,
        }
    }

    fn in_flight(&self) -> &[InFlight] {
        &self.replies.transactions.in_flight
    }

    /// Puts all requests that may be sent into the output, so that they leave in one write.
    fn send_what_is_due(&mut self, link: &mut LinkState) -> Need {
        // The usual case is one job that is not abandoned. Skip the search then.
        if link.queue.len() > 1 || link.queue.front().is_some_and(|job| job.is_abandoned()) {
            link.queue.retain(|job| !job.is_abandoned());
        }
        let mut need = Need::Wait(None);
        while let Some(index) = self.next_index(link) {
            if self.is_idle() && !link.input.is_empty() && link.endpoint().can_reconnect() {
                // The rest of the frame may never come, and the next reply would then complete it.
                self.close_and_fail(
                    link,
                    &mbap::broken("part of a frame that nobody awaits", &link.input),
                );
            }
            if link.queue[index].is_interrupted(&link.status) {
                link.queue.remove(index).into_iter().for_each(|job| job.interrupt());
            } else if let Some(first) = self.need_before_send(link, index) {
                need = first;
                break;
            } else if let Some(job) = link.take_job(index).filter(|job| job.begin_send(link.now)) {
                self.send(link, job);
                if link.queue.is_empty() || link.endpoint().is_udp() || self.unanswered.is_some() {
                    break;
                }
            }
        }
        self.has_connected &= !link.queue.is_empty();
        if link.is_writing() { Need::Write } else { need }
    }

    /// The index in the queue of the next job to send.
    ///
    /// A device may carry out pipelined requests in any order. So a request that nobody waits for
    /// could run in the middle of the next caller's sequence. The unit's other jobs wait until it
    /// has ended.
    fn next_index(&self, link: &LinkState) -> Option<usize> {
        let most = if link.health.hangs_up() { 1 } else { link.endpoint().options.in_flight };
        if self.in_flight().len() >= most.into() || link.should_reconnect() {
            return None;
        }
        if self.in_flight().is_empty() {
            return link.next_job(|_| true);
        }
        let is_free = |job: &Job| {
            let holds_up = |other: &Job| other.unit() == job.unit() && other.is_unattended();
            !self.in_flight().iter().any(|flight| holds_up(&flight.job))
        };
        link.next_job(is_free)
    }

    /// What must happen before the job at `index` may be sent, if anything.
    fn need_before_send(&mut self, link: &mut LinkState, index: usize) -> Option<Need> {
        let timeout = link.queue[index].timeout;
        if !link.is_open() {
            self.has_connected = true;
            return Some(Need::Connect { max_wait: timeout });
        }
        let gap = link.endpoint().options.gap;
        let gap_end = (!gap.is_zero()).then(|| link.last_activity.min(self.last_deadline) + gap);
        let until = gap_end
            .filter(|end| *end > link.now)
            .or_else(|| link.health.await_hang_up(link.now))
            .or_else(|| self.greeting.awaited_until(link, timeout))?;
        Some(Need::Wait(Some(until)))
    }

    fn send(&mut self, link: &mut LinkState, job: Job) {
        self.has_connected = false;
        self.replies.make_room_for(&job.request);
        let transactions = &mut self.replies.transactions;
        let transaction = transactions.new_id();
        let deadline = link.send(&job, |job, output| {
            mbap::append_frame(output, transaction, job.unit(), |pdu| job.request.append_to(pdu));
        });
        self.last_deadline = self.last_deadline.max(deadline);
        let signature = Signature::new(transaction, job.unit(), &job.request);
        if job.request.has_reply() {
            transactions.in_flight.push(InFlight {
                signature,
                job,
                deadline,
                stray: None,
                held: None,
            });
        } else {
            // A gateway may send a reply anyway.
            transactions.note_overdue(signature);
            self.unanswered = Some(job);
        }
    }

    fn expire(&mut self, link: &mut LinkState) {
        while let Some(index) =
            self.in_flight().iter().position(|flight| flight.deadline <= link.now)
        {
            self.time_out(link, index);
        }
    }

    #[cold]
    fn time_out(&mut self, link: &mut LinkState, index: usize) {
        link.note_timeout(self.in_flight()[index].job.unit());
        if self.is_stuck_mid_frame(link, index) {
            self.greeting.note_broken(link, self.replies.transactions.awaited());
            return self
                .close_and_fail(link, &mbap::broken("a frame that was cut short", &link.input));
        }
        let flight = self.replies.transactions.take_overdue(index);
        // Wait for the other requests in flight: one reply would show that the link works.
        let is_dead = link.should_reconnect() && self.in_flight().is_empty();
        if is_dead || link.endpoint().options.ignore_transaction_id {
            let error = Error::new(ErrorKind::Disconnected, "the connection has gone silent");
            self.close_and_fail(link, &error);
        }
        let error = flight.failure(link.endpoint());
        flight.job.finish(Err(error));
    }

    /// Whether the input holds part of a frame that is not the start of another request's reply.
    fn is_stuck_mid_frame(&self, link: &LinkState, expired: usize) -> bool {
        let for_another =
            |(index, reply): (usize, Signature)| index != expired && reply.begins_with(&link.input);
        !link.input.is_empty() && !self.replies.transactions.awaited().enumerate().any(for_another)
    }

    /// Closes the connection, and fails every request that waits for a reply on it.
    #[cold]
    fn close_and_fail(&mut self, link: &mut LinkState, error: &Error) {
        link.close(error);
        self.greeting.note_closed();
        for job in self.replies.transactions.abandon().chain(self.unanswered.take()) {
            job.fail(error.clone());
        }
    }
}
