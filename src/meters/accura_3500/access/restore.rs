//! Restoring the selections when a procedure ends, fails or is dropped.

use std::{pin::Pin, sync::Arc};

use super::selections::{NEWEST, Saved, Selections};
use crate::{
    Client, Error, ErrorKind, Result,
    driver::{BoxFuture, PendingCleanUp, Session, is_refusal, read_span},
    map::Table,
    protocol::Request,
};

/// Restores the selections in [`finish`](Self::finish), or in a new task if it is dropped first.
pub(super) struct RestoreGuard(Option<Restorer>);

struct Restorer {
    selections: Arc<Selections>,
    /// The driver's client, for taking the unit again after a lost connection.
    client: Client,
    /// The procedure's client. While it is held, no other task can use the unit.
    exclusive: Option<Client>,
    _pending: PendingCleanUp,
}

impl RestoreGuard {
    pub fn new(selections: &Arc<Selections>, client: &Client, session: &Session) -> Self {
        Self(Some(Restorer {
            selections: selections.clone(),
            client: client.clone(),
            exclusive: Some(session.client().clone()),
            _pending: PendingCleanUp::register(),
        }))
    }

    /// Selections that an earlier call failed to restore are tried again only if `has_succeeded`,
    /// so that a dead meter costs no extra timeouts.
    pub async fn finish(mut self, has_succeeded: bool) -> Result<()> {
        let outcome = match &mut self.0 {
            Some(restorer) if restorer.has_work(has_succeeded) => restorer.run().await,
            _ => Ok(()),
        };
        self.0 = None;
        outcome
    }
}

impl Drop for RestoreGuard {
    fn drop(&mut self) {
        let Some(mut restorer) = self.0.take().filter(|restorer| restorer.has_work(false)) else {
            return;
        };
        let Ok(runtime) = tokio::runtime::Handle::try_current() else {
            return restorer
                .warn(Error::new(ErrorKind::Closed, "the call was dropped outside tokio"));
        };
        let restoring: Pin<Box<dyn Future<Output = ()> + Send>> = Box::pin(async move {
            if let Err(error) = restorer.run().await {
                restorer.warn(error);
            }
        });
        runtime.spawn(restoring);
    }
}

impl Restorer {
    fn has_work(&self, with_earlier: bool) -> bool {
        let state = self.selections.state();
        !state.saved.is_empty() && (state.has_changed || with_earlier)
    }

    fn warn(&self, error: Error) {
        tracing::warn!("{}", self.selections.report(self.client.locate(error)));
    }

    fn run(&mut self) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            let outcome = self.retry().await;
            self.selections.state().has_changed = false;
            outcome.map_err(|error| match error.exception().filter(|_| is_refusal(&error)) {
                // Callers take a refusal for a block that this firmware lacks, and skip it.
                Some(refusal) => {
                    let message = format!("the meter answered {refusal} to restoring a selection");
                    Error::new(ErrorKind::NotApplied, message)
                }
                None => error.with_context("cannot restore a selection"),
            })
        })
    }

    /// Behind a gateway the selections outlast our connection, so this continues on a new one.
    async fn retry(&mut self) -> Result<()> {
        let (mut retries, mut reconnects) = (0..self.client.retries().max(1), 0..2);
        loop {
            match self.restore_all().await {
                // The request was not sent, because the connection had been lost before.
                Err(error)
                    if error.kind() == ErrorKind::Interrupted && reconnects.next().is_some() =>
                {
                    self.exclusive = None;
                }
                Err(error) if error.kind().is_transient() && retries.next().is_some() => {}
                outcome => return outcome,
            }
        }
    }

    async fn restore_all(&mut self) -> Result<()> {
        let exclusive = match self.exclusive.take() {
            Some(exclusive) => exclusive,
            None => Client::clone(&*self.client.exclusive().await?),
        };
        let client = self.exclusive.insert(exclusive).for_selecting().with_retries(0);
        let all = self.selections.state().saved.clone();
        for saved in all {
            self.selections.state().note_choice(saved.selector, None);
            let choice = self.restore(&client, &saved).await?;
            let mut state = self.selections.state();
            state.note_choice(saved.selector, Some(&choice));
            state.forget(saved.selector);
        }
        Ok(())
    }

    /// Returns the choice that the meter holds afterwards.
    async fn restore(&self, client: &Client, saved: &Saved) -> Result<Vec<u16>> {
        let selector = saved.selector;
        let found = read_span(client, Table::Holding, selector.choice).await?;
        if !saved.is_ours(&found) {
            return Ok(found);
        }
        if found != saved.choice {
            // If the index then fails, the next attempt must not take this for another master's.
            if let Some(kept) = self.selections.state().saved(selector) {
                kept.ours.push(saved.choice.clone());
            }
            let was_empty = selector.starts_empty && saved.choice == [0];
            match client.call(write_request(selector.choice.address, &saved.choice)).await {
                Err(error) if was_empty && is_refusal(&error) => return Ok(found),
                outcome => outcome.map(drop)?,
            }
        }
        // In newest mode the index has no effect.
        let uses_index = saved.choice.last() != Some(&NEWEST);
        if let Some((address, index)) = selector.index.zip(saved.index).filter(|_| uses_index) {
            client.write_register(address, index).await?;
        }
        Ok(saved.choice.clone())
    }
}

pub(super) fn write_request(address: u16, values: &[u16]) -> Request {
    match *values {
        [value] => Request::WriteRegister(address, value),
        _ => Request::WriteRegisters(address, values.to_vec()),
    }
}
