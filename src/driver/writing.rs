//! Running a procedure that changes the meter.

use std::sync::Arc;

use super::{
    Device, Scaling, Session,
    session::{Assumed, BoxFuture, Journal},
};
use crate::{
    Result,
    map::{Block, Command, Scales},
};

impl<S: Scaling> Device<S> {
    /// Changes a block, as [`Session::update`] does. An error names its fields without the block.
    pub async fn update<B: Block>(&self, change: impl FnOnce(&mut B) + Send) -> Result<()> {
        self.update_as("", change).await
    }

    /// Changes the block that the catalog calls `name`, as [`Session::update`] does.
    pub async fn update_as<B: Block>(
        &self,
        name: &str,
        change: impl FnOnce(&mut B) + Send,
    ) -> Result<()> {
        let journal = Arc::new(Journal::new(name));
        let (session, _) = self.begin_writing(&journal).await?;
        session.update(change).await.map_err(|error| self.client().locate(journal.report(error)))
    }

    /// Sets off a command.
    pub async fn run(&self, command: Command) -> Result<()> {
        self.writing(|session, _| async move { session.run(command).await }).await
    }

    /// Runs a procedure once, with the unit to itself and the scaling fresh. If it fails, its error
    /// names all that the [`Session`] has changed.
    pub async fn writing<T, F>(&self, procedure: impl FnOnce(Session, Arc<S>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.changing("", procedure).await
    }

    /// Like [`writing`](Self::writing), for a procedure that changes what the catalog calls `name`.
    /// An error names the fields of a block under it, as in `settings.ct1`.
    pub async fn changing<T, F>(
        &self,
        name: &str,
        procedure: impl FnOnce(Session, Arc<S>) -> F,
    ) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        let journal = Arc::new(Journal::new(name));
        let (session, scaling) = self.begin_writing(&journal).await?;
        let outcome = procedure(session, scaling).await;
        outcome.map_err(|error| self.client().locate(journal.report(error)))
    }

    /// Reads the ratios and modes, and gives the factors that follow once `assumed` has been
    /// written. It is for [`Catalog::scaled_by`](super::Catalog::scaled_by), and writes nothing.
    pub async fn scales_after(&self, assumed: Assumed) -> Result<Scales> {
        self.writing(|session, _| async move { session.scales_after(assumed).await }).await
    }

    fn begin_writing(&self, journal: &Arc<Journal>) -> BoxFuture<'_, (Session, Arc<S>)> {
        let journal = journal.clone();
        Box::pin(self.once(|mut session, scaling| async move {
            session.writing = Some((journal, read_scales::<S>));
            Ok((session, scaling))
        }))
    }
}

fn read_scales<S: Scaling>(session: &Session) -> BoxFuture<'_, Scales> {
    Box::pin(async { Ok(S::read(session, &session.options).await?.scales()) })
}
