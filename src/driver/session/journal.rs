//! What a procedure has changed so far.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::{Error, Result, error::Changed, protocol::Span};

/// The list of changes. The session fills it, and the device adds it to the error if the procedure
/// fails.
#[derive(Debug)]
pub(in crate::driver) struct Journal {
    /// What the procedure is about, such as `settings`. It may be empty.
    pub name: String,
    entries: Mutex<Entries>,
}

#[derive(Debug, Default)]
struct Entries {
    changed: Vec<Changed>,
    /// Each address that was written, with the name of a change that the write made.
    addresses: Vec<(u16, String)>,
}

impl Journal {
    pub fn new(name: &str) -> Arc<Self> {
        Arc::new(Self { name: name.into(), entries: Mutex::default() })
    }

    /// Adds `changed` if its request succeeded, and adds it as uncertain if no reply came.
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

    /// Removes `changed` if the request that undoes it succeeded, and marks it as uncertain if no
    /// reply came.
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

    pub fn add_addresses(&self, span: Span, changed: &[Changed]) {
        let named = |address| changed.iter().map(move |changed| (address, changed.name.clone()));
        self.entries().addresses.extend(span.addresses().flat_map(named));
    }

    pub fn remove_addresses(&self, span: Span) {
        self.entries().addresses.retain(|(address, _)| !span.contains(Span::new(*address, 1)));
    }

    /// Adds the changes to `error`. Addresses whose change has been undone are left out.
    pub fn report(&self, error: Error) -> Error {
        let Entries { changed, addresses } = std::mem::take(&mut *self.entries());
        let still_written: Vec<u16> = (addresses.into_iter())
            .filter(|(_, name)| changed.iter().any(|changed| changed.name == *name))
            .map(|(address, _)| address)
            .collect();
        error.with_changed(changed).with_written(still_written)
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
