//! The task that owns a Modbus TCP connection, with one or more requests in flight.

use std::pin::pin;

use tokio::time::{self, Instant};

use super::{Connection, Job, Jobs};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{
        MAX_PDU, Response,
        mbap::{self, Header},
    },
};

struct Socket {
    connection: Connection,
    input: Vec<u8>,
    output: Vec<u8>,
    /// The job that is next to be sent, while it waits out the gap.
    next: Option<Job>,
    in_flight: Vec<InFlight>,
    last_transaction: u16,
    /// The longest reply ever asked for. A longer frame is a broken one.
    longest_reply: usize,
}

struct InFlight {
    transaction: u16,
    job: Job,
    deadline: Instant,
    /// The id of a frame that came meanwhile and answered nothing.
    stray: Option<u16>,
}

pub(super) async fn run(connection: Connection, mut jobs: Jobs) {
    let limit = usize::from(connection.endpoint().options.in_flight);
    let mut socket = Socket {
        connection,
        input: Vec::new(),
        output: Vec::new(),
        next: None,
        in_flight: Vec::with_capacity(limit),
        last_transaction: 0,
        longest_reply: MAX_PDU,
    };
    let mut more_may_come = true;
    let mut timer = pin!(time::sleep_until(Instant::now()));
    while more_may_come || !socket.in_flight.is_empty() || socket.next.is_some() {
        let wake = socket.next_deadline();
        // Moving a timer costs more than letting it fire early, once a time-out, for nothing.
        if let Some(wake) = wake.filter(|wake| timer.is_elapsed() || *wake < timer.deadline()) {
            timer.as_mut().reset(wake);
        }
        let has_room = more_may_come && socket.next.is_none() && socket.in_flight.len() < limit;
        tokio::select! {
            biased;
            received = socket.connection.receive(&mut socket.input) => {
                if let Err(error) = received.and_then(|()| socket.take_frames()) {
                    socket.give_up(&error);
                }
            }
            () = &mut timer, if wake.is_some() => {}
            job = jobs.recv(), if has_room => {
                more_may_come = job.is_some();
                socket.next = job;
            }
        }
        // After every event, since endless input would keep the other branches from their turn.
        socket.expire();
        if more_may_come && socket.next.is_none() && socket.in_flight.len() < limit {
            socket.next = jobs.try_recv().ok();
        }
        socket.send_next().await;
    }
}

impl Socket {
    fn gap_end(&self) -> Instant {
        self.connection.last_activity + self.connection.endpoint().options.gap
    }

    fn next_deadline(&self) -> Option<Instant> {
        let replies = self.in_flight.iter().map(|flight| flight.deadline);
        let gap = self.next.as_ref().map(|_| self.gap_end());
        replies.chain(gap).min().or_else(|| self.connection.idle_deadline())
    }

    async fn send_next(&mut self) {
        let gap = self.connection.endpoint().options.gap;
        let gap_end = self.gap_end();
        let Some(job) = self.next.take_if(|_| gap.is_zero() || Instant::now() >= gap_end) else {
            return;
        };
        if self.in_flight.is_empty()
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
        let transaction = self.new_transaction();
        self.longest_reply = self.longest_reply.max(mbap::longest_reply(&job.request));
        self.output.clear();
        mbap::append_frame(&mut self.output, transaction, job.unit(), |pdu| {
            job.request.append_to(pdu)
        });
        job.sent = true;
        let sent = self.connection.send(&self.output, job.timeout).await;
        let deadline = self.connection.last_activity + job.timeout;
        self.in_flight.push(InFlight { transaction, job, deadline, stray: None });
        if let Err(error) = sent {
            self.give_up(&error);
        }
    }

    fn new_transaction(&mut self) -> u16 {
        loop {
            self.last_transaction = self.last_transaction.wrapping_add(1);
            if self.in_flight.iter().all(|flight| flight.transaction != self.last_transaction) {
                return self.last_transaction;
            }
        }
    }

    /// Hands out every whole frame in the input. An error means that alignment is lost.
    fn take_frames(&mut self) -> Result<()> {
        while let Some((header, length)) = mbap::leading_frame(&self.input, self.longest_reply)? {
            self.connection.note_reply();
            let any_id = self.connection.endpoint().options.ignore_transaction_id;
            let answers = |flight: &InFlight| any_id || flight.transaction == header.transaction;
            match self.in_flight.iter().position(answers) {
                Some(index) => self.answer(index, header, length)?,
                None => {
                    self.connection.note_discarded(length);
                    self.in_flight
                        .iter_mut()
                        .for_each(|flight| flight.stray = Some(header.transaction));
                }
            }
            self.input.drain(..length);
        }
        Ok(())
    }

    fn answer(&mut self, index: usize, header: Header, length: usize) -> Result<()> {
        let awaited = self.in_flight.iter().map(|flight| (flight.transaction, &flight.job.request));
        let job = &self.in_flight[index].job;
        let pdu = &self.input[mbap::HEADER..length];
        let mut result = Response::decode(&job.request, pdu);
        let misshapen = result.as_ref().is_err_and(|error| error.exception().is_none());
        if !mbap::is_aligned(&self.input, length, awaited)
            || misshapen && !mbap::is_self_consistent(pdu)
        {
            return Err(mbap::broken("a frame whose length is not what follows", &self.input));
        }
        if header.unit != job.unit() && !self.connection.endpoint().options.ignore_unit_id {
            result = Err(wrong_id(job, "unit", header.unit.into(), job.unit().into()));
        }
        self.in_flight.remove(index).job.finish(result);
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
        if self.in_flight.is_empty() && self.next.is_none() {
            return self.give_up(&Error::new(ErrorKind::Disconnected, "idle"));
        }
        while let Some(index) = self.in_flight.iter().position(|flight| flight.deadline <= now) {
            let half_open = self.connection.note_timeout();
            if self.is_stuck_mid_frame(index) {
                return self.give_up(&mbap::broken("a frame that was cut short", &self.input));
            }
            let InFlight { transaction, job, stray, .. } = self.in_flight.remove(index);
            let endpoint = self.connection.endpoint();
            let error = match stray {
                Some(stray) => wrong_id(&job, "transaction", stray, transaction),
                None => job.timed_out(endpoint),
            };
            if half_open || endpoint.options.ignore_transaction_id {
                self.give_up(&Error::new(
                    ErrorKind::Disconnected,
                    "the connection had gone silent",
                ));
            }
            job.finish(Err(error));
        }
    }

    /// Whether part of a frame is held that is not just another request's reply on its way in.
    fn is_stuck_mid_frame(&self, expired: usize) -> bool {
        let for_another = |(index, flight): (usize, &InFlight)| {
            let id = flight.transaction.to_be_bytes();
            index != expired && self.input.iter().zip(id).all(|(byte, wanted)| *byte == wanted)
        };
        !self.input.is_empty() && !self.in_flight.iter().enumerate().any(for_another)
    }

    /// Closes the connection, and fails every request that awaits a reply on it.
    fn give_up(&mut self, error: &Error) {
        self.connection.close(error);
        self.connection.note_discarded(self.input.len());
        self.input.clear();
        for InFlight { job, .. } in self.in_flight.drain(..) {
            let error = error.clone().with_context(format_args!("cannot {}", job.request));
            job.finish(Err(error));
        }
    }
}

fn wrong_id(job: &Job, which: &str, received: u16, sent: u16) -> Error {
    let request = &job.request;
    let message = format!("the reply to {request} bears {which} id {received}, not {sent}");
    Error::new(ErrorKind::WrongReply, message)
        .with_hint(format!("if this gateway always does that, set ignore_{which}_id=true"))
}
