//! The I/O loop, which moves bytes between a stream and the state machine of its framing.

use std::{
    io,
    pin::{Pin, pin},
    sync::Arc,
    task::{Context, Poll, Waker, ready},
};

use tokio::{io::AsyncReadExt, time::Instant};

use super::{
    connect,
    job::{Job, QUEUE_LENGTH},
    line::Line,
    link_state::LinkState,
    machine::{Machine, Need, earliest},
    mbap::Mbap,
    status::Status,
    stream::Io,
    udp,
    unseen_input::UnseenInput,
    waker_proxy::WakerProxy,
};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::Framing,
};

/// The size of a read, for each request that may be in flight.
const READ_SIZE: usize = 512;

/// After this many reads in a row, deadlines and other tasks get their turn.
const MOST_READS: usize = 16;

pub(super) struct IoLoop {
    pub link: LinkState,
    machine: Box<dyn Machine>,
    /// Whether the machine held a job at the end of the last run.
    is_busy: bool,
    stream: Option<Box<dyn Io>>,
    /// What the stream wakes when it is ready.
    wakers: Arc<WakerProxy>,
    waker: Waker,
    read_size: usize,
    unseen: UnseenInput,
    /// How many calls postpone `idle_close`.
    pub kept_open_by: usize,
}

impl IoLoop {
    pub fn new(status: Arc<Status>, wakers: Arc<WakerProxy>) -> Self {
        let link = LinkState::new(status, Instant::now());
        let endpoint = link.endpoint();
        let machine: Box<dyn Machine> = match endpoint.framing() {
            Framing::Tcp => Box::new(Mbap::new(&link)),
            Framing::Rtu | Framing::Ascii => Box::<Line>::default(),
        };
        let read_size = match endpoint.is_udp() {
            true => udp::LONGEST_DATAGRAM,
            false => READ_SIZE * usize::from(endpoint.options.in_flight),
        };
        Self {
            unseen: UnseenInput::new(link.now),
            link,
            machine,
            is_busy: false,
            stream: None,
            waker: wakers.clone().into(),
            wakers,
            read_size,
            kept_open_by: 0,
        }
    }

    #[inline]
    pub fn is_idle(&self) -> bool {
        self.link.queue.is_empty() && !self.is_busy
    }

    pub fn is_free_for(&self, unit: u8) -> bool {
        self.is_idle() && !self.machine.is_guarded(unit, Instant::now())
    }

    /// Whether the link is idle, and may have input that the runtime has not reported.
    pub fn may_have_unseen_input(&mut self) -> bool {
        let Some(stream) = self.stream.as_deref().filter(|_| self.is_idle()) else { return false };
        self.link.now = Instant::now();
        self.unseen.may_exist(&self.link, stream)
    }

    pub fn has_several_jobs(&self) -> bool {
        self.link.queue.len() + usize::from(self.is_busy) > 1
    }

    #[inline]
    pub fn enqueue(&mut self, job: Job) {
        let queue = &mut self.link.queue;
        if queue.len() >= QUEUE_LENGTH {
            queue.retain(|job| !job.is_abandoned());
        }
        if queue.len() >= QUEUE_LENGTH && job.is_clean_up() {
            return job.drop_as_queue_is_full();
        }
        queue.push_back(job);
    }

    /// Takes the result of connecting. `was_tried` is false if the job gave up during the backoff.
    pub fn connected(&mut self, outcome: Result<Box<dyn Io>>, was_tried: bool) {
        self.link.now = Instant::now();
        match outcome {
            Ok(stream) => {
                self.stream = Some(stream);
                self.wakers.note_readiness();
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

    /// Does all that can be done without waiting. Returns what is needed next, which is never a
    /// write.
    pub fn run(&mut self) -> Need {
        let was_idle = self.is_idle();
        self.link.now = Instant::now();
        // Read first: the input may be a reply that is just in time, or the end of the connection.
        if self.wakers.take_readiness() {
            self.read();
            if !self.link.queue.is_empty() {
                // An observer may have been slow, and that must not shorten the next timeout.
                self.link.now = Instant::now();
            }
        }
        let need =
            match self.unseen.need(&self.link, !self.machine.is_idle(), self.stream.as_deref()) {
                Some(need) => need,
                None => self.advance(),
            };
        (self.link.input_polled_at, self.is_busy) = (None, !self.machine.is_idle());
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

    /// Advances the machine as far as it can go. Returns what it needs next.
    #[inline(always)]
    fn advance(&mut self) -> Need {
        loop {
            self.write();
            let need = self.machine.advance(&mut self.link);
            self.drop_stream_if_closed();
            self.unseen.deadline = match need {
                Need::Write => continue,
                Need::Wait(until) => until,
                Need::Connect { .. } | Need::PollInput(_) => None,
            };
            return need;
        }
    }

    /// Gives the result of a read to the machine.
    #[inline(always)]
    fn take(&mut self, read: io::Result<usize>) {
        match read {
            Ok(0) => self.connection_lost(None),
            Err(cause) => self.connection_lost(Some(cause)),
            Ok(count) => {
                self.link.note_received(count);
                self.machine.receive(&mut self.link, count);
                self.drop_stream_if_closed();
            }
        }
    }

    /// Reads until the stream returns `Pending`, so that it wakes the loop for the next input.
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
            Poll::Ready(Err(cause)) => self.connection_lost(Some(cause)),
            Poll::Pending if self.link.now >= deadline => {
                self.connection_lost(Some(io::ErrorKind::TimedOut.into()));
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
    fn connection_lost(&mut self, cause: Option<io::Error>) {
        let error = connect::explain_loss(self.link.endpoint(), cause);
        self.link.note_closed_by_peer(&error);
        self.machine.lost(&mut self.link, &error);
        self.drop_stream_if_closed();
    }

    #[inline]
    fn drop_stream_if_closed(&mut self) {
        if !self.link.is_open() {
            (self.stream, self.link.write_deadline) = (None, None);
            self.link.output.clear();
        }
    }

    /// Closes the link if `idle_close` is due. Otherwise returns when it will be.
    #[inline]
    fn close_if_unused(&mut self) -> Option<Instant> {
        let deadline = self.link.idle_deadline().filter(|_| self.kept_open_by == 0)?;
        if deadline > self.link.now {
            return Some(deadline);
        }
        let error = Error::new(ErrorKind::Disconnected, "idle");
        self.link.close(&error);
        self.machine.lost(&mut self.link, &error);
        self.drop_stream_if_closed();
        None
    }
}
