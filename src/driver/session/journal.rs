//! What a procedure has changed so far.

use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::{Error, Result, error::Changed, protocol::Span};

/// Shared by a session and the device that runs it, which puts it into any error.
#[derive(Debug)]
pub(in crate::driver) struct Journal {
    /// What the procedure is about, such as `settings`. It may be empty.
    pub name: String,
    entries: Mutex<Entries>,
}

#[derive(Debug, Default)]
struct Entries {
    changed: Vec<Changed>,
    addresses: Vec<u16>,
}

impl Journal {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), entries: Mutex::default() }
    }

    /// Enters `changed` as far as the outcome of the request that makes it allows.
    pub fn note_outcome(&self, outcome: &Result<()>, changed: &[Changed]) {
        let mut entries = self.entries();
        for changed in changed.iter().cloned() {
            match outcome {
                Ok(()) => changed.add_to(&mut entries.changed),
                Err(error) if error.is_outcome_unknown() => {
                    changed.uncertain().add_to(&mut entries.changed);
                }
                Err(_) => {}
            }
        }
    }

    /// Strikes `changed` out as far as the outcome of the request that undoes it allows.
    pub fn note_undoing(&self, outcome: &Result<()>, changed: &Changed) {
        let entries = &mut self.entries().changed;
        match outcome {
            Ok(()) => entries.retain(|entry| !entry.is_like(changed)),
            Err(error) if error.is_outcome_unknown() => entries
                .iter_mut()
                .filter(|entry| entry.is_like(changed))
                .for_each(|entry| entry.is_certain = false),
            Err(_) => {}
        }
    }

    pub fn changed(&self) -> Vec<Changed> {
        self.entries().changed.clone()
    }

    pub fn add_addresses(&self, span: Span) {
        self.entries().addresses.extend(span.addresses());
    }

    pub fn remove_addresses(&self, span: Span) {
        self.entries().addresses.retain(|address| !span.contains(Span::new(*address, 1)));
    }

    /// `error`, with all that has been entered.
    pub fn report(&self, error: Error) -> Error {
        let Entries { changed, addresses } = std::mem::take(&mut *self.entries());
        error.with_changed(changed).with_written(addresses)
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
