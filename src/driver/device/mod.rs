//! A meter's client, with its ratios and modes kept fresh.

mod recent;
mod scaling;

use std::{
    fmt,
    future::poll_fn,
    sync::{Arc, Mutex, MutexGuard, PoisonError},
    task::{Poll, ready},
};

use recent::{Comparison, RecentValues};
use scaling::Factors;
pub use scaling::Scaling;
use tokio::time::Instant;

use super::{BoxFuture, MeterOptions, Session, Snapshot, SnapshotMap};
use crate::{
    Client, Error, ErrorKind, Result,
    client::Revision,
    map::{Block, Layout, Profile, Scales, Words},
};

/// Gets the words of a layout, for [`Device::read_by`].
pub type FetchWords<S> =
    dyn for<'a> Fn(&'a Session, &'a S, &'a Layout) -> BoxFuture<'a, Words> + Send + Sync;

/// The core of a driver: it plans, reads and scales blocks.
///
/// The [`Scaling`] is read on connecting. It is read again after any write to the unit, after a
/// reconnect, and when it is older than [`MeterOptions::refresh`]. The scaling and then the values
/// are also read again when
///
/// - a value jumps from the previous read in a way that another mode would explain,
/// - an energy counter falls, other than one with `net` in its name,
/// - the voltages vanish, or a whole block turns to zeros or to ones, as while a meter starts up.
///
/// Clones share the cached scaling and the recent values.
pub struct Device<S = ()> {
    client: Client,
    profile: &'static Profile,
    options: MeterOptions,
    cache: Arc<Mutex<Option<Cached<S>>>>,
    recent: Arc<Mutex<RecentValues>>,
    is_stateless: bool,
}

struct Cached<S> {
    scaling: Arc<S>,
    factors: Arc<Factors>,
    revision: Revision,
    read_at: Instant,
}

/// The state of the retries of one read-only procedure.
#[derive(Default)]
struct Tries {
    is_stateless: bool,
    links_lost: u32,
    /// Whether the values of an earlier try caused the scaling to be read again.
    is_confirming: bool,
    /// The connection that the latest try began on.
    connection: u64,
    /// Whether any try has read the scaling, rather than take it from the cache.
    has_refreshed: bool,
    comparison: Option<Arc<Comparison>>,
}

impl<S: Scaling> Device<S> {
    /// Reads the scaling for the first time.
    ///
    /// # Errors
    ///
    /// If the options do not suit the meter, or the scaling cannot be read or is out of range.
    pub async fn connect(
        client: Client,
        profile: &'static Profile,
        options: MeterOptions,
    ) -> Result<Self> {
        options.ratios.as_ref().map_or(Ok(()), |ratios| ratios.check())?;
        if options.function_04 && !profile.functions.contains(&0x04) {
            return Err(Error::new(ErrorKind::Unsupported, "this meter has no function 04"));
        }
        let (cache, recent) = (Arc::default(), Arc::default());
        let device = Self { client, profile, options, cache, recent, is_stateless: false };
        device.scaling().await?;
        Ok(device)
    }

    /// Declares that its reads rely on nothing that the meter keeps for a connection, such as a
    /// selection or a latched buffer. [`reading`](Self::reading) then works too where the device
    /// hangs up after each reply, as [`read`](Self::read) and [`snapshot`](Self::snapshot) always do.
    #[must_use]
    pub fn stateless(self) -> Self {
        Self { is_stateless: true, ..self }
    }

    /// The client.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// The scaling, read again if it is stale.
    pub fn scaling(&self) -> BoxFuture<'_, Arc<S>> {
        Box::pin(self.repeat(true, |_, scaling| async { Ok(scaling) }))
    }

    /// Reads a block.
    pub fn read<B: Block>(&self) -> impl Future<Output = Result<B>> {
        self.decoded(
            B::layout(),
            self.fetch(true, B::layout(), &|session, _, layout| session.fetch(layout)),
        )
    }

    /// Reads a block that needs more than plain reads, or that has a `layout` other than its own.
    /// `fetch` gets the words, and is repeated as in [`reading`](Self::reading).
    pub fn read_by<'a, B: Block>(
        &'a self,
        layout: &'a Layout,
        fetch: &'a FetchWords<S>,
    ) -> impl Future<Output = Result<B>> {
        self.decoded(layout, self.fetch(self.is_stateless, layout, fetch))
    }

    /// Reads a snapshot.
    pub async fn snapshot(&self, map: &'static SnapshotMap) -> Result<Snapshot> {
        let (words, scales) =
            self.fetch(true, map.layout(), &|session, _, layout| session.fetch(layout)).await?;
        map.decode(&words, &scales, self.client.bus().now())
            .map_err(|error| self.client.locate(error))
    }

    /// The part of reading a block that is compiled once for all blocks.
    fn fetch<'a>(
        &'a self,
        is_stateless: bool,
        layout: &'a Layout,
        fetch: &'a FetchWords<S>,
    ) -> BoxFuture<'a, (Words, Arc<Scales>)> {
        Box::pin(self.repeat(is_stateless, move |session, scaling| async move {
            let words = fetch(&session, &scaling, layout).await?;
            Ok((words, session.scales.clone().unwrap_or_default()))
        }))
    }

    /// The part that is compiled for each block. `poll_fn` makes less code than `async`.
    fn decoded<'a, B: Block>(
        &'a self,
        layout: &'a Layout,
        mut fetching: BoxFuture<'a, (Words, Arc<Scales>)>,
    ) -> impl Future<Output = Result<B>> {
        poll_fn(move |context| {
            let (words, scales) = ready!(fetching.as_mut().poll(context))?;
            Poll::Ready(
                layout.decode(&words, 0, &scales).map_err(|error| self.client.locate(error)),
            )
        })
    }

    /// Runs a procedure that changes nothing, and so may be run again.
    ///
    /// If the link is lost on the way, it starts again on the next connection, up to the
    /// client's number of retries. If its values put the scaling in doubt, it starts again with
    /// fresh scaling.
    pub fn reading<T, F>(
        &self,
        procedure: impl Fn(Session, Arc<S>) -> F,
    ) -> impl Future<Output = Result<T>>
    where
        F: Future<Output = Result<T>>,
    {
        self.repeat(self.is_stateless, procedure)
    }

    /// This is compiled once for each procedure, so it leaves most of the work to other methods.
    async fn repeat<T, F>(
        &self,
        is_stateless: bool,
        procedure: impl Fn(Session, Arc<S>) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut tries = Tries { is_stateless, ..Tries::default() };
        loop {
            let (session, scaling) = self.begin_try(&mut tries).await?;
            let outcome = procedure(session, scaling).await;
            if !self.should_retry(&mut tries, outcome.as_ref().err()) {
                return outcome.map_err(|error| self.client.locate(error));
            }
        }
    }

    /// Runs a procedure once, with exclusive use of the unit and with valid scaling.
    pub(super) async fn once<T, F>(&self, procedure: impl FnOnce(Session, Arc<S>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let (session, scaling, _) = self.begin(&mut Tries::default()).await?;
        procedure(session, scaling).await.map_err(|error| self.client.locate(error))
    }

    /// Drops the cached scaling, so that the next procedure reads it again.
    pub fn forget_scaling(&self) {
        *self.cache() = None;
    }

    #[inline(never)]
    fn begin_try<'a>(&'a self, tries: &'a mut Tries) -> BoxFuture<'a, (Session, Arc<S>)> {
        Box::pin(async move {
            loop {
                tries.connection = self.client.connection();
                match self.begin(tries).await {
                    Ok((mut session, scaling, factors)) => {
                        let recent = self.recent.clone();
                        let comparison = Comparison::new(recent, factors, tries.is_confirming);
                        session.watch = Some(tries.comparison.insert(comparison.into()).clone());
                        return Ok((session, scaling));
                    }
                    Err(error) if self.should_retry(tries, Some(&error)) => {}
                    Err(error) => return Err(error),
                }
            }
        })
    }

    #[inline(never)]
    fn should_retry(&self, tries: &mut Tries, error: Option<&Error>) -> bool {
        if tries.comparison.take().is_some_and(|comparison| comparison.found_doubt()) {
            self.forget_scaling();
            tries.is_confirming = true;
            return true;
        }
        let link_was_lost = tries.connection != self.client.connection();
        let Some(kind) = error.map(Error::kind) else {
            // A stateless read goes on after a reconnect, but the cached scaling is from before it.
            let is_stale = tries.is_stateless && link_was_lost && !tries.has_refreshed;
            tries.has_refreshed = true;
            return is_stale;
        };
        // An interrupted step was never sent, so one more try costs no retry.
        let allowed = u32::from(self.client.retries()) + u32::from(kind == ErrorKind::Interrupted);
        tries.links_lost += 1;
        link_was_lost && kind.is_transient() && tries.links_lost <= allowed
    }

    async fn begin(&self, tries: &mut Tries) -> Result<(Session, Arc<S>, Arc<Factors>)> {
        let client = match tries.is_stateless {
            true => self.client.exclusive_stateless().await?,
            false => self.client.exclusive().await?,
        };
        let mut session = Session::new(client, self.profile, &self.options);
        let revision = self.client.revision();
        let fresh = self
            .cache()
            .as_ref()
            .filter(|cached| {
                let is_old = cached.read_at.elapsed() >= self.options.refresh;
                cached.revision == revision && !self.client.timed_decision("refresh", is_old)
            })
            .map(|cached| (cached.scaling.clone(), cached.factors.clone()));
        tries.has_refreshed |= fresh.is_none();
        let (scaling, factors) = match fresh {
            Some(fresh) => fresh,
            // Boxed, since it is rare and would enlarge every future that reads.
            None => Box::pin(self.refresh(&session, revision)).await?,
        };
        session.scales = Some(factors.scales.clone());
        Ok((session, scaling, factors))
    }

    async fn refresh(
        &self,
        session: &Session,
        revision: Revision,
    ) -> Result<(Arc<S>, Arc<Factors>)> {
        let read_at = Instant::now();
        let scaling = S::read(session, &self.options).await.map_err(|error| {
            let has_read_values = !recent::lock(&self.recent).is_empty();
            self.client.locate(match error.kind() {
                ErrorKind::WrongModel if has_read_values => error.with_hint(
                    "it passed this check before, so it may be starting up, or have been set up \
                     afresh or replaced",
                ),
                _ => error,
            })
        })?;
        let (factors, scaling) = (Arc::new(Factors::of(&scaling)), Arc::new(scaling));
        *self.cache() =
            Some(Cached { scaling: scaling.clone(), factors: factors.clone(), revision, read_at });
        Ok((scaling, factors))
    }

    fn cache(&self) -> MutexGuard<'_, Option<Cached<S>>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S> Clone for Device<S> {
    fn clone(&self) -> Self {
        let (cache, recent) = (self.cache.clone(), self.recent.clone());
        Self { client: self.client.clone(), cache, recent, ..*self }
    }
}

impl<S> fmt::Debug for Device<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.client.fmt(f)
    }
}
