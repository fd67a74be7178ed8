//! The machine of Modbus TCP frames, on a stream or in datagrams, with one or more in flight.

mod greeting;
mod replies;
mod transactions;

use tokio::time::Instant;

use super::{
    job::Job,
    link::Link,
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
    /// A request that has no reply, until it has been written.
    unanswered: Option<Job>,
    /// The latest deadline so far. Frames that come after it do not prolong the gap.
    last_deadline: Instant,
    /// Whether the next job has had a connection dialled for it.
    has_dialled: bool,
}

impl Machine for Mbap {
    fn receive(&mut self, link: &mut Link, latest: usize) {
        if link.health.is_unused() {
            self.greeting.note_heard(link.now);
            link.discard_input();
        } else if link.endpoint().is_udp() {
            self.replies.take_datagram(link);
        } else if let Err(error) = self.replies.take_frames(link, latest) {
            self.greeting.note_broken(link, self.replies.transactions.awaited());
            self.give_up(link, &error);
        }
    }

    fn advance(&mut self, link: &mut Link) -> Need {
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

    fn lost(&mut self, link: &mut Link, error: &Error) {
        self.give_up(link, error);
        if self.has_dialled {
            self.not_opened(link, error.clone());
        }
    }

    fn not_opened(&mut self, link: &mut Link, error: Error) {
        self.has_dialled = false;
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
    pub fn new(link: &Link) -> Self {
        Self {
            replies: Replies::new(),
            greeting: Greeting::default(),
            unanswered: None,
            last_deadline: link.now + link.endpoint().options.timeout,
            has_dialled: false,
        }
    }

    fn in_flight(&self) -> &[InFlight] {
        &self.replies.transactions.in_flight
    }

    /// Puts as many requests as may go into the output, so that they leave in one write.
    fn send_what_is_due(&mut self, link: &mut Link) -> Need {
        // A lone job that is still wanted is the usual case, and needs no sweep.
        if link.queue.len() > 1 || link.queue.front().is_some_and(|job| job.is_abandoned()) {
            link.queue.retain(|job| !job.is_abandoned());
        }
        let mut need = Need::Wait(None);
        while let Some(index) = self.next_index(link) {
            if self.is_idle() && !link.input.is_empty() && link.endpoint().can_redial() {
                // The rest may never come, and would then be made up from the next reply.
                self.give_up(
                    link,
                    &mbap::broken("part of a frame that nobody awaits", &link.input),
                );
            }
            if link.queue[index].is_interrupted(&link.shared) {
                link.queue.remove(index).into_iter().for_each(|job| job.interrupt());
            } else if let Some(obstacle) = self.obstacle(link, index) {
                need = obstacle;
                break;
            } else if let Some(job) = link.take_job(index) {
                self.send(link, job);
                if link.queue.is_empty() || link.endpoint().is_udp() || self.unanswered.is_some() {
                    break;
                }
            }
        }
        self.has_dialled &= !link.queue.is_empty();
        if link.is_writing() { Need::Write } else { need }
    }

    /// Where the next job to send stands in the queue.
    ///
    /// A device may carry out pipelined requests in any order. One whose caller has given up the
    /// unit's turn could so land inside the next caller's sequence, and is therefore waited for.
    fn next_index(&self, link: &Link) -> Option<usize> {
        let most = if link.health.hangs_up() { 1 } else { link.endpoint().options.in_flight };
        if self.in_flight().len() >= most.into() || link.seems_dead() {
            return None;
        }
        if self.in_flight().is_empty() {
            return link.queue.front().map(|_| 0);
        }
        let is_free = |job: &Job| {
            let holds_up = |other: &Job| other.unit() == job.unit() && other.is_unattended();
            !self.in_flight().iter().any(|flight| holds_up(&flight.job))
        };
        link.queue.iter().position(is_free)
    }

    /// What is needed before the job at `index` may be sent, if anything.
    fn obstacle(&mut self, link: &mut Link, index: usize) -> Option<Need> {
        let timeout = link.queue[index].timeout;
        if !link.is_open() {
            self.has_dialled = true;
            return Some(Need::Dial { patience: timeout });
        }
        let gap = link.endpoint().options.gap;
        let gap_end = (!gap.is_zero()).then(|| link.last_activity.min(self.last_deadline) + gap);
        let until = gap_end
            .filter(|end| *end > link.now)
            .or_else(|| link.health.await_hang_up(link.now))
            .or_else(|| self.greeting.awaited_until(link, timeout))?;
        Some(Need::Wait(Some(until)))
    }

    fn send(&mut self, link: &mut Link, mut job: Job) {
        self.has_dialled = false;
        self.replies.make_room_for(&job.request);
        let transactions = &mut self.replies.transactions;
        let transaction = transactions.new_id();
        let deadline = link.send(&mut job, |job, output| {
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
            // A gateway may answer all the same.
            transactions.note_overdue(signature);
            self.unanswered = Some(job);
        }
    }

    fn expire(&mut self, link: &mut Link) {
        while let Some(index) =
            self.in_flight().iter().position(|flight| flight.deadline <= link.now)
        {
            self.time_out(link, index);
        }
    }

    #[cold]
    fn time_out(&mut self, link: &mut Link, index: usize) {
        link.note_timeout(self.in_flight()[index].job.unit());
        if self.is_stuck_mid_frame(link, index) {
            self.greeting.note_broken(link, self.replies.transactions.awaited());
            return self.give_up(link, &mbap::broken("a frame that was cut short", &link.input));
        }
        let flight = self.replies.transactions.take_overdue(index);
        // Requests still in flight get their time: one answer clears the suspicion.
        let is_dead = link.seems_dead() && self.in_flight().is_empty();
        if is_dead || link.endpoint().options.ignore_transaction_id {
            let error = Error::new(ErrorKind::Disconnected, "the connection has gone silent");
            self.give_up(link, &error);
        }
        let error = flight.failure(link.endpoint());
        flight.job.finish(Err(error));
    }

    /// Whether part of a frame is held that is not just another request's reply on its way in.
    fn is_stuck_mid_frame(&self, link: &Link, expired: usize) -> bool {
        let for_another =
            |(index, reply): (usize, Signature)| index != expired && reply.begins_with(&link.input);
        !link.input.is_empty() && !self.replies.transactions.awaited().enumerate().any(for_another)
    }

    /// Closes the connection, and fails every request that awaits a reply on it.
    #[cold]
    fn give_up(&mut self, link: &mut Link, error: &Error) {
        link.close(error);
        self.greeting.note_closed();
        for job in self.replies.transactions.abandon().chain(self.unanswered.take()) {
            job.fail(error.clone());
        }
    }
}
