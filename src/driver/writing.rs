//! Running a procedure that changes the meter.

use std::sync::Arc;

use super::{
    Device, Scaling, Session,
    session::{Assumed, Journal},
};
use crate::{
    Error, Result,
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
        let journal = Journal::new(name);
        let (session, _) = self.begin_writing(&journal).await?;
        session.update(change).await.map_err(|error| self.report(&journal, error))
    }

    /// Runs a command.
    pub async fn run(&self, command: Command) -> Result<()> {
        self.writing(|session, _| async move { session.run(command).await }).await
    }

    /// Runs a procedure that writes. It has exclusive use of the unit and up-to-date scaling, and
    /// is never retried. If it fails, its error lists all that the [`Session`] has changed.
    pub fn writing<T, F>(
        &self,
        procedure: impl FnOnce(Session, Arc<S>) -> F,
    ) -> impl Future<Output = Result<T>>
    where
        F: Future<Output = Result<T>>,
    {
        self.changing("", procedure)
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
        let journal = Journal::new(name);
        let (session, scaling) = self.begin_writing(&journal).await?;
        procedure(session, scaling).await.map_err(|error| self.report(&journal, error))
    }

    /// Reads the ratios and modes, and returns the scale factors that will apply once `assumed` is
    /// written. It is for [`Catalog::scaled_by`](super::Catalog::scaled_by), and writes nothing.
    pub async fn scales_after(&self, assumed: Assumed) -> Result<Scales> {
        self.writing(|session, _| async move { session.scales_after(assumed).await }).await
    }

    #[inline(never)]
    fn report(&self, journal: &Journal, error: Error) -> Error {
        self.client().locate(journal.report(error))
    }
}
