//! The part of a [`Device`](super::Device) that does not depend on the type of its scaling, and so
//! is compiled only once: the cached scaling, the start of a procedure, and whether to retry it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::time::Instant;

use super::{
    recent::{self, Comparison, RecentValues},
    scaling::{AnyScaling, ReadScaling},
};
use crate::{
    Client, Error, ErrorKind, MeterOptions, Result,
    client::Revision,
    driver::{
        BoxFuture, Session,
        session::{Journal, ReadScales},
    },
    map::Profile,
};

pub(super) struct State {
    pub client: Client,
    profile: &'static Profile,
    options: MeterOptions,
    read_scaling: ReadScaling,
    read_scales: ReadScales,
    cache: Mutex<Option<Cached>>,
    recent: Arc<Mutex<RecentValues>>,
}

struct Cached {
    scaling: AnyScaling,
    revision: Revision,
    read_at: Instant,
}

/// The state of the retries of one read-only procedure.
#[derive(Default)]
pub(super) struct Tries {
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

impl Tries {
    pub fn new(is_stateless: bool) -> Self {
        Self { is_stateless, ..Self::default() }
    }
}

impl State {
    pub fn new(
        client: Client,
        profile: &'static Profile,
        options: MeterOptions,
        read_scaling: ReadScaling,
        read_scales: ReadScales,
    ) -> Result<Arc<Self>> {
        options.ratios.as_ref().map_or(Ok(()), |ratios| ratios.check())?;
        if options.function_04 && !profile.functions.contains(&0x04) {
            return Err(Error::new(ErrorKind::Unsupported, "this meter has no function 04"));
        }
        let (cache, recent) = (Mutex::default(), Arc::default());
        Ok(Arc::new(Self { client, profile, options, read_scaling, read_scales, cache, recent }))
    }

    pub fn forget_scaling(&self) {
        *self.cache() = None;
    }

    /// Begins the next try of a procedure that only reads.
    pub fn begin_try<'a>(&'a self, tries: &'a mut Tries) -> BoxFuture<'a, (Session, AnyScaling)> {
        Box::pin(async move {
            loop {
                tries.connection = self.client.connection();
                match self.begin(tries).await {
                    Ok((mut session, scaling)) => {
                        let (recent, factors) = (self.recent.clone(), scaling.factors.clone());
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

    /// Begins a procedure that writes. It notes its changes in `journal`.
    pub fn begin_writing<'a>(
        &'a self,
        journal: &'a Arc<Journal>,
    ) -> BoxFuture<'a, (Session, AnyScaling)> {
        Box::pin(async move {
            let (mut session, scaling) = self.begin(&mut Tries::default()).await?;
            session.writing = Some((journal.clone(), self.read_scales));
            Ok((session, scaling))
        })
    }

    #[inline(never)]
    pub fn should_retry(&self, tries: &mut Tries, error: Option<&Error>) -> bool {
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

    /// Takes exclusive use of the unit, and makes sure that the scaling is valid.
    async fn begin(&self, tries: &mut Tries) -> Result<(Session, AnyScaling)> {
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
            .map(|cached| cached.scaling.clone());
        tries.has_refreshed |= fresh.is_none();
        let scaling = match fresh {
            Some(fresh) => fresh,
            None => self.refresh(&session, revision).await?,
        };
        session.scales = Some(scaling.factors.scales.clone());
        Ok((session, scaling))
    }

    async fn refresh(&self, session: &Session, revision: Revision) -> Result<AnyScaling> {
        let read_at = Instant::now();
        let scaling = (self.read_scaling)(session).await.map_err(|error| {
            let has_read_values = !recent::lock(&self.recent).is_empty();
            self.client.locate(match error.kind() {
                ErrorKind::WrongModel if has_read_values => error.with_hint(
                    "it passed this check before, so it may be starting up, or have been \
                     reconfigured or replaced",
                ),
                _ => error,
            })
        })?;
        *self.cache() = Some(Cached { scaling: scaling.clone(), revision, read_at });
        Ok(scaling)
    }

    fn cache(&self) -> MutexGuard<'_, Option<Cached>> {
        self.cache.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
