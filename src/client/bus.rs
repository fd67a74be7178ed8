//! A shared link and the task that runs it.

use std::{
    collections::HashMap,
    fmt,
    sync::{Arc, Mutex, PoisonError},
    time::Duration,
};

use tokio::{
    sync::{Semaphore, mpsc},
    task::JoinHandle,
};

use super::{home::Home, turn::UnitState};
use crate::{
    error::Result,
    protocol::Request,
    transport::{
        self, Destination, Endpoint, Job, Jobs, KeepOpen, PendingRequest, QUEUE_LENGTH, Replay,
        SharedLink, Stats, Status, connect,
    },
};

/// One serial line or network connection, shared by any number of tasks and devices.
///
/// Open it once, and get a [`Client`](crate::Client) for each device with [`unit`](Self::unit).
/// Clones are cheap and share the link. The link closes when the last clone or `Client` is dropped.
/// If the link is lost, the next request reconnects.
///
/// ```
/// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
/// # let simulator = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII);
/// # let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;
/// # let url = server.endpoint().to_string();
/// let bus = wattbus::Bus::connect(&url).await?;
/// let words = bus.unit(17).read_holding_registers(0x4000, 6).await?;
/// assert_eq!(words.len(), 6);
/// # Ok(()) }
/// ```
///
/// # Runtimes
///
/// A bus belongs to the tokio runtime on which it was opened, and closes with it. Other runtimes
/// and threads may use the bus while that runtime runs. A current-thread runtime runs only inside
/// its `block_on`. If it stays idle for the timeout, and for at least 1 s, a call from elsewhere
/// fails with [`InvalidInput`](crate::ErrorKind::InvalidInput) and says so.
#[derive(Clone)]
#[doc(alias("master", "connection", "port", "RS-485", "context"))]
pub struct Bus(Arc<Inner>);

struct Inner {
    status: Arc<Status>,
    route: Route,
    home: Home,
    /// It has no permits. Closing it wakes all that wait for the bus to close.
    closing: Semaphore,
    task: tokio::sync::Mutex<Option<JoinHandle<()>>>,
    units: Mutex<HashMap<u8, Arc<UnitState>>>,
}

/// Where the jobs of a bus go.
pub(super) enum Route {
    Wire(Arc<SharedLink>),
    Replay(Arc<Replay>),
    /// To a task that sends them by other means.
    Queue(mpsc::Sender<Job>),
}

impl Drop for Inner {
    fn drop(&mut self) {
        if let Route::Wire(link) = &self.route {
            link.last_handle_dropped();
        }
    }
}

impl Bus {
    /// Opens the link that a URL names, such as `tcp://192.168.1.10` or
    /// `rtu:///dev/ttyUSB0?baud=9600&parity=even`. [`Endpoint`] lists all forms and options.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let simulator = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII);
    /// # let server = simulator.serve(&"tcp://127.0.0.1:0".parse()?).await?;
    /// # let url = &server.endpoint().to_string();
    /// let bus = wattbus::Bus::connect(url).await?;
    /// let words = bus.unit(17).read_holding_registers(0x4000, 2).await?;
    /// assert_eq!(words.len(), 2);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) for a bad URL, and the errors of
    /// [`open`](Self::open).
    pub async fn connect(url: &str) -> Result<Self> {
        Self::open(url.parse()?).await
    }

    /// Opens the link that `endpoint` describes.
    ///
    /// ```
    /// use std::time::Duration;
    /// use wattbus::{Bus, Endpoint};
    ///
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
    /// # let port = listener.local_addr().unwrap().port();
    /// let endpoint = Endpoint::tcp("127.0.0.1", port).timeout(Duration::from_millis(300));
    /// let bus = Bus::open(endpoint).await?;
    /// assert_eq!(bus.unit(1).timeout(), Duration::from_millis(300));
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// - [`Connect`](crate::ErrorKind::Connect) if the port or socket cannot be opened.
    /// - [`InvalidInput`](crate::ErrorKind::InvalidInput) for an option that is out of range or
    ///   does not fit the link.
    /// - [`Unsupported`](crate::ErrorKind::Unsupported) if the link needs a Cargo feature that is
    ///   switched off.
    pub async fn open(endpoint: Endpoint) -> Result<Self> {
        if endpoint.replay_file().is_some() {
            return Self::open_lazily(endpoint);
        }
        connect::check(&endpoint)?;
        let home = Home::current()?;
        let stream = Box::pin(connect::open(&endpoint)).await?;
        let status = Status::new(endpoint);
        Ok(Self::on_wire(home, SharedLink::new(status.clone(), Some(stream)), status))
    }

    /// Like [`open`](Self::open), but does not connect until the first request.
    ///
    /// Use it in a program that must start while a gateway is down or an adapter is unplugged.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// let bus = wattbus::Bus::open_lazily("rtu:///dev/not-plugged-in".parse()?)?;
    /// let error = bus.unit(1).read_holding_registers(0, 1).await.unwrap_err();
    /// assert_eq!(error.kind(), wattbus::ErrorKind::Connect);
    /// # Ok(()) }
    /// ```
    ///
    /// # Errors
    ///
    /// As for [`open`](Self::open), except that a failure to connect goes to the first request.
    /// [`InvalidInput`](crate::ErrorKind::InvalidInput) outside a tokio runtime.
    pub fn open_lazily(endpoint: Endpoint) -> Result<Self> {
        if let Some(path) = endpoint.replay_file() {
            let replay = Arc::new(Replay::load(path)?);
            let mut endpoint = endpoint.with_framing(replay.framing);
            endpoint.journals = vec![replay.clone()];
            return Ok(Self::new(
                Home::current()?,
                Status::new(endpoint),
                Route::Replay(replay),
                None,
            ));
        }
        connect::check(&endpoint)?;
        let status = Status::new(endpoint);
        Ok(Self::on_wire(Home::current()?, SharedLink::new(status.clone(), None), status))
    }

    /// A bus with no stream of its own. `run` sends its jobs.
    #[cfg_attr(not(feature = "tokio-modbus"), allow(dead_code))]
    pub(crate) fn spawn<F>(status: Arc<Status>, run: impl FnOnce(Jobs) -> F) -> Result<Self>
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (home, (jobs, queue)) = (Home::current()?, mpsc::channel(QUEUE_LENGTH));
        let task = home.spawn(Box::pin(run(queue)));
        Ok(Self::new(home, status, Route::Queue(jobs), Some(task)))
    }

    fn on_wire(home: Home, link: Arc<SharedLink>, status: Arc<Status>) -> Self {
        let task = home.spawn(Box::pin(transport::run(link.clone())));
        Self::new(home, status, Route::Wire(link), Some(task))
    }

    fn new(home: Home, status: Arc<Status>, route: Route, task: Option<JoinHandle<()>>) -> Self {
        let (closing, task, units) = (Semaphore::new(0), task.into(), Mutex::default());
        Self(Arc::new(Inner { status, route, home, closing, task, units }))
    }

    /// Closes the link for every clone. When this returns, the port or socket is free.
    ///
    /// Calls that are waiting fail at once with [`Closed`](crate::ErrorKind::Closed), and so do
    /// later calls.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::new().connect().await?;
    /// bus.close().await;
    /// let error = bus.unit(1).read_coils(0, 1).await.unwrap_err();
    /// assert_eq!(error.kind(), wattbus::ErrorKind::Closed);
    /// # Ok(()) }
    /// ```
    #[doc(alias = "disconnect")]
    pub async fn close(&self) {
        let mut task = self.0.task.lock().await;
        task.iter().for_each(JoinHandle::abort);
        self.0.closing.close();
        self.units().values().for_each(|unit| unit.turns.close());
        if let Some(running) = task.as_mut() {
            // Dropping the task closes the link, but an idle runtime does not get that far.
            if self.home().unless_idle(Duration::ZERO, running).await.is_err() {
                self.link().inspect(|link| link.close());
            }
            *task = None;
        }
    }

    /// The endpoint that the bus was opened with.
    #[doc = example!(AcuvimII: r#"println!("reading through {}", bus.endpoint());"#)]
    pub fn endpoint(&self) -> &Endpoint {
        &self.0.status.endpoint
    }

    /// The timestamp for a reading that has just been made.
    ///
    /// It is this machine's time. In a replay, it is the recorded time of the latest reply.
    pub fn now(&self) -> jiff::Timestamp {
        self.0.status.now()
    }

    /// The counts of requests, timeouts, CRC errors and reconnects since the bus was opened.
    ///
    /// ```
    /// # #[tokio::main(flavor = "current_thread")] async fn main() -> wattbus::Result<()> {
    /// # let bus = wattbus::sim::Simulator::with(17, wattbus::Model::AcuvimII).connect().await?;
    /// bus.unit(17).read_holding_registers(0x4000, 2).await?;
    /// assert_eq!((bus.stats().requests, bus.stats().timeouts), (1, 0));
    /// # Ok(()) }
    /// ```
    #[doc(alias("statistics", "counters"))]
    pub fn stats(&self) -> Stats {
        self.0.status.stats()
    }

    /// Whether this is a replay in which `request` is the next exchange of `unit`.
    pub(crate) fn is_next_in_replay(&self, unit: u8, request: &Request) -> bool {
        matches!(&self.0.route, Route::Replay(replay) if replay.is_next(unit, request))
    }

    pub(super) fn status(&self) -> &Status {
        &self.0.status
    }

    pub(super) fn route(&self) -> &Route {
        &self.0.route
    }

    pub(super) fn is_closed(&self) -> bool {
        self.0.closing.is_closed()
    }

    pub(super) fn home(&self) -> &Home {
        &self.0.home
    }

    pub(super) fn link(&self) -> Option<&Arc<SharedLink>> {
        let Route::Wire(link) = &self.0.route else { return None };
        Some(link)
    }

    pub(super) fn unit_state(&self, unit: u8) -> Arc<UnitState> {
        let new = || UnitState::new(self.endpoint().options.in_flight).into();
        self.units().entry(unit).or_insert_with(new).clone()
    }

    #[inline(always)]
    pub(super) fn pending(
        &self,
        to: Destination,
        request: Request,
        timeout: Duration,
    ) -> PendingRequest {
        let mut pending = PendingRequest::new(to, request, timeout);
        pending.observer.clone_from(&self.endpoint().observer);
        pending
    }

    pub(super) async fn closed(&self) {
        let _ = self.0.closing.acquire().await;
    }

    /// Postpones `idle_close`, if that is set, until the result is dropped.
    pub(super) fn keep_open(&self) -> Option<KeepOpen> {
        self.endpoint().options.idle_close.and(self.link()).cloned().map(KeepOpen::new)
    }

    pub(super) fn units(&self) -> std::sync::MutexGuard<'_, HashMap<u8, Arc<UnitState>>> {
        self.0.units.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Bus({})", self.endpoint())
    }
}
