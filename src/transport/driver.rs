//! The one loop that moves bytes between a stream and the machine of its framing.

use std::{
    io,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use tokio::{io::AsyncReadExt, time::Instant};

use super::{
    dial,
    endpoint::Io,
    instant::InstantReplies,
    job::{Job, QUEUE_LENGTH},
    line::Line,
    link::Link,
    machine::{Machine, Need, earliest},
    mbap::Mbap,
    pace::Pace,
    relay::Relay,
    shared::Shared,
    udp,
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::Framing,
};

/// Room for a reply, for each request that may be in flight.
const READ_SIZE: usize = 512;

/// After so many reads in a row, deadlines and other tasks get their turn.
const MOST_READS: usize = 16;

pub(super) struct Driver {
    pub link: Link,
    machine: Box<dyn Machine>,
    /// Whether the machine held a job when it was last driven.
    is_busy: bool,
    stream: Option<Box<dyn Io>>,
    /// What the stream wakes when it is ready.
    relay: Arc<Relay>,
    waker: Waker,
    read_size: usize,
    /// `None` where it gains nothing: with pipelining, or a serial line's framing.
    instant_replies: Option<InstantReplies>,
    pub pace: Pace,
    /// How many calls keep `idle_close` from falling due.
    pub holders: usize,
}

impl Driver {
    pub fn new(shared: Arc<Shared>, relay: Arc<Relay>) -> Self {
        let link = Link::new(shared, Instant::now());
        let endpoint = link.endpoint();
        let machine: Box<dyn Machine> = match endpoint.framing() {
            Framing::Tcp => Box::new(Mbap::new(&link)),
            Framing::Rtu | Framing::Ascii => Box::<Line>::default(),
        };
        let read_size = match endpoint.is_udp() {
            true => udp::LONGEST_DATAGRAM,
            false => READ_SIZE * usize::from(endpoint.options.in_flight),
        };
        let is_quick = endpoint.framing() == Framing::Tcp && endpoint.options.in_flight == 1;
        Self {
            instant_replies: is_quick.then(InstantReplies::default),
            link,
            machine,
            is_busy: false,
            stream: None,
            waker: relay.clone().into(),
            relay,
            read_size,
            pace: Pace::default(),
            holders: 0,
        }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.link.queue.is_empty() && !self.is_busy
    }

    /// Whether a job is queued that could share the wire with another that is there.
    pub fn is_crowded(&self) -> bool {
        self.link.queue.len() + usize::from(self.is_busy) > 1
    }

    #[inline]
    pub fn enqueue(&mut self, job: Job) {
        let queue = &mut self.link.queue;
        if queue.len() >= QUEUE_LENGTH {
            queue.retain(|job| !job.is_abandoned());
        }
        if queue.len() >= QUEUE_LENGTH && job.is_clean_up() {
            return job.drop_for_want_of_room();
        }
        queue.push_back(job);
    }

    /// Takes the outcome of a dial. With `was_tried` false, the back-off outlasted the job.
    pub fn dialled(&mut self, outcome: Result<Box<dyn Io>>, was_tried: bool) {
        self.link.now = Instant::now();
        match outcome {
            Ok(stream) => {
                self.stream = Some(stream);
                self.relay.note_readiness();
                self.link.note_opened();
            }
            Err(error) => {
                if was_tried {
                    self.link.back_off(&error);
                }
                self.machine.not_opened(&mut self.link, error);
            }
        }
    }

    /// Does all that can be done without waiting, and says what is needed next: never a write.
    pub fn drive(&mut self) -> Need {
        let was_idle = self.is_idle();
        self.link.now = Instant::now();
        // Input goes first: it may be a reply that is just in time, or the end of the connection.
        if self.relay.take_readiness() {
            self.read();
        }
        let (mut need, has_sent) = self.advance();
        if has_sent && !self.link.is_writing() && self.take_instant_reply() {
            need = self.advance().0;
        }
        (self.link.looked_at, self.is_busy) = (None, !self.machine.is_idle());
        match need {
            Need::Wait(until) if self.link.is_writing() => {
                Need::Wait(earliest(until, self.link.write_deadline))
            }
            Need::Wait(None) if self.is_idle() => {
                if !was_idle {
                    self.link.last_used = self.link.now;
                }
                Need::Wait(self.close_if_unused())
            }
            need => need,
        }
    }

    /// Lets the machine go as far as it can. Says what it needs next, and whether it sent anything.
    #[inline(always)]
    fn advance(&mut self) -> (Need, bool) {
        let mut has_sent = false;
        loop {
            self.write();
            let need = self.machine.advance(&mut self.link);
            self.follow_close();
            if need != Need::Write {
                return (need, has_sent);
            }
            has_sent = true;
        }
    }

    /// Takes what has come while a request was being written, and says whether there was any.
    #[inline]
    fn take_instant_reply(&mut self) -> bool {
        let (Some(instant), Some(stream)) = (&mut self.instant_replies, &self.stream) else {
            return false;
        };
        if self.relay.take_readiness() {
            // Another thread of the runtime has seen it first.
            self.link.now = Instant::now();
            self.read();
            return true;
        }
        let Some(read) = instant.read(&**stream, &mut self.link.input, self.read_size) else {
            return false;
        };
        self.link.now = Instant::now();
        self.take(read);
        true
    }

    /// Hands the outcome of a read to the machine.
    #[inline(always)]
    fn take(&mut self, read: io::Result<usize>) {
        match read {
            Ok(0) => self.lose(None),
            Err(cause) => self.lose(Some(cause)),
            Ok(count) => {
                self.link.note_received(count);
                self.pace.note_read(self.link.now);
                self.machine.receive(&mut self.link, count);
                self.follow_close();
            }
        }
    }

    /// Reads until the stream has no more, and so will wake us.
    #[inline(always)]
    fn read(&mut self) {
        for _ in 0..MOST_READS {
            let Some(stream) = &mut self.stream else { return };
            self.link.input.reserve(self.read_size);
            let mut context = Context::from_waker(&self.waker);
            let read = pin!(stream.read_buf(&mut self.link.input)).poll(&mut context);
            let Poll::Ready(read) = read else { return };
            self.take(read);
        }
        self.waker.wake_by_ref();
    }

    #[inline(always)]
    fn write(&mut self) {
        let Some(deadline) = self.link.write_deadline else { return };
        match self.poll_write() {
            Poll::Ready(Ok(())) => self.link.write_deadline = None,
            Poll::Ready(Err(cause)) => self.lose(Some(cause)),
            Poll::Pending if self.link.now >= deadline => {
                self.lose(Some(io::ErrorKind::TimedOut.into()));
            }
            Poll::Pending => {}
        }
    }

    #[inline(always)]
    fn poll_write(&mut self) -> Poll<io::Result<()>> {
        let mut context = Context::from_waker(&self.waker);
        let mut stream = Pin::new(&mut **self.stream.as_mut().ok_or(io::ErrorKind::NotConnected)?);
        while !self.link.output.is_empty() {
            match ready!(stream.as_mut().poll_write(&mut context, &self.link.output))? {
                0 => return Poll::Ready(Err(io::ErrorKind::WriteZero.into())),
                count => drop(self.link.output.drain(..count)),
            }
        }
        // Flushing a serial port blocks the thread until the last bit has left.
        match self.link.endpoint().is_serial() {
            true => Poll::Ready(Ok(())),
            false => stream.poll_flush(&mut context),
        }
    }

    #[cold]
    fn lose(&mut self, cause: Option<io::Error>) {
        let error = dial::explain_loss(self.link.endpoint(), cause);
        self.link.note_closed_by_peer(&error);
        self.machine.lost(&mut self.link, &error);
        self.follow_close();
    }

    /// Drops the stream if the link has been closed.
    #[inline]
    fn follow_close(&mut self) {
        if !self.link.is_open() {
            (self.stream, self.link.write_deadline) = (None, None);
            self.link.output.clear();
        }
    }

    /// Carries out `idle_close`, or says when it falls due.
    #[inline]
    fn close_if_unused(&mut self) -> Option<Instant> {
        let deadline = self.link.idle_deadline().filter(|_| self.holders == 0)?;
        if deadline > self.link.now {
            return Some(deadline);
        }
        let error = Error::new(ErrorKind::Disconnected, "idle");
        self.link.close(&error);
        self.machine.lost(&mut self.link, &error);
        self.follow_close();
        None
    }
}
