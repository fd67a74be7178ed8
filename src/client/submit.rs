//! Handing a job to the link of a bus, and waiting for its result.

use std::future::poll_fn;

use tokio::sync::mpsc;

use super::bus::{Bus, Route};
use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Framing, Request, Response},
    transport::{Destination, Job, ReplyHandle},
};

impl Bus {
    /// Sends a write to every device of an RTU or ASCII line, and waits for the turnaround delay.
    ///
    /// No device replies, so success means only that the request was sent. It does not wait for
    /// [exclusive](crate::Client::exclusive) sequences. If you drop the future, the request may
    /// still be sent.
    ///
    /// ```
    /// use wattbus::protocol::{Framing, Request};
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::new();
    /// # simulator.add(5, wattbus::sim::Registers::new().with(100, &[0]));
    /// # let bus = wattbus::Bus::open(simulator.endpoint(Framing::Rtu)).await?;
    /// bus.broadcast(Request::WriteRegister(100, 7)).await?;
    /// assert_eq!(bus.unit(5).read_holding_registers(100, 1).await?, [7]);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`ErrorKind::Unsupported`] on Modbus TCP, [`ErrorKind::InvalidInput`] for a request that
    /// reads, and [`ErrorKind::Connect`] or [`ErrorKind::Disconnected`] if the link is down.
    pub async fn broadcast(&self, request: Request) -> Result<()> {
        use Request::*;
        request.check()?;
        if self.endpoint().framing() == Framing::Tcp {
            return Err(Error::new(ErrorKind::Unsupported, "Modbus TCP has no broadcast")
                .with_hint("unit 0 is an ordinary unit there: use `bus.unit(0)`"));
        }
        if !request.is_write() || matches!(request, ReadWriteRegisters { .. }) {
            return Err(Error::invalid_input(format!(
                "cannot {request} by broadcast, as no reply comes"
            )));
        }
        let note_write = || self.units().values().for_each(|unit| unit.note_write());
        let timeout = self.endpoint().options.timeout;
        note_write();
        let (job, reply) = Job::new(self.pending(Destination::Broadcast, request, timeout));
        let sent = self.submit(job, &reply).await;
        // Note it again, because settings may have been read while the broadcast was queued.
        note_write();
        sent.map(drop)
    }

    /// Sends a job, and waits for its result.
    pub(super) async fn submit(&self, job: Job, reply: &ReplyHandle) -> Result<Response> {
        match self.route() {
            Route::Wire(link) if !self.home().may_be_idle() => link.call(job, reply).await,
            // Boxed, since it is rare and would enlarge every future that reads.
            _ => Box::pin(self.wait_for(reply, self.enqueue(job))).await,
        }
    }

    /// Hands a job over, and does not wait for its result.
    pub(super) async fn enqueue(&self, job: Job) {
        match self.route() {
            Route::Queue(jobs) => drop(jobs.send(job).await),
            Route::Wire(link) => link.enqueue(job),
            Route::Replay(_) => {
                // Yield first, so that the caller reads `now()` before another reply changes it.
                tokio::task::yield_now().await;
                self.try_enqueue(job);
            }
        }
    }

    /// Like [`enqueue`](Self::enqueue), but drops the job if the queue is full.
    pub(super) fn try_enqueue(&self, job: Job) {
        match self.route() {
            Route::Wire(link) => link.enqueue(job),
            Route::Replay(_) if self.is_closed() => {}
            Route::Replay(replay) => replay.answer(job, self.status()),
            Route::Queue(jobs) => {
                if let Err(mpsc::error::TrySendError::Full(job)) = jobs.try_send(job) {
                    job.drop_as_queue_is_full();
                }
            }
        }
    }

    /// Runs `first`, and then waits for the result of a job that a task sends.
    pub(super) async fn wait_for(
        &self,
        reply: &ReplyHandle,
        first: impl Future<Output = ()>,
    ) -> Result<Response> {
        let result = async {
            first.await;
            poll_fn(|context| reply.poll(context.waker())).await
        };
        self.home().unless_idle(reply.pending().timeout, result).await.map_err(|idle| {
            let is_unknown = !reply.withdraw() && reply.pending().request.is_write();
            if is_unknown { idle.with_outcome_unknown() } else { idle }
        })?
    }
}
