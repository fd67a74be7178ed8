//! The task that owns a Modbus TCP connection, with one or more requests in flight.

use std::{collections::VecDeque, pin::pin};

use tokio::{
    sync::mpsc::error::TryRecvError,
    time::{self, Instant},
};

use super::{
    Connection, Job, Jobs, QUEUE_LENGTH,
    endpoint::Options,
    transactions::{InFlight, Stray, Transactions},
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        MAX_PDU, Response,
        alignment::{self, Signature},
        mbap::{self, Header},
    },
};

struct Socket {
    connection: Connection,
    input: Vec<u8>,
    output: Vec<u8>,
    /// Jobs that wait out the gap, or an unattended request to their unit.
    queue: VecDeque<Job>,
    transactions: Transactions,
    /// The latest deadline so far. Frames that come after it do not prolong the gap.
    last_deadline: Instant,
    /// The longest reply ever asked for. A longer frame is a broken one.
    longest_reply: usize,
}

pub(super) async fn run(connection: Connection, mut jobs: Jobs) {
    let mut socket = Socket {
        last_deadline: Instant::now() + connection.endpoint().options.timeout,
        connection,
        input: Vec::new(),
        output: Vec::new(),
        queue: VecDeque::new(),
        transactions: Transactions::default(),
        longest_reply: MAX_PDU,
    };
    let mut more_may_come = true;
    let mut timer = pin!(time::sleep_until(Instant::now()));
    while more_may_come || !socket.is_idle() {
        let wake = socket.next_deadline();
        // Moving a timer costs more than letting it fire early, once a time-out, for nothing.
        if let Some(wake) = wake.filter(|wake| timer.is_elapsed() || *wake < timer.deadline()) {
            timer.as_mut().reset(wake);
        }
        let (held, takes_jobs) = (socket.input.len(), more_may_come && socket.has_room());
        tokio::select! {
            biased;
            received = socket.connection.receive(&mut socket.input) => {
                let latest = socket.input.len() - held;
                if let Err(error) = received.and_then(|()| socket.take_frames(latest)) {
                    socket.give_up(&error);
                }
                // Here too, since endless input would keep the timer from its turn.
                socket.expire();
            }
            () = &mut timer, if wake.is_some() => socket.expire(),
            job = jobs.recv(), if takes_jobs => {
                more_may_come = job.is_some();
                socket.queue.extend(job);
            }
        }
        loop {
            match socket.has_room().then(|| jobs.try_recv()) {
                Some(Ok(job)) => socket.queue.push_back(job),
                Some(Err(TryRecvError::Disconnected)) => more_may_come = false,
                Some(Err(TryRecvError::Empty)) | None => {}
            }
            let Some(job) = socket.take_next() else { break };
            socket.connect_and_send(job).await;
        }
    }
}

impl Socket {
    fn options(&self) -> &Options {
        &self.connection.endpoint().options
    }

    fn is_idle(&self) -> bool {
        self.transactions.in_flight.is_empty() && self.queue.is_empty()
    }

    fn may_send(&self) -> bool {
        self.transactions.in_flight.len() < self.options().in_flight.into()
            && !self.connection.seems_half_open()
    }

    fn has_room(&self) -> bool {
        self.may_send() && self.queue.len() < QUEUE_LENGTH
    }

    /// Where the next job to send stands in the queue.
    ///
    /// A device may carry out pipelined requests in any order. One whose caller has given up the
    /// unit's turn could so land inside the next caller's sequence, and is therefore waited for.
    fn next_index(&self) -> Option<usize> {
        if self.queue.is_empty() || !self.may_send() {
            return None;
        }
        let is_free = |job: &Job| {
            let holds_up = |other: &Job| other.unit() == job.unit() && other.is_unattended();
            !self.transactions.in_flight.iter().any(|flight| holds_up(&flight.job))
        };
        self.queue.iter().position(is_free)
    }

    fn gap_end(&self) -> Instant {
        self.connection.last_activity.min(self.last_deadline) + self.options().gap
    }

    fn next_deadline(&self) -> Option<Instant> {
        let replies = self.transactions.in_flight.iter().map(|flight| flight.deadline);
        let gap = self.next_index().map(|_| self.gap_end());
        replies.chain(gap).min().or_else(|| self.connection.idle_deadline())
    }

    fn take_next(&mut self) -> Option<Job> {
        self.queue.front()?;
        self.queue.retain(|job| !job.is_abandoned());
        let index = self.next_index()?;
        let is_due = self.options().gap.is_zero() || Instant::now() >= self.gap_end();
        is_due.then(|| self.queue.remove(index))?
    }

    async fn connect_and_send(&mut self, job: Job) {
        if self.transactions.in_flight.is_empty()
            && !self.input.is_empty()
            && self.connection.endpoint().can_redial()
        {
            // The rest may never come, and would then be made up from the next reply.
            self.give_up(&mbap::broken("part of a frame that nobody awaits", &self.input));
        }
        let Some(job) = job.if_still_wanted(&self.connection.shared) else {
            return;
        };
        if !self.connection.is_open() {
            if let Err(error) = self.connection.open(job.timeout).await {
                return job.finish(Err(error));
            }
        }
        // Dialling takes time, in which the caller may have gone.
        if !job.is_abandoned() {
            self.send(job).await;
        }
    }

    async fn send(&mut self, mut job: Job) {
        let transaction = self.transactions.new_id();
        self.longest_reply = self.longest_reply.max(mbap::longest_reply(&job.request));
        self.output.clear();
        mbap::append_frame(&mut self.output, transaction, job.unit(), |pdu| {
            job.request.append_to(pdu)
        });
        job.sent = true;
        let sent = self.connection.send(&self.output, job.timeout).await;
        let deadline = self.connection.last_activity + job.timeout;
        self.last_deadline = self.last_deadline.max(deadline);
        let signature = Signature::new(transaction, job.unit(), &job.request);
        self.transactions.in_flight.push(InFlight {
            signature,
            job,
            deadline,
            stray: None,
            held: None,
        });
        if let Err(error) = sent {
            self.give_up(&error);
        }
    }

    /// Hands out every whole frame in the input, whose `latest` bytes have just come.
    ///
    /// An error means that alignment is lost.
    fn take_frames(&mut self, latest: usize) -> Result<()> {
        while let Some((header, length)) = mbap::leading_frame(&self.input, self.longest_reply)? {
            self.connection.note_reply();
            match self.claim(header) {
                Some(index) => self.answer(index, length, latest)?,
                None => self.connection.note_discarded(length),
            }
            self.input.drain(..length);
        }
        Ok(())
    }

    /// The request in flight that a frame answers. One that answers none is noted as a stray.
    fn claim(&mut self, header: Header) -> Option<usize> {
        let &Options { ignore_unit_id, ignore_transaction_id, .. } = self.options();
        let awaits_it = |flight: &InFlight| {
            flight.held.is_none()
                && (ignore_transaction_id || flight.signature.transaction == header.transaction)
        };
        let Some(index) = self.transactions.in_flight.iter().position(awaits_it) else {
            self.transactions.note_stray(header.transaction);
            return None;
        };
        let flight = &mut self.transactions.in_flight[index];
        if header.unit != flight.job.unit() && !ignore_unit_id {
            flight.stray = Some(Stray::Unit(header.unit));
            return None;
        }
        Some(index)
    }

    fn answer(&mut self, index: usize, length: usize, latest: usize) -> Result<()> {
        let pdu = &self.input[mbap::HEADER..length];
        let result = Response::decode(&self.transactions.in_flight[index].job.request, pdu);
        let misshapen = result.as_ref().is_err_and(|error| error.exception().is_none());
        let is_pipelined = self.options().in_flight > 1;
        if !alignment::is_aligned(&self.input, length, self.transactions.known(), is_pipelined)
            || misshapen && !mbap::is_self_consistent(pdu)
        {
            return Err(mbap::broken("a frame whose length is not what follows", &self.input));
        }
        self.transactions
            .answer(index, result, |other| other.may_begin_in(&self.input, length, latest));
        Ok(())
    }

    fn expire(&mut self) {
        let Some(deadline) = self.next_deadline() else {
            return;
        };
        let now = Instant::now();
        if deadline > now {
            return;
        }
        if self.is_idle() {
            return self.give_up(&Error::new(ErrorKind::Disconnected, "idle"));
        }
        let is_overdue = |flight: &InFlight| flight.deadline <= now;
        while let Some(index) = self.transactions.in_flight.iter().position(is_overdue) {
            self.connection.note_timeout();
            if self.is_stuck_mid_frame(index) {
                return self.give_up(&mbap::broken("a frame that was cut short", &self.input));
            }
            let flight = self.transactions.take_overdue(index);
            // Requests still in flight get their time: one answer clears the suspicion.
            let is_dead =
                self.connection.seems_half_open() && self.transactions.in_flight.is_empty();
            if is_dead || self.options().ignore_transaction_id {
                self.give_up(&Error::new(
                    ErrorKind::Disconnected,
                    "the connection has gone silent",
                ));
            }
            let error = flight.failure(self.connection.endpoint());
            flight.job.finish(Err(error));
        }
    }

    /// Whether part of a frame is held that is not just another request's reply on its way in.
    fn is_stuck_mid_frame(&self, expired: usize) -> bool {
        let for_another =
            |(index, reply): (usize, Signature)| index != expired && reply.begins_with(&self.input);
        !self.input.is_empty() && !self.transactions.awaited().enumerate().any(for_another)
    }

    /// Closes the connection, and fails every request that awaits a reply on it.
    fn give_up(&mut self, error: &Error) {
        self.connection.close(error);
        self.connection.note_discarded(self.input.len());
        self.input.clear();
        for job in self.transactions.abandon() {
            let error = error.clone().with_context(format_args!("cannot {}", job.request));
            job.finish(Err(error));
        }
    }
}
