//! A meter's client, with its ratios and modes kept fresh.

use std::{
    fmt,
    sync::{Arc, Mutex, PoisonError},
};

use jiff::Timestamp;
use tokio::time::Instant;

use super::{Session, SnapshotMap};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result, Snapshot,
    client::Revision,
    map::{Block, Profile, Scales},
};

/// The settings of a meter that decide what its registers mean. `()` is for a meter that has none.
pub trait Scaling: Sized + Send + Sync + 'static {
    /// Reads them, and refuses any that are outside the manual's range.
    fn read(session: &Session, options: &MeterOptions)
    -> impl Future<Output = Result<Self>> + Send;

    /// The factors that follow from them.
    fn scales(&self) -> Scales;
}

impl Scaling for () {
    async fn read(_: &Session, options: &MeterOptions) -> Result<Self> {
        options.refuse_ratios()
    }

    fn scales(&self) -> Scales {
        Scales::default()
    }
}

/// What a driver is built around: it plans, reads and scales blocks.
///
/// The [`Scaling`] is read on connecting, and again after any write to the unit, after a
/// reconnect, and when it has grown old. Clones share it.
pub struct Device<S = ()> {
    client: Client,
    profile: &'static Profile,
    options: MeterOptions,
    cache: Arc<Mutex<Option<Cached<S>>>>,
}

struct Cached<S> {
    scaling: Arc<S>,
    scales: Arc<Scales>,
    revision: Revision,
    read_at: Instant,
}

impl<S: Scaling> Device<S> {
    /// Reads the scaling for the first time.
    pub async fn connect(
        client: Client,
        profile: &'static Profile,
        options: MeterOptions,
    ) -> Result<Self> {
        options.ratios.as_ref().map_or(Ok(()), |ratios| ratios.check())?;
        if options.function_04 && !profile.functions.contains(&0x04) {
            return Err(Error::new(ErrorKind::Unsupported, "this meter has no function 04"));
        }
        let device = Self { client, profile, options, cache: Arc::default() };
        device.scaling().await?;
        Ok(device)
    }

    /// The client.
    pub fn client(&self) -> &Client {
        &self.client
    }

    /// The scaling, read again if it is stale.
    pub async fn scaling(&self) -> Result<Arc<S>> {
        self.reading(|_, scaling| async { Ok(scaling) }).await
    }

    /// Reads a block.
    pub async fn read<B: Block>(&self) -> Result<B> {
        self.reading(|session, _| async move { session.read().await }).await
    }

    /// Reads a snapshot.
    pub async fn snapshot(&self, map: &'static SnapshotMap) -> Result<Snapshot> {
        self.reading(|session, _| async move {
            map.decode(&session.fetch(map.layout()).await?, session.scales(), Timestamp::now())
        })
        .await
    }

    /// Runs a procedure that changes nothing. If the link is lost on the way, it starts again on
    /// the next connection, as often as the client retries.
    pub async fn reading<T, F>(&self, procedure: impl Fn(Session, Arc<S>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let mut tries = 0;
        loop {
            let connection = self.client.revision().connection;
            let error = match self.once(&procedure).await {
                Ok(value) => return Ok(value),
                Err(error) => error,
            };
            // An interrupted step was never sent, so one more go costs no retry.
            let allowed = u32::from(self.client.retries())
                + u32::from(error.kind() == ErrorKind::Interrupted);
            let link_was_lost = connection != self.client.revision().connection;
            tries += 1;
            if tries > allowed || !link_was_lost || !error.kind().is_transient() {
                return Err(error);
            }
        }
    }

    /// Runs a procedure once, with the unit to itself and the scaling fresh.
    pub(super) async fn once<T, F>(&self, procedure: impl FnOnce(Session, Arc<S>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let outcome = async {
            let (session, scaling) = self.begin().await?;
            procedure(session, scaling).await
        };
        outcome.await.map_err(|error| self.client.locate(error))
    }

    /// Has the next procedure read the scaling again.
    pub fn forget_scaling(&self) {
        *self.cache() = None;
    }

    async fn begin(&self) -> Result<(Session, Arc<S>)> {
        let mut session = Session::new(self.client.exclusive().await?, self.profile, &self.options);
        let revision = self.client.revision();
        let fresh = self
            .cache()
            .as_ref()
            .filter(|cached| {
                cached.revision == revision && cached.read_at.elapsed() < self.options.refresh
            })
            .map(|cached| (cached.scaling.clone(), cached.scales.clone()));
        let (scaling, scales) = match fresh {
            Some(fresh) => fresh,
            None => {
                let read_at = Instant::now();
                // Boxed, since it is rare and would enlarge every future that reads.
                let scaling = Arc::new(Box::pin(S::read(&session, &self.options)).await?);
                let scales = Arc::new(scaling.scales());
                *self.cache() = Some(Cached {
                    scaling: scaling.clone(),
                    scales: scales.clone(),
                    revision,
                    read_at,
                });
                (scaling, scales)
            }
        };
        session.scales = Some(scales);
        Ok((session, scaling))
    }

    fn cache(&self) -> std::sync::MutexGuard<'_, Option<Cached<S>>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl<S> Clone for Device<S> {
    fn clone(&self) -> Self {
        Self { client: self.client.clone(), cache: self.cache.clone(), ..*self }
    }
}

impl<S> fmt::Debug for Device<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.client.fmt(f)
    }
}
