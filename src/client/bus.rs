//! A shared link and the task that runs it.

use std::{
    collections::HashMap,
    fmt,
    future::poll_fn,
    sync::{Arc, Mutex, PoisonError, atomic::AtomicU64},
    time::Duration,
};

use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinHandle,
};

use crate::{
    error::{Error, ErrorKind, Result},
    protocol::{Framing, Request, Response},
    transport::{
        self, Claim, Destination, Endpoint, Hub, Job, Jobs, KeepOpen, QUEUE_LENGTH, Replay, Shared,
        Stats, Ticket, Waiter, dial,
    },
};

/// One serial line or socket, shared by any number of tasks and units.
///
/// Clones are cheap and share the link, which closes when the last clone or
/// [`Client`](crate::Client) is dropped.
/// A lost link is opened again by the next request.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let simulator = wattbus::sim::Simulator::with(17, wattbus::Model::ALL[0]);
/// # let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;
/// # let url = server.endpoint().to_string();
/// let bus = wattbus::Bus::connect(&url).await?;
/// let words = bus.unit(17).read_holding_registers(0x4000, 6).await?;
/// assert_eq!(words.len(), 6);
/// assert_eq!(bus.stats().requests, 1);
/// # Ok(()) }
/// ```
#[derive(Clone)]
pub struct Bus(Arc<Inner>);

struct Inner {
    shared: Arc<Shared>,
    route: Route,
    /// It has no permits, and is closed with the bus.
    closing: Semaphore,
    task: tokio::sync::Mutex<Option<JoinHandle<()>>>,
    units: Mutex<HashMap<u8, Arc<UnitState>>>,
}

/// Where the jobs of a bus go.
enum Route {
    Wire(Arc<Hub>),
    /// To a task that carries them out in a way of its own.
    Queue(mpsc::Sender<Job>),
}

impl Drop for Inner {
    fn drop(&mut self) {
        if let Route::Wire(hub) = &self.route {
            hub.let_go();
        }
    }
}

/// What all clients of one unit share.
#[derive(Debug)]
pub(super) struct UnitState {
    /// A request takes one permit and a sequence takes all. So a unit has no more jobs queued than
    /// can be in flight, and a first-come queue gives every unit its turn.
    pub turns: Arc<Semaphore>,
    pub writes: AtomicU64,
}

impl Bus {
    /// Opens the link that a URL names.
    ///
    /// The forms are `tcp://host[:502]`, `rtu:///dev/ttyUSB0`, `rtu://COM3` and the others of
    /// [`Endpoint`], followed by its options as in `?baud=9600&retries=0`.
    pub async fn connect(url: &str) -> Result<Self> {
        Self::open(url.parse()?).await
    }

    /// Opens the link that `endpoint` describes.
    pub async fn open(endpoint: Endpoint) -> Result<Self> {
        if endpoint.replay_file().is_some() {
            return Self::open_lazily(endpoint);
        }
        dial::check(&endpoint)?;
        let stream = Box::pin(dial::open(&endpoint)).await?;
        let shared = Shared::new(endpoint);
        let hub = Hub::new(shared.clone(), Some(stream));
        Self::start(shared, Route::Wire(hub.clone()), transport::run(hub))
    }

    /// Like [`open`](Self::open), but leaves connecting to the first request.
    ///
    /// For programs that must start while a gateway is down or an adapter unplugged.
    pub fn open_lazily(endpoint: Endpoint) -> Result<Self> {
        if let Some(path) = endpoint.replay_file() {
            let replay = Replay::load(path)?;
            let shared = Shared::new(endpoint.with_framing(replay.framing));
            return Self::spawn(shared.clone(), |jobs| replay.run(jobs, shared));
        }
        dial::check(&endpoint)?;
        let shared = Shared::new(endpoint);
        let hub = Hub::new(shared.clone(), None);
        Self::start(shared, Route::Wire(hub.clone()), transport::run(hub))
    }

    /// A bus with no wire, whose jobs are carried out by `run`.
    pub(crate) fn spawn<F>(shared: Arc<Shared>, run: impl FnOnce(Jobs) -> F) -> Result<Self>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (jobs, queue) = mpsc::channel(QUEUE_LENGTH);
        Self::start(shared, Route::Queue(jobs), run(queue))
    }

    fn start(
        shared: Arc<Shared>,
        route: Route,
        task: impl Future<Output = ()> + Send + 'static,
    ) -> Result<Self> {
        let runtime = tokio::runtime::Handle::try_current()
            .map_err(|_| Error::invalid_input("a bus must be opened inside a tokio runtime"))?;
        let (task, closing) = (Some(runtime.spawn(task)).into(), Semaphore::new(0));
        Ok(Self(Arc::new(Inner { shared, route, closing, task, units: Mutex::default() })))
    }

    pub(super) fn unit_state(&self, unit: u8) -> Arc<UnitState> {
        let in_flight = self.endpoint().options.in_flight.into();
        let new = || UnitState { turns: Semaphore::new(in_flight).into(), writes: 0.into() };
        self.units().entry(unit).or_insert_with(|| new().into()).clone()
    }

    /// Sends a write to every device of an RTU or ASCII line, then waits out the turnaround delay.
    ///
    /// No device answers, so success means only that it was sent. It does not wait for
    /// [exclusive](crate::Client::exclusive) sequences. If the future is dropped it may still be sent.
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
        let (job, claim) =
            Job::claimed(self.ticket(Destination::Broadcast, request, timeout), None);
        let sent = self.submit(job, &claim).await;
        // Again, for settings that were read while the broadcast was queued.
        note_write();
        sent.map(drop)
    }

    /// Closes the link for every clone. Calls that are waiting fail at once, and so do later ones.
    ///
    /// When this returns, the port or socket is free.
    pub async fn close(&self) {
        let mut task = self.0.task.lock().await;
        if let Some(running) = task.as_mut() {
            running.abort();
            self.0.closing.close();
            self.units().values().for_each(|unit| unit.turns.close());
            let _ = running.await;
            *task = None;
        }
    }

    /// Where the bus leads.
    pub fn endpoint(&self) -> &Endpoint {
        &self.0.shared.endpoint
    }

    /// The time to give a reading that has just been made: by this machine's clock, or on a replay
    /// when its reply was recorded.
    pub fn now(&self) -> jiff::Timestamp {
        self.0.shared.now()
    }

    /// What the bus has counted so far.
    pub fn stats(&self) -> Stats {
        self.0.shared.stats()
    }

    pub(super) fn shared(&self) -> &Shared {
        &self.0.shared
    }

    #[inline(always)]
    pub(super) fn ticket(&self, to: Destination, request: Request, timeout: Duration) -> Ticket {
        let mut ticket = Ticket::new(to, request, timeout);
        ticket.observer.clone_from(&self.endpoint().observer);
        ticket
    }

    pub(super) async fn submit(&self, job: Job, claim: &Claim) -> Result<Response> {
        match &self.0.route {
            Route::Wire(hub) => hub.call(job, claim).await,
            // Boxed, since it is rare and would enlarge every future that reads.
            Route::Queue(jobs) => {
                Box::pin(jobs.send(job)).await.map_err(|_| Shared::closed())?;
                poll_fn(|context| claim.poll(context.waker())).await
            }
        }
    }

    pub(super) async fn closed(&self) {
        let _ = self.0.closing.acquire().await;
    }

    /// Queues a job that nobody will wait for.
    pub(super) fn submit_and_forget(&self, ticket: Ticket) {
        let job = Job::unclaimed(ticket);
        match &self.0.route {
            Route::Wire(hub) => hub.submit(job),
            Route::Queue(jobs) => {
                if let Err(mpsc::error::TrySendError::Full(job)) = jobs.try_send(job) {
                    job.drop_for_want_of_room();
                }
            }
        }
    }

    /// Tells the bus that a caller waits for a turn, until the result is dropped.
    pub(super) fn note_waiting(&self) -> Option<Waiter<'_>> {
        let Route::Wire(hub) = &self.0.route else { return None };
        Some(Waiter::new(hub))
    }

    /// Holds off `idle_close`, if that is set.
    pub(super) fn keep_open(&self) -> Option<KeepOpen> {
        let Route::Wire(hub) = &self.0.route else { return None };
        self.endpoint().options.idle_close.map(|_| KeepOpen::new(hub.clone()))
    }

    fn units(&self) -> std::sync::MutexGuard<'_, HashMap<u8, Arc<UnitState>>> {
        self.0.units.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl UnitState {
    pub fn note_write(&self) {
        self.writes.fetch_add(1, std::sync::atomic::Ordering::AcqRel);
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bus({})", self.endpoint())
    }
}
