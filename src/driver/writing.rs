//! Running a procedure that changes the meter.

use std::sync::Arc;

use super::{Device, Scaling, Session};
use crate::{
    Result,
    map::{Block, Command},
};

impl<S: Scaling> Device<S> {
    /// Changes a block, as [`Session::update`] does.
    pub async fn update<B: Block>(&self, change: impl FnOnce(&mut B) + Send) -> Result<()> {
        self.writing(|session, _| async move { session.update(change).await }).await
    }

    /// Sets off a command.
    pub async fn run(&self, command: Command) -> Result<()> {
        self.writing(|session, _| async move { session.run(command).await }).await
    }

    /// Runs a procedure once, with the unit to itself and the scaling fresh.
    pub async fn writing<T, F>(&self, procedure: impl FnOnce(Session, Arc<S>) -> F) -> Result<T>
    where
        F: Future<Output = Result<T>>,
    {
        self.once(procedure).await
    }
}
