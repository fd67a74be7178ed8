//! Single writes, and keeping track of what they have changed.

use super::{BoxFuture, Session};
use crate::{
    Result,
    error::{ChangeKind, Changed},
    map::{Command, Table, Words},
    protocol::{Request, Span},
};

pub(super) const MAX_WRITE: u16 = 123;

/// Single writes. If the procedure fails later, its error lists what these have changed.
impl Session {
    /// Runs a command.
    pub fn run(&self, command: Command) -> BoxFuture<'_, ()> {
        Box::pin(async move {
            self.write_as(command.address, &[command.value], &[command.changed()]).await
        })
    }

    /// Writes holding registers, by function 10H if the meter has it, and otherwise by function 06.
    ///
    /// An error lists the write under the procedure's [name](Self::full_name). If the procedure has
    /// no name, it lists the addresses.
    pub async fn write(&self, address: u16, values: &[u16]) -> Result<()> {
        let name = match self.full_name("") {
            name if name.is_empty() => Span::covering(address, values).to_string(),
            name => name,
        };
        self.write_as(address, values, &[Changed::new(name, ChangeKind::Written)]).await
    }

    /// Like [`write`](Self::write), but an error lists the write as `changed`, which may be empty.
    pub fn write_as<'a>(
        &'a self,
        address: u16,
        values: &[u16],
        changed: &'a [Changed],
    ) -> BoxFuture<'a, ()> {
        let (words, span) =
            (Words::from_run(address, values.to_vec()), Span::covering(address, values));
        let requests = self.requests(Table::Holding, &words, &[span]);
        Box::pin(async move {
            let in_part = |whole: &Changed| match whole.kind {
                ChangeKind::Written => Changed::new(&whole.name, ChangeKind::PartlyWritten),
                _ => whole.clone(),
            };
            let partly: Vec<Changed> = changed.iter().map(in_part).collect();
            for (part, request) in requests {
                self.send(request, if part.end() == span.end() { changed } else { &partly })
                    .await?;
            }
            Ok(())
        })
    }

    /// Sends any request, and [records](Self::note_outcome) `changed` as what it changes.
    pub fn send<'a>(&'a self, request: Request, changed: &'a [Changed]) -> BoxFuture<'a, ()> {
        let span = match &request {
            Request::WriteRegister(address, _) => Span::new(*address, 1),
            Request::WriteRegisters(address, values) => Span::covering(*address, values),
            Request::WriteCoil(address, _) => Span::new(*address, 1),
            _ => Span::new(0, 0),
        };
        Box::pin(async move {
            let outcome = self.client.call(request).await.map(drop);
            self.note_outcome(&outcome, changed);
            if outcome.is_ok() {
                self.writing.iter().for_each(|(journal, _)| journal.add_addresses(span, changed));
            }
            outcome
        })
    }

    /// Records `changed`, depending on the `outcome` of its request: as certain if the request
    /// succeeded, as uncertain if it was sent but not confirmed, and not at all if it was refused
    /// or never sent.
    pub fn note_outcome(&self, outcome: &Result<()>, changed: &[Changed]) {
        self.writing.iter().for_each(|(journal, _)| journal.note_outcome(outcome, changed));
    }

    /// Removes `changed` from the record if the request that undoes it succeeded, as locking undoes
    /// an unlock. Pass `Ok(())` if a read has shown that the change was never made.
    pub fn note_undoing(&self, outcome: &Result<()>, changed: &Changed) {
        self.writing.iter().for_each(|(journal, _)| journal.note_undoing(outcome, changed));
    }

    /// What the procedure has changed so far, for an error that may come after it has ended.
    pub fn changed(&self) -> Vec<Changed> {
        self.writing.as_ref().map_or_else(Vec::new, |(journal, _)| journal.changed())
    }

    /// The full name of `field`, under the name that was given to
    /// [`Device::changing`](crate::driver::Device::changing).
    pub fn full_name(&self, field: &str) -> String {
        let own = self.writing.as_ref().map_or("", |(journal, _)| &journal.name);
        let dot = if own.is_empty() || field.is_empty() { "" } else { "." };
        format!("{own}{dot}{field}")
    }

    /// The requests that write `runs` of `words`, each with what it covers.
    pub(super) fn requests(
        &self,
        table: Table,
        words: &Words,
        runs: &[Span],
    ) -> Vec<(Span, Request)> {
        let has_multiple = table == Table::Holding && self.profile.functions.contains(&0x10);
        let step = if has_multiple { MAX_WRITE.into() } else { 1 };
        let mut requests = Vec::new();
        for run in runs {
            let chunks = words.get(*run).unwrap_or_default().chunks(step);
            for (address, values) in run.addresses().step_by(step).zip(chunks) {
                let request = match table {
                    _ if has_multiple => Request::WriteRegisters(address, values.to_vec()),
                    Table::Coil => Request::WriteCoil(address, values[0] != 0),
                    _ => Request::WriteRegister(address, values[0]),
                };
                requests.push((Span::covering(address, values), request));
            }
        }
        requests
    }
}
