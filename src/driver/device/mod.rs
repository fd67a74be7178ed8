//! A meter's client, with its ratios and modes kept fresh.

mod recent;
mod scaling;
mod state;

use std::{
    fmt,
    future::poll_fn,
    marker::PhantomData,
    sync::Arc,
    task::{Poll, ready},
};

pub use scaling::Scaling;
use scaling::{AnyScaling, read_any, read_scales};
use state::{State, Tries};

use super::{BoxFuture, MeterOptions, Session, Snapshot, SnapshotMap, session::Journal};
use crate::{
    Client, Result,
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
    state: Arc<State>,
    is_stateless: bool,
    scaling: PhantomData<Arc<S>>,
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
        let state = State::new(client, profile, options, read_any::<S>, read_scales::<S>)?;
        let device = Self { state, is_stateless: false, scaling: PhantomData };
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
        &self.state.client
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
        map.decode(&words, &scales, self.client().bus().now())
            .map_err(|error| self.client().locate(error))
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
                layout.decode(&words, 0, &scales).map_err(|error| self.client().locate(error)),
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
        let mut tries = Tries::new(is_stateless);
        loop {
            let (session, scaling) = typed(self.state.begin_try(&mut tries)).await?;
            let outcome = procedure(session, scaling).await;
            if !self.state.should_retry(&mut tries, outcome.as_ref().err()) {
                return outcome.map_err(|error| self.client().locate(error));
            }
        }
    }

    /// Drops the cached scaling, so that the next procedure reads it again.
    pub fn forget_scaling(&self) {
        self.state.forget_scaling();
    }

    pub(super) fn begin_writing<'a>(
        &'a self,
        journal: &'a Arc<Journal>,
    ) -> BoxFuture<'a, (Session, Arc<S>)> {
        typed(self.state.begin_writing(journal))
    }
}

/// Converts the scaling that a procedure begins with back to the type `S`.
#[inline(never)]
fn typed<S: Scaling>(
    begin: BoxFuture<'_, (Session, AnyScaling)>,
) -> BoxFuture<'_, (Session, Arc<S>)> {
    Box::pin(async move {
        let (session, scaling) = begin.await?;
        Ok((session, scaling.typed()?))
    })
}

impl<S> Clone for Device<S> {
    fn clone(&self) -> Self {
        Self { state: self.state.clone(), ..*self }
    }
}

impl<S> fmt::Debug for Device<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.state.client.fmt(f)
    }
}
